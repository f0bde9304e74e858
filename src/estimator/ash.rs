//! The average shifted histogram (Scott 1985): counts smoothed with the weights (1 - (i/m)^2)^2 for |i| < m.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::smoother::Smoother;
use super::{Fit, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::blur::Kernel;

/// Average shifted histogram with biweight weights, corrected at edges like `kde`.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Ash {
    /// The distance at which the weights reach 0, in the grid's units. Selected if left out.
    bandwidth: Option<f64>,
}

impl Method for Ash {
    const NAME: &'static str = "ash";

    fn validate(&self) -> Result<()> {
        require_positive("bandwidth", self.bandwidth)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Smoother {
            kernel: Kernel::Biweight,
            width_per_deviation: 7f64.sqrt(),
            narrowest: 1.0,
        }
        .fit(problem, self.bandwidth)
    }
}
