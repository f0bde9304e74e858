//! The ground that events lie on: the grid, the window, the covariates and a valid region, all in
//! one coordinate system.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};
use crate::io::raster::Image;
use crate::io::{self, document::convert};
use crate::space::{Crs, Extent, Grid, Region, Resampled, Window};

/// The share of the window that a covariate may leave uncovered, which then has no data. It allows
/// for a ragged edge after projection, but not for a raster of somewhere else.
const MOST_UNCOVERED: f64 = 0.05;

/// The files that describe a site. Paths are ready to open.
#[derive(Debug, Clone, Default)]
pub(crate) struct SiteFiles {
    pub window: Option<PathBuf>,
    pub covariates: Vec<CovariateFile>,
    pub valid_region: Option<PathBuf>,
}

impl SiteFiles {
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(self.window.clone());
        paths.extend(self.valid_region.clone());
        for covariate in &self.covariates {
            paths.push(covariate.file.clone());
        }
        paths
    }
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

impl Transform {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Log1p => libm::log1p(value),
            Self::Sqrt => value.sqrt(),
        }
    }
}

/// The long form of a covariate in a spec.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CovariateTable {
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
                let CovariateTable { file, transform } = convert(table)?;
                Ok(Self { file, transform })
            }
        }
    }
}

impl CovariateFile {
    /// The raster's bands on the window's grid.
    fn read(&self, window: &Window, crs: Option<&Crs>) -> Result<Vec<Array2<f64>>> {
        let name = self.file.display();
        let image = Image::read(&self.file)?;
        let Resampled { mut bands, reached } = image.resample(window.grid(), crs)?;

        let missed = window.mask() & &!reached;
        let missed_cells = missed.iter().filter(|&&is_missed| is_missed).count();
        let uncovered_share = missed_cells as f64 / window.cells() as f64;
        require!(
            uncovered_share <= MOST_UNCOVERED,
            "{name}: the covariate over {} misses {:.0}% of the window over {}; give a larger \
             raster, or a smaller extent or window",
            image.extent.unwrap_or(window.grid().extent()),
            100.0 * uncovered_share,
            window.grid().extent()
        );

        if let Some(transform) = self.transform {
            require!(
                !bands.iter().flatten().any(|&value| value < 0.0),
                "{name}: the raster has negative values; remove the `transform`"
            );
            for band in &mut bands {
                band.mapv_inplace(|value| transform.apply(value));
            }
        }
        Ok(bands)
    }
}

/// The cells that `cells_of` picks for a file's polygons, or those where any band of its raster is
/// above 0.
pub(super) fn read_cells(
    path: &Path,
    grid: Grid,
    crs: Option<&Crs>,
    cells_of: fn(&Region, Grid) -> Array2<bool>,
) -> Result<Array2<bool>> {
    let cells;
    let span;
    if io::is_vector(path) {
        let region = io::Shapes::read(path)?.region_in(crs)?;
        cells = cells_of(&region, grid);
        span = Extent::around(region.vertices()).ok();
    } else {
        let image = Image::read(path)?;
        let bands = image.resample(grid, crs)?.bands;
        let positive = bands.iter().map(|band| band.mapv(|value| value > 0.0));
        cells = positive.reduce(|a, b| a | b).unwrap_or_default();
        span = image.extent;
    }
    require!(
        cells.iter().any(|&is_inside| is_inside),
        "{}: it spans {} and holds no cell of the grid over {}; check that the two share a \
         coordinate system",
        path.display(),
        span.unwrap_or(grid.extent()),
        grid.extent()
    );
    Ok(cells)
}

/// The contents of a site's files, on one grid.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub window: Arc<Window>,
    pub crs: Option<Crs>,
    /// Every band of every covariate, in the order given.
    pub covariates: Vec<Array2<f64>>,
    pub valid_region: Option<Arc<Array2<bool>>>,
}

impl Site {
    pub fn read(files: &SiteFiles, grid: Grid, crs: Option<Crs>) -> Result<Self> {
        let window = match &files.window {
            Some(path) => {
                let mask = read_cells(path, grid, crs.as_ref(), Region::cells);
                Window::new(grid, mask.map_err(|error| error.at("window"))?)?
            }
            None => Window::full(grid),
        };

        let mut covariates = Vec::new();
        for file in &files.covariates {
            let bands = file.read(&window, crs.as_ref());
            covariates.extend(bands.map_err(|error| error.at("covariates"))?);
        }

        let mut valid_region = None;
        if let Some(path) = &files.valid_region {
            // A cell that is partly land can hold events, so every cell that is touched counts.
            let cells = read_cells(path, grid, crs.as_ref(), Region::touched_cells);
            valid_region = Some(Arc::new(cells.map_err(|error| error.at("valid_region"))?));
        }
        Ok(Self {
            window: Arc::new(window),
            crs,
            covariates,
            valid_region,
        })
    }
}
