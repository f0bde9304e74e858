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

    // In `--set bandwidth 200` clap refuses the value, so the key is found after `--set`.
    let name = key_set_apart_from(refused, &words).unwrap_or(refused);
    let key = name.trim_start_matches("--").replace('-', "_");
    let owners = registry.methods.with_setting(&key);
    if owners.is_empty() {
        return None;
    }
    let value = value_of(name, &words).unwrap_or(ANY_VALUE);
    let mut hint = format!("`{key}` is a method's setting; write --set {key}={value}");
    if !value_of("--method", &words).is_some_and(|method| owners.contains(&method)) {
        hint += &format!(", and give --method with one of {}", owners.join(", "));
    }
    Some(hint)
}

/// The key of `--set KEY VALUE`, written with a space, whose value this is.
fn key_set_apart_from<'a>(value: &str, words: &[&'a str]) -> Option<&'a str> {
    words.windows(3).find_map(|three| match *three {
        ["--set", key, next] if next == value => Some(key),
        _ => None,
    })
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
