//! Bounds what an archive may unpack to, and remembers why unpacking failed.

use std::cell::{Cell, OnceCell};
use std::io::{self, Read};
use std::rc::Rc;

use super::file::MEGABYTE;
use super::stored::MAX_COPY_BYTES;
use crate::error::{Error, Result, require};

/// Tables pack to a tenth or so, and padded ones to a hundredth. Deflate's best is a thousandth,
/// which only a file of one repeated byte comes near.
const MAX_RATIO: u64 = 500;
/// Any archive may unpack to this much, since it does no harm.
const FREE_BYTES: u64 = 64 * MEGABYTE;
/// Enough for a workbook in a zip archive that a server has compressed again.
const MAX_DEPTH: u32 = 3;

/// What an archive and all those within it may still unpack to.
#[derive(Clone)]
pub(super) struct Allowance {
    shared: Rc<Shared>,
    /// The number of archives that have been entered.
    depth: u32,
}

struct Shared {
    limit: u64,
    used: Cell<u64>,
    fault: OnceCell<Error>,
}

impl Allowance {
    /// The allowance of an outermost archive of this size.
    pub fn new(packed_bytes: u64) -> Self {
        let limit = packed_bytes.saturating_mul(MAX_RATIO);
        let shared = Shared {
            limit: limit.clamp(FREE_BYTES, MAX_COPY_BYTES),
            used: Cell::new(0),
            fault: OnceCell::new(),
        };
        Self {
            shared: Rc::new(shared),
            depth: 1,
        }
    }

    /// The allowance of an archive within this one.
    pub fn nested(&self) -> Result<Self> {
        require!(
            self.depth < MAX_DEPTH,
            "archives are nested past the limit of {MAX_DEPTH} levels; unpack the file first"
        );
        Ok(Self {
            shared: Rc::clone(&self.shared),
            depth: self.depth + 1,
        })
    }

    pub fn require_room(&self, bytes: u64) -> Result<()> {
        require!(
            self.shared.used.get().saturating_add(bytes) <= self.shared.limit,
            "the archive unpacks past the limit of {} MB for one of its size; if you trust it, \
             unpack it first",
            self.shared.limit / MEGABYTE
        );
        Ok(())
    }

    /// Charges a decompressor's output to this allowance.
    pub fn meter<R: Read>(&self, decompressor: R) -> Metered<R> {
        Metered {
            decompressor,
            allowance: self.clone(),
        }
    }

    /// Fails if unpacking has failed. A reader of the contents sees only a stream that broke, so
    /// this error is clearer than its own.
    pub fn check(&self) -> Result<()> {
        self.shared.fault.get().cloned().map_or(Ok(()), Err)
    }
}

pub(super) struct Metered<R> {
    decompressor: R,
    allowance: Allowance,
}

impl<R: Read> Metered<R> {
    fn unpack(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let count = self.decompressor.read(buffer).map_err(|error| {
            Error::input(format!(
                "the archive is damaged or incomplete ({error}); download or pack it again"
            ))
        })?;
        self.allowance.require_room(count as u64)?;
        let used = &self.allowance.shared.used;
        used.set(used.get() + count as u64);
        Ok(count)
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.unpack(buffer).map_err(|error| {
            let first = self.allowance.shared.fault.get_or_init(|| error);
            io::Error::other(first.to_string())
        })
    }
}
