//! Implicit steps of the heat equation. With the five-point Laplacian, a step from y solves
//!
//! ```text
//! (1 - tau Laplacian) v = y.
//! ```
//!
//! A cosine or sine transform of each row leaves one tridiagonal system down each column. Those are
//! solved side by side by Gaussian elimination, which costs far less than a second transform.

use std::f64::consts::FRAC_PI_2;

use ndarray::{Array2, aview1};
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cosine::LineTransform;
use super::simd;

/// Rows go to threads in groups of about this many cells, which is enough to repay handing them
/// over.
const CELLS_PER_TASK: usize = 1 << 15;
/// Steps whose relative difference is below this differ only by rounding, and share an elimination.
const SAME_STEP: f64 = 1e-12;
/// Smaller values are set to 0. Empty rows would otherwise decay into subnormal numbers, on which
/// arithmetic is many times slower.
const LEAST_VALUE: f64 = 1e-100;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Boundary {
    /// The solution is free there.
    Neumann,
    /// The solution is held at 0 there.
    Dirichlet,
}

/// A solver for arrays of one shape.
pub(crate) struct Diffusion {
    transform: LineTransform,
    boundary: Boundary,
    /// For each mode of a row, its eigenvalue under minus the second difference.
    eigenvalues: Vec<f64>,
    /// `tau` over the pivot of the elimination, for each row and mode.
    multipliers: Array2<f64>,
    /// The step that the multipliers are for.
    tau: f64,
}

impl Diffusion {
    pub fn new((rows, cols): (usize, usize), boundary: Boundary) -> Self {
        Self {
            transform: LineTransform::new(cols),
            boundary,
            eigenvalues: (0..cols)
                .map(|mode| eigenvalue(mode, cols, boundary))
                .collect(),
            multipliers: Array2::zeros((rows, cols)),
            tau: 0.0,
        }
    }

    /// Diffuses `values`, which are in row order, for the time `tau`.
    pub fn step(&mut self, values: &mut [f64], tau: f64) {
        if (tau - self.tau).abs() > SAME_STEP * tau {
            self.eliminate(tau);
        }
        // The transform takes rows in pairs, so each task gets an even number of them.
        let task_size = CELLS_PER_TASK.next_multiple_of(2 * self.cols());
        values.par_chunks_mut(task_size).for_each(|rows| {
            self.swap_sines_and_cosines(rows);
            self.transform.forward(rows);
        });
        simd::arch().dispatch(TridiagonalSolve {
            multipliers: &self.multipliers,
            tau: self.tau,
            values,
        });
        values.par_chunks_mut(task_size).for_each(|rows| {
            self.transform.inverse(rows);
            self.swap_sines_and_cosines(rows);
        });
    }

    fn cols(&self) -> usize {
        self.eigenvalues.len()
    }

    /// A Dirichlet boundary needs sine modes. With the sign of every other cell changed, a row's
    /// cosine modes are its sine modes in reverse order. A Neumann boundary needs no change.
    fn swap_sines_and_cosines(&self, rows: &mut [f64]) {
        if self.boundary == Boundary::Neumann {
            return;
        }
        for row in rows.chunks_exact_mut(self.cols()) {
            for value in row.iter_mut().skip(1).step_by(2) {
                *value = -*value;
            }
        }
    }

    /// Works out the multipliers, which depend on the step but not on the values.
    fn eliminate(&mut self, tau: f64) {
        // The cell beyond an edge is this times the cell inside it.
        let reflection = match self.boundary {
            Boundary::Neumann => 1.0,
            Boundary::Dirichlet => -1.0,
        };
        let last_row = self.multipliers.nrows() - 1;
        // Each row's multipliers follow from those of the row above, which they overwrite here.
        let mut latest = vec![0.0; self.cols()];
        for (index, mut row) in self.multipliers.rows_mut().into_iter().enumerate() {
            let edges = f64::from(index == 0) + f64::from(index == last_row);
            let diagonal = 2.0 - reflection * edges;
            for (multiplier, eigenvalue) in latest.iter_mut().zip(&self.eigenvalues) {
                let pivot = 1.0 + tau * (eigenvalue + diagonal - *multiplier);
                *multiplier = tau / pivot;
            }
            row.assign(&aview1(&latest));
        }
        self.tau = tau;
    }
}

/// The eigenvalue of minus the second difference, for one mode of a row of `length` cells.
fn eigenvalue(mode: usize, length: usize, boundary: Boundary) -> f64 {
    let half_waves = match boundary {
        Boundary::Neumann => mode,
        Boundary::Dirichlet => length - mode,
    };
    let angle = FRAC_PI_2 * half_waves as f64 / length as f64;
    (2.0 * libm::sin(angle)).powi(2)
}

/// Solves the system down every column at once. The compiler vectorises it for the instruction set
/// that it is dispatched to.
struct TridiagonalSolve<'a> {
    multipliers: &'a Array2<f64>,
    tau: f64,
    values: &'a mut [f64],
}

impl WithSimd for TridiagonalSolve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let cols = self.multipliers.ncols();
        let multipliers = self.multipliers.as_slice();
        let multipliers = multipliers.expect("arrays are in row order");
        let inverse_tau = 1.0 / self.tau;
        let zeros = vec![0.0; cols];

        // Forward elimination, from the first row to the last.
        let mut row_above = &zeros[..];
        let rows = self.values.chunks_exact_mut(cols);
        for (row, multipliers) in rows.zip(multipliers.chunks_exact(cols)) {
            for ((value, multiplier), above) in row.iter_mut().zip(multipliers).zip(row_above) {
                *value = flush_to_zero((inverse_tau * *value + above) * multiplier);
            }
            row_above = row;
        }

        // Back substitution, from the last row to the first.
        let mut row_below = &zeros[..];
        let rows = self.values.chunks_exact_mut(cols);
        for (row, multipliers) in rows.zip(multipliers.chunks_exact(cols)).rev() {
            for ((value, multiplier), below) in row.iter_mut().zip(multipliers).zip(row_below) {
                *value = flush_to_zero(*value + multiplier * below);
            }
            row_below = row;
        }
    }
}

#[inline(always)]
fn flush_to_zero(value: f64) -> f64 {
    if value.abs() < LEAST_VALUE {
        0.0
    } else {
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOUNDARIES: [Boundary; 2] = [Boundary::Neumann, Boundary::Dirichlet];

    fn laplacian(values: &Array2<f64>, boundary: Boundary) -> Array2<f64> {
        Array2::from_shape_fn(values.dim(), |(row, col)| {
            let here = values[(row, col)];
            let beyond_edge = match boundary {
                Boundary::Neumann => here,
                Boundary::Dirichlet => -here,
            };
            let neighbours = [
                (row.wrapping_sub(1), col),
                (row + 1, col),
                (row, col.wrapping_sub(1)),
                (row, col + 1),
            ];
            neighbours
                .iter()
                .map(|&cell| values.get(cell).unwrap_or(&beyond_edge) - here)
                .sum()
        })
    }

    fn assert_step_solves_system(diffusion: &mut Diffusion, tau: f64) {
        let shape = diffusion.multipliers.dim();
        let boundary = diffusion.boundary;
        let given =
            Array2::from_shape_fn(shape, |(row, col)| ((3 * row + col * col) % 5) as f64 + 1.0);
        let mut solution = given.clone();
        diffusion.step(solution.as_slice_mut().unwrap(), tau);
        let residual = &solution - tau * laplacian(&solution, boundary) - given;
        assert!(
            residual.iter().all(|error| error.abs() < 1e-11),
            "{boundary:?} {shape:?}"
        );
    }

    #[test]
    fn a_step_solves_its_linear_system() {
        for boundary in BOUNDARIES {
            // The last shape is split over two tasks.
            for shape in [(1, 1), (1, 6), (5, 1), (7, 13), (16, 8), (201, 181)] {
                assert_step_solves_system(&mut Diffusion::new(shape, boundary), 0.8);
            }
        }
    }

    #[test]
    fn one_solver_takes_steps_of_different_lengths() {
        for boundary in BOUNDARIES {
            let mut diffusion = Diffusion::new((7, 13), boundary);
            for tau in [0.8, 0.8, 0.88, 0.1] {
                assert_step_solves_system(&mut diffusion, tau);
            }
        }
    }
}
