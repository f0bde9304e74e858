//! The work of one task, on a node of the cluster.

use std::collections::BTreeMap;
use std::path::Path;

use super::order::{END_MARK, Order, failure_note};
use crate::error::{Error, Result};
use crate::experiment::{Experiment, Job};
use crate::io::file::{self, MEGABYTE};
use crate::registry::Registry;
use crate::run::cache::Cache;
use crate::run::plan::{Plan, catching_panics, in_parallel};

/// An order for the most jobs that an experiment may have takes about 130 MB.
const LARGEST_ORDER: u64 = 1024 * MEGABYTE;

/// Does one task of an order, and leaves its fits in the cache. `log` gets a line for each.
pub(crate) fn run_task(
    order_path: &Path,
    task: usize,
    registry: &Registry,
    log: impl Fn(String) + Sync,
) -> Result<()> {
    let order: Order = serde_json::from_slice(&file::read(order_path, LARGEST_ORDER)?)
        .map_err(|error| Error::input(format!("{}: {error}", order_path.display())))?;
    let Some(assignments) = order.tasks.get(task) else {
        return Err(Error::input(format!("the array has no task {task}")));
    };
    let experiment = Experiment::read(&order.spec, registry)?.with_replicates(order.replicates)?;
    let experiment = experiment.with_part(&order.part.estimators, &order.part.data)?;
    let plan = Plan::new(&experiment);
    let cache = Cache::at(&order.cache)?;

    let mut keys = BTreeMap::new();
    for assignment in assignments {
        let job = plan.jobs.get(assignment.position).ok_or_else(changed)?;
        keys.insert(*job, assignment.key.as_str());
    }
    let jobs: Vec<Job> = keys.keys().copied().collect();
    let outcomes = in_parallel(&jobs, plan.fits_at_once(&jobs), |job| -> Result<()> {
        catching_panics(|| fit_into_cache(&plan, job, keys[&job], &cache))?;
        let case = experiment.describe(job.case);
        log(format!("fitted {case}, replicate {}", job.replicate));
        Ok(())
    });

    let folder = order_path.parent().unwrap_or(Path::new(""));
    for (job, outcome) in outcomes {
        if let Err(error) = outcome {
            file::write(&failure_note(folder, keys[&job]), error.to_string())?;
        }
    }
    // The mark only shortens the wait for the array, so the task has not failed without it.
    file::write(&folder.join(format!("task-{task}.{END_MARK}")), "").ok();
    match cache.first_error() {
        Some(error) => Err(error.clone()),
        None => Ok(()),
    }
}

fn fit_into_cache(plan: &Plan, job: Job, ordered_key: &str, cache: &Cache) -> Result<()> {
    let problem = plan.experiment.sample(job)?.problem;
    if plan.key(job, &problem).to_string() != ordered_key {
        return Err(changed());
    }
    plan.fetch(job, &problem, Some(cache))?;
    Ok(())
}

fn changed() -> Error {
    Error::failure("the spec or its files changed after the array was submitted; run again")
}
