//! The folder `.isopleth` beside the results: the cache, what Slurm tasks leave, and a lock.

use std::fs::{self, DirEntry, File};
use std::path::{Path, PathBuf};

use super::program::build_name;
use crate::error::{Error, Result};
use crate::io::file;

/// The folder in which runs keep their cached fits. It tells git to ignore it.
#[derive(Debug, Clone)]
pub struct Workspace {
    folder: PathBuf,
}

/// How much is cached. Only a build's own fits are of use to it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheUsage {
    /// The number of fits by this build of the program.
    pub own_fits: usize,
    /// Their size in bytes.
    pub own_bytes: u64,
    /// The number of fits by other builds.
    pub other_fits: usize,
    /// Their size in bytes.
    pub other_bytes: u64,
}

impl Workspace {
    /// The workspace of the results that are written under `out`.
    pub fn under(out: impl AsRef<Path>) -> Self {
        Self {
            folder: out.as_ref().join(".isopleth"),
        }
    }

    /// The folder, which need not exist yet.
    pub fn path(&self) -> &Path {
        &self.folder
    }

    /// Counts the cached fits.
    pub fn usage(&self) -> CacheUsage {
        let mut usage = CacheUsage::default();
        for build in entries(&self.cache_folder()) {
            let is_own = build.file_name().to_str() == build_name();
            for entry in entries(&build.path()) {
                let bytes = entry.metadata().map_or(0, |metadata| metadata.len());
                if is_own {
                    usage.own_fits += 1;
                    usage.own_bytes += bytes;
                } else {
                    usage.other_fits += 1;
                    usage.other_bytes += bytes;
                }
            }
        }
        usage
    }

    /// Removes every cached fit, and what Slurm tasks left. Results and figures stay.
    pub fn clear(&self) -> Result<()> {
        for folder in [self.cache_folder(), self.slurm_folder()] {
            if folder.exists()
                && let Err(error) = fs::remove_dir_all(&folder)
            {
                return Err(Error::failure(format!(
                    "cannot remove {} ({error}); check its permissions",
                    folder.display()
                )));
            }
        }
        Ok(())
    }

    /// Makes the folder, and proves that it takes files.
    pub(crate) fn prepare(&self) -> Result<()> {
        file::prepare_folder(&self.folder)?;
        let ignore = self.folder.join(".gitignore");
        if !ignore.exists() {
            file::write(&ignore, "*\n")?;
        }
        Ok(())
    }

    /// Waits until no other run is writing results here, and keeps others waiting until the file is
    /// dropped. `None` on a file system that has no locks.
    pub(crate) fn lock(&self) -> Option<File> {
        let file = File::create(self.folder.join("lock")).ok()?;
        file.lock().ok()?;
        Some(file)
    }

    pub(super) fn cache_folder(&self) -> PathBuf {
        self.folder.join("cache")
    }

    pub(super) fn slurm_folder(&self) -> PathBuf {
        self.folder.join("slurm")
    }
}

/// What a folder holds, as far as it can be read.
fn entries(folder: &Path) -> impl Iterator<Item = DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}
