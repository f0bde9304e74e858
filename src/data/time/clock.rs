//! Times of day: `16:45`, `4:45:10.5 PM`, `1645`, with or without a zone.

use super::period::{DAY, HOUR, MINUTE, Period, Precision};

/// Catalogues round 59.996 up to 60, and add a correction to the seconds without carrying it. So a
/// little excess is carried here. Far more is a mark for an unknown time, such as 99.
const SECONDS: std::ops::Range<f64> = -10.0..70.0;
/// The names of zones that mean one offset everywhere, in hours. CST, BST and IST do not.
const ZONES: [(&str, f64); 16] = [
    ("Z", 0.0),
    ("UT", 0.0),
    ("UTC", 0.0),
    ("GMT", 0.0),
    ("EST", -5.0),
    ("EDT", -4.0),
    ("CDT", -5.0),
    ("MST", -7.0),
    ("MDT", -6.0),
    ("PST", -8.0),
    ("PDT", -7.0),
    ("CET", 1.0),
    ("CEST", 2.0),
    ("EET", 2.0),
    ("EEST", 3.0),
    ("JST", 9.0),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::data) struct Clock {
    /// Since midnight, on the wall.
    pub seconds: f64,
    pub(super) precision: Precision,
    /// How many seconds its zone is ahead of UTC, if it names one.
    pub(super) offset: Option<f64>,
}

impl Clock {
    pub(super) fn new(hour: f64, minute: Option<f64>, second: Option<f64>) -> Option<Self> {
        let is_in_range = (0.0..=24.0).contains(&hour)
            && minute.is_none_or(|minute| (0.0..=60.0).contains(&minute))
            && second.is_none_or(|second| SECONDS.contains(&second));
        let precision = match (minute, second) {
            (None, _) if hour.fract() == 0.0 => Precision::Hour,
            (Some(minute), None) if minute.fract() == 0.0 => Precision::Minute,
            _ => Precision::Instant,
        };
        is_in_range.then_some(Self {
            seconds: hour * HOUR + minute.unwrap_or(0.0) * MINUTE + second.unwrap_or(0.0),
            precision,
            offset: None,
        })
    }

    /// The time of a number such as 145 for 01:45 or, `with_seconds`, for 00:01:45.
    pub(super) fn of_digits(number: f64, with_seconds: bool) -> Option<Self> {
        if with_seconds {
            let hours_and_minutes = (number / 100.0).floor();
            let hour = (hours_and_minutes / 100.0).floor();
            return Self::new(hour, Some(hours_and_minutes % 100.0), Some(number % 100.0));
        }
        Self::new((number / 100.0).floor(), Some(number % 100.0), None)
    }

    /// The time that a spreadsheet stores as a fraction of a day.
    pub(super) fn of_day_fraction(fraction: f64) -> Option<Self> {
        (0.0..=1.0).contains(&fraction).then_some(Self {
            seconds: to_milliseconds(fraction * DAY),
            precision: Precision::Instant,
            offset: None,
        })
    }

    /// Reads a text that is a time of day and nothing else. A bare number is not one.
    pub fn parse(text: &str) -> Option<Self> {
        let (clock, rest) = Self::split_off(text)?;
        let is_marked = text.contains([':', 'm', 'M', 'h']);
        (rest.is_empty() && is_marked).then_some(clock)
    }

    /// The time of day in a cell of a column of them, which may be bare digits such as `0145`.
    pub fn of_cell(text: &str) -> Option<Self> {
        match text.parse::<u16>() {
            Ok(digits) => Self::of_digits(digits.into(), false),
            Err(_) => Self::parse(text),
        }
    }

    /// Reads a time of day from the start of a text, and returns what follows it.
    pub(super) fn split_off(text: &str) -> Option<(Self, &str)> {
        let (mut clock, rest) = split_numbers(text)?;
        let rest = clock.apply_half_of_day(rest.trim_start())?;
        let (offset, rest) = split_zone(rest.trim_start())?;
        clock.offset = offset;
        Some((clock, rest.trim()))
    }

    /// Takes AM or PM from the start of a text, if it is there.
    fn apply_half_of_day<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        for (marks, half) in [
            (["am", "a.m.", "a. m."], 0.0),
            (["pm", "p.m.", "p. m."], 1.0),
        ] {
            if let Some(rest) = marks.iter().find_map(|mark| without_prefix(text, mark)) {
                let is_on_dial = self.seconds < 13.0 * HOUR;
                if !is_on_dial && half == 0.0 {
                    return None;
                }
                self.seconds = self.seconds % (12.0 * HOUR) + half * 12.0 * HOUR;
                return Some(rest);
            }
        }
        Some(text)
    }

    /// This time on a day, in UTC.
    pub(super) fn on(self, day: Period) -> Option<Period> {
        (day.precision == Precision::Day).then(|| Period {
            start: day.start + self.seconds - self.offset.unwrap_or(0.0),
            precision: self.precision,
        })
    }
}

/// Rounds away the error of a time that was stored in days, which could put 12:00 before noon.
pub(super) fn to_milliseconds(seconds: f64) -> f64 {
    (seconds * 1000.0).round() / 1000.0
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

pub(super) fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Takes the hours, minutes and seconds from the start of a text.
fn split_numbers(text: &str) -> Option<(Clock, &str)> {
    let (hour, rest) = split_digits(text);
    match hour.len() {
        1 | 2 => {}
        3 | 4 => return Some((Clock::of_digits(hour.parse().ok()?, false)?, rest)),
        5 | 6 => {
            let (fraction, rest) = split_fraction(rest);
            let number = hour.parse::<f64>().ok()? + fraction;
            return Some((Clock::of_digits(number, true)?, rest));
        }
        _ => return None,
    }
    let hour = hour.parse().ok()?;
    let Some((minute, rest)) = split_sixtieths(rest) else {
        return Some((Clock::new(hour, None, None)?, rest));
    };
    let Some((second, rest)) = split_sixtieths(rest) else {
        return Some((Clock::new(hour, Some(minute), None)?, rest));
    };
    let (fraction, rest) = split_fraction(rest);
    Some((
        Clock::new(hour, Some(minute), Some(second + fraction))?,
        rest,
    ))
}

/// Takes a separator and the minutes or the seconds after it.
fn split_sixtieths(text: &str) -> Option<(f64, &str)> {
    let after_separator = text.strip_prefix([':', '.', ' ', 'h'])?.trim_start();
    let (digits, rest) = split_digits(after_separator);
    if !(1..=2).contains(&digits.len()) {
        return None;
    }
    Some((digits.parse().ok()?, rest))
}

fn split_fraction(text: &str) -> (f64, &str) {
    let Some(after_mark) = text.strip_prefix(['.', ',']) else {
        return (0.0, text);
    };
    let (digits, rest) = split_digits(after_mark);
    let value: f64 = digits.parse().unwrap_or(0.0);
    (value / 10f64.powi(digits.len() as i32), rest)
}

/// Takes a zone's name, an offset such as `+02:00`, or both, from the start of a text.
fn split_zone(text: &str) -> Option<(Option<f64>, &str)> {
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    let (name, rest) = text.split_at(letters);
    let named = ZONES
        .iter()
        .find(|(zone, _)| zone.eq_ignore_ascii_case(name));
    let (named_offset, rest) = match named {
        Some((_, hours)) => (Some(hours * HOUR), rest.trim_start()),
        None => (None, text),
    };
    let Some(unsigned) = rest.strip_prefix(['+', '-']) else {
        return Some((named_offset, rest));
    };
    let sign = if rest.starts_with('-') { -1.0 } else { 1.0 };
    let (offset, rest) = split_numbers(unsigned)?;
    // What follows an offset may be the zone's name, as in `+02:00[Europe/Rome]`.
    let is_name = rest.trim_start().starts_with(['[', '(']) || rest.trim() == "UTC";
    Some((Some(sign * offset.seconds), if is_name { "" } else { rest }))
}
