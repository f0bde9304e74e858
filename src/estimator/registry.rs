//! Methods by name, each with the schema of its settings.

use std::path::Path;

use serde_json::{Map, Value};
use toml::Table;

use super::configured::{Estimator, fields};
use super::method::Method;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::io::document::schema_of;

/// Methods, in the order in which help lists them.
#[derive(Clone, Default)]
pub(crate) struct Methods {
    entries: Vec<MethodEntry>,
}

#[derive(Clone)]
pub(crate) struct MethodEntry {
    pub name: &'static str,
    /// The JSON Schema of all the method's settings, with their descriptions and defaults.
    pub schema: Value,
    build: fn(Table, &Path) -> Result<Estimator>,
}

fn properties(schema: &Value) -> Map<String, Value> {
    schema["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default()
}

/// The schema of a method's own settings, and of those of selection with the method's defaults.
fn schema_with_selection<M: Method>() -> Value {
    let mut schema = schema_of::<M>();
    let mut settings = properties(&schema);
    if let Some(defaults) = M::default_selection() {
        let mut shared = properties(&schema_of::<Selection>());
        for (key, default) in fields(&defaults) {
            shared[&key]["default"] = default;
        }
        settings.extend(shared);
    }
    schema["properties"] = settings.into();
    schema
}

impl Methods {
    /// Adds a method, in place of any that has its name.
    pub fn with<M: Method>(mut self) -> Self {
        self.entries.retain(|entry| entry.name != M::NAME);
        self.entries.push(MethodEntry {
            name: M::NAME,
            schema: schema_with_selection::<M>(),
            build: Estimator::new::<M>,
        });
        self
    }

    pub fn entries(&self) -> &[MethodEntry] {
        &self.entries
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.entries.iter().map(|entry| entry.name).collect()
    }

    /// The methods that have a setting with this key.
    pub fn with_setting(&self, key: &str) -> Vec<&'static str> {
        let entries = self.entries().iter();
        let owners = entries.filter(|method| method.settings().contains_key(key));
        owners.map(|method| method.name).collect()
    }

    pub fn get(&self, name: &str) -> Result<&MethodEntry> {
        self.entries
            .iter()
            .find(|entry| entry.name == name)
            .ok_or_else(|| Error::unknown("method", name, &self.names()))
    }
}

impl MethodEntry {
    /// The schema of each setting, by its key.
    pub fn settings(&self) -> Map<String, Value> {
        properties(&self.schema)
    }

    /// Checks some settings, and gives the estimator. Paths in them start from `folder`.
    pub fn configure(&self, settings: Table, folder: &Path) -> Result<Estimator> {
        let known = self.settings();
        if let Some(key) = settings.keys().find(|key| !known.contains_key(*key)) {
            let what = format!("`{}` setting", self.name);
            let keys: Vec<&String> = known.keys().collect();
            return Err(Error::unknown(&what, key, &keys).at(key));
        }
        (self.build)(settings, folder)
    }
}
