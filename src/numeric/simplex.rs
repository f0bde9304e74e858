//! The minimum of a convex quadratic over weights that are not negative and sum to 1.
//!
//! The method is sequential minimal optimisation (Platt 1998). Each step moves weight between the
//! two entries whose gradients differ most, by the amount that lowers the objective most.

use ndarray::{Array1, Array2};

/// A guard against endless work. A few dozen weights need far fewer steps.
const MAX_STEPS: usize = 20_000;
/// At the minimum, no entry with weight has a larger gradient than any other. Objectives are of
/// order 1, so a difference below this is rounding.
const GRADIENT_TOLERANCE: f64 = 1e-10;
/// Stands in for a curvature of 0, where the best step is as long as the weights allow.
const LEAST_CURVATURE: f64 = 1e-300;

/// Minimises `gradient . d + d . hessian d / 2`, where `d` is the change from `weights`.
pub(crate) fn minimise(
    hessian: &Array2<f64>,
    mut gradient: Array1<f64>,
    mut weights: Array1<f64>,
) -> Array1<f64> {
    for _ in 0..MAX_STEPS {
        let Some(Transfer { from, to }) = steepest_transfer(&gradient, &weights) else {
            break;
        };
        let curvature = hessian[(to, to)] + hessian[(from, from)] - 2.0 * hessian[(to, from)];
        let best_amount = (gradient[from] - gradient[to]) / curvature.max(LEAST_CURVATURE);
        let amount = best_amount.min(weights[from]);
        weights[to] += amount;
        weights[from] -= amount;
        gradient.scaled_add(amount, &(&hessian.row(to) - &hessian.row(from)));
    }
    weights
}

struct Transfer {
    from: usize,
    to: usize,
}

/// The move of weight along which the objective falls fastest, or `None` at the minimum.
fn steepest_transfer(gradient: &Array1<f64>, weights: &Array1<f64>) -> Option<Transfer> {
    let to = (0..weights.len()).min_by(|&a, &b| gradient[a].total_cmp(&gradient[b]))?;
    let from = (0..weights.len())
        .filter(|&index| weights[index] > 0.0)
        .max_by(|&a, &b| gradient[a].total_cmp(&gradient[b]))?;
    (gradient[from] - gradient[to] > GRADIENT_TOLERANCE).then_some(Transfer { from, to })
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::random::{Seed, uniform};

    const DIVISIONS: u32 = 40;

    /// Every three weights that are multiples of 1 / `DIVISIONS` and sum to 1.
    fn lattice() -> Vec<Array1<f64>> {
        let mut points = Vec::new();
        for first in 0..=DIVISIONS {
            for second in 0..=DIVISIONS - first {
                let parts = array![first, second, DIVISIONS - first - second];
                points.push(parts.mapv(|part| f64::from(part) / f64::from(DIVISIONS)));
            }
        }
        points
    }

    fn objective(hessian: &Array2<f64>, gradient: &Array1<f64>, change: Array1<f64>) -> f64 {
        gradient.dot(&change) + change.dot(&hessian.dot(&change)) / 2.0
    }

    #[test]
    fn the_minimum_is_that_of_a_fine_lattice_or_just_below() {
        let mut generator = Seed::new(1).generator();
        let start = array![1.0, 0.0, 0.0];
        for _ in 0..50 {
            let root = Array2::from_shape_simple_fn((2, 3), || uniform(&mut generator) - 0.5);
            let hessian = root.t().dot(&root);
            let gradient = Array1::from_shape_simple_fn(3, || 0.1 * uniform(&mut generator));

            let found = minimise(&hessian, gradient.clone(), start.clone());
            assert!((found.sum() - 1.0).abs() < 1e-12);
            assert!(found.iter().all(|&weight| weight >= 0.0));

            let ours = objective(&hessian, &gradient, &found - &start);
            let brute_force = lattice()
                .iter()
                .map(|weights| objective(&hessian, &gradient, weights - &start))
                .fold(f64::INFINITY, f64::min);
            assert!(ours <= brute_force + 1e-9, "{ours} is above {brute_force}");
            // The lattice is fine enough to come this close, so the bound above has teeth.
            assert!(brute_force - ours < 1e-3, "{ours} and {brute_force}");
        }
    }

    #[test]
    fn with_no_curvature_all_weight_goes_to_the_least_gradient() {
        let gradient = array![0.3, 0.1, 0.2];
        let found = minimise(&Array2::zeros((3, 3)), gradient, array![0.5, 0.25, 0.25]);
        assert_eq!(found, array![0.0, 1.0, 0.0]);
    }
}
