//! What a user asks to have loaded: a file of points, and whatever is not left to be detected.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

use super::filter::Filter;
use super::geodata::Geodata;
use super::site::{CovariateFile, SiteFiles, Transform};
use crate::error::{Error, Result, require};
use crate::io::points::Columns;
use crate::space::{Crs, Extent, Resolution};

/// How the coordinate system of a file of points is settled.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "toml::Value")]
#[non_exhaustive]
pub enum CrsChoice {
    /// The system that the file names, or else one guessed from the columns' names and values.
    #[default]
    Automatic,
    /// No system: the numbers are taken as they are.
    Plain,
    /// The system that the points are in or, if they are in degrees, the one to project them to.
    System(Crs),
}

impl FromStr for CrsChoice {
    type Err = Error;

    /// Reads "none" as [`Self::Plain`], and anything else as a system, such as "EPSG:27700".
    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("none") {
            Ok(Self::Plain)
        } else {
            text.parse().map(Self::System)
        }
    }
}

impl TryFrom<toml::Value> for CrsChoice {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        match value {
            toml::Value::String(text) => text.parse(),
            // An EPSG code may be written as a bare number.
            other => other.to_string().parse(),
        }
    }
}

/// Which coordinate comes first in a pair, in a geometry, or in two columns from left to right.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum AxisOrder {
    /// x or longitude, and then y or latitude.
    Xy,
    /// y or latitude, and then x or longitude.
    Yx,
}

impl FromStr for AxisOrder {
    type Err = Error;

    /// Reads `xy` or `lonlat`, and `yx` or `latlon`.
    fn from_str(text: &str) -> Result<Self> {
        let letters = text.replace(|sign: char| !sign.is_alphabetic(), "");
        match letters.to_lowercase().as_str() {
            "xy" | "lonlat" => Ok(Self::Xy),
            "yx" | "latlon" => Ok(Self::Yx),
            _ => Err(Error::unknown(
                "order",
                text,
                &["xy", "yx", "lonlat", "latlon"],
            )),
        }
    }
}

impl TryFrom<String> for AxisOrder {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for AxisOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Xy => "xy",
            Self::Yx => "yx",
        })
    }
}

/// Files of points, and how to read and place them.
///
/// Only the path is needed. The coordinates' columns, their system, the extent and the grid are
/// worked out from the file unless they are given. A column is given by its name, or by its number
/// counted from 1.
///
/// ```no_run
/// use isopleth::DataRequest;
///
/// let data = DataRequest::new("burglaries.csv").with_window("city.geojson").load()?;
/// println!("{} of {} rows are used", data.events().len(), data.report().rows_read());
/// # Ok::<(), isopleth::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct DataRequest {
    /// The files, of which there are none if the points come from memory alone.
    pub(crate) points: Vec<PathBuf>,
    /// Points in memory, which come before those of the files.
    pub(crate) columns: Option<Columns>,
    pub(crate) layer: Option<String>,
    pub(crate) x: Option<String>,
    pub(crate) y: Option<String>,
    pub(crate) order: Option<AxisOrder>,
    pub(crate) weight: Option<String>,
    pub(crate) label: Option<String>,
    /// The columns of the time, from the year down. There are none if no time is wanted.
    pub(crate) time: Vec<String>,
    pub(crate) date_format: Option<String>,
    pub(crate) magnitude: Option<String>,
    pub(crate) filters: Vec<Filter>,
    pub(crate) skip_bad_rows: bool,
    pub(crate) keep_strays: bool,
    pub(crate) crs: CrsChoice,
    pub(crate) extent: Option<Extent>,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) site: SiteFiles,
    pub(crate) correct_to: Option<PathBuf>,
}

impl DataRequest {
    /// Asks for the points in a file, whose format is found from its contents. The path `-` stands
    /// for standard input.
    pub fn new(points: impl Into<PathBuf>) -> Self {
        Self::of_files(vec![points.into()])
    }

    /// Asks for the points in a table in memory. The result is that of a file with the same rows.
    pub fn from_columns(columns: Columns) -> Self {
        Self {
            columns: Some(columns),
            ..Self::of_files(Vec::new())
        }
    }

    pub(super) fn of_files(points: Vec<PathBuf>) -> Self {
        Self {
            points,
            columns: None,
            layer: None,
            x: None,
            y: None,
            order: None,
            weight: None,
            label: None,
            time: Vec::new(),
            date_format: None,
            magnitude: None,
            filters: Vec::new(),
            skip_bad_rows: false,
            keep_strays: false,
            crs: CrsChoice::Automatic,
            extent: None,
            resolution: None,
            site: SiteFiles::default(),
            correct_to: None,
        }
    }

    /// Adds the points of another file, which may have another format, other columns or another
    /// coordinate system.
    pub fn with_more_points(mut self, path: impl Into<PathBuf>) -> Self {
        self.points.push(path.into());
        self
    }

    /// Names the sheet, the layer or the member of an archive that holds the points.
    pub fn with_layer(mut self, name: &str) -> Self {
        self.layer = Some(name.to_owned());
        self
    }

    /// Says which coordinate comes first, where the file does not.
    pub fn with_order(mut self, order: AxisOrder) -> Self {
        self.order = Some(order);
        self
    }

    /// Names the column of x or longitude, or a single column that holds both coordinates.
    pub fn with_x(mut self, column: &str) -> Self {
        self.x = Some(column.to_owned());
        self
    }

    /// Names the column of y or latitude.
    pub fn with_y(mut self, column: &str) -> Self {
        self.y = Some(column.to_owned());
        self
    }

    /// Names the column of weights. A row whose weight is 0 or missing is dropped.
    pub fn with_weight(mut self, column: &str) -> Self {
        self.weight = Some(column.to_owned());
        self
    }

    /// Names a column of text to keep with each event.
    pub fn with_label(mut self, column: &str) -> Self {
        self.label = Some(column.to_owned());
        self
    }

    /// Names a column of dates or times to keep with each event. A time that is spread over columns
    /// has them all, from the year down, as in `date,clock`.
    pub fn with_time(mut self, column: &str) -> Self {
        self.time = vec![column.to_owned()];
        self
    }

    /// Says how the times are written, in strftime's notation, such as `%d/%m/%Y`, or by a name
    /// such as `unix_seconds` or `decimal_years`.
    pub fn with_date_format(mut self, format: &str) -> Self {
        self.date_format = Some(format.to_owned());
        self
    }

    /// Names a column of numbers, such as earthquakes' magnitudes, to keep with each event.
    pub fn with_magnitude(mut self, column: &str) -> Self {
        self.magnitude = Some(column.to_owned());
        self
    }

    /// Keeps only the rows that meet a condition. Several must all hold.
    pub fn with_filter(mut self, filter: Filter) -> Self {
        self.filters.push(filter);
        self
    }

    /// Drops and counts the rows that cannot be read, in place of stopping at the first.
    pub fn with_skip_bad_rows(mut self, skip: bool) -> Self {
        self.skip_bad_rows = skip;
        self
    }

    /// Keeps the points that lie far from the rest, but for placeholders such as (0, 0).
    pub fn with_keep_strays(mut self, keep: bool) -> Self {
        self.keep_strays = keep;
        self
    }

    /// Says that y runs down, as the rows of an image do. An image with no place of its own then has
    /// its top row at the least y.
    pub fn with_y_down(mut self, y_down: bool) -> Self {
        self.site.y_down = y_down;
        self
    }

    /// Says how the coordinate system is settled.
    pub fn with_crs(mut self, crs: CrsChoice) -> Self {
        self.crs = crs;
        self
    }

    /// Gives the rectangle that the grid covers. For points in degrees it may be in degrees too.
    pub fn with_extent(mut self, extent: Extent) -> Self {
        self.extent = Some(extent);
        self
    }

    /// Gives the grid's numbers of columns and rows, in place of any earlier size of cell.
    pub fn with_grid(mut self, cols: usize, rows: usize) -> Self {
        self.resolution = Some(Resolution::Counts([cols, rows]));
        self
    }

    /// Gives the side of a square cell, in place of any earlier numbers of columns and rows.
    pub fn with_cell(mut self, side: f64) -> Self {
        self.resolution = Some(Resolution::Cell(side));
        self
    }

    /// Gives polygons or a raster mask, outside which there are no events.
    pub fn with_window(mut self, path: impl Into<PathBuf>) -> Self {
        self.site.window = Some(path.into());
        self
    }

    /// Names the layer, or the member of an archive, that holds the window's polygons.
    pub fn with_window_layer(mut self, name: &str) -> Self {
        self.site.window_layer = Some(name.to_owned());
        self
    }

    /// Adds a raster or an image, each of whose bands becomes a covariate.
    pub fn with_covariate(mut self, path: impl Into<PathBuf>) -> Self {
        self.site.covariates.push(CovariateFile {
            file: path.into(),
            transform: None,
        });
        self
    }

    /// Adds a raster or an image, and a function to apply to its values on the grid.
    pub fn with_transformed_covariate(
        mut self,
        path: impl Into<PathBuf>,
        transform: Transform,
    ) -> Self {
        self.site.covariates.push(CovariateFile {
            file: path.into(),
            transform: Some(transform),
        });
        self
    }

    /// Gives polygons or a raster of where events can occur, as advice to the methods that take it.
    pub fn with_valid_region(mut self, path: impl Into<PathBuf>) -> Self {
        self.site.valid_region = Some(path.into());
        self
    }

    /// As [`Self::with_window`], with polygons or a mask in memory.
    pub fn with_window_data(mut self, window: Geodata) -> Self {
        self.site.window = Some(self.site.hold("the window", window));
        self
    }

    /// As [`Self::with_covariate`], with a raster in memory.
    pub fn with_covariate_data(mut self, covariate: Geodata) -> Self {
        let name = format!("covariate {}", self.site.covariates.len() + 1);
        let name = self.site.hold(&name, covariate);
        self.with_covariate(name)
    }

    /// As [`Self::with_valid_region`], with polygons or a mask in memory.
    pub fn with_valid_region_data(mut self, region: Geodata) -> Self {
        self.site.valid_region = Some(self.site.hold("the valid region", region));
        self
    }

    /// Gives polygons or a raster that events must lie in. An event outside moves to the nearest
    /// cell inside that is within two cells of it, or else is dropped.
    pub fn with_correct_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.correct_to = Some(path.into());
        self
    }

    /// The columns that are named for other uses than the coordinates.
    pub(super) fn other_columns(&self) -> impl Iterator<Item = &str> {
        let singles = [&self.weight, &self.label, &self.magnitude]
            .into_iter()
            .flatten();
        let times = self.time.iter().flat_map(|name| name.split(','));
        let filtered = self.filters.iter().map(Filter::column);
        singles.map(String::as_str).chain(times).chain(filtered)
    }

    /// The columns of x and y, exchanged if the stated order asks for that.
    pub(super) fn ordered(&self, [x, y]: [usize; 2]) -> Result<[usize; 2]> {
        let is_as_stated = self
            .order
            .is_none_or(|order| (order == AxisOrder::Xy) == (x < y));
        require!(
            is_as_stated || self.x.is_none() || self.y.is_none(),
            advising["order", "x", "y"],
            "the `order` contradicts `x` and `y`; leave it out"
        );
        Ok(if is_as_stated { [x, y] } else { [y, x] })
    }

    /// Whether any input is in memory, so that no spec can name it.
    pub(crate) fn has_input_in_memory(&self) -> bool {
        self.points.is_empty() || self.columns.is_some() || !self.site.held.is_empty()
    }

    /// What loaded data keeps of the request. It lets go of the rows of a table in memory.
    pub(super) fn without_rows(&self) -> Self {
        Self {
            columns: self.columns.as_ref().map(|_| Columns::new(0)),
            ..self.clone()
        }
    }

    /// Every file that is read.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let mut paths = self.points.clone();
        paths.extend(self.correct_to.clone());
        paths.extend(self.site.paths());
        paths
    }
}
