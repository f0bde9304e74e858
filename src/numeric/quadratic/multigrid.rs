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
//! Within a level, each step runs one row behind the step before it. So the rows pass through the
//! cache once on the way down and once on the way up.

use ndarray::Array1;
use pulp::{Simd, WithSimd};

use super::mesh::{Level, Mesh};
use crate::numeric::simd;

/// The V-cycle for one matrix, with its working memory.
pub(super) struct VCycle<'a> {
    /// From the finest level to the coarsest, which has a single cell.
    systems: Vec<LevelSystem<'a>>,
}

/// The linear system on one level.
struct LevelSystem<'a> {
    level: &'a Level,
    /// b.
    laplacian_weight: f64,
    /// The diagonal of b L.
    laplacian_diagonal: Vec<f64>,
    /// One over the diagonal of the whole matrix, or 0 outside the window, which holds x at 0.
    inverse_diagonal: Vec<f64>,
    right: Vec<f64>,
    x: Vec<f64>,
}

/// The colours of a chequerboard, numbered by the parity of row + column. All neighbours of a cell
/// have the other colour.
#[derive(Clone, Copy)]
enum Colour {
    Red = 0,
    Black = 1,
}

impl<'a> VCycle<'a> {
    pub fn new(mesh: &'a Mesh, laplacian_weight: f64) -> Self {
        let systems = mesh
            .levels
            .iter()
            .map(|level| LevelSystem::new(level, laplacian_weight))
            .collect();
        Self { systems }
    }

    /// Sets d, which is positive inside the window and 0 outside.
    pub fn set_diagonal(&mut self, diagonal: &Array1<f64>) {
        let mut diagonal = diagonal.to_vec();
        for system in &mut self.systems {
            system.set_diagonal(&diagonal);
            diagonal = sum_blocks(system.level, &diagonal);
        }
    }

    /// Runs one cycle from x = 0.
    pub fn solve(&mut self, right: &Array1<f64>) -> Array1<f64> {
        let right = right.as_slice().expect("vectors are contiguous");
        self.systems[0].right.copy_from_slice(right);
        simd::arch().dispatch(&mut *self);
        Array1::from(self.systems[0].x.clone())
    }

    /// The system at this depth and the next coarser one.
    #[inline(always)]
    fn fine_and_coarse(&mut self, depth: usize) -> [&mut LevelSystem<'a>; 2] {
        self.systems
            .get_disjoint_mut([depth, depth + 1])
            .expect("the level has a coarser one")
    }
}

/// One cycle. All that it calls is inlined, so that the compiler vectorises it for the instruction
/// set that it is dispatched to.
impl WithSimd for &mut VCycle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let coarsest = self.systems.len() - 1;
        let mut row_buffer = vec![0.0; self.systems[0].level.cols];
        for depth in 0..coarsest {
            let [fine, coarse] = self.fine_and_coarse(depth);
            fine.smooth_and_restrict(coarse, &mut row_buffer);
        }
        // A single cell has no neighbours, so this solves it exactly.
        self.systems[coarsest].solve_diagonal();
        for depth in (0..coarsest).rev() {
            let [fine, coarse] = self.fine_and_coarse(depth);
            fine.correct_and_smooth(coarse, &mut row_buffer);
        }
    }
}

/// The sums of a level's values over blocks of 2 x 2 cells.
fn sum_blocks(level: &Level, values: &[f64]) -> Vec<f64> {
    let coarse_cols = level.cols.div_ceil(2);
    let mut sums = vec![0.0; level.rows.div_ceil(2) * coarse_cols];
    for (row, values) in values.chunks_exact(level.cols).enumerate() {
        let coarse_row = &mut sums[row / 2 * coarse_cols..];
        for (sum, pair) in coarse_row.iter_mut().zip(values.chunks(2)) {
            *sum += pair.iter().sum::<f64>();
        }
    }
    sums
}

impl<'a> LevelSystem<'a> {
    fn new(level: &'a Level, laplacian_weight: f64) -> Self {
        let cells = level.cells();
        Self {
            level,
            laplacian_weight,
            laplacian_diagonal: (0..cells)
                .map(|cell| laplacian_weight * level.degree(cell))
                .collect(),
            inverse_diagonal: vec![0.0; cells],
            right: vec![0.0; cells],
            x: vec![0.0; cells],
        }
    }

    fn set_diagonal(&mut self, diagonal: &[f64]) {
        let parts = diagonal.iter().zip(&self.laplacian_diagonal);
        for (inverse, (&own, laplacian)) in self.inverse_diagonal.iter_mut().zip(parts) {
            *inverse = if own > 0.0 {
                1.0 / (own + laplacian)
            } else {
                0.0
            };
        }
    }

    /// Solves each cell's equation as if its neighbours were 0.
    #[inline(always)]
    fn solve_diagonal(&mut self) {
        let equations = self.right.iter().zip(&self.inverse_diagonal);
        for (x, (right, inverse)) in self.x.iter_mut().zip(equations) {
            *x = right * inverse;
        }
    }

    /// Sweeps red and then black from x = 0, and makes the residual the coarse right side.
    #[inline(always)]
    fn smooth_and_restrict(&mut self, coarse: &mut Self, row_buffer: &mut [f64]) {
        // From x = 0 this is the red sweep. It sets the black cells too, but theirs comes next.
        self.solve_diagonal();
        coarse.right.fill(0.0);
        let rows = self.level.rows;
        for leading_row in 0..=rows {
            if leading_row < rows {
                self.relax_row(leading_row, Colour::Black, row_buffer);
            }
            if leading_row >= 1 {
                self.restrict_row(leading_row - 1, coarse, row_buffer);
            }
        }
    }

    /// Adds the coarse solution to x, and sweeps black and then red.
    #[inline(always)]
    fn correct_and_smooth(&mut self, coarse: &Self, row_buffer: &mut [f64]) {
        let rows = self.level.rows;
        for leading_row in 0..rows + 2 {
            if leading_row < rows {
                self.correct_row(leading_row, coarse);
            }
            for (lag, colour) in [(1, Colour::Black), (2, Colour::Red)] {
                if let Some(row) = leading_row.checked_sub(lag)
                    && row < rows
                {
                    self.relax_row(row, colour, row_buffer);
                }
            }
        }
    }

    /// Solves the equation of each cell of one colour in a row, given its neighbours' values.
    #[inline(always)]
    fn relax_row(&mut self, row: usize, colour: Colour, row_buffer: &mut [f64]) {
        self.level.sum_neighbours(&self.x, row, row_buffer);
        let weight = self.laplacian_weight;
        let cols = self.level.cols;
        let x = &mut self.x[row * cols..][..cols];
        let right = &self.right[row * cols..][..cols];
        let inverse_diagonal = &self.inverse_diagonal[row * cols..][..cols];
        let neighbours = &row_buffer[..cols];
        // Solving every cell and keeping half of them vectorises, and a stride of two does not.
        for col in 0..cols {
            let old = x[col];
            let new = (right[col] + weight * neighbours[col]) * inverse_diagonal[col];
            let has_colour = (row + colour as usize + col).is_multiple_of(2);
            x[col] = if has_colour { new } else { old };
        }
    }

    /// Adds the residuals of one row to the right sides of their blocks.
    ///
    /// The black cells have just been solved, so they have no residual. The red ones were solved
    /// while their neighbours were 0, so their residual is what the neighbours now add.
    #[inline(always)]
    fn restrict_row(&self, row: usize, coarse: &mut Self, row_buffer: &mut [f64]) {
        self.level.sum_neighbours(&self.x, row, row_buffer);
        let weight = self.laplacian_weight;
        let first_red = row % 2;
        let (pairs, unpaired) = row_buffer[first_red..self.level.cols].as_chunks::<2>();
        let blocks = &mut coarse.right[coarse.level.row_range(row / 2)];
        for (right, [red, _black]) in blocks.iter_mut().zip(pairs) {
            *right += weight * red;
        }
        if let [red] = unpaired {
            blocks[pairs.len()] += weight * red;
        }
    }

    /// Adds to each cell of a row the solution of its block.
    #[inline(always)]
    fn correct_row(&mut self, row: usize, coarse: &Self) {
        let corrections = &coarse.x[coarse.level.row_range(row / 2)];
        let (pairs, unpaired) = self.x[self.level.row_range(row)].as_chunks_mut::<2>();
        for ([first, second], correction) in pairs.iter_mut().zip(corrections) {
            *first += correction;
            *second += correction;
        }
        if let [last] = unpaired {
            *last += corrections[pairs.len()];
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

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
        let mut matrix = Array2::eye(mesh.indicator.len());
        for mut row in matrix.rows_mut() {
            let unit_vector = row.to_owned();
            row.assign(&mesh.laplacian(&unit_vector, LAPLACIAN_WEIGHT));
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

            let mut cycle = VCycle::new(&mesh, LAPLACIAN_WEIGHT);
            cycle.set_diagonal(&diagonal);
            let found = cycle.solve(&right);
            assert!((&found - &expected).abs().sum() < 1e-11, "{shape:?}");
            for (name, arch) in simd::available() {
                arch.dispatch(&mut cycle);
                assert_eq!(cycle.systems[0].x, found.to_vec(), "{name}");
            }
        }
    }
}
