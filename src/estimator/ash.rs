//! The average shifted histogram (Scott 1985).
//!
//! With a bandwidth of m cells, the counts are smoothed along each axis with the biweight weights
//! (1 - (i / m)^2)^2, for the offsets |i| < m.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::smoother::Smoother;
use super::{ArrayCounts, Fit, FitSize, Method, Problem};
use crate::error::{Result, require_positive};
use crate::numeric::blur::Kernel;

/// At this bandwidth, in cells, the next cell's weight is 0.
const NARROWEST: f64 = 1.0;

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

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.bandwidth.is_none());
        size.bytes_with(ArrayCounts {
            shared: 3,
            per_fold: 1,
            per_thread: 2,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let smoother = Smoother {
            kernel: Kernel::Biweight,
            // The biweight kernel's variance is m^2 / 7.
            width_per_deviation: 7f64.sqrt(),
            narrowest: NARROWEST,
        };
        smoother.fit(problem, self.bandwidth)
    }
}
