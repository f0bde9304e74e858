//! The attributes of a shapefile, in its dBase table.
//!
//! A record is a mark of deletion and then fields of fixed widths. Only the fields that are asked
//! for are decoded, so that a bad value elsewhere does no harm.

use std::borrow::Cow;
use std::io::{BufReader, Read};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::row_source::{self, Cell, Companions};
use super::stored::StoredReader;
use super::text;
use crate::error::{Error, Result};

/// The length of the file's header, and of each field's description after it.
const BLOCK_BYTES: usize = 32;
const LANGUAGE_OFFSET: usize = 29;
const NAME_BYTES: usize = 11;
const END_OF_FIELDS: u8 = 0x0d;
/// A `.cpg` file holds one short name.
const MAX_LABEL_BYTES: u64 = 64;

fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the shapefile's .dbf file", cause)
}

struct Field {
    /// dBase's letter for the type.
    kind: u8,
    start: usize,
    end: usize,
}

/// A table, and the record that was read last.
pub(super) struct Attributes {
    reader: BufReader<StoredReader>,
    names: Vec<String>,
    fields: Vec<Field>,
    encoding: Option<&'static Encoding>,
    records_left: u32,
    record: Vec<u8>,
}

impl Attributes {
    /// Opens the table that belongs with a shapefile, unless there is none or it is empty.
    pub fn open(companions: &Companions) -> Result<Option<Self>> {
        let Some(stored) = companions("dbf")?.filter(|stored| stored.len() > 0) else {
            return Ok(None);
        };
        let header = stored.bytes(0, BLOCK_BYTES).map_err(damaged)?;
        let header_length = u16::from_le_bytes([header[8], header[9]]);
        let record_length = u16::from_le_bytes([header[10], header[11]]);
        let mut table = Self {
            reader: BufReader::new(stored.reader_at(header_length.into())),
            names: Vec::new(),
            fields: Vec::new(),
            encoding: stated_encoding(companions)?
                .or_else(|| codepage::to_encoding(code_page(header[LANGUAGE_OFFSET])?)),
            records_left: u32::from_le_bytes([header[4], header[5], header[6], header[7]]),
            record: vec![0; record_length.into()],
        };

        let blocks = stored.bytes(0, header_length.into()).map_err(damaged)?;
        let descriptions = blocks.chunks_exact(BLOCK_BYTES).skip(1);
        let mut start = 1;
        for description in descriptions.take_while(|block| block[0] != END_OF_FIELDS) {
            let name = table.decode(&description[..NAME_BYTES]).into_owned();
            let end = start + usize::from(description[16]);
            let kind = description[NAME_BYTES];
            table.names.push(name);
            table.fields.push(Field { kind, start, end });
            start = end;
        }
        if start > table.record.len() {
            return Err(damaged("its fields are longer than its records"));
        }
        Ok(Some(table))
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Reads the next record, and returns whether there was one.
    pub fn advance(&mut self) -> Result<bool> {
        if self.records_left == 0 {
            return Ok(false);
        }
        self.records_left -= 1;
        self.reader.read_exact(&mut self.record).map_err(damaged)?;
        Ok(true)
    }

    pub fn is_deleted(&self) -> bool {
        self.record[0] == b'*'
    }

    pub fn cell(&self, column: usize) -> Cell<'_> {
        let field = &self.fields[column];
        let bytes = &self.record[field.start..field.end];
        match (field.kind, bytes) {
            (b'I', &[a, b, c, d]) => Cell::Number(i32::from_le_bytes([a, b, c, d]).into()),
            (b'B' | b'O', _) => bytes.try_into().map_or(Cell::MISSING, |bytes| {
                Cell::Number(f64::from_le_bytes(bytes))
            }),
            (b'N' | b'F', _) => number(self.decode(bytes)),
            (b'D', _) => date(self.decode(bytes)),
            (b'L', [b'T' | b't' | b'Y' | b'y', ..]) => Cell::Text("true".into()),
            (b'L', [b'F' | b'f' | b'N' | b'n', ..]) => Cell::Text("false".into()),
            (b'L', _) => Cell::MISSING,
            _ => Cell::Text(self.decode(bytes)),
        }
    }

    /// A text without its padding, which is spaces or zeros.
    fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        let end = bytes.iter().position(|&byte| byte == 0);
        let bytes = bytes[..end.unwrap_or(bytes.len())].trim_ascii();
        match self.encoding {
            // Files often claim one of these two and hold the other.
            Some(encoding) if encoding != UTF_8 && encoding != WINDOWS_1252 => {
                encoding.decode_without_bom_handling(bytes).0
            }
            _ => text::decode_piece(bytes),
        }
    }
}

/// A missing number is blank or filled with asterisks. Some writers mark decimals with a comma.
fn number(text: Cow<'_, str>) -> Cell<'_> {
    if text.bytes().all(|byte| byte == b'*') {
        Cell::MISSING
    } else if let Ok(whole) = text.parse() {
        Cell::integer(whole)
    } else if let Ok(value) = text.parse().or_else(|_| text.replace(',', ".").parse()) {
        Cell::Number(value)
    } else {
        Cell::Text(text)
    }
}

/// A date is eight digits, and a missing one is blank or zeros.
fn date(text: Cow<'_, str>) -> Cell<'_> {
    if text.bytes().all(|byte| byte == b'0') {
        Cell::MISSING
    } else if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        Cell::Text(format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]).into())
    } else {
        Cell::Text(text)
    }
}

/// The encoding in the `.cpg` file, which has a name such as `UTF-8`, `ANSI 1251` or `88592`.
fn stated_encoding(companions: &Companions) -> Result<Option<&'static Encoding>> {
    let Some(stored) = companions("cpg")? else {
        return Ok(None);
    };
    let bytes = stored.bytes(0, stored.len().min(MAX_LABEL_BYTES) as usize);
    let label = text::decode_piece(&bytes.map_err(damaged)?).into_owned();
    let label = label.trim_start_matches('\u{feff}').trim();
    let digits: String = label.chars().filter(char::is_ascii_digit).collect();
    let by_number = || match digits.strip_prefix("8859") {
        Some(part) => Encoding::for_label(format!("iso-8859-{part}").as_bytes()),
        None => codepage::to_encoding(digits.parse().ok()?),
    };
    Ok(Encoding::for_label(label.as_bytes()).or_else(by_number))
}

/// The code page that the header's language byte stands for.
fn code_page(language: u8) -> Option<u16> {
    Some(match language {
        0x26 | 0x65 => 866,
        0x50 | 0x7c => 874,
        0x13 | 0x7b => 932,
        0x4d | 0x7a => 936,
        0x4e | 0x79 => 949,
        0x4f | 0x78 => 950,
        0xc8 => 1250,
        0xc9 => 1251,
        0xcb => 1253,
        0xca => 1254,
        0x7d => 1255,
        0x7e => 1256,
        0xcc => 1257,
        _ => return None,
    })
}
