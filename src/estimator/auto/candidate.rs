//! The estimates that `auto` can mix. Bandwidths are standard deviations of Gaussians, in cells.

use super::scale::{LogScale, from_log_scale};

/// The family of the candidates that read covariates.
pub(super) const COVARIATE_FAMILY: &str = "covariates";

/// Which set of candidates is mixed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Candidates {
    /// Those of `refine = false`, whose maps must never change.
    Original,
    /// These add `Guide::Surroundings`, and their `sharp_tv` caps heavy locations.
    Extended,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Candidate {
    /// The uniform density.
    Flat,
    /// A Gaussian kernel.
    Kernel { bandwidth: LogScale },
    /// A kernel that narrows where the points are dense. The bandwidth is a typical event's.
    AdaptiveKernel { bandwidth: LogScale },
    /// `sharp_tv`.
    SharpTv(SharpSettings),
    /// A kernel that stops at the edges that `sharp_tv` found.
    BoundedKernel {
        edges: SharpSettings,
        bandwidth: LogScale,
    },
    /// A map made from covariates, with its local level set by a kernel.
    Guided { guide: Guide, bandwidth: LogScale },
}

/// The settings of `sharp_tv`, each relative to its usual value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SharpSettings {
    pub relative_bandwidth: LogScale,
    pub relative_penalty: LogScale,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Guide {
    /// The rate that a regression on all covariates predicts.
    Regression,
    /// The rate that a regression on each cell's surroundings predicts. This suits an image.
    Surroundings,
    /// One covariate as it is, but for a blur. This suits a count, such as of households.
    Covariate { channel: usize, blur: LogScale },
}

impl Candidate {
    /// The name under which its weight is reported.
    pub fn family(self) -> &'static str {
        match self {
            Self::Flat => "flat",
            Self::Kernel { .. } => "kernel",
            Self::AdaptiveKernel { .. } => "adaptive_kernel",
            Self::SharpTv(_) => "sharp_tv",
            Self::BoundedKernel { .. } => "bounded_kernel",
            Self::Guided { .. } => COVARIATE_FAMILY,
        }
    }

    /// The settings of the `sharp_tv` map that it is made from, if any.
    pub fn sharp_settings(self) -> Option<SharpSettings> {
        match self {
            Self::SharpTv(settings)
            | Self::BoundedKernel {
                edges: settings, ..
            } => Some(settings),
            _ => None,
        }
    }

    /// Its bandwidth in cells, given the usual one of `sharp_tv`. The uniform density has none.
    pub fn bandwidth(self, usual_bandwidth: f64) -> Option<f64> {
        match self {
            Self::Flat => None,
            Self::SharpTv(settings) => Some(settings.bandwidth(usual_bandwidth)),
            Self::Kernel { bandwidth }
            | Self::AdaptiveKernel { bandwidth }
            | Self::BoundedKernel { bandwidth, .. }
            | Self::Guided { bandwidth, .. } => Some(from_log_scale(bandwidth)),
        }
    }
}

impl SharpSettings {
    /// The bandwidth in cells, given the usual one.
    pub fn bandwidth(self, usual_bandwidth: f64) -> f64 {
        usual_bandwidth * from_log_scale(self.relative_bandwidth)
    }
}
