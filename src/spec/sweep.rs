//! A `sweep`: lists of values, each combination of which makes a data set or an estimator.

use toml::{Table, Value};

use crate::error::{Result, require};
use crate::experiment::{Label, check_text};

/// The most variants that one sweep may make.
const MAX_VARIANTS: usize = 1000;

/// One label for each combination of the swept values. The last key varies fastest.
pub(super) fn expand(base: &str, sweep: &Table) -> Result<Vec<Label>> {
    check_text("name", base)?;
    let mut combinations = vec![Table::new()];
    for (key, values) in dotted_entries(sweep) {
        let values = list_of_values(&key, values, combinations.len());
        let values = values.map_err(|error| error.at(&key).at("sweep"))?;
        let mut extended = Vec::new();
        for combination in &combinations {
            for value in values {
                let mut combination = combination.clone();
                combination.insert(key.clone(), value.clone());
                extended.push(combination);
            }
        }
        combinations = extended;
    }
    combinations
        .into_iter()
        .map(|swept| Label::new(base, swept))
        .collect()
}

/// The sweep's entries. `settings.width = [1, 2]` sweeps one entry of a table, and keeps its dot.
fn dotted_entries(sweep: &Table) -> Vec<(String, &Value)> {
    let mut entries = Vec::new();
    for (key, value) in sweep {
        if let Value::Table(table) = value {
            for (inner_key, values) in table {
                entries.push((format!("{key}.{inner_key}"), values));
            }
        } else {
            entries.push((key.clone(), value));
        }
    }
    entries
}

/// Checks one key's list, which multiplies the number of combinations so far.
fn list_of_values<'a>(key: &str, values: &'a Value, combinations: usize) -> Result<&'a [Value]> {
    let values = values.as_array().map_or(&[][..], Vec::as_slice);
    require!(
        !values.is_empty(),
        "give a list of values for `{key}`, such as [1, 2, 4]"
    );
    require!(
        combinations * values.len() <= MAX_VARIANTS,
        "the sweep is past the limit of {MAX_VARIANTS} combinations; use fewer values"
    );
    for (index, value) in values.iter().enumerate() {
        require!(
            !values[..index].contains(value),
            "a value is listed twice; remove one"
        );
    }
    Ok(values)
}

/// Some settings, with one variant's swept values put among them.
pub(super) fn apply(label: &Label, mut settings: Table) -> Table {
    for (key, value) in label.swept.clone() {
        let Some((outer_key, inner_key)) = key.split_once('.') else {
            settings.insert(key, value);
            continue;
        };
        let outer = settings.entry(outer_key).or_insert(Table::new().into());
        if let Some(table) = outer.as_table_mut() {
            table.insert(inner_key.to_owned(), value);
        }
    }
    settings
}
