//! Total variation on blurred counts, with a penalty that is lowered on edges. `numeric::sharpen`
//! has the steps. This file selects the bandwidth, and then the penalty.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{USUAL_MAX_ITERATIONS, folds_to_score, stop_on_folds, stopping_rule, validate_stop};
use crate::error::{Result, require_positive, require_within};
use crate::estimator::{
    ArrayCounts, Choice, Criterion, CrossValidation, Fit, FitSize, Method, Problem, Selection,
};
use crate::numeric::capped::CappedCounts;
use crate::numeric::search::Ladder;
use crate::numeric::sharpen::{self, Sharpener};
use crate::numeric::tv::StoppingRule;
use crate::space::{Density, Points};

/// The most iterations of a solve on a fold. More change the map too little to change the choice.
const FOLD_ITERATIONS: usize = 150;

// The searches are tuned. Finer steps and wider limits would cost more fits.

/// The ratio of one bandwidth to the next. The search starts one step above the usual bandwidth.
const BANDWIDTH_RATIO: f64 = 1.4;
/// How many times narrower than usual the bandwidth may be, for points in tight clusters.
const MOST_NARROWING: f64 = 30.0;
/// How many times wider than usual it may be, for a smooth density.
const MOST_WIDENING: f64 = 10.0;
/// The ratio of one penalty to the next.
const PENALTY_RATIO: f64 = 1.6;
/// With a penalty this many times lighter than suits the bandwidth, little but the blur is left.
const MOST_LIGHTENING: f64 = 10.0;
/// With one this many times heavier, the map is flat between its edges.
const MOST_STRENGTHENING: f64 = 4.0;

/// The share of the uniform density that is mixed in on the folds. The criterion adds least squares
/// to the likelihood, so this lies between the floors that suit the two scores, 0.1 and 0.001.
const FOLD_FLOOR: f64 = 0.01;

/// The folds, each with its counts.
type Folds<'a> = CrossValidation<'a, CappedCounts>;

/// Total variation without spikes or shrunken jumps.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SharpTv {
    /// The standard deviation of the first blur, in the grid's units. The method's other lengths are
    /// multiples of it. Selected if left out.
    bandwidth: Option<f64>,
    /// The weight of total variation away from edges, in units of the mean spacing of the points.
    /// Selected if left out.
    penalty: Option<f64>,
    /// How many times the edges are found and the map is fitted again.
    rounds: usize,
    /// A duality gap to prove, in nats per event. If left out, a solve stops when the map is within
    /// about 0.1% of the mean density. With 0 it runs all of `max_iterations`.
    tolerance: Option<f64>,
    /// The iterations after which a solve gives up, and is reported as not converged.
    max_iterations: usize,
}

impl Default for SharpTv {
    fn default() -> Self {
        Self {
            bandwidth: None,
            penalty: None,
            rounds: Self::USUAL_ROUNDS,
            tolerance: None,
            max_iterations: USUAL_MAX_ITERATIONS,
        }
    }
}

/// The two settings to fit with.
struct Choices {
    bandwidth: Choice,
    penalty: Choice,
    /// This is 0 if both were given.
    folds_scored: usize,
}

impl SharpTv {
    /// The second round finds the edges on a map that is already sharp. Each costs one more solve.
    pub const USUAL_ROUNDS: usize = 2;
    /// The penalty that suits the usual bandwidth, as tuned on random scenes.
    pub const USUAL_PENALTY: f64 = 1.8;

    /// The counts of all the points, with the heavy locations marked.
    pub fn counts(problem: &Problem) -> CappedCounts {
        CappedCounts::new(problem.counts(), problem.merged_points(), problem.window())
    }

    /// The same for the training points of a fold.
    pub fn training_counts(problem: &Problem, training: &Points) -> CappedCounts {
        // Beside a validation set they are all the points, whose copies have not been merged.
        if problem.validation().is_some() {
            return Self::counts(problem);
        }
        let window = problem.window();
        CappedCounts::new(window.counts(training), training, window)
    }

    fn stop(&self) -> StoppingRule {
        stopping_rule(self.tolerance, self.max_iterations)
    }

    /// Searches each setting in turn, and only once. The penalty follows the bandwidth during the
    /// first search, so the second only has to adjust it.
    fn select(&self, problem: &Problem) -> Result<Choices> {
        // With nothing to select, there need not be enough points for folds.
        if let (Some(bandwidth), Some(penalty)) = (self.bandwidth, self.penalty) {
            return Ok(Choices {
                bandwidth: Choice::fixed(bandwidth),
                penalty: Choice::fixed(penalty),
                folds_scored: 0,
            });
        }
        let count = |points: &Points| Ok(Self::training_counts(problem, points));
        let mut folds = folds_to_score(problem, self.stop().goal, count)?;
        let bandwidth = match self.bandwidth {
            Some(bandwidth) => Choice::fixed(bandwidth),
            None => self.select_bandwidth(problem, &mut folds)?,
        };
        let penalty = match self.penalty {
            Some(penalty) => Choice::fixed(penalty),
            None => self.select_penalty(problem, &mut folds, bandwidth.value())?,
        };
        Ok(Choices {
            bandwidth,
            penalty,
            folds_scored: folds.states().count(),
        })
    }

    fn select_bandwidth(&self, problem: &Problem, folds: &mut Folds) -> Result<Choice> {
        let usual = usual_bandwidth(problem);
        let limits = [usual / MOST_NARROWING, MOST_WIDENING * usual];
        let ladder = Ladder::new(BANDWIDTH_RATIO * usual, 1.0 / BANDWIDTH_RATIO, limits);
        folds.search("bandwidth", ladder, |bandwidth| {
            let penalty = self.penalty.unwrap_or(suitable_penalty(problem, bandwidth));
            self.fold_fitter(problem, bandwidth, penalty)
        })
    }

    fn select_penalty(
        &self,
        problem: &Problem,
        folds: &mut Folds,
        bandwidth: f64,
    ) -> Result<Choice> {
        let start = suitable_penalty(problem, bandwidth);
        let limits = [start / MOST_LIGHTENING, start * MOST_STRENGTHENING];
        let ladder = Ladder::new(start, PENALTY_RATIO, limits).stopping_at_first_rise();
        let choice = folds.search("penalty", ladder, |penalty| {
            self.fold_fitter(problem, bandwidth, penalty)
        })?;
        // The maps at both limits are sound estimates, so ending on one deserves no warning.
        Ok(choice.accepting_limits())
    }

    /// Does the work that the folds share, and returns the function that fits a fold's counts.
    fn fold_fitter(
        &self,
        problem: &Problem,
        bandwidth: f64,
        penalty: f64,
    ) -> impl Fn(&mut CappedCounts) -> Result<Array2<f64>> + use<> {
        let sharpener = sharpener(problem, bandwidth);
        let stop = StoppingRule {
            max_iterations: self.max_iterations.min(FOLD_ITERATIONS),
            ..stop_on_folds(self.stop())
        };
        let settings = self.settings(problem, penalty, stop);
        move |counts| Ok(sharpener.estimate(counts, settings).map)
    }

    fn settings(&self, problem: &Problem, penalty: f64, stop: StoppingRule) -> sharpen::Settings {
        sharpen::Settings {
            penalty: penalty * problem.mean_spacing(),
            rounds: self.rounds,
            stop,
        }
    }
}

/// The bandwidth that suits most densities, in the grid's units.
fn usual_bandwidth(problem: &Problem) -> f64 {
    let locations = problem.location_count() as f64;
    cell_side(problem) * sharpen::usual_bandwidth(problem.window().cells(), locations)
}

/// The penalty that suits a bandwidth, which grows in proportion to it.
fn suitable_penalty(problem: &Problem, bandwidth: f64) -> f64 {
    SharpTv::USUAL_PENALTY * bandwidth / usual_bandwidth(problem)
}

/// `bandwidth` is in the grid's units.
fn sharpener(problem: &Problem, bandwidth: f64) -> Sharpener {
    let bandwidth_in_cells = bandwidth / cell_side(problem);
    let window = problem.window().indicator();
    Sharpener::with_aspect(window, bandwidth_in_cells, problem.cell_aspect())
}

/// The side of a square of a cell's area, in the grid's units.
fn cell_side(problem: &Problem) -> f64 {
    problem.grid().cell_width() * problem.cell_aspect().sqrt()
}

impl Method for SharpTv {
    const NAME: &'static str = "sharp_tv";

    fn default_selection() -> Option<Selection> {
        // Each fit is several solves, so there are half as many folds as usual.
        let selection = Selection::default()
            .with_folds(5)
            .with_criterion(Criterion::Both)
            .with_eps(FOLD_FLOOR);
        Some(selection)
    }

    fn validate(&self) -> Result<()> {
        require_positive("bandwidth", self.bandwidth)?;
        require_positive("penalty", self.penalty)?;
        require_within("rounds", self.rounds, 0..=100)?;
        validate_stop(self.tolerance, self.max_iterations)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.bandwidth.is_none() || self.penalty.is_none());
        size.bytes_with(ArrayCounts {
            shared: 13,
            per_fold: 2,
            per_thread: 21,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let Choices {
            bandwidth,
            penalty,
            folds_scored,
        } = self.select(problem)?;
        let settings = self.settings(problem, penalty.value(), self.stop());
        let counts = Self::counts(problem);
        let estimate = sharpener(problem, bandwidth.value()).estimate(&counts, settings);
        let density = Density::new(problem.window(), estimate.map)?;
        Ok(Fit::new(density)
            .with_choice(bandwidth)
            .with_choice(penalty)
            .warning_of_uneven_length(problem, "bandwidth")
            .warning_of_oblong_cells(problem)
            .with_progress(estimate.progress)
            .with_diagnostic("folds_scored", folds_scored)
            .with_convergence(estimate.converged))
    }
}
