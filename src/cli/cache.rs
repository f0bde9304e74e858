//! `isopleth cache`.

use std::path::PathBuf;

use clap::Args;

use super::show;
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
        let [own, others] = workspace.usage().map(|(count, bytes)| {
            format!("{count} fits ({:.1} MB)", bytes as f64 / MEGABYTE as f64)
        });
        if self.clear {
            workspace.clear()?;
        }
        let verb = if self.clear {
            "was cleared of"
        } else {
            "holds"
        };
        show(format_args!(
            "{} {verb} {own} of this build and {others} of other builds",
            workspace.0.display()
        ));
        Ok(())
    }
}
