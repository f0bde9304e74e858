//! Numerical building blocks, with no notion of an experiment.

pub(crate) mod adaptive;
pub(crate) mod binned;
pub(crate) mod blur;
pub(crate) mod cosine;
pub(crate) mod cycles;
pub(crate) mod diffusion;
pub(crate) mod min_cut;
pub(crate) mod nystrom;
#[cfg(test)]
pub(crate) mod oracle;
pub(crate) mod potts;
pub(crate) mod quadratic;
pub(crate) mod random;
pub(crate) mod search;
pub(crate) mod sharpen;
pub(crate) mod simd;
pub(crate) mod simplex;
mod steer;
pub(crate) mod threshold_dynamics;
pub(crate) mod tv;

/// When a solver stops.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stop {
    /// The duality gap to reach, in nats per event.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// How far a solver got.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    /// A proven bound on how far the objective is above its minimum, in nats per event.
    pub gap: f64,
    pub iterations: usize,
}
