//! The columns that hold one coordinate: its degrees and, in some files, its minutes, its seconds and
//! its hemisphere.

use super::angle::{Coordinate, Hemisphere};
use super::cell;
use super::column_names::{Axis, AxisName, words};
use crate::io::sample::Sample;

const MINUTE_WORDS: [&str; 5] = ["m", "min", "mins", "minute", "minutes"];
const SECOND_WORDS: [&str; 5] = ["s", "sec", "secs", "second", "seconds"];
/// The names, without their punctuation, of columns of hemispheres that name no axis.
const LATITUDE_LETTER_NAMES: [&str; 3] = ["ns", "sn", "northsouth"];
const LONGITUDE_LETTER_NAMES: [&str; 3] = ["ew", "we", "eastwest"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct AxisColumns {
    /// The coordinate, or its whole degrees.
    pub value: usize,
    pub minutes: Option<usize>,
    pub seconds: Option<usize>,
    pub hemisphere: Option<usize>,
    /// Whether the header says that the numbers count to the south or the west.
    pub is_reversed: bool,
}

impl AxisColumns {
    pub fn alone(value: usize) -> Self {
        Self {
            value,
            minutes: None,
            seconds: None,
            hemisphere: None,
            is_reversed: false,
        }
    }

    /// The columns that belong with those of x and of y.
    pub fn of_both(sample: &Sample, values: [usize; 2]) -> [Self; 2] {
        let mut both = values.map(|value| Self::with_sixtieths(sample, value));
        // Letters with no telling name may be streets' directions, or `N` for no, unless both
        // coordinates have them.
        let neighbours = [1, -1].into_iter().find_map(|side| {
            let first = both[0].letters_beside(sample, side)?;
            let second = both[1].letters_beside(sample, side)?;
            let are_unlike = holds_latitudes(sample, first) != holds_latitudes(sample, second);
            are_unlike.then_some([first, second])
        });
        for (index, columns) in both.iter_mut().enumerate() {
            let beside = neighbours.map(|letters| letters[index]);
            columns.hemisphere = beside.or_else(|| columns.named_letters(sample));
            columns.is_reversed = columns.hemisphere.is_none()
                && is_named_reversed(sample, values[index], values[1 - index]);
        }
        both
    }

    /// Every column that is read.
    pub fn all(self) -> impl Iterator<Item = usize> {
        let others = [self.minutes, self.seconds, self.hemisphere];
        std::iter::once(self.value).chain(others.into_iter().flatten())
    }

    /// Whether the columns, or the cells in them, show that the coordinate is an angle.
    pub fn is_angle(self, sample: &Sample) -> bool {
        let is_marked =
            |coordinate: Coordinate| coordinate.has_minutes || coordinate.hemisphere.is_some();
        self.all().count() > 1
            || sample.mostly(self.value, |text| {
                text.contains('°') || cell::guess_coordinate(text).is_some_and(is_marked)
            })
    }

    /// Whether letters say that this is a latitude, if there are any.
    pub fn is_lettered_latitude(self, sample: &Sample) -> Option<bool> {
        if let Some(letters) = self.hemisphere {
            return Some(holds_latitudes(sample, letters));
        }
        let first = sample.values(self.value).find_map(cell::guess_coordinate)?;
        first.hemisphere.map(Hemisphere::is_of_latitude)
    }

    /// The columns' names, for a message.
    pub fn describe(self, sample: &Sample) -> String {
        let names: Vec<String> = self
            .all()
            .map(|column| format!("`{}`", sample.name(column)))
            .collect();
        let sign = if self.is_reversed {
            ", negated as its name asks"
        } else {
            ""
        };
        names.join(" with ") + sign
    }

    /// Adds the minutes and the seconds to a column of whole degrees.
    fn with_sixtieths(sample: &Sample, value: usize) -> Self {
        let mut columns = Self::alone(value);
        let is_whole =
            |text: &str| cell::guess_number(text).is_none_or(|number| number.fract() == 0.0);
        if sample.values(value).all(is_whole) {
            columns.minutes = find_part(sample, value, value + 1, &MINUTE_WORDS);
        }
        if let Some(minutes) = columns.minutes {
            columns.seconds = find_part(sample, value, minutes + 1, &SECOND_WORDS);
        }
        columns
    }

    /// A column of hemispheres just after (`side` 1) or just before (-1) these columns.
    fn letters_beside(self, sample: &Sample, side: isize) -> Option<usize> {
        let end = if side > 0 {
            self.all().max()?
        } else {
            self.value
        };
        let column = end
            .checked_add_signed(side)
            .filter(|&column| column < sample.width)?;
        holds_letters(sample, column).then_some(column)
    }

    /// A column of hemispheres anywhere in the table, whose name ties it to this coordinate.
    fn named_letters(self, sample: &Sample) -> Option<usize> {
        let names = sample.names.as_ref()?;
        let axis = AxisName::parse(&names[self.value])?.axis;
        let bare_names = match axis {
            Axis::Latitude => LATITUDE_LETTER_NAMES,
            Axis::Longitude => LONGITUDE_LETTER_NAMES,
            Axis::X | Axis::Y => return None,
        };
        (0..sample.width).find(|&column| {
            let joined = words(&names[column]).concat();
            let is_named = AxisName::parse(&names[column]).is_some_and(|name| name.axis == axis)
                || bare_names
                    .iter()
                    .any(|&bare| joined.trim_end_matches("indicator") == bare)
                || joined.starts_with("hemi");
            is_named
                && holds_letters(sample, column)
                && holds_latitudes(sample, column) == (axis == Axis::Latitude)
        })
    }
}

/// The column of minutes or of seconds for the degrees in `value`. Its name has one of `part_words`,
/// and either the same axis or, if it is the column `next`, nothing else.
fn find_part(sample: &Sample, value: usize, next: usize, part_words: &[&str]) -> Option<usize> {
    let names = sample.names.as_ref()?;
    let axis = AxisName::parse(&names[value])?.axis;
    if !matches!(axis, Axis::Longitude | Axis::Latitude) {
        return None;
    }
    let is_sixtieth = |text: &str| cell::guess_number(text).is_some_and(|part| part.abs() <= 60.0);
    let mut candidates = std::iter::once(next).chain(0..sample.width);
    candidates.find(|&column| {
        let Some(name) = names.get(column).filter(|_| column != value) else {
            return false;
        };
        let words = words(name);
        let has_part_word = words.iter().any(|word| part_words.contains(&word.as_str()));
        let is_ours = match AxisName::parse(name) {
            Some(other) => other.axis == axis && !has_maximum(names, axis),
            None => column == next && words.len() == 1,
        };
        has_part_word && is_ours && sample.mostly(column, is_sixtieth)
    })
}

/// Whether a table has a column such as `lat_max`, beside which `lat_min` holds no minutes.
fn has_maximum(names: &[String], axis: Axis) -> bool {
    let mut axis_names = names.iter().filter_map(|name| AxisName::parse(name));
    axis_names.any(|name| name.axis == axis && name.qualifier.contains("max"))
}

/// Whether a column holds only `N` and `S`, or only `E` and `W`.
fn holds_letters(sample: &Sample, column: usize) -> bool {
    let mut kinds = sample
        .values(column)
        .filter_map(Hemisphere::parse)
        .map(Hemisphere::is_of_latitude);
    let first = kinds.next();
    kinds.all(|kind| Some(kind) == first)
        && sample.mostly(column, |text| Hemisphere::parse(text).is_some())
}

fn holds_latitudes(sample: &Sample, column: usize) -> bool {
    let first = sample.values(column).find_map(Hemisphere::parse);
    first.is_some_and(Hemisphere::is_of_latitude)
}

/// Whether a column has a name such as `Longitude (W)`, and numbers that lack the minus.
fn is_named_reversed(sample: &Sample, column: usize, partner: usize) -> bool {
    let Some(names) = &sample.names else {
        return false;
    };
    let Some(name) = AxisName::parse(&names[column]) else {
        return false;
    };
    let (reversed, forward) = match name.axis {
        Axis::Longitude => (["w", "west", "degw"], "e"),
        Axis::Latitude => (["s", "south", "degs"], "n"),
        Axis::X | Axis::Y => return false,
    };
    let own_words = words(&names[column]);
    let partner_words = words(&names[partner]);
    // In `lat_s` and `lon_s` the letter stands for something else, and `N/S` names both.
    let is_named = own_words
        .iter()
        .any(|word| reversed.contains(&word.as_str()) && !partner_words.contains(word));
    let names_both = own_words.iter().any(|word| word == forward);
    let lacks_sign = |text: &str| {
        cell::guess_coordinate(text)
            .is_some_and(|angle| angle.value > 0.0 && angle.hemisphere.is_none())
    };
    is_named && !names_both && sample.mostly(column, lacks_sign)
}
