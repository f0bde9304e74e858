//! Likelihood penalised by total variation (TV). This file holds what its variants share.

mod model;
mod modified;
mod plain;
mod sharp;

pub(super) use modified::ModifiedTv;
pub(super) use plain::Tv;
pub(super) use sharp::SharpTv;

use crate::error::{Result, require_within};
use crate::estimator::{CrossValidation, Problem};
use crate::numeric::tv::{Goal, StoppingRule, USUAL_ERROR};
use crate::space::Points;

/// A solve usually takes hundreds of iterations, and thousands with very few points to a cell.
pub(super) const USUAL_MAX_ITERATIONS: usize = 20_000;
/// Folds only rank the candidates, which they do as well at this many times the error or the gap.
const FOLD_LOOSENING: f64 = 10.0;
/// Folds are scored until they hold out this many times the square root of the number of locations.
/// The losses of neighbouring candidates differ by about n^(-1/2), and m held-out locations measure
/// that to about n^(-1/4) m^(-1/2). So this keeps the precision that all folds have at n = 128^2.
const HELD_OUT_FACTOR: f64 = 128.0;

pub(super) fn validate_tolerance(tolerance: Option<f64>) -> Result<()> {
    tolerance.map_or(Ok(()), |gap| require_within("tolerance", gap, 0.0..=1.0))
}

fn validate_stop(tolerance: Option<f64>, max_iterations: usize) -> Result<()> {
    validate_tolerance(tolerance)?;
    require_within("max_iterations", max_iterations, 1..=1_000_000_000)
}

/// The rule that the settings `tolerance` and `max_iterations` stand for.
pub(super) fn stopping_rule(tolerance: Option<f64>, max_iterations: usize) -> StoppingRule {
    let goal = match tolerance {
        None => Goal::Error(USUAL_ERROR),
        // No gap of 0 can be proved, so the iterations are better spent on the error.
        Some(0.0) => Goal::Error(0.0),
        Some(gap) => Goal::Gap(gap),
    };
    StoppingRule {
        goal,
        max_iterations,
    }
}

/// The looser stopping rule for the folds of a fit that stops at `stop`.
fn stop_on_folds(stop: StoppingRule) -> StoppingRule {
    StoppingRule {
        goal: stop.goal.loosened(FOLD_LOOSENING),
        ..stop
    }
}

/// The folds to score, each with the state that `prepare` makes of its training points. A fit that
/// must prove its gap takes no short cut, and scores them all.
fn folds_to_score<S: Send>(
    problem: &Problem,
    goal: Goal,
    prepare: impl Fn(&Points) -> Result<S> + Sync,
) -> Result<CrossValidation<'_, S>> {
    let enough_held_out = match goal {
        Goal::Gap(_) => None,
        Goal::Error(_) => {
            let locations = problem.location_count() as f64;
            Some((HELD_OUT_FACTOR * locations.sqrt()) as usize)
        }
    };
    problem.cross_validation_until(enough_held_out, prepare)
}
