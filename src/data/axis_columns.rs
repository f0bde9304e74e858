//! The columns that hold one coordinate: its degrees and, in some files, its minutes, its seconds and
//! its hemisphere.

use super::angle::{Coordinate, Hemisphere};
use super::cell;
use super::column_names::{Axis, AxisName, words};
use super::hemispheres;
use crate::error::Result;
use crate::io::sample::Sample;

const MINUTE_WORDS: &str = "m min mins minute minutes minuten minutos minuti";
const SECOND_WORDS: &str = "s sec secs sek seg second seconds sekunden secondes segundos secondi";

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
    pub fn of_both(sample: &Sample, values: [usize; 2]) -> Result<[Self; 2]> {
        let mut both = values.map(|value| Self::with_sixtieths(sample, value));
        let spans =
            both.map(|columns| [columns.value, columns.all().max().unwrap_or(columns.value)]);
        let letters = hemispheres::letter_columns(sample, spans)?;
        for (index, columns) in both.iter_mut().enumerate() {
            columns.hemisphere = letters[index];
            columns.is_reversed = columns.hemisphere.is_none()
                && hemispheres::is_reversed(sample, values[index], values[1 - index]);
        }
        Ok(both)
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
    pub fn is_lettered_latitude(self, sample: &Sample, partner: Self) -> Option<bool> {
        if let Some(letters) = self.hemisphere {
            return hemispheres::holds_latitudes(sample, letters);
        }
        let first = sample.values(self.value).find_map(cell::guess_coordinate)?;
        let in_name = || hemispheres::in_name(sample, self.value, partner.value);
        first
            .hemisphere
            .or_else(in_name)
            .map(Hemisphere::is_of_latitude)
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
        if !holds_whole_numbers(sample, value) {
            return columns;
        }
        if sample.names.is_none() {
            // With no names, the numbers between the degrees and their letter are its parts.
            let has_letters = |column| hemispheres::holds_latitudes(sample, column).is_some();
            if holds_sixtieths(sample, value + 1) && has_letters(value + 2) {
                columns.minutes = Some(value + 1);
            } else if holds_sixtieths(sample, value + 1)
                && holds_sixtieths(sample, value + 2)
                && has_letters(value + 3)
            {
                columns.minutes = Some(value + 1);
                columns.seconds = Some(value + 2);
            }
            return columns;
        }
        columns.minutes = find_part(sample, value, value + 1, MINUTE_WORDS);
        if let Some(minutes) = columns.minutes {
            columns.seconds = find_part(sample, value, minutes + 1, SECOND_WORDS);
        }
        columns
    }
}

/// In a table with no header, the degrees of two angles that each run on to a letter, as in
/// `53 48.664 N 1 33.634 W`.
pub(super) fn nameless_angles(sample: &Sample) -> Option<[usize; 2]> {
    let mut starts = Vec::new();
    let mut column = 0;
    while column < sample.width {
        let columns = AxisColumns::with_sixtieths(sample, column);
        if columns.minutes.is_some() {
            starts.push(column);
        }
        column += columns.all().count();
    }
    starts.try_into().ok()
}

/// Whether a column could be the minutes of the one before it.
pub(super) fn could_be_minutes(sample: &Sample, column: usize) -> bool {
    let degrees = || sample.values(column - 1).filter_map(cell::guess_number);
    column > 0
        && holds_whole_numbers(sample, column - 1)
        && holds_sixtieths(sample, column)
        && degrees().all(|value| value.abs() <= 180.0)
}

fn holds_whole_numbers(sample: &Sample, column: usize) -> bool {
    let mut numbers = sample
        .values(column)
        .filter_map(cell::guess_number)
        .peekable();
    numbers.peek().is_some() && numbers.all(|number| number.fract() == 0.0)
}

fn holds_sixtieths(sample: &Sample, column: usize) -> bool {
    sample.mostly(column, |text| {
        cell::guess_number(text).is_some_and(|part| part.abs() <= 60.0)
    })
}

/// The column of minutes or of seconds for the degrees in `value`. Its name has one of `part_words`,
/// and either the same axis or, if it is the column `next`, nothing else.
fn find_part(sample: &Sample, value: usize, next: usize, part_words: &str) -> Option<usize> {
    let names = sample.names.as_ref()?;
    let axis = AxisName::parse(&names[value])?.axis;
    if !matches!(axis, Axis::Longitude | Axis::Latitude) {
        return None;
    }
    let mut candidates = std::iter::once(next).chain(0..sample.width);
    candidates.find(|&column| {
        let Some(name) = names.get(column).filter(|_| column != value) else {
            return false;
        };
        let words = words(name);
        let has_part_word = words
            .iter()
            .any(|word| part_words.split(' ').any(|part| part == word));
        let is_ours = match AxisName::parse(name) {
            Some(other) => other.axis == axis && !has_maximum(names, axis),
            None => column == next && words.len() == 1,
        };
        has_part_word && is_ours && holds_sixtieths(sample, column)
    })
}

/// Whether a table has a column such as `lat_max`, beside which `lat_min` holds no minutes.
fn has_maximum(names: &[String], axis: Axis) -> bool {
    let mut axis_names = names.iter().filter_map(|name| AxisName::parse(name));
    axis_names.any(|name| name.axis == axis && name.qualifier.contains("max"))
}
