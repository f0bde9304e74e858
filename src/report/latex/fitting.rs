//! Fits a table to a page: wraps its cells, and cuts it into parts if it is too wide or too long.
//!
//! Widths are in ems of `\footnotesize`.

use super::escape::{BREAK, NO_BREAK_SPACE, character_width};
use crate::report::tables::Table;

/// The `article` class has a little more than this, at each of its three sizes of type.
const PAGE_WIDTH: f64 = 38.5;
pub(super) const COLUMN_GAP: f64 = 0.9;
/// A column is wrapped down to this width. Any narrower, and it would have a word to a line.
const NARROWEST_WRAPPED: f64 = 6.0;
/// A wider word may be broken. It holds any mean with its error.
const WIDEST_WORD: f64 = 10.0;

/// Some columns and rows of a table, which fit on a page.
pub(super) struct Part {
    pub widths: Vec<f64>,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

pub(super) fn width(text: &str) -> f64 {
    text.chars().map(character_width).sum()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', BREAK])
}

/// The number of lines that a text takes at a width.
pub(super) fn line_count(text: &str, room: f64) -> usize {
    let mut lines = 1;
    let mut used = 0.0;
    for word in words(text) {
        if used > 0.0 && used + width(word) > room {
            lines += 1;
            used = 0.0;
        }
        used += width(word) + character_width(' ');
    }
    lines
}

/// Ties each sign to its number, and lets a line break within any word that is too wide.
pub(super) fn with_breaks(text: &str) -> String {
    let mut tied = text.to_owned();
    for phrase in [" ± ", " †", "n = ", "≥ ", "≤ "] {
        tied = tied.replace(phrase, &phrase.replace(' ', &NO_BREAK_SPACE.to_string()));
    }
    let mut broken = String::new();
    let mut word_width = 0.0;
    for character in tied.chars() {
        if character == ' ' {
            word_width = 0.0;
        } else if word_width + character_width(character) > WIDEST_WORD {
            broken.push(BREAK);
            word_width = character_width(character);
        } else {
            word_width += character_width(character);
        }
        broken.push(character);
    }
    broken
}

struct Column {
    /// The header, and then a cell for each row.
    cells: Vec<String>,
    /// The width at which no cell below the header wraps.
    natural: f64,
    least: f64,
}

impl Column {
    fn new(table: &Table, index: usize) -> Self {
        let lines = std::iter::once(&table.header).chain(&table.rows);
        let cells: Vec<String> = lines.map(|line| with_breaks(&line[index])).collect();
        let widest_cell = cells[1..]
            .iter()
            .map(|cell| width(cell))
            .fold(0.0, f64::max);
        // A long header wraps, and leaves the room to the numbers.
        let natural = widest_cell.max(width(&cells[0]).min(WIDEST_WORD));
        let widest_word = cells
            .iter()
            .flat_map(|cell| words(cell))
            .map(width)
            .fold(0.0, f64::max);
        Self {
            cells,
            natural,
            least: natural.min(widest_word.max(NARROWEST_WRAPPED)),
        }
    }

    fn is_blank(&self) -> bool {
        self.cells[1..].iter().all(String::is_empty)
    }
}

/// Cuts a table into parts of at most `most_lines` lines. Each repeats the header and the columns
/// that name the rows. Blank columns are left out.
pub(super) fn parts(table: &Table, most_lines: usize) -> Vec<Part> {
    let columns: Vec<Column> = (0..table.header.len())
        .map(|index| Column::new(table, index))
        .collect();
    let (names, values) = columns.split_at(table.naming_columns);
    let values: Vec<&Column> = values.iter().filter(|column| !column.is_blank()).collect();
    let groups = column_groups(names, &values);
    groups
        .iter()
        .flat_map(|group| cut_rows(group, most_lines))
        .collect()
}

/// The fewest groups of about equal size that each fit the page.
fn column_groups<'a>(names: &'a [Column], values: &[&'a Column]) -> Vec<Vec<&'a Column>> {
    let mut groups = Vec::new();
    for count in 1..=values.len() {
        groups = values
            .chunks(values.len().div_ceil(count))
            .map(|chunk| {
                names
                    .iter()
                    .chain(chunk.iter().copied())
                    .collect::<Vec<_>>()
            })
            .collect();
        if groups.iter().all(|group| spare_width(group) >= 0.0) {
            break;
        }
    }
    groups
}

/// What is left of the page when every column has its least width.
fn spare_width(columns: &[&Column]) -> f64 {
    let taken: f64 = columns.iter().map(|column| column.least + COLUMN_GAP).sum();
    PAGE_WIDTH + COLUMN_GAP - taken
}

/// Shares the spare width among the columns, in proportion to what they lack.
fn widths(columns: &[&Column]) -> Vec<f64> {
    let lacking: f64 = columns
        .iter()
        .map(|column| column.natural - column.least)
        .sum();
    let spare = spare_width(columns).max(0.0);
    let width = |column: &&Column| {
        if lacking <= spare {
            column.natural
        } else {
            column.least + (column.natural - column.least) * spare / lacking
        }
    };
    columns.iter().map(width).collect()
}

fn cut_rows(columns: &[&Column], most_lines: usize) -> Vec<Part> {
    let widths = widths(columns);
    let cells_of = |row: usize| -> Vec<String> {
        columns
            .iter()
            .map(|column| column.cells[row].clone())
            .collect()
    };
    let header = cells_of(0);
    let mut parts: Vec<Part> = Vec::new();
    let mut lines = 0;
    for row in (1..columns[0].cells.len()).map(cells_of) {
        let height = row_height(&row, &widths);
        lines += height;
        match parts.last_mut() {
            Some(part) if lines <= most_lines => part.rows.push(row),
            _ => {
                lines = row_height(&header, &widths) + height;
                parts.push(Part {
                    widths: widths.clone(),
                    header: header.clone(),
                    rows: vec![row],
                });
            }
        }
    }
    parts
}

fn row_height(cells: &[String], widths: &[f64]) -> usize {
    let heights = cells
        .iter()
        .zip(widths)
        .map(|(cell, &room)| line_count(cell, room));
    heights.max().unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_and_long_table_keeps_every_cell_once_and_names_the_rows_of_each_part() {
        let mut table = Table::new("", &["Estimator"; 13]);
        for row in 0..70 {
            table
                .rows
                .push((0..13).map(|col| format!("{row}.{col}")).collect());
        }
        let mut cells = Vec::new();
        for part in parts(&table, 30) {
            assert!(part.rows.len() < 30 && part.widths.iter().sum::<f64>() < PAGE_WIDTH);
            for row in part.rows {
                assert!(row[0].ends_with(".0"));
                cells.extend_from_slice(&row[1..]);
            }
        }
        let mut expected: Vec<String> = table
            .rows
            .iter()
            .flat_map(|row| row[1..].to_vec())
            .collect();
        expected.sort();
        cells.sort();
        assert_eq!(cells, expected);
    }
}
