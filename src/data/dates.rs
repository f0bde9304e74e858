//! Dates and times as data portals write them. One with a zone is moved to UTC; any other is taken as written.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use crate::error::{Error, Result, require};
use crate::io::text::excerpt;

fn in_utc(instant: Timestamp) -> DateTime {
    instant.to_zoned_datetime(TimeZone::UTC).datetime()
}

fn seconds(time: DateTime) -> f64 {
    let since = time.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0));
    since.as_secs_f64()
}

/// The numbers of a date, and the rest of the text.
fn split(text: &str) -> Option<(Vec<&str>, &str)> {
    let (date, time) = text.split_once([' ', 'T']).unwrap_or((text, ""));
    let parts: Vec<&str> = date.trim_end_matches(',').split(['-', '/', '.']).collect();
    parts
        .iter()
        .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some((parts, time.trim()))
}

fn time_of_day(text: &str) -> Option<Time> {
    let formats = ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];
    if text.is_empty() {
        Some(Time::midnight())
    } else {
        formats
            .iter()
            .find_map(|format| Time::strptime(format, text).ok())
    }
}

fn parse(text: &str, is_day_first: bool) -> Option<DateTime> {
    let (parts, time) = split(text)?;
    let date = match (&parts[..], parts[0].len()) {
        ([digits], 9..=10) => {
            return Timestamp::from_second(digits.parse().ok()?)
                .ok()
                .map(in_utc);
        }
        ([digits], 11..=13) => {
            return Timestamp::from_millisecond(digits.parse().ok()?)
                .ok()
                .map(in_utc);
        }
        ([digits], 8) => [&digits[..4], &digits[4..6], &digits[6..]],
        (&[year], 4) => [year, "1", "1"],
        (&[year, month], 4) => [year, month, "1"],
        (&[year, month, day], 4) => [year, month, day],
        (&[month, year], _) if year.len() == 4 => [year, month, "1"],
        (&[a, b, year], _) if year.len() == 4 => {
            if is_day_first {
                [year, b, a]
            } else {
                [year, a, b]
            }
        }
        _ => return None,
    };
    let date = Date::new(
        date[0].parse().ok()?,
        date[1].parse().ok()?,
        date[2].parse().ok()?,
    )
    .ok()?;
    let zoned = || {
        format!("{date}T{}", time.replace("UTC", "Z").replace(' ', ""))
            .parse()
            .ok()
            .map(in_utc)
    };
    time_of_day(time)
        .map(|time| date.to_datetime(time))
        .or_else(zoned)
}

fn parse_as(text: &str, format: &str) -> Option<DateTime> {
    let mut parts = strtime::parse(format, text).ok()?;
    if parts.day().is_none() && parts.day_of_year().is_none() && parts.timestamp().is_none() {
        parts.set_day(Some(1)).ok()?;
    }
    parts
        .to_timestamp()
        .map(in_utc)
        .or_else(|_| parts.to_datetime())
        .ok()
}

/// A date that starts with its year.
pub(crate) fn read_boundary(text: &str) -> Result<f64> {
    let date =
        parse(text, false).filter(|_| text.bytes().take(4).all(|byte| byte.is_ascii_digit()));
    date.map(seconds).ok_or_else(|| {
        Error::input(format!(
            "`{}` is not a date; write it like 2018, 2018-07 or 2018-07-14",
            excerpt(text)
        ))
    })
}

/// Reads a column of dates, in `format` or else in the one that they show. A blank one is `None`. `place` names a row.
pub(crate) fn read_column(
    texts: &[String],
    format: Option<&str>,
    place: impl Fn(usize) -> String,
) -> Result<Vec<f64>> {
    const REMEDY: &str =
        "state the format, such as date_format = \"%d/%m/%Y\" or \"%m/%d/%Y %I:%M:%S %p\"";
    let year_last = || {
        texts
            .iter()
            .filter_map(|text| split(text))
            .filter(|(parts, _)| parts.len() == 3 && parts[0].len() <= 2)
            .map(|(parts, _)| parts)
    };
    let has_day_at = |position: usize| {
        year_last().any(|parts| {
            parts[position]
                .parse::<u8>()
                .is_ok_and(|number| number > 12)
        })
    };
    // Dates with points between their numbers have the day first everywhere.
    let is_day_first = has_day_at(0)
        || (!has_day_at(1)
            && texts.iter().any(|text| {
                text.split(' ')
                    .next()
                    .is_some_and(|date| date.contains('.'))
            }));
    let is_doubtful =
        !is_day_first && !has_day_at(1) && year_last().any(|parts| parts[0] != parts[1]);
    require!(
        format.is_some() || !is_doubtful,
        "no date shows whether the day or the month comes first; {REMEDY}"
    );
    let read = |(index, text): (usize, &String)| {
        let date = format.map_or_else(
            || parse(text, is_day_first),
            |format| parse_as(text, format),
        );
        let is_blank = ["", "NA", "null"]
            .iter()
            .any(|mark| mark.eq_ignore_ascii_case(text));
        require!(
            date.is_some() || is_blank,
            "{}: `{}` cannot be read as a date; {REMEDY}",
            place(index),
            excerpt(text)
        );
        Ok(date.map_or(f64::NAN, seconds))
    };
    texts.iter().enumerate().map(read).collect()
}
