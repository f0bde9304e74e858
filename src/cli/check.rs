//! `isopleth check`.

use clap::Args;

use super::console::print_result;
use super::progress::Bar;
use super::shared::{SpecFlags, with_threads};
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::registry::Registry;
use crate::run::{self, Runner, StoredResults};

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    specs: SpecFlags,
    /// The relative change in any one value that still passes
    #[arg(long, value_name = "SHARE", default_value_t = run::Check::USUAL_TOLERANCE)]
    tolerance: f64,
}

impl Check {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        run::Check::validate_tolerance(self.tolerance)?;
        with_threads(self.specs.work.threads, || self.check_all(registry))
    }

    fn check_all(&self, registry: &Registry) -> Result<()> {
        let experiments = self.specs.read(registry)?;
        // All are read first, so that a missing folder shows before any long work.
        let mut all_stored = Vec::new();
        for experiment in &experiments {
            all_stored.push(StoredResults::read(&self.specs.out, experiment)?);
        }

        let mut failed = Vec::new();
        let mut may_have_stale_cache = false;
        for (experiment, stored) in experiments.into_iter().zip(all_stored) {
            let name = experiment.name().to_owned();
            let runs_programs = experiment
                .all_estimators()
                .any(|(_, each)| each.runs_programs());
            let check = self.check(experiment, &stored)?;
            print(&name, &check);
            if stored.is_shipped {
                print_result("  note: compared with the results that ship with isopleth");
            }
            if !check.passed() {
                failed.push(name);
                may_have_stale_cache |= runs_programs;
            }
        }
        if !failed.is_empty() {
            let remedy = if may_have_stale_cache {
                "`isopleth cache --clear` and then `isopleth run` store"
            } else {
                "`isopleth run` stores"
            };
            return Err(Error::failure(format!(
                "the check failed for {}; if the change is meant, {remedy} the new results",
                failed.join(", ")
            )));
        }
        Ok(())
    }

    fn check(&self, experiment: Experiment, stored: &StoredResults) -> Result<run::Check> {
        let bar = Bar::new(experiment.name());
        Runner::new(experiment)
            .allow_external(self.specs.work.allow_external)
            .with_progress(|progress| bar.update(progress))
            .check(stored, self.tolerance)
    }
}

fn print(name: &str, check: &run::Check) {
    let verdict = if check.passed() { "ok" } else { "FAILED" };
    print_result(format_args!(
        "{name}: {verdict}; compared {} values of {} fits",
        check.compared(),
        check.fit_count()
    ));
    for finding in check.findings() {
        print_result(format_args!("  {finding}"));
    }
    for note in check.notes() {
        print_result(format_args!("  note: {note}"));
    }
}
