//! The command line, one command to a file. Nothing else prints.

mod cache;
mod check;
mod fit;
mod methods;
mod new;
mod run;
mod specs;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::error::{Error, Result, require};
use crate::estimator::Estimator;
use crate::registry::Registry;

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

#[derive(Args)]
struct Consent {
    /// Lets `external` estimators start the programs that they name
    #[arg(long)]
    allow_external: bool,
}

impl Consent {
    fn check(&self, name: &str, estimator: &Estimator) -> Result<()> {
        require!(
            self.allow_external || !estimator.runs_programs(),
            "the estimator `{name}` starts another program; read its `command`, and if you trust it, add --allow-external"
        );
        Ok(())
    }
}

#[derive(Args)]
struct Threads {
    /// The number of threads, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.unwrap_or(0).into())
            .build();
        pool.map_err(|error| {
            Error::failure(format!(
                "cannot start the threads ({error}); give fewer with --threads"
            ))
        })?
        .install(work)
    }
}

/// Runs the `isopleth` command line on this process's arguments, with the methods of `registry`.
///
/// The status is 0 for success, 1 for a failed job or check, and 2 for bad input.
pub fn main(registry: &Registry) -> ExitCode {
    #[cfg(unix)]
    clean_up_on_interrupt();
    let outcome = match Cli::parse_from(with_command(std::env::args_os().collect())).command {
        Command::Run(command) => command.execute(registry),
        Command::Fit(command) => command.execute(registry),
        Command::Methods(command) => command.execute(registry),
        Command::Check(command) => command.execute(registry),
        Command::New(command) => command.execute(),
        Command::Schema => {
            crate::spec::schema(registry).map(|schema| show(format_args!("{schema:#}")))
        }
        Command::Cache(command) => command.execute(),
        Command::Task {
            order,
            number,
            threads,
        } => Threads {
            threads: Some(threads),
        }
        .install(|| crate::run::slurm::work(&order, number, registry, tell)),
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    tell(format_args!("error: {error}"));
    ExitCode::from(if error.is_input() { 2 } else { 1 })
}

/// On Ctrl-C or a request to end, stops external programs and cancels Slurm arrays before dying of the signal.
#[cfg(unix)]
fn clean_up_on_interrupt() {
    use signal_hook::consts::{SIGINT, SIGTERM};
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
        return;
    };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            let _hold = crate::io::child::OnInterrupt::run_cleanups();
            signal_hook::low_level::emulate_default_handler(signal).ok();
        }
    });
}

/// Supplies `run` where the arguments start with a spec, or with one of `run`'s flags.
fn with_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let names_spec = |argument: &OsString| {
        argument.to_string_lossy().contains(['.', '/']) || std::path::Path::new(argument).is_file()
    };
    let is_command = |argument: &OsString| {
        argument == "help" || Cli::command().find_subcommand(argument).is_some()
    };
    if arguments.get(1).is_some_and(|first| {
        !is_command(first) && (names_spec(first) || first.to_string_lossy().starts_with("--"))
    }) && arguments[1..].iter().any(names_spec)
    {
        arguments.insert(1, "run".into());
    }
    arguments
}

// A reader that has gone away, as `head` does, must not stop the work or lose its files.

/// Prints a result on standard output.
fn show(text: impl std::fmt::Display) {
    writeln!(std::io::stdout(), "{text}").ok();
}

/// Prints progress on standard error.
fn tell(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

fn warn(text: impl std::fmt::Display) {
    tell(format_args!("warning: {text}"));
}
