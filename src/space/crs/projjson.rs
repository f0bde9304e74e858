//! PROJJSON, which GeoParquet uses. It says what version 2 of well-known text does, so it is turned
//! into the same tree.

use std::f64::consts::PI;

use serde_json::Value;

use super::wkt_tree::Node;
use crate::error::{Error, Result};

/// Each member that matters, and its keyword in well-known text, in the order of that text.
const MEMBERS: [(&str, &str); 15] = [
    ("components", ""),
    ("source_crs", "SOURCECRS"),
    ("target_crs", "TARGETCRS"),
    ("transformation", "ABRIDGEDTRANSFORMATION"),
    ("base_crs", "BASEGEOGCRS"),
    ("datum", "DATUM"),
    ("datum_ensemble", "ENSEMBLE"),
    ("ellipsoid", "ELLIPSOID"),
    ("prime_meridian", "PRIMEM"),
    ("conversion", "CONVERSION"),
    ("method", "METHOD"),
    ("parameters", "PARAMETER"),
    ("coordinate_system", "CS"),
    ("id", "ID"),
    ("ids", "ID"),
];

pub(super) fn tree(text: &str) -> Result<Node> {
    let root: Value = serde_json::from_str(text)
        .map_err(|error| Error::input(format!("it is not valid JSON ({error})")))?;
    Ok(system(&root))
}

fn system(value: &Value) -> Node {
    let kind = value["type"].as_str().unwrap_or("JSON object");
    node(&kind.to_uppercase(), value)
}

fn node(keyword: &str, value: &Value) -> Node {
    let mut made = leaf(keyword, vec![plain(&value["name"])]);
    match keyword {
        "SOURCECRS" | "TARGETCRS" => {
            made.children.push(system(value));
            return made;
        }
        "ID" => made.values = vec![plain(&value["authority"]), plain(&value["code"])],
        "CS" => made.values = vec![plain(&value["subtype"])],
        "ELLIPSOID" => made.values.extend(figure(value).map(|n| n.to_string())),
        "PRIMEM" => {
            let degrees = measure(&value["longitude"], PI / 180.0).to_degrees();
            made.values.push(degrees.to_string());
            made.children.extend(unit(&"degree".into()));
        }
        "PARAMETER" => made.values.push(plain(&value["value"])),
        "AXIS" => made.values.push(plain(&value["direction"])),
        _ => {}
    }
    made.children.extend(unit(&value["unit"]));
    for (member, keyword) in MEMBERS {
        for item in items(&value[member]) {
            made.children.push(match keyword {
                "" => system(item),
                _ => node(keyword, item),
            });
        }
    }
    for axis in items(&value["coordinate_system"]["axis"]) {
        made.children.push(node("AXIS", axis));
    }
    // Well-known text has the meridian beside the datum, and not in it.
    if let Some(meridian) = value["datum"].get("prime_meridian") {
        made.children.push(node("PRIMEM", meridian));
    }
    made
}

fn leaf(keyword: &str, values: Vec<String>) -> Node {
    Node {
        keyword: keyword.to_owned(),
        values,
        children: Vec::new(),
    }
}

fn items(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}

/// In metres or radians.
fn unit_size(unit: &Value) -> Option<f64> {
    match unit.as_str() {
        Some("degree") => Some(PI / 180.0),
        Some("metre" | "unity") => Some(1.0),
        _ => unit["conversion_factor"].as_f64(),
    }
}

fn unit(unit: &Value) -> Option<Node> {
    let size = unit_size(unit).unwrap_or(f64::NAN);
    (!unit.is_null()).then(|| leaf("UNIT", vec![String::new(), size.to_string()]))
}

/// A bare number in the usual unit, or a value with its own unit. NaN if it is neither.
fn measure(value: &Value, usual_unit: f64) -> f64 {
    let bare = value.as_f64().map(|number| number * usual_unit);
    bare.or_else(|| Some(value["value"].as_f64()? * unit_size(&value["unit"])?))
        .unwrap_or(f64::NAN)
}

/// The major axis and the inverse flattening, which is 0 for a sphere.
fn figure(ellipsoid: &Value) -> [f64; 2] {
    if let Some(radius) = ellipsoid.get("radius") {
        return [measure(radius, 1.0), 0.0];
    }
    let major = measure(&ellipsoid["semi_major_axis"], 1.0);
    let minor = measure(&ellipsoid["semi_minor_axis"], 1.0);
    let from_axes = if major == minor {
        0.0
    } else {
        major / (major - minor)
    };
    let stated = ellipsoid["inverse_flattening"].as_f64();
    [major, stated.unwrap_or(from_axes)]
}
