//! The numbers that a check compares, under names that mean the same in any run.

use std::collections::BTreeMap;

use crate::experiment::{Case, Experiment};
use crate::run::results::Results;

/// A metric or a setting of one case.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Quantity {
    pub data: String,
    pub n: usize,
    pub estimator: String,
    pub name: String,
}

impl Quantity {
    pub fn of(experiment: &Experiment, case: Case, name: &str) -> Self {
        Self {
            data: experiment.data_name(case.data).to_owned(),
            n: case.n,
            estimator: experiment.estimator_name(case.estimator).to_owned(),
            name: name.to_owned(),
        }
    }

    pub fn is_of(&self, experiment: &Experiment, case: Case) -> bool {
        self.data == experiment.data_name(case.data)
            && self.n == case.n
            && self.estimator == experiment.estimator_name(case.estimator)
    }
}

pub(super) type ByReplicate = BTreeMap<usize, f64>;
pub(super) type Values = BTreeMap<Quantity, ByReplicate>;

pub(super) fn scores(results: &Results) -> Values {
    let mut values = Values::new();
    for case in results.experiment.cases() {
        for (replicate, scores) in results.scored_replicates(case) {
            for (metric, &score) in &scores.by_metric {
                let quantity = Quantity::of(results.experiment(), case, metric);
                values.entry(quantity).or_default().insert(replicate, score);
            }
        }
    }
    values
}

/// The settings that the fits selected, as far as they are numbers.
pub(super) fn selected_settings(results: &Results) -> Values {
    let mut values = Values::new();
    for case in results.experiment.cases() {
        for (replicate, outcome) in results.replicates(case) {
            for (setting, value) in outcome.record.choices() {
                if let Some(value) = value.as_f64() {
                    let quantity = Quantity::of(results.experiment(), case, &setting);
                    values.entry(quantity).or_default().insert(replicate, value);
                }
            }
        }
    }
    values
}

/// The fingerprints of the fits that have no score.
pub(super) fn fingerprints(results: &Results) -> Values {
    let mut values = Values::new();
    for case in results.experiment.cases() {
        for (replicate, outcome) in results.replicates(case) {
            let Some(fingerprint) = outcome.scores.fingerprint else {
                continue;
            };
            for (key, value) in fingerprint.entries() {
                let quantity = Quantity::of(results.experiment(), case, &key);
                values.entry(quantity).or_default().insert(replicate, value);
            }
        }
    }
    values
}
