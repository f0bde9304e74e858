//! Finds a table's header, and where its data start, among titles, comments and blank rows.

use crate::io::sample::{Clues, Sample};

/// The cells of one record, which may be a title, a comment, the header or a row of data.
pub(super) type Record = Vec<String>;

/// The start of a table, sorted into what comes before the data and the data.
pub(super) struct TableStart {
    pub sample: Sample,
    /// The number of records before the first row of data, the header included.
    pub preamble: usize,
    /// The share of the sample's rows that have the usual number of cells.
    pub evenness: f64,
}

impl TableStart {
    /// Interprets the first records of a table. `delimiter` is what parted their cells, if any.
    pub fn find(records: Vec<Record>, delimiter: Option<u8>, clues: &Clues) -> Self {
        let width = usual_width(&records, clues);
        let search = HeaderSearch {
            width,
            is_space_delimited: delimiter == Some(b' '),
            clues,
        };
        let above_data = search.above_data(&records);
        let header = search.header_among(above_data);
        let last_title = above_data
            .iter()
            .rposition(|record| !is_blank(record, clues));
        let preamble = header.or(last_title).map_or(0, |last| last + 1);
        let mut names = header.map(|header| search.names_in(&records[header]));

        let rows: Vec<Record> = records
            .into_iter()
            .skip(preamble)
            .filter(|record| is_row(record, width, clues))
            .collect();
        if let Some(names) = &mut names {
            align_names(names, &rows, width);
        }
        let even_rows = rows.iter().filter(|row| row.len() == width).count();
        Self {
            preamble,
            evenness: even_rows as f64 / rows.len().max(1) as f64,
            sample: Sample {
                width: names.as_ref().map_or(width, Vec::len),
                names,
                delimiter,
                rows,
                is_missing: clues.is_missing,
            },
        }
    }
}

/// Whether a cell starts as a comment does. A spreadsheet's `#N/A` does not count.
fn has_comment_mark(cell: &str, clues: &Clues) -> bool {
    (cell.starts_with(['#', '%']) || cell.starts_with("//")) && !(clues.is_missing)(cell)
}

/// Whether a record among the data is a comment, given its first cell and whether it has one cell
/// for each column. A full record that starts with a single word, such as `#1043`, is a row whose
/// identifier has the mark in it.
pub(super) fn is_comment(first: &str, is_full: bool, clues: &Clues) -> bool {
    has_comment_mark(first, clues) && (!is_full || first.contains(' ') || first.len() == 1)
}

fn is_row(record: &Record, width: usize, clues: &Clues) -> bool {
    let is_full = record.len() == width;
    record.first().is_some_and(|first| {
        !is_comment(first, is_full, clues) || (is_full && has_place(record, clues))
    })
}

/// Whether the cells after a record's first hold two numbers.
fn has_place(record: &Record, clues: &Clues) -> bool {
    let others = record.iter().skip(1);
    let numbers = others.clone().filter(|cell| (clues.is_number)(cell));
    numbers.count() >= 2 || others.clone().any(|cell| (clues.is_pair)(cell))
}

/// Whether a record starts as a comment does, and is not a row such as `#4 Mill Road,53.8,-1.5`.
fn is_marked(record: &Record, clues: &Clues) -> bool {
    record.first().is_some_and(|first| {
        let is_attached = first.len() > 1 && first.starts_with('#') && !first.starts_with("# ");
        has_comment_mark(first, clues) && !(is_attached && has_place(record, clues))
    })
}

/// A header's cell as a name, without its padding or a comment mark. A file that was joined to
/// another still has its byte-order mark.
pub(super) fn to_name(cell: &str) -> String {
    let unmarked = cell.trim_start_matches(['\u{feff}', '"', ' ', '#', '%']);
    unmarked.trim_end_matches(['"', ' ']).trim().to_owned()
}

fn is_blank(record: &Record, clues: &Clues) -> bool {
    record.iter().all(|cell| (clues.is_missing)(cell))
}

fn has_value(record: &Record, clues: &Clues) -> bool {
    record.iter().any(|cell| clues.is_value(cell))
}

/// The commonest number of cells in the records that hold values. A tie goes to the last such
/// record, which is the least likely to be a title.
fn usual_width(records: &[Record], clues: &Clues) -> usize {
    let mut widths: Vec<usize> = records
        .iter()
        .filter(|record| has_value(record, clues) && !is_marked(record, clues))
        .map(Vec::len)
        .collect();
    let Some(&last_width) = widths.last() else {
        return records.last().map_or(0, Vec::len);
    };
    widths.sort_unstable();
    widths
        .chunk_by(|a, b| a == b)
        .max_by_key(|equals| (equals.len(), equals[0] == last_width))
        .map_or(last_width, |equals| equals[0])
}

struct HeaderSearch<'a> {
    /// The usual number of cells in a row of data.
    width: usize,
    is_space_delimited: bool,
    clues: &'a Clues,
}

impl HeaderSearch<'_> {
    /// The records above the first that is clearly data. If none is, only the first record.
    fn above_data<'r>(&self, records: &'r [Record]) -> &'r [Record] {
        let first_data = records.iter().position(|record| {
            record.len() == self.width
                && has_value(record, self.clues)
                && !is_marked(record, self.clues)
                && !self.names_sought_columns(record)
        });
        &records[..first_data.unwrap_or(records.len().min(1))]
    }

    /// The position of the header. One that names a sought column wins, whatever stands above or
    /// below it. Next comes any row of words, and last a comment such as `# x y`.
    fn header_among(&self, records: &[Record]) -> Option<usize> {
        let named = records.iter().rposition(|record| {
            self.names_sought_columns(record) && !is_marked(record, self.clues)
        });
        let worded = records
            .iter()
            .rposition(|record| self.is_row_of_words(record));
        let commented = records
            .iter()
            .rposition(|record| self.names_sought_columns(record));
        named.or(worded).or(commented)
    }

    /// A record's cells as names, without comment marks.
    fn names_in(&self, record: &Record) -> Vec<String> {
        let mut names: Vec<String> = record.iter().map(|cell| to_name(cell)).collect();
        // Where spaces part the cells, the mark in `# x y` was a cell of its own.
        if self.is_space_delimited {
            names.retain(|name| !name.is_empty());
        }
        names
    }

    /// Whether a record names two sought columns, or names one and has the shape of a header.
    fn names_sought_columns(&self, record: &Record) -> bool {
        let names = self.names_in(record);
        let sought = names
            .iter()
            .filter(|name| self.clues.is_sought(name) && !(self.clues.is_number)(name))
            .count();
        (sought >= 2 && !is_marked(record, self.clues))
            || (sought >= 1 && names.len() == self.width && !has_value(&names, self.clues))
    }

    /// Whether a record has words, no values, and about one cell for each column.
    fn is_row_of_words(&self, record: &Record) -> bool {
        // A header may lack a name or have one too many. With only two columns, that would let any
        // title pass for one.
        let slack = usize::from(self.width > 2);
        record.len().abs_diff(self.width) <= slack
            && !is_marked(record, self.clues)
            && !has_value(record, self.clues)
            && !is_blank(record, self.clues)
    }
}

/// Makes the names match the columns. R writes no name above its row numbers, and other programs
/// end every line with a delimiter.
fn align_names(names: &mut Vec<String>, rows: &[Record], width: usize) {
    if names.len() + 1 == width && starts_with_row_numbers(rows, width) {
        names.insert(0, String::new());
    }
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
}

/// Whether the first column counts 1, 2, 3 and so on, and the last is not just an empty cell after
/// a final delimiter.
fn starts_with_row_numbers(rows: &[Record], width: usize) -> bool {
    let is_last_column_empty = rows
        .iter()
        .all(|row| row.last().is_none_or(String::is_empty));
    let is_numbered = rows
        .iter()
        .enumerate()
        .all(|(index, row)| row.len() == width && row[0] == (index + 1).to_string());
    is_numbered && !is_last_column_empty
}
