//! Help for a setting that was written on the command line in the wrong form.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::registry::Registry;

/// Stands for a value that the user has not given.
const ANY_VALUE: &str = "VALUE";

/// How to write what the user seems to have meant, if clap has refused the arguments of `fit`.
pub(super) fn for_misplaced_setting(
    error: &clap::Error,
    arguments: &[OsString],
    registry: &Registry,
) -> Option<String> {
    let words: Vec<&str> = arguments.iter().filter_map(|word| word.to_str()).collect();
    if words.get(1) != Some(&"fit") {
        return None;
    }
    let refused = match error.kind() {
        ErrorKind::UnknownArgument => error.get(ContextKind::InvalidArg)?,
        ErrorKind::ValueValidation => error.get(ContextKind::InvalidValue)?,
        _ => return None,
    };
    let ContextValue::String(refused) = refused else {
        return None;
    };

    let key = refused.trim_start_matches("--").replace('-', "_");
    let owners = registry.methods.with_setting(&key);
    if owners.is_empty() {
        return None;
    }
    let value = value_of(refused, &words).unwrap_or(ANY_VALUE);
    let mut hint = format!("`{key}` is a method's setting; write --set {key}={value}");
    if !value_of("--method", &words).is_some_and(|method| owners.contains(&method)) {
        hint += &format!(", and give --method with one of {}", owners.join(", "));
    }
    Some(hint)
}

/// What follows `name` among the words, after `=` or as the next word.
fn value_of<'a>(name: &str, words: &[&'a str]) -> Option<&'a str> {
    for (index, word) in words.iter().enumerate() {
        match word.strip_prefix(name) {
            Some("") => {
                return words
                    .get(index + 1)
                    .copied()
                    .filter(|next| !next.starts_with("--"));
            }
            Some(rest) if rest.starts_with('=') => return Some(&rest[1..]),
            _ => {}
        }
    }
    None
}
