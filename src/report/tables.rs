//! What the tables of a run say, whatever they are written in.

use super::number::{brief, with_error};
use crate::experiment::{Case, Expectation, Experiment};
use crate::io::number::{exact, percent, significant};
use crate::metric::{LogLikelihood, Metric, MetricEntry};
use crate::run::{Difference, Mean, Results};

/// Marks the estimator that beats all others.
const WINNER: char = '†';

pub(crate) struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// A data set's table, with a column for each size. `rows` gives an estimator's rows from its cases.
fn by_size(
    experiment: &Experiment,
    data: usize,
    subject: &str,
    rows: impl Fn(&str, &[Case]) -> Vec<Vec<String>>,
) -> Option<Table> {
    let set = &experiment.data[data];
    let rows = experiment
        .estimators
        .iter()
        .enumerate()
        .flat_map(|(estimator, entry)| {
            let cases: Vec<Case> = set
                .sizes
                .iter()
                .map(|&n| Case { data, n, estimator })
                .collect();
            if entry.is_scored {
                rows(&entry.label.name, &cases)
            } else {
                Vec::new()
            }
        });
    let rows: Vec<Vec<String>> = rows
        .filter(|row| row[1..].iter().any(|cell| !cell.is_empty()))
        .collect();
    let header = std::iter::once("Estimator".to_owned())
        .chain(set.sizes.iter().map(|n| format!("n = {n}")))
        .collect();
    (!rows.is_empty()).then(|| Table {
        title: format!("{}: {subject}", set.label.name),
        header,
        rows,
    })
}

fn row(name: String, cases: &[Case], cell: impl Fn(Case) -> Option<String>) -> Vec<String> {
    std::iter::once(name)
        .chain(cases.iter().map(|&case| cell(case).unwrap_or_default()))
        .collect()
}

fn published(expectation: &Expectation) -> Option<String> {
    let value = expectation.published?;
    Some(match expectation.published_se {
        // A number has no trailing zeros to keep, so the error says to which place the value was printed.
        Some(se) => {
            let places = [value, se].map(|number| {
                number
                    .to_string()
                    .split_once('.')
                    .map_or(0, |(_, digits)| digits.len())
            });
            format!("{value:.0$} ± {se:.0$}", places[0].max(places[1]))
        }
        None => exact(value),
    })
}

fn scores(results: &Results, data: usize, metric: &MetricEntry) -> Option<Table> {
    let experiment = results.experiment();
    let ours = |case| {
        experiment.estimator(case)?;
        Some(
            results
                .mean(case, metric)
                .map_or("failed".into(), |mean| match mean.count {
                    count if count < experiment.replicates_of(case) => {
                        format!("{} ({count} fits)", with_error(mean))
                    }
                    _ if results.wins(case, metric) => format!("{} {WINNER}", with_error(mean)),
                    _ => with_error(mean),
                }),
        )
    };
    let theirs = |case| published(experiment.published(case, metric)?);
    by_size(experiment, data, metric.label, |name, cases| {
        vec![
            row(name.into(), cases, ours),
            row(format!("{name}, published"), cases, theirs),
        ]
    })
}

fn differences(results: &Results, data: usize, metric: &MetricEntry) -> Option<Table> {
    let experiment = results.experiment();
    let cell = |case| {
        let gain @ Difference { mean, interval } = results
            .gain(case, metric)
            .filter(|_| experiment.is_scored(case))?;
        let interval = interval
            .map(|[low, high]| format!(" [{}, {}]", significant(low, 3), significant(high, 3)));
        let verdict = gain
            .is_better(metric)
            .map_or("", |is_better| if is_better { " better" } else { " worse" });
        Some(format!(
            "{}{}{verdict}",
            significant(mean.value, 3),
            interval.unwrap_or_default()
        ))
    };
    let (baseline, level) = (
        &experiment.estimators[experiment.baseline?].label.name,
        percent(experiment.scoring.confidence),
    );
    let subject = format!(
        "{} minus that of {baseline}, paired [{level} interval]",
        metric.name
    );
    by_size(experiment, data, &subject, |name, cases| {
        vec![row(name.into(), cases, cell)]
    })
}

/// The median of each setting that was chosen from the data, or its commonest value if it is not a number.
fn choices(results: &Results, data: usize) -> Option<Table> {
    let typical = |case, key: &str| {
        let mut values: Vec<_> = results
            .replicates(case)
            .flat_map(|(_, outcome)| outcome.record.choices())
            .filter(|(other, _)| other == key)
            .map(|(_, value)| value)
            .collect();
        values.sort_by(|a, b| {
            a.as_f64()
                .unwrap_or(0.0)
                .total_cmp(&b.as_f64().unwrap_or(0.0))
                .then(a.to_string().cmp(&b.to_string()))
        });
        let middle = values
            .get(values.len() / 2)
            .filter(|value| value.is_number());
        middle
            .or(values
                .chunk_by(|a, b| a == b)
                .max_by_key(|run| run.len())
                .map(|run| &run[0]))
            .map(|value| brief(value))
    };
    by_size(
        results.experiment(),
        data,
        "selected settings (median)",
        |name, cases| {
            let outcomes = cases.iter().flat_map(|&case| results.replicates(case));
            let keys: std::collections::BTreeSet<String> = outcomes
                .flat_map(|(_, outcome)| outcome.record.choices())
                .map(|(key, _)| key)
                .collect();
            keys.into_iter()
                .map(|key| row(format!("{name}: {key}"), cases, |case| typical(case, &key)))
                .collect()
        },
    )
}

fn floored(results: &Results, data: usize) -> Option<Table> {
    let experiment = results.experiment();
    experiment
        .metrics_for(data)
        .find(|metric| metric.name == LogLikelihood::NAME)?;
    let share = |case| {
        let mean = Mean::of(
            results
                .replicates(case)
                .filter_map(|(_, outcome)| outcome.floored_share),
        )?;
        (mean.value > 0.0).then(|| format!("{}%", significant(100.0 * mean.value, 2)))
    };
    let subject = format!(
        "held-out events scored at the floor of {}",
        exact(experiment.scoring.floor)
    );
    by_size(experiment, data, &subject, |name, cases| {
        vec![row(name.into(), cases, share)]
    })
}

fn expectations(results: &Results) -> Option<Table> {
    let experiment = results.experiment();
    let row = |expectation: &Expectation| {
        let Expectation { case, min, max, .. } = *expectation;
        let bounds = [
            min.map(|min| format!("≥ {}", exact(min))),
            max.map(|max| format!("≤ {}", exact(max))),
        ];
        vec![
            experiment.data[case.data].label.name.clone(),
            case.n.to_string(),
            experiment.estimators[case.estimator].label.name.clone(),
            experiment.quantity(expectation),
            results
                .measure(expectation)
                .map_or("failed".into(), |value| significant(value, 4)),
            published(expectation).unwrap_or_default(),
            bounds.into_iter().flatten().collect::<Vec<_>>().join(", "),
            results
                .keeps(expectation)
                .map_or("", |kept| if kept { "yes" } else { "NO" })
                .into(),
        ]
    };
    let header = [
        "Data",
        "n",
        "Estimator",
        "Quantity",
        "Ours",
        "Published",
        "Bounds",
        "Kept",
    ]
    .map(str::to_owned)
    .into();
    let rows: Vec<_> = experiment.expectations.iter().map(row).collect();
    (!rows.is_empty()).then(|| Table {
        title: "Expectations".into(),
        header,
        rows,
    })
}

/// The tables that are the same on every run.
pub(crate) fn findings(results: &Results) -> Vec<Table> {
    let of_data = |data| {
        let scores = results
            .experiment
            .metrics_for(data)
            .flat_map(move |metric| {
                [
                    scores(results, data, metric),
                    differences(results, data, metric),
                ]
            });
        scores.chain([floored(results, data), choices(results, data)])
    };
    (0..results.experiment.data.len())
        .flat_map(of_data)
        .chain([expectations(results)])
        .flatten()
        .collect()
}

/// The mean time of a fit's selection and of its last solve.
pub(crate) fn times(results: &Results) -> Vec<Table> {
    let cell = |case| {
        let records = || results.replicates(case).map(|(_, outcome)| &outcome.record);
        let selection = Mean::of(records().map(|record| record.selection_seconds))?.value;
        let whole = Mean::of(records().map(|record| record.seconds))?.value;
        Some(format!(
            "{} + {}",
            significant(selection, 2),
            significant(whole - selection, 2)
        ))
    };
    let table = |data| {
        by_size(
            results.experiment(),
            data,
            "seconds for selection + fit",
            |name, cases| vec![row(name.into(), cases, cell)],
        )
    };
    (0..results.experiment.data.len())
        .filter_map(table)
        .collect()
}

/// How to read the tables.
pub(crate) fn legend(results: &Results) -> String {
    let experiment = results.experiment();
    let mut legend = match experiment.replicates {
        1 => "One replicate.".to_owned(),
        count => format!("Mean ± standard error over {count} replicates."),
    };
    for set in experiment
        .data
        .iter()
        .filter(|set| set.most_replicates < experiment.replicates)
    {
        legend += &format!(" {} has {}.", set.label.name, set.most_replicates);
    }
    for metric in &experiment.metrics {
        // Several metrics may have the same thing to say.
        if let Some(sentence) = metric.legend(&experiment.scoring)
            && !legend.contains(&sentence)
        {
            legend += &format!(" {sentence}");
        }
    }
    if experiment.cases().any(|case| {
        experiment
            .metrics_for(case.data)
            .any(|metric| results.wins(case, metric))
    }) {
        legend += &format!(
            " {WINNER} beats every other estimator by its paired {} intervals.",
            percent(experiment.scoring.confidence)
        );
    }
    legend
}

/// The paragraphs above the tables.
pub(super) fn preface(results: &Results) -> Vec<String> {
    let paragraphs = results
        .experiment
        .description
        .iter()
        .flat_map(|text| text.split("\n\n"));
    paragraphs
        .map(|paragraph| paragraph.trim().to_owned())
        .chain([legend(results)])
        .collect()
}

/// What was dropped from the data, what failed, and what did not converge.
pub(super) fn remarks(results: &Results) -> Vec<String> {
    let warnings = results.experiment.warnings();
    let mut remarks: Vec<String> = warnings.iter().map(ToString::to_string).collect();
    remarks.extend(results.remarks());
    remarks
}
