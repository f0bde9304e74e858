//! Text in the encodings and line ends that editors and spreadsheets write.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::file;
use crate::error::{Result, require};

pub(crate) fn read(path: &Path, limit: u64) -> Result<String> {
    decode(file::read(path, limit)?)
}

fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(start)
        .map(|(encoding, _)| encoding)
        .or(match start {
            [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        })
}

pub(super) fn is_utf16(start: &[u8]) -> bool {
    marked_encoding(start).is_some_and(|encoding| encoding != UTF_8)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, with every line ending in a line feed.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String> {
    let text = match marked_encoding(&bytes) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| decode_piece(error.as_bytes()).into_owned()),
    };
    require!(
        !text.contains('\0'),
        "this is not a text file; if it is a workbook, a database or an archive, export or unpack it first, as with `ogr2ogr points.geojson FILE`"
    );
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    })
}

/// Decodes part of a file that is not UTF-16.
pub(super) fn decode_piece(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0,
        Cow::Borrowed,
    )
}

/// A stream in which every line, the last too, ends in one line feed.
pub(super) struct LineFeeds<R> {
    source: R,
    last: u8,
    /// The bytes since the last line end.
    run: usize,
}

impl<R> LineFeeds<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            last: b'\n',
            run: 0,
        }
    }
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.source.read(buffer)?;
            if count == 0 && !buffer.is_empty() && !b"\r\n".contains(&self.last) {
                (buffer[0], self.last) = (b'\n', b'\n');
                return Ok(1);
            }
            let mut kept = 0;
            for index in 0..count {
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(byte != b'\n' || self.last != b'\r');
                self.last = byte;
            }
            self.run = buffer[..kept]
                .iter()
                .rev()
                .position(|&byte| byte == b'\n')
                .unwrap_or(self.run + kept);
            if self.run > 64 << 20 {
                return Err(io::Error::other("a line is past the limit of 64 MB"));
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// A user's text made safe to quote in a message: short, and with control characters spelled out.
pub(crate) fn excerpt(text: &str) -> String {
    const MOST: usize = 60;
    let spell = |c: char| {
        if c.is_control() {
            c.escape_default().to_string()
        } else {
            c.to_string()
        }
    };
    let shown: String = text.chars().take(MOST).map(spell).collect();
    if text.chars().nth(MOST).is_some() {
        shown + "…"
    } else {
        shown
    }
}
