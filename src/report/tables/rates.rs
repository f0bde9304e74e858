//! The table of a data set's rates of convergence.

use super::table::Table;
use crate::io::number::percent;
use crate::report::rates::{self, MeasuredRate};
use crate::run::Results;

/// A row for each estimator, and a column for each metric that is an error.
pub(super) fn table(results: &Results, data: usize) -> Option<Table> {
    let experiment = results.experiment();
    let title = format!(
        "{}: rate of convergence, the slope of log error on log n [{} interval]",
        experiment.data_heading(data),
        percent(experiment.scoring.confidence)
    );
    let mut metrics = rates::error_metrics(experiment, data);
    metrics.retain(|metric| {
        let mut cases = experiment.cases().filter(|case| case.data == data);
        cases.any(|case| !results.gives_no_interval(case, metric))
    });
    let mut header = vec!["Estimator"];
    header.extend(metrics.iter().map(|metric| metric.label));
    let mut table = Table::new(&title, &header);
    table.name = format!("{} rates", experiment.data_name(data));

    let size_count = experiment.data[data].sizes.len();
    for estimator in 0..experiment.estimators.len() {
        let mut row = vec![experiment.estimator_heading(estimator)];
        for metric in &metrics {
            let rate = rates::rate(results, data, estimator, metric);
            row.push(rate.map(|rate| text(&rate, size_count)).unwrap_or_default());
        }
        if row[1..].iter().any(|cell| !cell.is_empty()) {
            table.rows.push(row);
        }
    }
    table.unless_empty()
}

fn text(measured: &MeasuredRate, size_count: usize) -> String {
    let mut text = format!("{:.2}", measured.rate.slope);
    if let Some([low, high]) = measured.rate.interval {
        text += &format!(" [{low:.2}, {high:.2}]");
    }
    if measured.sizes.len() < size_count {
        text += &format!(" ({} sizes)", measured.sizes.len());
    }
    text
}
