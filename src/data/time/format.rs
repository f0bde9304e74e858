//! The one format of a column of times, and how it is found.

use super::clock::Clock;
use super::counted::{self, Counted};
use super::period::{DAY, Period, Precision, with_century};
use super::texts::Texts;
use super::written::{Order, Written, is_year_and_month, month_named};
use super::{order, stated};
use crate::data::cell::{guess_number, is_missing};
use crate::error::{Error, Result, require};
use crate::io::text::excerpt;

/// Below this, the first of several columns is a year and not a whole date.
const GREATEST_YEAR: f64 = 3000.0;

/// How the date is written.
#[derive(Debug, Clone)]
enum DateFormat {
    /// A pattern for the first column.
    Stated(String),
    /// A pattern for all the columns, with spaces between them.
    StatedForAll(String),
    Written(Order),
    Counted(Counted),
    /// The year, the month and the day have a column each.
    InParts,
}

/// How a single column for the time of day writes one that is a bare number.
#[derive(Debug, Clone, Copy)]
enum ClockNumbers {
    DayFractions,
    Hours,
    HoursAndMinutes,
    WithSeconds,
}

#[derive(Debug, Clone)]
pub(super) struct Format {
    date: DateFormat,
    clock: ClockNumbers,
}

impl Format {
    /// The format that a column shows, or that the user has stated.
    pub fn find(texts: &Texts, stated: Option<&str>) -> Result<Self> {
        let sample = texts.sample();
        let date = match stated {
            Some(name) => DateFormat::stated(name, texts, &sample)?,
            None => DateFormat::detect(texts, &sample)?,
        };
        let clocks: Vec<&str> = sample
            .iter()
            .filter_map(|&row| texts.cells(row).nth(date.column_count()))
            .collect();
        Ok(Self {
            date,
            clock: ClockNumbers::detect(&clocks),
        })
    }

    pub fn has_decimal_years(&self) -> bool {
        matches!(self.date, DateFormat::Counted(Counted::DecimalYears))
    }

    /// The time in one row, if it is in this format.
    pub fn read(&self, texts: &Texts, row: usize) -> Option<Period> {
        let mut cells = texts.cells(row).peekable();
        let first = cells.next()?;
        let has_clock_column = cells.peek().is_some();
        let date = match &self.date {
            DateFormat::StatedForAll(pattern) => return stated::read(&texts.joined(row), pattern),
            DateFormat::Stated(pattern) => stated::read(first, pattern)?,
            DateFormat::Written(order) if has_clock_column => {
                Written::parse(first)?.date(*order)?
            }
            DateFormat::Written(order) => Written::parse(first)?.period(*order)?,
            DateFormat::Counted(notation) => notation.read(guess_number(first)?)?,
            DateFormat::InParts => read_parts(first, cells.next(), cells.next())?,
        };
        let Some(hour) = cells.next().filter(|text| !is_missing(text)) else {
            return Some(date);
        };
        if date.precision > Precision::Day {
            return Some(date);
        }
        let clock = match cells.next() {
            None => self.clock.read(hour)?,
            minute => Clock::new(guess_number(hour)?, part(minute)?, part(cells.next())?)?,
        };
        // A date's own clock is a filler, such as midnight, where another column has the real one.
        clock.on(Period {
            start: (date.start / DAY).floor() * DAY,
            precision: Precision::Day,
        })
    }

    /// The format in words. `example` is one of the column's dates.
    pub fn describe(&self, example: &str) -> String {
        match &self.date {
            DateFormat::Stated(pattern) | DateFormat::StatedForAll(pattern) => {
                format!("`{}`", excerpt(pattern))
            }
            DateFormat::Counted(notation) => notation.describe().to_owned(),
            DateFormat::InParts => "columns from the year down".to_owned(),
            DateFormat::Written(order) => describe_written(example, *order),
        }
    }
}

fn describe_written(example: &str, order: Order) -> String {
    let written = Written::parse(example).unwrap_or_default();
    let mut words = match order {
        _ if written.has_named_month() => "dates with the month's name",
        Order::DayMonthYear if written.needs_order() => "day, month, year",
        Order::MonthDayYear if written.needs_order() => "month, day, year",
        _ => "year, month, day",
    }
    .to_owned();
    if written.clock.is_some_and(|clock| clock.offset.is_some()) {
        words += ", moved to UTC";
    }
    words
}

/// The number in a column that may be absent or blank. The outer `None` is for other text.
fn part(cell: Option<&str>) -> Option<Option<f64>> {
    match cell {
        Some(text) if !is_missing(text) => guess_number(text).map(Some),
        _ => Some(None),
    }
}

/// A date from its columns. Catalogues write 0 or nothing for an unknown month or day.
fn read_parts(year: &str, month: Option<&str>, day: Option<&str>) -> Option<Period> {
    let month = match month.and_then(month_named) {
        Some(month) => Some(month as f64),
        None => part(month)?,
    };
    let day = part(day)?;
    if month.into_iter().chain(day).any(|part| part.fract() != 0.0) {
        return None;
    }
    let known = |part: Option<f64>| part.filter(|&part| part != 0.0).map(|part| part as i64);

    // ZMAP has a decimal year before its month and day, and rounding may carry it into the next.
    let years = guess_number(year)?;
    let whole_year = match known(month) {
        Some(month) if years.fract() != 0.0 => (years - (month as f64 - 0.5) / 12.0).round(),
        _ => years.floor(),
    } as i64;
    let is_short = year.len() <= 2;
    let year = if is_short {
        with_century(whole_year)
    } else {
        whole_year
    };
    Period::of_date(year, known(month), known(day))
}

impl DateFormat {
    fn column_count(&self) -> usize {
        if matches!(self, Self::InParts) { 3 } else { 1 }
    }

    fn stated(name: &str, texts: &Texts, sample: &[usize]) -> Result<Self> {
        if !name.contains('%') {
            let known = counted::NAMES.iter().find(|(other, _)| *other == name);
            let names = counted::NAMES.map(|(name, _)| name);
            return match known {
                Some(&(_, notation)) => Ok(Self::Counted(notation)),
                None => Err(Error::input(format!(
                    "`{}` is no `date_format`; give a pattern such as \"%d/%m/%Y\", or one of {}",
                    excerpt(name),
                    names.join(", ")
                ))
                .advising(&["date_format"])),
            };
        }
        let fits_first_column = sample
            .iter()
            .any(|&row| stated::read(texts.first_cell(row), name).is_some());
        Ok(if fits_first_column {
            Self::Stated(name.to_owned())
        } else {
            Self::StatedForAll(name.to_owned())
        })
    }

    fn detect(texts: &Texts, sample: &[usize]) -> Result<Self> {
        let cells: Vec<&str> = sample.iter().map(|&row| texts.first_cell(row)).collect();
        let numbers: Vec<f64> = cells.iter().filter_map(|text| guess_number(text)).collect();
        let are_numbers = 2 * numbers.len() > cells.len();
        let has_several_columns = sample.iter().any(|&row| texts.cells(row).count() > 1);
        if !are_numbers || (!has_several_columns && are_years_and_months(&cells)?) {
            return order::detect(texts).map(Self::Written);
        }
        let years = numbers.iter().filter(|&&number| number < GREATEST_YEAR);
        if has_several_columns && 2 * years.count() > numbers.len() {
            return Ok(Self::InParts);
        }
        if let Some(notation) = Counted::detect(&numbers) {
            return Ok(Self::Counted(notation));
        }
        require!(
            !counted::are_clocks(&numbers),
            "numbers such as `{}` look like times of day, not dates; name the date's column, and \
             then this one",
            cells[0]
        );
        Err(Error::input(format!(
            "numbers such as `{}` do not show which dates they stand for; state the `date_format` \
             as one of {}",
            excerpt(cells[0]),
            counted::NAMES.map(|(name, _)| name).join(", ")
        ))
        .advising(&["date_format"]))
    }
}

/// Whether numbers such as `2018.07` are years and months, and not decimal years.
fn are_years_and_months(cells: &[&str]) -> Result<bool> {
    let has_one_decimal = |text: &str| text.len() == 6 && text.find('.') == Some(4);
    let could_be =
        |text: &&str| is_year_and_month(text) || (has_one_decimal(text) && !text.ends_with('0'));
    if !cells.iter().all(could_be) {
        return Ok(false);
    }
    require!(
        cells.iter().any(|text| is_year_and_month(text)),
        advising["date_format"],
        "`{}` may be a decimal year, or a year and a month; state the `date_format` as \
         \"decimal_years\" or \"%Y.%m\"",
        cells[0]
    );
    Ok(true)
}

impl ClockNumbers {
    fn detect(cells: &[&str]) -> Self {
        let numbers: Vec<f64> = cells.iter().filter_map(|text| guess_number(text)).collect();
        // The upper quartile passes over marks for an unknown time, such as 9999.
        let is_mostly_below = |limit: f64| {
            let below = numbers.iter().filter(|&&number| number <= limit);
            4 * below.count() >= 3 * numbers.len()
        };
        let is_padded_to = |length: usize| {
            let is_padded = |text: &&str| text.len() == length && text.starts_with("00");
            cells.iter().any(is_padded)
        };
        if is_padded_to(6) || !is_mostly_below(2400.0) {
            Self::WithSeconds
        } else if is_padded_to(4) || !is_mostly_below(24.0) {
            Self::HoursAndMinutes
        } else if is_mostly_below(1.0) && numbers.iter().any(|number| number.fract() != 0.0) {
            Self::DayFractions
        } else {
            Self::Hours
        }
    }

    fn read(self, text: &str) -> Option<Clock> {
        let Some(number) = guess_number(text) else {
            // Databases put a time of day on a dummy date, such as 1899-12-30.
            return Clock::parse(text).or_else(|| Written::parse(text)?.clock);
        };
        match self {
            Self::DayFractions => Clock::of_day_fraction(number),
            Self::Hours => Clock::new(number, None, None),
            Self::HoursAndMinutes => Clock::of_digits(number, false),
            Self::WithSeconds => Clock::of_digits(number, true),
        }
    }
}
