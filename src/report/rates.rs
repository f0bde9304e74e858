//! The rates of convergence of a run's estimators.

use super::csv_file::csv_file;
use crate::analysis::{ErrorAtSize, Rate};
use crate::experiment::{Case, Experiment};
use crate::io::number::exact;
use crate::io::rows::guard;
use crate::metric::{Better, MetricEntry};
use crate::run::Results;

/// The metrics that measure an error on a data set.
pub(super) fn error_metrics(experiment: &Experiment, data: usize) -> Vec<&MetricEntry> {
    let metrics = experiment.metrics_for(data);
    metrics
        .filter(|metric| metric.better == Some(Better::Lower))
        .collect()
}

/// An estimator's rate on a data set, and the sizes that it rests on, in ascending order.
pub(super) struct MeasuredRate {
    pub rate: Rate,
    pub sizes: Vec<usize>,
}

/// `None` if fewer than two sizes have all their scores, or if a mean error is 0.
pub(super) fn rate(
    results: &Results,
    data: usize,
    estimator: usize,
    metric: &MetricEntry,
) -> Option<MeasuredRate> {
    let experiment = results.experiment();
    let sizes = experiment.data[data].sizes.iter();
    let errors: Vec<ErrorAtSize> = sizes
        .filter_map(|&n| error_at(results, Case { data, n, estimator }, metric))
        .collect();
    Some(MeasuredRate {
        rate: Rate::of(&errors, experiment.scoring.confidence)?,
        sizes: errors.iter().map(|error| error.n).collect(),
    })
}

fn error_at(results: &Results, case: Case, metric: &MetricEntry) -> Option<ErrorAtSize> {
    let experiment = results.experiment();
    let mean = results.mean(case, metric)?;
    // The fits that failed may have been the hard ones, so the others' mean would bend the slope.
    if !experiment.is_scored(case) || mean.count < experiment.replicates_of(case) {
        return None;
    }
    // Each size draws its own samples of a target. Real points are shared by all sizes.
    let is_independent = experiment.data[case.data].truth().is_some();
    Some(ErrorAtSize {
        n: case.n,
        mean: mean.value,
        se: mean.se.filter(|_| is_independent),
        replicates: mean.count,
    })
}

/// The contents of `rates.csv`.
pub(super) fn csv(results: &Results) -> Vec<u8> {
    let experiment = results.experiment();
    let mut rows = Vec::new();
    for data in 0..experiment.data.len() {
        for estimator in 0..experiment.estimators.len() {
            for metric in error_metrics(experiment, data) {
                let Some(MeasuredRate { rate, sizes }) = rate(results, data, estimator, metric)
                else {
                    continue;
                };
                let [low, high] = rate
                    .interval
                    .map(|ends| ends.map(exact))
                    .unwrap_or_default();
                rows.push([
                    guard(experiment.data_name(data)),
                    guard(experiment.estimator_name(estimator)),
                    metric.name.to_owned(),
                    exact(rate.slope),
                    low,
                    high,
                    sizes.len().to_string(),
                    sizes[0].to_string(),
                    sizes[sizes.len() - 1].to_string(),
                ]);
            }
        }
    }
    let columns = [
        "data",
        "estimator",
        "metric",
        "slope",
        "low",
        "high",
        "sizes",
        "smallest_n",
        "largest_n",
    ];
    csv_file(columns, &rows)
}
