//! What a run's jobs gave, and the means over replicates.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::estimates::SavedEstimates;
use super::included::IncludedScores;
use super::mean::Mean;
use super::scores::Scores;
use crate::error::{Result, Warning};
use crate::estimator::{Fit, Record};
use crate::experiment::{Case, Expectation, Experiment, Job};
use crate::metric::MetricEntry;

/// What is kept of one job.
pub(crate) struct Outcome {
    pub scores: Scores,
    pub record: Record,
    /// The fingerprint of its sample.
    pub sample: String,
    pub is_cached: bool,
    /// Kept only if a figure shows it.
    pub fit: Option<Fit>,
}

impl Outcome {
    fn remarks(&self) -> Vec<String> {
        let mut remarks = self.record.remarks();
        if let Some(fault) = self.scores.interval_fault {
            remarks.push(format!("no interval is scored, since {fault}"));
        }
        remarks
    }
}

/// The scores of every fit of an experiment. A fit that failed has none, and is counted in
/// [`Self::failures`].
pub struct Results {
    pub(crate) experiment: Arc<Experiment>,
    pub(crate) outcomes: BTreeMap<Job, Result<Outcome>>,
    /// The scores of the included estimators, which have no outcomes.
    pub(super) included: IncludedScores,
    pub(crate) estimates: Option<SavedEstimates>,
    /// What went wrong round the fits, such as a full disk. It is no part of the stored results.
    pub(super) incidents: Vec<Warning>,
}

impl Results {
    /// The experiment that was run.
    pub fn experiment(&self) -> &Experiment {
        &self.experiment
    }

    /// The number of fits, with those that failed.
    pub fn fit_count(&self) -> usize {
        self.outcomes.len()
    }

    /// The number of fits that failed.
    pub fn failures(&self) -> usize {
        let outcomes = self.outcomes.values();
        outcomes.filter(|outcome| outcome.is_err()).count()
    }

    /// The number of fits that came from the cache.
    pub fn cached(&self) -> usize {
        let succeeded = self.outcomes.values().flatten();
        succeeded.filter(|outcome| outcome.is_cached).count()
    }

    /// What the user should hear of the run: each failure and warning of the fits, trouble with the
    /// cache or with Slurm, and any bound that was not kept.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings: Vec<Warning> = self.remarks().into_iter().map(Warning::new).collect();
        warnings.extend(self.incidents.iter().cloned());
        let mut expectations = self.experiment.expectations.iter();
        if expectations.any(|expectation| self.keeps(expectation) == Some(false)) {
            warnings.push(Warning::new(
                "a result is outside the bounds that the spec expects",
            ));
        }
        warnings
    }

    /// The scores of a case's replicates, whether they were fitted or stored, with their numbers.
    pub(crate) fn scored_replicates(&self, case: Case) -> impl Iterator<Item = (usize, &Scores)> {
        (1..=self.experiment.replicates_of(case)).filter_map(move |replicate| {
            Some((replicate, self.scores_of(Job { case, replicate })?))
        })
    }

    pub(super) fn scores_of(&self, job: Job) -> Option<&Scores> {
        let fitted = self.outcome(job).map(|outcome| &outcome.scores);
        fitted.or_else(|| self.included.scores.get(&job))
    }

    /// The replicates of a case that were fitted and did not fail, with their numbers.
    pub(crate) fn replicates(&self, case: Case) -> impl Iterator<Item = (usize, &Outcome)> {
        (1..=self.experiment.replicates_of(case))
            .filter_map(move |replicate| Some((replicate, self.outcome(Job { case, replicate })?)))
    }

    /// What a job gave, unless it failed or was not run.
    pub(crate) fn outcome(&self, job: Job) -> Option<&Outcome> {
        self.outcomes.get(&job)?.as_ref().ok()
    }

    pub(crate) fn score(&self, job: Job, metric: &MetricEntry) -> Option<f64> {
        self.scores_of(job)?.by_metric.get(metric.name).copied()
    }

    pub(crate) fn mean(&self, case: Case, metric: &MetricEntry) -> Option<Mean> {
        let replicates = 1..=self.experiment.replicates_of(case);
        Mean::of(replicates.filter_map(|replicate| self.score(Job { case, replicate }, metric)))
    }

    /// The fit of a job that a figure shows, unless it failed.
    pub(crate) fn fit(&self, job: Job) -> Option<&Fit> {
        self.outcome(job)?.fit.as_ref()
    }

    /// Our value of what an expectation is about.
    pub(crate) fn measure(&self, expectation: &Expectation) -> Option<f64> {
        if self.misses_intervals(expectation) {
            return None;
        }
        expectation.measure(|case| Some(self.mean(case, &expectation.metric)?.value))
    }

    /// Whether our value keeps an expectation's bounds, if it has any.
    pub(crate) fn keeps(&self, expectation: &Expectation) -> Option<bool> {
        expectation.admits(self.measure(expectation))
    }

    /// Each failure and warning once, with the case and the number of replicates that had it; and
    /// then whatever the spec gave that had no effect.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let mut counts: BTreeMap<(Case, String), usize> = BTreeMap::new();
        for (job, outcome) in &self.outcomes {
            let remarks = match outcome {
                Ok(outcome) => outcome.remarks(),
                Err(error) => vec![format!("failed: {error}")],
            };
            for remark in remarks {
                *counts.entry((job.case, remark)).or_default() += 1;
            }
        }
        let mut lines = Vec::new();
        for ((case, remark), count) in counts {
            let subject = self.experiment.describe(case);
            let noun = if count == 1 { "fit" } else { "fits" };
            lines.push(format!("{subject}, in {count} {noun}: {remark}"));
        }
        lines.extend(self.included.warnings.iter().map(Warning::to_string));
        lines.extend(self.ignored_inputs());
        lines.extend(self.missing_parts());
        lines.extend(self.unscored_intervals());
        lines
    }
}
