//! Cuts a stream of JSON into values that are small enough to parse one at a time.

use std::io::BufRead;

use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};

/// One value is held in memory whole. The largest that is usual is a country's outline.
pub(super) const MAX_VALUE_BYTES: usize = 512 * MEGABYTE as usize;
/// The parser's own limit.
const MAX_DEPTH: usize = 128;
/// What stands before each text of a JSON sequence (RFC 7464).
const RECORD_SEPARATOR: u8 = 0x1e;
/// What DOS programs end a file with.
const END_OF_FILE: u8 = 0x1a;
/// What Python and GDAL write though JSON forbids it, and what stands for each.
const FORBIDDEN_WORDS: [(&[u8], &[u8]); 2] = [(b"NaN", b"null"), (b"Infinity", b"1e999")];

pub(super) fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "this is not valid JSON or GeoJSON ({cause}); export it again"
    ))
}

pub(super) fn require_within_limit(bytes: usize) -> Result<()> {
    require!(
        bytes <= MAX_VALUE_BYTES,
        "one value of the JSON is past the limit of {} MB; give each point a record of its own, \
         or simplify the polygons",
        MAX_VALUE_BYTES as u64 / MEGABYTE
    );
    Ok(())
}

/// How far the search for a value's end has come.
#[derive(Default)]
pub(super) struct Nesting {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    is_too_deep: bool,
    /// The number of bytes in the earlier pieces.
    length: usize,
    /// Where one of the `FORBIDDEN_WORDS` may start.
    capitals: Vec<usize>,
}

impl Nesting {
    /// The number of a piece's bytes that belong to the value, if the value ends in that piece.
    pub fn find_end(&mut self, piece: &[u8]) -> Option<usize> {
        for (index, &byte) in piece.iter().enumerate() {
            if self.is_in_string {
                self.is_in_string = self.is_escaped || byte != b'"';
                self.is_escaped = !self.is_escaped && byte == b'\\';
                if !self.is_in_string && self.depth == 0 {
                    return Some(index + 1);
                }
                continue;
            }
            match byte {
                b'"' => self.is_in_string = true,
                b'{' | b'[' => {
                    self.depth += 1;
                    self.is_too_deep |= self.depth > MAX_DEPTH;
                }
                b'}' | b']' | b',' | b'\n' if self.depth == 0 => return Some(index),
                b'}' | b']' if self.depth == 1 => return Some(index + 1),
                b'}' | b']' => self.depth -= 1,
                b'N' | b'I' => self.capitals.push(self.length + index),
                _ => {}
            }
        }
        self.length += piece.len();
        None
    }
}

pub(super) struct Scanner<R> {
    stream: R,
    value: Vec<u8>,
}

impl<R: BufRead> Scanner<R> {
    pub fn new(stream: R) -> Self {
        Self {
            stream,
            value: Vec::new(),
        }
    }

    /// The next byte that is not blank space, which is left to be read.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.stream.fill_buf().map_err(file::unreadable)?.first() {
                Some(b' ' | b'\t' | b'\r' | b'\n' | &RECORD_SEPARATOR | &END_OF_FILE) => {
                    self.stream.consume(1);
                }
                next => return Ok(next.copied()),
            }
        }
    }

    /// Passes the next sign if it is this one, and returns whether it was.
    pub fn accept(&mut self, sign: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(sign);
        self.stream.consume(is_next.into());
        Ok(is_next)
    }

    pub fn expect(&mut self, sign: u8) -> Result<()> {
        if self.accept(sign)? {
            return Ok(());
        }
        Err(match self.peek()? {
            None => invalid("it ends too early"),
            Some(found) => invalid(format_args!(
                "`{}` stands where `{}` should",
                found.escape_ascii(),
                char::from(sign)
            )),
        })
    }

    /// Passes what follows an item of an array or an object, and returns whether another comes.
    pub fn has_more(&mut self, closing: u8) -> Result<bool> {
        if self.accept(b',')? {
            return Ok(!self.accept(closing)?);
        }
        self.expect(closing).map(|()| false)
    }

    /// The text of the next value, which has not been checked.
    pub fn value(&mut self) -> Result<&str> {
        self.peek()?;
        self.value.clear();
        let mut nesting = Nesting::default();
        loop {
            let piece = self.stream.fill_buf().map_err(file::unreadable)?;
            if piece.is_empty() {
                return Err(invalid("it ends too early"));
            }
            let end = nesting.find_end(piece);
            require!(
                !nesting.is_too_deep,
                "the JSON is nested past the limit of {MAX_DEPTH} levels; export it again"
            );
            let count = end.unwrap_or(piece.len());
            require_within_limit(self.value.len() + count)?;
            self.value.extend_from_slice(&piece[..count]);
            self.stream.consume(count);
            if end.is_some() {
                break;
            }
        }
        if !nesting.capitals.is_empty() {
            self.value = without_forbidden_words(&self.value, &nesting.capitals);
        }
        std::str::from_utf8(&self.value).map_err(invalid)
    }
}

fn without_forbidden_words(text: &[u8], capitals: &[usize]) -> Vec<u8> {
    let mut mended = Vec::new();
    let mut copied = 0;
    for &start in capitals {
        for (word, substitute) in FORBIDDEN_WORDS {
            if start >= copied && text[start..].starts_with(word) {
                mended.extend_from_slice(&text[copied..start]);
                mended.extend_from_slice(substitute);
                copied = start + word.len();
            }
        }
    }
    mended.extend_from_slice(&text[copied..]);
    mended
}
