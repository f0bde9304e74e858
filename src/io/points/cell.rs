//! What one cell of delimited text holds.

use crate::io::text::excerpt;

/// What stands for a missing value, in lower case.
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

pub(super) fn tidy(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// Whether a cell's one comma could part thousands as well as decimals, as in `421,997`.
pub(super) fn has_doubtful_comma(cell: &str) -> bool {
    let digits = |text: &str, lengths: std::ops::RangeInclusive<usize>| {
        lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
    };
    cell.trim_start_matches('-')
        .split_once(',')
        .is_some_and(|(whole, rest)| {
            digits(whole, 1..=3) && !whole.starts_with('0') && digits(rest, 3..=3)
        })
}

/// Joins digits that are grouped in threes by `mark`, and fails on any other use of it.
fn ungroup(whole: &str, mark: char) -> Option<String> {
    let mut groups = whole.split(mark);
    let first = groups.next()?;
    groups.try_fold(first.to_owned(), |joined, group| {
        (group.len() == 3 && first.trim_start_matches('-').len() <= 3).then(|| joined + group)
    })
}

/// A number in any common notation: either decimal mark, grouped thousands, a degree sign or a hemisphere.
fn parse(cell: &str, comma_is_decimal: bool) -> Option<f64> {
    if let Ok(value) = cell.parse() {
        return Some(value);
    }
    let sign = if cell.ends_with(['S', 'W']) {
        -1.0
    } else {
        1.0
    };
    let bare = cell
        .strip_suffix(['N', 'S', 'E', 'W'])
        .filter(|bare| !bare.starts_with('-'))
        .unwrap_or(cell)
        .trim_end()
        .trim_end_matches('°')
        .replace('−', "-");
    let is_decimal =
        |mark: char| bare.matches(mark).count() == 1 && bare.rfind(mark) == bare.rfind(['.', ',']);
    let (whole, fraction) = match () {
        () if is_decimal(',') && (comma_is_decimal || !has_doubtful_comma(&bare)) => {
            bare.split_once(',')?
        }
        () if is_decimal('.') => bare.split_once('.')?,
        // Points alone are never taken to group thousands: spreadsheets mangle degrees into just that.
        () if bare.contains('.') => return None,
        () => (bare.as_str(), "0"),
    };
    let whole = whole
        .chars()
        .find(|c| ",.'\u{a0}\u{202f}".contains(*c))
        .map_or(Some(whole.to_owned()), |mark| ungroup(whole, mark))?;
    (!whole.is_empty() || bare.len() > 1)
        .then(|| format!("{whole}.{fraction}").parse::<f64>().ok())?
        .map(|value| sign * value)
}

/// A cell's number, or none if it is marked as missing. The error says what is wrong with it.
pub(super) fn number(cell: &str, comma_is_decimal: bool) -> Result<Option<f64>, String> {
    match parse(cell, comma_is_decimal).filter(|value| value.is_finite()) {
        None if !is_missing(cell) => Err(format!(
            "`{}` is not a finite number; correct it, or leave the cell blank",
            excerpt(cell)
        )),
        value => Ok(value),
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    matches!(number(cell, true), Ok(Some(_)))
}

/// Whether a cell is well-known text, which always has x first.
pub(super) fn is_wkt(cell: &str) -> bool {
    cell.rsplit(';')
        .next()
        .and_then(|text| text.get(..5))
        .is_some_and(|start| start.eq_ignore_ascii_case("point"))
}

/// Two numbers in one cell, in the order written: `(41.87, -87.74)`, `48.9, 2.4` or `POINT (2.4 48.9)`.
pub(super) fn pair(cell: &str) -> Option<[f64; 2]> {
    // Some portals put an address on the lines above the brackets.
    let inner = match cell.rsplit_once(['(', '[']) {
        Some((before, inner)) if before.is_empty() || before.ends_with('\n') || is_wkt(cell) => {
            inner.strip_suffix([')', ']'])?
        }
        Some(_) => return None,
        None => cell,
    };
    let separator = [";", ", ", " ", ","]
        .into_iter()
        .find(|separator| inner.trim().contains(separator))?;
    let parts: Vec<&str> = inner
        .split(separator)
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect();
    let is_pair = (parts.len() == 2 || (is_wkt(cell) && parts.len() > 2))
        && (inner != cell || !is_number(cell));
    is_pair.then(|| Some([number(parts[0], true).ok()??, number(parts[1], true).ok()??]))?
}
