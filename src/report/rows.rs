//! The CSV files of a run. Numbers keep every digit.

use serde_json::Value;

use crate::experiment::{Case, Experiment};
use crate::io::number::exact;
use crate::io::rows::guard as text;
use crate::run::Results;

fn optional(value: Option<f64>) -> String {
    value.map(exact).unwrap_or_default()
}

/// A file whose columns are `data,n,estimator` and then `columns`.
fn file<const N: usize>(
    experiment: &Experiment,
    columns: [&str; N],
    rows: impl Iterator<Item = (Case, [String; N])>,
) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |cells: Vec<String>| {
        writer
            .write_record(cells)
            .expect("rows of one length always fit in memory")
    };
    write(
        ["data", "n", "estimator"]
            .into_iter()
            .chain(columns)
            .map(str::to_owned)
            .collect(),
    );
    for (case, cells) in rows {
        let names = [
            text(&experiment.data[case.data].label.name),
            case.n.to_string(),
            text(&experiment.estimators[case.estimator].label.name),
        ];
        write(names.into_iter().chain(cells).collect());
    }
    writer.into_inner().expect("memory takes every write")
}

pub(super) fn summary(results: &Results) -> Vec<u8> {
    let experiment = results.experiment();
    let rows = experiment.cases().flat_map(|case| {
        experiment.metrics_for(case.data).map(move |metric| {
            let mean = results.mean(case, metric);
            let (value, se, count) = (
                mean.map(|mean| mean.value),
                mean.and_then(|mean| mean.se),
                mean.map_or(0, |mean| mean.count),
            );
            (
                case,
                [
                    metric.name.to_owned(),
                    optional(value),
                    optional(se),
                    count.to_string(),
                ],
            )
        })
    });
    file(experiment, ["metric", "mean", "se", "replicates"], rows)
}

pub(super) fn runs(results: &Results) -> Vec<u8> {
    let rows = results.experiment.cases().flat_map(|case| {
        results
            .replicates(case)
            .flat_map(move |(replicate, outcome)| {
                outcome.scores.iter().map(move |(&metric, &value)| {
                    (
                        case,
                        [replicate.to_string(), metric.to_owned(), exact(value)],
                    )
                })
            })
    });
    file(results.experiment(), ["replicate", "metric", "value"], rows)
}

/// How each fit went: its status, the settings that it chose, its diagnostics and its warnings.
pub(super) fn fits(results: &Results) -> Vec<u8> {
    let rows = results.outcomes.iter().flat_map(|(job, outcome)| {
        let facts: Vec<(String, Value)> = match outcome {
            Err(error) => vec![
                ("status".into(), "failed".into()),
                ("error".into(), error.to_string().into()),
            ],
            Ok(outcome) => {
                let record = outcome.record.clone();
                let status = (
                    "status".into(),
                    if record.converged {
                        "converged"
                    } else {
                        "not_converged"
                    }
                    .into(),
                );
                let floored = outcome
                    .floored_share
                    .filter(|&share| share > 0.0)
                    .map(|share| ("floored_share".into(), share.into()));
                let warnings = record
                    .warnings
                    .into_iter()
                    .map(|warning| ("warning".into(), warning.into()));
                [status]
                    .into_iter()
                    .chain(
                        outcome
                            .record
                            .choices()
                            .into_iter()
                            .map(|(key, value)| (key, value.clone())),
                    )
                    .chain(record.diagnostics)
                    .chain(floored)
                    .chain(warnings)
                    .collect()
            }
        };
        facts.into_iter().map(|(key, value)| {
            (
                job.case,
                [
                    job.replicate.to_string(),
                    text(&key),
                    value.as_str().map_or_else(|| value.to_string(), text),
                ],
            )
        })
    });
    file(results.experiment(), ["replicate", "key", "value"], rows)
}

pub(super) fn expectations(results: &Results) -> Vec<u8> {
    let rows = results.experiment.expectations.iter().map(|entry| {
        let [ours, published, se, min, max] = [
            results.measure(entry),
            entry.published,
            entry.published_se,
            entry.min,
            entry.max,
        ]
        .map(optional);
        let kept = results
            .keeps(entry)
            .map(|kept| kept.to_string())
            .unwrap_or_default();
        (
            entry.case,
            [
                results.experiment.quantity(entry),
                ours,
                published,
                se,
                min,
                max,
                kept,
            ],
        )
    });
    file(
        results.experiment(),
        [
            "quantity",
            "ours",
            "published",
            "published_se",
            "min",
            "max",
            "kept",
        ],
        rows,
    )
}

/// Each estimator's paired difference from the baseline.
pub(super) fn differences(results: &Results) -> Vec<u8> {
    let experiment = results.experiment();
    let baseline = &experiment
        .baseline
        .map(|index| text(&experiment.estimators[index].label.name))
        .unwrap_or_default();
    let rows = experiment.cases().flat_map(|case| {
        experiment.metrics_for(case.data).filter_map(move |metric| {
            let gain = results.gain(case, metric)?;
            let [low, high] =
                [0, 1].map(|end| optional(gain.interval.map(|interval| interval[end])));
            let verdict = gain
                .is_better(metric)
                .map_or("", |is_better| if is_better { "better" } else { "worse" });
            Some((
                case,
                [
                    baseline.clone(),
                    metric.name.to_owned(),
                    exact(gain.mean.value),
                    low,
                    high,
                    gain.mean.count.to_string(),
                    verdict.to_owned(),
                ],
            ))
        })
    });
    file(
        experiment,
        [
            "baseline",
            "metric",
            "difference",
            "low",
            "high",
            "pairs",
            "verdict",
        ],
        rows,
    )
}
