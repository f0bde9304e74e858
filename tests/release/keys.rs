//! Every key and named choice of the release is still accepted, and still in the schema.
//!
//! A path names a key by the tables that lead to it, as in `data.split.column`. A named choice
//! follows its key, as in `figure.style=heat`. A method's setting has the method in brackets, as
//! in `estimator[tv].mu`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::stored::{UserFolder, read_text, stored};

type Paths = BTreeSet<String>;

fn join(path: &str, key: &str) -> String {
    if path.is_empty() {
        key.to_owned()
    } else {
        format!("{path}.{key}")
    }
}

/// Adds the path of every key and text in a spec.
fn add_used_paths(value: &Value, path: &str, paths: &mut Paths) {
    match value {
        Value::Object(table) => {
            let mut prefixes = vec![path.to_owned()];
            if let Some(Value::String(method)) = table.get("method") {
                prefixes.push(format!("{path}[{method}]"));
            }
            for prefix in prefixes {
                for (key, inner) in table {
                    paths.insert(join(&prefix, key));
                    add_used_paths(inner, &join(&prefix, key), paths);
                }
            }
        }
        Value::Array(entries) => {
            for entry in entries {
                add_used_paths(entry, path, paths);
            }
        }
        Value::String(text) => {
            paths.insert(format!("{path}={text}"));
        }
        _ => {}
    }
}

fn used_paths(files: &[&str]) -> Paths {
    let mut paths = Paths::new();
    for file in files {
        let table: toml::Table = read_text(&stored(file)).parse().unwrap();
        add_used_paths(&serde_json::to_value(table).unwrap(), "", &mut paths);
    }
    paths
}

/// The entries of a JSON array, or none if the value is missing.
fn entries(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Adds the path of every key and named choice that `schema`, a part of `root`, declares.
fn add_declared_paths(root: &Value, schema: &Value, path: &str, paths: &mut Paths) {
    if let Some(reference) = schema["$ref"].as_str() {
        let definition = root.pointer(reference.trim_start_matches('#')).unwrap();
        add_declared_paths(root, definition, path, paths);
    }
    if let Some(properties) = schema["properties"].as_object() {
        for (key, inner) in properties {
            paths.insert(join(path, key));
            add_declared_paths(root, inner, &join(path, key), paths);
        }
    }
    if let Some(items) = schema.get("items") {
        add_declared_paths(root, items, path, paths);
    }
    for choice in entries(&schema["enum"]).iter().chain([&schema["const"]]) {
        if let Some(name) = choice.as_str() {
            paths.insert(format!("{path}={name}"));
        }
    }
    for combination in ["anyOf", "oneOf", "allOf"] {
        for branch in entries(&schema[combination]) {
            add_declared_paths(root, branch, path, paths);
        }
    }
    if let Some(method) = schema["if"]["properties"]["method"]["const"].as_str() {
        add_declared_paths(root, &schema["then"], &format!("{path}[{method}]"), paths);
    }
}

#[track_caller]
fn assert_covers(paths: &Paths, list: &str) {
    let released = read_text(&stored(list));
    let missing: Vec<&str> = released
        .lines()
        .filter(|path| !paths.contains(*path))
        .collect();
    assert!(missing.is_empty(), "missing from {list}: {missing:#?}");
}

#[test]
fn the_stored_specs_use_every_released_key_and_choice() {
    let in_specs = used_paths(&["keys/spec.toml", "keys/methods.toml", "external/spec.toml"]);
    assert_covers(&in_specs, "keys/schema_paths.txt");
    assert_covers(&in_specs, "keys/unlisted_paths.txt");
    assert_covers(&used_paths(&["keys/target.toml"]), "keys/target_paths.txt");
}

#[test]
fn the_schema_still_has_every_released_key_and_choice() {
    let printed = UserFolder::new().run("schema");
    let schema: Value = serde_json::from_str(&printed).unwrap();
    let mut declared = Paths::new();
    add_declared_paths(&schema, &schema, "", &mut declared);
    assert_covers(&declared, "keys/schema_paths.txt");
}

#[test]
fn every_key_of_a_spec_and_of_a_target_still_runs() {
    let folder = UserFolder::new();
    folder.run("run keys/spec.toml");
    for figure in ["heat", "lines", "charts"] {
        let picture = folder.path(&format!("paper_figures/spec/{figure}.png"));
        assert!(picture.exists(), "{figure}");
    }
}

#[test]
fn every_setting_of_every_method_still_runs() {
    UserFolder::new().run("run keys/methods.toml");
}
