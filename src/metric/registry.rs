//! Metrics by name.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::definition::{Better, Metric, Needs};
use super::evidence::Evidence;
use super::scoring::Scoring;
use crate::error::{Error, Result};

/// The part of `Metric` that can stand behind a pointer.
trait DynMetric: Send + Sync {
    fn score(&self, evidence: &Evidence) -> Option<f64>;
    fn legend(&self, scoring: &Scoring) -> Option<String>;
}

impl<M: Metric> DynMetric for M {
    fn score(&self, evidence: &Evidence) -> Option<f64> {
        Metric::score(self, evidence)
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Metric::legend(self, scoring)
    }
}

/// A metric of any type. Its fields are the constants of [`Metric`].
#[derive(Clone)]
pub(crate) struct MetricEntry {
    pub name: &'static str,
    pub label: &'static str,
    pub needs: Needs,
    pub better: Option<Better>,
    metric: Arc<dyn DynMetric>,
}

impl MetricEntry {
    /// Fails if the score is not finite, which would spoil every mean and interval made from it.
    pub fn score(&self, evidence: &Evidence) -> Result<Option<f64>> {
        match self.metric.score(evidence) {
            Some(score) if !score.is_finite() => Err(Error::failure(format!(
                "the metric `{}` gave {score}; a score must be finite",
                self.name
            ))),
            score => Ok(score),
        }
    }

    pub fn legend(&self, scoring: &Scoring) -> Option<String> {
        self.metric.legend(scoring)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Metrics {
    entries: Vec<MetricEntry>,
}

// Programs may rely on `Registry` having these traits. The list is never changed through a shared
// reference, so a panic cannot leave it half changed.
impl UnwindSafe for Metrics {}
impl RefUnwindSafe for Metrics {}

impl Metrics {
    /// Adds a metric, in place of any that has its name.
    pub fn with<M: Metric>(mut self, metric: M) -> Self {
        self.entries.retain(|entry| entry.name != M::NAME);
        self.entries.push(MetricEntry {
            name: M::NAME,
            label: M::LABEL,
            needs: M::NEEDS,
            better: M::BETTER,
            metric: Arc::new(metric),
        });
        self
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.name).collect()
    }

    pub fn get(&self, name: &str) -> Result<&MetricEntry> {
        self.entries
            .iter()
            .find(|entry| entry.name == name)
            .ok_or_else(|| Error::unknown("metric", name, &self.names()))
    }
}
