//! The tables of how a data set's fits went: the settings that they selected, and their times.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use serde_json::Value;

use super::by_size;
use super::table::Table;
use crate::experiment::{Case, key_in_words};
use crate::io::number::significant;
use crate::report::number::{ROUGH_DIGITS, brief};
use crate::run::{Mean, Results};

/// A row for each setting that an estimator chose from the data, with its typical value.
pub(super) fn selected_settings(results: &Results, data: usize) -> Option<Table> {
    let experiment = results.experiment();
    let mut table =
        by_size::empty_table(experiment, data, "settings", "selected settings (median)");
    for estimator in by_size::scored_estimators(experiment, data) {
        for key in selected_keys(results, &estimator.cases) {
            let parts: Vec<String> = key.split('.').map(key_in_words).collect();
            let name = format!("{}: {}", estimator.name, parts.join(", "));
            let row = estimator.row(&name, |case| {
                let value = typical(selected_values(results, case, &key))?;
                Some(key_in_words(&brief(&value)))
            });
            table.rows.extend(row);
        }
    }
    table.unless_empty()
}

/// The key and the value of each setting that was selected, in all the replicates of a case.
fn choices(results: &Results, case: Case) -> impl Iterator<Item = (String, &Value)> {
    results
        .replicates(case)
        .flat_map(|(_, outcome)| outcome.record.choices())
}

fn selected_keys(results: &Results, cases: &[Case]) -> BTreeSet<String> {
    cases
        .iter()
        .flat_map(|&case| choices(results, case))
        .map(|(key, _)| key)
        .collect()
}

fn selected_values<'a>(results: &'a Results, case: Case, wanted: &str) -> Vec<&'a Value> {
    choices(results, case)
        .filter(|(key, _)| key == wanted)
        .map(|(_, value)| value)
        .collect()
}

/// The median, or the commonest value if that is not a number.
fn typical(mut values: Vec<&Value>) -> Option<Value> {
    values.sort_by(|a, b| by_number_then_text(a, b));
    let upper_middle = *values.get(values.len() / 2)?;
    let lower_middle = values[(values.len() - 1) / 2];
    if let (Some(lower), Some(upper)) = (lower_middle.as_f64(), upper_middle.as_f64()) {
        // A count stays a whole number where it can.
        return Some(if lower == upper {
            upper_middle.clone()
        } else {
            lower.midpoint(upper).into()
        });
    }
    let runs_of_equals = values.chunk_by(|a, b| a == b);
    let longest_run = runs_of_equals.max_by_key(|run| run.len())?;
    Some(longest_run[0].clone())
}

/// An order in which equal values are neighbours. What is not a number counts as 0.
fn by_number_then_text(a: &Value, b: &Value) -> Ordering {
    let a_number = a.as_f64().unwrap_or(0.0);
    let b_number = b.as_f64().unwrap_or(0.0);
    a_number
        .total_cmp(&b_number)
        .then_with(|| a.to_string().cmp(&b.to_string()))
}

/// The mean time of a fit's selection, and of its last solve.
pub(super) fn times(results: &Results, data: usize) -> Option<Table> {
    let subject = "seconds for selection + fit";
    by_size::table(results.experiment(), data, "times", subject, |case| {
        time_text(results, case)
    })
}

fn time_text(results: &Results, case: Case) -> Option<String> {
    let records: Vec<_> = results
        .replicates(case)
        .map(|(_, outcome)| &outcome.record)
        .collect();
    let selection = Mean::of(records.iter().map(|record| record.selection_seconds))?.value;
    let whole = Mean::of(records.iter().map(|record| record.seconds))?.value;
    Some(format!(
        "{} + {}",
        significant(selection, ROUGH_DIGITS),
        significant(whole - selection, ROUGH_DIGITS)
    ))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn typical_of(values: Value) -> Option<Value> {
        typical(values.as_array().unwrap().iter().collect())
    }

    #[test]
    fn the_typical_number_is_the_median() {
        assert_eq!(typical_of(json!([30, 9, 100])), Some(json!(30)));
        assert_eq!(typical_of(json!([8.0, 0.5, 0.5, 2.0])), Some(json!(1.25)));
        assert_eq!(typical_of(json!([5, 20])), Some(json!(12.5)));
        assert_eq!(typical_of(json!([])), None);
    }

    #[test]
    fn the_typical_text_is_the_commonest() {
        let values = json!(["a", "d", "c", "a", "b"]);
        assert_eq!(typical_of(values), Some(json!("a")));
    }
}
