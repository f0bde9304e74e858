//! Selects mu by cross-validation. With a weight `xi` above 0 on the perimeter, the criterion is
//! the CV_H1 of Kostić and Bertozzi (2013):
//!
//! ```text
//! held-out loss + xi (sum of the folds' perimeters) / (held-out weight).
//! ```

use ndarray::{Array2, Axis};

use super::pyramid::Pyramid;
use super::scales::Scales;
use super::settings::{Mbo, Model, Start};
use crate::error::Result;
use crate::estimator::{Choice, Problem};
use crate::numeric::binned::{RegionTotals, upsample};
use crate::numeric::search::Ladder;
use crate::space::Points;

/// Folds skip resolutions of more cells than this, which only smooth the outline.
const FOLD_CELLS: usize = 12_000;
/// This many held-out locations fix mu so well that more would hardly change the region.
const ENOUGH_HELD_OUT: usize = 20_000;
/// A region that still drifts after this many iterations scores much as it would once settled.
const FOLD_ITERATIONS: usize = 40;
/// A fold adds half an event to each side, so that neither predicts a density of 0.
const FOLD_PRIOR_EVENTS: f64 = 0.5;

/// A typical mu of each model, for events of weight 1. At twice the general one, the region of the
/// paper's Figure 1 collapses.
const GENERAL_MU: f64 = 0.15;
const VALID_REGION_MU: f64 = 1.0;
/// At a typical mu, the forcing moves an empty cell by no more than this in one timestep. Much more
/// would carry it over the threshold of 1/2 whatever its neighbours are.
const LARGEST_DRIFT: f64 = 0.1;
/// The search starts at this share of the typical mu, on the side of rounder regions.
const FIRST_SHARE: f64 = 0.6;
/// The search goes this many times below the typical mu, and the next constant times above. It has
/// less room above, where the region soon collapses.
const RANGE_BELOW: f64 = 30.0;
const RANGE_ABOVE: f64 = 4.0;
/// The factors between the values tried. Good values of the general model lie close to those at
/// which it collapses, so it takes small steps. A valid region cannot collapse in that way.
const GENERAL_FACTOR: f64 = 1.3;
const VALID_REGION_FACTOR: f64 = 3.0;

/// Selects mu for `whole`, which is the pyramid of the whole sample. That sets which values are
/// tried. At each value, a fold's fit takes nothing from it but the sample's size and weight.
pub(super) fn select_mu(settings: &Mbo, problem: &Problem, whole: &Pyramid) -> Result<Choice> {
    let ladder = ladder(settings, problem, whole);
    let max_iterations = settings.max_iterations.min(FOLD_ITERATIONS);
    let enough_held_out = (!settings.all_folds).then_some(ENOUGH_HELD_OUT);
    let mut folds = problem.cross_validation_until(enough_held_out, |points| {
        Ok(Fold::new(settings, problem, points, whole.scales))
    })?;
    folds.search_by("mu", ladder, |folds, mu| {
        let loss = folds.loss(|fold| Ok(fold.estimate(problem, mu, max_iterations)))?;
        let perimeters: f64 = folds.states().map(|fold| fold.perimeter).sum();
        Ok(loss + settings.xi * perimeters / folds.held_out_weight())
    })
}

fn ladder(settings: &Mbo, problem: &Problem, whole: &Pyramid) -> Ladder {
    let typical = typical_mu(settings, problem, whole);
    let factor = match settings.model {
        Model::General => GENERAL_FACTOR,
        Model::ValidRegion => VALID_REGION_FACTOR,
    };
    let limits = [typical / RANGE_BELOW, typical * RANGE_ABOVE];
    Ladder::new(FIRST_SHARE * typical, factor, limits)
}

/// About the largest mu at which the forcing does not yet overrun the diffusion.
fn typical_mu(settings: &Mbo, problem: &Problem, whole: &Pyramid) -> f64 {
    // The forcing is proportional to mu times the weights.
    let mean_weight = problem.mean_weight();
    match (settings.model, settings.start) {
        (Model::ValidRegion, _) => VALID_REGION_MU / mean_weight,
        (Model::General, Start::Paper) => GENERAL_MU / mean_weight,
        (Model::General, Start::Smooth) => {
            let start = whole.start.mapv(|value| value > 0.5);
            let RegionTotals { inside, outside } = whole.coarsest.binned.region_totals(&start);
            let contrast = (inside.rate() - outside.rate()).abs();
            let timestep = whole.scales.timestep_after(whole.coarsest.coarsenings);
            // An empty or full start has a contrast of NaN, which `min` passes over.
            (GENERAL_MU / mean_weight).min(LARGEST_DRIFT / (timestep * contrast))
        }
    }
}

struct Fold<'a> {
    pyramid: Pyramid<'a>,
    /// That of the latest estimate's region, in sides of the problem's cells.
    perimeter: f64,
}

impl<'a> Fold<'a> {
    fn new(settings: &'a Mbo, problem: &Problem, training: &Points, whole: Scales) -> Self {
        let scales = whole.for_fold(settings, problem, training);
        // The counts are scaled up to the whole sample, so that mu means the same on a fold.
        let mut binned = problem.bin(training);
        binned.counts *= problem.points().total_weight() / training.total_weight();
        let mut pyramid = Pyramid::new(settings, scales, binned, problem.location_count());
        pyramid.drop_levels_above(FOLD_CELLS);
        Self {
            pyramid,
            perimeter: 0.0,
        }
    }

    /// The two-level estimate on the problem's own grid. It also records the perimeter.
    fn estimate(&mut self, problem: &Problem, mu: f64, max_iterations: usize) -> Array2<f64> {
        let region = self.pyramid.segment(mu, max_iterations).region;
        let finest = self.pyramid.finest();
        self.perimeter = (border_sides(&region) << finest.coarsenings) as f64;
        let prior_count = FOLD_PRIOR_EVENTS * problem.mean_weight();
        let rate = finest.binned.piecewise_rate(&region, 2, prior_count);
        upsample(&rate, problem.grid().shape(), finest.coarsenings)
    }
}

/// The number of sides that a cell of the region shares with a cell outside it.
fn border_sides(region: &Array2<bool>) -> usize {
    let mut sides = 0;
    for axis in [Axis(0), Axis(1)] {
        for line in region.lanes(axis) {
            let neighbours = line.iter().zip(line.iter().skip(1));
            sides += neighbours.filter(|(cell, next)| cell != next).count();
        }
    }
    sides
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Window};

    /// A point in each cell of a block of 80 x 40 cells, in a corner of a grid of 128 x 128.
    fn block() -> Problem {
        let extent = Extent::new(0.0, 0.0, 128.0, 128.0).unwrap();
        let grid = Grid::new(extent, 128, 128).unwrap();
        let cells = ndarray::indices((40, 80)).into_iter();
        let points = Points::new(cells.map(|cell| grid.centre(cell)).collect()).unwrap();
        Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
    }

    #[test]
    fn a_fold_that_skips_the_finest_grid_gives_its_perimeter_in_the_finest_cells() {
        let problem = block();
        let settings = Mbo {
            coarsenings: Some(1),
            timestep: Some(0.2),
            ..Mbo::default()
        };
        let scales = Scales::usual(&settings, &problem);
        let mut fold = Fold::new(&settings, &problem, problem.points(), scales);
        fold.estimate(&problem, 0.01, 5);
        assert_eq!(fold.pyramid.finest().coarsenings, 1);
        assert_eq!(fold.perimeter, 120.0);
    }

    #[test]
    fn a_fold_has_the_weight_of_the_whole_sample() {
        let problem = block();
        let settings = Mbo::default();
        let training = Points::gather(problem.points().iter().step_by(2));
        let scales = Scales::usual(&settings, &problem);
        let fold = Fold::new(&settings, &problem, &training, scales);
        assert_eq!(fold.pyramid.coarsest.binned.counts.sum(), 3200.0);
    }

    #[test]
    fn a_high_contrast_lowers_the_typical_mu() {
        let problem = block();
        let settings = Mbo::default();
        let scales = Scales::usual(&settings, &problem);
        let whole = Pyramid::new(&settings, scales, problem.bin(problem.points()), 3200);
        // The rates are about 1 and 0, and the timestep is 1.6.
        let typical = typical_mu(&settings, &problem, &whole);
        assert!((typical - 0.1 / 1.6).abs() < 0.003, "{typical}");
    }

    #[test]
    fn heavier_events_lower_the_typical_mu_in_proportion() {
        let light = block();
        let points = Points::gather(light.points().iter().map(|(point, _)| (point, 4.0)));
        let heavy = Problem::new(&points, light.window().clone(), Seed::new(0)).unwrap();
        let settings = Mbo {
            start: Start::Paper,
            ..Mbo::default()
        };
        let scales = Scales::usual(&settings, &heavy);
        let whole = Pyramid::new(&settings, scales, heavy.bin(&points), 3200);
        assert_eq!(typical_mu(&settings, &heavy, &whole), GENERAL_MU / 4.0);
    }
}
