//! A filter at work on one file.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::Filter;
use super::condition::{Condition, Verdict};
use crate::data::cell;
use crate::data::column_names::is_of_time;
use crate::data::number::Notation;
use crate::data::report::TimeColumns;
use crate::data::row_names::Tally;
use crate::data::row_parser::RowParser;
use crate::data::table::BadRows;
use crate::data::time::{Period, Texts, TimeColumn, describe_range};
use crate::data::time_columns;
use crate::error::{Error, Result, Warning};
use crate::io::row_source::{Layout, Row, RowSource};
use crate::io::text::excerpt;

/// The most distinct values that are kept, to be listed if the filter leaves nothing.
const MOST_VALUES: usize = 1000;
/// With more numbers than this, their range says more than a list would.
const MOST_LISTED_NUMBERS: usize = 30;
/// In a column of times, a smaller number is a year or a time of day, and no count from an origin.
const LEAST_COUNTED_DATE: f64 = 10_000.0;

pub(in crate::data) struct RowFilter<'a> {
    filter: &'a Filter,
    condition: Condition,
    /// One column, or those of a time from the year down.
    pub columns: Vec<usize>,
    notation: Notation,
    time_columns: TimeColumns,
    /// The rows whose verdict waits for the format of their dates, and those dates.
    waiting_rows: Vec<u32>,
    waiting_dates: Texts,
    /// The rows that did not meet it.
    pub refused: Tally,
    /// Those that differ from the value only by case.
    near_misses: usize,
    /// What the column holds, until some row meets the condition.
    contents: Option<Contents>,
}

/// A summary of a column's values.
#[derive(Default)]
struct Contents {
    values: BTreeSet<String>,
    /// The least and the greatest number.
    range: Option<[f64; 2]>,
    dates: Option<String>,
}

/// What a filter on dates decided, once it had seen them all.
pub(in crate::data) struct LateVerdicts {
    /// In ascending order.
    pub refused_rows: Vec<u32>,
    pub bad_rows: BadRows,
    pub warnings: Vec<Warning>,
    /// The format and the range of the dates, in words.
    pub dates: Option<String>,
}

impl<'a> RowFilter<'a> {
    pub fn new(filter: &'a Filter, source: &mut dyn RowSource, parser: &RowParser) -> Result<Self> {
        let names = [filter.column.clone()];
        let (columns, time_columns) = time_columns::find(source, &names)?;
        let mut condition = filter.condition.clone();
        if columns.len() > 1
            || (is_of_time(&filter.column) && !holds_small_numbers(source, columns[0]))
        {
            condition.prefer_dates();
        }
        Ok(Self {
            filter,
            condition,
            notation: parser.notation(columns[0]),
            columns,
            time_columns,
            waiting_rows: Vec::new(),
            waiting_dates: Texts::default(),
            refused: Tally::default(),
            near_misses: 0,
            contents: Some(Contents::default()),
        })
    }

    /// The words that follow the count of the rows that it dropped.
    pub fn cause(&self) -> String {
        format!("that fail `{}`", excerpt(&self.filter.text))
    }

    pub fn has_waiting_rows(&self) -> bool {
        !self.waiting_rows.is_empty()
    }

    /// Whether a row may stay for now. `number` is its number among the rows of all the files.
    pub fn admits(&mut self, row: &dyn Row, number: u32) -> Result<bool> {
        let cell = row.cell(self.columns[0]);
        let text: Cow<str> = cell.as_text();
        let text = text.trim();
        let verdict = self.condition.judge(text, self.notation);
        match verdict
            .map_err(|error| error.context(format!("`{}`", excerpt(&self.filter.column))))?
        {
            Verdict::Later => {
                self.waiting_rows.push(number);
                let cells = self
                    .columns
                    .iter()
                    .map(|&column| row.cell(column).into_text());
                self.waiting_dates.push(cells);
                Ok(true)
            }
            verdict => {
                let value = &self.condition.value;
                self.near_misses += usize::from(text != value && text.eq_ignore_ascii_case(value));
                self.note(text, verdict == Verdict::Met);
                Ok(verdict == Verdict::Met)
            }
        }
    }

    fn note(&mut self, text: &str, is_met: bool) {
        if is_met {
            self.contents = None;
        } else if let Some(contents) = &mut self.contents {
            contents.add(text);
        }
    }

    /// Judges the rows that wait. `name_row` says where the user finds a row.
    pub fn finish(
        &mut self,
        date_format: Option<&str>,
        name_row: impl Fn(u32) -> String,
    ) -> Result<LateVerdicts> {
        let mut verdicts = LateVerdicts {
            refused_rows: Vec::new(),
            bad_rows: BadRows::default(),
            warnings: Vec::from_iter(
                self.warning_of_case()
                    .or_else(|| self.warning_of_no_match()),
            ),
            dates: None,
        };
        let rows = std::mem::take(&mut self.waiting_rows);
        let texts = std::mem::take(&mut self.waiting_dates);
        if rows.is_empty() {
            return Ok(verdicts);
        }
        let column = read_dates(&texts, date_format);
        let holds_dates = column
            .as_ref()
            .is_ok_and(|column| 2 * column.unreadable.len() < rows.len());
        let is_undated = column
            .as_ref()
            .map_or(!texts.has_written_dates(), |_| !holds_dates);
        if is_undated && self.judge_as_text(&rows, &texts, &mut verdicts) {
            return Ok(verdicts);
        }

        let column =
            column.map_err(|error| error.context(format!("`{}`", excerpt(&self.filter.column))))?;
        let cuts = self.condition.cuts(column.has_decimal_years)?;
        for (position, (&row, &time)) in rows.iter().zip(&column.periods).enumerate() {
            if column.unreadable.binary_search(&position).is_ok() {
                verdicts.bad_rows.push(row, || {
                    column.fault(&texts, position).context(name_row(row))
                });
            } else if cuts.is_straddled_by(time) {
                return Err(self.too_coarse(time));
            } else if cuts.accepts(time) {
                self.contents = None;
            } else {
                verdicts.refused_rows.push(row);
            }
        }
        let range = describe_range(column.periods.iter().copied());
        let dates = format!(
            "`{}`, as {}, {range}",
            excerpt(&self.filter.column),
            column.format
        );
        if let Some(contents) = &mut self.contents {
            contents.dates = Some(range);
        }
        verdicts
            .warnings
            .extend(column.warnings(|position| name_row(rows[position])));
        verdicts.dates = Some(dates);
        Ok(verdicts)
    }

    /// A value such as 2018-07 may be a case's number. Returns whether text can be judged.
    fn judge_as_text(&mut self, rows: &[u32], texts: &Texts, verdicts: &mut LateVerdicts) -> bool {
        for (position, &row) in rows.iter().enumerate() {
            let text = texts.joined(position);
            let Some(is_met) = self.condition.accepts_text(&text) else {
                return false;
            };
            self.note(&text, is_met);
            if !is_met {
                verdicts.refused_rows.push(row);
            }
        }
        true
    }

    fn too_coarse(&self, time: Period) -> Error {
        let remedy = time_columns::remedy(&self.time_columns, time, |names| {
            format!("`{}`", names.join(","))
        });
        Error::input(format!(
            "`{}` cuts inside {time}, and the column gives only the {}, so it cannot tell which rows \
             to keep; {remedy}",
            excerpt(&self.filter.text),
            time.precision.noun()
        ))
    }

    fn warning_of_case(&self) -> Option<Warning> {
        (self.near_misses > 0).then(|| {
            Warning::new(format!(
                "{} rows differ from `{}` only in capitals, and count as unequal to it",
                self.near_misses,
                excerpt(&self.condition.value)
            ))
        })
    }

    /// A mistyped value after `!=` would keep every row, unseen.
    fn warning_of_no_match(&self) -> Option<Warning> {
        let is_idle = self.condition.excludes_a_value()
            && self.refused.count == 0
            && !self.has_waiting_rows();
        is_idle.then(|| {
            Warning::new(format!(
                "`{}` dropped no row; check the value's spelling",
                excerpt(&self.filter.text)
            ))
        })
    }

    /// The error that lists what the column holds, if rows came to this filter and none met it.
    pub fn left_nothing(&self) -> Option<Error> {
        let contents = self.contents.as_ref().filter(|_| self.refused.count > 0)?;
        let values: Vec<&String> = contents.values.iter().collect();
        let holdings = match (&contents.dates, contents.range) {
            (Some(range), _) => format!("its dates run {range}"),
            (None, Some([least, greatest])) if values.len() > MOST_LISTED_NUMBERS => {
                format!("its numbers run from {least} to {greatest}")
            }
            _ => Error::choices(&self.condition.value, &values),
        };
        let error = Error::input(format!(
            "no row meets `{}`; in the rows that came to it, {holdings}",
            excerpt(&self.filter.text)
        ));
        Some(error.advising(&["where"]))
    }
}

/// Reads dates in the stated format if it fits them. It may be meant for another column.
fn read_dates(texts: &Texts, date_format: Option<&str>) -> Result<TimeColumn> {
    let stated = TimeColumn::read(texts, date_format)?;
    if date_format.is_some() && stated.unreadable.len() == texts.len() {
        return TimeColumn::read(texts, None);
    }
    Ok(stated)
}

/// Whether a column starts with numbers that are too small to be anything but what they say, such as
/// years, or times of day like 2150.
fn holds_small_numbers(source: &dyn RowSource, column: usize) -> bool {
    let Layout::Table(sample) = source.layout() else {
        return false;
    };
    sample.mostly(column, |text| {
        cell::guess_number(text).is_some_and(|number| number.abs() < LEAST_COUNTED_DATE)
    })
}

impl Contents {
    fn add(&mut self, text: &str) {
        if self.values.len() < MOST_VALUES && !self.values.contains(text) {
            self.values.insert(excerpt(text));
        }
        if let Some(number) = cell::guess_number(text) {
            let [least, greatest] = self.range.unwrap_or([number, number]);
            self.range = Some([least.min(number), greatest.max(number)]);
        }
    }
}
