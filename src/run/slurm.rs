//! Deals an experiment's uncached jobs to a Slurm job array. The tasks answer through the cache.
//!
//! Each array has a folder on the shared file system, with a copy of the program, so that a rebuild cannot reach
//! queued tasks; `order.json`, which lists each task's jobs; each task's log; and a note for each job that failed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Cache, Plan, Workspace, cache, for_each};
use crate::error::{Error, Result, require};
use crate::io::child::OnInterrupt;
use crate::io::file::{self, Batch};
use crate::numeric::simd;
use crate::registry::Registry;
use crate::spec::{Experiment, Job};

/// How long the controller may stay silent before the wait is given up.
const PATIENCE: Duration = Duration::from_secs(600);

/// It holds no text of the user's. The program and the order are its arguments.
const SCRIPT: &str =
    "#!/bin/sh\nexec \"$1\" task \"$2\" \"$SLURM_ARRAY_TASK_ID\" \"${SLURM_CPUS_PER_TASK:-1}\"\n";

#[derive(Serialize, Deserialize)]
struct Order {
    spec: PathBuf,
    replicates: usize,
    cache: PathBuf,
    /// For each task, its jobs' places in the plan, and their keys.
    tasks: Vec<Vec<(usize, String)>>,
}

pub(crate) struct Array {
    pub id: String,
    pub folder: PathBuf,
    order: Order,
    _cancel: OnInterrupt,
}

/// Runs one of Slurm's commands, and gives what it printed.
fn ask(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| {
        Error::input(format!(
            "cannot start `{name}` ({error}); use --slurm where Slurm's commands are installed"
        ))
    })?;
    let [said, complaint] = [&output.stdout, &output.stderr]
        .map(|bytes| String::from_utf8_lossy(bytes).trim().to_owned());
    require!(output.status.success(), "`{name}` refused: {complaint}");
    Ok(said)
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path)
        .map_err(|error| Error::input(format!("cannot find {} ({error})", path.display())))
}

fn unwritable(error: std::io::Error) -> Error {
    Error::failure(format!(
        "cannot prepare the files for Slurm ({error}); check the free space under --out"
    ))
}

/// A new folder for one array.
pub(crate) fn folder(workspace: &Workspace) -> Result<PathBuf> {
    let parent = absolute(&workspace.0.join("slurm"))?;
    file::prepare_folder(&parent)?;
    Ok(tempfile::Builder::new()
        .prefix("array-")
        .tempdir_in(parent)
        .map_err(unwritable)?
        .keep())
}

impl Plan<'_> {
    /// The key of each of these jobs that the cache lacks.
    fn uncached(&self, jobs: &[Job], cache: &Cache) -> Vec<(Job, blake3::Hash)> {
        let look = |job| {
            let problem = self.draw(job)?.problem;
            Ok(Some(self.key(job, &problem))
                .filter(|&key| cache.load(key, problem.grid()).is_none()))
        };
        let mut missing: Vec<_> = for_each(jobs, look)
            .into_iter()
            .filter_map(|(job, key)| Some((job, key.ok()??)))
            .collect();
        missing.sort_by_key(|(job, _)| *job);
        missing
    }

    /// Submits the uncached jobs, if there are any, as at most `tasks` tasks.
    pub fn submit(
        &self,
        folder: &Path,
        cache: &Cache,
        tasks: usize,
        options: &[String],
    ) -> Result<Option<Array>> {
        let missing = self.uncached(&self.jobs, cache);
        if missing.is_empty() {
            return Ok(None);
        }
        // Like jobs are neighbours, so dealing them in turn evens out the work.
        let mut tasks = vec![Vec::new(); tasks.min(missing.len())];
        for (turn, (job, key)) in (0..tasks.len()).cycle().zip(missing) {
            let place = self
                .jobs
                .partition_point(|other| (other.replicate, other.case) < (job.replicate, job.case));
            tasks[turn].push((place, key.to_string()));
        }
        let order = Order {
            spec: absolute(&self.experiment.path)?,
            replicates: self.experiment.replicates,
            cache: absolute(&cache.root)?,
            tasks,
        };
        let [script, program, list] =
            ["task.sh", "isopleth", "order.json"].map(|name| folder.join(name));
        fs::copy(cache::program(), &program).map_err(unwritable)?;
        let (mut batch, forced) = (
            Batch::default(),
            simd::forced().map(|name| format!("\nexport {}={name}", simd::VARIABLE)),
        );
        batch.add(
            script.clone(),
            SCRIPT.replacen('\n', &(forced.unwrap_or_default() + "\n"), 1),
        )?;
        batch.add_json(list.clone(), &order)?;
        batch.commit()?;

        // A later option overrides an earlier one, so the user's come after the defaults and before the essentials.
        let mut command = Command::new("sbatch");
        command
            .arg("--chdir")
            .arg(folder)
            .args([
                "--job-name=isopleth",
                "--output=task-%a.log",
                "--open-mode=append",
            ])
            .args(options);
        command
            .arg("--parsable")
            .arg(format!("--array=0-{}", order.tasks.len() - 1))
            .args([script, program, list]);
        let (id, _cancel) = OnInterrupt::guard(|| {
            let answer = ask(&mut command).map_err(|error| {
                Error::input(format!(
                    "{error}. Check the --sbatch options, and that the cluster allows an array of {} tasks",
                    order.tasks.len()
                ))
            })?;
            let id = answer.lines().last().unwrap_or_default().to_owned();
            require!(
                id.starts_with(|c: char| c.is_ascii_digit()),
                "`sbatch` gave no job's number but `{answer}`; check the --sbatch options"
            );
            let mut cancel = about("scancel", "--quiet", "", &id);
            Ok((id, move || drop(cancel.output())))
        })?;
        Ok(Some(Array {
            id,
            folder: folder.to_owned(),
            order,
            _cancel,
        }))
    }

    /// Marks the jobs that an array did not deliver as failed, and returns the numbers of the tasks that were lost.
    pub fn collect(&mut self, array: &Array, cache: &Cache) -> Vec<usize> {
        let mut lost = Vec::new();
        for (task, entries) in array.order.tasks.iter().enumerate() {
            let jobs: Vec<Job> = entries.iter().map(|(place, _)| self.jobs[*place]).collect();
            for (job, key) in self.uncached(&jobs, cache) {
                let reason = fs::read_to_string(array.folder.join(format!("{key}.failed")))
                    .unwrap_or_else(|_| {
                        lost.push(task);
                        format!("Slurm task {task} ended without this fit; run again to redo it")
                    });
                self.failed.insert(job, Error::failure(reason));
            }
        }
        lost.dedup();
        lost
    }
}

/// A command about one array. `sbatch` gives its number as `NUMBER` or `NUMBER;CLUSTER`.
fn about(program: &str, option: &str, flag: &str, id: &str) -> Command {
    let (mut command, (number, cluster)) = (
        Command::new(program),
        id.split_once(';').unwrap_or((id, "")),
    );
    command
        .arg(option)
        .args((!cluster.is_empty()).then(|| format!("--clusters={cluster}")))
        .arg(format!("{flag}{number}"));
    command
}

impl Array {
    pub fn tasks(&self) -> usize {
        self.order.tasks.len()
    }

    /// Waits until no task is queued or running, and tells `progress` how many are.
    pub fn wait(&self, progress: impl Fn(usize)) -> Result<()> {
        let (start, mut heard) = (Instant::now(), Instant::now());
        loop {
            let mut command = about("squeue", "--noheader", "--jobs=", &self.id);
            // These variables would filter the list, and a task that is not listed passes for finished.
            for (name, _) in std::env::vars_os()
                .filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
            {
                command.env_remove(name);
            }
            match ask(command.args(["--all", "--array", "--format=task %i"])) {
                Ok(list) => match list.lines().filter(|line| line.starts_with("task")).count() {
                    0 => return Ok(()),
                    left => {
                        progress(left);
                        heard = Instant::now();
                    }
                },
                Err(error) if error.to_string().contains("Invalid job id") => return Ok(()),
                Err(error) if heard.elapsed() > PATIENCE => {
                    return Err(Error::failure(format!(
                        "{error}. Array {} was left running; run again when it has ended",
                        self.id
                    )));
                }
                Err(_) => {}
            }
            std::thread::sleep(
                (start.elapsed() / 10).clamp(Duration::from_millis(300), Duration::from_secs(30)),
            );
        }
    }
}

/// Does one task of an array, and leaves its fits in the cache.
pub(crate) fn work(
    list: &Path,
    task: usize,
    registry: &Registry,
    tell: impl Fn(String) + Sync,
) -> Result<()> {
    let order: Order = serde_json::from_slice(&file::read(list, 1024 * file::MEGABYTE)?)
        .map_err(|error| Error::input(format!("{}: {error}", list.display())))?;
    let (experiment, cache) = (
        Experiment::read(&order.spec, registry, Some(order.replicates))?,
        Cache::at(&order.cache)?,
    );
    let (plan, changed) = (Plan::new(&experiment), || {
        Error::failure("the spec or its files changed after the array was submitted; run again")
    });
    let entries = order
        .tasks
        .get(task)
        .ok_or_else(|| Error::input(format!("the array has no task {task}")))?;
    let keyed = entries
        .iter()
        .map(|(place, key)| Some((*plan.jobs.get(*place)?, key)));
    let keys: std::collections::BTreeMap<Job, &String> =
        keyed.collect::<Option<_>>().ok_or_else(changed)?;
    let done = for_each(&keys.keys().copied().collect::<Vec<_>>(), |job| {
        let problem = plan.draw(job)?.problem;
        if plan.key(job, &problem).to_string() != *keys[&job] {
            return Err(changed());
        }
        plan.fit(job, &problem, Some(&cache))?;
        tell(format!(
            "fitted {}, replicate {}",
            experiment.describe(job.case),
            job.replicate
        ));
        Ok(())
    });
    for (job, error) in done
        .into_iter()
        .filter_map(|(job, outcome)| Some((job, outcome.err()?)))
    {
        file::write(
            &list.with_file_name(format!("{}.failed", keys[&job])),
            error.to_string(),
        )?;
    }
    cache.trouble().cloned().map_or(Ok(()), Err)
}
