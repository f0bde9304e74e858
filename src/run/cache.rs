//! Finished fits on the disk, so that an interrupted run goes on where it stopped.
//!
//! An entry is a whole fit, not its scores, so a new metric or figure refits nothing. Each build of
//! the program has its own folder of entries. An entry starts with its key, and is packed by gzip,
//! so one that is misnamed or damaged counts as missing.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use super::program::build_name;
use crate::error::{Error, Result};
use crate::estimator::Fit;
use crate::io::file::{self, MEGABYTE};
use crate::space::Grid;

/// The most that an entry is unpacked to. The largest grid takes 128 MB for each of its maps.
const LARGEST_ENTRY: u64 = 1024 * MEGABYTE;

pub(super) struct Cache {
    /// The folder that holds one folder for each build.
    pub root: PathBuf,
    folder: PathBuf,
    first_error: OnceLock<Error>,
}

impl Cache {
    pub fn at(root: &Path) -> Result<Self> {
        let Some(build) = build_name() else {
            let message =
                "cannot read the program's own file, which the cache is keyed by; use `no_cache`";
            return Err(Error::input(message).advising(&["no_cache"]));
        };
        Ok(Self {
            root: root.to_owned(),
            folder: root.join(build),
            first_error: OnceLock::new(),
        })
    }

    fn path(&self, key: blake3::Hash) -> PathBuf {
        self.folder.join(format!("{key}.gz"))
    }

    pub fn load(&self, key: blake3::Hash, grid: Grid) -> Option<Fit> {
        let packed = File::open(self.path(key)).ok()?;
        let mut bytes = Vec::new();
        GzDecoder::new(packed)
            .take(LARGEST_ENTRY)
            .read_to_end(&mut bytes)
            .ok()?;
        Fit::from_bytes(bytes.strip_prefix(key.as_bytes())?, grid)
    }

    /// A fit that cannot be stored is still a result, so an error is only kept for later.
    pub fn store(&self, key: blake3::Hash, fit: &Fit) {
        let packed = pack(key, fit).expect("memory takes every write");
        if let Err(error) = file::write(&self.path(key), packed) {
            self.first_error.get_or_init(|| error);
        }
    }

    /// The first error in storing a fit.
    pub fn first_error(&self) -> Option<&Error> {
        self.first_error.get()
    }
}

fn pack(key: blake3::Hash, fit: &Fit) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(key.as_bytes())?;
    encoder.write_all(&fit.to_bytes())?;
    encoder.finish()
}
