//! Turns the papers' alpha and beta into the penalty that the solvers take.
//!
//! The solvers' weights do not depend on the total count n or the number of cells N:
//!
//! ```text
//! a = alpha / (n N),    b = beta / (n N).
//! ```

use ndarray::s;
use serde_json::Value;

use crate::error::{Result, require_within};
use crate::estimator::Problem;
use crate::numeric::nystrom::Basis;
use crate::numeric::quadratic::{Mesh, NonlocalPenalty, Penalty};

/// The largest alpha or beta that a user may give. It is far past any use, and far from overflow.
const LARGEST_SETTING: f64 = 1e80;
/// The map is flat long before b reaches this. More would only lose the likelihood in rounding.
const LARGEST_LOCAL_WEIGHT: f64 = 1e12;
/// The same limit for a. It is lower because the tail, which multiplies it, can be a million.
const LARGEST_NONLOCAL_WEIGHT: f64 = 1e6;

/// Checks the setting `alpha` or `beta`, if it is given.
pub(super) fn require_weight(key: &str, value: Option<f64>) -> Result<()> {
    match value {
        Some(value) => require_within(key, value, 0.0..=LARGEST_SETTING),
        None => Ok(()),
    }
}

/// What all penalties on one mesh share. A fold's has the whole sample's unit, so that it solves
/// with the same a and b.
pub(super) struct Model {
    pub mesh: Mesh,
    /// n N, the value of alpha or beta that the solvers see as 1.
    pub weight_unit: f64,
}

/// The settings that make up a non-local penalty.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub alpha: f64,
    pub beta: f64,
    pub tail: f64,
    /// How many of the basis's first eigenvectors are used.
    pub eigenvectors: usize,
}

impl Candidate {
    /// Each setting's key and value.
    pub fn settings(&self) -> [(&'static str, Value); 4] {
        [
            ("alpha", self.alpha.into()),
            ("beta", self.beta.into()),
            ("tail", self.tail.into()),
            ("eigenvectors", self.eigenvectors.into()),
        ]
    }
}

impl Model {
    pub fn new(problem: &Problem, mesh: Mesh) -> Self {
        let total_count = problem.merged_points().total_weight();
        Self {
            mesh,
            weight_unit: total_count * problem.window().cells() as f64,
        }
    }

    /// The model with z = 1 throughout the window.
    pub fn unweighted(problem: &Problem) -> Self {
        Self::new(problem, Mesh::unweighted(problem.window().mask()))
    }

    /// The penalty with alpha = 0.
    pub fn local_penalty(&self, beta: f64) -> Penalty<'_> {
        Penalty {
            mesh: &self.mesh,
            local_weight: (beta / self.weight_unit).min(LARGEST_LOCAL_WEIGHT),
            nonlocal: None,
        }
    }

    pub fn penalty<'a>(&'a self, basis: &'a Basis, candidate: Candidate) -> Penalty<'a> {
        let mut penalty = self.local_penalty(candidate.beta);
        if candidate.alpha > 0.0 {
            penalty.nonlocal = Some(NonlocalPenalty {
                weight: (candidate.alpha / self.weight_unit).min(LARGEST_NONLOCAL_WEIGHT),
                tail: candidate.tail,
                eigenvalues: &basis.eigenvalues[..candidate.eigenvectors],
                eigenvectors: basis.eigenvectors.slice(s![..candidate.eigenvectors, ..]),
            });
        }
        penalty
    }
}
