//! `isopleth run`.

use std::path::Path;
use std::time::Instant;

use clap::Args;

use super::specs::{self, Specs};
use super::{show, tell, warn};
use crate::error::{Error, Result, require};
use crate::registry::Registry;
use crate::report::store::Store;
use crate::report::tables;
use crate::run::{Cache, Plan, Workspace, slurm};
use crate::spec::Experiment;

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    specs: Specs,
    /// Fits everything afresh, and neither reads nor fills the cache
    #[arg(long)]
    no_cache: bool,
    /// Has a Slurm job array of at most this many tasks do the uncached fits
    #[arg(long, value_name = "TASKS", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,
    /// One option for sbatch, such as --sbatch=--time=30; repeat it for more
    #[arg(
        long,
        value_name = "OPTION",
        requires = "slurm",
        allow_hyphen_values = true
    )]
    sbatch: Vec<String>,
}

impl Run {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        self.specs.threads.install(|| {
            require!(
                !self.sbatch.iter().any(|option| option.starts_with("--array") || option.starts_with("-a")),
                "--slurm sets the array; remove it from --sbatch"
            );
            let (experiments, workspace) = (self.specs.read(registry)?, Workspace::under(&self.specs.out));
            experiments.iter().try_for_each(|experiment| Store::prepare(&self.specs.out, experiment))?;
            workspace.prepare()?;
            match experiments.into_iter().map(|experiment| self.run(&experiment, &workspace)).sum::<Result<usize>>()? {
                0 => Ok(()),
                failures => Err(Error::failure(format!(
                    "{failures} of the fits failed; the warnings above say why, and the next run tries them again"
                ))),
            }
        })
    }

    /// Has Slurm fill the cache. Returns whether every task ran to its end.
    fn delegate(
        &self,
        name: &str,
        plan: &mut Plan,
        tasks: u32,
        folder: &Path,
        cache: &Cache,
    ) -> Result<bool> {
        let Some(array) = plan.submit(folder, cache, tasks as usize, &self.sbatch)? else {
            return Ok(true);
        };
        tell(format_args!(
            "submitted Slurm array {} of {} tasks; Ctrl-C cancels it",
            array.id,
            array.tasks()
        ));
        let bar = specs::progress_bar(name, array.tasks(), "tasks");
        array.wait(|left| bar.set_position(array.tasks().saturating_sub(left) as u64))?;
        bar.finish_and_clear();
        let lost = plan.collect(&array, cache);
        for task in &lost {
            warn(format_args!(
                "Slurm task {}_{task} was lost, cancelled or pre-empted; its log is in {}",
                array.id,
                array.folder.display()
            ));
        }
        Ok(lost.is_empty())
    }

    /// Runs one experiment, and returns the number of fits that failed.
    fn run(&self, experiment: &Experiment, workspace: &Workspace) -> Result<usize> {
        experiment.notes().iter().for_each(warn);
        let (start, mut plan) = (Instant::now(), Plan::new(experiment));
        let (mut cache, mut spent) = (
            (!self.no_cache).then(|| workspace.cache()).transpose()?,
            None,
        );
        if let Some(tasks) = self.slurm {
            // The tasks can only answer through a cache, so without the usual one they get their own.
            let folder = slurm::folder(workspace)?;
            let shared = cache.take().map_or_else(|| Cache::at(&folder), Ok)?;
            let is_whole = self.delegate(
                &experiment.name,
                &mut plan,
                tasks,
                &folder,
                cache.insert(shared),
            )?;
            spent = is_whole.then_some(folder);
        }
        let results = specs::execute(&experiment.name, &plan, cache.as_ref());
        spent
            .into_iter()
            .for_each(|folder| drop(std::fs::remove_dir_all(folder)));

        show(format_args!(
            "{}\n{}\n",
            experiment.title,
            tables::legend(&results)
        ));
        tables::findings(&results)
            .iter()
            .chain(&tables::times(&results))
            .for_each(|table| show(table.to_terminal()));
        results.remarks().iter().for_each(warn);
        cache
            .iter()
            .filter_map(Cache::trouble)
            .for_each(|error| warn(format_args!("some fits were not cached: {error}")));
        if experiment
            .expectations
            .iter()
            .any(|expectation| results.keeps(expectation) == Some(false))
        {
            warn("a result is outside the bounds that the spec expects");
        }
        let _lock = workspace.lock();
        let (store, diversion) = Store::choose(&self.specs.out, &results)?;
        diversion.iter().for_each(warn);
        store.write(&results)?;
        tell(format_args!(
            "{} fits, {} from the cache, in {:.1} s; wrote {} and {}",
            plan.len(),
            results.cached(),
            start.elapsed().as_secs_f64(),
            store.results.display(),
            store.figures.display()
        ));
        Ok(results.failures())
    }
}
