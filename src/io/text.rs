//! Text in the encodings and line ends that editors and spreadsheets write.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::file;
use crate::error::{Result, require};

/// A line is held in memory whole, so a stream with no line ends must be stopped somewhere.
const MAX_LINE_MEGABYTES: usize = 64;
/// The most characters that a message quotes, so that it still fits on a line or two.
const EXCERPT_LENGTH: usize = 60;

/// Reads and decodes a file of at most `limit` bytes.
pub(crate) fn read(path: &Path, limit: u64) -> Result<String> {
    decode(file::read(path, limit)?)
}

/// The encoding that a text's first bytes show, if they show one.
fn evident_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }
    // In UTF-16, one of the two bytes of every Latin letter and digit is 0.
    match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

pub(super) fn is_utf16(start: &[u8]) -> bool {
    evident_encoding(start).is_some_and(|encoding| encoding != UTF_8)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and turns every line end into a line feed.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String> {
    let text = match evident_encoding(&bytes) {
        Some(encoding) => {
            let (text, _, _) = encoding.decode(&bytes);
            text.into_owned()
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| decode_piece(error.as_bytes()).into_owned()),
    };
    require!(
        !text.contains('\0'),
        "this is not a text file, since it has zero bytes in it, nor in another known format; export \
         it again, as with `ogr2ogr points.geojson FILE`"
    );
    if text.contains('\r') {
        Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        Ok(text)
    }
}

/// Decodes part of a file that is not UTF-16: as UTF-8 if it is valid, and else as Windows-1252.
pub(super) fn decode_piece(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => {
            let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
            text
        }
    }
}

/// A stream in which every line, the last one too, ends in one line feed.
pub(super) struct LineFeeds<R> {
    source: R,
    /// The last byte that the source gave.
    previous: u8,
    /// The number of bytes since the last line end.
    line_length: usize,
}

impl<R> LineFeeds<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            previous: b'\n',
            line_length: 0,
        }
    }

    /// Turns each carriage return into a line feed, and removes a line feed that follows one.
    /// Returns the number of bytes that are left, at the start of `bytes`.
    fn convert(&mut self, bytes: &mut [u8]) -> usize {
        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            // Every byte is written and only the count is conditional, which avoids a branch.
            bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(byte != b'\n' || self.previous != b'\r');
            self.previous = byte;
        }
        kept
    }

    fn check_line_length(&mut self, converted: &[u8]) -> io::Result<()> {
        let after_line_end = converted.iter().rev().position(|&byte| byte == b'\n');
        self.line_length = after_line_end.unwrap_or(self.line_length + converted.len());
        if self.line_length > MAX_LINE_MEGABYTES << 20 {
            return Err(io::Error::other(format!(
                "a line is past the limit of {MAX_LINE_MEGABYTES} MB"
            )));
        }
        Ok(())
    }
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.source.read(buffer)?;
            let is_line_open = !matches!(self.previous, b'\r' | b'\n');
            if count == 0 && is_line_open && !buffer.is_empty() {
                buffer[0] = b'\n';
                self.previous = b'\n';
                return Ok(1);
            }
            let kept = self.convert(&mut buffer[..count]);
            self.check_line_length(&buffer[..kept])?;
            // If all that was read has been removed, returning 0 would signal the end too early.
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// A user's text made safe to quote in a message: short, and with control characters spelled out.
pub(crate) fn excerpt(text: &str) -> String {
    let mut characters = text.chars();
    let mut shown = String::new();
    for character in characters.by_ref().take(EXCERPT_LENGTH) {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    if characters.next().is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn line_ends_become_line_feeds_wherever_a_read_stops() {
        let text = b"a\r\nb\rc\n\r\nd";
        for cut in 0..=text.len() {
            let mut converted = String::new();
            LineFeeds::new(text[..cut].chain(&text[cut..]))
                .read_to_string(&mut converted)
                .unwrap();
            assert_eq!(converted, "a\nb\nc\n\nd\n", "cut at {cut}");
        }
        let mut converted = String::new();
        LineFeeds::new(b"a\r".chain(&b"\n"[..]).chain(&b"b"[..]))
            .read_to_string(&mut converted)
            .unwrap();
        assert_eq!(converted, "a\nb\n");
    }

    #[test]
    fn utf16_needs_no_byte_order_mark() {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes = "x,ñ\r\n".encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(decode(bytes).unwrap(), "x,ñ\n");
        }
    }

    #[test]
    fn an_excerpt_is_short_and_has_no_control_characters() {
        assert_eq!(excerpt("a\tb\u{1b}"), "a\\tb\\u{1b}");
        assert_eq!(excerpt(&"é".repeat(60)), "é".repeat(60));
        assert_eq!(excerpt(&"é".repeat(61)), "é".repeat(60) + "…");
    }
}
