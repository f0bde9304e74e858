//! The held-out loss, by which single settings and `auto`'s mixture are both chosen.
//!
//! With u the estimate divided by the uniform density, the loss per held-out event is
//!
//! ```text
//! likelihood:      -ln((1 - eps) u + eps)            (Mohler et al. 2011)
//! least squares:   (mean of u^2 on the window) - 2 u
//! both:            likelihood + 4 (least squares) / R^2,    R being how much the points cluster
//! ```

use ndarray::Array2;

use super::settings::Criterion;
use crate::estimator::Problem;

/// The weight of least squares in the combined loss, for points with no clusters. It was tuned on
/// random scenes, for a low squared error at little cost in likelihood.
const LEAST_SQUARES_WEIGHT: f64 = 4.0;
/// Clustering is measured in square bins whose side is this many times the mean spacing of the
/// locations. A bin then holds nine uniform points or more, which is enough to count pairs.
const BIN_SIDE_IN_SPACINGS: f64 = 3.0;

/// A weighted sum of the two losses.
#[derive(Debug, Clone, Copy)]
pub(super) struct HeldOutLoss {
    pub likelihood_weight: f64,
    pub squares_weight: f64,
    /// The share of the uniform density in the likelihood.
    pub eps: f64,
}

impl HeldOutLoss {
    pub fn for_problem(problem: &Problem) -> Self {
        let selection = problem.selection();
        let likelihood_weight = match selection.criterion {
            Criterion::Likelihood | Criterion::Both => 1.0,
            Criterion::LeastSquares => 0.0,
        };
        let squares_weight = match selection.criterion {
            Criterion::Likelihood => 0.0,
            Criterion::LeastSquares => 1.0,
            // On tight clusters the squared error sees the highest peak alone, and is mostly noise.
            Criterion::Both => LEAST_SQUARES_WEIGHT / clustering(problem).powi(2),
        };
        Self {
            likelihood_weight,
            squares_weight,
            eps: selection.eps,
        }
    }

    /// The loss of one held-out event, given the estimate there and the estimate's mean square over
    /// the window. Both are relative to the uniform density.
    pub fn of_event(&self, estimate: f64, mean_square: f64) -> f64 {
        let least_squares = mean_square - 2.0 * estimate;
        let log_likelihood = libm::log((1.0 - self.eps) * estimate + self.eps);
        self.squares_weight * least_squares - self.likelihood_weight * log_likelihood
    }
}

/// The locations in one part of the window.
#[derive(Clone, Copy, Default)]
struct Bin {
    cells: f64,
    weight: f64,
    squared_weights: f64,
}

impl Bin {
    /// The weight of all pairs of different locations, per cell.
    fn pair_density(&self) -> f64 {
        (self.weight * self.weight - self.squared_weights) / self.cells.max(1.0)
    }
}

/// How much likelier two locations are to share a bin than if they were uniform, times the design
/// effect of their uneven weights (Kish 1965). It is at least 1.
fn clustering(problem: &Problem) -> f64 {
    let bins = bin_locations(problem);
    let whole = Bin {
        cells: bins.iter().map(|bin| bin.cells).sum(),
        weight: bins.iter().map(|bin| bin.weight).sum(),
        squared_weights: bins.iter().map(|bin| bin.squared_weights).sum(),
    };
    let pairs_in_bins: f64 = bins.iter().map(Bin::pair_density).sum();
    let excess_of_pairs = (pairs_in_bins / whole.pair_density()).max(1.0);
    let design_effect =
        problem.location_count() as f64 * whole.squared_weights / (whole.weight * whole.weight);
    excess_of_pairs * design_effect
}

fn bin_locations(problem: &Problem) -> Array2<Bin> {
    let grid = problem.grid();
    let side = (BIN_SIDE_IN_SPACINGS * problem.mean_spacing()).ceil() as usize;
    let shape = (grid.rows().div_ceil(side), grid.cols().div_ceil(side));
    let mut bins = Array2::<Bin>::default(shape);
    for ((row, col), &inside) in problem.window().mask().indexed_iter() {
        bins[(row / side, col / side)].cells += f64::from(inside);
    }
    for (point, weight) in problem.merged_points().iter() {
        if let Some((row, col)) = grid.cell_of(point) {
            let bin = &mut bins[(row / side, col / side)];
            bin.weight += weight;
            bin.squared_weights += weight * weight;
        }
    }
    bins
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Point, Points, Window};

    /// The centres of a block of cells in a corner of a 60 x 60 grid.
    fn block(cols: u32, rows: u32, weight_of: fn(u32) -> f64) -> Problem {
        let extent = Extent::new(0.0, 0.0, 60.0, 60.0).unwrap();
        let window = Window::full(Grid::new(extent, 60, 60).unwrap());
        let indices = 0..cols * rows;
        let locations: Vec<Point> = indices
            .clone()
            .map(|index| [f64::from(index % cols) + 0.5, f64::from(index / cols) + 0.5])
            .collect();
        let points = Points::weighted(locations, indices.map(weight_of).collect()).unwrap();
        Problem::new(&points, window, Seed::new(0)).unwrap()
    }

    #[test]
    fn points_in_a_quarter_of_the_window_cluster_about_four_times() {
        assert_eq!(clustering(&block(60, 60, |_| 1.0)), 1.0);
        // There are 25 full bins of 36 cells, each with 36 * 35 pairs, out of 900 * 899 in all.
        let expected = (25.0 * 35.0) / (900.0 * 899.0 / 3600.0);
        assert!((clustering(&block(30, 30, |_| 1.0)) - expected).abs() < 1e-12);
    }

    #[test]
    fn uneven_weights_count_by_their_design_effect() {
        // Weights of 1 and 3 have a mean square of 5 and a mean of 2.
        let problem = block(60, 60, |index| f64::from(1 + 2 * (index % 2)));
        assert!((clustering(&problem) - 5.0 / 4.0).abs() < 1e-12);
    }

    #[test]
    fn the_combined_loss_is_the_formula_at_the_top() {
        let selection = crate::Selection::default().with_criterion(Criterion::Both);
        let problem = block(30, 30, |_| 1.0).for_fit(selection.with_eps(0.25));
        let loss = HeldOutLoss::for_problem(&problem).of_event(3.0, 5.0);
        let expected = -2.5f64.ln() + 4.0 * (5.0 - 6.0) / clustering(&problem).powi(2);
        assert!((loss - expected).abs() < 1e-12);
    }

    #[test]
    fn points_that_fill_a_small_window_do_not_cluster() {
        let corner = block(30, 30, |_| 1.0);
        let occupied = corner.counts().mapv(|count| count > 0.0);
        let window = Window::new(corner.grid(), occupied).unwrap();
        let problem = Problem::new(corner.points(), window, Seed::new(0)).unwrap();
        assert_eq!(clustering(&problem), 1.0);
    }
}
