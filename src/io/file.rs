//! Whole files in and out. Reads are bounded, and a write either happens in full or leaves the old
//! file. A file that is replaced keeps its permissions, and a symbolic link is followed.
//!
//! An error in reading does not name the file, because the caller adds that to all its errors.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::builtin;
use super::child::OnInterrupt;
use crate::error::{Error, Result, require};

pub(crate) const MEGABYTE: u64 = 1 << 20;
/// How the name of a file starts until it is complete.
const UNFINISHED: &str = ".isopleth-unfinished-";
/// The longest chain of symbolic links that is followed, as in Linux.
const MOST_LINKS: usize = 40;

pub(super) fn unreadable(error: io::Error) -> Error {
    Error::input(format!("cannot read the file ({error}); check the path"))
}

pub(super) fn open(path: &Path) -> Result<File> {
    let Some(bytes) = builtin::contents(path)? else {
        return File::open(path).map_err(unreadable);
    };
    nameless_copy(bytes).map_err(|error| {
        Error::failure(format!(
            "cannot make a temporary file ({error}); check TMPDIR"
        ))
    })
}

/// A file that no other program can open, and of which nothing is left once it is closed.
fn nameless_copy(bytes: &[u8]) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    file.write_all(bytes)?;
    file.rewind()?;
    Ok(file)
}

/// Whether a path leads to a plain file or an embedded one, which unlike a pipe can be read again.
pub(crate) fn is_file(path: &Path) -> bool {
    match builtin::contents(path) {
        Ok(None) => path.is_file(),
        embedded => embedded.is_ok(),
    }
}

/// Reads a file of at most `limit` bytes.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    if let Some(bytes) = builtin::contents(path)? {
        return read_from(bytes, bytes.len() as u64, limit);
    }
    let file = open(path)?;
    let size = file.metadata().map_err(unreadable)?.len();
    read_from(file, size, limit)
}

/// Reads at most `limit` bytes from a source that states its size as `size`, which for a pipe is 0.
pub(super) fn read_from(source: impl Read, size: u64, limit: u64) -> Result<Vec<u8>> {
    require_within_limit(size, limit)?;
    // The byte to spare lets the end of the file be found without growing the buffer.
    let mut bytes = Vec::with_capacity(size as usize + 1);
    source
        .take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    require_within_limit(bytes.len() as u64, limit)?;
    Ok(bytes)
}

fn require_within_limit(size: u64, limit: u64) -> Result<()> {
    require!(
        size <= limit,
        "the file is past the limit of {} MB for its kind; give a smaller one",
        limit / MEGABYTE
    );
    Ok(())
}

/// The hash of a file's contents, if it is a plain file that can be read.
pub(crate) fn fingerprint(path: &Path) -> Option<blake3::Hash> {
    if let Some(bytes) = builtin::contents(path).ok()? {
        return Some(blake3::hash(bytes));
    }
    // Reading a pipe would use it up.
    if !path.is_file() {
        return None;
    }
    let file = File::open(path).ok()?;
    Some(blake3::Hasher::new().update_reader(file).ok()?.finalize())
}

/// The files that can be read, each with the hash of its contents.
pub(crate) fn fingerprints(
    paths: impl IntoIterator<Item = PathBuf>,
) -> Vec<(PathBuf, blake3::Hash)> {
    paths
        .into_iter()
        .filter_map(|path| fingerprint(&path).map(|hash| (path, hash)))
        .collect()
}

/// Makes a folder and proves that it takes files, so that long work does not end with nowhere to
/// go.
pub(crate) fn prepare_folder(folder: &Path) -> Result<()> {
    let attempt = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    attempt.map(drop).map_err(|error| {
        Error::input(format!(
            "cannot write in {} ({error}); choose another folder as `out`",
            folder.display()
        ))
        .advising(&["out"])
    })
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    Error::failure(format!(
        "cannot write {} ({error}); check the folder's permissions and free space",
        path.display()
    ))
}

/// Files that take their places together, once all are safely on the disk. If it is dropped before
/// that, it changes nothing.
#[derive(Default)]
pub(crate) struct Batch {
    files: Vec<Pending>,
}

/// A complete file under a temporary name.
struct Pending {
    temporary: TempPath,
    /// The path that was asked for.
    destination: PathBuf,
    /// Where that leads, if it is a symbolic link, and else the same.
    target: PathBuf,
    _removal: OnInterrupt,
}

impl Batch {
    /// Writes a file beside its place, making its folder if need be.
    pub fn add(&mut self, path: PathBuf, bytes: impl AsRef<[u8]>) -> Result<()> {
        let file = Pending::write(&path, bytes.as_ref());
        self.files
            .push(file.map_err(|error| unwritable(&path, error))?);
        Ok(())
    }

    pub fn add_json(&mut self, path: PathBuf, value: &impl serde::Serialize) -> Result<()> {
        let text =
            serde_json::to_string_pretty(value).map_err(|error| unwritable(&path, error.into()))?;
        self.add(path, text + "\n")
    }

    /// The hash of the file with this name, if it has been added.
    pub fn fingerprint(&self, name: &str) -> Option<blake3::Hash> {
        let mut files = self.files.iter();
        let file = files.find(|file| file.destination.ends_with(name))?;
        fingerprint(&file.temporary)
    }

    /// Moves each file into its place. An interrupt waits for the last.
    pub fn commit(mut self) -> Result<()> {
        let _postponed = OnInterrupt::postpone();
        for file in &mut self.files {
            fs::rename(&file.temporary, &file.target)
                .map_err(|error| unwritable(&file.destination, error))?;
            file.temporary.disable_cleanup(true);
        }
        Ok(())
    }
}

impl Pending {
    /// Writes a temporary file in the folder of its target, because renaming is atomic only within
    /// one file system.
    fn write(destination: &Path, bytes: &[u8]) -> io::Result<Self> {
        let target = follow_links(destination)?;
        let replaced = fs::metadata(&target).ok();
        if replaced.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it is a folder or a device, not a file"));
        }
        let (mut file, removal) = OnInterrupt::guard(|| -> io::Result<_> {
            fs::create_dir_all(folder_of(destination))?;
            let file = tempfile::Builder::new()
                .prefix(UNFINISHED)
                .make_in(folder_of(&target), |path| create(path, replaced.as_ref()))?;
            let path = file.path().to_owned();
            Ok((file, move || drop(fs::remove_file(path))))
        })?;
        file.as_file_mut().write_all(bytes)?;
        file.as_file().sync_all()?;
        Ok(Self {
            temporary: file.into_temp_path(),
            destination: destination.to_owned(),
            target,
            _removal: removal,
        })
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The path at the end of a chain of symbolic links. No file need be there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path = folder_of(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Makes a file with the owners and permissions of the one that it replaces, or the usual ones.
#[cfg(unix)]
fn create(path: &Path, replaced: Option<&Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
    const OWNER: u32 = 0o700;
    const GROUP: u32 = 0o070;
    const ALL: u32 = 0o777;

    let Some(old) = replaced else {
        return File::create_new(path);
    };
    let mut mode = old.mode() & ALL;
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(mode & OWNER)
        .open(path)?;
    if fchown(&file, None, Some(old.gid())).is_err() {
        // The file stays in another group, which gets no more than everyone else.
        mode &= !GROUP | (mode << 3);
    }
    // Only root can give a file away, and some file systems have no permissions to set.
    file.set_permissions(PermissionsExt::from_mode(mode)).ok();
    fchown(&file, Some(old.uid()), None).ok();
    Ok(file)
}

#[cfg(not(unix))]
fn create(path: &Path, _: Option<&Metadata>) -> io::Result<File> {
    File::create_new(path)
}

/// Writes one file atomically.
pub(crate) fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut batch = Batch::default();
    batch.add(path.to_owned(), bytes)?;
    batch.commit()
}

/// Removes what a killed writer left in a folder. The caller must know that no other is at work
/// there.
pub(crate) fn sweep(folder: &Path) {
    let Ok(entries) = fs::read_dir(folder) else {
        return;
    };
    for entry in entries.flatten() {
        if entry.file_name().to_string_lossy().starts_with(UNFINISHED) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};

    use super::*;

    #[test]
    fn an_unfinished_file_is_as_private_as_the_one_that_it_replaces() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("secret");
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
        let pending = Pending::write(&path, b"new").unwrap();
        assert_eq!(
            fs::metadata(&pending.temporary).unwrap().mode() & 0o777,
            0o600
        );
    }
}
