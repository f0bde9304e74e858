//! Finished fits on the disk, so that an interrupted run goes on where it stopped.
//!
//! An entry is a whole fit, not its scores, so a new metric or figure refits nothing. Each build of the program
//! has its own folder of entries. An entry that is damaged fails gzip's checksum, and counts as missing.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};
use crate::estimator::Fit;
use crate::io::file;
use crate::numeric::simd;
use crate::space::Grid;

/// The running program's file. Linux can still open it after a rebuild has replaced it.
pub(super) fn program() -> PathBuf {
    Some(PathBuf::from("/proc/self/exe"))
        .filter(|path| path.exists())
        .or(std::env::current_exe().ok())
        .unwrap_or_default()
}

/// A short name for this very build of the program, if its file can be read.
pub(crate) fn build() -> Option<&'static str> {
    static BUILD: OnceLock<Option<String>> = OnceLock::new();
    let name = || {
        let hash = blake3::keyed_hash(
            file::fingerprint(&program())?.as_bytes(),
            simd::forced().unwrap_or_default().as_bytes(),
        );
        Some(hash.to_hex()[..16].to_owned())
    };
    BUILD.get_or_init(name).as_deref()
}

/// The folder `.isopleth` beside the results, which git ignores.
pub(crate) struct Workspace(pub PathBuf);

impl Workspace {
    pub fn under(out: &Path) -> Self {
        Self(out.join(".isopleth"))
    }

    pub fn prepare(&self) -> Result<()> {
        file::prepare_folder(&self.0)?;
        let ignore = self.0.join(".gitignore");
        if ignore.exists() {
            Ok(())
        } else {
            file::write(&ignore, "*\n")
        }
    }

    pub fn cache(&self) -> Result<Cache> {
        Cache::at(&self.0.join("cache"))
    }

    /// Waits until no other run is writing results here, on a file system that has locks.
    pub fn lock(&self) -> Option<File> {
        File::create(self.0.join("lock"))
            .ok()
            .filter(|file| file.lock().is_ok())
    }

    /// The number of cached fits and their bytes: this build's, and then other builds'.
    pub fn usage(&self) -> [(usize, u64); 2] {
        let (list, mut usage) = (
            |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten(),
            [(0, 0); 2],
        );
        for folder in list(self.0.join("cache")) {
            let (count, bytes) = &mut usage[usize::from(folder.file_name().to_str() != build())];
            for entry in list(folder.path()) {
                (*count, *bytes) = (
                    *count + 1,
                    *bytes + entry.metadata().map_or(0, |data| data.len()),
                );
            }
        }
        usage
    }

    /// Removes the cached fits and what Slurm tasks left.
    pub fn clear(&self) -> Result<()> {
        let folders = ["cache", "slurm"].map(|name| self.0.join(name));
        folders
            .iter()
            .filter(|folder| folder.exists())
            .try_for_each(|folder| {
                fs::remove_dir_all(folder).map_err(|error| {
                    Error::failure(format!(
                        "cannot remove {} ({error}); check its permissions",
                        folder.display()
                    ))
                })
            })
    }
}

pub(crate) struct Cache {
    pub(super) root: PathBuf,
    folder: PathBuf,
    trouble: OnceLock<Error>,
}

impl Cache {
    pub fn at(root: &Path) -> Result<Self> {
        let build = build().ok_or_else(|| {
            Error::input(
                "cannot read the program's own file, which the cache is keyed by; use --no-cache",
            )
        })?;
        Ok(Self {
            root: root.to_owned(),
            folder: root.join(build),
            trouble: OnceLock::new(),
        })
    }

    fn path(&self, key: blake3::Hash) -> PathBuf {
        self.folder.join(format!("{key}.gz"))
    }

    pub(super) fn load(&self, key: blake3::Hash, grid: Grid) -> Option<Fit> {
        let mut bytes = Vec::new();
        GzDecoder::new(File::open(self.path(key)).ok()?)
            .take(1024 * file::MEGABYTE)
            .read_to_end(&mut bytes)
            .ok()?;
        Fit::from_bytes(bytes.strip_prefix(key.as_bytes())?, grid)
    }

    /// A fit that cannot be stored is still a result, so the error is only kept for `trouble`.
    pub(super) fn store(&self, key: blake3::Hash, fit: &Fit) {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        let packed = encoder
            .write_all(key.as_bytes())
            .and(encoder.write_all(&fit.to_bytes()))
            .and(encoder.finish());
        if let Err(error) = file::write(&self.path(key), packed.expect("memory takes every write"))
        {
            self.trouble.set(error).ok();
        }
    }

    /// The first error in storing a fit.
    pub fn trouble(&self) -> Option<&Error> {
        self.trouble.get()
    }
}
