//! The Gaussian kernel density estimate, on binned points.
//!
//! The counts are convolved with exp(-d^2 / (2 bandwidth^2)) at the distance d, through the cosine
//! transform. `numeric::blur` describes the correction at edges.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::kernel_bootstrap;
use super::smoother::Smoother;
use super::{ArrayCounts, Fit, FitSize, Method, Problem};
use crate::error::{Result, require_positive, require_within};
use crate::numeric::blur::Kernel;

/// At this bandwidth, in cells, a cell's edge is four standard deviations from its centre.
const NARROWEST: f64 = 0.125;

/// Gaussian kernel, corrected so that no mass is lost at the edge of the grid or the window.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Kde {
    /// The kernel's standard deviation, in the grid's units. Selected if left out.
    bandwidth: Option<f64>,
    /// The number of resamples for a 90% interval, such as 200. Left out, there is no interval.
    bootstrap: Option<usize>,
}

impl Method for Kde {
    const NAME: &'static str = "kde";

    fn validate(&self) -> Result<()> {
        if let Some(resamples) = self.bootstrap {
            require_within("bootstrap", resamples, kernel_bootstrap::RESAMPLES)?;
        }
        require_positive("bandwidth", self.bandwidth)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.bandwidth.is_none());
        let smoothing = size.bytes_with(ArrayCounts {
            shared: 3,
            per_fold: 1,
            per_thread: 2,
        });
        match self.bootstrap {
            Some(resamples) => smoothing.max(kernel_bootstrap::memory_need(size, resamples)),
            None => smoothing,
        }
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let smoother = Smoother {
            kernel: Kernel::Gaussian,
            width_per_deviation: 1.0,
            narrowest: NARROWEST,
        };
        let (fit, blur) = smoother.fit_with_blur(problem, self.bandwidth)?;
        Ok(match self.bootstrap {
            Some(resamples) => kernel_bootstrap::add_interval(fit, problem, &blur, resamples),
            None => fit,
        })
    }
}
