//! Projected, preconditioned conjugate gradients, for a Newton step that keeps the total mass:
//!
//! ```text
//! (Q + diag(d)) x + constant = right,    sum x = 0.
//! ```
//!
//! The constant is the Lagrange multiplier of the constraint. With M the preconditioner, each step
//! subtracts from the residual r the constant that makes M^-1 r sum to 0. Every search direction
//! then sums to 0, and so does x.

use ndarray::{Array1, Zip};

use super::penalty::Penalty;
use super::preconditioner::Preconditioner;

/// Newton's method converges as fast with its systems solved only to this relative residual.
const RELATIVE_RESIDUAL: f64 = 0.01;
/// This bounds the cost of one Newton step. An unfinished x is still a direction of descent.
const MOST_STEPS: usize = 300;

/// Returns x. `diagonal` is d, and the preconditioner must be that of the same penalty.
pub(super) fn solve_with_zero_sum(
    penalty: Penalty,
    diagonal: &Array1<f64>,
    right: Array1<f64>,
    preconditioner: &mut Preconditioner,
) -> Array1<f64> {
    let ones = &penalty.mesh.indicator;
    preconditioner.set_diagonal(diagonal);
    let preconditioned_ones = preconditioner.solve(ones);
    let preconditioned_total = preconditioned_ones.sum();

    let mut x = Array1::zeros(ones.len());
    let mut direction = Array1::<f64>::zeros(ones.len());
    let mut residual = right;
    let mut first_squared_norm = None;
    // An infinite norm gives the first direction no part of an earlier one.
    let mut previous_squared_norm = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        let constant = preconditioned_ones.dot(&residual) / preconditioned_total;
        residual.scaled_add(-constant, ones);
        let preconditioned = preconditioner.solve(&residual);
        let squared_norm = preconditioned.dot(&residual);
        let first = *first_squared_norm.get_or_insert(squared_norm);
        if squared_norm <= RELATIVE_RESIDUAL * RELATIVE_RESIDUAL * first || squared_norm.is_nan() {
            break;
        }

        let kept_share = squared_norm / previous_squared_norm;
        direction.zip_mut_with(&preconditioned, |direction, preconditioned| {
            *direction = preconditioned + kept_share * *direction;
        });
        let product = matrix_times(penalty, diagonal, &direction);
        let step_length = squared_norm / product.dot(&direction);
        // The matrix is positive definite, so such a length means that rounding has taken over.
        if step_length <= 0.0 || !step_length.is_finite() {
            break;
        }
        x.scaled_add(step_length, &direction);
        residual.scaled_add(-step_length, &product);
        previous_squared_norm = squared_norm;
    }
    x
}

/// (Q + diag(d)) x.
fn matrix_times(penalty: Penalty, diagonal: &Array1<f64>, x: &Array1<f64>) -> Array1<f64> {
    let mut product = penalty.times(x);
    Zip::from(&mut product)
        .and(diagonal)
        .and(x)
        .for_each(|product, diagonal, x| *product += diagonal * x);
    product
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};

    use super::*;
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

        let x = solve_with_zero_sum(penalty, &diagonal, right, &mut Preconditioner::new(penalty));
        assert!(x.sum().abs() < 1e-9, "{}", x.sum());
        let error = (x - expected).pow2().sum().sqrt();
        assert!(error < 1e-3, "{error}");
    }
}
