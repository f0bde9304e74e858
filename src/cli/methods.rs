//! `isopleth methods`. Its descriptions come from the settings' doc comments.

use std::path::Path;

use clap::Args;
use serde_json::Value;
use toml::Table;

use super::console::print_result;
use crate::error::Result;
use crate::estimator::{FitSize, MethodEntry};
use crate::io::file::MEGABYTE;
use crate::registry::Registry;

/// The points and the grid's side at which a method's memory is shown: a usual map, a large one, and
/// the largest grid.
const EXAMPLE_SIZES: [(usize, usize); 3] = [(10_000, 256), (1_000_000, 1024), (1_000_000, 4096)];

#[derive(Args)]
pub(super) struct Methods {
    /// The method whose settings to show
    name: Option<String>,
}

impl Methods {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        match &self.name {
            Some(name) => {
                let method = registry.methods.get(name)?;
                print_settings(method);
                print_memory(method);
            }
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
        print_result(format_args!("{name:width$}  {}", summary(&method.schema)));
    }
    print_result("\n`isopleth methods NAME` shows a method's settings.");
}

fn print_settings(method: &MethodEntry) {
    print_result(format_args!("{}: {}", method.name, summary(&method.schema)));
    for (key, schema) in method.settings() {
        match &schema["default"] {
            Value::Null => print_result(format_args!("\n  {key}")),
            default => print_result(format_args!("\n  {key} = {default}")),
        }
        print_result(format_args!("      {}", summary(&schema)));
        print_choices(&schema);
    }
}

/// Prints the need at the default settings. A method that has none for some setting prints nothing.
fn print_memory(method: &MethodEntry) {
    let Ok(estimator) = method.configure(Table::new(), Path::new("")) else {
        return;
    };
    let threads = rayon::current_num_threads();
    print_result(format_args!(
        "\nMemory with these defaults (threads: {threads}):"
    ));
    for (points, side) in EXAMPLE_SIZES {
        let need = estimator.memory_need_with_folds(FitSize::of_full_grid(side, side, points));
        let megabytes = need.div_ceil(MEGABYTE);
        print_result(format_args!(
            "  {megabytes:>6} MB for {points} points on {side} x {side} cells"
        ));
    }
}

/// Prints the named values that a setting can take, each with its description. A schema lists them
/// itself, or in its alternatives.
fn print_choices(schema: &Value) {
    for value in list(schema, "enum").iter().chain(schema.get("const")) {
        if !value.is_null() {
            print_result(format_args!("      {value}: {}", summary(schema)));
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
