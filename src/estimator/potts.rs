//! A density with a few constant levels, by graph cuts. With two levels, each cut minimises exactly
//! the kind of energy that `mbo` descends.

use std::ops::Add;

use ndarray::{Array2, Zip};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::memory::coarse_arrays;
use super::regions::above_best_threshold;
use super::{
    ArrayCounts, CONTOURS, Choice, CrossValidation, Fit, FitSize, Method, Problem, Selection,
};
use crate::error::{Result, require_within};
use crate::numeric::binned::{BinnedCounts, coarsenings_needed, upsample};
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::potts::{Labelling, PottsModel, k_means_labels};
use crate::numeric::search::Ladder;
use crate::space::{Points, Region};

/// The grid is coarsened until it has this many locations per cell. On emptier cells, a cut picks
/// out just the occupied ones.
const LOCATIONS_PER_CELL: f64 = 0.05;
/// Cuts are slow on a window of more cells than this, so it is coarsened further, to the next
/// constant. Cells emptier than that add little detail.
const LARGE_WINDOW_CELLS: usize = 40_000;
const LOCATIONS_PER_CELL_IF_LARGE: f64 = 0.2;
/// The cuts see counts blurred with a variance of this over the locations per cell, since fuller
/// cells need less blur. More would hide single events better, but round off corners.
const BLUR_VARIANCE_FACTOR: f64 = 0.13;
/// The most blur, in cells. It is enough at `LOCATIONS_PER_CELL`.
const LARGEST_BLUR: f64 = 1.0;
/// The blur that rounds off the staircase of coarse cells, in their sides. More would also remove
/// features that are one coarse cell wide.
const STAIRCASE_BLUR: f64 = 0.6;

/// Cross-validation chose a gamma of about 0.7 on the shapes of Kostić and Bertozzi (2013), so the
/// search starts near there.
const FIRST_GAMMA: f64 = 0.8;
const GAMMA_FACTOR: f64 = 1.5;
/// From borders that are all but free to borders that hardly any data can pay for.
const GAMMA_LIMITS: [f64; 2] = [0.02, 1000.0];
/// The number of levels while gamma is selected. Spare levels merge away at a good gamma.
const LEVELS_WHILE_SELECTING: usize = 5;
const FEWEST_LEVELS: f64 = 2.0;
/// The most levels that selection tries. Each costs one more cut in every round.
const MOST_LEVELS: f64 = 8.0;
/// Up to `MOST_LEVELS`, this factor rounds to a step of one level.
const LEVELS_FACTOR: f64 = 1.2;
/// The nats per held-out event that one more level must gain, so that noise does not add levels.
const LEVEL_COST: f64 = 0.002;
/// Folds only rank the candidates, which the first rounds of cuts decide.
const FOLD_ROUNDS: usize = 2;
/// A fold adds half an event to each level, so that none predicts a density of 0.
const FOLD_PRIOR_COUNT: f64 = 0.5;

/// A density with a few constant levels and short borders, by graph cuts.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Potts {
    /// The number of levels, K. Selected if left out, from 2 to 8.
    levels: Option<usize>,
    /// The cost of a border, in nats per side of a coarsened cell. Selected if left out.
    gamma: Option<f64>,
    /// How often the grid is halved before the cuts. If left out, it is halved until there are 0.05
    /// events per cell, or 0.2 on a large grid.
    coarsenings: Option<usize>,
    /// The rounds of cuts after which it gives up.
    max_iterations: usize,
}

impl Default for Potts {
    fn default() -> Self {
        Self {
            levels: None,
            gamma: None,
            coarsenings: None,
            max_iterations: 30,
        }
    }
}

/// The settings that can be selected.
struct Choices {
    levels: Choice,
    gamma: Choice,
}

impl Method for Potts {
    const NAME: &'static str = "potts";

    fn default_selection() -> Option<Selection> {
        Some(Selection::default().with_folds(5))
    }

    fn validate(&self) -> Result<()> {
        if let Some(levels) = self.levels {
            require_within("levels", levels, 2..=64)?;
        }
        if let Some(gamma) = self.gamma {
            require_within("gamma", gamma, 0.0..=1e12)?;
        }
        if let Some(coarsenings) = self.coarsenings {
            require_within("coarsenings", coarsenings, 0..=14)?;
        }
        require_within("max_iterations", self.max_iterations, 1..=10_000)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.levels.is_none() || self.gamma.is_none());
        let locations_per_cell = size.points as f64 / size.window_cells as f64;
        let coarsenings = self.coarsenings.unwrap_or_else(|| {
            coarsenings_for(
                locations_per_cell,
                size.window_cells,
                (size.rows, size.cols),
            )
        });
        size.bytes_with(ArrayCounts {
            shared: 7,
            per_fold: coarse_arrays(5, coarsenings),
            per_thread: 2 + coarse_arrays(14, coarsenings),
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let coarsenings = self
            .coarsenings
            .unwrap_or_else(|| default_coarsenings(problem));
        let choices = self.select(problem, coarsenings)?;
        let levels = choices.levels.value() as usize;
        let coarse = CoarseCounts::new(problem, problem.points(), coarsenings);
        let labelling = coarse.label(levels, choices.gamma.value(), self.max_iterations);

        let binned = problem.bin(problem.points());
        let labels = refine(&labelling.labels, levels, &binned.area, coarsenings);
        let rate = binned.piecewise_rate(&labels, levels, 0.0);
        let found_rates = ascending_rates(&binned, &labels, levels);
        let mut fit = Fit::from_cells(problem, &rate, &above_best_threshold(&rate, &binned))?
            .with_regions(CONTOURS, contours(problem, &rate, &found_rates))
            .with_choice(choices.levels)
            .with_choice(choices.gamma)
            .warning_of_oblong_cells(problem)
            .with_convergence(labelling.is_settled)
            .with_diagnostic("levels_found", found_rates.len());
        if self.coarsenings.is_none() {
            fit = fit.with_setting("coarsenings", coarsenings);
        }
        Ok(fit)
    }
}

impl Potts {
    /// Selects gamma first, since it matters little to that whether there are levels to spare.
    fn select(&self, problem: &Problem, coarsenings: usize) -> Result<Choices> {
        if let (Some(levels), Some(gamma)) = (self.levels, self.gamma) {
            return Ok(Choices {
                levels: Choice::fixed(levels as f64),
                gamma: Choice::fixed(gamma),
            });
        }
        let mut folds = problem
            .cross_validation(|points| Ok(CoarseCounts::new(problem, points, coarsenings)))?;
        let gamma = match self.gamma {
            Some(gamma) => Choice::fixed(gamma),
            None => {
                let levels = self.levels.unwrap_or(LEVELS_WHILE_SELECTING);
                select_gamma(problem, &mut folds, levels)?
            }
        };
        let levels = match self.levels {
            Some(levels) => Choice::fixed(levels as f64),
            None => select_levels(problem, &mut folds, gamma.value())?,
        };
        Ok(Choices { levels, gamma })
    }
}

fn select_gamma(
    problem: &Problem,
    folds: &mut CrossValidation<CoarseCounts>,
    levels: usize,
) -> Result<Choice> {
    let ladder = Ladder::new(FIRST_GAMMA, GAMMA_FACTOR, GAMMA_LIMITS);
    folds.search_by("gamma", ladder, |folds, gamma| {
        folds.loss(|fold| Ok(fold.quick_estimate(problem, levels, gamma)))
    })
}

fn select_levels(
    problem: &Problem,
    folds: &mut CrossValidation<CoarseCounts>,
    gamma: f64,
) -> Result<Choice> {
    let limits = [FEWEST_LEVELS, MOST_LEVELS];
    let ladder = Ladder::new(FEWEST_LEVELS, LEVELS_FACTOR, limits).in_steps_of(1.0);
    let choice = folds.search_by("levels", ladder, |folds, levels| {
        let loss = folds.loss(|fold| Ok(fold.quick_estimate(problem, levels as usize, gamma)))?;
        Ok(loss + LEVEL_COST * levels)
    })?;
    Ok(choice.into_count())
}

fn default_coarsenings(problem: &Problem) -> usize {
    let cells = problem.window().cells();
    let locations_per_cell = problem.location_count() as f64 / cells as f64;
    coarsenings_for(locations_per_cell, cells, problem.grid().shape())
}

fn coarsenings_for(locations_per_cell: f64, window_cells: usize, shape: (usize, usize)) -> usize {
    let wanted = if window_cells > LARGE_WINDOW_CELLS {
        LOCATIONS_PER_CELL_IF_LARGE
    } else {
        LOCATIONS_PER_CELL
    };
    coarsenings_needed(locations_per_cell, wanted, shape)
}

/// One set of points on the coarse grid where the cuts are made.
struct CoarseCounts {
    raw: BinnedCounts,
    /// Blurred a little, for the cuts.
    smooth: BinnedCounts,
    /// Blurred much more, for the first labels.
    pilot_rate: Array2<f64>,
    coarsenings: usize,
}

impl CoarseCounts {
    fn new(problem: &Problem, points: &Points, coarsenings: usize) -> Self {
        // The counts are scaled to sum to the number of locations in the whole sample, so that
        // gamma means the same on every fold and for any unit of weight.
        let locations = problem.location_count() as f64;
        let mut raw = problem.bin(points);
        raw.counts *= locations / points.total_weight();
        for _ in 0..coarsenings {
            raw = raw.coarser(f64::add);
        }
        let variance = BLUR_VARIANCE_FACTOR * raw.area.sum() / locations;
        Self {
            smooth: raw.blurred(variance.sqrt().min(LARGEST_BLUR)),
            pilot_rate: raw.smooth_rate(locations),
            raw,
            coarsenings,
        }
    }

    fn label(&self, levels: usize, gamma: f64, max_rounds: usize) -> Labelling {
        let model = PottsModel {
            raw: &self.raw,
            smooth: &self.smooth,
            gamma,
            classes: levels,
        };
        let start = k_means_labels(&self.pilot_rate, &self.raw.area, levels);
        model.minimise(start, max_rounds)
    }

    /// A fold's estimate on the problem's own grid, from few rounds and with no refinement.
    fn quick_estimate(&self, problem: &Problem, levels: usize, gamma: f64) -> Array2<f64> {
        let labels = self.label(levels, gamma, FOLD_ROUNDS).labels;
        let rate = self.raw.piecewise_rate(&labels, levels, FOLD_PRIOR_COUNT);
        upsample(&rate, problem.grid().shape(), self.coarsenings)
    }
}

/// Brings coarse labels to the grid of `area`. Each cell takes the label that is commonest near it
/// in the window, which rounds off the staircase of the coarse cells.
fn refine(
    labels: &Array2<u8>,
    levels: usize,
    area: &Array2<f64>,
    coarsenings: usize,
) -> Array2<u8> {
    let shape = area.dim();
    let blocky = upsample(labels, shape, coarsenings);
    if coarsenings == 0 {
        return blocky;
    }
    let coarse_side = f64::from(1 << coarsenings);
    let blur = Blur::reflected(Kernel::Gaussian(STAIRCASE_BLUR * coarse_side), shape);
    let mut refined = Array2::zeros(shape);
    let mut largest_shares = Array2::<f64>::zeros(shape);
    for class in 0..levels as u8 {
        let indicator = blocky.mapv(|label| f64::from(label == class)) * area;
        Zip::from(&mut refined)
            .and(&mut largest_shares)
            .and(&blur.apply(&indicator))
            .for_each(|label, largest_share, &share| {
                if share > *largest_share {
                    *largest_share = share;
                    *label = class;
                }
            });
    }
    refined
}

/// The rates of the levels that have cells in the window.
fn ascending_rates(binned: &BinnedCounts, labels: &Array2<u8>, levels: usize) -> Vec<f64> {
    let mut rates: Vec<f64> = binned
        .class_totals(labels, levels)
        .iter()
        .filter(|total| total.has_area())
        .map(|total| total.rate())
        .collect();
    rates.sort_unstable_by(f64::total_cmp);
    rates
}

/// The region above each level but the highest.
fn contours(problem: &Problem, rate: &Array2<f64>, ascending_rates: &[f64]) -> Vec<Region> {
    let mut regions = Vec::new();
    for &level in &ascending_rates[..ascending_rates.len() - 1] {
        let cells = rate.mapv(|rate| rate > level) & problem.window().mask();
        regions.push(Region::from_cells(problem.grid(), &cells));
    }
    regions
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Window};

    /// A point in every `spacing`-th row and column of a square grid.
    fn lattice(side: usize, spacing: usize) -> Problem {
        let grid = Grid::new(Extent::new(0.0, 0.0, 1.0, 1.0).unwrap(), side, side).unwrap();
        let locations = ndarray::indices((side / spacing, side / spacing))
            .into_iter()
            .map(|(row, col)| grid.centre((row * spacing, col * spacing)));
        let points = Points::new(locations.collect()).unwrap();
        Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
    }

    #[test]
    fn refining_rounds_a_staircase_off_towards_its_diagonal() {
        let coarse = Array2::from_shape_fn((8, 8), |(row, col)| u8::from(col > row));
        let refined = refine(&coarse, 2, &Array2::ones((32, 32)), 2);
        // The middle of the staircase is the line col = row + 2, and its steps reach 3 cells away.
        for row in 8..24 {
            assert_eq!([refined[(row, row + 1)], refined[(row, row + 3)]], [0, 1]);
        }
    }

    #[test]
    fn a_large_window_is_coarsened_to_fuller_cells() {
        assert_eq!(default_coarsenings(&lattice(200, 4)), 0);
        assert_eq!(default_coarsenings(&lattice(204, 4)), 1);
    }

    #[test]
    fn the_cuts_see_sparse_counts_blurred_by_one_cell() {
        let problem = lattice(32, 8);
        let smooth = CoarseCounts::new(&problem, problem.points(), 0).smooth;
        // That blur leaves about 1 / (2 pi) of an event in its own cell.
        assert!((smooth.counts[(16, 16)] - 0.16).abs() < 0.02);
    }

    #[test]
    fn a_fold_predicts_some_events_even_where_it_saw_none() {
        let problem = lattice(32, 1);
        let west = problem.points().iter().filter(|([x, _], _)| *x < 0.5);
        let fold = CoarseCounts::new(&problem, &Points::gather(west), 0);
        let estimate = fold.quick_estimate(&problem, 2, 0.1);
        assert!((1e-4..0.1).contains(&estimate[(16, 31)]));
    }

    #[test]
    fn a_fold_has_one_unit_of_weight_for_each_location_of_the_whole_sample() {
        let problem = lattice(32, 4);
        let heavy = problem
            .points()
            .iter()
            .take(8)
            .map(|(point, _)| (point, 100.0));
        let fold = CoarseCounts::new(&problem, &Points::gather(heavy), 1);
        assert!((fold.raw.counts.sum() - 64.0).abs() < 1e-9);
    }

    #[test]
    fn a_level_with_no_cells_is_not_counted() {
        let binned = BinnedCounts {
            counts: array![[5.0, 1.0]],
            area: Array2::ones((1, 2)),
        };
        assert_eq!(ascending_rates(&binned, &array![[0, 2]], 3), [1.0, 5.0]);
    }
}
