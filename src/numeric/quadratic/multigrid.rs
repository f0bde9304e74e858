//! The weighted grid Laplacian L, and a multigrid V-cycle that roughly inverts diag(d) + b L.
//!
//! Each coarser level merges 2 x 2 cells: diagonals add up, and an edge is half the sum of those that it replaces.
//! Red-black Gauss-Seidel runs in opposite orders before and after, which keeps the cycle symmetric.

use ndarray::{Array1, Array2};
use pulp::{Simd, WithSimd};

use crate::numeric::simd;

/// Which cells are free and how strongly neighbours are tied, at every level. Folds share it.
pub(crate) struct Mesh {
    /// 1 where a cell may hold mass, otherwise 0.
    pub(super) free: Array1<f64>,
    levels: Vec<Level>,
}

struct Level {
    rows: usize,
    cols: usize,
    /// The weights of the edges to the east and to the south. Those off the grid are 0.
    east: Vec<f64>,
    south: Vec<f64>,
}

impl Level {
    fn coarser(&self) -> Self {
        let (rows, cols) = (self.rows.div_ceil(2), self.cols.div_ceil(2));
        let mut coarse = Self {
            rows,
            cols,
            east: vec![0.0; rows * cols],
            south: vec![0.0; rows * cols],
        };
        for (row, col) in ndarray::indices((self.rows, self.cols)) {
            let (fine, merged) = (row * self.cols + col, row / 2 * cols + col / 2);
            coarse.east[merged] += (col % 2) as f64 * self.east[fine] / 2.0;
            coarse.south[merged] += (row % 2) as f64 * self.south[fine] / 2.0;
        }
        coarse
    }

    /// Writes the weighted sum of each cell's neighbours in one row.
    #[inline(always)]
    fn neighbours(&self, x: &[f64], row: usize, sums: &mut [f64]) {
        let (cols, start) = (self.cols, row * self.cols);
        let span = |row: usize| row * cols..(row + 1) * cols;
        // At the edges the weights are 0, so any row will do as the missing neighbour.
        let above = row.checked_sub(1).unwrap_or(self.rows - 1);
        let (north, south) = (&self.south[span(above)], &self.south[span(row)]);
        let (up, down) = (&x[span(above)], &x[span((row + 1).min(self.rows - 1))]);
        let (here, east, sums) = (
            &x[start..start + cols],
            &self.east[start..start + cols],
            &mut sums[..cols],
        );
        let last = cols - 1;
        for col in [0, last] {
            let (west, further) = (
                col.checked_sub(1)
                    .map_or(0.0, |west| east[west] * here[west]),
                (col + 1).min(last),
            );
            sums[col] =
                north[col] * up[col] + south[col] * down[col] + west + east[col] * here[further];
        }
        for col in 1..last {
            sums[col] = north[col] * up[col]
                + south[col] * down[col]
                + east[col - 1] * here[col - 1]
                + east[col] * here[col + 1];
        }
    }

    /// The sum of the weights of each cell's edges.
    fn degrees(&self) -> impl Iterator<Item = f64> {
        let before = |weights: &[f64], index: usize, step: usize| {
            index.checked_sub(step).map_or(0.0, |index| weights[index])
        };
        (0..self.east.len()).map(move |i| {
            self.east[i]
                + self.south[i]
                + before(&self.east, i, 1)
                + before(&self.south, i, self.cols)
        })
    }
}

impl Mesh {
    /// `weight` gives the weight of the edge between two neighbouring cells of the window.
    pub fn new(
        window: &Array2<bool>,
        weight: impl Fn((usize, usize), (usize, usize)) -> f64,
    ) -> Self {
        let edges = |down: usize, across: usize| {
            let edge = |((row, col), &inside): ((usize, usize), &bool)| {
                let other = (row + down, col + across);
                if inside && window.get(other) == Some(&true) {
                    weight((row, col), other)
                } else {
                    0.0
                }
            };
            window.indexed_iter().map(edge).collect()
        };
        let finest = Level {
            rows: window.nrows(),
            cols: window.ncols(),
            east: edges(0, 1),
            south: edges(1, 0),
        };
        let levels = std::iter::successors(Some(finest), |level| {
            (level.east.len() > 1).then(|| level.coarser())
        })
        .collect();
        Self {
            free: window.iter().copied().map(f64::from).collect(),
            levels,
        }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.levels[0].rows, self.levels[0].cols)
    }

    /// b L u, from differences, which stay exact where u is flat.
    pub(super) fn laplacian(&self, u: &Array1<f64>, b: f64) -> Array1<f64> {
        let (level, u) = (&self.levels[0], u.as_slice().expect("lines are contiguous"));
        let mut product = vec![0.0; u.len()];
        for (weights, step) in [(&level.east, 1), (&level.south, level.cols)]
            .into_iter()
            .filter(|_| b > 0.0)
        {
            let flows = || {
                weights
                    .iter()
                    .zip(u)
                    .zip(&u[step..])
                    .map(|((weight, here), there)| b * weight * (here - there))
            };
            product
                .iter_mut()
                .zip(flows())
                .for_each(|(sum, flow)| *sum += flow);
            product[step..]
                .iter_mut()
                .zip(flows())
                .for_each(|(sum, flow)| *sum -= flow);
        }
        product.into()
    }
}

/// The V-cycle for one matrix, with its working memory.
pub(super) struct Cycle<'a> {
    mesh: &'a Mesh,
    b: f64,
    stages: Vec<Stage>,
}

struct Stage {
    /// b times the degree.
    ties: Vec<f64>,
    /// One over the whole diagonal, or 0 outside the window.
    inverse: Vec<f64>,
    right: Vec<f64>,
    x: Vec<f64>,
}

impl<'a> Cycle<'a> {
    pub fn new(mesh: &'a Mesh, b: f64) -> Self {
        let stage = |level: &Level| {
            let [inverse, right, x] = std::array::from_fn(|_| vec![0.0; level.east.len()]);
            Stage {
                ties: level.degrees().map(|degree| b * degree).collect(),
                inverse,
                right,
                x,
            }
        };
        Self {
            mesh,
            b,
            stages: mesh.levels.iter().map(stage).collect(),
        }
    }

    /// Sets d, which is positive inside the window and 0 outside.
    pub fn set_diagonal(&mut self, diagonal: &Array1<f64>) {
        let mut diagonal = diagonal.to_vec();
        for (level, stage) in self.mesh.levels.iter().zip(&mut self.stages) {
            for ((inverse, &own), ties) in stage.inverse.iter_mut().zip(&diagonal).zip(&stage.ties)
            {
                *inverse = if own > 0.0 { 1.0 / (own + ties) } else { 0.0 };
            }
            let coarse_cols = level.cols.div_ceil(2);
            let mut coarse = vec![0.0; level.rows.div_ceil(2) * coarse_cols];
            diagonal
                .chunks_exact(level.cols)
                .enumerate()
                .for_each(|(row, line)| restrict(line, &mut coarse[row / 2 * coarse_cols..]));
            diagonal = coarse;
        }
    }

    pub fn solve(&mut self, right: &Array1<f64>) -> Array1<f64> {
        self.stages[0]
            .right
            .copy_from_slice(right.as_slice().expect("lines are contiguous"));
        simd::arch().dispatch(&mut *self);
        Array1::from(self.stages[0].x.clone())
    }
}

fn restrict(line: &[f64], coarse: &mut [f64]) {
    coarse
        .iter_mut()
        .zip(line.chunks(2))
        .for_each(|(sum, pair)| *sum += pair.iter().sum::<f64>());
}

impl Stage {
    /// Solves each cell of one colour in a row for its neighbours' values.
    #[inline(always)]
    fn relax(&mut self, level: &Level, b: f64, row: usize, colour: usize, sums: &mut [f64]) {
        let (cols, span) = (level.cols, row * level.cols..(row + 1) * level.cols);
        level.neighbours(&self.x, row, sums);
        let (x, right, inverse, sums) = (
            &mut self.x[span.clone()],
            &self.right[span.clone()],
            &self.inverse[span],
            &sums[..cols],
        );
        for (col, (x, ((right, inverse), sum))) in x
            .iter_mut()
            .zip(right.iter().zip(inverse).zip(sums))
            .enumerate()
        {
            let (old, new) = (*x, (right + b * sum) * inverse);
            *x = if (row + colour + col).is_multiple_of(2) {
                new
            } else {
                old
            };
        }
    }
}

/// One cycle, which the compiler vectorises for the instruction set that it is dispatched to. Each step of a level
/// runs a row behind the one before, so the rows pass through the cache once each way.
impl WithSimd for &mut Cycle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (levels, b, sums) = (
            &self.mesh.levels,
            self.b,
            &mut vec![0.0; self.mesh.shape().1],
        );
        for (depth, level) in levels.iter().enumerate() {
            let [stage, below @ ..] = &mut self.stages[depth..] else {
                return;
            };
            // From x = 0 the red cells need no neighbours. The black ones are overwritten next.
            stage
                .x
                .iter_mut()
                .zip(stage.right.iter().zip(&stage.inverse))
                .for_each(|(x, (right, inverse))| *x = right * inverse);
            let Some(coarse) = below.first_mut() else {
                break;
            };
            let coarse_cols = level.cols.div_ceil(2);
            coarse.right.fill(0.0);
            for lead in 0..=level.rows {
                if lead < level.rows {
                    stage.relax(level, b, lead, 1, sums);
                }
                // Now only red cells have a residual, and it is what their black neighbours add.
                let Some(row) = lead.checked_sub(1) else {
                    continue;
                };
                level.neighbours(&stage.x, row, sums);
                let (merged, (pairs, odd)) = (
                    &mut coarse.right[row / 2 * coarse_cols..][..coarse_cols],
                    sums[row % 2..level.cols].as_chunks::<2>(),
                );
                merged
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(right, pair)| *right += b * pair[0]);
                odd.iter().for_each(|sum| merged[pairs.len()] += b * sum);
            }
        }
        for (depth, level) in levels.iter().enumerate().rev().skip(1) {
            let [stage, coarse, ..] = &mut self.stages[depth..] else {
                return;
            };
            for lead in 0..level.rows + 2 {
                if lead < level.rows {
                    // Black cells take the correction too, to no effect, since they are solved anew.
                    let corrections = &coarse.x[lead / 2 * level.cols.div_ceil(2)..];
                    let (pairs, odd) =
                        stage.x[lead * level.cols..][..level.cols].as_chunks_mut::<2>();
                    pairs
                        .iter_mut()
                        .zip(corrections)
                        .for_each(|(pair, correction)| *pair = pair.map(|x| x + correction));
                    odd.iter_mut()
                        .for_each(|x| *x += corrections[level.cols / 2]);
                }
                for (behind, colour) in [(1, 1), (2, 0)] {
                    if let Some(row) = lead.checked_sub(behind).filter(|&row| row < level.rows) {
                        stage.relax(level, b, row, colour, sums);
                    }
                }
            }
        }
    }
}
