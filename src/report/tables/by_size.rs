//! The shape of most tables: one data set, with a column for each sample size and one or more rows
//! for each estimator.

use super::table::Table;
use crate::experiment::{Case, Experiment};

/// What one estimator's rows are about.
pub(super) struct EstimatorCases {
    pub name: String,
    /// One for each column.
    pub cases: Vec<Case>,
}

impl EstimatorCases {
    /// A row with a cell for each case, or `None` if every cell would be blank.
    pub fn row(&self, name: &str, cell: impl Fn(Case) -> Option<String>) -> Option<Vec<String>> {
        let mut row = vec![name.to_owned()];
        let mut has_content = false;
        for &case in &self.cases {
            let text = cell(case).unwrap_or_default();
            has_content |= !text.is_empty();
            row.push(text);
        }
        has_content.then_some(row)
    }
}

/// The estimators that are scored, each with its cases on a data set.
pub(super) fn scored_estimators(experiment: &Experiment, data: usize) -> Vec<EstimatorCases> {
    let sizes = &experiment.data[data].sizes;
    (0..experiment.estimators.len())
        .filter(|&estimator| experiment.estimators[estimator].is_scored)
        .map(|estimator| EstimatorCases {
            name: experiment.estimator_heading(estimator),
            cases: sizes.iter().map(|&n| Case { data, n, estimator }).collect(),
        })
        .collect()
}

/// A data set's table, with its header. The `subject` goes into its title, and the `topic` into the
/// name of its file.
pub(super) fn empty_table(
    experiment: &Experiment,
    data: usize,
    topic: &str,
    subject: &str,
) -> Table {
    let title = format!("{}: {subject}", experiment.data_heading(data));
    let mut table = Table::new(&title, &["Estimator"]);
    table.name = format!("{} {topic}", experiment.data_name(data));
    for n in &experiment.data[data].sizes {
        table.header.push(format!("n = {n}"));
    }
    table
}

/// A data set's table with one row for each estimator, or `None` if every cell would be blank.
pub(super) fn table(
    experiment: &Experiment,
    data: usize,
    topic: &str,
    subject: &str,
    cell: impl Fn(Case) -> Option<String>,
) -> Option<Table> {
    let mut table = empty_table(experiment, data, topic, subject);
    for estimator in scored_estimators(experiment, data) {
        table.rows.extend(estimator.row(&estimator.name, &cell));
    }
    table.unless_empty()
}
