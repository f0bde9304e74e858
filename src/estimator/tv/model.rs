//! Selects the weight of the penalty and solves, for both `tv` and `modified_tv`.

use std::sync::Arc;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{folds_to_score, stop_on_folds};
use crate::error::Result;
use crate::estimator::{Choice, Fit, Problem};
use crate::numeric::search::Ladder;
use crate::numeric::tv::{
    Layout, LocalPenalty, Outcome, PrimalDual, Solver, SplitBregman, StoppingRule, clamp_weight,
};
use crate::space::{Density, Points, Window};

/// The best weight per event grows with the number of cells per location. The search starts at
/// `START_FACTOR` times that number to the power `START_EXPONENT`. Both are tuned, and a poor start
/// only costs more solves.
const START_FACTOR: f64 = 2.0;
const START_EXPONENT: f64 = 0.65;
/// The ratio of one weight to the next. A small one keeps each solve near its warm start, but needs
/// more of them.
const SEARCH_RATIO: f64 = 1.4;
/// With this weight per event, the estimate is all but the histogram.
const LEAST_WEIGHT_PER_EVENT: f64 = 1e-3;

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Algorithm {
    /// Over-relaxed primal-dual passes in SIMD.
    PrimalDual,
    /// The paper's Gauss-Seidel sweeps.
    SplitBregman,
}

impl Algorithm {
    /// The memory that a solver keeps between solves, in arrays of `f64` on the grid.
    pub fn arrays_kept(self) -> usize {
        match self {
            Self::PrimalDual => 2,
            Self::SplitBregman => 7,
        }
    }
}

/// The setting that weighs the penalty against the likelihood. The papers differ in which of the two
/// it multiplies.
#[derive(Clone, Copy)]
pub(super) enum Parameter {
    /// The weight of the likelihood.
    Mu,
    /// The weight of the penalty.
    Alpha,
}

impl Parameter {
    fn key(self) -> &'static str {
        match self {
            Self::Mu => "mu",
            Self::Alpha => "alpha",
        }
    }

    /// The weight of the penalty, relative to the likelihood, at this value of the setting.
    fn penalty_weight(self, value: f64) -> f64 {
        match self {
            Self::Mu => value.recip(),
            Self::Alpha => value,
        }
    }

    /// The value of the setting that gives this weight to the penalty.
    fn value_for(self, penalty_weight: f64) -> f64 {
        // Both conversions are their own inverse.
        self.penalty_weight(penalty_weight)
    }
}

/// Makes the local penalty for one set of points, so that a fold's owes nothing to the points that
/// it holds out.
type PenaltyFor<'a> = &'a (dyn Fn(&Points) -> Result<Arc<LocalPenalty>> + Sync);

/// A total-variation problem, but for its points.
pub(super) struct Model<'a> {
    /// The cells that may hold mass.
    pub free: &'a Window,
    pub layout: Arc<Layout>,
    pub local_penalty: Option<PenaltyFor<'a>>,
    pub parameter: Parameter,
    pub algorithm: Algorithm,
    pub stop: StoppingRule,
}

/// A solver for one set of points. Each solve starts from the solution before.
struct SampleSolver {
    solver: Box<dyn Solver>,
    /// The weight of the points in cells that may hold mass.
    events: f64,
    /// Whether any solve so far has stopped short of its goal.
    fell_short: bool,
}

impl SampleSolver {
    fn solve(&mut self, penalty_weight: f64, stop: StoppingRule) -> Outcome {
        let weight_per_event = clamp_weight(penalty_weight / self.events);
        let outcome = self.solver.solve(weight_per_event, stop);
        self.fell_short |= !outcome.converged;
        outcome
    }
}

/// The value of the setting to fit with.
struct Tuning {
    choice: Choice,
    /// This is 0 for a value that was given.
    folds_scored: usize,
    /// Whether a solve on some fold stopped short of its goal.
    fell_short: bool,
}

impl Model<'_> {
    /// Fits at the `given` value of the setting, or else at the one that cross-validation selects.
    pub fn fit(&self, problem: &Problem, given: Option<f64>) -> Result<Fit> {
        // This solver takes no warm start from the folds, so that fixing the setting at the
        // selected value gives the very same map.
        let mut sample = self.solver_for(problem.points())?;
        let tuning = match given {
            Some(value) => Tuning {
                choice: Choice::fixed(value),
                folds_scored: 0,
                fell_short: false,
            },
            None => self.select(problem, sample.events)?,
        };
        let penalty_weight = self.parameter.penalty_weight(tuning.choice.value());
        let outcome = sample.solve(penalty_weight, self.stop);

        let density = Density::new(self.free, sample.solver.solution())?;
        let mut fit = Fit::new(density)
            .with_choice(tuning.choice)
            .warning_of_oblong_cells(problem)
            .with_progress(outcome.progress)
            .with_diagnostic("folds_scored", tuning.folds_scored)
            .with_convergence(outcome.converged);
        if tuning.fell_short {
            fit = fit
                .with_warning("some solves during selection stopped at `max_iterations`; raise it");
        }
        Ok(fit)
    }

    fn solver_for(&self, points: &Points) -> Result<SampleSolver> {
        let counts = self.free.counts(points);
        let layout = self.layout.clone();
        let penalty = self.local_penalty.map(|make| make(points)).transpose()?;
        let solver: Box<dyn Solver> = match self.algorithm {
            Algorithm::PrimalDual => Box::new(PrimalDual::new(layout, penalty, &counts)),
            Algorithm::SplitBregman => Box::new(SplitBregman::new(layout, penalty, &counts)),
        };
        Ok(SampleSolver {
            solver,
            events: counts.sum(),
            fell_short: false,
        })
    }

    fn select(&self, problem: &Problem, events: f64) -> Result<Tuning> {
        let ladder = self.ladder(problem, events);
        let mut folds = folds_to_score(problem, self.stop.goal, |points| self.solver_for(points))?;
        let choice = folds.search(self.parameter.key(), ladder, |value| {
            move |fold: &mut SampleSolver| Ok(self.fit_fold(fold, value))
        })?;
        let fell_short = folds.states().any(|fold| fold.fell_short);
        Ok(Tuning {
            choice,
            folds_scored: folds.states().count(),
            fell_short,
        })
    }

    /// The values of the setting to search, from heavy smoothing to light.
    fn ladder(&self, problem: &Problem, events: f64) -> Ladder {
        let cells_per_location = problem.window().cells() as f64 / problem.location_count() as f64;
        let longer_side = problem.grid().rows().max(problem.grid().cols()) as f64;
        let start_per_event = START_FACTOR * libm::pow(cells_per_location, START_EXPONENT);
        // Flattening a lone point takes a weight of the order of the first, and flattening a broad
        // region one of the order of the second.
        let most_per_event = cells_per_location.max(longer_side);

        let parameter = self.parameter;
        let start = parameter.value_for(start_per_event * events);
        let roughest = parameter.value_for(LEAST_WEIGHT_PER_EVENT * events);
        let smoothest = parameter.value_for(most_per_event * events);
        let limits = [roughest.min(smoothest), roughest.max(smoothest)];
        Ladder::new(start, parameter.value_for(1.0 / SEARCH_RATIO), limits)
    }

    fn fit_fold(&self, fold: &mut SampleSolver, value: f64) -> Array2<f64> {
        // All of a fold's points can lie on a Dirichlet boundary. Its estimate is then flat.
        if fold.events == 0.0 {
            return self.free.indicator();
        }
        fold.solve(
            self.parameter.penalty_weight(value),
            stop_on_folds(self.stop),
        );
        fold.solver.solution()
    }
}
