//! What the tables of a run say, whatever they are written in.

mod by_size;
mod expectations;
mod fits;
mod prose;
mod rates;
mod scores;
mod table;

use crate::run::Results;
pub(super) use prose::{legend, preface, remarks};
pub(super) use table::Table;

/// The tables that are the same on every run, which is all but the times.
pub(super) fn findings(results: &Results) -> Vec<Table> {
    let experiment = results.experiment();
    let mut tables = Vec::new();
    for data in 0..experiment.data.len() {
        for metric in experiment.metrics_for(data) {
            tables.extend(scores::means(results, data, metric));
            tables.extend(scores::differences(results, data, metric));
        }
        tables.extend(rates::table(results, data));
        tables.extend(scores::floored_shares(results, data));
        tables.extend(fits::selected_settings(results, data));
    }
    tables.extend(expectations::table(results));
    tables
}

/// A table of times for each data set.
pub(super) fn times(results: &Results) -> Vec<Table> {
    (0..results.experiment().data.len())
        .filter_map(|data| fits::times(results, data))
        .collect()
}
