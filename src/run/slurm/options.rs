//! Checks the options that a user passes on to `sbatch`.
//!
//! `sbatch` reads them with `getopt_long`. So a long option may be cut to any prefix, short ones may
//! share a dash, and a value may be the next word.

use crate::error::{Error, Result, require};

/// An option with which an array could not be followed.
struct Refused {
    long: &'static str,
    short: Option<char>,
    effect: &'static str,
}

const fn refused(long: &'static str, short: Option<char>, effect: &'static str) -> Refused {
    Refused {
        long,
        short,
        effect,
    }
}

const REFUSED: [Refused; 8] = [
    refused(
        "array",
        Some('a'),
        "sets the array, which isopleth does itself",
    ),
    refused("wrap", None, "runs another command than the tasks"),
    refused("quiet", Some('Q'), "hides the array's number"),
    refused("wait", Some('W'), "waits, which isopleth does itself"),
    refused("test-only", None, "submits nothing"),
    refused("help", Some('h'), "submits nothing"),
    refused("usage", None, "submits nothing"),
    refused("version", Some('V'), "submits nothing"),
];
/// The other short options that take no value, so that more may follow them after one dash.
const SHORT_SWITCHES: [char; 4] = ['H', 'O', 's', 'v'];

pub(super) fn check(words: &[String]) -> Result<()> {
    let mut may_be_value = false;
    for word in words {
        may_be_value = if let Some(long) = word.strip_prefix("--") {
            check_long(word, long)?
        } else if let Some(letters) = word.strip_prefix('-') {
            check_short(word, letters)?
        } else {
            require!(
                may_be_value,
                "`{word}` is no option, so `sbatch` would take it for the script; write an option \
                 with its dashes and its value, as in `--time=30`"
            );
            false
        };
    }
    Ok(())
}

/// Checks a word with two dashes, and says whether the next word may be its value.
fn check_long(word: &str, long: &str) -> Result<bool> {
    let (name, _) = long.split_once('=').unwrap_or((long, ""));
    require!(
        !name.is_empty(),
        "`{word}` is no option of `sbatch`; remove it"
    );
    match REFUSED.iter().find(|option| option.long.starts_with(name)) {
        Some(option) => Err(refusal(word, option)),
        None => Ok(name == long),
    }
}

/// Checks a word with one dash, and says whether the next word may be its value.
fn check_short(word: &str, letters: &str) -> Result<bool> {
    let mut rest = letters.trim_start_matches(SHORT_SWITCHES).chars();
    let Some(letter) = rest.next() else {
        return Ok(false);
    };
    match REFUSED.iter().find(|option| option.short == Some(letter)) {
        Some(option) => Err(refusal(word, option)),
        // Whatever follows any other letter is its value.
        None => Ok(rest.next().is_none()),
    }
}

fn refusal(word: &str, option: &Refused) -> Error {
    Error::input(format!(
        "`{word}` cannot be passed to `sbatch`, since --{} {}; remove it",
        option.long, option.effect
    ))
}
