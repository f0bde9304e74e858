//! The cross-validation that the H1 methods share, and the values of beta that it tries.

use ndarray::Array2;

use super::model::Model;
use crate::error::Result;
use crate::estimator::{CrossValidation, Problem, Selection};
use crate::numeric::Stop;
use crate::numeric::quadratic::{InteriorPoint, Penalty, WorkspacePool};
use crate::numeric::search::Ladder;

/// Each fold costs a solve for every candidate, so there are few.
const FOLDS: usize = 5;
/// The share of the uniform density that is mixed in before scoring. Optima have cells of density
/// 0, which a larger share would forgive.
const UNIFORM_SHARE: f64 = 0.001;
/// Folds only rank the candidates, which they do as well at this gap.
const FOLD_STOP: Stop = Stop {
    tolerance: 2e-3,
    max_iterations: 40,
};

// The square root of b, which is beta in the solvers' units, is the reach of the smoothing in
// cells. These four constants are in terms of b.

/// The search starts at this times N / sqrt(n), so that more events start with less smoothing.
const FIRST_WEIGHT: f64 = 0.03;
/// Each step shortens the reach by about 40%.
const WEIGHT_FACTOR: f64 = 0.35;
/// The reach is then a small part of a cell, so the estimate is the histogram.
const LEAST_WEIGHT: f64 = 1e-3;
/// Times the square of the grid's longer side. The reach is then ten grids, so the map is flat.
const MOST_WEIGHT_PER_SQUARED_SIDE: f64 = 100.0;

/// Each fold keeps its solver, so that a candidate starts from the last one's solution.
pub(super) type Folds<'a> = CrossValidation<'a, InteriorPoint>;

pub(super) fn default_selection() -> Selection {
    Selection::default()
        .with_folds(FOLDS)
        .with_eps(UNIFORM_SHARE)
}

pub(super) fn make_folds<'a>(problem: &'a Problem, model: &Model) -> Result<Folds<'a>> {
    let workspaces = WorkspacePool::default();
    problem.cross_validation(|points| {
        let counts = problem.window().counts(points);
        Ok(InteriorPoint::new(&model.mesh, &counts).sharing(&workspaces))
    })
}

/// The function that fits one fold with this penalty.
pub(super) fn fit_fold(
    penalty: Penalty<'_>,
) -> impl Fn(&mut InteriorPoint) -> Result<Array2<f64>> + Sync {
    move |solver| Ok(solver.solve(penalty, FOLD_STOP).values)
}

pub(super) fn beta_ladder(problem: &Problem, model: &Model) -> Ladder {
    let cells = problem.window().cells() as f64;
    let locations = problem.location_count() as f64;
    let side = problem.grid().rows().max(problem.grid().cols()) as f64;
    let first = FIRST_WEIGHT * cells * libm::pow(locations, -0.5);
    let limits = [LEAST_WEIGHT, MOST_WEIGHT_PER_SQUARED_SIDE * side * side];
    Ladder::new(
        first * model.weight_unit,
        WEIGHT_FACTOR,
        limits.map(|weight| weight * model.weight_unit),
    )
}
