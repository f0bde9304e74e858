//! `isopleth cache`.

use std::path::PathBuf;

use clap::Args;

use super::console::print_result;
use crate::error::Result;
use crate::io::file::MEGABYTE;
use crate::run::Workspace;

#[derive(Args)]
pub(super) struct Cache {
    /// The folder that was given to `run`
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Removes every cached fit; results and figures stay
    #[arg(long)]
    clear: bool,
}

impl Cache {
    pub fn execute(&self) -> Result<()> {
        let workspace = Workspace::under(&self.out);
        let usage = workspace.usage();
        let verb = if self.clear {
            workspace.clear()?;
            "was cleared of"
        } else {
            "holds"
        };
        print_result(format_args!(
            "{} {verb} {} of this build and {} of other builds",
            workspace.path().display(),
            describe(usage.own_fits, usage.own_bytes),
            describe(usage.other_fits, usage.other_bytes)
        ));
        Ok(())
    }
}

fn describe(fits: usize, bytes: u64) -> String {
    format!("{fits} fits ({:.1} MB)", bytes as f64 / MEGABYTE as f64)
}
