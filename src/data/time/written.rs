//! Dates that are written out: `2018-07-14`, `7/14/18 4:45 PM`, `14 July 2018`, `14JUL2018:16:45`.

use super::clock::{Clock, split_digits};
use super::period::{Period, with_century};
use crate::error::{Error, Result};
use crate::io::text::excerpt;

/// The months' names in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Words that may stand among the parts of a date, and say nothing of it.
const FILLERS: [&str; 12] = [
    "t", "st", "nd", "rd", "th", "of", "at", "de", "um", "年", "月", "日",
];
/// A name may be cut short to this many letters.
const SHORTEST_NAME: usize = 3;

/// The order of a date's parts, where its own digits do not show it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Order {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Number {
    value: i64,
    digits: usize,
}

impl Number {
    fn is_full_year(self) -> bool {
        self.digits == 4
    }

    fn year(self) -> Option<i64> {
        match self.digits {
            4 => Some(self.value),
            2 => Some(with_century(self.value)),
            _ => None,
        }
    }
}

/// The parts of a date and a time, before it is known which number is which.
#[derive(Debug, Default)]
pub(super) struct Written {
    numbers: [Number; 3],
    count: usize,
    named_month: Option<i64>,
    pub clock: Option<Clock>,
    /// Whether points part the numbers.
    pub has_points: bool,
}

impl Written {
    pub fn parse(text: &str) -> Option<Self> {
        let mut written = Self::default();
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            rest = if first.is_ascii_digit() {
                written.take_number(rest)?
            } else if first.is_alphabetic() {
                written.take_word(rest)?
            } else if " -/.,:_'\u{a0}".contains(first) && rest.len() < text.len() {
                written.has_points |= first == '.' && !written.is_full();
                &rest[first.len_utf8()..]
            } else {
                return None;
            };
        }
        (written.count > 0).then_some(written)
    }

    fn is_full(&self) -> bool {
        self.count + usize::from(self.named_month.is_some()) == 3
    }

    fn push(&mut self, digits: &str) -> Option<()> {
        if self.is_full() {
            return None;
        }
        self.numbers[self.count] = Number {
            value: digits.parse().ok()?,
            digits: digits.len(),
        };
        self.count += 1;
        Some(())
    }

    /// Takes a part of the date or the whole clock from the start of a text, and returns the rest.
    fn take_number<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let (digits, rest) = split_digits(text);
        let starts_clock = self.is_full() || (digits.len() <= 2 && rest.starts_with(':'));
        if starts_clock && self.clock.is_none() {
            let (clock, rest) = Clock::split_off(text)?;
            self.clock = Some(clock);
            return Some(rest);
        }
        if digits.len() == 8 && self.count == 0 {
            for part in [&digits[..4], &digits[4..6], &digits[6..]] {
                self.push(part)?;
            }
        } else {
            self.push(digits)?;
        }
        Some(rest)
    }

    fn take_word<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let end = text.find(|sign: char| !sign.is_alphabetic());
        let (word, rest) = text.split_at(end.unwrap_or(text.len()));
        if FILLERS
            .iter()
            .any(|filler| filler.eq_ignore_ascii_case(word))
        {
            return Some(rest);
        }
        let word = word.to_lowercase();
        if is_among(&word, WEEKDAYS) {
            return Some(rest);
        }
        let mut months = (1..)
            .zip(MONTHS)
            .filter(|(_, names)| is_among(&word, names));
        let (month, _) = months.next()?;
        if months.next().is_some() || self.named_month.is_some() || self.is_full() {
            return None;
        }
        self.named_month = Some(month);
        Some(rest)
    }

    /// Whether the date's own digits leave the order of its parts open.
    pub fn needs_order(&self) -> bool {
        let numbers = &self.numbers[..self.count];
        match self.named_month {
            Some(_) => self.count == 2 && !numbers.iter().any(|number| number.is_full_year()),
            None => self.count == 3 && !numbers[0].is_full_year(),
        }
    }

    pub fn has_named_month(&self) -> bool {
        self.named_month.is_some()
    }

    pub fn has_short_year(&self) -> bool {
        let numbers = &self.numbers[..self.count];
        !numbers.iter().any(|number| number.is_full_year())
    }

    /// The year, the month or the day, without the clock.
    pub fn date(&self, order: Order) -> Option<Period> {
        let numbers = &self.numbers[..self.count];
        if let Some(month) = self.named_month {
            let (year, day) = match *numbers {
                [year] => (year, None),
                [year, day] if year.is_full_year() => (year, Some(day.value)),
                [year, day] if order == Order::YearMonthDay && !day.is_full_year() => {
                    (year, Some(day.value))
                }
                [day, year] => (year, Some(day.value)),
                _ => return None,
            };
            return Period::of_date(year.year()?, Some(month), day);
        }
        let (year, month, day) = match (numbers, order) {
            (&[year], _) if year.is_full_year() => (year, None, None),
            (&[year, month], _) | (&[month, year], _) if year.is_full_year() => {
                (year, Some(month), None)
            }
            (&[year, month, day], _) if year.is_full_year() => (year, Some(month), Some(day)),
            (&[day, month, year], Order::DayMonthYear)
            | (&[month, day, year], Order::MonthDayYear)
            | (&[year, month, day], Order::YearMonthDay) => (year, Some(month), Some(day)),
            _ => return None,
        };
        let value = |number: Number| number.value;
        Period::of_date(year.year()?, month.map(value), day.map(value))
    }

    /// The date at its time of day.
    pub fn period(&self, order: Order) -> Option<Period> {
        let date = self.date(order)?;
        self.clock.map_or(Some(date), |clock| clock.on(date))
    }
}

/// Whether a word is one of some names, or the start of one.
fn is_among(word: &str, names: &str) -> bool {
    word.chars().count() >= SHORTEST_NAME && names.split(' ').any(|name| name.starts_with(word))
}

/// The number of a month, from its name.
pub(super) fn month_named(text: &str) -> Option<i64> {
    let mut written = Written::default();
    written.take_word(text)?;
    written.named_month
}

pub(super) const ORDERS: [Order; 3] = [
    Order::DayMonthYear,
    Order::MonthDayYear,
    Order::YearMonthDay,
];

/// Whether a text is a date in some order.
pub(in crate::data) fn looks_like_date(text: &str) -> bool {
    Written::parse(text)
        .is_some_and(|written| ORDERS.iter().any(|&order| written.date(order).is_some()))
}

/// Reads a date that a user gives, such as the start of a test period. No column stands behind it,
/// so it must have one meaning by itself. `2009.5` is a decimal year, but `2018.07` is July unless
/// the column that it cuts `has_decimal_years`.
pub(in crate::data) fn read_boundary(text: &str, has_decimal_years: bool) -> Result<Period> {
    let period = match decimal_year(text) {
        Some(years) if has_decimal_years || !is_year_and_month(text) => {
            Period::of_decimal_year(years)
        }
        _ => only_meaning(text),
    };
    period.ok_or_else(|| {
        Error::input(format!(
            "`{}` is not a date with one meaning; write it like 2018, 2018-07, 2018-07-14 or \
             2018-07-14T16:45",
            excerpt(text)
        ))
    })
}

fn decimal_year(text: &str) -> Option<f64> {
    let (year, _) = text.split_once('.')?;
    text.parse().ok().filter(|_| year.len() == 4)
}

/// Whether a text is like `2018.07`.
pub(super) fn is_year_and_month(text: &str) -> bool {
    text.split_once('.').is_some_and(|(year, month)| {
        year.len() == 4 && month.len() == 2 && matches!(month.parse(), Ok(1..=12))
    })
}

fn only_meaning(text: &str) -> Option<Period> {
    // Since 1973, Unix times have had 9 or 10 digits in seconds, and 3 more in milliseconds.
    if let Ok(count) = text.parse::<u64>() {
        match text.len() {
            9 | 10 => return Some(Period::instant(count as f64)),
            11..=13 => return Some(Period::instant(count as f64 / 1000.0)),
            _ => {}
        }
    }
    let written = Written::parse(text).filter(|written| !written.has_short_year())?;
    let mut meanings = ORDERS.iter().filter_map(|&order| written.period(order));
    let first = meanings.next()?;
    meanings.all(|other| other == first).then_some(first)
}
