//! The jobs of an experiment, and the doing of them on all threads.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cache::Cache;
use super::estimates::SavedEstimates;
use super::progress::{Listener, Progress};
use super::results::Outcome;
use super::samples;
use super::scores::Scorer;
use crate::error::{Error, Result};
use crate::estimator::{Estimator, Fit, FitSize, Problem};
use crate::experiment::{Experiment, Job};
use crate::io::memory;
use crate::numeric::control::stop_if_cancelled;
use crate::numeric::sort::sort_by_number;

/// A sample is drawn, and then copied into its problem, with three numbers for each point.
const SAMPLE_BYTES_PER_POINT: u64 = 48;

pub(super) struct Plan<'a> {
    pub experiment: &'a Experiment,
    /// Replicate by replicate, so that progress is even and a bad setting shows at once.
    pub jobs: Vec<Job>,
    /// The jobs whose fits are kept for the figures.
    shown: BTreeSet<Job>,
    /// If not, the work that only intervals need is skipped.
    is_for_report: bool,
    /// Jobs that have already failed elsewhere, and are not tried again in this run.
    pub failed: BTreeMap<Job, Error>,
    /// Where the arrays of each fit go, if they are wanted.
    pub estimates: Option<SavedEstimates>,
}

/// A fit, and where it came from.
pub(super) struct Fetched {
    fit: Fit,
    is_cached: bool,
}

impl<'a> Plan<'a> {
    /// Every replicate of every scored case, and whatever else the figures show.
    pub fn new(experiment: &'a Experiment) -> Self {
        let panels = experiment.figures.iter().flat_map(|figure| &figure.panels);
        let shown = panels.filter_map(|panel| panel.view.fit()).collect();
        Self::showing(experiment, shown)
    }

    /// Only the fits and the scores that a check compares.
    pub fn for_check(experiment: &'a Experiment) -> Self {
        Self {
            is_for_report: false,
            ..Self::showing(experiment, BTreeSet::new())
        }
    }

    fn showing(experiment: &'a Experiment, shown: BTreeSet<Job>) -> Self {
        let mut distinct_jobs = shown.clone();
        for case in experiment
            .cases()
            .filter(|&case| !experiment.is_stored(case))
        {
            for replicate in 1..=experiment.replicates_of(case) {
                distinct_jobs.insert(Job { case, replicate });
            }
        }
        let mut jobs = Vec::from_iter(distinct_jobs);
        sort_by_number(&mut jobs, |job| job.replicate as f64);
        Self {
            experiment,
            jobs,
            shown,
            is_for_report: true,
            failed: BTreeMap::new(),
            estimates: None,
        }
    }

    /// Scores every job, and fits those that the cache lacks. One that fails is recorded, and the
    /// others go on.
    pub fn execute(
        &self,
        cache: Option<&Cache>,
        listener: &Listener,
    ) -> BTreeMap<Job, Result<Outcome>> {
        let total = self.jobs.len();
        let finished = AtomicUsize::new(0);
        listener(Progress::Fits { done: 0, total });
        in_parallel(&self.jobs, self.fits_at_once(&self.jobs), |job| {
            let outcome = match self.failed.get(&job) {
                Some(error) => Err(error.clone()),
                None => catching_panics(|| self.score(job, cache)),
            };
            let done = finished.fetch_add(1, Ordering::Relaxed) + 1;
            listener(Progress::Fits { done, total });
            outcome
        })
    }

    /// How many of these jobs can be fitted at once in the memory that is available.
    pub fn fits_at_once(&self, jobs: &[Job]) -> usize {
        // A bound that cannot be read is reported by each fit.
        let available = memory::available().ok().flatten().unwrap_or(u64::MAX);
        let needs = jobs.iter().map(|&job| self.memory_need(job)).collect();
        most_that_always_fit(needs, available)
    }

    /// That of the fit, and of the sample that the job draws for it.
    fn memory_need(&self, job: Job) -> u64 {
        let site = &self.experiment.data[job.case.data].site;
        let size = FitSize::new(&site.window, job.case.n, &site.covariates);
        let fit = self.estimator(job).memory_need_with_folds(size);
        fit.saturating_add(SAMPLE_BYTES_PER_POINT * job.case.n as u64)
    }

    fn estimator(&self, job: Job) -> &Estimator {
        self.experiment
            .estimator(job.case)
            .expect("jobs are planned from estimators")
    }

    /// The hash of everything that a job's fit depends on, but the program itself.
    pub fn key(&self, job: Job, problem: &Problem) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        self.estimator(job).identify(&mut hasher);
        problem.identify(&mut hasher);
        for (_, hash) in &self.experiment.data[job.case.data].files {
            hasher.update(hash.as_bytes());
        }
        hasher.finalize()
    }

    /// A job's fit: from the cache if it is there, and otherwise made and stored.
    pub fn fetch(&self, job: Job, problem: &Problem, cache: Option<&Cache>) -> Result<Fetched> {
        let cache = cache.filter(|_| self.estimator(job).is_cacheable());
        let keyed_cache = cache.map(|cache| (cache, self.key(job, problem)));
        if let Some((cache, key)) = keyed_cache
            && let Some(fit) = cache.load(key, problem.grid())
        {
            return Ok(Fetched {
                fit,
                is_cached: true,
            });
        }
        let fit = self.estimator(job).fit(problem)?;
        if let Some((cache, key)) = keyed_cache {
            cache.store(key, &fit);
        }
        Ok(Fetched {
            fit,
            is_cached: false,
        })
    }

    fn score(&self, job: Job, cache: Option<&Cache>) -> Result<Outcome> {
        let experiment = self.experiment;
        let sample = experiment.sample(job)?;
        let Fetched { fit, is_cached } = self.fetch(job, &sample.problem, cache)?;
        let scorer = Scorer {
            experiment,
            case: job.case,
            sample: &sample,
            fit: &fit,
        };
        let mut scores = scorer.scores()?;
        if self.is_for_report {
            scores.resampled = scorer.resampled_scores();
        }
        if let Some(estimates) = &self.estimates {
            estimates.add_fit(experiment, job, &fit);
        }
        Ok(Outcome {
            scores,
            sample: samples::fingerprint(experiment, job.draw(), &sample),
            record: fit.record().clone(),
            is_cached,
            fit: self.shown.contains(&job).then_some(fit),
        })
    }
}

/// The largest number such that any so many of the needs fit together. It is at least 1, so that a
/// job that is too large even alone gets its turn, and is refused with a grid that would fit.
fn most_that_always_fit(mut needs: Vec<u64>, available: u64) -> usize {
    needs.sort_unstable();
    let mut left = available;
    let mut count = 0;
    while let Some(largest) = needs.pop()
        && largest <= left
    {
        left -= largest;
        count += 1;
    }
    count.max(1)
}

/// Makes a panic the failure of one job, so that it does not end the run.
pub(super) fn catching_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    outcome.unwrap_or_else(|_| Err(Error::failure("the method panicked")))
}

/// Does some work for each job, starting them in their order.
///
/// No more than `at_once` threads take jobs, each one at a time, which bounds the memory. A thread
/// with no job helps the others with their folds.
pub(super) fn in_parallel<T: Send>(
    jobs: &[Job],
    at_once: usize,
    work: impl Fn(Job) -> T + Sync,
) -> BTreeMap<Job, T> {
    let next = AtomicUsize::new(0);
    let by_thread = rayon::broadcast(|thread| {
        let mut finished = Vec::new();
        while thread.index() < at_once
            && let Some(&job) = jobs.get(next.fetch_add(1, Ordering::Relaxed))
        {
            stop_if_cancelled();
            finished.push((job, work(job)));
        }
        finished
    });
    by_thread.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn as_many_jobs_run_at_once_as_fit_if_they_are_the_largest() {
        for (available, count) in [(10, 1), (50, 1), (89, 1), (90, 2), (100, 3), (999, 4)] {
            assert_eq!(most_that_always_fit(vec![10, 50, 5, 40], available), count);
        }
    }
}
