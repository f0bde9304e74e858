//! `isopleth methods`. All of its text comes from the settings' doc comments.

use clap::Args;
use serde_json::Value;

use super::show;
use crate::error::Result;
use crate::registry::Registry;

#[derive(Args)]
pub(super) struct Methods {
    /// The method whose settings to show
    name: Option<String>,
}

/// The first paragraph of a schema's description, on one line.
fn about(schema: &Value) -> String {
    schema["description"]
        .as_str()
        .and_then(|text| text.split("\n\n").next())
        .unwrap_or_default()
        .replace('\n', " ")
}

/// The named values that a setting can take, each with its description.
fn choices(schema: &Value) -> Vec<(&Value, String)> {
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    let own = list("enum")
        .chain(schema.get("const"))
        .filter(|value| !value.is_null())
        .map(|value| (value, about(schema)));
    own.chain(list("oneOf").chain(list("anyOf")).flat_map(choices))
        .collect()
}

impl Methods {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        let Some(name) = &self.name else {
            let width = registry
                .names()
                .iter()
                .map(|name| name.len())
                .max()
                .unwrap_or(0);
            for name in registry.names() {
                show(format_args!(
                    "{name:width$}  {}",
                    about(&registry.entry(name)?.schema)
                ));
            }
            show("\n`isopleth methods NAME` shows a method's settings.");
            return Ok(());
        };
        let entry = registry.entry(name)?;
        show(format_args!("{name}: {}", about(&entry.schema)));
        for (key, schema) in entry.settings() {
            let default = if schema["default"].is_null() {
                String::new()
            } else {
                format!(" = {}", schema["default"])
            };
            show(format_args!("\n  {key}{default}\n      {}", about(&schema)));
            choices(&schema)
                .into_iter()
                .for_each(|(value, about)| show(format_args!("      {value}: {about}")));
        }
        Ok(())
    }
}
