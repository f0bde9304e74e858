//! A time, and the stretch that it stands for: `2018-07` is any moment of that month.

use std::time::SystemTime;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, ToSpan};

pub(super) const MINUTE: f64 = 60.0;
pub(super) const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 86_400.0;
/// The mean length of a year.
pub(super) const YEAR: f64 = 365.2425 * DAY;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// A cut this many seconds from the end of a period is at that end.
const CUT_TOLERANCE: f64 = 0.01;

/// The smallest unit that a time states, from the finest to the coarsest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::data) enum Precision {
    /// Seconds or less.
    Instant,
    Minute,
    Hour,
    Day,
    Month,
    Year,
}

impl Precision {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Instant => "second",
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Month => "month",
            Self::Year => "year",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::data) struct Period {
    /// In seconds since the start of 1970.
    pub start: f64,
    pub precision: Precision,
}

impl Period {
    pub const MISSING: Self = Self::instant(f64::NAN);

    pub const fn instant(start: f64) -> Self {
        Self {
            start,
            precision: Precision::Instant,
        }
    }

    /// A year, a month or a day, if the calendar has it.
    pub(super) fn of_date(year: i64, month: Option<i64>, day: Option<i64>) -> Option<Self> {
        let precision = match (month, day) {
            (None, _) => Precision::Year,
            (Some(_), None) => Precision::Month,
            (Some(_), Some(_)) => Precision::Day,
        };
        let date = Date::new(
            year.try_into().ok()?,
            month.unwrap_or(1).try_into().ok()?,
            month.and(day).unwrap_or(1).try_into().ok()?,
        );
        let start = seconds(date.ok()?.into());
        Some(Self { start, precision })
    }

    /// The moment at a fraction of the way through a year, as in 2009.26.
    pub(super) fn of_decimal_year(years: f64) -> Option<Self> {
        let year = Self::of_date(years.floor() as i64, None, None)?;
        let length = year.end() - year.start;
        Some(Self::instant(year.start + (years - years.floor()) * length))
    }

    pub fn is_missing(self) -> bool {
        self.start.is_nan()
    }

    /// The first moment after it.
    pub fn end(self) -> f64 {
        let span = match self.precision {
            Precision::Instant => return self.start,
            Precision::Minute => return self.start + MINUTE,
            Precision::Hour => return self.start + HOUR,
            Precision::Day => return self.start + DAY,
            Precision::Month => 1.month(),
            Precision::Year => 1.year(),
        };
        let later = calendar_time(self.start).and_then(|time| time.checked_add(span).ok());
        later.map_or(f64::INFINITY, seconds)
    }

    /// Whether the period lies on both sides of a cut, so that an event in it could be on either.
    pub fn straddles(self, cut: f64) -> bool {
        let is_just_before = (CUT_TOLERANCE..2.0 * YEAR).contains(&(cut - self.start));
        is_just_before && self.end() - cut > CUT_TOLERANCE
    }
}

impl std::fmt::Display for Period {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let pattern = match self.precision {
            Precision::Instant => "%Y-%m-%d %H:%M:%S",
            Precision::Minute | Precision::Hour => "%Y-%m-%d %H:%M",
            Precision::Day => "%Y-%m-%d",
            Precision::Month => "%Y-%m",
            Precision::Year => "%Y",
        };
        match calendar_time(self.start) {
            Some(time) => write!(f, "{}", time.strftime(pattern)),
            None => f.write_str("no date"),
        }
    }
}

/// The first and the last of some times, in words.
pub(in crate::data) fn describe_range(periods: impl Iterator<Item = Period>) -> String {
    let mut known = periods.filter(|period| !period.is_missing());
    let Some(mut first) = known.next() else {
        return "with no dates".to_owned();
    };
    let mut last = first;
    for period in known {
        if period.start < first.start {
            first = period;
        }
        if period.start > last.start {
            last = period;
        }
    }
    format!("from {first} to {last}")
}

pub(super) fn seconds(time: DateTime) -> f64 {
    time.duration_since(EPOCH).as_secs_f64()
}

pub(super) fn calendar_time(seconds: f64) -> Option<DateTime> {
    let duration = SignedDuration::try_from_secs_f64(seconds).ok()?;
    EPOCH.checked_add(duration).ok()
}

/// The present, which no recorded event is later than.
pub(super) fn now() -> f64 {
    static NOW: std::sync::LazyLock<f64> = std::sync::LazyLock::new(|| {
        let elapsed = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        elapsed.unwrap_or_default().as_secs_f64()
    });
    *NOW
}

/// The latest year that ends in these two digits and is not in the future.
pub(super) fn with_century(two_digits: i64) -> i64 {
    let this_year = 1970 + ((now() + DAY) / YEAR) as i64;
    this_year - (this_year - two_digits).rem_euclid(100)
}
