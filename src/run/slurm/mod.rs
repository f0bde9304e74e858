//! Deals an experiment's uncached jobs to a Slurm job array. The tasks answer through the cache.
//!
//! Each array has a folder on the shared file system. It holds a copy of the program, so that a
//! rebuild cannot reach queued tasks; the order, which lists each task's jobs; each task's log and
//! the mark of its end; and a note for each job that failed. Only its owner can enter it.

mod array;
mod commands;
mod delivery;
mod options;
mod order;
mod task;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::cache::Cache;
use super::plan::Plan;
use super::program::copy_program;
use super::progress::{Listener, Progress};
use super::workspace::Workspace;
use crate::error::{Error, Result, Warning};
use crate::experiment::Job;
use crate::io::builtin;
use crate::io::child::PrivateFolder;
use crate::io::file::{self, Batch};
use crate::numeric::simd;
use array::Array;
use delivery::{Delivery, uncached};
use order::{Assignment, END_MARK, Order};
pub(crate) use task::run_task;

pub(crate) struct SlurmOptions {
    /// Must be on a file system that the cluster's nodes share.
    pub workspace: Workspace,
    pub most_tasks: usize,
    /// Passed on to `sbatch`.
    pub sbatch: Vec<String>,
}

impl SlurmOptions {
    /// Refuses the options for `sbatch` with which an array could not be followed.
    pub fn check_sbatch(options: &[String]) -> Result<()> {
        options::check(options).map_err(|error| error.advising(&["sbatch"]))
    }
}

/// What is left to do about an array once its fits have been read from the cache.
pub(super) struct Delegation {
    folder: PrivateFolder,
    /// One warning for each task that did not run to its end.
    lost_tasks: Vec<Warning>,
}

impl Delegation {
    /// Removes the array's folder, unless it has the log of a lost task.
    pub fn finish(self) -> Vec<Warning> {
        if !self.lost_tasks.is_empty() {
            self.folder.keep();
        }
        self.lost_tasks
    }
}

/// Has an array fill the cache, and marks the jobs that it did not deliver as failed. The tasks
/// can only answer through a cache, so if there is none they get one in the array's folder.
pub(super) fn delegate(
    plan: &mut Plan,
    cache: &mut Option<Cache>,
    options: &SlurmOptions,
    listener: &Listener,
) -> Result<Delegation> {
    let patience = delivery::patience()?;
    let folder = make_folder(&options.workspace)?;
    let cache = match cache {
        Some(cache) => cache,
        None => cache.insert(Cache::at(folder.path())?),
    };
    let mut delegation = Delegation {
        folder,
        lost_tasks: Vec::new(),
    };
    let missing = uncached(plan, &plan.jobs, cache);
    if missing.is_empty() {
        return Ok(delegation);
    }

    let folder = delegation.folder.path();
    let order = make_order(plan, &missing, cache, options.most_tasks)?;
    let total = order.tasks.len();
    let arguments = write_files(folder, &order)?;
    let mut array = Array::submit(folder, total, &options.sbatch, &arguments)?;
    listener(Progress::Submitted {
        array: array.id().to_owned(),
        tasks: total,
    });
    let waited = array.wait(
        || count_end_marks(folder) >= total,
        |left| {
            let done = total.saturating_sub(left);
            listener(Progress::Tasks { done, total });
        },
    );
    if let Err(error) = waited {
        // The array goes on, and needs its files.
        delegation.folder.keep();
        return Err(error);
    }

    let delivery = Delivery {
        order: &order,
        folder,
        cache,
    };
    for task in delivery.collect(plan, patience, || array.aborted_tasks()) {
        delegation.lost_tasks.push(Warning::new(format!(
            "Slurm task {}_{task} was lost, cancelled or pre-empted; its log is in {}",
            array.id(),
            folder.display()
        )));
    }
    Ok(delegation)
}

/// A new folder for one array.
fn make_folder(workspace: &Workspace) -> Result<PrivateFolder> {
    let parent = absolute(&workspace.slurm_folder())?;
    file::prepare_folder(&parent)?;
    PrivateFolder::new(&parent, "array-").map_err(unwritable)
}

/// The number of tasks that are seen to have done all their jobs.
fn count_end_marks(folder: &Path) -> usize {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.path().extension() == Some(END_MARK.as_ref()))
        .count()
}

fn make_order(
    plan: &Plan,
    missing: &BTreeMap<Job, blake3::Hash>,
    cache: &Cache,
    most_tasks: usize,
) -> Result<Order> {
    let Some(spec) = &plan.experiment.spec else {
        return Err(Error::input(
            "Slurm's tasks read the experiment from its spec; write one",
        ));
    };
    let positions: BTreeMap<Job, usize> = plan.jobs.iter().copied().zip(0..).collect();
    let task_count = most_tasks.min(missing.len());
    let mut tasks = vec![Vec::new(); task_count];
    // Jobs that cost alike are neighbours, so dealing them in turn evens out the work.
    for (turn, (job, key)) in missing.iter().enumerate() {
        tasks[turn % task_count].push(Assignment {
            position: positions[job],
            key: key.to_string(),
        });
    }
    let mut path = spec.path.clone();
    if !builtin::is_builtin(&path) {
        path = absolute(&path)?;
    }
    Ok(Order {
        spec: path,
        part: plan.experiment.part.clone().unwrap_or_default(),
        replicates: plan.experiment.replicates,
        cache: absolute(&cache.root)?,
        tasks,
    })
}

/// Writes the script, the program and the order, and returns their paths in that order.
fn write_files(folder: &Path, order: &Order) -> Result<[PathBuf; 3]> {
    let script_path = folder.join("task.sh");
    let program_copy = folder.join("isopleth");
    let order_path = folder.join("order.json");
    copy_program(&program_copy).map_err(unwritable)?;
    let mut batch = Batch::default();
    batch.add(script_path.clone(), script())?;
    batch.add_json(order_path.clone(), order)?;
    batch.commit()?;
    Ok([script_path, program_copy, order_path])
}

/// The script holds no text of the user's. The program and the order are its arguments.
fn script() -> String {
    let mut script = "#!/bin/sh\n".to_owned();
    if let Some(instruction_set) = simd::forced() {
        script += &format!("export {}={instruction_set}\n", simd::VARIABLE);
    }
    script + "exec \"$1\" task \"$2\" \"$SLURM_ARRAY_TASK_ID\" \"${SLURM_CPUS_PER_TASK:-1}\"\n"
}

fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path)
        .map_err(|error| Error::input(format!("cannot find {} ({error})", path.display())))
}

fn unwritable(error: std::io::Error) -> Error {
    let message = format!(
        "cannot prepare the files for Slurm ({error}); check the free space in the `out` folder"
    );
    Error::failure(message).advising(&["out"])
}
