//! A paper's published value, and the bounds that our result must keep.

use super::case::Case;
use crate::metric::MetricEntry;

#[derive(Clone)]
pub(crate) struct Expectation {
    pub case: Case,
    pub metric: MetricEntry,
    pub against: Option<Comparison>,
    pub published: Option<f64>,
    pub published_se: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

/// Another estimator, whose mean on the same samples is subtracted or divided by.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Comparison {
    pub relation: Relation,
    pub estimator: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Minus,
    DividedBy,
}

impl Expectation {
    /// The value that it is about, given the mean of its metric in any case.
    pub fn measure(&self, mean: impl Fn(Case) -> Option<f64>) -> Option<f64> {
        let ours = mean(self.case)?;
        let Some(against) = self.against else {
            return Some(ours);
        };
        let theirs = mean(self.case.with_estimator(against.estimator))?;
        Some(match against.relation {
            Relation::Minus => ours - theirs,
            Relation::DividedBy => ours / theirs,
        })
    }

    /// Whether a value keeps the bounds, or `None` if there are none. A missing value does not.
    pub fn admits(&self, value: Option<f64>) -> Option<bool> {
        if self.min.is_none() && self.max.is_none() {
            return None;
        }
        let Some(value) = value else {
            return Some(false);
        };
        Some(self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max))
    }
}
