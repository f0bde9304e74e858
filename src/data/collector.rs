//! Sorts the rows of one file. Each becomes an event, is dropped for one reason, or stops the reading
//! with an error that names it.

use super::column_names::names_a_system;
use super::events::Events;
use super::filter::RowFilter;
use super::place::Place;
use super::report::{LoadReport, TimeColumns};
use super::request::DataRequest;
use super::row_parser::{RowParser, find_if_named};
use super::table::{BadRows, Provenance, Table};
use super::time::{Texts, TimeColumn};
use super::time_columns;
use crate::error::{Error, Result, Warning, require};
use crate::io::row_source::{Layout, Row, RowSource, Selection};
use crate::io::sample::Sample;
use crate::io::text::excerpt;
use crate::space::{MAX_POINTS, Point, Points};

/// The most rows at the end of a table that are taken for notes, such as a source or a count.
const MOST_NOTES: usize = 20;

pub(super) struct Collector<'a> {
    request: &'a DataRequest,
    parser: RowParser,
    filters: Vec<RowFilter<'a>>,
    label: Option<usize>,
    time: Vec<usize>,
    time_columns: TimeColumns,
    /// A column that gives each row's coordinate system, with its name and the first system in it.
    system: Option<SystemColumn>,
    /// Whether a row can be commented out, as in delimited text.
    has_comments: bool,
    /// The number of the last row of the files before this one, and the events that they hold.
    offset: u32,
    earlier_events: usize,

    events: Events,
    dates: Texts,
    /// The points of the row at hand.
    points: Vec<Option<Point>>,
    pub last_row: u32,
    blank_rows: Vec<u32>,
    commented_rows: Vec<u32>,
    bad_rows: BadRows,
    /// The bad rows since the last good one, if they could all be notes below the table.
    notes: BadRows,
}

struct SystemColumn {
    column: usize,
    name: String,
    first: Option<String>,
}

impl<'a> Collector<'a> {
    pub fn new(
        source: &mut dyn RowSource,
        place: Place,
        request: &'a DataRequest,
        offset: u32,
        earlier_events: usize,
    ) -> Result<Self> {
        let parser = RowParser::new(source, place, request)?;
        let mut filters = Vec::new();
        for filter in &request.filters {
            filters.push(RowFilter::new(filter, source, &parser)?);
        }
        let label = find_if_named(source, request.label.as_deref())?;
        let (time, time_columns) = time_columns::find(source, &request.time)?;
        Ok(Self {
            request,
            filters,
            label,
            time,
            time_columns,
            system: None,
            has_comments: matches!(source.layout(), Layout::Table(sample) if can_comment_out(sample)),
            offset,
            earlier_events,
            events: Events {
                points: Points::default(),
                rows: Vec::new(),
                labels: label.map(|_| Vec::new()),
                times: None,
                precisions: None,
                magnitudes: request.magnitude.as_ref().map(|_| Vec::new()),
            },
            dates: Texts::default(),
            points: Vec::new(),
            last_row: offset,
            blank_rows: Vec::new(),
            commented_rows: Vec::new(),
            bad_rows: BadRows::default(),
            notes: BadRows::default(),
            parser,
        })
    }

    /// Looks for a column such as `utm_zone`, to check that all the rows share one system.
    pub fn watch_system(&mut self, source: &dyn RowSource) {
        if let Layout::Table(sample) = source.layout() {
            let column = (0..sample.width).find(|&column| names_a_system(&sample.name(column)));
            self.system = column.map(|column| SystemColumn {
                column,
                name: sample.name(column),
                first: None,
            });
        }
    }

    pub fn selection(&self) -> Selection {
        let mut others = self.parser.selected();
        others.extend(self.label);
        others.extend(&self.time);
        others.extend(self.filters.iter().flat_map(|filter| &filter.columns));
        others.extend(self.system.as_ref().map(|system| system.column));
        Selection {
            coordinates: self.parser.place.columns(),
            others,
        }
    }

    pub fn add(&mut self, row: &dyn Row) -> Result<()> {
        let own_number = u32::try_from(row.number()).unwrap_or(u32::MAX);
        let number = self.offset.saturating_add(own_number);
        self.last_row = number;
        if self.has_comments && is_commented_out(&row.cell(0).as_text()) {
            self.commented_rows.push(number);
            return Ok(());
        }
        let events_before = self.events.len();
        match self.read(row, number) {
            Err(fault)
                if self.notes.rows.len() < MOST_NOTES && self.parser.could_be_a_note(row) =>
            {
                self.notes.push(number, || fault);
                return Ok(());
            }
            Err(fault) => self.bad_rows.push(number, || fault),
            Ok(()) if self.events.len() == events_before => return self.require_room(),
            Ok(()) => self.require_one_system(row)?,
        }
        // The table goes on, so those were no notes below it.
        if !self.notes.rows.is_empty() {
            self.bad_rows.append(std::mem::take(&mut self.notes));
        }
        // A filter on dates may yet remove a bad row.
        if !self.bad_rows.rows.is_empty() && !self.filters.iter().any(RowFilter::has_waiting_rows) {
            self.require_no_bad_rows()?;
        }
        self.require_room()
    }

    /// Takes all of a row, or fails and takes none of it.
    fn read(&mut self, row: &dyn Row, number: u32) -> Result<()> {
        // A table's cells may have slipped into the wrong columns, and then no filter can judge them.
        let is_table = self.parser.place.columns().is_some();
        if is_table {
            row.check()?;
        }
        for filter in &mut self.filters {
            let admits = filter.admits(row, number);
            if !admits.map_err(|error| error.context(self.parser.name_row(row)))? {
                for _ in 0..row.points().len().max(1) {
                    filter.refused.add(number);
                }
                return Ok(());
            }
        }
        if !is_table {
            row.check()?;
        }

        self.parser.read_points(row, &mut self.points)?;
        let has_place = self.points.iter().any(Option::is_some);
        let weight = self.parser.read_weight(row)?.filter(|_| has_place);
        let mut magnitude = None;
        if let Some(weight) = weight {
            self.parser.check_weight(row, weight)?;
            magnitude = self.parser.read_magnitude(row)?;
        }
        for index in 0..self.points.len() {
            match self.points[index].zip(weight) {
                Some((point, weight)) => {
                    self.events.points.push(point, weight);
                    self.events.rows.push(number);
                    self.add_optional_columns(row, magnitude);
                }
                None => self.blank_rows.push(number),
            }
        }
        Ok(())
    }

    fn add_optional_columns(&mut self, row: &dyn Row, magnitude: Option<f64>) {
        if let (Some(column), Some(labels)) = (self.label, &mut self.events.labels) {
            labels.push(row.cell(column).into_text());
        }
        if !self.time.is_empty() {
            self.dates
                .push(self.time.iter().map(|&column| row.cell(column).into_text()));
        }
        if let Some(magnitudes) = &mut self.events.magnitudes {
            magnitudes.extend(magnitude);
        }
    }

    fn require_room(&self) -> Result<()> {
        let held = self.earlier_events
            + self.events.len()
            + self.blank_rows.len()
            + self.bad_rows.rows.len();
        require!(
            held <= MAX_POINTS,
            "the file is past the limit of {MAX_POINTS} points; merge copies into weights"
        );
        Ok(())
    }

    fn require_no_bad_rows(&self) -> Result<()> {
        let name_row = |row: u32| format!("{} {}", self.parser.row_noun, row - self.offset);
        match self.bad_rows.first_error(name_row) {
            Some(error) if !self.request.skip_bad_rows => Err(error),
            _ => Ok(()),
        }
    }

    fn require_one_system(&mut self, row: &dyn Row) -> Result<()> {
        let Some(system) = &mut self.system else {
            return Ok(());
        };
        // The letter after a zone's number is a band of latitude, which changes no coordinate.
        let text = row.cell(system.column).into_text();
        let digits: String = text.chars().filter(char::is_ascii_digit).collect();
        if digits.is_empty() {
            return Ok(());
        }
        let first = system.first.get_or_insert_with(|| digits.clone());
        require!(
            *first == digits,
            advising["where"],
            "{}: `{}` is {} here and {first} above, so the rows are in different coordinate systems; \
             choose those of one with `where`, or convert them to longitude and latitude",
            self.parser.name_row(row),
            system.name,
            excerpt(&text)
        );
        Ok(())
    }

    /// Applies the filters on dates, reads the times, and reports every row. Returns the table, and
    /// the error of any filter that left nothing in this file.
    pub fn finish(
        mut self,
        provenance: Provenance,
        report: &mut LoadReport,
    ) -> Result<(Table, Option<Error>)> {
        let bad_dates = self.read_times(report)?;
        self.apply_date_filters(report)?;
        self.require_no_bad_rows()?;

        report.rows_read += self.events.len();
        for filter in &self.filters {
            report.rows_read += filter.refused.count;
            report.drop_filtered(&filter.refused, &filter.cause());
        }
        for (rows, cause) in [
            (&self.blank_rows, "with no coordinates or no weight"),
            (&self.bad_rows.rows, BAD_ROWS),
            (&self.commented_rows, "that are commented out"),
            (&self.notes.rows, "taken for notes below the table"),
        ] {
            report.rows_read += rows.len();
            report.drop_rows(rows, cause);
        }
        if self.bad_rows.rows.len() > self.events.len()
            && let Some(example) = self.bad_rows.first_fault()
        {
            report.warn(Warning::new(format!(
                "most rows were skipped as bad, such as {example}"
            )));
        }

        let left_nothing = self.filters.iter().find_map(RowFilter::left_nothing);
        let table = Table {
            events: self.events,
            provenance,
            bad_dates,
        };
        Ok((table, left_nothing))
    }

    /// Gives the events their times, and returns the rows whose dates cannot be read.
    fn read_times(&mut self, report: &mut LoadReport) -> Result<BadRows> {
        let mut bad_dates = BadRows::default();
        if self.time.is_empty() {
            return Ok(bad_dates);
        }
        let texts = std::mem::take(&mut self.dates);
        let names = self.time_columns.describe();
        let column = TimeColumn::read(&texts, self.request.date_format.as_deref())
            .map_err(|error| error.context(&names).at("time"))?;
        let rows = &self.events.rows;
        for &position in &column.unreadable {
            let fault = || {
                column
                    .fault(&texts, position)
                    .context(report.row_names.one(rows[position]))
            };
            bad_dates.push(rows[position], fault);
        }
        drop(texts);
        for warning in column.warnings(|position| report.row_names.one(rows[position])) {
            report.warn(warning);
        }

        self.events.times = Some(column.periods.iter().map(|period| period.start).collect());
        self.events.precisions = Some(
            column
                .periods
                .iter()
                .map(|period| period.precision)
                .collect(),
        );
        self.time_columns.has_decimal_years = column.has_decimal_years;
        report.time_columns = self.time_columns.clone();
        report
            .time_formats
            .push(format!("{names}, as {}", column.format));
        Ok(bad_dates)
    }

    fn apply_date_filters(&mut self, report: &mut LoadReport) -> Result<()> {
        for filter in &mut self.filters {
            let date_format = self.request.date_format.as_deref();
            let name_row = |row: u32| format!("{} {}", self.parser.row_noun, row - self.offset);
            let mut verdicts = filter.finish(date_format, name_row)?;
            for warning in verdicts.warnings {
                report.warn(warning);
            }
            report.filtered_dates.extend(verdicts.dates);

            // A row that another filter has dropped meanwhile is in none of these lists.
            let is_refused = |row: u32| verdicts.refused_rows.binary_search(&row).is_ok();
            let mut refused = self.events.drop_where(|_, row| is_refused(row));
            for rows in [&mut self.blank_rows, &mut self.bad_rows.rows] {
                refused.extend(rows.extract_if(.., |&mut row| is_refused(row)));
            }
            refused.sort_unstable();
            for row in refused {
                filter.refused.add(row);
            }

            let is_bad = |row: u32| verdicts.bad_rows.rows.binary_search(&row).is_ok();
            verdicts.bad_rows.rows = self.events.drop_where(|_, row| is_bad(row));
            self.bad_rows.append(verdicts.bad_rows);
        }
        Ok(())
    }
}

/// The words that follow the count of the rows that `skip_bad_rows` dropped.
pub(super) const BAD_ROWS: &str = "bad rows that cannot be read";

/// Whether a table is text in which few rows start as a comment does. If most do, the mark is part of
/// their first cell, as in `# 12`.
fn can_comment_out(sample: &Sample) -> bool {
    let marked = sample.values(0).filter(|text| is_commented_out(text));
    sample.delimiter.is_some() && 2 * marked.count() <= sample.cells(0).count()
}

/// Whether a row's first cell starts with a comment's mark and a space.
fn is_commented_out(first: &str) -> bool {
    ["#", "%", "//"]
        .iter()
        .filter_map(|mark| first.strip_prefix(mark))
        .any(|rest| rest.is_empty() || rest.starts_with(' '))
}
