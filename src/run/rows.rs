//! A run's numbers as rows, for a program to read. The CSV files hold the same.

use serde::Serialize;

use super::results::Results;

/// One score of one fit: a row of `runs.csv`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScoreRow {
    /// The data set's name.
    pub data: String,
    /// The number of points fitted.
    pub n: usize,
    /// The estimator's name.
    pub estimator: String,
    /// The replicate, counted from 1.
    pub replicate: usize,
    /// The metric's name.
    pub metric: String,
    /// The score.
    pub value: f64,
}

/// The mean of a score over the replicates: a row of `summary.csv`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SummaryRow {
    /// The data set's name.
    pub data: String,
    /// The number of points fitted.
    pub n: usize,
    /// The estimator's name.
    pub estimator: String,
    /// The metric's name.
    pub metric: String,
    /// The mean, unless every fit failed.
    pub mean: Option<f64>,
    /// Its standard error, which takes two replicates.
    pub se: Option<f64>,
    /// The number of replicates that have the score.
    pub replicates: usize,
}

/// An estimator's score minus the baseline's, on the same samples: a row of `differences.csv`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DifferenceRow {
    /// The data set's name.
    pub data: String,
    /// The number of points fitted.
    pub n: usize,
    /// The estimator's name.
    pub estimator: String,
    /// The baseline's name.
    pub baseline: String,
    /// The metric's name.
    pub metric: String,
    /// The mean difference.
    pub difference: f64,
    /// The lower end of its interval, if it has one.
    pub low: Option<f64>,
    /// The upper end.
    pub high: Option<f64>,
    /// The number of replicates in which both have the score.
    pub pairs: usize,
    /// Whether the estimator is better than the baseline, if the interval tells.
    pub is_better: Option<bool>,
}

impl Results {
    /// Every score of every fit.
    pub fn scores(&self) -> Vec<ScoreRow> {
        let experiment = self.experiment();
        let mut rows = Vec::new();
        for case in experiment.cases() {
            for (replicate, scores) in self.scored_replicates(case) {
                for (&metric, &value) in &scores.by_metric {
                    rows.push(ScoreRow {
                        data: experiment.data_name(case.data).to_owned(),
                        n: case.n,
                        estimator: experiment.estimator_name(case.estimator).to_owned(),
                        replicate,
                        metric: metric.to_owned(),
                        value,
                    });
                }
            }
        }
        rows
    }

    /// The mean of every score, for each data set, size and estimator. An estimator that gives no
    /// interval has no rows for the metrics of intervals.
    pub fn summary(&self) -> Vec<SummaryRow> {
        let experiment = self.experiment();
        let mut rows = Vec::new();
        for case in experiment.cases() {
            for metric in experiment.metrics_for(case.data) {
                if self.gives_no_interval(case, metric) {
                    continue;
                }
                let mean = self.mean(case, metric);
                rows.push(SummaryRow {
                    data: experiment.data_name(case.data).to_owned(),
                    n: case.n,
                    estimator: experiment.estimator_name(case.estimator).to_owned(),
                    metric: metric.name.to_owned(),
                    mean: mean.map(|mean| mean.value),
                    se: mean.and_then(|mean| mean.se),
                    replicates: mean.map_or(0, |mean| mean.count),
                });
            }
        }
        rows
    }

    /// Each estimator's paired differences from the baseline. Empty if there is no baseline.
    pub fn differences(&self) -> Vec<DifferenceRow> {
        let experiment = self.experiment();
        let Some(baseline) = experiment.baseline else {
            return Vec::new();
        };
        let mut rows = Vec::new();
        for case in experiment.cases() {
            for metric in experiment.metrics_for(case.data) {
                let Some(gain) = self.gain(case, metric) else {
                    continue;
                };
                rows.push(DifferenceRow {
                    data: experiment.data_name(case.data).to_owned(),
                    n: case.n,
                    estimator: experiment.estimator_name(case.estimator).to_owned(),
                    baseline: experiment.estimator_name(baseline).to_owned(),
                    metric: metric.name.to_owned(),
                    difference: gain.mean.value,
                    low: gain.interval.map(|[low, _]| low),
                    high: gain.interval.map(|[_, high]| high),
                    pairs: gain.mean.count,
                    is_better: gain.is_better(metric),
                });
            }
        }
        rows
    }
}
