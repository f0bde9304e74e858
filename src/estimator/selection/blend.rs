//! What the held-out points say of the share s in a blend (1 - s) u + s v of two estimates.
//!
//! The held-out loss is nearly quadratic in s. So one Newton step from s = 1/2 finds its minimum,
//! and the spread of the events' slopes gives that minimum a standard error.

use super::cross_validation::{CrossValidation, Fold};
use crate::space::{Density, Points};

/// A belief about the share, as a normal distribution.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Share {
    pub mean: f64,
    pub standard_error: f64,
}

/// Means over the held-out events of the loss's derivatives in s.
#[derive(Default)]
struct Moments {
    slope: f64,
    squared_slope: f64,
    curvature: f64,
}

impl<S: Send> CrossValidation<'_, S> {
    /// The posterior mean of the share, from 0 to 1. `pairs` has each fold's u and v.
    pub(crate) fn blend_share(&self, pairs: &[[&Density; 2]], prior: Share) -> f64 {
        let mut moments = Moments::default();
        for (fold, &pair) in self.folds.iter().zip(pairs) {
            self.add_moments(fold, pair, &mut moments);
        }
        let slope_variance = moments.squared_slope - moments.slope.powi(2);
        let best = Share {
            mean: 0.5 - moments.slope / moments.curvature,
            standard_error: (slope_variance / self.effective_events()).sqrt() / moments.curvature,
        };
        // Two estimates that are the same at every event leave nothing to learn from.
        if !(best.mean.is_finite() && best.standard_error > 0.0) {
            return prior.mean;
        }
        let trust = 1.0 / (1.0 + (best.standard_error / prior.standard_error).powi(2));
        (prior.mean + trust * (best.mean - prior.mean)).clamp(0.0, 1.0)
    }

    fn add_moments(&self, fold: &Fold<S>, [u, v]: [&Density; 2], moments: &mut Moments) {
        let loss = self.loss;
        let window = self.problem.window();
        let cells = window.cells() as f64;
        // Both are relative to the uniform density.
        let difference = (v.values() - u.values()) * window.area();
        let middle = (v.values() + u.values()) * (window.area() / 2.0);
        let mean_product = (&difference * &middle).sum() / cells;
        let mean_square = difference.pow2().sum() / cells;

        let total_weight = self.held_out_weight();
        for held in &fold.held_out {
            let floored = middle[held.cell] + loss.eps / (1.0 - loss.eps);
            let log_slope = difference[held.cell] / floored;
            let slope = 2.0 * loss.squares_weight * (mean_product - difference[held.cell])
                - loss.likelihood_weight * log_slope;
            let curvature = 2.0 * loss.squares_weight * mean_square
                + loss.likelihood_weight * log_slope * log_slope;
            let share = held.weight / total_weight;
            moments.slope += share * slope;
            moments.squared_slope += share * slope * slope;
            moments.curvature += share * curvature;
        }
    }

    /// How many equal and independent events would tell as much as the held-out ones (Kish 1965).
    fn effective_events(&self) -> f64 {
        let problem = self.problem;
        let validation = problem.validation().map(Points::merged);
        let points = validation.as_ref().unwrap_or(problem.merged_points());
        let ties = problem.selection().ties;
        let squares = points
            .iter()
            .map(|(_, weight)| weight * weight / ties.unit_count(weight) as f64);
        self.held_out_weight() * points.total_weight() / squares.sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::estimator::{Criterion, Problem, Selection};
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Window};

    /// The share for u = (0.4, 0.6) and v = (0.6, 0.4), when 47% of the points are in the first cell.
    /// The best blend matches that, at s = 0.35.
    fn share(points: u32, criterion: Criterion, prior: Share) -> f64 {
        let extent = Extent::new(0.0, 0.0, 1.0, 1.0).unwrap();
        let window = Window::full(Grid::new(extent, 2, 1).unwrap());
        let place = |index| {
            [
                (f64::from(index) + 0.5) / f64::from(points) * 0.97 + 0.0445,
                0.5,
            ]
        };
        let locations = (0..points).map(place).map(|[x, y]| [x.min(0.99), y * x]);
        let points = Points::new(locations.collect()).unwrap();
        let problem = Problem::new(&points, window.clone(), Seed::new(0)).unwrap();
        let selection = Selection::default().with_eps(1e-9);
        let problem = problem.for_fit(selection.with_criterion(criterion));
        let u = Density::new(&window, array![[0.4, 0.6]]).unwrap();
        let v = Density::new(&window, array![[0.6, 0.4]]).unwrap();
        let folds = problem.cross_validation(|_| Ok(())).unwrap();
        folds.blend_share(&[[&u, &v]; 10], prior)
    }

    #[test]
    fn the_share_is_the_posterior_mean_of_a_binomial_proportion() {
        for criterion in [Criterion::Likelihood, Criterion::LeastSquares] {
            for points in [100, 2500] {
                let prior = Share {
                    mean: 1.0,
                    standard_error: 0.25,
                };
                // The proportion moves by 0.2 from s = 0 to s = 1.
                let variance = 0.47 * 0.53 / f64::from(points) / 0.04;
                let expected = (0.35 / variance + 16.0) / (1.0 / variance + 16.0);
                let found = share(points, criterion, prior);
                assert!((found - expected).abs() < 0.003, "{found}, {expected}");
            }
        }
    }
}
