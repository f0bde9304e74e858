//! The ground that events lie on: the grid, the window, the covariates and a valid region, all in
//! one coordinate system.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::area::{Area, Frame};
use super::geodata::{Contents, Geodata};
use crate::error::{Error, Result, require};
use crate::io::raster::Image;
use crate::io::{self, document::convert};
use crate::space::{Crs, Grid, Resampled, Window};

/// The share of the window that a covariate may leave uncovered, which then has no data. It allows
/// for a ragged edge after projection, but not for a raster of somewhere else.
const MOST_UNCOVERED: f64 = 0.05;

/// The files that describe a site. Paths are ready to open.
#[derive(Debug, Clone, Default)]
pub(crate) struct SiteFiles {
    pub window: Option<PathBuf>,
    pub window_layer: Option<String>,
    pub covariates: Vec<CovariateFile>,
    pub valid_region: Option<PathBuf>,
    /// Whether y runs down, as the rows of an image do.
    pub y_down: bool,
    /// What is in memory, by the names that stand in for paths above.
    pub held: BTreeMap<PathBuf, Geodata>,
}

impl SiteFiles {
    /// Keeps polygons or a raster, and returns the name that stands for them.
    pub(super) fn hold(&mut self, name: &str, geodata: Geodata) -> PathBuf {
        self.held.insert(name.into(), geodata);
        name.into()
    }

    pub(super) fn open(&self, path: &Path, layer: Option<&str>) -> Result<Contents> {
        match self.held.get(path) {
            Some(geodata) => geodata.open(path, layer),
            None => Contents::read(path, layer),
        }
    }

    fn open_raster(&self, path: &Path) -> Result<Image> {
        let Some(geodata) = self.held.get(path) else {
            return Image::read(path);
        };
        match geodata.open(path, None)? {
            Contents::Image(image) => Ok(*image),
            Contents::Shapes(_) => Err(Error::input(format!(
                "{} holds polygons; give a raster",
                path.display()
            ))),
        }
    }

    fn open_area(&self, path: &Path, layer: Option<&str>, frame: Frame) -> Result<Area> {
        Area::new(path, self.open(path, layer)?, frame)
    }

    pub(super) fn has_polygons(&self, path: &Path) -> bool {
        let held = self.held.get(path);
        held.map_or(io::is_vector(path), Geodata::has_polygons)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(self.window.clone());
        paths.extend(self.valid_region.clone());
        for covariate in &self.covariates {
            paths.push(covariate.file.clone());
        }
        paths.retain(|path| !self.held.contains_key(path));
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
    fn resample(&self, image: &Image, window: &Window, frame: Frame) -> Result<Vec<Array2<f64>>> {
        let name = self.file.display();
        let Resampled { mut bands, reached } = frame.resample(image)?;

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

/// The contents of a site's files, on one grid.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub window: Arc<Window>,
    pub crs: Option<Crs>,
    /// Every band of every covariate, in the order given.
    pub covariates: Vec<Array2<f64>>,
    pub valid_region: Option<Arc<Array2<bool>>>,
    /// The systems that its files were converted from.
    pub(super) own_systems: Vec<Crs>,
    pub y_down: bool,
}

impl Site {
    pub fn read(files: &SiteFiles, grid: Grid, crs: Option<Crs>) -> Result<Self> {
        Self::read_with_area(files, grid, crs).map(|(site, _)| site)
    }

    /// The site, and what the window's file holds.
    pub(super) fn read_with_area(
        files: &SiteFiles,
        grid: Grid,
        crs: Option<Crs>,
    ) -> Result<(Self, Option<Area>)> {
        require!(
            files.window.is_some() || files.window_layer.is_none(),
            advising["window", "window_layer"],
            "`window_layer` names a layer of the `window`; give that too, or leave it out"
        );
        require!(
            !files.y_down || crs.is_none(),
            advising["y_down", "crs"],
            "`y_down` is for the pixels of an image, but these points are on a map; leave it out, or \
             give `crs` as none"
        );
        let frame = Frame {
            grid,
            crs: crs.as_ref(),
            y_down: files.y_down,
        };
        let mut window = Window::full(grid);
        let mut window_area = None;
        let mut own_systems = Vec::new();
        if let Some(path) = &files.window {
            let area = files.open_area(path, files.window_layer.as_deref(), frame);
            let area = area.map_err(|error| error.at("window"))?;
            window = Window::new(grid, area.cells().map_err(|error| error.at("window"))?)?;
            own_systems.extend(area.own_crs.clone());
            window_area = Some(area);
        }

        let mut covariates = Vec::new();
        for file in &files.covariates {
            let image = files
                .open_raster(&file.file)
                .map_err(|error| error.at("covariates"))?;
            own_systems.extend(image.crs.clone());
            let bands = file.resample(&image, &window, frame);
            covariates.extend(bands.map_err(|error| error.at("covariates"))?);
        }

        let mut valid_region = None;
        if let Some(path) = &files.valid_region {
            // A cell that is partly land can hold events, so every cell that is touched counts.
            let cells = files
                .open_area(path, None, frame)
                .and_then(|area| area.touched_cells());
            valid_region = Some(Arc::new(cells.map_err(|error| error.at("valid_region"))?));
        }
        let site = Self {
            window: Arc::new(window),
            crs,
            covariates,
            valid_region,
            own_systems,
            y_down: files.y_down,
        };
        Ok((site, window_area))
    }

    pub(super) fn frame(&self) -> Frame<'_> {
        Frame {
            grid: self.window.grid(),
            crs: self.crs.as_ref(),
            y_down: self.y_down,
        }
    }
}

impl SiteFiles {
    /// The systems that the window and the covariates name, each with its file.
    pub(super) fn systems(&self) -> Result<Vec<(&PathBuf, Crs)>> {
        let window = self
            .window
            .iter()
            .map(|path| (path, self.window_layer.as_deref()));
        let covariates = self
            .covariates
            .iter()
            .map(|covariate| (&covariate.file, None));
        let mut systems = Vec::new();
        for (path, layer) in window.chain(covariates) {
            let crs = self.open(path, layer)?.into_crs();
            systems.extend(crs.map(|crs| (path, crs)));
        }
        Ok(systems)
    }
}
