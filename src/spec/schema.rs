//! The JSON Schema of specs, made from the types that read them and from the registry.

use serde_json::{Map, Value, json};

use super::WireExperiment;
use crate::error::Result;
use crate::io::document::schema_of;
use crate::metric::Metric;
use crate::registry::Registry;

/// TOML has no null, so a key that may be left out must not be offered one.
fn drop_nulls(schema: &mut Value) {
    match schema {
        Value::Array(values) => {
            values.retain(|value| !value.is_null() && value != "null" && value["type"] != "null");
            values.iter_mut().for_each(drop_nulls);
        }
        Value::Object(keys) => {
            keys.retain(|_, value| !value.is_null());
            keys.values_mut().for_each(drop_nulls);
        }
        _ => {}
    }
}

pub(crate) fn schema(registry: &Registry) -> Result<Value> {
    let mut schema = schema_of::<WireExperiment>();
    schema["properties"]["metrics"]["items"] = json!({ "enum": Metric::names() });
    let estimator = &mut schema["properties"]["estimator"]["items"];
    estimator["properties"]["method"]["enum"] = json!(registry.names());
    let shared: Map<String, Value> = super::entrant::KEYS
        .iter()
        .map(|&key| (key.to_owned(), json!({})))
        .collect();
    let settings_of = |name: &str| {
        let keys: Map<String, Value> = shared
            .clone()
            .into_iter()
            .chain(registry.entry(name)?.settings())
            .collect();
        Ok(json!({
            "if": { "properties": { "method": { "const": name } }, "required": ["method"] },
            "then": { "properties": keys, "additionalProperties": false },
        }))
    };
    estimator["allOf"] = registry
        .names()
        .into_iter()
        .map(settings_of)
        .collect::<Result<_>>()?;
    drop_nulls(&mut schema);
    Ok(schema)
}
