//! `isopleth new`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::{print_progress, print_result};
use crate::error::{Result, require};
use crate::io::builtin::is_builtin;
use crate::io::file;
use crate::spec::Builtin;

/// The spec that is included, where any other is copied.
const LEADERBOARD: &str = "builtin:leaderboard";
/// The script that the leaderboard's starter names.
const SCRIPT: &str = "mine.py";

#[derive(Args)]
pub(super) struct New {
    /// Where to write the spec, such as first.toml
    #[arg(required_unless_present = "list")]
    file: Option<PathBuf>,
    /// Starts from a shipped target, data set or spec; builtin:leaderboard ranks a method of your own
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
    /// Lists the shipped targets, data sets and specs, and writes nothing
    #[arg(long, conflicts_with_all = ["file", "from"])]
    list: bool,
}

impl New {
    pub fn execute(&self) -> Result<()> {
        let Some(path) = &self.file else {
            print_builtins();
            return Ok(());
        };
        let name = path.display();
        require!(
            !is_builtin(path),
            "{name} is no place for a file; write `isopleth new first.toml --from {name}`"
        );
        require!(
            path.symlink_metadata().is_err(),
            "{name} exists already; give another name"
        );
        let text = match self.from.as_deref().map(Builtin::find).transpose()? {
            None => include_str!("starter.toml").to_owned(),
            Some(builtin) if builtin.name() == LEADERBOARD => return start_on_leaderboard(path),
            Some(builtin) => starter_from(&builtin),
        };
        file::write(path, text)?;
        print_progress(format_args!("wrote {name}; now try `isopleth run {name}`"));
        Ok(())
    }
}

fn print_builtins() {
    let all = Builtin::all();
    let width = all.iter().map(|each| each.name().len()).max().unwrap_or(0);
    for each in all {
        let kind = each.kind().noun();
        print_result(format_args!(
            "{:width$}  {kind:8}  {}",
            each.name(),
            each.summary()
        ));
    }
}

fn starter_from(builtin: &Builtin) -> String {
    let name = builtin.name();
    match builtin.data_keys() {
        Some(keys) => include_str!("starter_data.toml")
            .replace("NAME", &name)
            .replace("SUMMARY", &builtin.summary())
            .replace("# KEYS", &keys),
        None => format!(
            "# A copy of {name} to edit. `isopleth run` on this file fits every estimator in it.\n\
             # To fit only your own and take the others' stored scores, start a spec with\n\
             # include = \"{name}\"\n\n{}",
            builtin.portable_text()
        ),
    }
}

/// Writes the spec, and beside it a script to replace, unless the user has one already.
fn start_on_leaderboard(path: &Path) -> Result<()> {
    let script = path.with_file_name(SCRIPT);
    require!(
        script != path,
        "the spec's script is called {SCRIPT}; give the spec another name"
    );
    file::write(path, include_str!("starter_leaderboard.toml"))?;
    if script.symlink_metadata().is_ok() {
        print_progress(format_args!(
            "{} exists already, and was left as it is",
            script.display()
        ));
    } else {
        file::write(&script, include_str!("starter_method.py"))?;
        print_progress(format_args!(
            "wrote {}, which needs NumPy",
            script.display()
        ));
    }
    let name = path.display();
    print_progress(format_args!(
        "wrote {name}; now try `isopleth run {name} --allow-external`"
    ));
    Ok(())
}
