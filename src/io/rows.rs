//! The CSV files of stored results, whose text a spreadsheet must never run as a formula.

use std::fmt::Display;
use std::path::Path;

use super::file::MEGABYTE;
use super::text;
use crate::error::{Error, Result};

/// The largest file that is read, which is held in memory whole.
const MAX_BYTES: u64 = 2048 * MEGABYTE;
/// A spreadsheet shows a cell that starts with this as plain text.
const GUARD: char = '\'';
/// How formulas start. The guard is among them so that one guard can always be taken off again.
const GUARDED_STARTS: [char; 5] = ['=', '+', '-', '@', GUARD];

/// Puts an apostrophe before text that starts as a formula does, or with an apostrophe of its own.
pub(crate) fn guard(text: &str) -> String {
    if text.trim_start().starts_with(GUARDED_STARTS) {
        format!("{GUARD}{text}")
    } else {
        text.to_owned()
    }
}

fn unguard(cell: &str) -> &str {
    cell.strip_prefix(GUARD).unwrap_or(cell)
}

/// Hands each row's cells under `columns`, without their guards, to `visit`. Other columns are
/// passed over.
pub(crate) fn read<const N: usize>(
    path: &Path,
    columns: [&str; N],
    visit: impl FnMut([&str; N]) -> Result<()>,
) -> Result<()> {
    text::read(path, MAX_BYTES)
        .and_then(|text| decode(&text, columns, visit))
        .map_err(|error| error.context(path.display()))
}

fn decode<const N: usize>(
    text: &str,
    columns: [&str; N],
    mut visit: impl FnMut([&str; N]) -> Result<()>,
) -> Result<()> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().map_err(damaged)?;
    let mut indices = [0; N];
    for (index, column) in indices.iter_mut().zip(columns) {
        *index = header
            .iter()
            .position(|name| name == column)
            .ok_or_else(|| damaged(format!("it has no column `{column}`")))?;
    }
    for row in reader.records() {
        // The reader refuses a row of another length than the header, so each index is in range.
        let row = row.map_err(damaged)?;
        let cells = indices.map(|index| unguard(&row[index]));
        if let Err(error) = visit(cells) {
            let line = row.position().map_or(0, csv::Position::line);
            return Err(damaged(error.context(format!("line {line}"))));
        }
    }
    Ok(())
}

fn damaged(cause: impl Display) -> Error {
    Error::input(format!(
        "the file is damaged ({cause}); restore it, or run the spec again"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guarded_text_is_no_formula_and_reads_back_the_same() {
        for name in ["plain", "=1+1", " +1", "-x", "@sum", "'quoted"] {
            let cell = guard(name);
            assert!(!cell.trim_start().starts_with(['=', '+', '-', '@']));
            let mut seen = Vec::new();
            decode(&format!("n,name\n1,{cell}\n"), ["name"], |[name]| {
                seen.push(name.to_owned());
                Ok(())
            })
            .unwrap();
            assert_eq!(seen, [name]);
        }
    }
}
