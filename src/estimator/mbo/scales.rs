//! How coarse a grid `mbo` starts on, and how long its timestep is.

use std::ops::Add;

use ndarray::Array2;

use super::settings::{Mbo, Model};
use crate::estimator::{FitSize, Problem};
use crate::numeric::binned::{LEAST_SIDE_TO_HALVE, coarsen, coarsenings_needed};
use crate::space::{Points, Window};

/// The general model coarsens to at least this many locations per cell, and so to less than 0.2.
/// That is the range in which the paper's start works.
const LOCATIONS_PER_CELL: f64 = 0.05;
/// The timestep over 2^coarsenings. The paper's figures use 1.4 to 2.
const GENERAL_TIMESTEP: f64 = 1.6;
/// The same for a valid region, whose holes a longer timestep would fill.
const VALID_REGION_TIMESTEP: f64 = 0.25;

/// The scales of one attempt at a region.
#[derive(Clone, Copy)]
pub(super) struct Scales {
    pub coarsenings: usize,
    /// In cells of the finest grid, squared.
    pub timestep: f64,
    /// How many times smaller than usual the timestep and the variance of the start's blur are.
    pub shortening: f64,
}

impl Scales {
    /// The scales that the settings give, or else those that suit the points.
    pub fn usual(settings: &Mbo, problem: &Problem) -> Self {
        Self::usual_for(settings, problem, problem.merged_points())
    }

    /// The counterpart of these scales for a fold. The gaps among the points set the scales of a
    /// valid region, so the fold must find its own, where no held-out point closes one.
    pub fn for_fold(self, settings: &Mbo, problem: &Problem, training: &Points) -> Self {
        Self::usual_for(settings, problem, training).shortened(self.shortening)
    }

    /// `locations` are those of the problem, or some of them.
    fn usual_for(settings: &Mbo, problem: &Problem, locations: &Points) -> Self {
        let coarsenings = settings
            .coarsenings
            .unwrap_or_else(|| default_coarsenings(settings.model, problem, locations));
        let coarsest_timestep = match settings.model {
            Model::General => GENERAL_TIMESTEP,
            Model::ValidRegion => VALID_REGION_TIMESTEP,
        };
        let default_timestep = f64::from(1 << coarsenings) * coarsest_timestep;
        Self {
            coarsenings,
            timestep: settings.timestep.unwrap_or(default_timestep),
            shortening: 1.0,
        }
    }

    /// Scales that keep thinner regions.
    pub fn shortened(self, factor: f64) -> Self {
        Self {
            coarsenings: self.coarsenings,
            timestep: self.timestep / factor,
            shortening: self.shortening * factor,
        }
    }

    /// The timestep on a grid that has been halved so many times. The same number on larger cells
    /// would diffuse so far that the region often vanished.
    pub fn timestep_after(self, coarsenings: usize) -> f64 {
        self.timestep / f64::from(1 << coarsenings)
    }
}

/// The coarsenings that any points of this number get at least.
pub(super) fn fewest_coarsenings(settings: &Mbo, size: FitSize) -> usize {
    // Points that are too sparse for the general model leave gaps in a valid region too.
    let per_cell = size.points as f64 / size.window_cells as f64;
    let usual = coarsenings_needed(per_cell, LOCATIONS_PER_CELL, (size.rows, size.cols));
    settings.coarsenings.unwrap_or(usual)
}

fn default_coarsenings(model: Model, problem: &Problem, locations: &Points) -> usize {
    match model {
        Model::General => {
            let per_cell = problem.location_count() as f64 / problem.window().cells() as f64;
            coarsenings_needed(per_cell, LOCATIONS_PER_CELL, problem.grid().shape())
        }
        Model::ValidRegion => coarsenings_to_close_gaps(problem.window(), locations),
    }
}

/// How many coarsenings make the occupied cells a fair picture of where events can occur. The mean
/// count would not tell, since the sparse parts can be mostly gaps however full the rest is.
fn coarsenings_to_close_gaps(window: &Window, points: &Points) -> usize {
    let merged = points.merged();
    let unweighted = merged.iter().map(|(point, _)| (point, 1.0));
    let mut locations = window.counts(&Points::gather(unweighted));
    let mut coarsenings = 0;
    while locations.nrows().max(locations.ncols()) >= LEAST_SIDE_TO_HALVE
        && has_chance_gaps(&locations)
    {
        locations = coarsen(&locations, f64::add);
        coarsenings += 1;
    }
    coarsenings
}

/// Whether many cells are likely to be empty by chance alone, given the locations in each cell.
///
/// That is so if most occupied cells hold just one location, and more than a fifth of them have an
/// empty cell to the right. The second test spares points on a lattice, which leave no gaps.
fn has_chance_gaps(locations: &Array2<f64>) -> bool {
    let occupied = locations.iter().filter(|&&count| count >= 1.0).count();
    let with_several = locations.iter().filter(|&&count| count >= 2.0).count();
    let with_neighbour = locations
        .windows((1, 2))
        .into_iter()
        .filter(|pair| pair.iter().all(|&count| count > 0.0))
        .count();
    let most_hold_one = 2 * with_several < occupied;
    let many_lack_a_neighbour = 5 * with_neighbour < 4 * occupied;
    most_hold_one && many_lack_a_neighbour
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid};

    /// A point in every `spacing`-th row and column of a square grid.
    fn lattice(side: usize, spacing: usize) -> Problem {
        let grid = Grid::new(Extent::new(0.0, 0.0, 1.0, 1.0).unwrap(), side, side).unwrap();
        let locations = ndarray::indices((side / spacing, side / spacing))
            .into_iter()
            .map(|(row, col)| grid.centre((row * spacing, col * spacing)));
        let points = Points::new(locations.collect()).unwrap();
        Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
    }

    fn stripes(period: usize, locations: f64) -> Array2<f64> {
        Array2::from_shape_fn((20, 20), |(_, col)| f64::from(col % period > 0) * locations)
    }

    #[test]
    fn gaps_are_put_down_to_chance_only_among_lone_locations_that_often_lack_a_neighbour() {
        // One in three occupied cells lacks a neighbour at a period of 4, and one in nine at 10.
        assert!(has_chance_gaps(&stripes(4, 1.0)));
        assert!(!has_chance_gaps(&stripes(10, 1.0)));
        assert!(!has_chance_gaps(&stripes(4, 2.0)));
    }

    #[test]
    fn held_out_points_close_no_gaps_of_a_fold() {
        let settings = Mbo {
            model: Model::ValidRegion,
            ..Mbo::default()
        };
        let problem = lattice(128, 4);
        let whole = Scales::usual(&settings, &problem).shortened(4.0);
        let fold = whole.for_fold(&settings, &problem, lattice(128, 8).points());
        assert_eq!([whole.coarsenings, fold.coarsenings], [2, 3]);
        assert_eq!(fold.timestep, 2.0 / 4.0);
    }

    #[test]
    fn sparse_points_get_a_coarser_grid_and_a_longer_timestep() {
        // One coarsening gives 1/16 of a location per cell, and three leave no gaps.
        let problem = lattice(128, 8);
        for (model, coarsenings, timestep) in
            [(Model::General, 1, 3.2), (Model::ValidRegion, 3, 2.0)]
        {
            let settings = Mbo {
                model,
                ..Mbo::default()
            };
            let scales = Scales::usual(&settings, &problem);
            assert_eq!(scales.coarsenings, coarsenings);
            assert_eq!(scales.timestep, timestep);
            assert_eq!(scales.shortened(4.0).timestep, timestep / 4.0);
        }
    }
}
