//! Finds what tells a table's hemispheres apart from its numbers: a column of letters, or a name.

use super::angle::Hemisphere;
use super::cell;
use super::column_names::{Axis, AxisName, words};
use crate::error::{Result, require};
use crate::io::sample::Sample;

/// The names, without their punctuation, of columns of hemispheres that name no axis.
const LATITUDE_LETTER_NAMES: [&str; 3] = ["ns", "sn", "northsouth"];
const LONGITUDE_LETTER_NAMES: [&str; 3] = ["ew", "we", "eastwest"];

/// The first and the last column of one coordinate's numbers.
pub(super) type Span = [usize; 2];

/// The column of letters for each of two coordinates.
pub(super) fn letter_columns(sample: &Sample, spans: [Span; 2]) -> Result<[Option<usize>; 2]> {
    for [_, last] in spans {
        let is_o = |text: &str| text.eq_ignore_ascii_case("o");
        let has_other_letters =
            (0..sample.width).any(|column| holds_latitudes(sample, column) == Some(true));
        require!(
            !(has_other_letters && sample.mostly(last + 1, is_o)),
            "`{}` holds O, which is east in some languages and west in others; write E or W",
            sample.name(last + 1)
        );
    }
    // Letters with no telling name may be streets' directions, or `N` for no, unless both coordinates
    // have them.
    let after = spans.map(|[_, last]| last + 1);
    let before = spans.map(|[first, _]| first.wrapping_sub(1));
    for neighbours in [after, before] {
        let kinds = neighbours.map(|column| holds_latitudes(sample, column));
        if matches!(kinds, [Some(first), Some(second)] if first != second) {
            return Ok(neighbours.map(Some));
        }
    }
    Ok(spans
        .map(|[value, _]| named_letters(sample, value).or_else(|| unnamed_letters(sample, value))))
}

/// Whether a column holds N and S, or else E and W. It is `None` if it holds anything else.
pub(super) fn holds_latitudes(sample: &Sample, column: usize) -> Option<bool> {
    let letters = sample.values(column).filter_map(Hemisphere::parse);
    let mut kinds = letters.map(Hemisphere::is_of_latitude);
    let first = kinds.next()?;
    let is_letter = |text: &str| Hemisphere::parse(text).is_some();
    (kinds.all(|kind| kind == first) && sample.mostly(column, is_letter)).then_some(first)
}

/// Whether a column is called a latitude, or else a longitude.
fn is_named_latitude(sample: &Sample, column: usize) -> Option<bool> {
    match AxisName::parse(&sample.names.as_ref()?[column])?.axis {
        Axis::Latitude => Some(true),
        Axis::Longitude => Some(false),
        Axis::X | Axis::Y => None,
    }
}

/// A column of letters anywhere in the table, whose name ties it to the coordinate in `value`.
fn named_letters(sample: &Sample, value: usize) -> Option<usize> {
    let is_latitude = is_named_latitude(sample, value)?;
    let bare_names = if is_latitude {
        LATITUDE_LETTER_NAMES
    } else {
        LONGITUDE_LETTER_NAMES
    };
    (0..sample.width).find(|&column| {
        let joined = words(&sample.name(column)).concat();
        let is_named = is_named_latitude(sample, column) == Some(is_latitude)
            || bare_names.contains(&joined.trim_end_matches("indicator"))
            || joined.starts_with("hemi");
        is_named && holds_latitudes(sample, column) == Some(is_latitude)
    })
}

/// The only column that has a letter of the right kind in every row, for a coordinate with no signs.
/// Its name says nothing, so either the other coordinate must have one too, or it must be all W.
fn unnamed_letters(sample: &Sample, value: usize) -> Option<usize> {
    let is_latitude = is_named_latitude(sample, value)?;
    let only_column_of = |kind: bool| {
        let mut columns = (0..sample.width).filter(|&column| {
            let mut rows = sample.cells(column).zip(sample.cells(value));
            holds_latitudes(sample, column) == Some(kind)
                && rows.all(|(letter, number)| {
                    cell::is_missing(number) || Hemisphere::parse(letter).is_some()
                })
        });
        columns.next().filter(|_| columns.next().is_none())
    };
    let column = only_column_of(is_latitude)?;
    let is_all_west = sample
        .values(column)
        .all(|text| Hemisphere::parse(text) == Some(Hemisphere::West));
    let has_signs = sample.values(value).any(|text| !lacks_sign(text));
    let is_telling = only_column_of(!is_latitude).is_some() || (is_all_west && column == value + 1);
    (is_telling && !has_signs).then_some(column)
}

fn lacks_sign(text: &str) -> bool {
    cell::guess_coordinate(text)
        .is_none_or(|angle| angle.value >= 0.0 && angle.hemisphere.is_none())
}

/// The hemisphere in a column's name, as in `Longitude (W)`, `degrees_west` or a bare `N`.
pub(super) fn in_name(sample: &Sample, column: usize, partner: usize) -> Option<Hemisphere> {
    let names = sample.names.as_ref()?;
    let own_words = words(&names[column]);
    // In `lat_s` and `lon_s` the letter stands for something else, and `N/S` names both.
    let partner_words = words(&names[partner]);
    let mut hemispheres = own_words
        .iter()
        .filter(|word| !partner_words.contains(word))
        .filter_map(|word| Hemisphere::parse(word.strip_prefix("deg").unwrap_or(word)));
    let hemisphere = hemispheres
        .next()
        .filter(|_| hemispheres.next().is_none())?;
    let is_bare = own_words
        .iter()
        .filter(|word| !word.starts_with("deg"))
        .count()
        == 1;
    let fits = is_named_latitude(sample, column)
        .map_or(is_bare, |kind| kind == hemisphere.is_of_latitude());
    fits.then_some(hemisphere)
}

/// Whether a column's name says south or west, and its angles lack the minus.
pub(super) fn is_reversed(sample: &Sample, column: usize, partner: usize) -> bool {
    let is_unsigned_angle = |text: &str| {
        lacks_sign(text) && cell::guess_coordinate(text).is_some_and(|angle| angle.value <= 360.0)
    };
    in_name(sample, column, partner).is_some_and(Hemisphere::is_negative)
        && sample.mostly(column, is_unsigned_angle)
}
