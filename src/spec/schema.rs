//! The JSON Schema of specs, made from the types that read them and from the registry.

use serde_json::{Map, Value, json};

use super::{WireExperiment, estimator};
use crate::estimator::MethodEntry;
use crate::io::document::schema_of;
use crate::registry::Registry;

impl Registry {
    /// The JSON Schema of the specs that this registry can run, for editors.
    pub fn schema(&self) -> Value {
        let mut schema = schema_of::<WireExperiment>();
        drop_nulls(&mut schema);
        schema["properties"]["metrics"]["items"] = json!({ "enum": self.metric_names() });
        let entry = &mut schema["properties"]["estimator"]["items"];
        entry["properties"]["method"]["enum"] = json!(self.names());
        entry["allOf"] = self.methods.entries().iter().map(keys_of).collect();
        schema
    }
}

/// The rule that an entry with this method has only the method's settings, and its own keys.
fn keys_of(method: &MethodEntry) -> Value {
    let mut keys = Map::new();
    for key in estimator::KEYS {
        keys.insert(key.to_owned(), json!({}));
    }
    for (key, mut setting) in method.settings() {
        drop_nulls(&mut setting);
        keys.insert(key, setting);
    }
    json!({
        "if": { "properties": { "method": { "const": method.name } }, "required": ["method"] },
        "then": { "properties": keys, "additionalProperties": false },
    })
}

/// TOML has no null, so a key that may be left out must not be offered one.
fn drop_nulls(schema: &mut Value) {
    match schema {
        Value::Array(values) => {
            values.retain(|value| !stands_for_null(value));
            for value in values {
                drop_nulls(value);
            }
        }
        Value::Object(keys) => {
            // This removes `"default": null`.
            keys.retain(|_, value| !value.is_null());
            for value in keys.values_mut() {
                drop_nulls(value);
            }
        }
        _ => {}
    }
}

/// Whether an entry of one of a schema's lists allows null.
fn stands_for_null(entry: &Value) -> bool {
    let in_enum = entry.is_null();
    let in_type = entry == "null";
    let in_any_of = entry["type"] == "null";
    in_enum || in_type || in_any_of
}
