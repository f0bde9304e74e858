//! An `[[estimator]]` entry: a method under a name, with the method's settings beside it.
//!
//! Entries may share a name if they are for different data sets or sizes, as a paper's settings often are.

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Table;

use super::data::Size;
use super::{DataSet, Label};
use crate::error::{Error, Result, require};
use crate::estimator::Estimator;
use crate::io::document::{OneOrMany, convert};
use crate::registry::Registry;

pub(crate) struct Entrant {
    pub label: Label,
    /// What is fitted to each data set and size.
    pub estimators: BTreeMap<(usize, usize), Estimator>,
    /// If not, it is fitted only where a figure shows it.
    pub is_scored: bool,
}

pub(super) const KEYS: [&str; 6] = ["name", "method", "data", "n", "sweep", "scored"];

/// A method under a name. The method's settings stand beside these keys.
#[derive(Deserialize, JsonSchema)]
pub(super) struct WireEntrant {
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

impl Entrant {
    /// Adds one entry's estimators to the list.
    pub(super) fn add(
        table: Table,
        folder: &Path,
        registry: &Registry,
        data: &[DataSet],
        entrants: &mut Vec<Self>,
    ) -> Result<()> {
        let (own, settings): (Table, Table) = table
            .into_iter()
            .partition(|(key, _)| KEYS.contains(&key.as_str()));
        let wire: WireEntrant = convert(own)?;
        let entry = registry
            .entry(&wire.method)
            .map_err(|error| error.at("method"))?;
        let known: Vec<String> = entry
            .settings()
            .keys()
            .cloned()
            .chain(KEYS.map(str::to_owned))
            .collect();
        if let Some(key) = settings.keys().find(|key| !known.contains(key)) {
            return Err(Error::unknown(&format!("key for `{}`:", entry.name), key, &known).at(key));
        }
        for (key, _) in wire.sweep.iter().filter(|(key, values)| {
            !(values.is_table() && settings.get(*key).is_some_and(toml::Value::is_table))
        }) {
            require!(!settings.contains_key(key), at key, "`{key}` is both fixed and swept; remove one");
        }
        let (mut places, mut probes) = (Vec::new(), Vec::new());
        for index in Label::pick(
            "data",
            wire.data.as_ref(),
            data.iter().map(|set| &set.label),
        )? {
            probes.push((&data[index].label.name, data[index].probe()?));
            places.extend(
                data[index]
                    .pick_sizes(wire.n.as_ref())?
                    .into_iter()
                    .map(|n| (index, n)),
            );
        }

        let is_scored = wire.scored.unwrap_or(true);
        for label in Label::sweep(
            &wire.name.unwrap_or(wire.method),
            wire.sweep,
            std::iter::empty(),
        )? {
            let estimator = entry.configure(label.apply(settings.clone()), folder);
            let estimator = estimator.map_err(|error| {
                if error.blames_any(&label.swept) {
                    error.at("sweep")
                } else {
                    error
                }
            })?;
            for (name, probe) in &probes {
                estimator
                    .check(probe)
                    .map_err(|error| error.context(format!("on `{name}`")).at("method"))?;
            }
            let estimators = places.iter().map(|&place| (place, estimator.clone()));
            match entrants
                .iter_mut()
                .find(|other| other.label.name == label.name)
            {
                None => entrants.push(Self {
                    label,
                    estimators: estimators.collect(),
                    is_scored,
                }),
                Some(other) => {
                    require!(
                        other.is_scored == is_scored && places.iter().all(|place| !other.estimators.contains_key(place)),
                        at "name", "the name `{}` is used twice; give each entry its own `name`, or its own `data` or `n`", label.name
                    );
                    other.estimators.extend(estimators);
                }
            }
        }
        Ok(())
    }
}
