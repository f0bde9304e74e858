//! A comparison with a value, and what it says of one cell.

use std::cmp::Ordering;

use crate::data::cell;
use crate::data::number::Notation;
use crate::data::time::{Clock, Period, Precision, looks_like_date, read_boundary};
use crate::error::{Result, require};
use crate::io::text::excerpt;

/// A float holds this many digits exactly. A longer number is an identifier, and is compared as text.
const MOST_DIGITS: usize = 15;
/// Times this many seconds apart are the same.
const SAME_TIME: f64 = 1e-3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operator {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// The signs of the operators. Each comes before those that it starts with.
pub(super) const OPERATORS: [(&str, Operator); 12] = [
    ("<=", Operator::AtMost),
    ("=<", Operator::AtMost),
    ("≤", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("=>", Operator::AtLeast),
    ("≥", Operator::AtLeast),
    ("!=", Operator::Unequal),
    ("<>", Operator::Unequal),
    ("==", Operator::Equal),
    ("=", Operator::Equal),
    ("<", Operator::Less),
    (">", Operator::Greater),
];

impl Operator {
    fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }

    /// Whether a cell that compares so with the value meets the condition. `None` is for a cell that
    /// cannot be compared, which is only ever unequal.
    fn accepts(self, ordering: Option<Ordering>) -> bool {
        match self {
            Self::Equal => ordering == Some(Ordering::Equal),
            Self::Unequal => ordering != Some(Ordering::Equal),
            Self::Less => ordering == Some(Ordering::Less),
            Self::AtMost => ordering.is_some_and(Ordering::is_le),
            Self::Greater => ordering == Some(Ordering::Greater),
            Self::AtLeast => ordering.is_some_and(Ordering::is_ge),
        }
    }
}

/// What a condition says of a cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Met,
    Unmet,
    /// The cell is a date, which can be read only when its whole column has shown the format.
    Later,
}

#[derive(Debug, Clone)]
pub(super) struct Condition {
    operator: Operator,
    pub value: String,
    /// The value as each thing that it could be. `2018` is both a number and a date.
    number: Option<f64>,
    date: Option<Period>,
    clock: Option<Clock>,
}

impl Condition {
    pub fn new(operator: Operator, value: &str) -> Result<Self> {
        Notation::UNKNOWN.require_clear(value)?;
        let is_identifier =
            value.len() > MOST_DIGITS && value.bytes().all(|byte| byte.is_ascii_digit());
        let number = cell::guess_number(value).filter(|_| operator.is_ordering() || !is_identifier);
        let date = read_boundary(value, false);
        // As text, 02/07/2018 would come before 09/06/2017.
        if operator.is_ordering() && number.is_none() && looks_like_date(value) {
            date.clone()?;
        }
        Ok(Self {
            operator,
            value: value.to_owned(),
            number,
            date: date.ok(),
            clock: Clock::parse(value),
        })
    }

    pub fn judge(&self, text: &str, notation: Notation) -> Result<Verdict> {
        if text == self.value && self.date.is_none() {
            return Ok(self.verdict(Some(Ordering::Equal)));
        }
        if cell::is_missing(text) {
            return Ok(self.verdict(self.value.is_empty().then_some(Ordering::Equal)));
        }
        if let Some(value) = self.number {
            return self.judge_number(text, value, notation);
        }
        if self.date.is_some() {
            return Ok(Verdict::Later);
        }
        if let Some(value) = self.clock
            && let Some(clock) = Clock::of_cell(text)
        {
            return Ok(self.verdict(clock.seconds.partial_cmp(&value.seconds)));
        }
        if self.operator.is_ordering() {
            let is_text = cell::guess_number(text).is_none() && !looks_like_date(text);
            require!(
                is_text && self.clock.is_none(),
                "`{}` cannot be compared with `{}`; give a value of the column's kind",
                excerpt(text),
                excerpt(&self.value)
            );
        }
        Ok(self.verdict(Some(text.cmp(&self.value))))
    }

    fn judge_number(&self, text: &str, value: f64, notation: Notation) -> Result<Verdict> {
        match cell::read_number(text, notation) {
            Ok(number) => Ok(self.verdict(number.and_then(|number| number.partial_cmp(&value)))),
            Err(_) if self.date.is_some() && looks_like_date(text) => Ok(Verdict::Later),
            Err(_) if !self.operator.is_ordering() && cell::guess_number(text).is_none() => {
                Ok(self.verdict(None))
            }
            Err(error) => Err(error),
        }
    }

    pub fn excludes_a_value(&self) -> bool {
        self.operator == Operator::Unequal && !self.value.is_empty()
    }

    /// Compares all cells as dates if the value is one. With `date >= 2018`, a cell such as 20180714
    /// is then no mere larger number.
    pub fn prefer_dates(&mut self) {
        if self.date.is_some() {
            self.number = None;
        }
    }

    fn verdict(&self, ordering: Option<Ordering>) -> Verdict {
        if self.operator.accepts(ordering) {
            Verdict::Met
        } else {
            Verdict::Unmet
        }
    }

    /// Whether a cell meets the condition as text, in a column that turns out to hold no dates.
    pub fn accepts_text(&self, text: &str) -> Option<bool> {
        let ordering = (text == self.value).then_some(Ordering::Equal);
        (!self.operator.is_ordering()).then(|| self.operator.accepts(ordering))
    }

    /// The times at which the condition changes from met to unmet, or back.
    pub fn cuts(&self, has_decimal_years: bool) -> Result<Cuts> {
        let date = read_boundary(&self.value, has_decimal_years)?;
        // `time > 16:45` is met a second later, whereas `date > 2018` is not met until 2019.
        let is_moment = date.precision < Precision::Day && self.operator.is_ordering();
        let end = if is_moment { date.start } else { date.end() };
        Ok(Cuts {
            operator: self.operator,
            start: date.start,
            end: end.max(date.start + SAME_TIME),
        })
    }
}

/// A condition on dates: the period that its value stands for, in seconds.
pub(super) struct Cuts {
    operator: Operator,
    start: f64,
    end: f64,
}

impl Cuts {
    pub fn accepts(&self, time: Period) -> bool {
        let ordering = if time.is_missing() {
            None
        } else if time.start < self.start {
            Some(Ordering::Less)
        } else if time.start < self.end {
            Some(Ordering::Equal)
        } else {
            Some(Ordering::Greater)
        };
        self.operator.accepts(ordering)
    }

    /// Whether a time is too coarse to tell on which side of the condition it lies.
    pub fn is_straddled_by(&self, time: Period) -> bool {
        let uses_start = !matches!(self.operator, Operator::AtMost | Operator::Greater);
        let uses_end = !matches!(self.operator, Operator::Less | Operator::AtLeast);
        (uses_start && time.straddles(self.start)) || (uses_end && time.straddles(self.end))
    }
}
