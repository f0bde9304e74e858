//! `isopleth check`.

use clap::Args;

use super::show;
use super::specs::{self, Specs};
use crate::error::{Error, Result, require};
use crate::registry::Registry;
use crate::report::number::significant;
use crate::report::store::Store;
use crate::run::Plan;
use crate::run::check::{Baseline, Fault, Finding, TOLERANCE};

#[derive(Args)]
pub(super) struct Check {
    #[command(flatten)]
    specs: Specs,
    /// The relative change in any one value that still passes
    #[arg(long, value_name = "SHARE", default_value_t = TOLERANCE)]
    tolerance: f64,
}

fn spell(
    Finding {
        subject,
        quantity,
        fault,
    }: &Finding,
) -> String {
    match *fault {
        Fault::Other(ref fault) => format!("  {subject}: {quantity} {fault}"),
        Fault::Moved {
            moved,
            of,
            replicate,
            stored,
            fresh,
        } => format!(
            "  {subject}: {quantity} moved in {moved} of {of} replicates, most in replicate {replicate}: from {} to {} ({}{}%)",
            significant(stored, 7),
            significant(fresh, 7),
            if fresh > stored { "+" } else { "" },
            significant(100.0 * (fresh - stored) / stored.abs(), 2)
        ),
    }
}

impl Check {
    pub fn execute(&self, registry: &Registry) -> Result<()> {
        require!(
            (0.0..1.0).contains(&self.tolerance),
            "--tolerance is {}; give a share from 0 to below 1",
            self.tolerance
        );
        self.specs.threads.install(|| {
            let experiments = self.specs.read(registry)?;
            let read = |experiment| Baseline::read(&Store::baseline(&self.specs.out, experiment)?);
            let (baselines, mut failed) = (experiments.iter().map(read).collect::<Result<Vec<_>>>()?, Vec::new());
            for (experiment, baseline) in experiments.iter().zip(baselines) {
                let (name, plan) = (experiment.name.as_str(), Plan::without_figures(experiment));
                let (findings, compared) = baseline.compare(&specs::execute(name, &plan, None), self.tolerance);
                let verdict = if findings.is_empty() { "ok" } else { "FAILED" };
                show(format_args!("{name}: {verdict}; compared {compared} values of {} fits", plan.len()));
                findings.iter().map(spell).for_each(show);
                failed.extend((!findings.is_empty()).then_some(name));
            }
            if failed.is_empty() {
                return Ok(());
            }
            Err(Error::failure(format!(
                "the check failed for {}; if the change is meant, `isopleth run` stores the new results",
                failed.join(", ")
            )))
        })
    }
}
