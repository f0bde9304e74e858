//! Turns the cells of one row into a place, a weight and a magnitude.

use super::angle::{Coordinate, Hemisphere};
use super::axis_columns::AxisColumns;
use super::cell;
use super::number::{Notation, Quantity};
use super::place::Place;
use super::request::DataRequest;
use crate::error::{Error, Result, require};
use crate::io::row_source::{Cell, Layout, Row, RowSource};
use crate::io::text::excerpt;
use crate::space::{Point, Points};

/// The bound on a coordinate, which keeps areas and their squares finite.
const MAX_COORDINATE: f64 = 1e50;

/// Which columns of a file are read, and how.
pub(super) struct RowParser {
    pub row_noun: &'static str,
    pub place: Place,
    weight: Option<usize>,
    magnitude: Option<usize>,
    /// For each column of a table, what messages call it and how it writes numbers. Formats that only
    /// programs write have none.
    columns: Vec<(String, Notation)>,
}

impl RowParser {
    pub fn new(source: &mut dyn RowSource, place: Place, request: &DataRequest) -> Result<Self> {
        let mut parser = Self {
            row_noun: source.row_noun(),
            place,
            weight: find_if_named(source, request.weight.as_deref())?,
            magnitude: find_if_named(source, request.magnitude.as_deref())?,
            columns: Vec::new(),
        };
        if let Layout::Table(sample) = source.layout() {
            let coordinates = place.all_columns();
            let numbers_in = |column| {
                sample
                    .values(column)
                    .filter(|text| cell::guess_number(text).is_some())
            };
            let all: Vec<&str> = parser.selected().into_iter().flat_map(numbers_in).collect();
            for column in 0..sample.width {
                let own: Vec<&str> = numbers_in(column).collect();
                let quantity = if coordinates.contains(&column) {
                    Quantity::Coordinate
                } else {
                    Quantity::Other
                };
                let notation = Notation::detect(&own, &all, sample.delimiter, quantity);
                parser.columns.push((sample.name(column), notation));
            }
        }
        Ok(parser)
    }

    /// The columns that it reads.
    pub fn selected(&self) -> Vec<usize> {
        let mut columns = self.place.all_columns();
        columns.extend(self.weight);
        columns.extend(self.magnitude);
        columns
    }

    pub fn notation(&self, column: usize) -> Notation {
        self.columns
            .get(column)
            .map_or(Notation::UNKNOWN, |&(_, notation)| notation)
    }

    /// Puts the row's points into `points`, with `None` for each that is missing.
    pub fn read_points(&self, row: &dyn Row, points: &mut Vec<Option<Point>>) -> Result<()> {
        points.clear();
        match self.place {
            Place::Geometry { is_x_first: true } => points.extend(row.points()),
            Place::Geometry { is_x_first: false } => {
                points.extend(row.points().iter().map(|point| point.map(|[y, x]| [x, y])));
            }
            Place::TwoColumns { x, y } => {
                let x = self.read_axis(row, x)?;
                let y = self.read_axis(row, y)?;
                points.push(
                    x.zip(y)
                        .map(|(x, y)| self.by_letters(row, [x, y]))
                        .transpose()?,
                );
            }
            Place::OneColumn { column, is_x_first } => {
                let pair = self.read_pair(row, column)?;
                let ordered = pair.map(|[first, second]| {
                    if is_x_first {
                        [first, second]
                    } else {
                        [second, first]
                    }
                });
                points.push(ordered.map(|pair| self.by_letters(row, pair)).transpose()?);
            }
        }
        for point in points {
            *point = point.filter(|[x, y]| !x.is_nan() && !y.is_nan());
            if let Some(point) = point {
                require!(
                    point.iter().all(|value| value.abs() < MAX_COORDINATE),
                    "{}: the point is {point:?}; coordinates must be finite and below \
                     {MAX_COORDINATE:e}",
                    self.name_row(row)
                );
            }
        }
        Ok(())
    }

    /// The row's weight, or `None` if that is missing or 0.
    pub fn read_weight(&self, row: &dyn Row) -> Result<Option<f64>> {
        let Some(column) = self.weight else {
            return Ok(Some(1.0));
        };
        let weight = self.read_number(row, column, "weight")?;
        Ok(weight.filter(|&weight| weight != 0.0 && !weight.is_nan()))
    }

    /// Fails on a weight that an event cannot have.
    pub fn check_weight(&self, row: &dyn Row, weight: f64) -> Result<()> {
        require!(
            Points::is_weight(weight),
            "{}: the weight is {weight}; give 0, or one from 1e-50 to 1e50",
            self.name_row(row)
        );
        Ok(())
    }

    /// The row's magnitude, which is NaN if it is missing, if magnitudes are wanted.
    pub fn read_magnitude(&self, row: &dyn Row) -> Result<Option<f64>> {
        let Some(column) = self.magnitude else {
            return Ok(None);
        };
        Ok(Some(
            self.read_number(row, column, "magnitude")?
                .unwrap_or(f64::NAN),
        ))
    }

    /// Whether no cell for a coordinate holds one, and one is blank, as in a note below a table.
    pub fn could_be_a_note(&self, row: &dyn Row) -> bool {
        let Some(columns) = self.place.columns() else {
            return false;
        };
        let cells = columns.map(|column| row.cell(column).into_text());
        let has_place = cells.iter().any(|text| {
            cell::is_pair(text)
                || text.starts_with(|sign: char| sign.is_ascii_digit() || sign == '-')
        });
        !has_place && (row.check().is_err() || cells.iter().any(String::is_empty))
    }

    /// Where a user finds a row, such as "line 7".
    pub fn name_row(&self, row: &dyn Row) -> String {
        format!("{} {}", self.row_noun, row.number())
    }

    /// One coordinate, from all the columns that it is spread over.
    fn read_axis(&self, row: &dyn Row, columns: AxisColumns) -> Result<Option<Coordinate>> {
        let coordinate = match row.cell(columns.value) {
            Cell::Number(value) => Some(Coordinate::plain(value)),
            Cell::Text(text) => cell::read_coordinate(text.trim(), self.notation(columns.value))
                .map_err(|error| self.blame_cell(error, row, columns.value, "coordinate"))?,
        };
        let Some(mut coordinate) = coordinate else {
            return Ok(None);
        };
        if columns.minutes.is_some() {
            coordinate.value = self.add_sixtieths(row, columns, coordinate.value)?;
        }
        if columns.is_reversed && coordinate.hemisphere.is_none() {
            coordinate.value = -coordinate.value;
        }
        if let Some(column) = columns.hemisphere {
            return self.apply_hemisphere(row, column, coordinate);
        }
        Ok(Some(coordinate))
    }

    /// Adds minutes and seconds to whole degrees. A minus on any part is the whole angle's, since
    /// 0 degrees cannot carry one.
    fn add_sixtieths(&self, row: &dyn Row, columns: AxisColumns, degrees: f64) -> Result<f64> {
        let mut size = degrees.abs();
        let mut is_negative = degrees.is_sign_negative();
        for (column, parts_per_degree) in [(columns.minutes, 60.0), (columns.seconds, 3600.0)] {
            let Some(column) = column else {
                continue;
            };
            let part = self
                .read_number(row, column, "part of an angle")?
                .unwrap_or(0.0);
            require!(
                part.abs() <= 60.0,
                "{}: {part} is too many minutes or seconds; correct it",
                self.name_cell(row, column)
            );
            size += part.abs() / parts_per_degree;
            is_negative |= part < 0.0;
        }
        Ok(if is_negative { -size } else { size })
    }

    fn apply_hemisphere(
        &self,
        row: &dyn Row,
        column: usize,
        angle: Coordinate,
    ) -> Result<Option<Coordinate>> {
        let letter = row.cell(column);
        let letter = letter.as_text();
        let has_sign = angle.value < 0.0 || angle.hemisphere.is_some();
        if cell::is_missing(&letter) {
            // With no sign and no letter, the angle could be on either side.
            return Ok(has_sign.then_some(angle));
        }
        let hemisphere = Hemisphere::parse(&letter)
            .filter(|hemisphere| !has_sign || hemisphere.is_negative() == (angle.value < 0.0));
        let Some(hemisphere) = hemisphere else {
            return Err(Error::input(format!(
                "{}: `{}` is not the hemisphere of {}; correct one of them",
                self.name_cell(row, column),
                excerpt(&letter),
                angle.value
            )));
        };
        let sign = if hemisphere.is_negative() { -1.0 } else { 1.0 };
        Ok(Some(Coordinate {
            value: sign * angle.value.abs(),
            hemisphere: Some(hemisphere),
            ..angle
        }))
    }

    /// The point of two coordinates, in the order that their letters give if both have one.
    fn by_letters(&self, row: &dyn Row, [x, y]: [Coordinate; 2]) -> Result<Point> {
        match [x, y].map(|angle| angle.hemisphere.map(Hemisphere::is_of_latitude)) {
            [Some(true), Some(false)] => Ok([y.value, x.value]),
            [Some(true), Some(true)] | [Some(false), Some(false)] => Err(Error::input(format!(
                "{}: one coordinate must be N or S, and the other E or W; correct the letters",
                self.name_row(row)
            ))),
            _ => Ok([x.value, y.value]),
        }
    }

    /// A cell's number, or `None` if it is missing. `quantity` is what a message calls it.
    fn read_number(&self, row: &dyn Row, column: usize, quantity: &str) -> Result<Option<f64>> {
        match row.cell(column) {
            Cell::Number(value) => Ok(Some(value)),
            Cell::Text(text) => cell::read_number(text.trim(), self.notation(column))
                .map_err(|error| self.blame_cell(error, row, column, quantity)),
        }
    }

    /// A cell's two numbers in the order written, or `None` if they are missing.
    fn read_pair(&self, row: &dyn Row, column: usize) -> Result<Option<[Coordinate; 2]>> {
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

    /// Says where a cell's fault is. Outside a table, the cell is known by its `quantity`.
    fn blame_cell(&self, fault: Error, row: &dyn Row, column: usize, quantity: &str) -> Error {
        if self.columns.is_empty() {
            return Error::input(format!("{}: the {quantity} {fault}", self.name_row(row)));
        }
        fault.context(self.name_cell(row, column))
    }

    /// Where a user finds a cell, such as "line 7, `lat`".
    fn name_cell(&self, row: &dyn Row, column: usize) -> String {
        match self.columns.get(column) {
            Some((name, _)) => format!("{}, `{name}`", self.name_row(row)),
            None => self.name_row(row),
        }
    }
}

pub(super) fn find_if_named(
    source: &mut dyn RowSource,
    name: Option<&str>,
) -> Result<Option<usize>> {
    name.map(|name| source.find_column(name)).transpose()
}
