//! A multigrid V-cycle, which roughly solves
//!
//! ```text
//! (diag(d) + b L) x = right.
//! ```
//!
//! On the way down, each level is smoothed by one sweep of red-black Gauss-Seidel, and its residual
//! is summed over blocks of 2 x 2 cells to give the next level's right side. On the way up, each
//! cell takes its block's solution as a correction, and the level is smoothed again. The colours
//! then come in the opposite order, which makes the cycle symmetric, as conjugate gradients need.
//!
//! A sweep is worked out row by row and kept only while the next rows need it. So a level is read
//! once on the way down and once on the way up, and its bands do not depend on each other.

use std::ops::Range;

use ndarray::aview1;
use pulp::Arch;

use super::bands::sum_over_bands;
use super::mesh::{Level, Mesh, Neighbourhood};
use crate::numeric::simd;

/// The V-cycle for one matrix.
pub(super) struct VCycle<'a> {
    /// From the finest level to the coarsest, which has a single cell.
    levels: &'a [Level],
    /// b.
    laplacian_weight: f64,
    memory: &'a mut CycleMemory,
    arch: Arch,
}

pub(super) struct CycleMemory {
    /// For each level, one over the diagonal of the whole matrix. It is 0 outside the window, which
    /// holds x at 0.
    inverse_diagonals: Vec<Vec<f64>>,
    /// For each level but the finest, whose vectors are the caller's.
    coarse: Vec<CoarseVectors>,
}

struct CoarseVectors {
    right: Vec<f64>,
    x: Vec<f64>,
}

impl CycleMemory {
    pub fn new(mesh: &Mesh) -> Self {
        let zeros = |level: &Level| vec![0.0; level.cells()];
        let coarse = mesh.levels[1..].iter().map(|level| CoarseVectors {
            right: zeros(level),
            x: zeros(level),
        });
        Self {
            inverse_diagonals: mesh.levels.iter().map(zeros).collect(),
            coarse: coarse.collect(),
        }
    }
}

impl<'a> VCycle<'a> {
    pub fn new(mesh: &'a Mesh, laplacian_weight: f64, memory: &'a mut CycleMemory) -> Self {
        Self {
            levels: &mesh.levels,
            laplacian_weight,
            memory,
            arch: simd::arch(),
        }
    }

    /// Sets d, which is positive inside the window and 0 outside.
    pub fn set_diagonal(&mut self, diagonal: &[f64]) {
        let mut diagonal = diagonal;
        // No cycle is under way, so the coarse right sides are free to hold the coarse diagonals.
        let mut coarse = self.memory.coarse.iter_mut();
        for (level, inverse) in self.levels.iter().zip(&mut self.memory.inverse_diagonals) {
            invert_diagonal(level, self.laplacian_weight, diagonal, inverse);
            if let Some(coarse) = coarse.next() {
                sum_blocks(level, diagonal, &mut coarse.right);
                diagonal = &coarse.right;
            }
        }
    }

    /// Runs one cycle from x = 0, and returns the dot product of x and `right`.
    pub fn solve(&mut self, right: &[f64], x: &mut [f64]) -> f64 {
        let mut coarse = std::mem::take(&mut self.memory.coarse);
        let product = self.solve_from(0, right, x, &mut coarse);
        self.memory.coarse = coarse;
        product
    }

    /// The part of the cycle from this depth down. `coarse` holds the vectors of the deeper levels.
    fn solve_from(
        &self,
        depth: usize,
        right: &[f64],
        x: &mut [f64],
        coarse: &mut [CoarseVectors],
    ) -> f64 {
        let system = LevelSystem {
            level: &self.levels[depth],
            laplacian_weight: self.laplacian_weight,
            inverse_diagonal: &self.memory.inverse_diagonals[depth],
            right,
        };
        let Some((next, deeper)) = coarse.split_first_mut() else {
            // A single cell has no neighbours, so this solves it exactly.
            x[0] = right[0] * system.inverse_diagonal[0];
            return x[0] * right[0];
        };

        // All that is dispatched is inlined, so that it is vectorised for the instruction set.
        let coarse_cols = self.levels[depth + 1].cols;
        sum_over_bands(coarse_cols, [&mut next.right], &|rows, [blocks]| {
            self.arch.dispatch(
                #[inline(always)]
                || system.smooth_and_restrict(rows, blocks),
            );
            0.0
        });
        self.solve_from(depth + 1, &next.right, &mut next.x, deeper);
        sum_over_bands(system.level.cols, [x], &|rows, [x]| {
            self.arch.dispatch(
                #[inline(always)]
                || system.correct_and_smooth(&next.x, rows, x),
            )
        })
    }
}

/// Writes one over the diagonal of diag(d) + b L, or 0 where d is.
fn invert_diagonal(level: &Level, laplacian_weight: f64, diagonal: &[f64], inverse: &mut [f64]) {
    sum_over_bands(level.cols, [inverse], &|rows, [inverse]| {
        for (row, inverse) in rows.zip(inverse.chunks_exact_mut(level.cols)) {
            level.sum_weights(row, inverse);
            for (entry, &own) in inverse.iter_mut().zip(level.row(diagonal, row)) {
                let whole = own + laplacian_weight * *entry;
                *entry = if own > 0.0 { 1.0 / whole } else { 0.0 };
            }
        }
        0.0
    });
}

/// Writes the sums of a level's values over blocks of 2 x 2 cells.
fn sum_blocks(level: &Level, values: &[f64], sums: &mut [f64]) {
    let coarse_cols = level.cols.div_ceil(2);
    sums.fill(0.0);
    for (row, values) in values.chunks_exact(level.cols).enumerate() {
        let coarse_row = &mut sums[row / 2 * coarse_cols..];
        for (sum, pair) in coarse_row.iter_mut().zip(values.chunks(2)) {
            *sum += pair.iter().sum::<f64>();
        }
    }
}

/// The linear system on one level. A cell is red if its row and column have an even sum, and black
/// otherwise. All its neighbours have the other colour.
#[derive(Clone, Copy)]
struct LevelSystem<'a> {
    level: &'a Level,
    laplacian_weight: f64,
    inverse_diagonal: &'a [f64],
    right: &'a [f64],
}

impl LevelSystem<'_> {
    /// Sweeps red and then black from x = 0, and writes the residuals of some rows of blocks.
    ///
    /// The black cells have just been solved, so they have no residual. The red ones were solved
    /// while their neighbours were 0, so their residual is what the neighbours now add.
    #[inline(always)]
    fn smooth_and_restrict(self, coarse_rows: Range<usize>, residuals: &mut [f64]) {
        let level = self.level;
        let rows = 2 * coarse_rows.start..level.rows.min(2 * coarse_rows.end);
        let coarse_cols = level.cols.div_ceil(2);
        let mut sweeps = Sweeps::new(self, None, rows.start);
        let mut sums = vec![0.0; level.cols];
        residuals.fill(0.0);
        for row in rows {
            level.sum_neighbours(row, sweeps.black_around(row), &mut sums);
            let blocks = &mut residuals[(row / 2 - coarse_rows.start) * coarse_cols..];
            let (pairs, unpaired) = sums[row % 2..].as_chunks::<2>();
            for (residual, [red, _black]) in blocks.iter_mut().zip(pairs) {
                *residual += self.laplacian_weight * red;
            }
            if let [red] = unpaired {
                blocks[pairs.len()] += self.laplacian_weight * red;
            }
        }
    }

    /// Adds the coarse solution to the first red sweep, sweeps black and then red, and writes some
    /// rows of the result. Returns their dot product with the right side.
    #[inline(always)]
    fn correct_and_smooth(self, coarse_x: &[f64], rows: Range<usize>, x: &mut [f64]) -> f64 {
        let level = self.level;
        let mut sweeps = Sweeps::new(self, Some(coarse_x), rows.start);
        let mut product = 0.0;
        for (row, x) in rows.zip(x.chunks_exact_mut(level.cols)) {
            let black = sweeps.black_around(row);
            self.relax(row, black, x);
            for (col, (x, &black)) in x.iter_mut().zip(black[1]).enumerate() {
                *x = if (row + col).is_multiple_of(2) {
                    *x
                } else {
                    black
                };
            }
            product += aview1(x).dot(&aview1(level.row(self.right, row)));
        }
        product
    }

    /// Solves the equation of each cell of a row as if its neighbours were 0.
    #[inline(always)]
    fn relax_from_zero(self, row: usize, x: &mut [f64]) {
        let right = self.level.row(self.right, row);
        let inverse_diagonal = self.level.row(self.inverse_diagonal, row);
        for (x, (right, inverse)) in x.iter_mut().zip(right.iter().zip(inverse_diagonal)) {
            *x = right * inverse;
        }
    }

    /// Solves the equation of each cell of a row, given its neighbours' values. Only one colour is
    /// wanted, but solving every cell vectorises, and a stride of two does not.
    #[inline(always)]
    fn relax(self, row: usize, neighbours: Neighbourhood, x: &mut [f64]) {
        self.level.sum_neighbours(row, neighbours, x);
        let right = self.level.row(self.right, row);
        let inverse_diagonal = self.level.row(self.inverse_diagonal, row);
        for (x, (right, inverse)) in x.iter_mut().zip(right.iter().zip(inverse_diagonal)) {
            *x = (right + self.laplacian_weight * *x) * inverse;
        }
    }
}

/// A red sweep from x = 0 and the black sweep after it, as they move down the rows.
struct Sweeps<'a> {
    system: LevelSystem<'a>,
    /// The next coarser level's solution, if it is to be added between the two.
    correction: Option<&'a [f64]>,
    red: RecentRows,
    black: RecentRows,
}

impl<'a> Sweeps<'a> {
    #[inline(always)]
    fn new(system: LevelSystem<'a>, correction: Option<&'a [f64]>, first_row: usize) -> Self {
        Self {
            system,
            correction,
            red: RecentRows::new(system.level.cols, first_row.saturating_sub(2)),
            black: RecentRows::new(system.level.cols, first_row.saturating_sub(1)),
        }
    }

    /// The black sweep in this row and those on each side. The rows must be asked for in order.
    #[inline(always)]
    fn black_around(&mut self, row: usize) -> Neighbourhood<'_> {
        let last_row = self.system.level.rows - 1;
        while self.black.next_row <= last_row.min(row + 1) {
            let black_row = self.black.next_row;
            while self.red.next_row <= last_row.min(black_row + 1) {
                self.advance_red();
            }
            self.system
                .relax(black_row, self.red.around(black_row), self.black.push());
        }
        self.black.around(row)
    }

    #[inline(always)]
    fn advance_red(&mut self) {
        let row = self.red.next_row;
        let x = self.red.push();
        self.system.relax_from_zero(row, x);
        if let Some(coarse_x) = self.correction {
            let coarse_cols = x.len().div_ceil(2);
            add_to_blocks(&coarse_x[row / 2 * coarse_cols..][..coarse_cols], x);
        }
    }
}

/// Adds to each cell of a row the correction of its block.
#[inline(always)]
fn add_to_blocks(corrections: &[f64], x: &mut [f64]) {
    let (pairs, unpaired) = x.as_chunks_mut::<2>();
    for ([first, second], correction) in pairs.iter_mut().zip(corrections) {
        *first += correction;
        *second += correction;
    }
    if let [last] = unpaired {
        *last += corrections[pairs.len()];
    }
}

/// The last three rows of a sweep, in a ring buffer.
struct RecentRows {
    rows: [Vec<f64>; 3],
    next_row: usize,
}

impl RecentRows {
    fn new(cols: usize, first_row: usize) -> Self {
        Self {
            rows: std::array::from_fn(|_| vec![0.0; cols]),
            next_row: first_row,
        }
    }

    /// The place for the next row, which is that of the oldest.
    #[inline(always)]
    fn push(&mut self) -> &mut [f64] {
        self.next_row += 1;
        &mut self.rows[(self.next_row - 1) % 3]
    }

    #[inline(always)]
    fn around(&self, row: usize) -> Neighbourhood<'_> {
        [
            &self.rows[(row + 2) % 3],
            &self.rows[row % 3],
            &self.rows[(row + 1) % 3],
        ]
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::*;
    use crate::numeric::quadratic::Penalty;

    const LAPLACIAN_WEIGHT: f64 = 3.0;

    /// The same cycle, in dense matrices.
    fn plain_cycle(
        (rows, cols): (usize, usize),
        diagonal: &Array1<f64>,
        laplacian: &Array2<f64>,
        right: &Array1<f64>,
    ) -> Array1<f64> {
        let cells = rows * cols;
        if cells == 1 {
            return right / diagonal;
        }
        let matrix = Array2::from_diag(diagonal) + laplacian;
        let mut order: Vec<usize> = (0..cells).filter(|&cell| diagonal[cell] > 0.0).collect();
        order.sort_by_key(|cell| (cell / cols + cell % cols) % 2);

        let mut x = Array1::zeros(cells);
        for &cell in &order {
            x[cell] += (right[cell] - matrix.row(cell).dot(&x)) / matrix[(cell, cell)];
        }
        let coarse_rows = rows.div_ceil(2);
        let coarse_cols = cols.div_ceil(2);
        let mut restriction = Array2::zeros((coarse_rows * coarse_cols, cells));
        for &cell in &order {
            restriction[(cell / cols / 2 * coarse_cols + cell % cols / 2, cell)] = 1.0;
        }
        let correction = plain_cycle(
            (coarse_rows, coarse_cols),
            &restriction.dot(diagonal),
            &(restriction.dot(laplacian).dot(&restriction.t()) / 2.0),
            &restriction.dot(&(right - matrix.dot(&x))),
        );
        x += &restriction.t().dot(&correction);
        for &cell in order.iter().rev() {
            x[cell] += (right[cell] - matrix.row(cell).dot(&x)) / matrix[(cell, cell)];
        }
        x
    }

    fn dense_laplacian(mesh: &Mesh) -> Array2<f64> {
        let penalty = Penalty {
            mesh,
            local_weight: LAPLACIAN_WEIGHT,
            nonlocal: None,
        };
        let mut matrix = Array2::eye(mesh.indicator.len());
        for mut row in matrix.rows_mut() {
            let unit_vector = row.to_owned();
            row.assign(&penalty.times(&unit_vector));
        }
        matrix
    }

    #[test]
    fn the_cycle_matches_a_plain_one_on_odd_sizes_and_every_instruction_set() {
        for shape in [(1, 1), (1, 6), (5, 1), (4, 4), (7, 19)] {
            let window = Array2::from_shape_fn(shape, |(row, col)| (row + 2 * col) % 11 != 4);
            let mesh = Mesh::weighted(&window, |(row, _), (_, col)| ((row + col) % 3) as f64);
            let cells = window.len();
            let diagonal = Array1::from_shape_fn(cells, |cell| 0.1 + (cell % 5) as f64);
            let diagonal = diagonal * &mesh.indicator;
            let right = Array1::from_shape_fn(cells, |cell| (cell as f64).cos()) * &mesh.indicator;
            let expected = plain_cycle(shape, &diagonal, &dense_laplacian(&mesh), &right);

            let mut memory = CycleMemory::new(&mesh);
            let mut cycle = VCycle::new(&mesh, LAPLACIAN_WEIGHT, &mut memory);
            cycle.set_diagonal(&diagonal.to_vec());
            let mut found = vec![f64::NAN; cells];
            let product = cycle.solve(&right.to_vec(), &mut found);
            assert!(
                (&aview1(&found) - &expected).abs().sum() < 1e-11,
                "{shape:?}"
            );
            assert!((product - expected.dot(&right)).abs() < 1e-10, "{shape:?}");
            for (name, arch) in simd::available() {
                let mut again = vec![f64::NAN; cells];
                cycle.arch = arch;
                cycle.solve(&right.to_vec(), &mut again);
                assert_eq!(again, found, "{name}");
            }
        }
    }

    #[test]
    fn a_band_gives_the_same_rows_as_the_whole_grid() {
        let (rows, cols) = (11, 5);
        let mesh = Mesh::unweighted(&Array2::from_elem((rows, cols), true));
        let values: Vec<f64> = (0..rows * cols).map(|cell| (cell as f64).cos()).collect();
        let system = LevelSystem {
            level: mesh.finest(),
            laplacian_weight: LAPLACIAN_WEIGHT,
            inverse_diagonal: &vec![0.07; rows * cols],
            right: &values,
        };
        let [mut whole, mut band] = [rows, 4].map(|rows| vec![0.0; rows * cols]);
        system.correct_and_smooth(&values, 0..rows, &mut whole);
        system.correct_and_smooth(&values, 3..7, &mut band);
        assert_eq!(band, whole[3 * cols..7 * cols]);

        let [mut whole, mut band] = [6, 2].map(|rows| vec![0.0; rows * 3]);
        system.smooth_and_restrict(0..6, &mut whole);
        system.smooth_and_restrict(2..4, &mut band);
        assert_eq!(band, whole[2 * 3..4 * 3]);
    }
}
