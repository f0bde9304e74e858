//! The settings of cross-validation, which every selecting method takes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Result, require_within};

/// How a method selects the settings that were left out.
///
/// A method gives its own defaults in [`Method::default_selection`](crate::Method::default_selection),
/// and a spec can change each of them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Selection {
    /// The number of folds for cross-validation. A validation set, where the data have one, takes
    /// their place.
    pub(super) folds: usize,
    /// How held-out points are scored.
    pub(super) criterion: Criterion,
    /// The share of the uniform density mixed into an estimate before its likelihood is taken.
    pub(super) eps: f64,
    /// Where copies of one location go.
    pub(in crate::estimator) ties: Ties,
}

/// How held-out points are scored.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// Their log-likelihood, with the floor `eps`.
    Likelihood,
    /// An unbiased estimate of the integrated squared error, up to a constant.
    LeastSquares,
    /// Their sum, with less of least squares the more the points cluster.
    Both,
}

/// Where copies of one location go.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ties {
    /// Into one fold, so that repeated locations do not collapse the smoothing.
    Together,
    /// Into different folds, which rewards predicting the exact locations that recur.
    Split,
}

impl Default for Selection {
    /// Ten folds, scored by likelihood with a floor of 0.1, as in Mohler et al. (2011).
    fn default() -> Self {
        Self {
            folds: 10,
            criterion: Criterion::Likelihood,
            eps: 0.1,
            ties: Ties::Together,
        }
    }
}

impl Selection {
    /// Sets the number of folds, from 2 to 100.
    #[must_use]
    pub fn with_folds(self, folds: usize) -> Self {
        Self { folds, ..self }
    }

    /// Sets how held-out points are scored.
    #[must_use]
    pub fn with_criterion(self, criterion: Criterion) -> Self {
        Self { criterion, ..self }
    }

    /// Sets the share of the uniform density that is mixed in before the likelihood is taken.
    #[must_use]
    pub fn with_eps(self, eps: f64) -> Self {
        Self { eps, ..self }
    }

    /// Sets where copies of one location go.
    #[must_use]
    pub fn with_ties(self, ties: Ties) -> Self {
        Self { ties, ..self }
    }

    pub(crate) fn fold_count(&self) -> usize {
        self.folds
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require_within("folds", self.folds, 2..=100)?;
        require_within("eps", self.eps, 1e-15..=0.99)
    }
}
