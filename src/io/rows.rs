//! The CSV files of stored results, whose text a spreadsheet must never run as a formula.

use std::path::Path;

use super::file::MEGABYTE;
use super::text;
use crate::error::{Error, Result};

/// Puts an apostrophe before text that starts as a formula does, or with an apostrophe of its own.
pub(crate) fn guard(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@', '\'']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// Hands each row's cells under `columns`, without their guards, to `visit`. Other columns are passed over.
pub(crate) fn read<const N: usize>(
    path: &Path,
    columns: [&str; N],
    mut visit: impl FnMut([&str; N]) -> Result<()>,
) -> Result<()> {
    let mut attempt = || {
        let damaged = |error: &dyn std::fmt::Display| {
            Error::input(format!(
                "the file is damaged ({error}); restore it, or run the spec again"
            ))
        };
        let text = text::read(path, 2048 * MEGABYTE)?;
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let (header, mut places) = (reader.headers().map_err(|error| damaged(&error))?, [0; N]);
        for (place, column) in places.iter_mut().zip(columns) {
            *place = header
                .iter()
                .position(|name| name == column)
                .ok_or_else(|| damaged(&format!("it has no column `{column}`")))?;
        }
        reader.records().try_for_each(|row| {
            let row = row.map_err(|error| damaged(&error))?;
            visit(places.map(|place| row[place].strip_prefix('\'').unwrap_or(&row[place]))).map_err(
                |error| {
                    damaged(&error.context(format!(
                        "line {}",
                        row.position().map_or(0, csv::Position::line)
                    )))
                },
            )
        })
    };
    attempt().map_err(|error| error.context(path.display()))
}
