//! The table that sets our results beside published values and expected bounds.

use super::table::Table;
use crate::experiment::{Expectation, Experiment, Relation};
use crate::io::number::{exact, significant};
use crate::report::number::USUAL_DIGITS;
use crate::run::Results;

/// One more than usual, so that a result that is close to a bound can be told from it.
const OUR_DIGITS: usize = USUAL_DIGITS + 1;

pub(super) fn table(results: &Results) -> Option<Table> {
    let header = [
        "Data",
        "n",
        "Estimator",
        "Quantity",
        "Ours",
        "Published",
        "Bounds",
        "Kept",
    ];
    let mut table = Table::new("Expectations", &header);
    table.naming_columns = 4;
    for expectation in &results.experiment().expectations {
        table.rows.push(row(results, expectation));
    }
    table.unless_empty()
}

fn row(results: &Results, expectation: &Expectation) -> Vec<String> {
    let experiment = results.experiment();
    let case = expectation.case;
    let ours = match results.measure(expectation) {
        Some(value) => significant(value, OUR_DIGITS),
        None if results.misses_intervals(expectation) => "no interval".to_owned(),
        None => "failed".to_owned(),
    };
    let kept = match results.keeps(expectation) {
        Some(true) => "yes",
        Some(false) => "NO",
        None => "",
    };
    vec![
        experiment.data_heading(case.data),
        case.n.to_string(),
        experiment.estimator_heading(case.estimator),
        quantity_text(experiment, expectation),
        ours,
        published_text(expectation).unwrap_or_default(),
        bounds_text(expectation),
        kept.to_owned(),
    ]
}

fn quantity_text(experiment: &Experiment, expectation: &Expectation) -> String {
    let label = expectation.metric.label;
    let Some(against) = expectation.against else {
        return label.to_owned();
    };
    let relation = match against.relation {
        Relation::Minus => "minus",
        Relation::DividedBy => "divided by",
    };
    let other = experiment.estimator_heading(against.estimator);
    format!("{label} {relation} that of {other}")
}

fn bounds_text(expectation: &Expectation) -> String {
    let mut bounds = Vec::new();
    if let Some(min) = expectation.min {
        bounds.push(format!("≥ {}", exact(min)));
    }
    if let Some(max) = expectation.max {
        bounds.push(format!("≤ {}", exact(max)));
    }
    bounds.join(", ")
}

/// The published value with its standard error, as nearly as can be as the paper printed them.
pub(super) fn published_text(expectation: &Expectation) -> Option<String> {
    let value = expectation.published?;
    let Some(se) = expectation.published_se else {
        return Some(exact(value));
    };
    // Papers print both to the same place, but either may have lost trailing zeros as a number.
    let places = places_needed(value).max(places_needed(se));
    Some(format!("{value:.places$} ± {se:.places$}"))
}

/// The number of decimal places in the shortest text that gives this number exactly.
fn places_needed(number: f64) -> usize {
    match number.to_string().split_once('.') {
        Some((_, decimals)) => decimals.len(),
        None => 0,
    }
}
