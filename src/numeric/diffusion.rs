//! Implicit steps of the heat equation: solves (1 - tau Laplacian) v = y with the five-point stencil.
//!
//! A cosine or sine transform of each row leaves one tridiagonal system down each column. Those are solved side by
//! side, which costs far less than a second transform.

use ndarray::Array2;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cosine::Line;
use super::simd;

/// Rows go to threads in groups of about this many cells.
const CELLS_PER_TASK: usize = 1 << 15;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Boundary {
    /// The solution is free there.
    Neumann,
    /// The solution is held at 0 there.
    Dirichlet,
}

pub(crate) struct Diffusion {
    transform: Line,
    boundary: Boundary,
    /// The eigenvalues of minus the second difference along a row.
    eigenvalues: Vec<f64>,
    /// The multipliers of the tridiagonal elimination, and the step that they are for.
    multipliers: Array2<f64>,
    tau: f64,
}

impl Diffusion {
    pub fn new((rows, cols): (usize, usize), boundary: Boundary) -> Self {
        // With every other sign changed, a row's cosine modes are its sine modes in reverse.
        let mode = |index: usize| {
            if boundary == Boundary::Neumann {
                index
            } else {
                cols - index
            }
        };
        let eigenvalue = |index| {
            (2.0 * libm::sin(std::f64::consts::FRAC_PI_2 * mode(index) as f64 / cols as f64))
                .powi(2)
        };
        let (eigenvalues, multipliers) = (
            (0..cols).map(eigenvalue).collect(),
            Array2::zeros((rows, cols)),
        );
        Self {
            transform: Line::new(cols),
            boundary,
            eigenvalues,
            multipliers,
            tau: 0.0,
        }
    }

    fn transform_rows(&self, values: &mut [f64], is_forward: bool) {
        let cols = self.eigenvalues.len();
        let alternate = |rows: &mut [f64], is_due: bool| {
            if is_due && self.boundary == Boundary::Dirichlet {
                rows.chunks_exact_mut(cols)
                    .flat_map(|row| row.iter_mut().skip(1).step_by(2))
                    .for_each(|value| *value = -*value);
            }
        };
        values
            .par_chunks_mut(CELLS_PER_TASK.next_multiple_of(2 * cols))
            .for_each(|rows| {
                alternate(rows, is_forward);
                self.transform.transform_rows(rows, is_forward);
                alternate(rows, !is_forward);
            });
    }

    fn eliminate(&mut self, tau: f64) {
        // The cell beyond an edge mirrors the one inside it, with its sign changed under a Dirichlet boundary.
        let (mirror, last) = (
            if self.boundary == Boundary::Neumann {
                -1.0
            } else {
                1.0
            },
            self.multipliers.nrows() - 1,
        );
        let mut above = vec![0.0; self.eigenvalues.len()];
        for (index, mut row) in self.multipliers.rows_mut().into_iter().enumerate() {
            let neighbours = 2.0 + mirror * (f64::from(index == 0) + f64::from(index == last));
            for (multiplier, eigenvalue) in above.iter_mut().zip(&self.eigenvalues) {
                *multiplier = tau / (1.0 + tau * (eigenvalue + neighbours - *multiplier));
            }
            row.assign(&ndarray::aview1(&above));
        }
        self.tau = tau;
    }

    pub fn step(&mut self, values: &mut [f64], tau: f64) {
        if (tau - self.tau).abs() > 1e-12 * tau {
            self.eliminate(tau);
        }
        self.transform_rows(values, true);
        simd::arch().dispatch(Sweeps(self, values));
        self.transform_rows(values, false);
    }
}

/// Solves the tridiagonal systems. The compiler vectorises it for the instruction set that it is dispatched to.
struct Sweeps<'a>(&'a Diffusion, &'a mut [f64]);

impl WithSimd for Sweeps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(
            Diffusion {
                multipliers, tau, ..
            },
            values,
        ) = self;
        let (cols, rate) = (multipliers.ncols(), 1.0 / tau);
        let (multipliers, zeros) = (
            multipliers.as_slice().expect("arrays are in row order"),
            vec![0.0; cols],
        );
        let mut above = &zeros[..];
        for (row, multiplier) in values
            .chunks_exact_mut(cols)
            .zip(multipliers.chunks_exact(cols))
        {
            for ((value, multiplier), above) in row.iter_mut().zip(multiplier).zip(above) {
                *value = flush((rate * *value + above) * multiplier);
            }
            above = row;
        }
        let mut below = &zeros[..];
        for (row, multiplier) in values
            .chunks_exact_mut(cols)
            .zip(multipliers.chunks_exact(cols))
            .rev()
        {
            for ((value, multiplier), below) in row.iter_mut().zip(multiplier).zip(below) {
                *value = flush(*value + multiplier * below);
            }
            below = row;
        }
    }
}

/// Empty rows would otherwise decay into subnormal numbers, which are many times slower.
#[inline(always)]
fn flush(value: f64) -> f64 {
    if value.abs() < 1e-100 { 0.0 } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_solves_its_linear_system() {
        for (boundary, sign) in [(Boundary::Neumann, 1.0), (Boundary::Dirichlet, -1.0)] {
            for shape in [(1, 1), (1, 6), (5, 1), (7, 13), (16, 8)] {
                let given = Array2::from_shape_fn(shape, |(row, col)| {
                    ((3 * row + col * col) % 5) as f64 + 1.0
                });
                let mut v = given.clone();
                Diffusion::new(shape, boundary).step(v.as_slice_mut().unwrap(), 0.8);
                for ((row, col), &here) in v.indexed_iter() {
                    let around = [
                        (row.wrapping_sub(1), col),
                        (row + 1, col),
                        (row, col.wrapping_sub(1)),
                        (row, col + 1),
                    ];
                    let laplacian: f64 = around
                        .iter()
                        .map(|&cell| v.get(cell).copied().unwrap_or(sign * here) - here)
                        .sum();
                    assert!(
                        (here - 0.8 * laplacian - given[(row, col)]).abs() < 1e-4,
                        "{boundary:?} {shape:?}"
                    );
                }
            }
        }
    }
}
