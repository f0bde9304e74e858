//! Differences between estimators on the same samples, with Student's intervals.
//!
//! The interval is the mean ± t × se × √(1 + overlap × pairs). The last factor is 1 for independent
//! samples, and widens it where replicates share points (Nadeau and Bengio 2003).
//!
//! Where all replicates have the very same points, they say nothing of how far a difference would
//! hold on other events. The standard error then comes from a paired bootstrap over the test
//! locations, and the replicates add only the spread that their folds cause.

use ndarray::{Array1, aview1};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::mean::Mean;
use super::results::Results;
use super::scores::Scores;
use crate::experiment::{Case, Job};
use crate::metric::{Better, MetricEntry};

/// One estimator's score minus another's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Difference {
    pub mean: Mean,
    /// `None` if neither the replicates nor a bootstrap give one.
    pub interval: Option<[f64; 2]>,
}

impl Difference {
    /// Whether the first estimator is the better, if the whole interval lies on one side of 0.
    pub fn is_better(&self, metric: &MetricEntry) -> Option<bool> {
        let [low, high] = self.interval?;
        let better = metric.better?;
        if low > 0.0 {
            Some(better == Better::Higher)
        } else if high < 0.0 {
            Some(better == Better::Lower)
        } else {
            None
        }
    }
}

impl Results {
    /// A case's scores minus those of the estimator `other`, over the replicates in which both
    /// succeeded.
    pub(crate) fn difference(
        &self,
        case: Case,
        other: usize,
        metric: &MetricEntry,
    ) -> Option<Difference> {
        let experiment = &self.experiment;
        let other_case = case.with_estimator(other);
        let mut pairs = Vec::new();
        for (replicate, ours) in self.scored_replicates(case) {
            let theirs = self.scores_of(Job {
                case: other_case,
                replicate,
            });
            pairs.extend(theirs.map(|theirs| Pair { ours, theirs }));
        }
        let mean = Mean::of(pairs.iter().filter_map(|pair| pair.difference(metric)))?;
        let error = match experiment.data[case.data].overlap(case.n) {
            Some(overlap) => StandardError::from_replicates(mean, overlap),
            None => StandardError::from_bootstrap(mean, &pairs, metric),
        };
        let confidence = experiment.scoring.confidence;
        let interval = error.and_then(|error| error.interval(mean.value, confidence));
        Some(Difference { mean, interval })
    }

    /// A case's difference from the experiment's baseline, unless it is the baseline.
    pub(crate) fn gain(&self, case: Case, metric: &MetricEntry) -> Option<Difference> {
        let baseline = self.experiment.baseline?;
        if baseline == case.estimator {
            return None;
        }
        self.difference(case, baseline, metric)
    }

    /// Whether the paired intervals put a case ahead of each of its rivals, of which there must be
    /// one at least.
    pub(crate) fn wins(&self, case: Case, metric: &MetricEntry) -> bool {
        let rivals: Vec<usize> = (0..self.experiment.estimators.len())
            .filter(|&rival| rival != case.estimator)
            .filter(|&rival| self.experiment.is_scored(case.with_estimator(rival)))
            .filter(|&rival| !self.gives_no_interval(case.with_estimator(rival), metric))
            .collect();
        !rivals.is_empty() && rivals.iter().all(|&rival| self.beats(case, rival, metric))
    }

    fn beats(&self, case: Case, rival: usize, metric: &MetricEntry) -> bool {
        let difference = self.difference(case, rival, metric);
        difference.is_some_and(|difference| difference.is_better(metric) == Some(true))
    }
}

/// Two estimators' scores on one replicate.
struct Pair<'a> {
    ours: &'a Scores,
    theirs: &'a Scores,
}

impl Pair<'_> {
    fn difference(&self, metric: &MetricEntry) -> Option<f64> {
        Some(self.ours.by_metric.get(metric.name)? - self.theirs.by_metric.get(metric.name)?)
    }

    /// The difference on each resample of the test locations.
    fn resampled_differences(&self, metric: &MetricEntry) -> Option<Array1<f64>> {
        let ours = self.ours.resampled.by_metric.get(metric.name)?;
        let theirs = self.theirs.resampled.by_metric.get(metric.name)?;
        Some(&aview1(ours) - &aview1(theirs))
    }
}

struct StandardError {
    value: f64,
    /// The number of independent units that it was measured on.
    units: usize,
}

impl StandardError {
    fn from_replicates(mean: Mean, overlap: f64) -> Option<Self> {
        Some(Self {
            value: mean.se? * (1.0 + overlap * mean.count as f64).sqrt(),
            units: mean.count,
        })
    }

    fn from_bootstrap(mean: Mean, pairs: &[Pair], metric: &MetricEntry) -> Option<Self> {
        let (first, others) = pairs.split_first()?;
        let mut sums = first.resampled_differences(metric)?;
        for pair in others {
            sums += &pair.resampled_differences(metric)?;
        }
        let resampled_means = sums / pairs.len() as f64;

        // The bootstrap's variance of a mean of L values is too small by the factor (L - 1) / L.
        let locations = first.ours.resampled.locations;
        let test_variance = resampled_means.var(1.0) * locations as f64 / (locations - 1) as f64;
        let fold_variance = mean.se.unwrap_or(0.0).powi(2);
        let value = (test_variance + fold_variance).sqrt();
        value.is_finite().then_some(Self {
            value,
            units: locations,
        })
    }

    /// Student's interval round a value.
    fn interval(&self, centre: f64, confidence: f64) -> Option<[f64; 2]> {
        let degrees_of_freedom = (self.units - 1) as f64;
        let student = StudentsT::new(0.0, 1.0, degrees_of_freedom).ok()?;
        let half_width = student.inverse_cdf(0.5 + confidence / 2.0) * self.value;
        Some([centre - half_width, centre + half_width])
    }
}
