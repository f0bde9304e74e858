//! The rows of delimited text. They are streamed through one buffer, so the memory that is used
//! does not grow with the file.

mod lone_quotes;
mod row;

use std::io::{BufRead, Cursor, Read};

use super::dialect::{self, Dialect};
use crate::error::{Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::row_source::{Input, Layout, RowSource, Selection, Visitor};
use crate::io::sample::Clues;
use crate::io::text::{self, LineFeeds};
use row::TextRow;

/// The bytes from which the delimiter and the header are detected. They hold a few hundred rows
/// even of a wide table.
const SAMPLE_BYTES: u64 = 1 << 18;
/// UTF-16 is converted in memory and not streamed, so its size is limited.
const MAX_UTF16_BYTES: u64 = 4096 * MEGABYTE;

pub(super) fn open(input: Input, clues: &Clues) -> Result<Box<dyn RowSource>> {
    let mut rest = LineFeeds::new(without_utf16(input.stream)?);
    let mut start = Vec::new();
    rest.by_ref()
        .take(SAMPLE_BYTES)
        .read_to_end(&mut start)
        .map_err(file::unreadable)?;
    let first_lines = text::decode(whole_lines(&start).to_vec())?;
    require!(
        !first_lines.trim().is_empty(),
        "the file is empty, or has no line ends; give a row for each point"
    );
    let dialect = Dialect::detect(clues, |delimiter| {
        lone_quotes::remove(first_lines.as_bytes(), delimiter, &first_lines)
    });
    let whole = Cursor::new(start).chain(rest);
    Ok(Box::new(DelimitedText {
        stream: lone_quotes::remove(whole, dialect.delimiter, &first_lines),
        dialect,
        clues: clues.clone(),
    }))
}

/// Converts UTF-16 to UTF-8. In the other encodings delimiters and line ends are single bytes, so
/// the text can be split first and only the cells that are wanted need decoding.
fn without_utf16(mut stream: Box<dyn BufRead>) -> Result<Box<dyn BufRead>> {
    if !text::is_utf16(stream.fill_buf().map_err(file::unreadable)?) {
        return Ok(stream);
    }
    let bytes = file::read_from(stream, 0, MAX_UTF16_BYTES)?;
    Ok(Box::new(Cursor::new(text::decode(bytes)?)))
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    match bytes.iter().rposition(|&byte| byte == b'\n') {
        Some(end) => &bytes[..=end],
        None => &[],
    }
}

struct DelimitedText {
    dialect: Dialect,
    clues: Clues,
    /// The whole text, in which every line ends in one line feed.
    stream: Box<dyn Read>,
}

impl RowSource for DelimitedText {
    fn row_noun(&self) -> &'static str {
        "line"
    }

    fn layout(&self) -> Layout<'_> {
        Layout::Table(&self.dialect.start.sample)
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        self.dialect.start.sample.find_column(name)
    }

    fn visit_rows(self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()> {
        let mut reader = dialect::record_reader(self.stream, self.dialect.delimiter);
        let mut row = TextRow::new(&self.dialect, selection, &self.clues);
        for _ in 0..self.dialect.start.preamble {
            row.advance(&mut reader)?;
        }
        while row.advance(&mut reader)? {
            require!(
                !row.has_swallowed_rows(),
                "line {}: a quote opens and swallows the rows below; close it or remove it",
                row.line
            );
            if row.is_data()? {
                visit(&row)?;
            }
        }
        Ok(())
    }
}
