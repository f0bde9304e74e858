//! Detects the delimiter of a text file, by reading its start with each one and keeping the reading
//! that looks most like a table of points.

use std::io::Read;

use super::header::{Record, TableStart};
use crate::io::sample::{Clues, Sample};

/// In order of preference among equals. Commas and spaces come last, since they also occur within
/// numbers and names.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// How many records are looked at. More would see past longer runs of blank cells, but each is
/// parsed once for every delimiter.
const SAMPLE_RECORDS: usize = 400;
/// A table is even if more than this share of its rows have the same number of cells. The slack is
/// for footers and broken rows.
const EVEN_SHARE: f64 = 0.8;
const BUFFER_BYTES: usize = 1 << 16;

/// How a text file is split into cells, and the start of the table that this gives.
pub(super) struct Dialect {
    pub delimiter: u8,
    pub start: TableStart,
}

impl Dialect {
    /// The most plausible reading of the first lines of a file, which `text_for` gives for a delimiter.
    pub fn detect<R: Read>(clues: &Clues, text_for: impl Fn(u8) -> R) -> Self {
        // Of several maxima the last is returned, so the most preferred delimiter goes last.
        DELIMITERS
            .into_iter()
            .rev()
            .map(|delimiter| Self::with_delimiter(text_for(delimiter), delimiter, clues))
            .max_by_key(|dialect| Plausibility::of(&dialect.start, clues))
            .expect("there are delimiters")
    }

    fn with_delimiter(text: impl Read, delimiter: u8, clues: &Clues) -> Self {
        let records = record_reader(text, delimiter)
            .into_records()
            .take(SAMPLE_RECORDS)
            .map_while(Result::ok)
            .map(|record| cells_of(&record, delimiter))
            .collect();
        Self {
            delimiter,
            start: TableStart::find(records, Some(delimiter), clues),
        }
    }
}

/// A reader that returns every record, whatever its number of cells.
pub(super) fn record_reader<R: Read>(source: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(BUFFER_BYTES)
        .from_reader(source)
}

/// Whether a field of a record is a cell. A run of spaces is one delimiter, so the empty fields
/// within it are not.
pub(super) fn is_cell(field: &[u8], delimiter: u8) -> bool {
    delimiter != b' ' || !field.is_empty()
}

/// A cell without its padding. The parser leaves the quotes on a cell that has a space before them.
pub(super) fn unpad(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

fn cells_of(record: &csv::StringRecord, delimiter: u8) -> Record {
    record
        .iter()
        .filter(|field| is_cell(field.as_bytes(), delimiter))
        .map(|cell| unpad(cell).to_owned())
        .collect()
}

/// The signs that a reading is the right one. Readings are compared field by field, so each sign
/// outweighs all those below it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Plausibility {
    /// There are two columns of numbers or one of pairs, and the header has been split.
    is_usable: bool,
    names_sought_column: bool,
    is_even: bool,
    has_header: bool,
    is_all_numbers: bool,
    has_several_columns: bool,
}

impl Plausibility {
    fn of(start: &TableStart, clues: &Clues) -> Self {
        let sample = &start.sample;
        let has_several_columns = sample.width > 1;
        let numeric_columns = (0..sample.width)
            .filter(|&column| sample.mostly(column, clues.is_number))
            .count();
        let has_pairs = (0..sample.width).any(|column| sample.mostly(column, clues.is_pair));
        let is_split = has_several_columns || !has_unsplit_header(sample, clues);
        let mut names = sample.names.iter().flatten();
        Self {
            is_usable: (numeric_columns >= 2 || has_pairs) && is_split,
            names_sought_column: has_several_columns && names.any(|name| clues.is_sought(name)),
            is_even: start.evenness > EVEN_SHARE,
            has_header: sample.names.is_some(),
            is_all_numbers: numeric_columns == sample.width,
            has_several_columns,
        }
    }
}

/// Whether the name of a lone column shows that it is really several. Under the wrong delimiter,
/// the rows below `x;y` would pass for one column of pairs.
fn has_unsplit_header(sample: &Sample, clues: &Clues) -> bool {
    sample
        .names
        .iter()
        .flatten()
        .any(|name| name.contains([',', ';', '\t', '|']) || (clues.is_usual_name)(name))
}
