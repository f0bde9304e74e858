//! Plain H1, the local penalty with the same weight everywhere:
//!
//! ```text
//! -sum w ln p + (beta / 2) sum |grad p|^2.
//! ```

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::local::fit_local;
use super::model::{Model, require_weight};
use super::solver::{Algorithm, DEFAULT_TIMESTEP, DEFAULT_TOLERANCE, Solver};
use crate::error::Result;
use crate::estimator::{ArrayCounts, Fit, FitSize, Method, Problem, Selection};
use crate::space::Points;

/// Likelihood penalised by the squared gradient, which gives smooth maps.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct H1 {
    /// The weight of the penalty; larger is smoother. Selected if left out.
    beta: Option<f64>,
    /// The algorithm.
    solver: Algorithm,
    /// The duality gap at which the interior-point method stops, in nats per event.
    tolerance: f64,
    /// The iterations after which it gives up. Left out, 100 Newton steps or 50000 of splitting.
    max_iterations: Option<usize>,
    /// The splitting scheme's timestep, times the squared number of cells.
    timestep: f64,
}

impl Default for H1 {
    fn default() -> Self {
        Self {
            beta: None,
            solver: Algorithm::InteriorPoint,
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: None,
            timestep: DEFAULT_TIMESTEP,
        }
    }
}

impl H1 {
    fn solver(&self) -> Solver {
        Solver {
            algorithm: self.solver,
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
            timestep: self.timestep,
        }
    }
}

impl Method for H1 {
    const NAME: &'static str = "h1";

    fn default_selection() -> Option<Selection> {
        Some(super::selection::default_selection())
    }

    fn validate(&self) -> Result<()> {
        require_weight("beta", self.beta)?;
        self.solver().validate()
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.beta.is_none());
        size.bytes_with(ArrayCounts {
            shared: 10,
            per_fold: 10,
            per_thread: 20,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let model = Arc::new(Model::unweighted(problem));
        let model_for = |_: &Points| Ok(Arc::clone(&model));
        fit_local(problem, &model_for, self.beta, self.solver())
    }
}
