//! Dates that are one number: a year, digits run together, or a count from some origin.

use super::clock::{Clock, to_milliseconds};
use super::period::{DAY, Period, Precision, YEAR, now};

/// A spreadsheet counts days from 1899-12-30, which is this many before 1970.
const SPREADSHEET_ORIGIN: f64 = 25_569.0;
/// Modified Julian days count from 1858-11-17, which is this many before 1970.
const JULIAN_ORIGIN: f64 = 40_587.0;
/// The years in which a number is taken for a date without being asked.
const LIKELY_YEARS: std::ops::Range<f64> = 1000.0..2100.0;
/// Smaller numbers are not taken for Unix times: as seconds they would lie within four months of
/// 1970, and they are more likely to count from some origin of the file's own.
const LEAST_UNIX_TIME: f64 = 1e7;
/// A notation is chosen if it makes a likely date of more than this share of a column. The rest are
/// marks for unknown dates, or mistakes.
const LIKELY_SHARE: f64 = 2.0 / 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Counted {
    Years,
    DecimalYears,
    /// From `201807` to `20180714164510.5`.
    Digits,
    SpreadsheetDays,
    UnixDays,
    ModifiedJulianDays,
    UnixSeconds,
    UnixMilliseconds,
    UnixMicroseconds,
    UnixNanoseconds,
}

/// What `date_format` calls each notation.
pub(super) const NAMES: [(&str, Counted); 8] = [
    ("decimal_years", Counted::DecimalYears),
    ("spreadsheet_days", Counted::SpreadsheetDays),
    ("unix_days", Counted::UnixDays),
    ("modified_julian_days", Counted::ModifiedJulianDays),
    ("unix_seconds", Counted::UnixSeconds),
    ("unix_milliseconds", Counted::UnixMilliseconds),
    ("unix_microseconds", Counted::UnixMicroseconds),
    ("unix_nanoseconds", Counted::UnixNanoseconds),
];

impl Counted {
    /// The notation of a column, from some of its numbers.
    pub fn detect(numbers: &[f64]) -> Option<Self> {
        let mut sizes: Vec<f64> = numbers.iter().map(|number| number.abs()).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let median = *sizes.get(sizes.len() / 2)?;
        let greatest = *sizes.last()?;

        let mut candidates = Vec::new();
        if numbers.iter().any(|number| number.fract() != 0.0) {
            candidates.push(Self::DecimalYears);
        } else if !are_clocks(numbers) {
            candidates.push(Self::Years);
        }
        candidates.push(Self::Digits);
        // Days since 1960 or 1970 are smaller than this, and Julian days would lie in the future.
        if greatest >= SPREADSHEET_ORIGIN && median <= SPREADSHEET_ORIGIN + now() / DAY {
            candidates.push(Self::SpreadsheetDays);
        }
        if median >= LEAST_UNIX_TIME {
            candidates.extend([
                Self::UnixSeconds,
                Self::UnixMilliseconds,
                Self::UnixMicroseconds,
                Self::UnixNanoseconds,
            ]);
        }
        candidates.into_iter().find(|notation| {
            let likely = numbers.iter().filter(|&&number| notation.is_likely(number));
            likely.count() as f64 > LIKELY_SHARE * numbers.len() as f64
        })
    }

    fn is_likely(self, number: f64) -> bool {
        self.read(number)
            .is_some_and(|period| LIKELY_YEARS.contains(&(1970.0 + period.start / YEAR + 0.01)))
    }

    pub fn read(self, number: f64) -> Option<Period> {
        let period = match self {
            Self::Years if number.fract() == 0.0 => Period::of_date(number as i64, None, None)?,
            Self::Years | Self::DecimalYears => Period::of_decimal_year(number)?,
            Self::Digits => read_digits(number)?,
            Self::SpreadsheetDays => of_days(number - SPREADSHEET_ORIGIN),
            Self::UnixDays => of_days(number),
            Self::ModifiedJulianDays => of_days(number - JULIAN_ORIGIN),
            Self::UnixSeconds => Period::instant(number),
            Self::UnixMilliseconds => Period::instant(number / 1e3),
            Self::UnixMicroseconds => Period::instant(number / 1e6),
            Self::UnixNanoseconds => Period::instant(number / 1e9),
        };
        // The calendar ends with the year 9999.
        (period.start.abs() < 8030.0 * YEAR).then_some(period)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Years => "years",
            Self::DecimalYears => "decimal years",
            Self::Digits => "digits from the year down",
            Self::SpreadsheetDays => "a spreadsheet's serial days",
            Self::UnixDays => "days since 1970",
            Self::ModifiedJulianDays => "modified Julian days",
            Self::UnixSeconds => "seconds since 1970",
            Self::UnixMilliseconds => "milliseconds since 1970",
            Self::UnixMicroseconds => "microseconds since 1970",
            Self::UnixNanoseconds => "nanoseconds since 1970",
        }
    }
}

/// Whether whole numbers are all times of day such as 2150, and not all years.
pub(super) fn are_clocks(numbers: &[f64]) -> bool {
    let is_clock = |&number: &f64| {
        number.fract() == 0.0 && number % 100.0 < 60.0 && Clock::of_digits(number, false).is_some()
    };
    // A 0 among years stands for an unknown one.
    let is_no_year = |number: &f64| *number != 0.0 && !LIKELY_YEARS.contains(number);
    numbers.iter().all(is_clock) && numbers.iter().any(is_no_year)
}

fn of_days(days: f64) -> Period {
    if days.fract() == 0.0 {
        Period {
            start: days * DAY,
            precision: Precision::Day,
        }
    } else {
        Period::instant(to_milliseconds(days * DAY))
    }
}

fn read_digits(number: f64) -> Option<Period> {
    let whole = number as i64;
    let length = whole.checked_ilog10()? + 1;
    if length == 6 && number.fract() == 0.0 {
        return Period::of_date(whole / 100, Some(whole % 100), None);
    }
    let clock_scale = 10i64.pow(length.checked_sub(8)?);
    let date = whole / clock_scale;
    let day = Period::of_date(date / 10_000, Some(date / 100 % 100), Some(date % 100))?;
    let digits = number - (date * clock_scale) as f64;
    match length {
        8 if digits == 0.0 => Some(day),
        8 => Clock::of_day_fraction(digits)?.on(day),
        10 => Clock::new(digits, None, None)?.on(day),
        12 => Clock::of_digits(digits, false)?.on(day),
        14 => Clock::of_digits(digits, true)?.on(day),
        _ => None,
    }
}
