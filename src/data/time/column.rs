//! Reads a whole column of times, and says what it found.

use rayon::prelude::*;

use super::format::Format;
use super::order::REMEDY;
use super::period::{DAY, Period, Precision, calendar_time, now};
use super::placeholders::{self, day_of};
use super::texts::Texts;
use super::written::Written;
use crate::error::{Error, Result, Warning};
use crate::io::text::excerpt;

/// With this many different times that all start a day, a month or a year, the column is taken to
/// know no more than that. Fewer could do so by chance.
const FEWEST_FOR_PRECISION: usize = 3;

pub(in crate::data) struct TimeColumn {
    /// One for each row. Those that are blank, unreadable or placeholders are missing.
    pub periods: Vec<Period>,
    /// The positions of the rows that are not in the column's format.
    pub unreadable: Vec<usize>,
    /// The positions of the rows with a date that stands for an unknown one, and the first such date.
    placeholders: Vec<usize>,
    placeholder: Period,
    /// The format, in words.
    pub format: String,
    pub has_decimal_years: bool,
    /// What looks wrong with the column as a whole.
    doubts: Vec<String>,
}

impl TimeColumn {
    /// Reads the times in the `stated` format, or else in the one that they show.
    pub fn read(texts: &Texts, stated: Option<&str>) -> Result<Self> {
        let format = Format::find(texts, stated)?;
        let periods: Vec<Period> = (0..texts.len())
            .into_par_iter()
            .map(|row| format.read(texts, row).unwrap_or(Period::MISSING))
            .collect();
        let unreadable = (0..texts.len())
            .filter(|&row| periods[row].is_missing() && !texts.is_missing(row))
            .collect();
        let example = periods.iter().position(|period| !period.is_missing());
        let mut column = Self {
            format: format.describe(example.map_or("", |row| texts.first_cell(row))),
            has_decimal_years: format.has_decimal_years(),
            periods,
            unreadable,
            placeholders: Vec::new(),
            placeholder: Period::MISSING,
            doubts: if stated.is_none() {
                mixtures(texts)
            } else {
                Vec::new()
            },
        };
        column.blank_placeholders();
        column.coarsen();
        column.doubt_the_future();
        Ok(column)
    }

    /// The fault of a row that is not in the column's format.
    pub fn fault(&self, texts: &Texts, row: usize) -> Error {
        let text = excerpt(&texts.joined(row));
        if self.periods.iter().all(|period| period.is_missing()) {
            return Error::input(format!("`{text}` cannot be read as a date; {REMEDY}"))
                .advising(&["date_format"]);
        }
        Error::input(format!(
            "`{text}` cannot be read as a date like the others, which are {}; correct it, or leave \
             the cell blank",
            self.format
        ))
    }

    /// What the user should hear of the column. `name_row` says where the user finds a position.
    pub fn warnings(&self, name_row: impl Fn(usize) -> String) -> Vec<Warning> {
        let mut warnings: Vec<Warning> = self.doubts.iter().map(Warning::new).collect();
        if let Some(&first) = self.placeholders.first() {
            warnings.push(Warning::new(format!(
                "{} rows, the first on {}, have a date such as {}, which is far from the others and \
                 is taken for a placeholder; they count as having no date",
                self.placeholders.len(),
                name_row(first),
                self.placeholder
            )));
        }
        warnings
    }

    fn blank_placeholders(&mut self) {
        let days = placeholders::find(&self.periods);
        if days.is_empty() {
            return;
        }
        for (row, period) in self.periods.iter_mut().enumerate() {
            if !period.is_missing() && days.contains(&day_of(*period)) {
                if self.placeholders.is_empty() {
                    self.placeholder = *period;
                    self.placeholder.precision = Precision::Day;
                }
                self.placeholders.push(row);
                *period = Period::MISSING;
            }
        }
    }

    /// Takes the precision from the values, since a date is often written with a clock at midnight,
    /// and a month as its first day.
    fn coarsen(&mut self) {
        let mut distinct = Vec::new();
        let mut shared = Precision::Year;
        for period in self.periods.iter().filter(|period| !period.is_missing()) {
            shared = shared.min(coarsest_unit_starting_at(period.start));
            if shared < Precision::Day {
                return;
            }
            if distinct.len() < FEWEST_FOR_PRECISION && !distinct.contains(&period.start) {
                distinct.push(period.start);
            }
        }
        if distinct.len() == FEWEST_FOR_PRECISION {
            for period in &mut self.periods {
                period.precision = period.precision.max(shared);
            }
        }
    }

    fn doubt_the_future(&mut self) {
        // A local time can be up to 14 hours ahead of UTC.
        let mut future = self
            .periods
            .iter()
            .filter(|period| period.start > now() + DAY);
        if let Some(first) = future.next() {
            let count = 1 + future.count();
            self.doubts.push(format!(
                "{count} dates lie in the future, such as {first}; check them"
            ));
        }
    }
}

fn coarsest_unit_starting_at(seconds: f64) -> Precision {
    if seconds % DAY != 0.0 {
        return Precision::Instant;
    }
    match calendar_time(seconds).map(|time| (time.month(), time.day())) {
        Some((1, 1)) => Precision::Year,
        Some((_, 1)) => Precision::Month,
        _ => Precision::Day,
    }
}

/// The ways in which a column is written in two manners, each of which can be read.
fn mixtures(texts: &Texts) -> Vec<String> {
    let cells = texts.sample().into_iter().map(|row| texts.first_cell(row));
    let dates: Vec<(&str, Written)> = cells
        .filter_map(|text| Some((text, Written::parse(text)?)))
        .collect();
    let two_manners = |manner: fn(&Written) -> Option<bool>| {
        let (one, _) = dates.iter().find(|(_, date)| manner(date) == Some(true))?;
        let (other, _) = dates.iter().find(|(_, date)| manner(date) == Some(false))?;
        Some(format!("`{}` and `{}`", excerpt(one), excerpt(other)))
    };
    let mut doubts = Vec::new();
    if let Some(examples) = two_manners(|date| Some(date.needs_order())) {
        doubts.push(format!(
            "the dates are written in two ways, as in {examples}; a spreadsheet may have swapped \
             the days and months of some, so check them"
        ));
    }
    if let Some(examples) = two_manners(|date| Some(date.clock?.offset.is_some())) {
        doubts.push(format!(
            "only some times name a zone, as in {examples}; the others are taken to be in UTC"
        ));
    }
    doubts
}
