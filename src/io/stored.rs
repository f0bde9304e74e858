//! Bytes that can be read in any order, by several readers at once.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::file::{self, MEGABYTE};
use crate::error::{Error, Result, require};

/// A copy stays in memory up to this size, so that most files need no temporary one.
const MEMORY_BYTES: usize = 16 << 20;
/// The most that is copied to a temporary file, so that an endless stream does not fill the disk.
pub(super) const MAX_COPY_BYTES: u64 = 16 * 1024 * MEGABYTE;
const BUFFER_BYTES: usize = 1 << 16;

/// An empty scratch file. It has no name, so nothing is left of it however the program ends.
pub(super) fn scratch() -> SpooledTempFile {
    SpooledTempFile::new(MEMORY_BYTES)
}

pub(super) fn no_scratch_space(error: io::Error) -> Error {
    Error::failure(format!(
        "cannot use a temporary file ({error}); set TMPDIR to a folder with more free space"
    ))
}

pub(super) fn require_copy_within_limit(length: u64) -> Result<()> {
    require!(
        length <= MAX_COPY_BYTES,
        "the file is past the limit of {} MB for its kind; give a smaller one",
        MAX_COPY_BYTES / MEGABYTE
    );
    Ok(())
}

trait Medium: Read + Seek + Send {}

impl<T: Read + Seek + Send> Medium for T {}

/// A file, or a copy of a stream.
#[derive(Clone)]
pub(super) struct Stored {
    medium: Arc<Mutex<dyn Medium>>,
    length: u64,
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self> {
        let file = file::open(path)?;
        Ok(Self {
            length: file.metadata().map_err(file::unreadable)?.len(),
            medium: Arc::new(Mutex::new(file)),
        })
    }

    /// The file with the same name as `path` but this ending, in small letters or in capitals.
    pub fn beside(path: &Path, ending: &str) -> Result<Option<Self>> {
        [ending.to_owned(), ending.to_uppercase()]
            .iter()
            .map(|ending| path.with_extension(ending))
            .find(|path| path.is_file())
            .map(|path| Self::open(&path).map_err(|error| error.context(path.display())))
            .transpose()
    }

    pub fn copy_of(stream: &mut dyn Read) -> Result<Self> {
        let mut copy = scratch();
        let mut buffer = vec![0; BUFFER_BYTES];
        let mut length = 0;
        loop {
            let count = stream.read(&mut buffer).map_err(file::unreadable)?;
            if count == 0 {
                return Ok(Self::from_scratch(copy, length));
            }
            length += count as u64;
            require_copy_within_limit(length)?;
            copy.write_all(&buffer[..count]).map_err(no_scratch_space)?;
        }
    }

    pub fn from_scratch(file: SpooledTempFile, length: u64) -> Self {
        Self {
            medium: Arc::new(Mutex::new(file)),
            length,
        }
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    /// A reader with a position of its own. It has no buffer.
    pub fn reader_at(&self, position: u64) -> StoredReader {
        StoredReader {
            stored: self.clone(),
            position,
        }
    }

    /// Reads `count` bytes. Fails before allocating if there are not so many.
    pub fn bytes(&self, start: u64, count: usize) -> io::Result<Vec<u8>> {
        if start.saturating_add(count as u64) > self.length {
            return Err(io::Error::other("it ends too early"));
        }
        let mut bytes = vec![0; count];
        self.reader_at(start).read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

#[derive(Clone)]
pub(super) struct StoredReader {
    stored: Stored,
    position: u64,
}

impl StoredReader {
    /// The length of the whole, wherever the reader stands.
    pub fn len(&self) -> u64 {
        self.stored.length
    }
}

impl Read for StoredReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let medium = self.stored.medium.lock();
        let mut medium = medium.unwrap_or_else(PoisonError::into_inner);
        medium.seek(SeekFrom::Start(self.position))?;
        let count = medium.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for StoredReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.stored.length.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
