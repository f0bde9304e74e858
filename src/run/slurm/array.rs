//! A job array: `sbatch` submits it, `squeue` follows it and `scancel` ends it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::commands::{Transcript, command, command_about};
use crate::error::{Error, Result, Warning};
use crate::io::child::{OnInterrupt, run_in_cleanup, run_within};

/// How long the controller may stay silent before the wait is given up. A restart takes less.
const PATIENCE: Duration = Duration::from_secs(600);
/// The limit for one call of `squeue`, which usually gives up by itself long before.
const SQUEUE_LIMIT: Duration = Duration::from_secs(120);
/// The limit for `scancel`, for which an interrupted user waits. It is Slurm's own for a message.
const SCANCEL_LIMIT: Duration = Duration::from_secs(10);
/// The pause between two looks at the queue doubles between these, since `squeue`'s manual asks
/// programs to spare the controller.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// The states of a task that ended before its work did.
const ABORTED_STATES: &str =
    "BOOT_FAIL,CANCELLED,DEADLINE,FAILED,NODE_FAIL,OUT_OF_MEMORY,PREEMPTED,TIMEOUT";

/// A submitted array. While it exists, an interrupt cancels the array.
pub(super) struct Array {
    /// As `sbatch` gives it: `NUMBER` or `NUMBER;CLUSTER`.
    id: String,
    /// `None` once the array has ended.
    cancellation: Option<OnInterrupt>,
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
        let mut sbatch = command("sbatch");
        sbatch
            .arg("--chdir")
            .arg(folder)
            .args(["--job-name=isopleth", "--output=task-%a.log"])
            .arg("--open-mode=append")
            .args(user_options)
            .arg("--parsable")
            .arg(format!("--array=0-{}", tasks - 1))
            .args(arguments);

        // An interrupt first stops `sbatch`, whose guard is the later, and then reads what it said.
        let transcript = Arc::new(Transcript::new()?);
        let cancellation = OnInterrupt::new({
            let transcript = transcript.clone();
            let folder = folder.to_owned();
            move || match id_in(&transcript.output()) {
                Some(id) => cancel(id),
                None => Some(Warning::new(format!(
                    "`sbatch` was stopped before it gave a job's number. {}",
                    how_to_find(&folder)
                ))),
            }
        });
        // While the queue is full, `sbatch` tries again for as long as it takes.
        let answer = transcript.record(&mut sbatch, run_within, Duration::MAX);
        let answer = answer.map_err(|error| {
            let message = format!(
                "{error}. Check the options for `sbatch`, and that the cluster allows an array of \
                 {tasks} tasks"
            );
            Error::input(message).advising(&["slurm", "sbatch"])
        })?;
        let Some(id) = id_in(&answer) else {
            let message = format!(
                "`sbatch` gave no job's number but `{answer}`; check the options for it. {}",
                how_to_find(folder)
            );
            return Err(Error::input(message).advising(&["sbatch"]));
        };
        Ok(Self {
            id: id.to_owned(),
            cancellation: Some(cancellation),
        })
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    /// Waits until no task is queued or running, and tells `progress` how many still are.
    ///
    /// `is_ending` is asked often, and must not trouble the controller. The first time that it
    /// holds, the pauses start again from the shortest.
    pub fn wait(&mut self, is_ending: impl Fn() -> bool, progress: impl Fn(usize)) -> Result<()> {
        let mut last_answer = Instant::now();
        let mut pause = SHORTEST_PAUSE;
        let mut was_ending = false;
        loop {
            match self.tasks_left() {
                Ok(0) => {
                    self.cancellation = None;
                    return Ok(());
                }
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
            if sleep_unless(pause, || !was_ending && is_ending()) {
                was_ending = true;
                pause = SHORTEST_PAUSE;
            } else {
                pause = LONGEST_PAUSE.min(2 * pause);
            }
        }
    }

    fn tasks_left(&self) -> Result<usize> {
        match self.list(&["--format=task %i"]) {
            Ok(list) => Ok(list.lines().filter(|line| line.starts_with("task")).count()),
            // The controller forgets an array some time after its end.
            Err(error) if error.to_string().contains("Invalid job id") => Ok(0),
            Err(error) => Err(error),
        }
    }

    /// The tasks that ended before their work did, as far as the controller remembers.
    pub fn aborted_tasks(&self) -> BTreeSet<usize> {
        let states = format!("--states={ABORTED_STATES}");
        let list = self
            .list(&[&states, "--format=aborted %K"])
            .unwrap_or_default();
        list.lines()
            .filter_map(|line| line.strip_prefix("aborted ")?.trim().parse().ok())
            .collect()
    }

    /// What `squeue` says of the array, with a line for each task.
    fn list(&self, options: &[&str]) -> Result<String> {
        let mut squeue = command_about(&self.id, "squeue", "--jobs=");
        squeue
            .args(["--noheader", "--all", "--array"])
            .args(options);
        Transcript::new()?.record(&mut squeue, run_within, SQUEUE_LIMIT)
    }
}

/// Sleeps for `pause`, or until `wakes` holds. Returns whether it did.
fn sleep_unless(pause: Duration, wakes: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < pause {
        std::thread::sleep(SHORTEST_PAUSE);
        if wakes() {
            return true;
        }
    }
    false
}

/// The array's id in what `sbatch` printed. A site's wrapper may add lines, or drop `--parsable`.
fn id_in(answer: &str) -> Option<&str> {
    answer.lines().rev().find_map(|line| {
        let id = line.trim().trim_start_matches("Submitted batch job ");
        let (number, _) = id.split_once(';').unwrap_or((id, ""));
        number.parse::<u64>().is_ok().then_some(id)
    })
}

fn how_to_find(folder: &Path) -> String {
    format!(
        "If `squeue --me --format='%F %Z'` lists an array in {}, end it with `scancel`",
        folder.display()
    )
}

/// Cancels an array during an interrupt, and warns if that fails.
fn cancel(id: &str) -> Option<Warning> {
    let mut scancel = command_about(id, "scancel", "");
    let words: Vec<_> = scancel
        .get_args()
        .map(|word| word.to_string_lossy())
        .collect();
    let arguments = words.join(" ");
    // An array that has just ended is no failure.
    scancel.arg("--quiet");
    let error = Transcript::new()
        .and_then(|transcript| transcript.record(&mut scancel, run_in_cleanup, SCANCEL_LIMIT))
        .err()?;
    Some(Warning::new(format!(
        "{error}. Array {id} may still be running; end it with `scancel {arguments}`"
    )))
}
