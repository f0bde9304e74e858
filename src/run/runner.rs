//! Runs an experiment, or checks it against stored results.

use std::path::Path;
use std::sync::Arc;

use super::cache::Cache;
use super::check::{Check, StoredResults};
use super::estimates::SavedEstimates;
use super::folders::Folders;
use super::included::IncludedScores;
use super::plan::Plan;
use super::progress::{Listener, Progress};
use super::results::Results;
use super::slurm::{self, SlurmOptions};
use super::workspace::Workspace;
use crate::error::{Result, Warning};
use crate::experiment::Experiment;

/// Fits and scores every job of an experiment.
///
/// It works on all the threads of the current rayon pool, whose number changes no result. Unless
/// it is given a workspace it writes nothing; [`Results::write`] does that.
#[must_use]
pub struct Runner<'a> {
    experiment: Arc<Experiment>,
    cache: Option<Workspace>,
    estimates: Option<Workspace>,
    slurm: Option<SlurmOptions>,
    allows_external: bool,
    listener: Box<Listener<'a>>,
}

impl<'a> Runner<'a> {
    /// A runner with no cache, which reports no progress and starts no other program.
    pub fn new(experiment: impl Into<Arc<Experiment>>) -> Self {
        Self {
            experiment: experiment.into(),
            cache: None,
            estimates: None,
            slurm: None,
            allows_external: false,
            listener: Box::new(|_| {}),
        }
    }

    /// Keeps each finished fit in a workspace, and takes from there any that this very build of the
    /// program has made before.
    pub fn with_cache(mut self, workspace: Workspace) -> Self {
        self.cache = Some(workspace);
        self
    }

    /// Saves each estimate, truth and sample as an npy array. They wait in the workspace until
    /// [`Results::write`] puts them in `results/NAME/estimates`, with `index.csv`.
    pub fn with_saved_estimates(mut self, workspace: Workspace) -> Self {
        self.estimates = Some(workspace);
        self
    }

    /// Calls a function as the work goes on.
    pub fn with_progress(mut self, listener: impl Fn(Progress) + Sync + 'a) -> Self {
        self.listener = Box::new(listener);
        self
    }

    /// Says whether estimators may start the programs that they name. They may not unless this is
    /// called, because a spec can come from anyone.
    pub fn allow_external(mut self, is_allowed: bool) -> Self {
        self.allows_external = is_allowed;
        self
    }

    /// Has a Slurm job array do the uncached fits. Its tasks run a copy of this program as the
    /// command line, which is why only the command line can ask for it.
    pub(crate) fn with_slurm(mut self, options: SlurmOptions) -> Self {
        self.slurm = Some(options);
        self
    }

    /// Runs the experiment. A fit that fails is recorded in the results, and the others go on.
    pub fn run(&self) -> Result<Results> {
        self.experiment.check_ready()?;
        self.experiment.check_consent(self.allows_external)?;
        let included = IncludedScores::load(&self.experiment)?;
        let mut plan = Plan::new(&self.experiment);
        if let Some(workspace) = &self.estimates {
            plan.estimates = Some(SavedEstimates::start(
                workspace,
                &self.experiment,
                &plan.jobs,
            )?);
        }
        let mut cache = None;
        if let Some(workspace) = &self.cache {
            workspace.prepare()?;
            cache = Some(Cache::at(&workspace.cache_folder())?);
        }
        let mut delegation = None;
        if let Some(options) = &self.slurm {
            delegation = Some(slurm::delegate(
                &mut plan,
                &mut cache,
                options,
                &self.listener,
            )?);
        }

        let mut results = self.execute(plan, cache.as_ref(), included);
        if let Some(delegation) = delegation {
            results.incidents.extend(delegation.finish());
        }
        if let Some(error) = cache.as_ref().and_then(Cache::first_error) {
            let warning = Warning::new(format!("some fits were not cached: {error}"));
            results.incidents.push(warning);
        }
        Ok(results)
    }

    /// Fits everything afresh, and compares each value with the stored one and each mean with its
    /// expected bounds. `tolerance` is the relative change that still passes, such as
    /// [`Check::USUAL_TOLERANCE`].
    pub fn check(&self, stored: &StoredResults, tolerance: f64) -> Result<Check> {
        Check::validate_tolerance(tolerance)?;
        self.experiment.check_ready()?;
        self.experiment.check_consent(self.allows_external)?;
        let included = IncludedScores::load(&self.experiment)?;
        let results = self.execute(Plan::for_check(&self.experiment), None, included);
        Ok(Check::compare(stored, &results, tolerance))
    }

    fn execute(&self, plan: Plan, cache: Option<&Cache>, included: IncludedScores) -> Results {
        Results {
            experiment: self.experiment.clone(),
            outcomes: plan.execute(cache, &self.listener),
            included,
            estimates: plan.estimates,
            incidents: Vec::new(),
        }
    }
}

impl Experiment {
    /// Checks that results could be written under `out`, so that a long run does not end with
    /// nowhere to go. It makes the folders that all experiments share.
    pub fn prepare_output(&self, out: impl AsRef<Path>) -> Result<()> {
        Folders::prepare(out.as_ref(), &self.name)?;
        Workspace::under(out).prepare()
    }

    /// Refuses an estimator that would start another program, unless that is allowed.
    pub(crate) fn check_consent(&self, allows_external: bool) -> Result<()> {
        for (name, estimator) in self.all_estimators() {
            estimator.check_consent(name, allows_external)?;
        }
        Ok(())
    }
}
