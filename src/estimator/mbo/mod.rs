//! Segmentation into a dense and a sparse region by threshold dynamics (Kostić and Bertozzi 2013).
//! For a region with the indicator u, counts w and two densities c1 and c2, it descends
//!
//! ```text
//! perimeter(u) - mu (sum of w ln(c1 u + c2 (1 - u))).
//! ```
//!
//! The name is that of the scheme of Merriman, Bence and Osher, on which it builds.

mod pyramid;
mod scales;
mod select;
mod settings;
mod specks;

use ndarray::Array2;

use self::pyramid::Pyramid;
use self::scales::{Scales, fewest_coarsenings};
use self::select::select_mu;
pub(super) use self::settings::Mbo;
use self::specks::remove_specks;
use super::memory::coarse_arrays;
use super::{ArrayCounts, Choice, Fit, FitSize, Method, Problem, Selection};
use crate::error::Result;
use crate::numeric::binned::{BinnedCounts, RegionTotals};
use crate::numeric::threshold_dynamics::Segmentation;

/// The factors by which the timestep is shortened if it leaves no region. Each halves the distance
/// of diffusion once more.
const SHORTENINGS: [f64; 2] = [4.0, 16.0];
/// How far a shorter timestep must lower the held-out loss to be preferred. It leaves ragged
/// borders, so a gain that could be noise is not enough.
const LEAST_GAIN: f64 = 0.02;

/// The outcome of selecting mu and segmenting, at one timestep.
struct Attempt {
    timestep: f64,
    mu: Choice,
    segmentation: Segmentation,
}

impl Method for Mbo {
    const NAME: &'static str = "mbo";

    fn default_selection() -> Option<Selection> {
        Some(Selection::default().with_folds(5))
    }

    fn validate(&self) -> Result<()> {
        self.check_ranges()
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let final_fit = size.selecting_if(false).bytes_with(ArrayCounts {
            shared: 6,
            per_fold: 3,
            per_thread: 6,
        });
        // The folds drop their large grids, but for the coarsest.
        let coarsenings = fewest_coarsenings(self, size);
        let selection = size
            .selecting_if(self.mu.is_none())
            .bytes_with(ArrayCounts {
                shared: 6,
                per_fold: coarse_arrays(4, coarsenings),
                per_thread: 3 + coarse_arrays(5, coarsenings),
            });
        final_fit.max(selection)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let binned = problem.bin(problem.points());
        let scales = Scales::usual(self, problem);
        let best = self.best_attempt(problem, &binned, scales)?;

        let segmentation = best.segmentation;
        let region = denser_side(segmentation.region, &binned);
        let rate = binned.piecewise_rate(&region, 2, 0.0);
        let mut fit = Fit::from_cells(problem, &rate, &region)?
            .with_choice(best.mu)
            .warning_of_oblong_cells(problem)
            .with_convergence(segmentation.is_settled)
            .with_diagnostic("iterations", segmentation.iterations)
            .with_diagnostic("sub_steps", segmentation.sub_steps);
        if self.coarsenings.is_none() {
            fit = fit.with_setting("coarsenings", scales.coarsenings);
        }
        if self.timestep.is_none() {
            let depends_on_points = self.mu.is_none() || self.coarsenings.is_none();
            fit = if depends_on_points {
                fit.with_setting("timestep", best.timestep)
            } else {
                fit.with_implied_setting("timestep", best.timestep)
            };
        }
        Ok(fit)
    }
}

impl Mbo {
    /// The cells of the region that a fit would report, without the cost of tracing their outline.
    pub(super) fn region_cells(&self, problem: &Problem) -> Result<Array2<bool>> {
        let binned = problem.bin(problem.points());
        let best = self.best_attempt(problem, &binned, Scales::usual(self, problem))?;
        Ok(denser_side(best.segmentation.region, &binned) & problem.window().mask())
    }

    /// A thin region, such as a fault, diffuses away within the usual timestep. So if no region is
    /// left, and the user fixed neither mu nor the timestep, shorter timesteps are tried as well.
    fn best_attempt(
        &self,
        problem: &Problem,
        binned: &BinnedCounts,
        usual: Scales,
    ) -> Result<Attempt> {
        let mut best = self.attempt(problem, binned, usual)?;
        let has_region = best.segmentation.region.iter().any(|&is_inside| is_inside);
        if has_region || self.mu.is_some() || self.timestep.is_some() {
            return Ok(best);
        }
        for factor in SHORTENINGS {
            let retry = self.attempt(problem, binned, usual.shortened(factor))?;
            if retry.mu.loss() < best.mu.loss() - LEAST_GAIN {
                best = retry;
            }
        }
        Ok(best)
    }

    fn attempt(&self, problem: &Problem, binned: &BinnedCounts, scales: Scales) -> Result<Attempt> {
        let pyramid = Pyramid::new(self, scales, binned.clone(), problem.location_count());
        let mu = match self.mu {
            Some(mu) => Choice::fixed(mu),
            None => select_mu(self, problem, &pyramid)?,
        };
        let mut segmentation = pyramid.segment(mu.value(), self.max_iterations);
        if !self.keep_specks {
            segmentation.region = remove_specks(segmentation.region, self.model, problem, binned);
        }
        Ok(Attempt {
            timestep: scales.timestep,
            segmentation,
            mu,
        })
    }
}

/// The region or its complement, whichever has the higher rate. The energy is the same for both, so
/// the dynamics may end on either.
fn denser_side(region: Array2<bool>, binned: &BinnedCounts) -> Array2<bool> {
    let RegionTotals { inside, outside } = binned.region_totals(&region);
    if inside.rate() < outside.rate() {
        !region
    } else {
        region
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Points, Window};

    /// One point in each of 12 x 12 cells, and `extra` more in one cell.
    fn hot_cell(extra: u32) -> Problem {
        let grid = Grid::new(Extent::new(0.0, 0.0, 12.0, 12.0).unwrap(), 12, 12).unwrap();
        let mut locations = Vec::new();
        for (row, col) in ndarray::indices(grid.shape()) {
            let [x, y] = grid.centre((row, col));
            let count = if (row, col) == (4, 5) { 1 + extra } else { 1 };
            locations.extend((0..count).map(|index| [x, y + f64::from(index) / 100.0]));
        }
        let points = Points::new(locations).unwrap();
        Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
    }

    fn timestep_used(settings: &Mbo, problem: &Problem) -> f64 {
        let binned = problem.bin(problem.points());
        let usual = Scales::usual(settings, problem);
        let best = settings.best_attempt(problem, &binned, usual);
        best.unwrap().timestep
    }

    #[test]
    fn the_timestep_is_shortened_only_if_that_helps_and_the_user_gave_none() {
        let free = Mbo::default();
        let fixed = Mbo {
            timestep: Some(1.6),
            ..Mbo::default()
        };
        assert!(timestep_used(&free, &hot_cell(20)) < 1.6);
        assert_eq!(timestep_used(&free, &hot_cell(0)), 1.6);
        assert_eq!(timestep_used(&fixed, &hot_cell(20)), 1.6);
    }

    #[test]
    fn the_region_reported_is_the_denser_side() {
        let binned = BinnedCounts {
            counts: array![[3.0, 2.0, 2.0]],
            area: Array2::ones((1, 3)),
        };
        let dense = array![[true, false, false]];
        assert_eq!(denser_side(dense.clone(), &binned), dense);
        assert_eq!(denser_side(!&dense, &binned), dense);
    }
}
