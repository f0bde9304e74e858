//! Where an experiment's files go, and the manifest that says what a folder of results holds.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};

/// The version of the layout and the columns of stored results, and of `fit.json`. Raise it only
/// with a reader for the older ones.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// The two folders of one experiment.
pub(crate) struct Folders {
    pub results: PathBuf,
    pub figures: PathBuf,
}

impl Folders {
    pub fn of(out: &Path, name: &str) -> Self {
        Self {
            results: out.join("results").join(name),
            figures: out.join("paper_figures").join(name),
        }
    }

    /// Checks that an experiment's results will have somewhere to go.
    pub fn prepare(out: &Path, name: &str) -> Result<()> {
        Manifest::read(&Self::of(out, name).results)?;
        file::prepare_folder(&out.join("results"))?;
        file::prepare_folder(&out.join("paper_figures"))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format_version: u32,
    /// Which corrections the numbers have had; see `check::corrections`. The first release had none.
    #[serde(default)]
    pub revision: u32,
    pub replicates: usize,
    pub failed_fits: usize,
    pub figures: Vec<String>,
}

impl Manifest {
    pub const FILE: &str = "manifest.json";

    /// The manifest of a folder of results, if it has one.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(Self::FILE);
        if !path.exists() && !file::is_file(&path) {
            return Ok(None);
        }
        file::read(&path, MEGABYTE)
            .and_then(|bytes| Self::decode(&bytes))
            .map(Some)
            .map_err(|error| error.context(path.display()))
    }

    /// The version is read first, since a later one may have other keys.
    fn decode(bytes: &[u8]) -> Result<Self> {
        let value: Value = serde_json::from_slice(bytes).map_err(damaged)?;
        if let Some(version) = value["format_version"].as_u64() {
            require!(
                version <= u64::from(FORMAT_VERSION),
                advising["out"],
                "these results are in format {version}, from a newer isopleth; upgrade, or choose \
                 another `out` folder"
            );
        }
        serde_json::from_value(value).map_err(damaged)
    }
}

fn damaged(error: serde_json::Error) -> Error {
    Error::input(format!(
        "the manifest is damaged ({error}); restore it, or move its folder away"
    ))
}
