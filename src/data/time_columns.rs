//! Finds the columns that a time is spread over, and any that would make it finer.

use super::cell;
use super::column_names::is_of_clock;
use super::report::TimeColumns;
use super::time::{Clock, Period, Precision};
use crate::error::{Result, require};
use crate::io::row_source::{Layout, RowSource};
use crate::io::sample::Sample;

/// Year, month, day, hour, minute and second.
const MOST_COLUMNS: usize = 6;

/// The columns with these names. A name that the file lacks may be a list, such as `date,clock`.
pub(super) fn find(
    source: &mut dyn RowSource,
    names: &[String],
) -> Result<(Vec<usize>, TimeColumns)> {
    let mut columns = Vec::new();
    let mut found = TimeColumns::default();
    for name in names {
        let parts: Vec<&str> = match source.find_column(name) {
            Err(_) if name.contains(',') => name.split(',').map(str::trim).collect(),
            _ => vec![name],
        };
        for part in parts {
            columns.push(source.find_column(part)?);
            found.names.push(part.to_owned());
        }
    }
    require!(
        columns.len() <= MOST_COLUMNS,
        "a time has at most {MOST_COLUMNS} columns, from the year down to the second; name fewer"
    );
    if let (Layout::Table(sample), false) = (source.layout(), columns.is_empty()) {
        found.finer = clock_column(sample, &columns);
    }
    Ok((columns, found))
}

/// The name of an unused column of times of day. The nearest after the date's is the likeliest.
fn clock_column(sample: &Sample, used: &[usize]) -> Option<String> {
    let after_last = used.last()? + 1;
    let mut columns = (after_last..sample.width).chain(0..after_last);
    let column = columns.find(|&column| {
        let is_named = is_of_clock(&sample.name(column)) && sample.mostly(column, cell::is_number);
        !used.contains(&column)
            && (is_named || sample.mostly(column, |text| Clock::parse(text).is_some()))
    })?;
    Some(match &sample.names {
        Some(names) => names[column].clone(),
        None => (column + 1).to_string(),
    })
}

/// What to do about a cut that falls inside a period. `write_list` writes names as the user must.
pub(super) fn remedy(
    columns: &TimeColumns,
    period: Period,
    write_list: impl Fn(&[String]) -> String,
) -> String {
    let cut = format!("cut where one {} ends", period.precision.noun());
    match &columns.finer {
        Some(finer) if period.precision == Precision::Day => {
            let names = [&columns.names[..], std::slice::from_ref(finer)].concat();
            format!(
                "add the clock's column, as in {}, or {cut}",
                write_list(&names)
            )
        }
        _ => format!("{cut}, or name more columns of the time, from the year down"),
    }
}
