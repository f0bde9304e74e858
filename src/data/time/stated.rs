//! Dates in a pattern that the user states, in strftime's notation.

use jiff::civil::{Date, Time};
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;

use super::period::{Period, Precision, seconds, with_century};

pub(super) fn read(text: &str, pattern: &str) -> Option<Period> {
    let mut fields = strtime::parse(pattern, text).ok()?;
    if fields.timestamp().is_some() {
        return in_utc(&fields).map(Period::instant);
    }
    if pattern.contains("%y") || pattern.contains("%D") {
        let year = with_century(i64::from(fields.year()?) % 100);
        fields.set_year(Some(year.try_into().ok()?)).ok()?;
    } else if fields.year().is_some_and(|year| year < 100) && !text.contains("000") {
        // `%Y` would read 18 as a year of the first century.
        return None;
    }

    let precision = precision_of(&fields);
    if precision >= Precision::Month {
        fields.set_month(fields.month().or(Some(1))).ok()?;
        fields.set_day(Some(1)).ok()?;
    }
    let start = match in_utc(&fields) {
        Some(start) => start,
        None => {
            let date: Date = fields.to_date().ok()?;
            let time: Time = fields.to_time().ok()?;
            seconds(date.to_datetime(time))
        }
    };
    Some(Period { start, precision })
}

/// The time, if the fields name a zone.
fn in_utc(fields: &BrokenDownTime) -> Option<f64> {
    let instant = fields.to_timestamp().ok()?;
    Some(seconds(instant.to_zoned_datetime(TimeZone::UTC).datetime()))
}

fn precision_of(fields: &BrokenDownTime) -> Precision {
    if fields.second().is_some() {
        Precision::Instant
    } else if fields.minute().is_some() {
        Precision::Minute
    } else if fields.hour().is_some() {
        Precision::Hour
    } else if fields.to_date().is_ok() || fields.day().is_some() {
        Precision::Day
    } else if fields.month().is_some() {
        Precision::Month
    } else {
        Precision::Year
    }
}
