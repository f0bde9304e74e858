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
        schema["properties"]["metrics"]["items"] = json!({ "enum": self.metric_names() });
        let entry = &mut schema["properties"]["estimator"]["items"];
        entry["properties"]["method"]["enum"] = json!(self.names());
        entry["allOf"] = self.methods.entries().iter().map(keys_of).collect();
        drop_nulls(&mut schema);
        schema
    }
}

/// The rule that an entry with this method has only the method's settings, and its own keys.
fn keys_of(method: &MethodEntry) -> Value {
    let mut keys = Map::new();
    for key in estimator::KEYS {
        keys.insert(key.to_owned(), json!({}));
    }
    keys.extend(method.settings());
    json!({
        "if": { "properties": { "method": { "const": method.name } }, "required": ["method"] },
        "then": { "properties": keys, "additionalProperties": false },
    })
}

/// TOML has no null, so a key that may be left out must not be offered one.
fn drop_nulls(schema: &mut Value) {
    match schema {
        Value::Array(values) => {
            values.retain(|value| !value.is_null() && value != "null" && value["type"] != "null");
            for value in values {
                drop_nulls(value);
            }
        }
        Value::Object(keys) => {
            keys.retain(|_, value| !value.is_null());
            for value in keys.values_mut() {
                drop_nulls(value);
            }
        }
        _ => {}
    }
}
