//! Reads the tables of an SQLite file, as <https://www.sqlite.org/fileformat.html> describes it.
//!
//! A table is a B-tree of pages, whose leaves hold the rows in the order of their identifiers. A
//! row that is too long for its page goes on in a chain of overflow pages.

use std::ops::{ControlFlow, Range};

use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::row_source;
use crate::io::stored::Stored;

const HEADER_BYTES: usize = 100;
const INTERIOR_PAGE: u8 = 5;
const LEAF_PAGE: u8 = 13;
/// SQLite's own limit on the depth of a tree.
const MAX_DEPTH: u32 = 20;
/// A row is held in memory whole. The largest that is usual is a country's outline.
const MAX_ROW_BYTES: u64 = 512 * MEGABYTE;

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the GeoPackage", cause)
}

fn malformed() -> Error {
    damaged("a page is malformed")
}

/// The unsigned number in these bytes, the most significant first.
fn big_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

fn number_at(bytes: &[u8], offset: usize, length: usize) -> Result<u64> {
    let bytes = bytes.get(offset..offset + length);
    bytes.map(big_endian).ok_or_else(malformed)
}

/// Takes a number of one to nine bytes. Each has seven bits of it, but the ninth has eight.
fn take_varint(bytes: &mut &[u8]) -> Result<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first().ok_or_else(malformed)?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(value);
        }
    }
    let last = *bytes.split_off_first().ok_or_else(malformed)?;
    Ok(value << 8 | u64::from(last))
}

#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Null,
    Integer(i64),
    Real(f64),
    Text(&'a [u8]),
    Blob(&'a [u8]),
}

/// One row. Its buffers are reused for the next.
#[derive(Default)]
pub(super) struct Record {
    pub row_id: i64,
    payload: Vec<u8>,
    /// The serial type of each value, and its place in the payload.
    fields: Vec<(u64, Range<usize>)>,
}

impl Record {
    fn find_fields(&mut self) -> Result<()> {
        let mut rest = &self.payload[..];
        let mut start = take_varint(&mut rest)? as usize;
        let types = self.payload.get(self.payload.len() - rest.len()..start);
        let mut types = types.ok_or_else(malformed)?;
        self.fields.clear();
        while !types.is_empty() {
            let serial_type = take_varint(&mut types)?;
            let length = match serial_type {
                0..=4 => serial_type,
                5 => 6,
                6 | 7 => 8,
                8..=11 => 0,
                _ => (serial_type - 12) / 2,
            };
            let end = start.checked_add(length as usize).ok_or_else(malformed)?;
            self.fields.push((serial_type, start..end));
            start = end;
        }
        if start != self.payload.len() {
            return Err(malformed());
        }
        Ok(())
    }

    /// A value, or `None` if the row was written before its column was added.
    pub fn get(&self, index: usize) -> Option<Value<'_>> {
        let (serial_type, place) = self.fields.get(index)?;
        let bytes = &self.payload[place.clone()];
        Some(match serial_type {
            0 | 10 | 11 => Value::Null,
            1..=6 => {
                // Shifting up and back extends the sign.
                let spare_bits = 64 - 8 * bytes.len();
                Value::Integer((big_endian(bytes) << spare_bits) as i64 >> spare_bits)
            }
            7 => Value::Real(f64::from_bits(big_endian(bytes))),
            8 => Value::Integer(0),
            9 => Value::Integer(1),
            _ if serial_type % 2 == 0 => Value::Blob(bytes),
            _ => Value::Text(bytes),
        })
    }
}

/// What is called with each row, and says whether to go on.
pub(super) type RecordVisitor<'a> = dyn FnMut(&Record) -> Result<ControlFlow<()>> + 'a;

#[derive(Clone)]
pub(super) struct Database {
    stored: Stored,
    page_bytes: usize,
    /// The bytes of a page that extensions have not reserved.
    usable_bytes: usize,
}

impl Database {
    /// The root page of the table that lists the others.
    pub const SCHEMA_PAGE: u64 = 1;

    pub fn open(stored: Stored) -> Result<Self> {
        let header = stored.bytes(0, HEADER_BYTES).map_err(damaged)?;
        let page_bytes = match big_endian(&header[16..18]) as usize {
            1 => 1 << 16,
            size if size >= 512 && size.is_power_of_two() => size,
            _ => return Err(malformed()),
        };
        // The count of pages is kept up only by writers that also copy the count of changes.
        let is_count_valid = header[24..28] == header[92..96];
        if is_count_valid && big_endian(&header[28..32]) * page_bytes as u64 > stored.len() {
            return Err(damaged("it is shorter than its header says"));
        }
        require!(
            big_endian(&header[56..60]) <= 1,
            "the database has its text in UTF-16; convert it, as with `ogr2ogr new.gpkg FILE`"
        );
        Ok(Self {
            stored,
            page_bytes,
            usable_bytes: page_bytes - usize::from(header[20]),
        })
    }

    /// Calls `visit` with each row of the table whose tree starts at the page `root`.
    pub fn visit_records(&self, root: u64, visit: &mut RecordVisitor) -> Result<()> {
        let mut walk = Walk {
            database: self,
            pages_left: self.stored.len() / self.page_bytes as u64,
            last_row_id: None,
            record: Record::default(),
        };
        walk.visit_tree(root, 0, visit).map(drop)
    }
}

struct Walk<'a> {
    database: &'a Database,
    /// A sound tree has no page twice, so this runs out only if the pages form a loop.
    pages_left: u64,
    last_row_id: Option<i64>,
    record: Record,
}

impl Walk<'_> {
    fn read_page(&mut self, number: u64) -> Result<Vec<u8>> {
        self.pages_left = self.pages_left.checked_sub(1).ok_or_else(malformed)?;
        let database = self.database;
        let index = number.checked_sub(1).ok_or_else(malformed)?;
        let start = index.saturating_mul(database.page_bytes as u64);
        let page = database.stored.bytes(start, database.usable_bytes);
        page.map_err(damaged)
    }

    fn visit_tree(
        &mut self,
        root: u64,
        depth: u32,
        visit: &mut RecordVisitor,
    ) -> Result<ControlFlow<()>> {
        let page = self.read_page(root)?;
        let header = if root == Database::SCHEMA_PAGE {
            HEADER_BYTES
        } else {
            0
        };
        let is_leaf = match page[header] {
            LEAF_PAGE => true,
            INTERIOR_PAGE if depth < MAX_DEPTH => false,
            _ => return Err(malformed()),
        };
        let pointers = header + if is_leaf { 8 } else { 12 };
        for index in 0..number_at(&page, header + 3, 2)? as usize {
            let start = number_at(&page, pointers + 2 * index, 2)? as usize;
            let flow = if is_leaf {
                self.read_record(page.get(start..).ok_or_else(malformed)?)?;
                visit(&self.record)?
            } else {
                self.visit_tree(number_at(&page, start, 4)?, depth + 1, visit)?
            };
            if flow.is_break() {
                return Ok(flow);
            }
        }
        if is_leaf {
            return Ok(ControlFlow::Continue(()));
        }
        let last_child = number_at(&page, header + 8, 4)?;
        self.visit_tree(last_child, depth + 1, visit)
    }

    fn read_record(&mut self, mut cell: &[u8]) -> Result<()> {
        let length = take_varint(&mut cell)?;
        let row_id = take_varint(&mut cell)? as i64;
        if self.last_row_id >= Some(row_id) || length > self.database.stored.len() {
            return Err(malformed());
        }
        require!(
            length <= MAX_ROW_BYTES,
            "a row is past the limit of {} MB; simplify its geometry, or drop its attachments",
            MAX_ROW_BYTES / MEGABYTE
        );
        self.last_row_id = Some(row_id);
        self.record.row_id = row_id;

        let length = length as usize;
        let local = self.local_bytes(length);
        self.record.payload.clear();
        self.record
            .payload
            .extend_from_slice(cell.get(..local).ok_or_else(malformed)?);
        if local < length {
            let mut next = number_at(cell, local, 4)?;
            while self.record.payload.len() < length {
                let page = self.read_page(next)?;
                next = number_at(&page, 0, 4)?;
                self.record.payload.extend_from_slice(&page[4..]);
            }
            self.record.payload.truncate(length);
        }
        self.record.find_fields()
    }

    /// How many of a row's bytes are on its own page, by the formula of the file format.
    fn local_bytes(&self, length: usize) -> usize {
        let usable = self.database.usable_bytes;
        let most = usable - 35;
        let least = (usable - 12) * 32 / 255 - 23;
        if length <= most {
            return length;
        }
        let filling_last_page = least + (length - least) % (usable - 4);
        if filling_last_page <= most {
            filling_last_page
        } else {
            least
        }
    }
}
