//! The fit with alpha = 0, which plain and weighted H1 share. They differ only in their mesh.

use std::sync::Arc;

use super::model::Model;
use super::selection::{beta_ladder, fit_fold};
use super::solver::Solver;
use crate::error::Result;
use crate::estimator::{Choice, Fit, Problem};
use crate::numeric::quadratic::{InteriorPoint, WorkspacePool};
use crate::numeric::search::Ladder;
use crate::space::Points;

/// Makes the model for one set of points, so that a fold's owes nothing to the points that it holds
/// out.
type ModelFor<'a> = &'a (dyn Fn(&Points) -> Result<Arc<Model>> + Sync);

struct Fold {
    model: Arc<Model>,
    solver: InteriorPoint,
}

/// Selects beta unless it is given, and fits with the local penalty alone.
pub(super) fn fit_local(
    problem: &Problem,
    model_for: ModelFor,
    beta: Option<f64>,
    solver: Solver,
) -> Result<Fit> {
    let model = model_for(problem.points())?;
    let beta = match beta {
        Some(beta) => Choice::fixed(beta),
        None => select_beta(problem, model_for, beta_ladder(problem, &model))?,
    };
    let fit = solver.fit(problem, model.local_penalty(beta.value()))?;
    Ok(fit.with_choice(beta))
}

fn select_beta(problem: &Problem, model_for: ModelFor, ladder: Ladder) -> Result<Choice> {
    let workspaces = WorkspacePool::default();
    let mut folds = problem.cross_validation(|points| {
        let model = model_for(points)?;
        let counts = problem.window().counts(points);
        let solver = InteriorPoint::new(&model.mesh, &counts).sharing(&workspaces);
        Ok(Fold { model, solver })
    })?;
    folds.search("beta", ladder, |beta| {
        move |fold: &mut Fold| fit_fold(fold.model.local_penalty(beta))(&mut fold.solver)
    })
}
