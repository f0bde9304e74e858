//! Slurm's own commands: `sbatch` submits an array, `squeue` follows it and `scancel` ends it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::error::{Error, Result, require};
use crate::io::child::OnInterrupt;

/// How long the controller may stay silent before the wait is given up. A restart takes less.
const PATIENCE: Duration = Duration::from_secs(600);
/// The pause between two looks at the queue is this part of the time waited so far, within the
/// limits below. A short array then ends promptly, and a long one is no load on the controller.
const PAUSE_DIVISOR: u32 = 10;
const SHORTEST_PAUSE: Duration = Duration::from_millis(300);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// A submitted array. While it exists, an interrupt cancels the array.
pub(super) struct Array {
    /// As `sbatch` gives it: `NUMBER` or `NUMBER;CLUSTER`.
    id: String,
    _cancel: OnInterrupt,
}

impl Array {
    /// Submits `tasks` tasks that each run a script. `arguments` starts with the script's path.
    pub fn submit(
        folder: &Path,
        tasks: usize,
        user_options: &[String],
        arguments: &[PathBuf],
    ) -> Result<Self> {
        // A later option overrides an earlier one, so the user's come after our defaults and
        // before what must not change.
        let mut sbatch = Command::new("sbatch");
        sbatch
            .arg("--chdir")
            .arg(folder)
            .args(["--job-name=isopleth", "--output=task-%a.log"])
            .arg("--open-mode=append")
            .args(user_options)
            .arg("--parsable")
            .arg(format!("--array=0-{}", tasks - 1))
            .args(arguments);
        let (id, cancel) = OnInterrupt::guard(|| -> Result<_> {
            let id = read_id(&mut sbatch, tasks)?;
            let mut scancel = command_about(&id, "scancel", "");
            scancel.arg("--quiet");
            Ok((id, move || drop(scancel.output())))
        })?;
        Ok(Self {
            id,
            _cancel: cancel,
        })
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    /// Waits until no task is queued or running, and tells `progress` how many still are.
    pub fn wait(&self, progress: impl Fn(usize)) -> Result<()> {
        let start = Instant::now();
        let mut last_answer = start;
        loop {
            match self.tasks_left() {
                Ok(0) => return Ok(()),
                Ok(left) => {
                    progress(left);
                    last_answer = Instant::now();
                }
                Err(error) if last_answer.elapsed() > PATIENCE => {
                    return Err(Error::failure(format!(
                        "{error}. Array {} was left running; run again when it has ended",
                        self.id
                    )));
                }
                Err(_) => {}
            }
            let pause = start.elapsed() / PAUSE_DIVISOR;
            std::thread::sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
        }
    }

    fn tasks_left(&self) -> Result<usize> {
        let mut squeue = command_about(&self.id, "squeue", "--jobs=");
        squeue.args(["--noheader", "--all", "--array", "--format=task %i"]);
        // These variables would filter the list, and a task that is not listed passes for finished.
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("SQUEUE_") {
                squeue.env_remove(name);
            }
        }
        match output_of(&mut squeue) {
            Ok(list) => Ok(list.lines().filter(|line| line.starts_with("task")).count()),
            // The controller forgets an array some time after its end.
            Err(error) if error.to_string().contains("Invalid job id") => Ok(0),
            Err(error) => Err(error),
        }
    }
}

/// Runs `sbatch`, and gives the array's id.
fn read_id(sbatch: &mut Command, tasks: usize) -> Result<String> {
    let answer = output_of(sbatch).map_err(|error| {
        let message = format!(
            "{error}. Check the options for `sbatch`, and that the cluster allows an array of \
             {tasks} tasks"
        );
        Error::input(message).advising(&["slurm", "sbatch"])
    })?;
    let id = answer.lines().last().unwrap_or_default();
    require!(
        id.starts_with(|letter: char| letter.is_ascii_digit()),
        advising["sbatch"],
        "`sbatch` gave no job's number but `{answer}`; check the options for it"
    );
    Ok(id.to_owned())
}

/// A command about one array, which takes the array's number after `number_prefix`.
fn command_about(id: &str, program: &str, number_prefix: &str) -> Command {
    let (number, cluster) = id.split_once(';').unwrap_or((id, ""));
    let mut command = Command::new(program);
    if !cluster.is_empty() {
        command.arg(format!("--clusters={cluster}"));
    }
    command.arg(format!("{number_prefix}{number}"));
    command
}

/// Runs one of Slurm's commands, and gives what it printed.
fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| {
        Error::input(format!(
            "cannot start `{name}` ({error}); use `slurm` only where Slurm's commands are installed"
        ))
    })?;
    require!(
        output.status.success(),
        "`{name}` refused: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
