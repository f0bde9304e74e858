//! What one cell of text holds: nothing, a number, or both coordinates.

use super::number::{self, Comma, has_ambiguous_comma};
use crate::error::{Result, require};
use crate::io::text::excerpt;

/// What spreadsheets, databases, R, Stata and pandas write for a missing value, in lower case.
const MISSING: [&str; 14] = [
    "",
    "(null)",
    "<null>",
    "na",
    "n/a",
    "nan",
    "null",
    "none",
    "#n/a",
    "-",
    ".",
    "\\n",
    "<na>",
    "point empty",
];
/// What may part two numbers in one cell. A bare comma is last, since it may also mark decimals.
const PAIR_SEPARATORS: [&str; 4] = [";", ", ", " ", ","];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// A cell's number, or `None` if it is marked as missing.
pub(super) fn read_number(cell: &str, comma: Comma) -> Result<Option<f64>> {
    require!(
        comma != Comma::Unknown || !has_ambiguous_comma(cell),
        "the comma in `{cell}` may mark decimals or thousands; write the numbers without it"
    );
    let value = number::parse(cell, comma);
    require!(
        value.is_some() || is_missing(cell),
        "`{}` is not a finite number; correct it, or leave the cell blank",
        excerpt(cell)
    );
    Ok(value)
}

/// A cell's number, for use before the file's notation is known.
pub(super) fn guess_number(cell: &str) -> Option<f64> {
    number::parse(cell, Comma::Decimal)
}

pub(super) fn is_number(cell: &str) -> bool {
    guess_number(cell).is_some()
}

/// Whether a cell is a point in well-known text, perhaps after a system, as in `SRID=4326;POINT`.
pub(super) fn is_wkt(cell: &str) -> bool {
    let geometry = cell.rsplit_once(';').map_or(cell, |(_, last)| last);
    geometry
        .get(.."point".len())
        .is_some_and(|start| start.eq_ignore_ascii_case("point"))
}

/// Two numbers in one cell, in the order written: `(41.87, -87.74)`, `48.9, 2.4` or
/// `POINT (2.4 48.9)`.
pub(super) fn pair(cell: &str) -> Option<[f64; 2]> {
    let inner = within_brackets(cell)?;
    let separator = PAIR_SEPARATORS
        .into_iter()
        .find(|separator| inner.trim().contains(separator))?;
    let parts: Vec<&str> = inner
        .split(separator)
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect();

    // Well-known text may add a height and a measure.
    let has_two = parts.len() == 2 || (parts.len() > 2 && is_wkt(cell));
    // Without brackets, `4,25` is one number with a decimal comma.
    if !has_two || (inner == cell && is_number(cell)) {
        return None;
    }
    Some([guess_number(parts[0])?, guess_number(parts[1])?])
}

/// What stands between a cell's brackets, or the whole cell if it has none. It is `None` if the
/// brackets are part of other text.
fn within_brackets(cell: &str) -> Option<&str> {
    let Some((before, inner)) = cell.rsplit_once(['(', '[']) else {
        return Some(cell);
    };
    // Some portals put an address on the lines above the brackets.
    if before.is_empty() || before.ends_with('\n') || is_wkt(cell) {
        inner.strip_suffix([')', ']'])
    } else {
        None
    }
}

pub(super) fn is_pair(cell: &str) -> bool {
    pair(cell).is_some()
}

/// Whether a cell that should hold a pair holds none, as in `(NA, NA)` or a blank.
pub(super) fn is_missing_pair(cell: &str) -> bool {
    cell.trim_matches(['(', ')'])
        .split(',')
        .all(|part| is_missing(part.trim()))
}
