//! What a run's jobs gave, and the means over replicates.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::estimator::{Fit, Record};
use crate::metric::Metric;
use crate::spec::{Case, Expectation, Experiment, Job};

pub(crate) struct Outcome {
    pub scores: BTreeMap<&'static str, f64>,
    /// The share of held-out events where the likelihood's floor outweighs the estimate.
    pub floored_share: Option<f64>,
    pub record: Record,
    pub is_cached: bool,
    /// Kept only if a figure shows it.
    pub fit: Option<Fit>,
}

pub(crate) struct Results<'a> {
    pub experiment: &'a Experiment,
    pub outcomes: BTreeMap<Job, Result<Outcome>>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Mean {
    pub value: f64,
    /// The standard error, which one value does not give.
    pub se: Option<f64>,
    pub count: usize,
}

impl Mean {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (first, count) = (*values.first()?, values.len());
        // Measuring from the first value makes equal values give exactly themselves, with an error of 0.
        let value = first + values.iter().map(|each| each - first).sum::<f64>() / count as f64;
        let squares: f64 = values.iter().map(|each| (each - value).powi(2)).sum();
        Some(Self {
            value,
            se: (count > 1).then(|| (squares / (count * (count - 1)) as f64).sqrt()),
            count,
        })
    }
}

impl Results<'_> {
    /// The replicates of a case that did not fail, with their numbers.
    pub fn replicates(&self, case: Case) -> impl Iterator<Item = (usize, &Outcome)> {
        let jobs = self.outcomes.range(
            Job { case, replicate: 1 }..=Job {
                case,
                replicate: self.experiment.replicates_of(case),
            },
        );
        jobs.filter_map(|(job, outcome)| Some((job.replicate, outcome.as_ref().ok()?)))
    }

    pub fn mean(&self, case: Case, metric: &Metric) -> Option<Mean> {
        Mean::of(
            self.replicates(case)
                .filter_map(|(_, outcome)| outcome.scores.get(metric.name).copied()),
        )
    }

    pub fn fit(&self, job: Job) -> Option<&Fit> {
        self.outcomes.get(&job)?.as_ref().ok()?.fit.as_ref()
    }

    pub fn failures(&self) -> usize {
        self.outcomes
            .values()
            .filter(|outcome| outcome.is_err())
            .count()
    }

    /// Our value of what an expectation is about.
    pub fn measure(&self, expectation: &Expectation) -> Option<f64> {
        expectation.measure(|case| Some(self.mean(case, expectation.metric)?.value))
    }

    /// Whether our value keeps an expectation's bounds, if it has any.
    pub fn keeps(&self, expectation: &Expectation) -> Option<bool> {
        expectation.admits(self.measure(expectation))
    }

    pub fn cached(&self) -> usize {
        self.outcomes
            .values()
            .flatten()
            .filter(|outcome| outcome.is_cached)
            .count()
    }

    /// Each failure and warning once, with the case and the number of replicates that had it.
    pub fn remarks(&self) -> Vec<String> {
        let mut counts: BTreeMap<(Case, String), usize> = BTreeMap::new();
        for (job, outcome) in &self.outcomes {
            let remarks = match outcome {
                Ok(Outcome { record, .. }) => record.remarks(),
                Err(error) => vec![format!("failed: {error}")],
            };
            remarks
                .into_iter()
                .for_each(|remark| *counts.entry((job.case, remark)).or_default() += 1);
        }
        let spell = |((case, remark), count)| {
            format!(
                "{}, in {count} {}: {remark}",
                self.experiment.describe(case),
                if count == 1 { "fit" } else { "fits" }
            )
        };
        counts.into_iter().map(spell).collect()
    }
}
