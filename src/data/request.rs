//! What a user asks to have loaded: a file of points, and whatever is not left to be detected.

use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

use super::site::{CovariateFile, SiteFiles, Transform};
use crate::error::{Error, Result};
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

/// A file of points, and how to read and place them.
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
    pub(crate) points: PathBuf,
    pub(crate) x: Option<String>,
    pub(crate) y: Option<String>,
    pub(crate) weight: Option<String>,
    pub(crate) label: Option<String>,
    pub(crate) time: Option<String>,
    pub(crate) date_format: Option<String>,
    pub(crate) magnitude: Option<String>,
    pub(crate) crs: CrsChoice,
    pub(crate) extent: Option<Extent>,
    pub(crate) resolution: Option<Resolution>,
    pub(crate) site: SiteFiles,
    pub(crate) correct_to: Option<PathBuf>,
}

impl DataRequest {
    /// Asks for the points in a file of delimited text, GeoJSON, a shapefile or an npy array. The
    /// path `-` stands for standard input.
    pub fn new(points: impl Into<PathBuf>) -> Self {
        Self {
            points: points.into(),
            x: None,
            y: None,
            weight: None,
            label: None,
            time: None,
            date_format: None,
            magnitude: None,
            crs: CrsChoice::Automatic,
            extent: None,
            resolution: None,
            site: SiteFiles::default(),
            correct_to: None,
        }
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

    /// Names a column of dates or times to keep with each event.
    pub fn with_time(mut self, column: &str) -> Self {
        self.time = Some(column.to_owned());
        self
    }

    /// Says how the times are written, in strftime's notation, such as `%d/%m/%Y`.
    pub fn with_date_format(mut self, format: &str) -> Self {
        self.date_format = Some(format.to_owned());
        self
    }

    /// Names a column of numbers, such as earthquakes' magnitudes, to keep with each event.
    pub fn with_magnitude(mut self, column: &str) -> Self {
        self.magnitude = Some(column.to_owned());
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

    /// Gives polygons or a raster that events must lie in. An event outside moves to the nearest
    /// cell inside that is within two cells of it, or else is dropped.
    pub fn with_correct_to(mut self, path: impl Into<PathBuf>) -> Self {
        self.correct_to = Some(path.into());
        self
    }

    /// Every file that is read.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let mut paths = vec![self.points.clone()];
        paths.extend(self.correct_to.clone());
        paths.extend(self.site.paths());
        paths
    }
}
