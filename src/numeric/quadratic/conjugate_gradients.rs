//! Projected, preconditioned conjugate gradients, for a Newton step that keeps the total mass:
//!
//! ```text
//! (Q + diag(d)) x + constant = right,    sum x = 0.
//! ```
//!
//! The constant is the Lagrange multiplier of the constraint. With M the preconditioner, each step
//! subtracts from the residual r the constant that makes M^-1 r sum to 0. Every search direction
//! then sums to 0, and so does x.

use ndarray::aview1;

use super::bands::{rows_of, sum_over_bands};
use super::penalty::Penalty;
use super::preconditioner::Preconditioner;
use crate::numeric::control::stop_if_cancelled;

/// Newton's method converges as fast with its systems solved only to this relative residual.
const RELATIVE_RESIDUAL: f64 = 0.01;
/// This bounds the cost of one Newton step. An unfinished x is still a direction of descent.
const MOST_STEPS: usize = 300;

/// The system above, with the vectors that solving it takes.
pub(super) struct NewtonSystem {
    /// d, which is positive inside the window and 0 outside.
    pub diagonal: Vec<f64>,
    /// Solving turns this into the residual. Its values outside the window have no effect.
    pub right: Vec<f64>,
    pub x: Vec<f64>,
    /// M^-1 1.
    preconditioned_ones: Vec<f64>,
    direction: Vec<f64>,
    /// In turn M^-1 r, and the matrix times the direction.
    scratch: Vec<f64>,
}

impl NewtonSystem {
    pub fn new(cells: usize) -> Self {
        Self {
            diagonal: vec![0.0; cells],
            right: vec![0.0; cells],
            x: vec![0.0; cells],
            preconditioned_ones: vec![0.0; cells],
            direction: vec![0.0; cells],
            scratch: vec![0.0; cells],
        }
    }

    /// Finds x. The preconditioner must be that of the same penalty.
    pub fn solve(&mut self, penalty: Penalty, preconditioner: &mut Preconditioner) {
        let cols = penalty.mesh.finest().cols;
        let ones = penalty
            .mesh
            .indicator
            .as_slice()
            .expect("vectors are contiguous");
        self.set_diagonal_of(preconditioner, penalty);
        let preconditioned_total = preconditioner.solve(ones, &mut self.preconditioned_ones);

        self.x.fill(0.0);
        // The sum of M^-1 r.
        let mut imbalance = aview1(&self.preconditioned_ones).dot(&aview1(&self.right));
        let mut first_squared_norm = None;
        let mut previous_squared_norm = None;
        for _ in 0..MOST_STEPS {
            stop_if_cancelled();
            self.subtract_from_residual(cols, imbalance / preconditioned_total);
            let squared_norm = preconditioner.solve(&self.right, &mut self.scratch);
            let first = *first_squared_norm.get_or_insert(squared_norm);
            if squared_norm <= RELATIVE_RESIDUAL * RELATIVE_RESIDUAL * first
                || squared_norm.is_nan()
            {
                break;
            }

            match previous_squared_norm.replace(squared_norm) {
                Some(previous) => self.turn_direction(cols, squared_norm / previous),
                None => std::mem::swap(&mut self.direction, &mut self.scratch),
            }
            let curvature =
                penalty.multiply(Some(&self.diagonal), &self.direction, &mut self.scratch);
            let step_length = squared_norm / curvature;
            // The matrix is positive definite, so such a length means that rounding has taken over.
            if step_length <= 0.0 || !step_length.is_finite() {
                break;
            }
            imbalance = self.advance(cols, step_length);
        }
    }

    fn set_diagonal_of(&mut self, preconditioner: &mut Preconditioner, penalty: Penalty) {
        let identity_weight = penalty.identity_weight();
        if identity_weight == 0.0 {
            return preconditioner.set_diagonal(&self.diagonal);
        }
        for (sum, &own) in self.scratch.iter_mut().zip(&self.diagonal) {
            *sum = if own > 0.0 {
                own + identity_weight
            } else {
                0.0
            };
        }
        preconditioner.set_diagonal(&self.scratch);
    }

    fn subtract_from_residual(&mut self, cols: usize, constant: f64) {
        sum_over_bands(cols, [&mut self.right], &|_, [residual]| {
            for residual in residual {
                *residual -= constant;
            }
            0.0
        });
    }

    /// Makes the direction M^-1 r, plus this share of the last one.
    fn turn_direction(&mut self, cols: usize, kept_share: f64) {
        sum_over_bands(cols, [&mut self.direction], &|rows, [direction]| {
            for (direction, new) in direction.iter_mut().zip(rows_of(&self.scratch, cols, rows)) {
                *direction = new + kept_share * *direction;
            }
            0.0
        });
    }

    /// Steps along the direction, and returns the sum of M^-1 r for the new residual r.
    fn advance(&mut self, cols: usize, step_length: f64) -> f64 {
        sum_over_bands(
            cols,
            [&mut self.x, &mut self.right],
            &|rows, [x, residual]| {
                let direction = rows_of(&self.direction, cols, rows.clone());
                let product = rows_of(&self.scratch, cols, rows.clone());
                let preconditioned_ones = rows_of(&self.preconditioned_ones, cols, rows);
                let mut imbalance = 0.0;
                for cell in 0..x.len() {
                    x[cell] += step_length * direction[cell];
                    residual[cell] -= step_length * product[cell];
                    imbalance += preconditioned_ones[cell] * residual[cell];
                }
                imbalance
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, s};

    use super::*;
    use crate::numeric::quadratic::multigrid::CycleMemory;
    use crate::numeric::quadratic::{Mesh, NonlocalPenalty};

    /// The multigrid cycle leaves out the eigenvector, which makes the system so ill-conditioned
    /// that steepest descent would not finish.
    #[test]
    fn a_known_solution_is_found_whatever_constant_is_added() {
        let cells = 60;
        let mut contrast = Array2::from_elem((1, cells), (cells as f64).sqrt().recip());
        contrast.slice_mut(s![.., ..cells / 2]).mapv_inplace(|v| -v);
        let penalty = Penalty {
            mesh: &Mesh::unweighted(&Array2::from_elem((6, 10), true)),
            local_weight: 1.0,
            nonlocal: Some(NonlocalPenalty {
                weight: 1.0,
                tail: 1e4,
                eigenvalues: &[0.0],
                eigenvectors: contrast.view(),
            }),
        };
        let diagonal = Array1::from_shape_fn(cells, |cell| 0.5 + (cell % 3) as f64);
        let mut expected = Array1::from_shape_fn(cells, |cell| 2e-5 * (cell as f64).sin());
        expected += &contrast.row(0);
        expected -= expected.mean().unwrap();
        let right = penalty.times(&expected) + &diagonal * &expected + 7.0;

        let mut system = NewtonSystem::new(cells);
        system.diagonal = diagonal.to_vec();
        system.right = right.to_vec();
        let mut memory = CycleMemory::new(penalty.mesh);
        system.solve(penalty, &mut Preconditioner::new(penalty, &mut memory));
        let x = Array1::from(system.x);
        assert!(x.sum().abs() < 1e-9, "{}", x.sum());
        let error = (x - expected).pow2().sum().sqrt();
        assert!(error < 1e-3, "{error}");
    }
}
