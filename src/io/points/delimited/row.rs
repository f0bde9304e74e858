//! One record of delimited text, and whether it is a row of data.

use std::borrow::Cow;
use std::io::Read;

use csv::ByteRecord;

use crate::error::{Error, Result, require};
use crate::io::points::dialect::{self, Dialect, unpad};
use crate::io::points::header::{is_comment, to_name};
use crate::io::row_source::{Cell, Row, Selection};
use crate::io::sample::{Clues, Sample};
use crate::io::text;

/// The record that was read last. Its buffers are reused for the next.
pub(super) struct TextRow<'a> {
    sample: &'a Sample,
    clues: &'a Clues,
    /// The columns of x and y.
    coordinates: [usize; 2],
    /// For each column, whether it holds numbers, if the sample shows that.
    holds_numbers: Vec<Option<bool>>,
    delimiter: u8,
    /// The number of columns in the table.
    width: usize,
    /// The number of cells that a row needs, to reach the last selected column.
    needed: usize,
    record: ByteRecord,
    /// For each cell, the index of its field in the record.
    fields: Vec<usize>,
    /// The line on which the record starts.
    pub line: u64,
    /// The number of line ends within quoted cells.
    inner_line_ends: u64,
}

impl<'a> TextRow<'a> {
    pub fn new(dialect: &'a Dialect, selection: &Selection, clues: &'a Clues) -> Self {
        let coordinates = selection.coordinates.iter().flatten();
        let last_selected = coordinates.chain(&selection.others).max();
        let sample = &dialect.start.sample;
        let holds_numbers = (0..sample.width)
            .map(|column| {
                sample
                    .has_values(column)
                    .then(|| sample.mostly(column, clues.is_number))
            })
            .collect();
        Self {
            sample,
            clues,
            coordinates: selection.coordinates.unwrap_or_default(),
            holds_numbers,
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
    pub fn advance(&mut self, reader: &mut csv::Reader<impl Read>) -> Result<bool> {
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

    /// Whether the record is neither blank, nor a comment, nor the header again.
    pub fn is_data(&self) -> Result<bool> {
        // Nearly every row starts its x as a number does, and has no mark in its first cell.
        let first_byte = |column: usize| {
            self.record
                .get(*self.fields.get(column)?)?
                .trim_ascii_start()
                .first()
        };
        let starts_as_number = matches!(first_byte(self.coordinates[0]), Some(b'0'..=b'9' | b'-'));
        if starts_as_number && !matches!(first_byte(0), Some(b'#' | b'%' | b'/')) {
            return Ok(true);
        }
        if self.is_blank_from(0) || self.is_header_again()? {
            return Ok(false);
        }
        let is_full = self.fields.len() == self.width;
        Ok(!is_comment(unpad(&self.padded(0)), is_full, self.clues) || self.has_coordinates())
    }

    /// Whether the cells for x and y hold values. An address such as `#4 Mill Road` is no comment.
    fn has_coordinates(&self) -> bool {
        let mut columns = self.coordinates.into_iter();
        columns.all(|column| self.clues.is_value(unpad(&self.padded(column))))
    }

    /// Whether the record repeats the header, as where files have been joined. Fails if it names the
    /// same columns in other places, since the rows below would be misread.
    fn is_header_again(&self) -> Result<bool> {
        let Some(names) = &self.sample.names else {
            return Ok(false);
        };
        let mut cells: Vec<String> = (0..self.fields.len())
            .map(|column| to_name(&self.padded(column)))
            .collect();
        if self.delimiter == b' ' {
            cells.retain(|cell| !cell.is_empty());
        }
        let place_of = |name: &String| {
            cells
                .iter()
                .position(|cell| cell.eq_ignore_ascii_case(name))
        };
        if self
            .coordinates
            .iter()
            .any(|&column| names[column].is_empty() || place_of(&names[column]).is_none())
        {
            return Ok(false);
        }
        let is_in_place = |(name, cell): (&String, &String)| cell.eq_ignore_ascii_case(name);
        require!(
            names.iter().zip(&cells).take(self.needed).all(is_in_place),
            "line {}: a second header has other columns than the first, or another order; give the \
             parts as separate files",
            self.line
        );
        Ok(true)
    }

    /// Whether the cells past the last column are harmless, as where a catalogue adds a group of them
    /// for each magnitude. A delimiter within an earlier cell would have pushed numbers into columns
    /// of text, or text into columns of numbers.
    fn only_runs_on(&self) -> bool {
        let is_number = |column: usize| {
            let cell = self.padded(column);
            let cell = unpad(&cell);
            (!(self.clues.is_missing)(cell)).then(|| (self.clues.is_number)(cell))
        };
        let are_in_place =
            (0..self.width).all(
                |column| match (is_number(column), self.holds_numbers[column]) {
                    (Some(found), Some(usual)) => found == usual,
                    _ => true,
                },
            );
        // Only a number and then a word, at or after the last column that is read, would show a push.
        let number = (self.needed.saturating_sub(1)..self.width)
            .find(|&column| is_number(column) == Some(true));
        let ends_in_place = number.is_some_and(|number| {
            let word =
                (number + 1..self.fields.len()).find(|&column| is_number(column) == Some(false));
            word.is_some_and(|word| {
                word <= self.width && self.holds_numbers.get(word) != Some(&None)
            })
        });
        are_in_place && ends_in_place
    }

    /// Whether a quoted cell has a line in it with numbers where the coordinates belong. A quote
    /// that was never closed does that, and would make rows vanish unseen.
    pub fn has_swallowed_rows(&self) -> bool {
        if self.inner_line_ends == 0 {
            return false;
        }
        let text = text::decode_piece(self.record.as_slice());
        text.lines().skip(1).any(|line| {
            self.coordinates.iter().all(|&column| {
                let cell = line.split(char::from(self.delimiter)).nth(column);
                cell.is_some_and(|cell| (self.clues.is_number)(unpad(cell)))
            })
        })
    }
}

impl Row for TextRow<'_> {
    fn number(&self) -> u64 {
        self.line
    }

    fn check(&self) -> Result<()> {
        // Where spaces part the cells, a last column that is not read may have spaces of its own.
        let may_run_on = self.delimiter == b' ' && self.needed != self.width;
        require!(
            self.fields.len() >= self.needed
                && (may_run_on || self.is_blank_from(self.width) || self.only_runs_on()),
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
