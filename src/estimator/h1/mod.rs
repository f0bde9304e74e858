//! Likelihood with quadratic penalties (Smith et al. 2010; Woodworth et al. 2014). For counts w, all minimise
//!
//! ```text
//! -sum w ln p + (beta / 2) sum z |grad p|^2 + (alpha / 2) p'Ap    over p >= 0 with sum p = 1,
//! ```
//!
//! where z weighs each difference, and A is a graph Laplacian from an image. This file holds what they share.

mod nonlocal;
mod plain;
mod weighted;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use nonlocal::NonlocalH1;
pub(super) use plain::H1;
pub(super) use weighted::WeightedH1;

use super::{Choice, CrossValidation, Fit, Problem};
use crate::error::{Result, require, require_within};
use crate::estimator::Selection;
use crate::numeric::Stop;
use crate::numeric::quadratic::{InteriorPoint, Mesh, Penalty, split};
use crate::numeric::search::Ladder;
use crate::space::Density;

/// Optima have cells of density 0, which a high floor would forgive.
fn selection() -> Selection {
    Selection::default().with_folds(5).with_eps(0.001)
}
const TOLERANCE: f64 = 1e-6;
/// Folds only rank the candidates, which they do as well at this gap.
const FOLD_STOP: Stop = Stop {
    tolerance: 2e-3,
    max_iterations: 40,
};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Algorithm {
    /// Newton steps that reach the optimum and prove it with a duality gap.
    InteriorPoint,
    /// The paper's spectral scheme, which rests near the optimum. It takes no window, and selection does not use it.
    Splitting,
}

/// How the last solve is done.
#[derive(Clone, Copy)]
struct Solving {
    algorithm: Algorithm,
    tolerance: f64,
    max_iterations: Option<usize>,
    timestep: f64,
}

impl Solving {
    fn validate(&self) -> Result<()> {
        require_within("tolerance", self.tolerance, 1e-12..=1.0)?;
        require_within(
            "max_iterations",
            self.max_iterations.unwrap_or(1),
            1..=1_000_000_000,
        )?;
        require_within("timestep", self.timestep, 1e-6..=1.0)
    }

    fn fit(&self, problem: &Problem, penalty: Penalty) -> Result<Fit> {
        let stop = |usual: usize| Stop {
            tolerance: self.tolerance,
            max_iterations: self.max_iterations.unwrap_or(usual),
        };
        let (solution, progress, converged) = match self.algorithm {
            Algorithm::InteriorPoint => {
                let mut solver = InteriorPoint::new(penalty.mesh, &problem.counts());
                let progress = solver.solve(penalty, stop(100));
                (solver.solution(), progress, progress.gap <= self.tolerance)
            }
            Algorithm::Splitting => {
                require!(
                    problem.window().is_full(),
                    "the splitting scheme cannot keep to a window; use solver = \"interior_point\""
                );
                let dt = self.timestep * problem.location_count() as f64
                    / problem.window().cells() as f64;
                split(penalty, &problem.counts(), dt, stop(50_000))
            }
        };
        Ok(Fit::new(Density::new(problem.window(), solution)?)
            .with_progress(progress)
            .with_convergence(converged))
    }
}

/// What the paper's alpha and beta are divided by to free them of the sample's size and the grid's.
fn unit(problem: &Problem) -> f64 {
    problem.merged_points().total_weight() * problem.window().cells() as f64
}

fn require_weight(key: &str, value: Option<f64>) -> Result<()> {
    require_within(key, value.unwrap_or(0.0), 0.0..=1e80)
}

type Folds<'a> = CrossValidation<'a, InteriorPoint>;

fn folds<'a>(problem: &'a Problem, mesh: &Mesh) -> Result<Folds<'a>> {
    problem
        .cross_validation(|points| Ok(InteriorPoint::new(mesh, &problem.window().counts(points))))
}

fn on_fold(penalty: Penalty<'_>) -> impl Fn(&mut InteriorPoint) -> Result<Array2<f64>> + Sync {
    move |solver| {
        solver.solve(penalty, FOLD_STOP);
        Ok(solver.solution())
    }
}

/// Values of beta. Its square root, in the solver's units, is the reach of the smoothing in cells.
fn beta_ladder(problem: &Problem) -> Ladder {
    let (unit, side) = (
        unit(problem),
        problem.grid().rows().max(problem.grid().cols()) as f64,
    );
    let start =
        0.03 * problem.window().cells() as f64 * libm::pow(problem.location_count() as f64, -0.5);
    Ladder::new(
        start * unit,
        0.35,
        [1e-3 * unit, 100.0 * side * side * unit],
    )
}

/// Fits with the local penalty alone.
fn fit_local(problem: &Problem, mesh: &Mesh, beta: Option<f64>, solving: Solving) -> Result<Fit> {
    let penalty = |beta: f64| Penalty {
        mesh,
        b: (beta / unit(problem)).min(1e12),
        graph: None,
    };
    let beta = match beta {
        Some(beta) => Choice::fixed(beta),
        None => folds(problem, mesh)?
            .search("beta", beta_ladder(problem), |beta| on_fold(penalty(beta)))?,
    };
    Ok(solving
        .fit(problem, penalty(beta.value()))?
        .with_choice(beta))
}
