//! The H1 penalty alone: z = 1 and alpha = 0.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Algorithm, Solving, TOLERANCE, fit_local, require_weight};
use crate::error::Result;
use crate::estimator::Selection;
use crate::estimator::{Fit, Method, Problem};
use crate::numeric::quadratic::Mesh;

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
            tolerance: TOLERANCE,
            max_iterations: None,
            timestep: 0.1,
        }
    }
}

impl H1 {
    fn solving(&self) -> Solving {
        Solving {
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
        Some(super::selection())
    }

    fn validate(&self) -> Result<()> {
        require_weight("beta", self.beta).and(self.solving().validate())
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        fit_local(
            problem,
            &Mesh::new(problem.window().mask(), |_, _| 1.0),
            self.beta,
            self.solving(),
        )
    }
}
