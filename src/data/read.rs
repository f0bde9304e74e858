//! Reads the files of points into one table.

use std::path::Path;

use super::cell;
use super::collector::Collector;
use super::column_names::is_axis_name;
use super::columns;
use super::report::LoadReport;
use super::request::DataRequest;
use super::system;
use super::table::{Coordinates, Table};
use crate::error::{Error, Result, Warning, require};
use crate::io::row_source::RowSource;
use crate::io::sample::Clues;
use crate::io::{self, points};
use crate::numeric::control::stop_if_cancelled;

/// What messages call a table in memory.
const IN_MEMORY: &str = "the points";

/// Reads all the request's files of points. An error starts with the name of the file at fault.
pub(super) fn read_table(request: &DataRequest, report: &mut LoadReport) -> Result<Table> {
    let reader = read_sources(request, report)?;
    if reader.tables.is_empty() {
        let error = reader.left_nothing.unwrap_or_else(|| no_points(report));
        return Err(error.context(request.name_points()));
    }
    merge(reader.tables, request, report)
}

/// As [`read_table`], but it is no fault if no row is usable.
pub(super) fn read_any(request: &DataRequest, report: &mut LoadReport) -> Result<Option<Table>> {
    let tables = read_sources(request, report)?.tables;
    if tables.is_empty() {
        return Ok(None);
    }
    merge(tables, request, report).map(Some)
}

fn read_sources<'a>(request: &'a DataRequest, report: &mut LoadReport) -> Result<Reader<'a>> {
    report.row_names.names_files = request.source_names().len() > 1;
    warn_of_repeats(request, report)?;
    let mut reader = Reader {
        request,
        tables: Vec::new(),
        last_row: 0,
        left_nothing: None,
    };
    if let Some(columns) = &request.columns {
        let source = columns.open(&clues(request));
        source
            .and_then(|source| reader.add_rows(source, None, report))
            .map_err(|error| error.context(IN_MEMORY))?;
    }
    for path in &request.points {
        reader
            .add_file(path, report)
            .map_err(|error| error.context(name_of(path)))?;
    }
    Ok(reader)
}

fn name_of(path: &Path) -> String {
    if points::is_standard_input(path) {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

impl DataRequest {
    /// What a message calls the files of points.
    pub(super) fn name_points(&self) -> String {
        match &self.source_names()[..] {
            [] => IN_MEMORY.to_owned(),
            [only] => only.clone(),
            [first, second] => format!("{first} and {second}"),
            [first, others @ ..] => format!("{first} and {} more files", others.len()),
        }
    }

    fn source_names(&self) -> Vec<String> {
        let table = self.columns.iter().map(|_| IN_MEMORY.to_owned());
        let files = self.points.iter().map(|path| name_of(path));
        table.chain(files).collect()
    }
}

fn warn_of_repeats(request: &DataRequest, report: &mut LoadReport) -> Result<()> {
    let mut seen = Vec::new();
    for path in &request.points {
        let full_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if seen.contains(&full_path) {
            require!(
                !points::is_standard_input(path),
                "standard input can be read only once; give `-` once"
            );
            report.warn(Warning::new(format!(
                "{} is given twice, so its points count twice",
                name_of(path)
            )));
        }
        seen.push(full_path);
    }
    Ok(())
}

fn no_points(report: &LoadReport) -> Error {
    let mut message =
        "there is no point with both coordinates and a weight; at least one is needed".to_owned();
    if !report.dropped().is_empty() {
        message += &format!(". There are {}", report.list_dropped());
    }
    for warning in report.warnings() {
        message += &format!("; {warning}");
    }
    Error::input(message)
}

struct Reader<'a> {
    request: &'a DataRequest,
    /// The files so far that have any event, each with its name.
    tables: Vec<(String, Table)>,
    last_row: u32,
    /// The error of the first filter that left nothing in some file.
    left_nothing: Option<Error>,
}

impl Reader<'_> {
    fn add_file(&mut self, path: &Path, report: &mut LoadReport) -> Result<()> {
        let source = points::open(path, &clues(self.request))?;
        self.add_rows(source, Some(path), report)
    }

    /// Adds the rows of a file or, with no path, of a table in memory.
    fn add_rows(
        &mut self,
        mut source: Box<dyn RowSource>,
        path: Option<&Path>,
        report: &mut LoadReport,
    ) -> Result<()> {
        let request = self.request;
        let name = path.map_or(IN_MEMORY.to_owned(), name_of);
        if let Some(layer) = source.layer() {
            report.guess_layer("the points are", layer, &["layer"]);
        }
        let mut choice = columns::choose(source.as_mut(), request)?;
        let are_bare = choice.provenance.coordinates.are_bare();
        report
            .row_names
            .add_file(name.clone(), source.row_noun(), self.last_row);

        let earlier_events = self
            .tables
            .iter()
            .map(|(_, table)| table.events.len())
            .sum();
        let mut collector = Collector::new(
            source.as_mut(),
            choice.place,
            request,
            self.last_row,
            earlier_events,
        )?;
        if are_bare {
            collector.watch_system(source.as_ref());
        }
        source.visit_rows(&collector.selection(), &mut |row| {
            stop_if_cancelled();
            collector.add(row)
        })?;
        self.last_row = collector.last_row;

        // A .prj may belong to a shapefile of the same name, so it does not overrule a file that says
        // that it is in degrees.
        if are_bare
            && let Some(path) = path
            && !points::is_standard_input(path)
            && let Some(crs) = io::read_projection(path)?
        {
            choice.provenance.coordinates = Coordinates::Declared(crs);
        }
        for guess in choice.provenance.guesses.drain(..) {
            report.guess(guess);
        }
        let (table, left_nothing) = collector.finish(choice.provenance, report)?;
        self.left_nothing = self.left_nothing.take().or(left_nothing);
        if !table.events.is_empty() {
            self.tables.push((name, table));
        }
        Ok(())
    }
}

/// What a table of points looks like, by which its delimiter and its header are found.
fn clues(request: &DataRequest) -> Clues {
    Clues {
        is_missing: cell::is_missing,
        is_number: cell::is_number,
        is_pair: cell::is_pair,
        is_usual_name: is_axis_name,
        given_names: request.x.iter().chain(&request.y).cloned().collect(),
        layer: request.layer.clone(),
    }
}

/// Joins one or more tables.
fn merge(
    mut tables: Vec<(String, Table)>,
    request: &DataRequest,
    report: &mut LoadReport,
) -> Result<Table> {
    let kind = tables[0].1.provenance.coordinates.clone();
    if tables
        .iter()
        .any(|(_, table)| table.provenance.coordinates != kind)
    {
        share_one_system(&mut tables, request, report)?;
    }
    let mut tables = tables.into_iter();
    let (_, mut whole) = tables.next().expect("there is a table");
    for (name, table) in tables {
        if !whole.provenance.origin.contains(&table.provenance.origin) {
            whole.provenance.origin += &format!("; in {name}, {}", table.provenance.origin);
        }
        whole.events.append(table.events);
        whole.bad_dates.append(table.bad_dates);
    }
    Ok(whole)
}

/// Converts the points of each table to the system of the first.
fn share_one_system(
    tables: &mut [(String, Table)],
    request: &DataRequest,
    report: &mut LoadReport,
) -> Result<()> {
    let mut systems = Vec::new();
    for (name, table) in tables.iter_mut() {
        systems
            .push(system::of_table(table, request, report).map_err(|error| error.context(&name))?);
    }
    let first_name = tables[0].0.clone();
    for ((name, table), own) in tables.iter_mut().zip(&systems) {
        match (own, &systems[0]) {
            (Some(own), Some(shared)) => {
                system::warn_of_doubt(own, shared, table.locations()[0], report);
                let lost_rows = table.events.relocate(|point| own.convert(point, shared));
                report.drop_rows(&lost_rows, "strays that cannot be projected with the rest");
                table.provenance.coordinates = Coordinates::Declared(shared.clone());
            }
            (None, None) => table.provenance.coordinates = Coordinates::Measured,
            _ => {
                return Err(Error::input(format!(
                    "only one of {first_name} and {name} has a known coordinate system; give the \
                     other's as `crs`"
                ))
                .advising(&["crs"]));
            }
        }
    }
    Ok(())
}
