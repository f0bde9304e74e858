//! The CSV files of a run. Numbers keep every digit.
//!
//! Text that came from a user or from another program passes through [`guard`], so that a
//! spreadsheet does not take it for a formula.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::error::Result;
use crate::experiment::{Case, Experiment};
use crate::io::number::exact;
use crate::io::rows::guard;
use crate::run::{Outcome, Results};

/// A file whose columns are `data`, `n`, `estimator` and `N` more.
struct CsvFile<const N: usize> {
    writer: csv::Writer<Vec<u8>>,
}

impl<const N: usize> CsvFile<N> {
    fn new(columns: [&str; N]) -> Self {
        let mut file = Self {
            writer: csv::Writer::from_writer(Vec::new()),
        };
        file.write(["data", "n", "estimator"].into_iter().chain(columns));
        file
    }

    fn add(&mut self, data: &str, n: usize, estimator: &str, cells: [String; N]) {
        let case = [guard(data), n.to_string(), guard(estimator)];
        self.write(case.into_iter().chain(cells));
    }

    fn add_for_case(&mut self, experiment: &Experiment, case: Case, cells: [String; N]) {
        let data = experiment.data_name(case.data);
        let estimator = experiment.estimator_name(case.estimator);
        self.add(data, case.n, estimator, cells);
    }

    fn write(&mut self, cells: impl Iterator<Item = impl AsRef<[u8]>>) {
        self.writer
            .write_record(cells)
            .expect("all rows have one length, and memory takes every write");
    }

    fn into_bytes(self) -> Vec<u8> {
        self.writer.into_inner().expect("memory takes every write")
    }
}

fn exact_or_blank(value: Option<f64>) -> String {
    value.map(exact).unwrap_or_default()
}

/// Every score of every fit.
pub(super) fn runs(results: &Results) -> Vec<u8> {
    let mut file = CsvFile::new(["replicate", "metric", "value"]);
    for row in results.scores() {
        let cells = [row.replicate.to_string(), row.metric, exact(row.value)];
        file.add(&row.data, row.n, &row.estimator, cells);
    }
    file.into_bytes()
}

/// The fingerprint of each sample, by which a spec that includes this one knows it again.
pub(super) fn samples(results: &Results) -> Vec<u8> {
    let mut fingerprints = BTreeMap::new();
    for (job, outcome) in &results.outcomes {
        if let Ok(outcome) = outcome {
            fingerprints.insert(job.draw(), &outcome.sample);
        }
    }
    let mut file = CsvFile::<0> {
        writer: csv::Writer::from_writer(Vec::new()),
    };
    file.write(["data", "n", "replicate", "fingerprint"].into_iter());
    for (draw, fingerprint) in fingerprints {
        let data = guard(results.experiment().data_name(draw.data));
        file.write(
            [
                &data,
                &draw.n.to_string(),
                &draw.replicate.to_string(),
                fingerprint,
            ]
            .into_iter(),
        );
    }
    file.into_bytes()
}

/// Each score on every resample of a fixed set of test events, with spaces between the resamples.
/// A spec that includes this one pairs its own with them.
pub(super) fn resamples(results: &Results) -> Vec<u8> {
    let mut file = CsvFile::new(["replicate", "metric", "values"]);
    for case in results.experiment().cases() {
        for (replicate, outcome) in results.replicates(case) {
            for (&metric, values) in &outcome.scores.resampled.by_metric {
                let values: Vec<String> = values.iter().copied().map(exact).collect();
                let cells = [replicate.to_string(), metric.to_owned(), values.join(" ")];
                file.add_for_case(results.experiment(), case, cells);
            }
        }
    }
    file.into_bytes()
}

/// The mean of each score over the replicates.
pub(super) fn summary(results: &Results) -> Vec<u8> {
    let mut file = CsvFile::new(["metric", "mean", "se", "replicates"]);
    for row in results.summary() {
        let cells = [
            row.metric,
            exact_or_blank(row.mean),
            exact_or_blank(row.se),
            row.replicates.to_string(),
        ];
        file.add(&row.data, row.n, &row.estimator, cells);
    }
    file.into_bytes()
}

/// Each estimator's paired difference from the baseline.
pub(super) fn differences(results: &Results) -> Vec<u8> {
    let mut file = CsvFile::new([
        "baseline",
        "metric",
        "difference",
        "low",
        "high",
        "pairs",
        "verdict",
    ]);
    for row in results.differences() {
        let verdict = match row.is_better {
            Some(true) => "better",
            Some(false) => "worse",
            None => "",
        };
        let cells = [
            guard(&row.baseline),
            row.metric,
            exact(row.difference),
            exact_or_blank(row.low),
            exact_or_blank(row.high),
            row.pairs.to_string(),
            verdict.to_owned(),
        ];
        file.add(&row.data, row.n, &row.estimator, cells);
    }
    file.into_bytes()
}

/// Our value of each expectation, beside the published one and the bounds.
pub(super) fn expectations(results: &Results) -> Vec<u8> {
    let experiment = results.experiment();
    let mut file = CsvFile::new([
        "quantity",
        "ours",
        "published",
        "published_se",
        "min",
        "max",
        "kept",
    ]);
    for expectation in &experiment.expectations {
        let kept = results.keeps(expectation).map(|kept| kept.to_string());
        let cells = [
            experiment.quantity(expectation),
            exact_or_blank(results.measure(expectation)),
            exact_or_blank(expectation.published),
            exact_or_blank(expectation.published_se),
            exact_or_blank(expectation.min),
            exact_or_blank(expectation.max),
            kept.unwrap_or_default(),
        ];
        file.add_for_case(experiment, expectation.case, cells);
    }
    file.into_bytes()
}

/// How each fit went, with a row for each fact.
pub(super) fn fits(results: &Results) -> Vec<u8> {
    let mut file = CsvFile::new(["replicate", "key", "value"]);
    for (job, outcome) in &results.outcomes {
        for (key, value) in facts(outcome) {
            let text = match value {
                Value::String(text) => guard(&text),
                other => other.to_string(),
            };
            let cells = [job.replicate.to_string(), guard(&key), text];
            file.add_for_case(results.experiment(), job.case, cells);
        }
    }
    file.into_bytes()
}

/// A fit's status, the settings that it chose, its diagnostics and its warnings, each with its key.
fn facts(outcome: &Result<Outcome>) -> Vec<(String, Value)> {
    let outcome = match outcome {
        Ok(outcome) => outcome,
        Err(error) => return vec![fact("status", "failed"), fact("error", error.to_string())],
    };
    let record = &outcome.record;
    let status = if record.converged {
        "converged"
    } else {
        "not_converged"
    };
    let mut facts = vec![fact("status", status)];
    for (key, value) in record.choices() {
        facts.push((key, value.clone()));
    }
    facts.extend(record.diagnostics.clone());
    if let Some(fingerprint) = outcome.scores.fingerprint {
        facts.extend(
            fingerprint
                .entries()
                .map(|(key, value)| (key, value.into())),
        );
    }
    if let Some(share) = outcome.scores.floored_share
        && share > 0.0
    {
        facts.push(fact("floored_share", share));
    }
    for warning in &record.warnings {
        facts.push(fact("warning", warning.as_str()));
    }
    facts
}

fn fact(key: &str, value: impl Into<Value>) -> (String, Value) {
    (key.to_owned(), value.into())
}
