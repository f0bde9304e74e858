//! Dates and times as data portals write them, read as seconds since the start of 1970. A time with
//! a zone is moved to UTC, and any other is taken as it is written.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use crate::error::{Error, Result, require};
use crate::io::text::excerpt;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const TIME_FORMATS: [&str; 4] = ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];
/// What stands for a missing date, in any case.
const MISSING: [&str; 3] = ["", "NA", "null"];
const REMEDY: &str =
    "state the format, such as date_format = \"%d/%m/%Y\" or \"%m/%d/%Y %I:%M:%S %p\"";

/// Reads a date that starts with its year, such as the start of a test period.
pub(super) fn read_boundary(text: &str) -> Result<f64> {
    let starts_with_year = text.bytes().take(4).all(|byte| byte.is_ascii_digit());
    match parse(text, Order::MonthFirst) {
        Some(time) if starts_with_year => Ok(seconds(time)),
        _ => Err(Error::input(format!(
            "`{}` is not a date; write it like 2018, 2018-07 or 2018-07-14",
            excerpt(text)
        ))),
    }
}

/// Reads a column of dates, in `format` or else in the one that they show. A missing date is NaN.
/// `name_row` says where the user finds the date at a position.
pub(super) fn read_column(
    texts: &[String],
    format: Option<&str>,
    name_row: impl Fn(usize) -> String,
) -> Result<Vec<f64>> {
    let notation = match format {
        Some(format) => Notation::Stated(format),
        None => Notation::Numeric(Order::detect(texts)?),
    };
    let mut times = Vec::with_capacity(texts.len());
    for (position, text) in texts.iter().enumerate() {
        let time = match notation {
            Notation::Stated(format) => parse_in_format(text, format),
            Notation::Numeric(order) => parse(text, order),
        };
        require!(
            time.is_some() || MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(text)),
            "{}: `{}` cannot be read as a date; {REMEDY}",
            name_row(position),
            excerpt(text)
        );
        times.push(time.map_or(f64::NAN, seconds));
    }
    Ok(times)
}

enum Notation<'a> {
    /// In strftime's notation.
    Stated(&'a str),
    Numeric(Order),
}

/// The order of the day and the month in dates that end with the year.
#[derive(Clone, Copy)]
enum Order {
    DayFirst,
    MonthFirst,
}

impl Order {
    /// The order that a column shows. Fails if it shows none and the order matters.
    fn detect(texts: &[String]) -> Result<Self> {
        let mut has_day_second = false;
        let mut order_matters = false;
        for written in texts.iter().filter_map(|text| Written::split(text)) {
            if let [first, second, _] = written.numbers[..]
                && first.len() <= 2
            {
                if is_past_months(first) {
                    return Ok(Self::DayFirst);
                }
                has_day_second |= is_past_months(second);
                order_matters |= first != second;
            }
        }
        if has_day_second {
            return Ok(Self::MonthFirst);
        }
        // Dates with points between their numbers have the day first everywhere.
        if texts.iter().any(|text| has_point_in_date(text)) {
            return Ok(Self::DayFirst);
        }
        require!(
            !order_matters,
            "no date shows whether the day or the month comes first; {REMEDY}"
        );
        Ok(Self::MonthFirst)
    }
}

fn is_past_months(number: &str) -> bool {
    number.parse::<u8>().is_ok_and(|number| number > 12)
}

fn has_point_in_date(text: &str) -> bool {
    let date = text.split_once(' ').map_or(text, |(date, _)| date);
    date.contains('.')
}

/// A date in numbers, and what follows it.
struct Written<'a> {
    /// One or more runs of digits.
    numbers: Vec<&'a str>,
    time_of_day: &'a str,
}

impl<'a> Written<'a> {
    fn split(text: &'a str) -> Option<Self> {
        let (date, time_of_day) = text.split_once([' ', 'T']).unwrap_or((text, ""));
        let numbers: Vec<&str> = date.trim_end_matches(',').split(['-', '/', '.']).collect();
        let are_digits = numbers
            .iter()
            .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()));
        are_digits.then_some(Self {
            numbers,
            time_of_day: time_of_day.trim(),
        })
    }

    /// The date, in which a month or a day that is left out is the first.
    fn date(&self, order: Order) -> Option<Date> {
        let [year, month, day] = match self.numbers[..] {
            [digits] if digits.len() == 8 => [&digits[..4], &digits[4..6], &digits[6..]],
            [year] if is_year(year) => [year, "1", "1"],
            [year, month] if is_year(year) => [year, month, "1"],
            [year, month, day] if is_year(year) => [year, month, day],
            [month, year] if is_year(year) => [year, month, "1"],
            [first, second, year] if is_year(year) => match order {
                Order::DayFirst => [year, second, first],
                Order::MonthFirst => [year, first, second],
            },
            _ => return None,
        };
        Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
    }
}

fn is_year(digits: &str) -> bool {
    digits.len() == 4
}

fn parse(text: &str, order: Order) -> Option<DateTime> {
    let written = Written::split(text)?;
    // Since 1973, Unix times have had 9 or 10 digits in seconds, and 3 more in milliseconds.
    let instant = match written.numbers[..] {
        [digits] if (9..=10).contains(&digits.len()) => {
            Timestamp::from_second(digits.parse().ok()?)
        }
        [digits] if (11..=13).contains(&digits.len()) => {
            Timestamp::from_millisecond(digits.parse().ok()?)
        }
        _ => return at_time_of_day(written.date(order)?, written.time_of_day),
    };
    instant.ok().map(in_utc)
}

fn at_time_of_day(date: Date, text: &str) -> Option<DateTime> {
    if text.is_empty() {
        return Some(date.to_datetime(Time::midnight()));
    }
    for format in TIME_FORMATS {
        if let Ok(time) = Time::strptime(format, text) {
            return Some(date.to_datetime(time));
        }
    }
    // What is left may have a zone, which the parser of RFC 3339 reads.
    let zoned = text.replace("UTC", "Z").replace(' ', "");
    format!("{date}T{zoned}").parse().ok().map(in_utc)
}

fn parse_in_format(text: &str, format: &str) -> Option<DateTime> {
    let mut fields = strtime::parse(format, text).ok()?;
    // A format may stop at the month.
    if fields.day().is_none() && fields.day_of_year().is_none() && fields.timestamp().is_none() {
        fields.set_day(Some(1)).ok()?;
    }
    match fields.to_timestamp() {
        Ok(instant) => Some(in_utc(instant)),
        Err(_) => fields.to_datetime().ok(),
    }
}

fn in_utc(instant: Timestamp) -> DateTime {
    instant.to_zoned_datetime(TimeZone::UTC).datetime()
}

fn seconds(time: DateTime) -> f64 {
    time.duration_since(EPOCH).as_secs_f64()
}
