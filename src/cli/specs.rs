//! What `run` and `check` share: the specs to read, and a progress bar.

use std::path::PathBuf;

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::{Consent, Threads};
use crate::error::{Result, require};
use crate::registry::Registry;
use crate::run::{Cache, Plan, Results};
use crate::spec::Experiment;

#[derive(Args)]
pub(super) struct Specs {
    /// The experiments' TOML files
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<PathBuf>,
    /// The folder that holds results/ and paper_figures/
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub out: PathBuf,
    /// The number of replicates, in place of each spec's own
    #[arg(long, value_name = "N")]
    replicates: Option<usize>,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    pub threads: Threads,
}

impl Specs {
    /// Reads and checks every spec before any of them runs.
    pub fn read(&self, registry: &Registry) -> Result<Vec<Experiment>> {
        let mut experiments: Vec<Experiment> = Vec::new();
        for path in &self.specs {
            let experiment = Experiment::read(path, registry, self.replicates)?;
            require!(
                experiments
                    .iter()
                    .all(|other| other.name != experiment.name),
                "two specs are called `{}`, and would write to one folder; rename one",
                experiment.name
            );
            experiment
                .estimators()
                .try_for_each(|(name, estimator)| self.consent.check(name, estimator))
                .map_err(|error| error.context(path.display()))?;
            experiments.push(experiment);
        }
        Ok(experiments)
    }
}

/// A bar that is drawn only on a terminal.
pub(super) fn progress_bar(name: &str, length: usize, unit: &str) -> ProgressBar {
    let template = format!("{{msg}} {{wide_bar}} {{pos}}/{{len}} {unit}, {{eta}} left");
    let style = ProgressStyle::with_template(&template).expect("the template is valid");
    let bar = ProgressBar::new(length as u64)
        .with_style(style)
        .with_message(name.to_owned());
    bar.tick();
    bar
}

pub(super) fn execute<'a>(name: &str, plan: &Plan<'a>, cache: Option<&Cache>) -> Results<'a> {
    let bar = progress_bar(name, plan.len(), "fits");
    let results = plan.execute(cache, || bar.inc(1));
    bar.finish_and_clear();
    results
}
