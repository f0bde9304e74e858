//! Differences between estimators on the same samples, with Student's intervals.
//!
//! The interval is the mean ± t × se × √(1 + overlap × pairs). The last factor is 1 for independent
//! samples, and widens it where replicates share points (Nadeau and Bengio 2003).

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::mean::Mean;
use super::results::Results;
use crate::experiment::{Case, Job};
use crate::metric::{Better, MetricEntry};

/// One estimator's score minus another's.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Difference {
    pub mean: Mean,
    /// `None` for one pair, or where the replicates are not different samples.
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
        let differences = (1..=experiment.replicates_of(case)).filter_map(|replicate| {
            let ours = Job { case, replicate };
            let theirs = Job {
                case: other_case,
                replicate,
            };
            Some(self.score(ours, metric)? - self.score(theirs, metric)?)
        });
        let mean = Mean::of(differences)?;
        let overlap = experiment.data[case.data].overlap(case.n);
        let confidence = experiment.scoring.confidence;
        let interval = overlap.and_then(|overlap| student_interval(mean, overlap, confidence));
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
            .collect();
        !rivals.is_empty() && rivals.iter().all(|&rival| self.beats(case, rival, metric))
    }

    fn beats(&self, case: Case, rival: usize, metric: &MetricEntry) -> bool {
        let difference = self.difference(case, rival, metric);
        difference.is_some_and(|difference| difference.is_better(metric) == Some(true))
    }
}

fn student_interval(mean: Mean, overlap: f64, confidence: f64) -> Option<[f64; 2]> {
    let se = mean.se?;
    let degrees_of_freedom = (mean.count - 1) as f64;
    let student = StudentsT::new(0.0, 1.0, degrees_of_freedom).ok()?;
    let quantile = student.inverse_cdf(0.5 + confidence / 2.0);
    let half_width = quantile * se * (1.0 + overlap * mean.count as f64).sqrt();
    Some([mean.value - half_width, mean.value + half_width])
}
