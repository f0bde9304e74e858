//! Printing. Results go to standard output, and all else to standard error.
//!
//! A failed write is ignored: a reader that has gone away, as `head` does, must not stop the work
//! or lose its files.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Write;

use crate::error::{Error, Warning};

/// Prints a result.
pub(super) fn print_result(text: impl Display) {
    writeln!(std::io::stdout(), "{text}").ok();
}

/// Prints progress.
pub(super) fn print_progress(text: impl Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Prints the library's errors and warnings, with the flags for the options that they advise.
pub(super) struct Console {
    /// Each flag of the running command, by the name of its field, which is the option's name.
    flags: BTreeMap<String, String>,
}

impl Console {
    pub fn for_command(command: &clap::Command) -> Self {
        let mut flags = BTreeMap::new();
        for argument in command.get_arguments() {
            if let Some(long) = argument.get_long() {
                flags.insert(argument.get_id().to_string(), format!("--{long}"));
            }
        }
        Self { flags }
    }

    pub fn error(&self, error: &Error) {
        print_progress(format_args!("error: {error}"));
        self.name_flags(error.options());
    }

    pub fn warn(&self, warnings: &[Warning]) {
        for warning in warnings {
            print_progress(format_args!("warning: {warning}"));
            self.name_flags(warning.options());
        }
    }

    /// A guess, with the flags in place of the options that override it.
    pub fn with_flags(&self, guess: &Warning) -> String {
        let mut text = guess.to_string();
        for &option in guess.options() {
            if let Some(flag) = self.flags.get(option) {
                // A column may have an option's name, and the options come last.
                let quoted = format!("`{option}`");
                if let Some(start) = text.rfind(&quoted) {
                    text.replace_range(start..start + quoted.len(), flag);
                }
            }
        }
        text
    }

    /// An option that the command has no flag for is a key of the spec, and needs no help.
    fn name_flags(&self, options: &[&str]) {
        let mut hints = Vec::new();
        for &option in options {
            if let Some(flag) = self.flags.get(option) {
                hints.push(format!("`{option}` is {flag}"));
            }
        }
        if !hints.is_empty() {
            print_progress(format_args!("help: {}", hints.join(", ")));
        }
    }
}
