//! Modified TV (Smith et al. 2010). With theta the unit normal into the valid region, it minimises
//!
//! ```text
//! -sum w ln p + alpha sum (|grad p| - lambda theta . grad p),
//! ```
//!
//! so that at lambda = 1 a step up into the region is free.

use std::sync::Arc;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Algorithm, Balance, Model, STOP, validate};
use crate::error::{Result, require_positive, require_within};
use crate::estimator::{Fit, Method, Problem, valid_region};
use crate::numeric::Stop;
use crate::numeric::tv::{Bias, Layout};

/// TV that favours a jump at the edge of a valid region, such as a coast (Smith et al. 2010).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ModifiedTv {
    /// The weight of the penalty; larger is smoother. Selected if left out.
    alpha: Option<f64>,
    /// The share of the penalty that a step up into the valid region is spared, from 0 to 1.
    lambda: f64,
    /// Where the valid region comes from.
    valid_region: valid_region::Source,
    /// The algorithm. Both reach the same optimum.
    solver: Algorithm,
    /// The duality gap at which the solver stops, in nats per event.
    tolerance: f64,
    /// The iterations after which a solve gives up, and is reported as not converged.
    max_iterations: usize,
}

impl Default for ModifiedTv {
    fn default() -> Self {
        let Stop {
            tolerance,
            max_iterations,
        } = STOP;
        Self {
            alpha: None,
            lambda: 1.0,
            valid_region: valid_region::Source::Automatic,
            solver: Algorithm::PrimalDual,
            tolerance,
            max_iterations,
        }
    }
}

/// What each unit of density gains from the alignment term: minus the divergence of theta.
fn tilt(valid: &Array2<bool>, window: &Array2<bool>) -> Array2<f64> {
    let mut tilt = Array2::zeros(valid.dim());
    for ((row, col), &here) in valid.indexed_iter().filter(|(cell, _)| window[*cell]) {
        let others = [(row, col + 1), (row + 1, col)];
        let crossing: Vec<_> = others
            .into_iter()
            .filter(|&other| window.get(other) == Some(&true) && valid[other] != here)
            .collect();
        for &other in &crossing {
            let theta = if here { -1.0 } else { 1.0 } / (crossing.len() as f64).sqrt();
            tilt[other] += theta;
            tilt[(row, col)] -= theta;
        }
    }
    tilt
}

impl Method for ModifiedTv {
    const NAME: &'static str = "modified_tv";

    fn validate(&self) -> Result<()> {
        require_positive("alpha", self.alpha).and(require_within(
            "lambda",
            self.lambda,
            0.0..=1.0,
        ))?;
        validate(Stop {
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let (free, valid) = (problem.window(), self.valid_region.cells(problem)?);
        let (layout, tilt) = (
            Layout::new(free.mask(), free.mask()),
            tilt(&valid, free.mask()),
        );
        let bias = Some(Arc::new(Bias::new(
            &layout,
            |_| 1.0,
            |cell| self.lambda * tilt[cell],
        )));
        let stop = Stop {
            tolerance: self.tolerance,
            max_iterations: self.max_iterations,
        };
        let model = Model {
            free,
            layout: Arc::new(layout),
            bias,
            algorithm: self.solver,
            stop,
        };
        model.fit(
            problem,
            Balance {
                key: "alpha",
                given: self.alpha,
                to_weight: std::convert::identity,
            },
        )
    }
}
