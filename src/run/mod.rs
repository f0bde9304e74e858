//! Runs an experiment's jobs on all threads. Each job's numbers depend on its seed alone.

mod cache;
pub(crate) mod check;
mod paired;
mod results;
pub(crate) mod slurm;

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};
use crate::estimator::{Estimator, Fit, Problem};
use crate::metric::Evidence;
use crate::spec::{Draw, Experiment, Job, Panel};
pub(crate) use cache::{Cache, Workspace, build};
pub(crate) use paired::Difference;
pub(crate) use results::{Mean, Outcome, Results};

/// The jobs of an experiment.
pub(crate) struct Plan<'a> {
    experiment: &'a Experiment,
    jobs: Vec<Job>,
    shown: BTreeSet<Job>,
    /// Jobs that have already failed elsewhere, and are not tried again in this run.
    failed: BTreeMap<Job, Error>,
}

/// Does some work for each job, and gives the results in any order. A panic is one job's failure.
fn for_each<T: Send>(
    jobs: &[Job],
    work: impl Fn(Job) -> Result<T> + Sync,
) -> Vec<(Job, Result<T>)> {
    // One job to a thread bounds the memory. A thread with no job left helps the others with their folds.
    let next = AtomicUsize::new(0);
    let finished = rayon::broadcast(|_| {
        let mut finished = Vec::new();
        while let Some(&job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(job)));
            finished.push((
                job,
                outcome.unwrap_or_else(|_| Err(Error::failure("the method panicked"))),
            ));
        }
        finished
    });
    finished.into_iter().flatten().collect()
}

impl<'a> Plan<'a> {
    /// Every replicate of every scored case, and whatever else the figures show.
    pub fn new(experiment: &'a Experiment) -> Self {
        Self::showing(
            experiment,
            experiment
                .figures
                .iter()
                .flat_map(|figure| &figure.panels)
                .filter_map(Panel::fit)
                .collect(),
        )
    }

    pub fn without_figures(experiment: &'a Experiment) -> Self {
        Self::showing(experiment, BTreeSet::new())
    }

    fn showing(experiment: &'a Experiment, shown: BTreeSet<Job>) -> Self {
        let scored = experiment.cases().flat_map(|case| {
            (1..=experiment.replicates_of(case)).map(move |replicate| Job { case, replicate })
        });
        let mut jobs: Vec<Job> = scored.chain(shown.iter().copied()).collect();
        // Replicate by replicate, so that progress is even and a bad setting shows at once.
        jobs.sort_by_key(|job| (job.replicate, job.case));
        jobs.dedup();
        Self {
            experiment,
            jobs,
            shown,
            failed: BTreeMap::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    /// Runs every job that the cache lacks, and calls `tick` after each. One that fails is recorded, and the others
    /// go on.
    pub fn execute(&self, cache: Option<&Cache>, tick: impl Fn() + Sync) -> Results<'a> {
        let outcomes = for_each(&self.jobs, |job| {
            let outcome = self
                .failed
                .get(&job)
                .map_or_else(|| self.run(job, cache), |error| Err(error.clone()));
            tick();
            outcome
        });
        Results {
            experiment: self.experiment,
            outcomes: outcomes.into_iter().collect(),
        }
    }

    fn draw(&self, Job { case, replicate }: Job) -> Result<Draw> {
        self.experiment.draw(case.data, case.n, replicate)
    }

    fn estimator(&self, job: Job) -> &Estimator {
        self.experiment
            .estimator(job.case)
            .expect("jobs are planned from estimators")
    }

    /// The hash of everything that a job's fit depends on, but the program itself.
    fn key(&self, job: Job, problem: &Problem) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        self.estimator(job).identify(&mut hasher);
        problem.identify(&mut hasher);
        for (_, hash) in &self.experiment.data[job.case.data].files {
            hasher.update(hash.as_bytes());
        }
        hasher.finalize()
    }

    /// A job's fit, and whether it came from the cache.
    fn fit(&self, job: Job, problem: &Problem, cache: Option<&Cache>) -> Result<(Fit, bool)> {
        let slot = cache.map(|cache| (cache, self.key(job, problem)));
        if let Some(fit) = slot.and_then(|(cache, key)| cache.load(key, problem.grid())) {
            return Ok((fit, true));
        }
        let fit = self.estimator(job).fit(problem)?;
        slot.iter().for_each(|(cache, key)| cache.store(*key, &fit));
        Ok((fit, false))
    }

    fn run(&self, job: Job, cache: Option<&Cache>) -> Result<Outcome> {
        let (experiment, draw) = (self.experiment, self.draw(job)?);
        let (fit, is_cached) = self.fit(job, &draw.problem, cache)?;
        let evidence = Evidence {
            fit: &fit,
            problem: &draw.problem,
            region: Default::default(),
            truth: experiment.data[job.case.data].truth(),
            events: draw.events.as_ref(),
            scoring: experiment.scoring,
        };
        let scores = experiment
            .metrics_for(job.case.data)
            .filter_map(|metric| Some((metric.name, (metric.score)(&evidence)?)))
            .collect();
        Ok(Outcome {
            scores,
            floored_share: evidence.floored_share(),
            record: fit.record().clone(),
            is_cached,
            fit: self.shown.contains(&job).then_some(fit),
        })
    }
}
