//! `isopleth run`.

use std::time::Instant;

use clap::Args;

use super::console::{Console, print_progress, print_result};
use super::progress::Bar;
use super::shared::{SpecFlags, with_threads};
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::registry::Registry;
use crate::run::{Results, Runner, SlurmOptions, Workspace};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    specs: SpecFlags,
    /// Fits everything afresh, and neither reads nor fills the cache
    #[arg(long)]
    no_cache: bool,
    /// Writes each estimate, truth and sample as an npy array in results/NAME/estimates/, with index.csv
    #[arg(long)]
    save_estimates: bool,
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
    pub fn execute(&self, registry: &Registry, console: &Console) -> Result<()> {
        SlurmOptions::check_sbatch(&self.sbatch)?;
        with_threads(self.specs.work.threads, || self.run_all(registry, console))
    }

    fn run_all(&self, registry: &Registry, console: &Console) -> Result<()> {
        let experiments = self.specs.read(registry)?;
        for experiment in &experiments {
            experiment.prepare_output(&self.specs.out)?;
        }
        let mut failures = 0;
        for experiment in experiments {
            failures += self.run_and_write(experiment, console)?.failures();
        }
        if failures > 0 {
            return Err(Error::failure(format!(
                "{failures} of the fits failed; the warnings above say why, and the next run \
                 tries them again"
            )));
        }
        Ok(())
    }

    fn run_and_write(&self, experiment: Experiment, console: &Console) -> Result<Results> {
        for line in experiment.account() {
            print_progress(line);
        }
        console.warn(&experiment.warnings());
        let start = Instant::now();
        let results = self.run(experiment)?;
        print_result(results.to_text());
        console.warn(&results.warnings());

        let written = results.write(&self.specs.out)?;
        console.warn(&written.warnings);
        print_progress(format_args!(
            "{} fits, {} from the cache, in {:.1} s; wrote {} and {}",
            results.fit_count(),
            results.cached(),
            start.elapsed().as_secs_f64(),
            written.results.display(),
            written.figures.display()
        ));
        if let Some(folder) = &written.estimates {
            print_progress(format_args!("saved the arrays in {}", folder.display()));
        }
        Ok(results)
    }

    fn run(&self, experiment: Experiment) -> Result<Results> {
        let workspace = Workspace::under(&self.specs.out);
        let bar = Bar::new(experiment.name());
        let mut runner = Runner::new(experiment)
            .allow_external(self.specs.work.allow_external)
            .with_progress(|progress| bar.update(progress));
        if !self.no_cache {
            runner = runner.with_cache(workspace.clone());
        }
        if self.save_estimates {
            runner = runner.with_saved_estimates(workspace.clone());
        }
        if let Some(tasks) = self.slurm {
            runner = runner.with_slurm(SlurmOptions {
                workspace,
                most_tasks: tasks as usize,
                sbatch: self.sbatch.clone(),
            });
        }
        runner.run()
    }
}
