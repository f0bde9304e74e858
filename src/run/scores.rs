//! Scores one fit.

use std::collections::BTreeMap;

use ndarray::Array2;

use super::fingerprint::Fingerprint;
use crate::error::Result;
use crate::estimator::Fit;
use crate::experiment::{Case, Experiment, Sample};
use crate::metric::{Evidence, Needs, floored_share};

/// The numbers by which one fit is judged.
#[derive(Default)]
pub(crate) struct Scores {
    pub by_metric: BTreeMap<&'static str, f64>,
    /// The share of held-out events where the likelihood's floor outweighs the estimate.
    pub floored_share: Option<f64>,
    /// Why the fit's bounds make no interval, if a metric would have scored one.
    pub interval_fault: Option<&'static str>,
    /// Only for a fit that has no score.
    pub fingerprint: Option<Fingerprint>,
    /// Empty unless the case has a bootstrap.
    pub resampled: ResampledScores,
}

/// Each metric's score on every resample of the test events.
#[derive(Default)]
pub(crate) struct ResampledScores {
    pub by_metric: BTreeMap<&'static str, Vec<f64>>,
    /// The number of locations that each resample draws.
    pub locations: usize,
}

pub(super) struct Scorer<'a> {
    pub experiment: &'a Experiment,
    pub case: Case,
    pub sample: &'a Sample,
    pub fit: &'a Fit,
}

impl<'a> Scorer<'a> {
    /// All but the resampled scores, which only intervals need.
    pub fn scores(&self) -> Result<Scores> {
        let evidence = self.evidence(self.sample.events.as_ref());
        let mut by_metric = BTreeMap::new();
        let mut interval_fault = None;
        for metric in self.experiment.metrics_for(self.case.data) {
            if let Some(score) = metric.score(&evidence)? {
                by_metric.insert(metric.name, score);
            } else if metric.needs == Needs::Interval {
                interval_fault = self.fit.interval_fault();
            }
        }
        Ok(Scores {
            interval_fault,
            floored_share: floored_share(&evidence),
            fingerprint: by_metric
                .is_empty()
                .then(|| Fingerprint::of(self.fit.density())),
            resampled: ResampledScores::default(),
            by_metric,
        })
    }

    pub fn resampled_scores(&self) -> ResampledScores {
        let Some(bootstrap) = self.experiment.bootstrap(self.case) else {
            return ResampledScores::default();
        };
        let metrics = self.experiment.metrics_for(self.case.data);
        let metrics: Vec<_> = metrics
            .filter(|metric| metric.needs == Needs::Events)
            .collect();
        let mut by_metric: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for events in bootstrap.resamples(self.sample.problem.window()) {
            let evidence = self.evidence(Some(&events));
            for metric in &metrics {
                // A resample that has no score costs the metric its interval, but not the fit.
                let score = metric.score(&evidence).ok().flatten().unwrap_or(f64::NAN);
                by_metric.entry(metric.name).or_default().push(score);
            }
        }
        ResampledScores {
            by_metric,
            locations: bootstrap.location_count(),
        }
    }

    fn evidence(&self, events: Option<&'a Array2<f64>>) -> Evidence<'a> {
        Evidence::new(
            self.fit,
            &self.sample.problem,
            self.experiment.data[self.case.data].truth(),
            events,
            self.experiment.scoring,
        )
    }
}
