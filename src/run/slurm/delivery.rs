//! Collects what the tasks of an array left, on a file system that may show their files late.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use super::order::{Order, failure_note};
use crate::error::{Error, Result};
use crate::experiment::Job;
use crate::run::cache::Cache;
use crate::run::plan::{Plan, catching_panics, in_parallel};

/// The environment variable that says for how many seconds missing fits are looked for.
const PATIENCE_VARIABLE: &str = "ISOPLETH_SLURM_PATIENCE";
/// NFS remembers for up to 60 s that a file was missing, and this leaves a margin.
const USUAL_PATIENCE: Duration = Duration::from_secs(75);
/// The pause between two looks doubles between these, since each draws the missing jobs' samples.
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

/// How long missing fits are looked for after their array has ended.
pub(super) fn patience() -> Result<Duration> {
    let Some(value) = std::env::var_os(PATIENCE_VARIABLE).filter(|value| !value.is_empty()) else {
        return Ok(USUAL_PATIENCE);
    };
    let text = value.to_string_lossy();
    let seconds = text.trim().parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| {
            Error::input(format!(
                "{PATIENCE_VARIABLE} is `{text}`; give a number of seconds, such as 120"
            ))
        })
}

/// The key of each of these jobs that the cache lacks. A job whose sample cannot be drawn is left
/// out, and reports that when it is run here.
pub(super) fn uncached(plan: &Plan, jobs: &[Job], cache: &Cache) -> BTreeMap<Job, blake3::Hash> {
    let looked_up = in_parallel(jobs, plan.fits_at_once(jobs), |job| {
        let sample = catching_panics(|| plan.experiment.sample(job)).ok()?;
        let key = plan.key(job, &sample.problem);
        let is_missing = cache.load(key, sample.problem.grid()).is_none();
        is_missing.then_some(key)
    });
    looked_up
        .into_iter()
        .filter_map(|(job, key)| Some((job, key?)))
        .collect()
}

/// What an array was told to do, and where it answers.
pub(super) struct Delivery<'a> {
    pub order: &'a Order,
    pub folder: &'a Path,
    pub cache: &'a Cache,
}

/// Jobs with neither a fit nor a note of their failure, each with its task.
type Missing = BTreeMap<Job, usize>;

impl Delivery<'_> {
    /// Marks the jobs that have no fit as failed, and returns the tasks that were lost: those with
    /// a job still missing after `patience`. The jobs of `aborted_tasks` are not waited for.
    pub fn collect(
        &self,
        plan: &mut Plan,
        patience: Duration,
        aborted_tasks: impl FnOnce() -> BTreeSet<usize>,
    ) -> BTreeSet<usize> {
        let mut missing = Missing::new();
        for (task, assignments) in self.order.tasks.iter().enumerate() {
            for assignment in assignments {
                missing.insert(plan.jobs[assignment.position], task);
            }
        }
        missing = self.look_for(&missing, plan);
        if missing.is_empty() {
            return BTreeSet::new();
        }

        let aborted = aborted_tasks();
        let start = Instant::now();
        let mut pause = SHORTEST_PAUSE;
        while start.elapsed() < patience && missing.values().any(|task| !aborted.contains(task)) {
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
            missing = self.look_for(&missing, plan);
        }

        for (&job, task) in &missing {
            let reason = format!("Slurm task {task} ended without this fit; run again to redo it");
            plan.failed.insert(job, Error::failure(reason));
        }
        missing.into_values().collect()
    }

    /// Returns those of the jobs that are still missing, and marks those with a note as failed.
    fn look_for(&self, wanted: &Missing, plan: &mut Plan) -> Missing {
        self.refresh_folders();
        let jobs: Vec<Job> = wanted.keys().copied().collect();
        let mut missing = Missing::new();
        for (job, key) in uncached(plan, &jobs, self.cache) {
            if let Ok(note) = fs::read_to_string(failure_note(self.folder, &key.to_string())) {
                plan.failed.insert(job, Error::failure(note));
            } else {
                missing.insert(job, wanted[&job]);
            }
        }
        missing
    }

    /// Opens the folders, which has NFS ask its server whether they have changed.
    fn refresh_folders(&self) {
        fs::read_dir(self.folder).ok();
        let builds = fs::read_dir(&self.cache.root).into_iter().flatten();
        for build in builds.flatten() {
            fs::read_dir(build.path()).ok();
        }
    }
}
