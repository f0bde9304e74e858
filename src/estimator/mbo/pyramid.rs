//! The paper's adaptive resolution: the region is found on a coarse grid, and is then the start on
//! each finer grid in turn.

use std::ops::Add;

use ndarray::Array2;

use super::scales::Scales;
use super::settings::{Mbo, Model, Start};
use crate::numeric::binned::{BinnedCounts, upsample};
use crate::numeric::threshold_dynamics::{Likelihood, Segmentation, ThresholdDynamics};

/// One set of counts at several resolutions.
pub(super) struct Pyramid<'a> {
    settings: &'a Mbo,
    pub scales: Scales,
    pub coarsest: Level,
    /// The other resolutions, finest first.
    finer: Vec<Level>,
    /// The first guess at the region, on the coarsest grid.
    pub start: Array2<f64>,
}

pub(super) struct Level {
    pub binned: BinnedCounts,
    /// How many times the problem's grid was halved to give this one.
    pub coarsenings: usize,
}

impl Level {
    fn coarser(&self, start: Start) -> Self {
        let binned = match start {
            Start::Smooth => self.binned.coarser(f64::add),
            // The paper starts from the counts as if they were a region, so they must stay near 1.
            Start::Paper => self.binned.coarser(f64::max),
        };
        Self {
            binned,
            coarsenings: self.coarsenings + 1,
        }
    }
}

impl<'a> Pyramid<'a> {
    /// `locations` is the sample size, which sets the blur of a smooth start.
    pub fn new(settings: &'a Mbo, scales: Scales, binned: BinnedCounts, locations: usize) -> Self {
        let mut coarsest = Level {
            binned,
            coarsenings: 0,
        };
        let mut finer = Vec::new();
        for _ in 0..scales.coarsenings {
            let next = coarsest.coarser(settings.start);
            finer.push(coarsest);
            coarsest = next;
        }
        let start = match (settings.start, settings.model) {
            (Start::Paper, _) => coarsest.binned.counts.clone(),
            // This model has no force that shrinks a region, so it starts from the occupied cells.
            (Start::Smooth, Model::ValidRegion) => {
                coarsest.binned.counts.mapv(|count| f64::from(count > 0.0))
            }
            (Start::Smooth, Model::General) => {
                smooth_start(&coarsest.binned, locations, scales.shortening).mapv(f64::from)
            }
        };
        Self {
            settings,
            scales,
            coarsest,
            finer,
            start,
        }
    }

    /// Drops the resolutions that have more than `most_cells` cells, but never the coarsest.
    pub fn drop_levels_above(&mut self, most_cells: usize) {
        self.finer
            .retain(|level| level.binned.counts.len() <= most_cells);
    }

    pub fn finest(&self) -> &Level {
        self.finer.first().unwrap_or(&self.coarsest)
    }

    /// The region at the finest resolution, with the work at all of them. `max_iterations` is the
    /// limit at each.
    pub fn segment(&self, mu: f64, max_iterations: usize) -> Segmentation {
        let mut found = self
            .dynamics(&self.coarsest, mu, max_iterations)
            .run(&self.coarsest.binned, &self.start);
        for level in self.finer.iter().rev() {
            let start = upsample(&found.region, level.binned.counts.dim(), 1).mapv(f64::from);
            let mut refined = self
                .dynamics(level, mu, max_iterations)
                .run(&level.binned, &start);
            refined.iterations += found.iterations;
            refined.sub_steps += found.sub_steps;
            found = refined;
        }
        found
    }

    fn dynamics(&self, level: &Level, mu: f64, max_iterations: usize) -> ThresholdDynamics {
        let settings = self.settings;
        let likelihood = match settings.model {
            Model::General => Likelihood::General,
            Model::ValidRegion => Likelihood::ValidRegion { nu: settings.nu },
        };
        ThresholdDynamics {
            likelihood,
            mu,
            timestep: self.scales.timestep_after(level.coarsenings),
            boundary: settings.boundary,
            is_adaptive: settings.adaptive_timestepping,
            tolerance: settings.tolerance,
            max_iterations,
        }
    }
}

/// The cells where the blurred counts are high.
fn smooth_start(binned: &BinnedCounts, locations: usize, shortening: f64) -> Array2<bool> {
    let rate = binned.smooth_rate(locations as f64 * shortening);
    let mean_rate = binned.counts.sum() / binned.area.sum();
    if shortening > 1.0 {
        // A thin region is sought, which a threshold midway between the two rates would shrink to
        // its highest peak.
        rate.mapv(|rate| rate > mean_rate)
    } else {
        binned.split_midway(&rate, mean_rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One event in each of 16 x 16 cells, coarsened twice.
    fn pyramid(settings: &Mbo) -> Pyramid<'_> {
        let scales = Scales {
            coarsenings: 2,
            timestep: 8.0,
            shortening: 1.0,
        };
        let binned = BinnedCounts {
            counts: Array2::ones((16, 16)),
            area: Array2::ones((16, 16)),
        };
        Pyramid::new(settings, scales, binned, 256)
    }

    #[test]
    fn coarse_cells_hold_sums_for_a_smooth_start_and_occupancy_for_the_papers() {
        for (start, count) in [(Start::Smooth, 16.0), (Start::Paper, 1.0)] {
            let settings = Mbo {
                start,
                ..Mbo::default()
            };
            let coarsest = pyramid(&settings).coarsest.binned;
            assert_eq!(coarsest.counts, Array2::from_elem((4, 4), count));
        }
    }

    #[test]
    fn a_level_keeps_its_timestep_when_finer_ones_are_dropped() {
        let settings = Mbo::default();
        let mut pyramid = pyramid(&settings);
        for (most_cells, side, timestep) in [(256, 16, 8.0), (255, 8, 4.0), (1, 4, 2.0)] {
            pyramid.drop_levels_above(most_cells);
            let dynamics = pyramid.dynamics(pyramid.finest(), 0.1, 1);
            assert_eq!(dynamics.timestep, timestep);
            assert_eq!(pyramid.segment(0.1, 1).region.dim(), (side, side));
        }
    }

    #[test]
    fn the_work_at_every_resolution_is_counted() {
        let settings = Mbo::default();
        let found = pyramid(&settings).segment(0.1, 1);
        assert_eq!(found.iterations, 3);
        assert_eq!(found.sub_steps, 3 * 8);
    }

    #[test]
    fn the_start_for_a_thin_region_takes_in_all_that_is_above_the_mean() {
        let binned = BinnedCounts {
            counts: ndarray::array![[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 20.0, 20.0, 100.0]],
            area: Array2::ones((1, 9)),
        };
        // So many locations leave the counts unblurred.
        for (shortening, cells) in [(1.0, 1.0), (4.0, 3.0)] {
            let start = smooth_start(&binned, 10_000, shortening);
            assert_eq!(start.mapv(f64::from).sum(), cells);
        }
    }
}
