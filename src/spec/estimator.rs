//! An `[[estimator]]` entry: a method under a name, with the method's settings beside it.
//!
//! Entries may share a name if they are for different data sets or sizes.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;
use toml::{Table, Value};

use super::names::{pick_data, pick_sizes};
use super::size::Size;
use super::sweep;
use crate::error::{Error, Result, require};
use crate::estimator::{Estimator, MethodEntry};
use crate::experiment::{ExperimentBuilder, Label, NamedEstimator};
use crate::io::document::{OneOrMany, convert};
use crate::registry::Registry;

/// The keys of the entry itself. All others are the method's settings.
pub(super) const KEYS: [&str; 6] = ["name", "method", "data", "n", "sweep", "scored"];

/// A method under a name. The method's settings stand beside these keys.
#[derive(Deserialize, JsonSchema)]
pub(super) struct WireEstimator {
    /// What outputs call it. Left out, the method's name.
    name: Option<String>,
    /// One of the names that `isopleth methods` lists.
    method: String,
    /// The data sets that it is fitted to. Left out, all.
    data: Option<OneOrMany<String>>,
    /// The sizes that it is fitted to. Left out, all.
    n: Option<OneOrMany<Size>>,
    /// Lists of values for settings. Each combination is an estimator.
    #[serde(default)]
    #[schemars(with = "serde_json::Map<String, serde_json::Value>")]
    sweep: Table,
    /// If false, it is fitted only where a figure shows it.
    scored: Option<bool>,
}

/// Adds one entry's estimators to a builder that already has all its data sets.
pub(super) fn add(
    table: Table,
    folder: &Path,
    registry: &Registry,
    builder: &mut ExperimentBuilder,
) -> Result<()> {
    let (own_keys, settings): (Table, Table) = table
        .into_iter()
        .partition(|(key, _)| KEYS.contains(&key.as_str()));
    let wire: WireEstimator = convert(own_keys)?;
    let method = registry.methods.get(&wire.method);
    let method = method.map_err(|error| error.at("method"))?;
    check_known(method, &settings)?;
    check_not_swept(&settings, &wire.sweep)?;
    let picked_data = pick_data(&builder.data, wire.data.as_ref())?;

    let name = wire.name.as_ref().unwrap_or(&wire.method);
    for label in sweep::expand(name, &wire.sweep)? {
        let estimator = configure(method, &label, &settings, folder)?;
        let mut named = NamedEstimator::new(label, wire.scored.unwrap_or(true));
        for &data in &picked_data {
            let set = &builder.data[data];
            let sizes = pick_sizes(set, wire.n.as_ref())?;
            set.check_for(&estimator)?;
            named.assign(data, &sizes, &estimator);
        }
        builder.add_assigned(named)?;
    }
    Ok(())
}

/// Refuses an unknown key. It may be a slip for one of the entry's own, so those are offered too.
fn check_known(method: &MethodEntry, settings: &Table) -> Result<()> {
    let mut known: Vec<String> = method.settings().keys().cloned().collect();
    known.extend(KEYS.map(str::to_owned));
    if let Some(key) = settings.keys().find(|key| !known.contains(key)) {
        let what = format!("key for `{}`:", method.name);
        return Err(Error::unknown(&what, key, &known).at(key));
    }
    Ok(())
}

fn check_not_swept(settings: &Table, sweep: &Table) -> Result<()> {
    for (key, values) in sweep {
        // Some entries of a table may be fixed while others are swept.
        let are_tables = values.is_table() && settings.get(key).is_some_and(Value::is_table);
        require!(
            are_tables || !settings.contains_key(key),
            at key,
            "`{key}` is both fixed and swept; remove one"
        );
    }
    Ok(())
}

/// The estimator of one variant. A bad value that came from the sweep is blamed there.
fn configure(
    method: &MethodEntry,
    label: &Label,
    settings: &Table,
    folder: &Path,
) -> Result<Estimator> {
    match method.configure(sweep::apply(label, settings.clone()), folder) {
        Err(error) if error.blames_any(&label.swept) => Err(error.at("sweep")),
        outcome => outcome,
    }
}
