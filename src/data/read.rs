//! Reads a file's rows into a table. Each row becomes an event, is counted as blank, or stops the
//! reading with an error that names it.

use super::cell;
use super::column_names::is_axis_name;
use super::columns::{self, Place};
use super::events::Events;
use super::number::Comma;
use super::request::DataRequest;
use super::table::{Coordinates, Provenance, Table};
use crate::error::{Error, Result, require};
use crate::io::row_source::{Cell, Layout, Row, RowSource, Selection};
use crate::io::sample::Clues;
use crate::io::text::excerpt;
use crate::io::{self, points};
use crate::space::{MAX_POINTS, Point, Points};

/// The bound on a coordinate, which keeps areas and their squares finite.
const MAX_COORDINATE: f64 = 1e50;

/// Reads the request's file of points. An error starts with the file's name.
pub(super) fn read_table(request: &DataRequest) -> Result<Table> {
    read_file(request).map_err(|error| {
        if points::is_standard_input(&request.points) {
            error.context("standard input")
        } else {
            error.context(request.points.display())
        }
    })
}

fn read_file(request: &DataRequest) -> Result<Table> {
    let mut source = points::open(&request.points, &clues(request))?;
    let choice = columns::choose(source.as_mut(), request)?;
    let parser = RowParser::new(source.as_mut(), choice.place, request)?;
    let mut table = parser.empty_table(choice.provenance);
    source.visit_rows(&parser.selection(), &mut |row| {
        parser.add_row(row, &mut table)
    })?;
    require!(
        !table.events.is_empty(),
        "there is no point with both coordinates and a weight; at least one is needed"
    );

    // A .prj may belong to a shapefile of the same name, so it does not overrule a file that says
    // that it is in degrees.
    if table.provenance.coordinates.are_bare()
        && !points::is_standard_input(&request.points)
        && let Some(crs) = io::read_projection(&request.points)?
    {
        table.provenance.coordinates = Coordinates::Declared(crs);
    }
    Ok(table)
}

/// What a table of points looks like, by which its delimiter and its header are found.
fn clues(request: &DataRequest) -> Clues {
    Clues {
        is_missing: cell::is_missing,
        is_number: cell::is_number,
        is_pair: cell::is_pair,
        is_usual_name: is_axis_name,
        given_names: request.x.iter().chain(&request.y).cloned().collect(),
        layer: None,
    }
}

/// How a file writes its numbers, where it has them as text.
enum Notation {
    /// As a program does, which is so in the formats that only programs write.
    Plain,
    /// In any common way, as in a table that people and spreadsheets edit.
    Free {
        comma: Comma,
        /// What messages call each column.
        column_names: Vec<String>,
    },
}

/// Which columns of a file are read, and how.
struct RowParser {
    row_noun: &'static str,
    place: Place,
    weight: Option<usize>,
    label: Option<usize>,
    time: Option<usize>,
    magnitude: Option<usize>,
    notation: Notation,
}

impl RowParser {
    fn new(source: &mut dyn RowSource, place: Place, request: &DataRequest) -> Result<Self> {
        let weight = find_if_named(source, request.weight.as_deref())?;
        Ok(Self {
            row_noun: source.row_noun(),
            place,
            weight,
            label: find_if_named(source, request.label.as_deref())?,
            time: find_if_named(source, request.time.as_deref())?,
            magnitude: find_if_named(source, request.magnitude.as_deref())?,
            notation: detect_notation(source, place, weight),
        })
    }

    fn selection(&self) -> Selection {
        let others = [self.weight, self.label, self.time, self.magnitude];
        Selection {
            coordinates: self.place.columns(),
            others: others.into_iter().flatten().collect(),
        }
    }

    fn empty_table(&self, provenance: Provenance) -> Table {
        Table {
            events: Events {
                points: Points::default(),
                rows: Vec::new(),
                row_noun: self.row_noun,
                labels: self.label.map(|_| Vec::new()),
                times: None,
                magnitudes: self.magnitude.map(|_| Vec::new()),
            },
            dates: self.time.map(|_| Vec::new()),
            blank_rows: Vec::new(),
            provenance,
        }
    }

    fn add_row(&self, row: &dyn Row, table: &mut Table) -> Result<()> {
        row.check()?;
        match self.place {
            Place::Geometry => {
                let weight = self.read_weight(row)?;
                for &point in row.points() {
                    self.add_point(row, point, weight, table)?;
                }
                Ok(())
            }
            Place::TwoColumns { x, y } => {
                let x = self.read_number(row, x, "coordinate")?;
                let y = self.read_number(row, y, "coordinate")?;
                let point = x.zip(y).map(Point::from);
                self.add_point(row, point, self.read_weight(row)?, table)
            }
            Place::OneColumn { column, is_x_first } => {
                let mut point = self.read_pair(row, column)?;
                if !is_x_first {
                    point = point.map(|[y, x]| [x, y]);
                }
                self.add_point(row, point, self.read_weight(row)?, table)
            }
        }
    }

    /// Adds one point of a row as an event, or counts it as blank.
    fn add_point(
        &self,
        row: &dyn Row,
        point: Option<Point>,
        weight: Option<f64>,
        table: &mut Table,
    ) -> Result<()> {
        require!(
            table.row_count() < MAX_POINTS,
            "the file is past the limit of {MAX_POINTS} points; merge copies into weights"
        );
        let noun = self.row_noun;
        let number = u32::try_from(row.number()).unwrap_or(u32::MAX);
        let point = point.filter(|[x, y]| !x.is_nan() && !y.is_nan());
        let weight = weight.filter(|&weight| weight != 0.0 && !weight.is_nan());
        let (Some(point), Some(weight)) = (point, weight) else {
            table.blank_rows.push(number);
            return Ok(());
        };
        require!(
            point.iter().all(|value| value.abs() < MAX_COORDINATE),
            "{noun} {number}: the point is {point:?}; coordinates must be finite and below \
             {MAX_COORDINATE:e}"
        );
        require!(
            Points::is_weight(weight),
            "{noun} {number}: the weight is {weight}; give 0, or one from 1e-50 to 1e50"
        );
        table.events.points.push(point, weight);
        table.events.rows.push(number);
        self.add_optional_columns(row, table)
    }

    fn add_optional_columns(&self, row: &dyn Row, table: &mut Table) -> Result<()> {
        if let (Some(column), Some(labels)) = (self.label, &mut table.events.labels) {
            labels.push(row.cell(column).into_text());
        }
        if let (Some(column), Some(dates)) = (self.time, &mut table.dates) {
            dates.push(row.cell(column).into_text());
        }
        if let (Some(column), Some(magnitudes)) = (self.magnitude, &mut table.events.magnitudes) {
            let magnitude = self.read_number(row, column, "magnitude")?;
            magnitudes.push(magnitude.unwrap_or(f64::NAN));
        }
        Ok(())
    }

    fn read_weight(&self, row: &dyn Row) -> Result<Option<f64>> {
        match self.weight {
            Some(column) => self.read_number(row, column, "weight"),
            None => Ok(Some(1.0)),
        }
    }

    /// A cell's number, or `None` if it is missing. `quantity` is what a message calls it.
    fn read_number(&self, row: &dyn Row, column: usize, quantity: &str) -> Result<Option<f64>> {
        let text = match row.cell(column) {
            Cell::Number(value) => return Ok(Some(value)),
            Cell::Text(text) => text,
        };
        let number = match self.notation {
            Notation::Free { comma, .. } => cell::read_number(&text, comma),
            Notation::Plain => read_plain_number(&text, quantity),
        };
        number.map_err(|error| error.context(self.name_cell(row, column)))
    }

    /// A cell's two numbers in the order written, or `None` if they are missing.
    fn read_pair(&self, row: &dyn Row, column: usize) -> Result<Option<[f64; 2]>> {
        let cell = row.cell(column);
        let text = cell.as_text();
        if cell::is_missing_pair(&text) {
            return Ok(None);
        }
        let pair = cell::pair(&text);
        require!(
            pair.is_some(),
            "{}: `{}` is not two coordinates; correct it, or leave the cell blank",
            self.name_cell(row, column),
            excerpt(&row.as_written(column))
        );
        Ok(pair)
    }

    /// Where a user finds a cell, such as "line 7, `lat`".
    fn name_cell(&self, row: &dyn Row, column: usize) -> String {
        let row = format!("{} {}", self.row_noun, row.number());
        match &self.notation {
            Notation::Free { column_names, .. } => format!("{row}, `{}`", column_names[column]),
            Notation::Plain => row,
        }
    }
}

fn find_if_named(source: &mut dyn RowSource, name: Option<&str>) -> Result<Option<usize>> {
    name.map(|name| source.find_column(name)).transpose()
}

/// The file's notation, as the first coordinates and weights show it.
fn detect_notation(source: &dyn RowSource, place: Place, weight: Option<usize>) -> Notation {
    let Layout::Table(sample) = source.layout() else {
        return Notation::Plain;
    };
    let columns = place.columns().into_iter().flatten().chain(weight);
    let numbers: Vec<&str> = columns
        .flat_map(|column| sample.values(column))
        .filter(|text| cell::is_number(text))
        .collect();
    Notation::Free {
        comma: Comma::detect(&numbers, sample.delimiter),
        column_names: (0..sample.width)
            .map(|column| sample.name(column))
            .collect(),
    }
}

fn read_plain_number(text: &str, quantity: &str) -> Result<Option<f64>> {
    if text.is_empty() {
        return Ok(None);
    }
    text.trim().parse().map(Some).map_err(|_| {
        Error::input(format!(
            "the {quantity} `{}` is not a number; correct it",
            excerpt(text)
        ))
    })
}
