//! The members of a zip archive, each as a stream that is checked against its checksum.

use std::io::{self, BufReader, Read};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use crate::error::{Error, Result, require};
use crate::io::row_source;
use crate::io::stored::Stored;
use crate::io::text::{self, excerpt};
use crate::io::unpacking::Allowance;

/// More members than any download of tables has. Each costs a read to list.
const MAX_MEMBERS: usize = 100_000;

fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the zip archive or workbook", cause)
}

pub(super) struct Member {
    /// The path within the archive, with forward slashes.
    pub name: String,
    /// The length once unpacked.
    pub size: u64,
    start: u64,
    packed_size: u64,
    checksum: u32,
    method: CompressionMethod,
    is_encrypted: bool,
}

pub(super) struct Zip {
    pub stored: Stored,
    /// The files, without the folders.
    pub members: Vec<Member>,
    pub allowance: Allowance,
}

impl Zip {
    pub fn open(stored: Stored, allowance: Allowance) -> Result<Self> {
        let mut archive = ZipArchive::new(BufReader::new(stored.reader_at(0))).map_err(damaged)?;
        require!(
            archive.len() <= MAX_MEMBERS,
            "the archive is past the limit of {MAX_MEMBERS} members; unpack it first"
        );
        let mut members = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(damaged)?;
            if entry.is_dir() {
                continue;
            }
            members.push(Member {
                name: text::decode_piece(entry.name_raw()).replace('\\', "/"),
                size: entry.size(),
                start: entry.data_start().unwrap_or_default(),
                packed_size: entry.compressed_size(),
                checksum: entry.crc32(),
                method: entry.compression(),
                is_encrypted: entry.encrypted(),
            });
        }
        Ok(Self {
            stored,
            members,
            allowance,
        })
    }

    /// The member with this name, in any case.
    pub fn member(&self, name: &str) -> Option<&Member> {
        let mut members = self.members.iter();
        members.find(|member| member.name.eq_ignore_ascii_case(name))
    }

    pub fn unpack(&self, member: &Member) -> Result<impl Read + use<>> {
        require!(
            !member.is_encrypted,
            "`{}` is protected by a password; unpack it first",
            excerpt(&member.name)
        );
        self.allowance.require_room(member.size)?;
        let packed = self.stored.reader_at(member.start).take(member.packed_size);
        let contents: Box<dyn Read> = match member.method {
            CompressionMethod::Stored => Box::new(packed),
            CompressionMethod::Deflated => Box::new(DeflateDecoder::new(packed)),
            _ => {
                return Err(Error::input(format!(
                    "`{}` is packed by a method other than deflate, such as Deflate64 or LZMA; \
                     unpack it first",
                    excerpt(&member.name)
                )));
            }
        };
        Ok(self.allowance.meter(Checked {
            contents: CrcReader::new(contents),
            checksum: member.checksum,
            bytes_left: member.size,
        }))
    }

    /// Unpacks every member and keeps nothing, to prove that all are whole and within the limits.
    pub fn verify(&self) -> Result<()> {
        for member in &self.members {
            let outcome = io::copy(&mut self.unpack(member)?, &mut io::sink());
            self.allowance.check()?;
            outcome.map_err(damaged)?;
        }
        Ok(())
    }
}

/// A member's contents, which fail at their end unless they are what the directory describes.
struct Checked {
    contents: CrcReader<Box<dyn Read>>,
    checksum: u32,
    bytes_left: u64,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.contents.read(buffer)?;
        let bytes_left = self.bytes_left.checked_sub(count as u64);
        let is_at_end = count == 0 && !buffer.is_empty();
        let is_whole = bytes_left == Some(0) && self.contents.crc().sum() == self.checksum;
        match bytes_left {
            Some(bytes_left) if is_whole || !is_at_end => self.bytes_left = bytes_left,
            _ => return Err(io::Error::other("a member does not match its checksum")),
        }
        Ok(count)
    }
}
