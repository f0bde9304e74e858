//! Points from any supported file, with what the file says about their coordinates.

mod cell;
mod columns;
mod delimited;
mod dialect;

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::file::{self, MEGABYTE};
use super::{extension, geojson, npy, read_projection, shapefile};
use crate::error::{Error, Result, require};
use crate::space::{Crs, MAX_POINTS, Point, Points};

/// The columns or properties to read, by name or by number from 1. Coordinates that are not named are looked for.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Columns<'a> {
    pub x: Option<&'a str>,
    pub y: Option<&'a str>,
    pub weight: Option<&'a str>,
    /// A column of text to keep beside each point.
    pub label: Option<&'a str>,
    /// Whether to take x and y from a file that also has longitude and latitude.
    pub prefers_plane: bool,
}

/// What is known of a file's coordinates.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Coordinates {
    /// The file names its system.
    Declared(Crs),
    /// The columns are called longitude and latitude.
    LonLat,
    /// They are degrees if they can be, as in GeoJSON.
    LikelyLonLat,
    /// The columns are called x and y, or the like.
    Plane,
    /// Nothing, not even which comes first.
    #[default]
    Unknown,
}

/// The usable rows of a file.
#[derive(Debug, Default)]
pub(crate) struct Table {
    pub points: Points,
    /// One for each point, if a label column was named.
    pub labels: Vec<String>,
    /// Each point's line, or its number in a file without lines.
    pub lines: Vec<u32>,
    /// What those numbers count, such as "line".
    pub unit: &'static str,
    /// The rows with a missing coordinate, or a weight that is missing or 0.
    pub blanks: Vec<u32>,
    pub coordinates: Coordinates,
    /// The names of x and y, and where they came from in words.
    pub axes: [String; 2],
    pub origin: String,
}

impl Table {
    pub(super) fn new(unit: &'static str, origin: &str, coordinates: Coordinates) -> Self {
        Self {
            unit,
            origin: origin.to_owned(),
            coordinates,
            axes: ["x".into(), "y".into()],
            ..Self::default()
        }
    }

    /// Adds a row, or counts it as blank.
    pub(super) fn push(
        &mut self,
        line: u64,
        point: Option<Point>,
        weight: Option<f64>,
        label: Option<String>,
    ) -> Result<()> {
        let (unit, number) = (self.unit, u32::try_from(line).unwrap_or(u32::MAX));
        require!(
            self.lines.len() + self.blanks.len() < MAX_POINTS,
            "the file is past the limit of {MAX_POINTS} points; merge copies into weights"
        );
        let point = point.filter(|point| !point.iter().any(|value| value.is_nan()));
        let Some((point, weight)) =
            point.zip(weight.filter(|weight| *weight != 0.0 && !weight.is_nan()))
        else {
            self.blanks.push(number);
            return Ok(());
        };
        require!(
            point.iter().all(|value| value.abs() < 1e50),
            "{unit} {line}: the point is {point:?}; coordinates must be finite and below 1e50"
        );
        require!(
            Points::is_weight(weight),
            "{unit} {line}: the weight is {weight}; give 0, or one from 1e-50 to 1e50"
        );
        self.points.push(point, weight);
        self.lines.push(number);
        self.labels.extend(label);
        Ok(())
    }

    /// Moves each point, and drops those that have nowhere to go. Returns the lines of those.
    pub fn relocate(&mut self, places: Vec<Option<Point>>) -> Vec<u32> {
        let dropped = self
            .lines
            .iter()
            .zip(&places)
            .filter(|(_, place)| place.is_none())
            .map(|(line, _)| *line)
            .collect();
        let (mut for_lines, mut for_labels) = (places.iter(), places.iter());
        self.lines
            .retain(|_| for_lines.next().is_some_and(Option::is_some));
        self.labels
            .retain(|_| for_labels.next().is_some_and(Option::is_some));
        self.points = Points::gather(
            self.points
                .iter()
                .zip(places)
                .filter_map(|((_, weight), place)| Some((place?, weight))),
        );
        dropped
    }

    /// Names the first few of some rows.
    pub fn name(&self, lines: &[u32]) -> String {
        let first: Vec<String> = lines.iter().take(5).map(u32::to_string).collect();
        format!(
            "{}{} {}{}",
            self.unit,
            if lines.len() == 1 { "" } else { "s" },
            first.join(", "),
            if lines.len() > 5 { ", …" } else { "" }
        )
    }
}

/// Reads a file of points, or standard input if the path is `-`. The format follows from the first bytes.
pub(crate) fn read(path: &Path, columns: Columns) -> Result<Table> {
    let is_piped = path == Path::new("-");
    let read = || {
        require!(
            !["dbf", "shx", "prj"].contains(&extension(path).as_str()),
            "this is a part of a shapefile; give its .shp file"
        );
        let mut source: Box<dyn Read> = if is_piped {
            Box::new(std::io::stdin())
        } else {
            Box::new(file::open(path)?)
        };
        let mut start = Vec::new();
        source
            .by_ref()
            .take(64)
            .read_to_end(&mut start)
            .map_err(file::unreadable)?;
        let first_sign = start.iter().find(|byte| byte.is_ascii_graphic()).copied();
        let source: Box<dyn BufRead> = Box::new(BufReader::with_capacity(
            1 << 18,
            std::io::Cursor::new(start.clone()).chain(source),
        ));
        let mut table = match first_sign {
            _ if start.starts_with(b"\x93NUMPY") => {
                from_array(&file::read_from(source, 0, 1024 * MEGABYTE)?, columns)?
            }
            _ if start.starts_with(&9994u32.to_be_bytes()) => {
                shapefile::read_points(path, columns)?
            }
            Some(b'{') => {
                geojson::read_points(file::read_from(source, 0, geojson::LIMIT)?, columns)?
            }
            _ => delimited::read(source, columns)?,
        };
        require!(
            !table.points.is_empty(),
            "there is no point with both coordinates and a weight; at least one is needed"
        );
        // A .prj may belong to a shapefile of the same name, so a file that says it is in degrees is believed.
        if !is_piped
            && matches!(table.coordinates, Coordinates::Plane | Coordinates::Unknown)
            && let Some(crs) = read_projection(path)?
        {
            table.coordinates = Coordinates::Declared(crs);
        }
        Ok(table)
    };
    read().map_err(|error| {
        if is_piped {
            error.context("standard input")
        } else {
            error.context(path.display())
        }
    })
}

fn from_array(bytes: &[u8], columns: Columns) -> Result<Table> {
    let array = npy::decode(bytes)?;
    let (rows, width, bands) = array.dim();
    require!(
        bands == 1 && (2..=64).contains(&width),
        "the array's shape is ({rows}, {width}); give one row for each point, with x and y in it"
    );
    let column = |name: &str| {
        let number = name
            .parse()
            .ok()
            .filter(|number| (1..=width).contains(number));
        number.map(|number: usize| number - 1).ok_or_else(|| {
            Error::input(format!(
                "an array has no column `{name}`; give a number from 1 to {width}"
            ))
        })
    };
    let (x, y) = (
        column(columns.x.unwrap_or("1"))?,
        column(columns.y.unwrap_or("2"))?,
    );
    let (weight, label) = (
        columns.weight.map(column).transpose()?,
        columns.label.map(column).transpose()?,
    );
    let mut table = Table::new(
        "row",
        &format!("columns {} and {}", x + 1, y + 1),
        Coordinates::Plane,
    );
    for row in 0..rows {
        let value = |column: usize| array[(row, column, 0)];
        table.push(
            row as u64 + 1,
            Some([value(x), value(y)]),
            Some(weight.map_or(1.0, value)),
            label.map(|label| value(label).to_string()),
        )?;
    }
    Ok(table)
}
