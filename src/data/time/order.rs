//! Finds whether a column's dates start with the day, the month or the year.

use super::period::{Period, calendar_time};
use super::texts::Texts;
use super::written::{ORDERS, Order, Written};
use crate::error::{Result, require};
use crate::io::text::excerpt;

pub(super) const REMEDY: &str =
    "state the `date_format`, such as \"%d/%m/%Y\" or \"%m/%d/%Y %I:%M:%S %p\"";
/// A column is in two orders at once unless the dates that rule out one of them outnumber those
/// that rule out the other by this factor. Fewer are slips of the pen.
const SLIPS: usize = 100;

/// What speaks against reading a column in one order. Each count outweighs those below it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Objections {
    impossible_dates: usize,
    /// Two-digit years that would be about a century ago, as a late day of the month would be.
    unlikely_years: usize,
}

/// A column as it reads in one order.
struct Reading {
    order: Order,
    objections: Objections,
    /// The first row that this order cannot read, and another can.
    witness: Option<usize>,
    /// A sum of the dates with unlike weights, which differs between orders if any date does.
    checksum: f64,
}

impl Reading {
    fn add(&mut self, row: usize, written: &Written) {
        let Some(date) = written.date(self.order) else {
            self.objections.impossible_dates += 1;
            self.witness.get_or_insert(row);
            return;
        };
        if written.has_short_year() && could_be_a_day(date) {
            self.objections.unlikely_years += 1;
        }
        self.checksum += date.start * (row as f64 + 1.0).sqrt();
    }

    fn is_rival_of(&self, best: &Self) -> bool {
        self.objections == best.objections && self.checksum != best.checksum
    }
}

/// The order that a column shows. It looks at every row, since a single one may settle it.
pub(super) fn detect(texts: &Texts) -> Result<Order> {
    let mut readings = ORDERS.map(|order| Reading {
        order,
        objections: Objections::default(),
        witness: None,
        checksum: 0.0,
    });
    let mut has_points = false;
    for row in 0..texts.len() {
        if let Some(written) = open_to_orders(texts.first_cell(row)) {
            has_points |= written.has_points;
            for reading in &mut readings {
                reading.add(row, &written);
            }
        }
    }

    readings.sort_by_key(|reading| reading.objections);
    let [best, second, third] = &readings;
    if let (Some(one), Some(other)) = (best.witness, second.witness) {
        require!(
            SLIPS * best.objections.impossible_dates < second.objections.impossible_dates,
            "the dates are in two orders, as `{}` and `{}` show; write them all in one",
            excerpt(texts.first_cell(one)),
            excerpt(texts.first_cell(other))
        );
    }
    // Dates with points between their numbers have the day first everywhere.
    if has_points && best.order == Order::DayMonthYear {
        return Ok(best.order);
    }
    let rival = [second, third]
        .into_iter()
        .find(|other| other.is_rival_of(best));
    require!(
        rival.is_none(),
        advising["date_format"],
        "no date shows whether the {} or the {} comes first; {REMEDY}",
        first_part(best.order),
        first_part(rival.unwrap_or(best).order)
    );
    Ok(best.order)
}

/// A date that some order can read, if the order matters to it.
fn open_to_orders(text: &str) -> Option<Written> {
    let starts_with_year = text.bytes().take_while(u8::is_ascii_digit).count() >= 4;
    if starts_with_year {
        return None;
    }
    let written = Written::parse(text).filter(Written::needs_order)?;
    let is_readable = ORDERS.iter().any(|&order| written.date(order).is_some());
    is_readable.then_some(written)
}

/// Whether a two-digit year has gone to the last century, and could as well be a day of the month.
fn could_be_a_day(date: Period) -> bool {
    calendar_time(date.start).is_some_and(|time| (1900..=1931).contains(&time.year()))
}

fn first_part(order: Order) -> &'static str {
    match order {
        Order::DayMonthYear => "day",
        Order::MonthDayYear => "month",
        Order::YearMonthDay => "year",
    }
}
