//! Turns TOML into types, and serde's messages into words for someone who writes no Rust.

use serde::de::DeserializeOwned;

use super::tracking::{Failure, Tracked};
use crate::error::{Error, Result};

/// Turns TOML into a type, with errors in users' words that know their key.
pub(crate) fn convert<T: DeserializeOwned>(value: impl Into<toml::Value>) -> Result<T> {
    T::deserialize(Tracked(value.into())).map_err(explain)
}

fn explain(failure: Failure) -> Error {
    let mut error = reword(&failure.message);
    for step in failure.steps {
        error = error.within(step);
    }
    error
}

fn reword(message: &str) -> Error {
    if let Some(error) = unknown_name(message, "unknown field `", "key") {
        return error;
    }
    if let Some(error) = unknown_name(message, "unknown variant `", "choice") {
        return error;
    }
    if let Some(key) = message.strip_prefix("missing field ") {
        return Error::input(format!("the key {key} is missing; add it"));
    }
    if let Some((found, expected)) = message.rsplit_once(", expected ") {
        let found = describe_found(found);
        let expected = describe_expected(expected);
        return Error::input(format!("found {found}; give {expected}"));
    }
    Error::input(message)
}

/// Rewords a message such as "unknown field `a`, expected `b` or `c`", if it has this `opening`.
fn unknown_name(message: &str, opening: &str, what: &str) -> Option<Error> {
    let (name, expected) = message.strip_prefix(opening)?.split_once("`, ")?;
    // Every second piece lies between backticks.
    let known: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    Some(Error::unknown(what, name, &known))
}

fn describe_found(found: &str) -> String {
    let found = found
        .trim_start_matches("invalid type: ")
        .trim_start_matches("invalid value: ");
    match found {
        "map" => "a table".to_owned(),
        "sequence" => "a list".to_owned(),
        "unit variant" => "another kind of value".to_owned(),
        _ => found.replace("invalid length", "a list of length"),
    }
}

fn describe_expected(expected: &str) -> &str {
    match expected {
        "f64" => "a number",
        "usize" | "u64" | "u32" => "a whole number, 0 or more",
        "a sequence" => "a list in square brackets",
        "a string" | "path string" => "text in quotes",
        "a boolean" => "true or false",
        _ if expected.starts_with("struct ") || expected == "a map" => "a table of keys",
        _ => expected,
    }
}
