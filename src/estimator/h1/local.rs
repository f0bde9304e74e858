//! The fit with alpha = 0, which plain and weighted H1 share. They differ only in their mesh.

use super::model::Model;
use super::selection::{beta_ladder, fit_fold, make_folds};
use super::solver::Solver;
use crate::error::Result;
use crate::estimator::{Choice, Fit, Problem};

/// Selects beta unless it is given, and fits with the local penalty alone.
pub(super) fn fit_local(
    problem: &Problem,
    model: &Model,
    beta: Option<f64>,
    solver: Solver,
) -> Result<Fit> {
    let beta = match beta {
        Some(beta) => Choice::fixed(beta),
        None => select_beta(problem, model)?,
    };
    let fit = solver.fit(problem, model.local_penalty(beta.value()))?;
    Ok(fit.with_choice(beta))
}

fn select_beta(problem: &Problem, model: &Model) -> Result<Choice> {
    let mut folds = make_folds(problem, model)?;
    folds.search("beta", beta_ladder(problem, model), |beta| {
        fit_fold(model.local_penalty(beta))
    })
}
