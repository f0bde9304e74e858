//! The ground that points lie on: the grid, the window, covariates and a valid region, all in one system.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};
use crate::io::raster::Image;
use crate::io::{self, document::convert};
use crate::space::{Crs, Grid, Point, Points, Region, Window};

/// The share of the window that a covariate may leave uncovered, which then has no data.
const UNCOVERED: f64 = 0.05;
/// How far an event is moved to a housed cell, in cells (Woodworth et al. 2014).
const REACH: usize = 2;

/// The files that describe a site. Paths are ready to open.
#[derive(Debug, Clone, Default)]
pub(crate) struct SiteFiles {
    pub window: Option<PathBuf>,
    pub covariates: Vec<CovariateFile>,
    pub valid_region: Option<PathBuf>,
}

/// A raster's path, or a table that also says how to transform it.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct CovariateFile {
    pub file: PathBuf,
    pub transform: Option<Transform>,
}

/// A function applied to a covariate, so that its few large values do not outweigh the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transform {
    /// The natural logarithm of 1 plus the value.
    Log1p,
    /// The square root.
    Sqrt,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireCovariate {
    file: PathBuf,
    transform: Option<Transform>,
}

impl TryFrom<toml::Value> for CovariateFile {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        match value {
            toml::Value::String(file) => Ok(Self {
                file: file.into(),
                transform: None,
            }),
            table => {
                convert(table).map(|WireCovariate { file, transform }| Self { file, transform })
            }
        }
    }
}

impl CovariateFile {
    fn read(&self, window: &Window, crs: Option<&Crs>) -> Result<Vec<Array2<f64>>> {
        let (image, place) = (Image::read(&self.file)?, self.file.display());
        let (mut channels, reached) = image.resample(window.grid(), crs)?;
        let uncovered = (window.mask() & &!reached)
            .iter()
            .filter(|&&missed| missed)
            .count() as f64
            / window.cells() as f64;
        require!(
            uncovered <= UNCOVERED,
            "{place}: the covariate over {} misses {:.0}% of the window over {}; give a larger raster, or a smaller extent or window",
            image.extent.unwrap_or(window.grid().extent()),
            100.0 * uncovered,
            window.grid().extent()
        );
        if let Some(transform) = self.transform {
            require!(
                !channels.iter().flatten().any(|&value| value < 0.0),
                "{place}: the raster has negative values; remove the `transform`"
            );
            let function = match transform {
                Transform::Log1p => libm::log1p,
                Transform::Sqrt => f64::sqrt,
            };
            channels
                .iter_mut()
                .for_each(|channel| channel.mapv_inplace(function));
        }
        Ok(channels)
    }
}

/// The cells that `cells_of` picks for a file's polygons, or where its raster is above 0.
fn read_cells(
    path: &Path,
    grid: Grid,
    crs: Option<&Crs>,
    cells_of: fn(&Region, Grid) -> Array2<bool>,
) -> Result<Array2<bool>> {
    let (cells, span) = if io::is_vector(path) {
        let region = io::Shapes::read(path)?.region_in(crs)?;
        (
            cells_of(&region, grid),
            crate::space::Extent::around(region.rings().flatten().copied()).ok(),
        )
    } else {
        let image = Image::read(path)?;
        let bands = image.resample(grid, crs)?.0.into_iter();
        (
            bands
                .map(|band| band.mapv(|value| value > 0.0))
                .reduce(|a, b| a | b)
                .unwrap_or_default(),
            image.extent,
        )
    };
    require!(
        cells.iter().any(|&inside| inside),
        "{}: it spans {} and holds no cell of the grid over {}; check that the two share a coordinate system",
        path.display(),
        span.unwrap_or(grid.extent()),
        grid.extent()
    );
    Ok(cells)
}

#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub window: Arc<Window>,
    pub crs: Option<Crs>,
    pub covariates: Vec<Array2<f64>>,
    pub valid_region: Option<Arc<Array2<bool>>>,
}

impl Site {
    pub fn read(files: &SiteFiles, grid: Grid, crs: Option<Crs>) -> Result<Self> {
        let mask = files.window.as_ref().map(|path| {
            read_cells(path, grid, crs.as_ref(), Region::cells).map_err(|error| error.at("window"))
        });
        let window = mask.map_or(Ok(Window::full(grid)), |mask| Window::new(grid, mask?))?;
        let mut channels = Vec::new();
        for file in &files.covariates {
            channels.extend(
                file.read(&window, crs.as_ref())
                    .map_err(|error| error.at("covariates"))?,
            );
        }
        // A cell that is partly land can hold events, so the valid region takes every cell that it touches.
        let valid = files
            .valid_region
            .as_ref()
            .map(|path| read_cells(path, grid, crs.as_ref(), Region::touched_cells).map(Arc::new));
        let valid_region = valid
            .transpose()
            .map_err(|error| error.at("valid_region"))?;
        Ok(Self {
            window: Arc::new(window),
            crs,
            covariates: channels,
            valid_region,
        })
    }

    /// Where each point goes when events must lie in the cells of a file: it stays, moves to the centre of the
    /// nearest such cell within reach, or is dropped.
    pub fn correct(&self, points: &Points, path: &Path) -> Result<Vec<Option<Point>>> {
        let grid = self.window.grid();
        let housed =
            read_cells(path, grid, self.crs.as_ref(), Region::touched_cells)? & self.window.mask();
        let correct = |point: Point| {
            let (row, col) = self.window.cell_of(point)?;
            let near = |centre: usize| centre.saturating_sub(REACH)..=centre + REACH;
            let within = near(row)
                .flat_map(|i| near(col).map(move |j| (i, j)))
                .filter(|(i, j)| i.abs_diff(row).pow(2) + j.abs_diff(col).pow(2) <= REACH * REACH);
            let distance = |centre: &Point| (centre[0] - point[0]).hypot(centre[1] - point[1]);
            let nearest = within
                .filter(|&cell| housed.get(cell) == Some(&true))
                .map(|cell| grid.centre(cell))
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            if housed[(row, col)] {
                Some(point)
            } else {
                nearest
            }
        };
        Ok(points.iter().map(|(point, _)| correct(point)).collect())
    }
}
