//! The cells of a column of times, kept as text until the whole column has shown its format.

use super::written::looks_like_date;
use crate::data::cell;

/// Parts the cells of one row, where a time is spread over several columns.
const SEPARATOR: char = '\u{1f}';
/// The most rows from which a format is chosen, where looking at all of them would be slow.
const MOST_SAMPLED: usize = 10_000;

/// All the rows share one buffer, which takes half the memory of a string for each.
#[derive(Default)]
pub(in crate::data) struct Texts {
    buffer: String,
    /// Where each row ends in the buffer.
    ends: Vec<usize>,
}

impl Texts {
    /// Adds a row.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        for (index, cell) in cells.into_iter().enumerate() {
            if index > 0 {
                self.buffer.push(SEPARATOR);
            }
            self.buffer.push_str(cell.as_ref().trim());
        }
        self.ends.push(self.buffer.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn cells(&self, row: usize) -> impl Iterator<Item = &str> {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.buffer[start..self.ends[row]].split(SEPARATOR)
    }

    pub(super) fn first_cell(&self, row: usize) -> &str {
        self.cells(row).next().unwrap_or_default()
    }

    /// A row's cells with spaces between them.
    pub fn joined(&self, row: usize) -> String {
        self.cells(row).collect::<Vec<_>>().join(" ")
    }

    /// Whether a row has no date. Databases write zeros for one.
    pub(super) fn is_missing(&self, row: usize) -> bool {
        let text = self.first_cell(row);
        cell::is_missing(text)
            || text == "NaT"
            || text.starts_with("0000-00-00")
            || text.starts_with("00/00/0000")
    }

    /// Whether most of the rows are dates in some order.
    pub fn has_written_dates(&self) -> bool {
        let sample = self.sample();
        let dates = sample
            .iter()
            .filter(|&&row| looks_like_date(self.first_cell(row)));
        2 * dates.count() > sample.len()
    }

    /// Rows that have a date, evenly spread through the column.
    pub(super) fn sample(&self) -> Vec<usize> {
        let dated = || (0..self.len()).filter(|&row| !self.is_missing(row));
        let step = dated().count().div_ceil(MOST_SAMPLED).max(1);
        dated().step_by(step).collect()
    }
}
