//! The rows of delimited text. They are streamed through one buffer, so the memory that is used
//! does not grow with the file.

use std::borrow::Cow;
use std::io::{BufRead, Cursor, Read};

use csv::ByteRecord;

use super::dialect::{self, Dialect, unpad};
use super::header::is_comment;
use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::row_source::{Cell, Input, Layout, Row, RowSource, Selection, Visitor};
use crate::io::sample::Clues;
use crate::io::text::{self, LineFeeds};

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
    Ok(Box::new(DelimitedText {
        dialect: Dialect::detect(&first_lines, clues),
        clues: clues.clone(),
        stream: Box::new(Cursor::new(start).chain(rest)),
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
        let mut row = TextRow::new(&self.dialect, selection);
        for _ in 0..self.dialect.start.preamble {
            row.advance(&mut reader)?;
        }
        while row.advance(&mut reader)? {
            if let Some(coordinates) = selection.coordinates {
                require!(
                    !row.has_swallowed_rows(coordinates, &self.clues),
                    "line {}: a quote opens and swallows the rows below; close it or remove it",
                    row.line
                );
            }
            if row.is_data(&self.clues) {
                visit(&row)?;
            }
        }
        Ok(())
    }
}

/// The record that was read last. Its buffers are reused for the next.
struct TextRow {
    delimiter: u8,
    /// The number of columns in the table.
    width: usize,
    /// The number of cells that a row needs, to reach the last selected column.
    needed: usize,
    record: ByteRecord,
    /// For each cell, the index of its field in the record.
    fields: Vec<usize>,
    /// The line on which the record starts.
    line: u64,
    /// The number of line ends within quoted cells.
    inner_line_ends: u64,
}

impl TextRow {
    fn new(dialect: &Dialect, selection: &Selection) -> Self {
        let coordinates = selection.coordinates.iter().flatten();
        let last_selected = coordinates.chain(&selection.others).max();
        Self {
            delimiter: dialect.delimiter,
            width: dialect.start.sample.width,
            needed: last_selected.map_or(0, |last| last + 1),
            record: ByteRecord::new(),
            fields: Vec::new(),
            line: 0,
            inner_line_ends: 0,
        }
    }

    /// Reads the next record, and returns whether there was one.
    fn advance(&mut self, reader: &mut csv::Reader<impl Read>) -> Result<bool> {
        let has_record = reader.read_byte_record(&mut self.record).map_err(|error| {
            Error::input(format!(
                "cannot read the file ({error}); check that it is whole"
            ))
        })?;
        let bytes = self.record.as_slice();
        self.inner_line_ends = bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;

        // A record's own position comes before the empty lines that were skipped to reach it, so
        // its line is counted back from where it ends. That is one too few if a quote runs to the
        // end of the file.
        let next_line = reader.position().line();
        let earliest = self.record.position().map_or(1, csv::Position::line);
        self.line = next_line
            .saturating_sub(self.inner_line_ends + 1)
            .max(earliest);

        self.fields.clear();
        self.fields.extend(
            (0..self.record.len())
                .filter(|&field| dialect::is_cell(&self.record[field], self.delimiter)),
        );
        Ok(has_record)
    }

    /// A cell with its padding, which is empty if the row ends before it.
    fn padded(&self, column: usize) -> Cow<'_, str> {
        match self.fields.get(column) {
            Some(&field) => text::decode_piece(&self.record[field]),
            None => Cow::Borrowed(""),
        }
    }

    fn is_blank_from(&self, first: usize) -> bool {
        (first..self.fields.len()).all(|column| unpad(&self.padded(column)).is_empty())
    }

    /// Whether the record is neither blank nor a comment.
    fn is_data(&self, clues: &Clues) -> bool {
        match unpad(&self.padded(0)) {
            "" => !self.is_blank_from(1),
            first => !is_comment(first, self.fields.len() == self.width, clues),
        }
    }

    /// Whether a quoted cell has a line in it with numbers where the coordinates belong. A quote
    /// that was never closed does that, and would make rows vanish unseen.
    fn has_swallowed_rows(&self, coordinates: [usize; 2], clues: &Clues) -> bool {
        if self.inner_line_ends == 0 {
            return false;
        }
        let text = text::decode_piece(self.record.as_slice());
        text.lines().skip(1).any(|line| {
            coordinates.iter().all(|&column| {
                let cell = line.split(char::from(self.delimiter)).nth(column);
                cell.is_some_and(|cell| (clues.is_number)(unpad(cell)))
            })
        })
    }
}

impl Row for TextRow {
    fn number(&self) -> u64 {
        self.line
    }

    fn check(&self) -> Result<()> {
        // Where spaces part the cells, a last column that is not read may have spaces of its own.
        let may_run_on = self.delimiter == b' ' && self.needed != self.width;
        require!(
            self.fields.len() >= self.needed && (may_run_on || self.is_blank_from(self.width)),
            "line {} has {} cells where the file has {} columns; complete or remove the row, and \
             quote cells that hold the delimiter",
            self.line,
            self.fields.len(),
            self.width
        );
        Ok(())
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        Cell::Text(match self.padded(column) {
            Cow::Borrowed(text) => Cow::Borrowed(unpad(text)),
            Cow::Owned(text) => Cow::Owned(unpad(&text).to_owned()),
        })
    }

    fn as_written(&self, column: usize) -> String {
        self.padded(column).into_owned()
    }
}
