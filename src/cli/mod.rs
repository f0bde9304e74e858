//! The command line, one command to a file. It turns flags into calls of the library, and is the
//! only code that prints, exits or names a flag.

mod cache;
mod check;
mod console;
mod data;
mod fit;
mod hints;
mod methods;
mod new;
mod progress;
mod run;
mod shared;
#[cfg(unix)]
mod signals;
mod values;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::Result;
use crate::registry::Registry;
use crate::run::run_task;
use console::{Console, print_progress, print_result};

const SUCCESS: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Estimates 2D densities with sharp edges from points, and compares the estimators reproducibly.
#[derive(Parser)]
#[command(
    name = "isopleth",
    version,
    after_help = "`isopleth SPEC...` is short for `isopleth run SPEC...`."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Runs experiments, and writes their tables and figures
    Run(run::Run),
    /// Recomputes experiments, and fails if a result has moved or left its bounds
    Check(check::Check),
    /// Maps the density of a file of points
    Fit(Box<fit::Fit>),
    /// Lists the methods, or one method's settings and defaults
    Methods(methods::Methods),
    /// Writes a commented spec that runs as it is
    New(new::New),
    /// Prints the JSON Schema of specs, for editors
    Schema,
    /// Prints a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
    /// Shows the size of the cache of fits, or clears it
    Cache(cache::Cache),
    /// One task of a Slurm array, which `run --slurm` starts
    #[command(hide = true)]
    Task {
        order: PathBuf,
        number: usize,
        threads: u16,
    },
}

impl Command {
    fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        match self {
            Self::Run(command) => command.execute(registry, console),
            Self::Check(command) => command.execute(registry),
            Self::Fit(command) => command.execute(registry, console),
            Self::Methods(command) => command.execute(registry),
            Self::New(command) => command.execute(),
            Self::Cache(command) => command.execute(),
            Self::Schema => {
                print_result(format_args!("{:#}", registry.schema()));
                Ok(())
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "isopleth", &mut script);
                print_result(String::from_utf8_lossy(&script).trim_end());
                Ok(())
            }
            Self::Task {
                order,
                number,
                threads,
            } => shared::with_threads(Some(threads), || {
                run_task(&order, number, registry, print_progress)
            }),
        }
    }
}

/// Runs the `isopleth` command line on this process's arguments, with the methods and metrics of
/// `registry`.
///
/// The status is 0 for success, 1 for a failed job or check, and 2 for bad input.
pub fn main(registry: &Registry) -> ExitCode {
    ExitCode::from(main_with_arguments(registry, std::env::args_os().skip(1)))
}

/// As [`main`], with these arguments after the program's name. It returns the status.
///
/// It takes over the process's signals for good: on an interrupt it cleans up, and ends the process.
pub fn main_with_arguments(
    registry: &Registry,
    arguments: impl IntoIterator<Item = impl Into<OsString>>,
) -> u8 {
    let mut words = vec![OsString::from("isopleth")];
    words.extend(arguments.into_iter().map(Into::into));
    let status = execute(registry, words);
    // Nothing flushes a shared library's output when its host exits.
    std::io::stdout().flush().ok();
    status
}

/// Prints help, the version or a fault in the flags, and gives the status that goes with it.
fn print_usage(message: &clap::Error) -> u8 {
    message.print().ok();
    if message.use_stderr() {
        BAD_INPUT
    } else {
        SUCCESS
    }
}

fn execute(registry: &Registry, mut arguments: Vec<OsString>) -> u8 {
    #[cfg(unix)]
    signals::clean_up_on_interrupt();
    if lacks_command(arguments.get(1..).unwrap_or_default()) {
        arguments.insert(1, "run".into());
    }
    let definition = Cli::command();
    let matches = match definition.clone().try_get_matches_from(&arguments) {
        Ok(matches) => matches,
        Err(error) => {
            let Some(hint) = hints::for_misplaced_setting(&error, &arguments, registry) else {
                return print_usage(&error);
            };
            // Only the first line is kept, since clap's own tips would point elsewhere.
            let message = error.to_string();
            print_progress(message.lines().next().unwrap_or_default());
            print_progress(format_args!("help: {hint}"));
            return BAD_INPUT;
        }
    };
    let cli = match Cli::from_arg_matches(&matches) {
        Ok(cli) => cli,
        Err(error) => return print_usage(&error),
    };
    let subcommand = matches
        .subcommand_name()
        .and_then(|name| definition.find_subcommand(name));
    let console = Console::for_command(subcommand.unwrap_or(&definition));

    match cli.command.execute(registry, &console) {
        Ok(()) => SUCCESS,
        Err(error) => {
            console.error(&error);
            if error.is_input() { BAD_INPUT } else { FAILED }
        }
    }
}

/// Whether the arguments start with a spec, or with a flag and then a spec, so that `run` is meant.
fn lacks_command(arguments: &[OsString]) -> bool {
    let Some(first) = arguments.first() else {
        return false;
    };
    if first == "help" || Cli::command().find_subcommand(first).is_some() {
        return false;
    }
    let starts_with_flag = first.to_string_lossy().starts_with("--");
    looks_like_spec(first) || (starts_with_flag && arguments.iter().any(looks_like_spec))
}

/// A bare word that names no file is more likely a mistyped command, which clap then points out.
fn looks_like_spec(argument: &OsString) -> bool {
    argument.to_string_lossy().contains(['.', '/', ':']) || Path::new(argument).is_file()
}
