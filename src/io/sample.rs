//! The header and the first rows of a table, from which its columns are chosen.

use super::text::excerpt;
use crate::error::{Error, Result};

/// What the reader of a table expects to find in it.
///
/// Nothing in a table marks its header or its delimiter, so they are found by trying which reading
/// makes most sense. What makes sense is not for this module to say, and these tests supply it.
#[derive(Clone)]
pub(crate) struct Clues {
    /// Whether a cell stands for a missing value.
    pub is_missing: fn(&str) -> bool,
    /// Whether a cell holds one number.
    pub is_number: fn(&str) -> bool,
    /// Whether a cell holds two numbers.
    pub is_pair: fn(&str) -> bool,
    /// Whether a name is a usual one for a column that is sought.
    pub is_usual_name: fn(&str) -> bool,
    /// The names that the user gave for the columns that are sought.
    pub given_names: Vec<String>,
    /// The sheet, layer or member of an archive that the user named.
    pub layer: Option<String>,
}

impl Clues {
    pub(super) fn is_value(&self, cell: &str) -> bool {
        (self.is_number)(cell) || (self.is_pair)(cell)
    }

    pub(super) fn is_sought(&self, name: &str) -> bool {
        (self.is_usual_name)(name) || self.given_names.iter().any(|given| given == name)
    }
}

/// The start of a table.
pub(crate) struct Sample {
    /// The header's cells, one for each column, if there is a header.
    pub names: Option<Vec<String>>,
    /// The number of columns.
    pub width: usize,
    /// What parts the cells, if the table is delimited text.
    pub delimiter: Option<u8>,
    /// The first rows of data.
    pub(super) rows: Vec<Vec<String>>,
    pub(super) is_missing: fn(&str) -> bool,
}

impl Sample {
    /// A column's cell in each of the first rows. It is empty where a row ends before it.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        let cells = self.rows.iter().map(move |row| row.get(column));
        cells.map(|cell| cell.map_or("", String::as_str))
    }

    /// A column's cells in the first rows, but for the missing ones.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows
            .iter()
            .filter_map(move |row| row.get(column))
            .map(String::as_str)
            .filter(|cell| !(self.is_missing)(cell))
    }

    pub fn has_values(&self, column: usize) -> bool {
        self.values(column).next().is_some()
    }

    /// Whether a column has values, and at least half of them pass a test.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let passing = self.values(column).filter(|cell| test(cell)).count();
        passing > 0 && 2 * passing >= self.values(column).count()
    }

    /// What messages call a column.
    pub fn name(&self, column: usize) -> String {
        match &self.names {
            Some(names) => excerpt(&names[column]),
            None => format!("column {}", column + 1),
        }
    }

    /// The column with this very name, or else with this name in another case, or else with this
    /// number counted from 1.
    pub fn find_column(&self, name: &str) -> Result<usize> {
        let mut matches = self.columns_named(|other| other == name);
        if matches.is_empty() {
            matches = self.columns_named(|other| other.to_lowercase() == name.to_lowercase());
        }
        match matches[..] {
            [column] => Ok(column),
            [] => numbered_column(name, self.width).ok_or_else(|| self.unknown_column(name)),
            _ => Err(Error::input(format!(
                "several columns are called `{name}`; give its number in place of its name"
            ))),
        }
    }

    fn columns_named(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        let names = self.names.as_deref().unwrap_or_default();
        (0..names.len())
            .filter(|&column| test(&names[column]))
            .collect()
    }

    fn unknown_column(&self, name: &str) -> Error {
        let names = self.names.as_deref().unwrap_or_default();
        if names.is_empty() {
            return Error::input(format!(
                "the file has no header, so no column `{name}`; give a number from 1 to {}",
                self.width
            ));
        }
        let known: Vec<String> = names.iter().map(|name| excerpt(name)).collect();
        Error::unknown("column", name, &known)
    }
}

/// The index of the column that `name` numbers from 1, in a table of `width` columns.
pub(super) fn numbered_column(name: &str, width: usize) -> Option<usize> {
    let number: usize = name.parse().ok()?;
    (1..=width).contains(&number).then(|| number - 1)
}
