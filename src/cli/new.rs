//! `isopleth new`.

use std::path::PathBuf;

use clap::Args;

use super::console::print_progress;
use crate::error::{Result, require};
use crate::io::file;

#[derive(Args)]
pub(super) struct New {
    /// Where to write the spec, such as first.toml
    file: PathBuf,
}

impl New {
    pub fn execute(&self) -> Result<()> {
        let name = self.file.display();
        require!(
            self.file.symlink_metadata().is_err(),
            "{name} exists already; give another name"
        );
        file::write(&self.file, include_str!("starter.toml"))?;
        print_progress(format_args!("wrote {name}; now try `isopleth run {name}`"));
        Ok(())
    }
}
