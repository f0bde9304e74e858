//! Runs Slurm's own commands, without the inherited variables that would change their meaning.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use crate::error::{Error, Result, require};

/// The variables that are not passed on, by how their names start. They filter the tasks: one that
/// is not listed passes for finished, and one that is not cancelled runs on.
const DROPPED_PREFIXES: [&str; 2] = ["SQUEUE_", "SCANCEL_"];
/// The others. The last would reach the tasks from an allocation that this program runs in, and
/// set their threads. Those that choose an account or a partition are the user's to set.
const DROPPED_VARIABLES: [&str; 3] = ["SBATCH_WAIT", "SBATCH_ARRAY_INX", "SLURM_CPUS_PER_TASK"];

/// A function that runs a command within a time limit, and gives no status past it.
type Runner = fn(&mut Command, Duration) -> io::Result<Option<ExitStatus>>;

pub(super) fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        let is_filter = DROPPED_PREFIXES.iter().any(|start| text.starts_with(start));
        if is_filter || DROPPED_VARIABLES.contains(&text.as_ref()) {
            command.env_remove(&name);
        }
    }
    command
}

/// A command about one array, which takes the array's number after `number_prefix`.
pub(super) fn command_about(id: &str, program: &str, number_prefix: &str) -> Command {
    let (number, cluster) = id.split_once(';').unwrap_or((id, ""));
    let mut command = command(program);
    if !cluster.is_empty() {
        command.arg(format!("--clusters={cluster}"));
    }
    command.arg(format!("{number_prefix}{number}"));
    command
}

/// What one command prints. It goes to files, which can be read even if the command never ends.
pub(super) struct Transcript {
    output: File,
    errors: File,
}

impl Transcript {
    pub fn new() -> Result<Self> {
        let temporary_file = || {
            tempfile::tempfile().map_err(|error| {
                Error::failure(format!(
                    "cannot make a temporary file ({error}); check TMPDIR"
                ))
            })
        };
        Ok(Self {
            output: temporary_file()?,
            errors: temporary_file()?,
        })
    }

    /// Runs a command, which must succeed within the limit, and gives what it printed.
    pub fn record(&self, command: &mut Command, run: Runner, limit: Duration) -> Result<String> {
        let name = command.get_program().to_string_lossy().into_owned();
        let status = self.attach(command).and_then(|()| run(command, limit));
        let status = status.map_err(|error| {
            Error::input(format!(
                "cannot start `{name}` ({error}); use `slurm` only where Slurm's commands are \
                 installed"
            ))
        })?;
        let Some(status) = status else {
            let seconds = limit.as_secs();
            return Err(Error::failure(format!(
                "`{name}` gave no answer in {seconds} s"
            )));
        };
        require!(
            status.success(),
            "`{name}` refused: {}",
            text_of(&self.errors)
        );
        Ok(self.output())
    }

    fn attach(&self, command: &mut Command) -> io::Result<()> {
        command
            .stdin(Stdio::null())
            .stdout(self.output.try_clone()?)
            .stderr(self.errors.try_clone()?);
        Ok(())
    }

    /// What the command has printed to standard output.
    pub fn output(&self) -> String {
        text_of(&self.output)
    }
}

/// As much of a file as can be read.
fn text_of(mut file: &File) -> String {
    let mut bytes = Vec::new();
    file.rewind()
        .and_then(|()| file.read_to_end(&mut bytes))
        .ok();
    String::from_utf8_lossy(&bytes).trim().to_owned()
}
