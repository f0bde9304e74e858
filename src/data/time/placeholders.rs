//! Finds the dates that stand for an unknown one, such as 1900-01-01 among events of 2015.

use std::collections::BTreeMap;

use super::period::{DAY, Period, Precision, YEAR, calendar_time};

/// The days that programs and databases start or end their calendars with, as month and day, in the
/// years that they use for it.
const CALENDAR_ENDS: [(i8, i8, &[i16]); 4] = [
    (
        1,
        1,
        &[
            0, 1, 1601, 1753, 1800, 1900, 1901, 1904, 1960, 1970, 2099, 2100, 9999,
        ],
    ),
    (12, 30, &[1899]),
    (12, 31, &[1899, 1969, 2099, 2999, 4712, 9999]),
    (9, 9, &[9999]),
];
/// One of those days is a placeholder if the next date is more than this share of the span of the
/// other dates away, and more than a year.
const CALENDAR_END_GAP: f64 = 0.25;
/// Any other repeated day must be this many spans away, and this many years, since a quiet spell
/// in a catalogue can be long.
const OTHER_GAP: f64 = 10.0;
/// Fewer other days give no span to compare with.
const FEWEST_OTHER_DAYS: usize = 3;

/// The days, counted from 1970, that are placeholders.
pub(super) fn find(periods: &[Period]) -> Vec<i64> {
    let mut counts: BTreeMap<i64, usize> = BTreeMap::new();
    // A year or a month alone, such as 1900, is not how a program fills a blank.
    for period in periods {
        if !period.is_missing() && period.precision <= Precision::Day {
            *counts.entry(day_of(*period)).or_default() += 1;
        }
    }
    let ordinary: Vec<i64> = counts
        .keys()
        .copied()
        .filter(|&day| !is_calendar_end(day))
        .collect();
    if ordinary.len() < FEWEST_OTHER_DAYS {
        return Vec::new();
    }
    let mut placeholders = Vec::new();
    for &day in counts.keys().filter(|&&day| is_calendar_end(day)) {
        if is_far(day, &ordinary, CALENDAR_END_GAP, 1.0) {
            placeholders.push(day);
        }
    }
    let last = ordinary.len() - 1;
    for (day, others) in [
        (ordinary[0], &ordinary[1..]),
        (ordinary[last], &ordinary[..last]),
    ] {
        let is_repeated = counts[&day] > 1;
        let is_at_midnight = || {
            let mut on_day = periods.iter().filter(|period| day_of(**period) == day);
            on_day.all(|period| period.is_missing() || period.start % DAY == 0.0)
        };
        if is_repeated && is_far(day, others, OTHER_GAP, OTHER_GAP) && is_at_midnight() {
            placeholders.push(day);
        }
    }
    placeholders
}

pub(super) fn day_of(period: Period) -> i64 {
    (period.start / DAY).floor() as i64
}

/// Whether a day lies outside some sorted others, by more than `spans` of theirs and `years`.
fn is_far(day: i64, others: &[i64], spans: f64, years: f64) -> bool {
    let first = others[0];
    let last = others[others.len() - 1];
    let gap = (first - day).max(day - last) as f64;
    gap > spans * (last - first) as f64 && gap * DAY > years * YEAR
}

fn is_calendar_end(day: i64) -> bool {
    calendar_time(day as f64 * DAY).is_some_and(|time| {
        CALENDAR_ENDS.iter().any(|&(month, day, years)| {
            time.month() == month && time.day() == day && years.contains(&time.year())
        })
    })
}
