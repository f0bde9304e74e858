//! Works out a delimited file's delimiter and header from its first rows.

use super::Columns;
use super::cell::{is_missing, is_number, pair, tidy};
use super::columns::{Role, role};

/// In the order of preference among equals.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
const SAMPLE_ROWS: usize = 400;

pub(super) fn reader<R: std::io::Read>(source: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1 << 16)
        .from_reader(source)
}

pub(super) struct Dialect {
    pub delimiter: u8,
    /// The header's cells, if there is a header.
    pub names: Option<Vec<String>>,
    /// The records before the first row of data.
    pub preamble: usize,
    pub width: usize,
    /// The first rows of data.
    pub rows: Vec<Vec<String>>,
    /// The share of them that have the usual number of cells.
    evenness: f64,
}

/// Whether a record is a comment, in a file whose rows have `width` cells.
pub(super) fn is_comment(first: &str, cells: usize, width: usize) -> bool {
    (first.starts_with(['#', '%']) || first.starts_with("//"))
        && !is_missing(first)
        && (cells != width || first.contains(' ') || first.len() == 1)
}

impl Dialect {
    /// The most convincing reading of the start of a file.
    pub fn sniff(sample: &str, wanted: Columns) -> Self {
        let rank = |dialect: &Self| {
            let is_known = dialect
                .names
                .iter()
                .flatten()
                .any(|name| is_coordinate(name, wanted));
            let numbers = (0..dialect.width)
                .filter(|&column| dialect.holds(column, is_number))
                .count();
            let has_pair =
                (0..dialect.width).any(|column| dialect.holds(column, |cell| pair(cell).is_some()));
            let is_usable = numbers >= 2 || has_pair;
            let is_split = dialect.width > 1
                || dialect
                    .names
                    .iter()
                    .flatten()
                    .all(|name| !name.contains([',', ';', '\t', '|']) && role(name).is_none());
            (
                is_usable && is_split,
                is_known && dialect.width > 1,
                dialect.evenness > 0.8,
                dialect.names.is_some(),
                numbers == dialect.width,
                dialect.width > 1,
            )
        };
        DELIMITERS
            .into_iter()
            .rev()
            .map(|delimiter| Self::try_with(sample, delimiter, wanted))
            .max_by_key(rank)
            .expect("there are delimiters")
    }

    fn try_with(sample: &str, delimiter: u8, wanted: Columns) -> Self {
        let cells = |record: csv::StringRecord| {
            record
                .iter()
                .filter(|cell| delimiter != b' ' || !cell.is_empty())
                .map(|cell| tidy(cell).to_owned())
                .collect()
        };
        let records: Vec<Vec<String>> = reader(sample.as_bytes(), delimiter)
            .into_records()
            .take(SAMPLE_ROWS)
            .map_while(Result::ok)
            .map(cells)
            .collect();
        let is_value = |cell: &String| is_number(cell) || pair(cell).is_some();
        let is_remark = |row: &[String]| row.first().is_some_and(|first| is_comment(first, 0, 1));
        let mut lengths: Vec<usize> = records
            .iter()
            .filter(|row| row.iter().any(is_value) && !is_remark(row))
            .map(Vec::len)
            .collect();
        let last_length = lengths
            .last()
            .or(records.last().map(Vec::len).as_ref())
            .copied()
            .unwrap_or(0);
        lengths.sort_unstable();
        let width = lengths
            .chunk_by(|a, b| a == b)
            .max_by_key(|same| (same.len(), same[0] == last_length))
            .map_or(last_length, |same| same[0]);

        let names_in = |row: &[String]| {
            let mut names: Vec<String> = row
                .iter()
                .map(|cell| cell.trim_start_matches(['#', '%']).trim().to_owned())
                .collect();
            if delimiter == b' ' {
                names.retain(|name| !name.is_empty());
            }
            names
        };
        // A header that names a coordinate is the header, whatever stands above it or below.
        let named = |row: &Vec<String>| {
            let names = names_in(row);
            let known = names
                .iter()
                .filter(|name| is_coordinate(name, wanted) && !is_number(name))
                .count();
            (known >= 2 && !is_remark(row))
                || (known >= 1 && names.len() == width && !names.iter().any(is_value))
        };
        let first_data = records.iter().position(|row| {
            row.len() == width && row.iter().any(is_value) && !is_remark(row) && !named(row)
        });
        let above = &records[..first_data.unwrap_or(records.len().min(1))];
        let is_text = |row: &Vec<String>| {
            row.len().abs_diff(width) <= usize::from(width > 2)
                && !is_remark(row)
                && !row.iter().any(is_value)
                && !row.iter().all(|cell| is_missing(cell))
        };
        let header = above
            .iter()
            .rposition(|row| named(row) && !is_remark(row))
            .or(above.iter().rposition(is_text))
            .or(above.iter().rposition(named));
        let preamble = header.map_or(
            above
                .iter()
                .rposition(|row| !row.iter().all(|cell| is_missing(cell)))
                .map_or(0, |title| title + 1),
            |header| header + 1,
        );

        let mut names = header.map(|header| names_in(&records[header]));
        let rows: Vec<Vec<String>> = records
            .into_iter()
            .skip(preamble)
            .filter(|row| {
                row.first()
                    .is_some_and(|first| !is_comment(first, row.len(), width))
            })
            .collect();
        if let Some(names) = &mut names {
            // R writes no name above its row names; other tools end each row with a delimiter.
            let ends_empty = rows
                .iter()
                .all(|row| row.last().is_none_or(String::is_empty));
            if names.len() + 1 == width
                && !ends_empty
                && rows.iter().all(|row| row.len() == width)
                && rows
                    .iter()
                    .zip(1..)
                    .all(|(row, number): (_, u32)| row[0] == number.to_string())
            {
                names.insert(0, String::new());
            }
            while names.last().is_some_and(String::is_empty) {
                names.pop();
            }
        }
        let evenness =
            rows.iter().filter(|row| row.len() == width).count() as f64 / rows.len().max(1) as f64;
        Self {
            delimiter,
            width: names.as_ref().map_or(width, Vec::len),
            names,
            preamble,
            rows,
            evenness,
        }
    }

    /// The sample's cells in a column, but for missing ones.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows
            .iter()
            .filter_map(move |row| row.get(column))
            .map(String::as_str)
            .filter(|cell| !is_missing(cell))
    }

    /// Whether at least half of a column's values pass a test.
    pub fn holds(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let passing = self.values(column).filter(|cell| test(cell)).count();
        passing > 0 && 2 * passing >= self.values(column).count()
    }
}

fn is_coordinate(name: &str, wanted: Columns) -> bool {
    matches!(
        role(name),
        Some((Role::Longitude | Role::Latitude | Role::X | Role::Y, _))
    ) || [wanted.x, wanted.y].contains(&Some(name))
}
