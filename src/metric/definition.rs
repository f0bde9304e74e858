//! The trait that every metric implements.

use super::evidence::Evidence;
use super::scoring::Scoring;

/// A score of one estimate. A run reports its mean over the replicates.
pub trait Metric: Send + Sync + 'static {
    /// What specs and the CSV files call it.
    const NAME: &'static str;

    /// What its mean is called in tables and on axes.
    const LABEL: &'static str = Self::NAME;

    /// What a data set must have. The metric is left out on the others.
    const NEEDS: Needs;

    /// Which way is better, or `None` for a quantity that only describes the estimate.
    const BETTER: Option<Better>;

    /// The score, which must be finite, or `None` if the evidence lacks what it needs.
    fn score(&self, evidence: &Evidence) -> Option<f64>;

    /// A sentence that goes above the tables, to say how the score is to be read.
    fn legend(&self, _scoring: &Scoring) -> Option<String> {
        None
    }
}

/// Which of two scores is the better.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Better {
    /// The lower, as for an error.
    Lower,
    /// The higher, as for a likelihood.
    Higher,
}

/// What a metric needs from a data set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Needs {
    /// Only the estimate.
    Nothing,
    /// The true density, which a target has.
    Truth,
    /// A target with a marked region.
    TrueRegion,
    /// Held-out events, or a target that stands for them.
    Events,
    /// The true density, and a fit with an [`Interval`](crate::Interval). An estimator that gives
    /// none has no score, and has not failed.
    Interval,
}

impl Needs {
    /// The need in a spec's terms, to follow the word "needs".
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Nothing => "a data set",
            Self::TrueRegion => "a `target` that marks a layer with `region = true`",
            Self::Truth | Self::Interval => "a data set with a `target`",
            Self::Events => "a data set with a `target`, or with `test` points in its `split`",
        }
    }
}
