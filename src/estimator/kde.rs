//! The Gaussian kernel estimate, on binned points and through the cosine transform.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::smoother::Smoother;
use super::{Fit, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::blur::Kernel;

/// Gaussian kernel, corrected so that no mass is lost at the edge of the grid or the window.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Kde {
    /// The kernel's standard deviation, in the grid's units. Selected if left out.
    bandwidth: Option<f64>,
}

impl Method for Kde {
    const NAME: &'static str = "kde";

    fn validate(&self) -> Result<()> {
        require_positive("bandwidth", self.bandwidth)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        Smoother {
            kernel: Kernel::Gaussian,
            width_per_deviation: 1.0,
            narrowest: 0.125,
        }
        .fit(problem, self.bandwidth)
    }
}
