//! A convex quadratic's minimum over weights that are not negative and sum to 1.

use ndarray::{Array1, Array2};

/// Minimises `slope . d + d . curvature d / 2`, where d is the change from `weights`.
///
/// Each step moves weight from the steepest entry that has any to the least steep, as far as pays (Platt 1998).
pub(crate) fn minimise(
    curvature: &Array2<f64>,
    mut slope: Array1<f64>,
    mut weights: Array1<f64>,
) -> Array1<f64> {
    for _ in 0..20_000 {
        let by_slope = |a: &usize, b: &usize| slope[*a].total_cmp(&slope[*b]);
        let (to, from) = (
            (0..weights.len()).min_by(by_slope),
            (0..weights.len())
                .filter(|&index| weights[index] > 0.0)
                .max_by(by_slope),
        );
        let Some((to, from)) = to
            .zip(from)
            .filter(|&(to, from)| slope[from] - slope[to] > 1e-10)
        else {
            break;
        };
        let bend = curvature[(to, to)] + curvature[(from, from)] - 2.0 * curvature[(to, from)];
        let moved = ((slope[from] - slope[to]) / bend.max(1e-300)).min(weights[from]);
        weights[to] += moved;
        weights[from] -= moved;
        slope.scaled_add(moved, &(&curvature.row(to) - &curvature.row(from)));
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Seed, uniform};

    #[test]
    fn no_point_of_a_fine_lattice_is_lower() {
        let mut random = Seed::new(1).generator();
        for _ in 0..50 {
            let root = Array2::from_shape_simple_fn((2, 3), || uniform(&mut random) - 0.5);
            let (curvature, slope) = (
                root.t().dot(&root),
                Array1::from_shape_simple_fn(3, || 0.1 * uniform(&mut random)),
            );
            let start = ndarray::array![1.0, 0.0, 0.0];
            let value = |weights: &Array1<f64>| {
                (&slope + &(curvature.dot(&(weights - &start)) / 2.0)).dot(&(weights - &start))
            };
            let found = minimise(&curvature, slope.clone(), start.clone());
            assert!((found.sum() - 1.0).abs() < 1e-12 && found.iter().all(|&weight| weight >= 0.0));
            for (a, b) in (0..=40).flat_map(|a| (0..=40 - a).map(move |b| (a, b))) {
                assert!(
                    value(&found)
                        <= value(
                            &[a, b, 40 - a]
                                .into_iter()
                                .map(|part| f64::from(part) / 40.0)
                                .collect()
                        ) + 1e-9
                );
            }
        }
    }
}
