//! What one cell of text holds: nothing, a number, an angle, or both coordinates.

use super::angle::Coordinate;
use super::number::Notation;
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
pub(super) fn read_number(cell: &str, notation: Notation) -> Result<Option<f64>> {
    read(cell, notation, |text| notation.parse(text))
}

/// A cell's number or angle, or `None` if it is marked as missing.
pub(super) fn read_coordinate(cell: &str, notation: Notation) -> Result<Option<Coordinate>> {
    read(cell, notation, |text| Coordinate::parse(text, notation))
}

fn read<T>(cell: &str, notation: Notation, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    notation.require_clear(cell)?;
    let value = parse(cell).or_else(|| parse(&undecorated(cell)));
    require!(
        value.is_some() || is_missing(cell),
        "`{}` is not a finite number; correct it, or leave the cell blank",
        excerpt(cell)
    );
    Ok(value)
}

/// A number without what makes a spreadsheet keep it as text. Any spaces between its thousands become
/// unbreakable, and the wide digits of East Asian keyboards become plain ones.
fn undecorated(cell: &str) -> String {
    const WIDE_OFFSET: u32 = '０' as u32 - '0' as u32;
    let bare = cell.trim_start_matches(['\'', '=', '"']);
    let plain = |sign: char| match sign {
        ' ' => '\u{a0}',
        '－'..='９' => char::from_u32(sign as u32 - WIDE_OFFSET).unwrap_or(sign),
        _ => sign,
    };
    bare.chars().map(plain).collect()
}

/// A cell's number, for use before the file's notation is known.
pub(super) fn guess_number(cell: &str) -> Option<f64> {
    Notation::LENIENT.parse(cell)
}

/// A cell's number or angle, for use before the file's notation is known.
pub(super) fn guess_coordinate(cell: &str) -> Option<Coordinate> {
    read_coordinate(cell, Notation::LENIENT).ok().flatten()
}

/// Whether a cell could be one coordinate, in a column that is known to hold them.
pub(super) fn is_coordinate(cell: &str) -> bool {
    guess_coordinate(cell).is_some()
}

/// Whether a cell is a number, or an angle that could be nothing else. `53 48.6` could be a pair,
/// and `16:45` a time.
pub(super) fn is_number(cell: &str) -> bool {
    let Some(coordinate) = Coordinate::parse(cell, Notation::LENIENT) else {
        return false;
    };
    !coordinate.has_minutes
        || coordinate.hemisphere.is_some()
        || cell.contains(['°', 'º', '˚'])
        || cell.split_whitespace().count() == 3
}

/// Whether a cell is a point in well-known text, perhaps after a system, as in `SRID=4326;POINT`.
pub(super) fn is_wkt(cell: &str) -> bool {
    let geometry = cell.rsplit_once(';').map_or(cell, |(_, last)| last);
    geometry
        .get(.."point".len())
        .is_some_and(|start| start.eq_ignore_ascii_case("point"))
}

/// The EPSG code in `SRID=27700;POINT (…)`.
pub(super) fn system_code(cell: &str) -> Option<u32> {
    let (system, _) = cell.strip_prefix("SRID=")?.split_once(';')?;
    system.parse().ok().filter(|&code| code != 0)
}

/// Two coordinates in one cell, in the order written: `(41.87, -87.74)`, `48.9, 2.4`,
/// `53°48'N 1°33'W` or `POINT (2.4 48.9)`.
pub(super) fn pair(cell: &str) -> Option<[Coordinate; 2]> {
    let inner = within_brackets(cell)?.trim();
    // Without brackets, `4,25` is one number with a decimal comma.
    if inner == cell && is_number(cell) {
        return None;
    }
    separated_pair(inner, is_wkt(cell)).or_else(|| lettered_pair(inner))
}

fn separated_pair(text: &str, is_wkt: bool) -> Option<[Coordinate; 2]> {
    let separator = PAIR_SEPARATORS
        .into_iter()
        .find(|separator| text.contains(separator))?;
    let mut parts = text
        .split(separator)
        .map(str::trim)
        .filter(|part| !part.is_empty());
    let first = Coordinate::parse(parts.next()?, Notation::LENIENT)?;
    let second = Coordinate::parse(parts.next()?, Notation::LENIENT)?;
    // Well-known text may add a height and a measure.
    (is_wkt || parts.next().is_none()).then_some([first, second])
}

/// Two angles that are told apart by their hemispheres, as in `N 53 48.6 W 1 33.6`.
fn lettered_pair(text: &str) -> Option<[Coordinate; 2]> {
    let mut letters = text.match_indices(['N', 'S', 'E', 'W']);
    let cut = match (letters.next()?, letters.next()?) {
        ((0, _), (second, _)) => second,
        ((first, _), _) => first + 1,
    };
    let (first, second) = text.split_at(cut);
    let parse =
        |part: &str| Coordinate::parse(part.trim_matches([' ', ',', '/']), Notation::LENIENT);
    Some([parse(first)?, parse(second)?])
}

/// What stands between a cell's brackets, or the whole cell if it has none. It is `None` if the
/// brackets are part of other text.
fn within_brackets(cell: &str) -> Option<&str> {
    if cell.starts_with('{') && cell.contains("\"Point\"") {
        // Some services put a GeoJSON geometry in a cell.
        let (_, rest) = cell.split_once('[')?;
        return rest.split_once(']').map(|(inner, _)| inner);
    }
    let Some((before, inner)) = cell.rsplit_once(['(', '[']) else {
        return Some(cell);
    };
    // Some portals put an address on the lines above the brackets, and R writes `c(2.4, 48.9)`.
    if before.is_empty() || before.ends_with('\n') || before == "c" || is_wkt(cell) {
        inner.strip_suffix([')', ']'])
    } else {
        None
    }
}

pub(super) fn is_pair(cell: &str) -> bool {
    // A number and a time of day, as in `20180714 16:45`, are no pair of angles.
    let could_hold_a_time = |pair: &[Coordinate; 2]| {
        let is_bare_angle = |part: &Coordinate| part.has_minutes && part.hemisphere.is_none();
        cell.contains(':') && pair.iter().any(is_bare_angle)
    };
    pair(cell).is_some_and(|pair| !could_hold_a_time(&pair))
}

/// Whether a cell that should hold a pair holds none, as in `(NA, NA)` or a blank.
pub(super) fn is_missing_pair(cell: &str) -> bool {
    cell.trim_matches(['(', ')'])
        .split(',')
        .all(|part| is_missing(part.trim()))
}
