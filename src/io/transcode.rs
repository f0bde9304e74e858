//! A stream of text in any common encoding, as UTF-8 without a byte-order mark.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::row_source::Input;
use super::text;

/// The bytes that are converted at once.
const PIECE_BYTES: u64 = 1 << 16;

pub(super) struct Utf8Stream {
    source: Box<dyn BufRead>,
    /// `None` for a text that is UTF-8 where that is valid, and else Windows-1252.
    decoder: Option<Decoder>,
    /// The bytes that have been read but not converted.
    raw: Vec<u8>,
    piece: String,
    /// How much of the piece has been consumed.
    position: usize,
    is_at_start: bool,
}

impl Utf8Stream {
    /// `declared` is the encoding that the text names. Editors change the encoding and leave the
    /// name, so the bytes come first where they show which it is.
    pub fn new(input: Input, declared: Option<&'static Encoding>) -> Self {
        let encoding = match Encoding::for_bom(&input.signature) {
            Some((encoding, _)) => Some(encoding),
            None if !text::is_utf16(&input.signature) => {
                declared.filter(|name| ![UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252].contains(name))
            }
            None if input.signature[0] == 0 => Some(UTF_16BE),
            None => Some(UTF_16LE),
        };
        Self {
            source: input.stream,
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            raw: Vec::new(),
            piece: String::new(),
            position: 0,
            is_at_start: true,
        }
    }

    fn convert_piece(&mut self) -> io::Result<()> {
        let mut source = self.source.by_ref().take(PIECE_BYTES);
        let is_last = (source.read_to_end(&mut self.raw)? as u64) < PIECE_BYTES;
        self.piece.clear();
        let converted;
        if let Some(decoder) = &mut self.decoder {
            let room = decoder.max_utf8_buffer_length(self.raw.len());
            self.piece.reserve(room.unwrap_or_default());
            (_, converted, _) = decoder.decode_to_string(&self.raw, &mut self.piece, false);
        } else {
            // A letter that the piece's end has cut waits for the next piece.
            converted = match std::str::from_utf8(&self.raw) {
                Err(error) if error.error_len().is_none() && !is_last => error.valid_up_to(),
                _ => self.raw.len(),
            };
            self.piece += &text::decode_piece(&self.raw[..converted]);
        }
        self.raw.drain(..converted);
        let mark = '\u{feff}';
        let has_mark = self.is_at_start && self.piece.starts_with(mark);
        self.position = if has_mark { mark.len_utf8() } else { 0 };
        self.is_at_start = false;
        Ok(())
    }
}

impl BufRead for Utf8Stream {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position == self.piece.len() {
            self.convert_piece()?;
        }
        Ok(&self.piece.as_bytes()[self.position..])
    }

    fn consume(&mut self, count: usize) {
        self.position += count;
    }
}

impl Read for Utf8Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
