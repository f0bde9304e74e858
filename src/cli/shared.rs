//! The flags that several commands share.

use std::path::PathBuf;

use clap::Args;

use crate::error::{Error, Result, require};
use crate::experiment::Experiment;
use crate::registry::Registry;

#[derive(Args)]
pub(super) struct WorkFlags {
    /// Lets `external` estimators start the programs that they name
    #[arg(long)]
    pub allow_external: bool,
    /// The number of threads, which changes no result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

/// Does some work in a pool of this many threads, or else of one for each core.
pub(super) fn with_threads<T: Send>(
    threads: Option<u16>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    match builder.build() {
        Ok(pool) => pool.install(work),
        Err(error) => Err(Error::failure(format!(
            "cannot start the threads ({error}); give fewer with --threads"
        ))),
    }
}

/// What `run` and `check` share.
#[derive(Args)]
pub(super) struct SpecFlags {
    /// The experiments' TOML files, or shipped ones such as builtin:table1; `isopleth new --list` names them
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<PathBuf>,
    /// The folder that holds results/ and paper_figures/
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub out: PathBuf,
    /// The number of replicates, in place of each spec's own
    #[arg(long, value_name = "N")]
    replicates: Option<usize>,
    /// Only this estimator; repeat it for more. A run of a part writes to results/NAME.partial
    #[arg(long, value_name = "NAME")]
    estimator: Vec<String>,
    /// Only this data set; repeat it for more
    #[arg(long, value_name = "NAME")]
    data: Vec<String>,
    #[command(flatten)]
    pub work: WorkFlags,
}

impl SpecFlags {
    /// Reads and checks every spec, so that none runs if any is at fault.
    pub fn read(&self, registry: &Registry) -> Result<Vec<Experiment>> {
        let mut experiments: Vec<Experiment> = Vec::new();
        for path in &self.specs {
            let mut experiment = Experiment::read(path, registry)?;
            experiment.check_ready()?;
            if let Some(replicates) = self.replicates {
                experiment = experiment.with_replicates(replicates)?;
            }
            let part = experiment.with_part(&self.estimator, &self.data);
            let experiment = part.map_err(|error| error.context(path.display()))?;
            let name = experiment.name();
            require!(
                experiments.iter().all(|other| other.name() != name),
                "two specs are called `{name}`, and would write to one folder; rename one"
            );
            let consent = experiment.check_consent(self.work.allow_external);
            consent.map_err(|error| error.context(path.display()))?;
            experiments.push(experiment);
        }
        Ok(experiments)
    }
}
