//! `isopleth methods`. All of its text comes from the settings' doc comments.

use clap::Args;
use serde_json::Value;

use super::console::show;
use crate::error::Result;
use crate::estimator::MethodEntry;
use crate::registry::Registry;

#[derive(Args)]
pub(super) struct Methods {
    /// The method whose settings to show
    name: Option<String>,
}

impl Methods {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        match &self.name {
            Some(name) => print_settings(registry.methods.get(name)?),
            None => print_list(registry.methods.entries()),
        }
        Ok(())
    }
}

fn print_list(methods: &[MethodEntry]) {
    let lengths = methods.iter().map(|method| method.name.len());
    let width = lengths.max().unwrap_or(0);
    for method in methods {
        let name = method.name;
        show(format_args!("{name:width$}  {}", summary(&method.schema)));
    }
    show("\n`isopleth methods NAME` shows a method's settings.");
}

fn print_settings(method: &MethodEntry) {
    show(format_args!("{}: {}", method.name, summary(&method.schema)));
    for (key, schema) in method.settings() {
        match &schema["default"] {
            Value::Null => show(format_args!("\n  {key}")),
            default => show(format_args!("\n  {key} = {default}")),
        }
        show(format_args!("      {}", summary(&schema)));
        print_choices(&schema);
    }
}

/// Prints the named values that a setting can take, each with its description. A schema lists them
/// itself, or in its alternatives.
fn print_choices(schema: &Value) {
    for value in list(schema, "enum").iter().chain(schema.get("const")) {
        if !value.is_null() {
            show(format_args!("      {value}: {}", summary(schema)));
        }
    }
    for alternative in list(schema, "oneOf").iter().chain(list(schema, "anyOf")) {
        print_choices(alternative);
    }
}

fn list<'a>(schema: &'a Value, key: &str) -> &'a [Value] {
    schema[key].as_array().map_or(&[], Vec::as_slice)
}

/// The first paragraph of a schema's description, on one line.
fn summary(schema: &Value) -> String {
    let description = schema["description"].as_str().unwrap_or_default();
    let first_paragraph = description.split("\n\n").next().unwrap_or_default();
    first_paragraph.replace('\n', " ")
}
