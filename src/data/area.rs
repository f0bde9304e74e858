//! The ground that a file of polygons or a raster mask marks out, on the cells of a grid.

use std::path::{Path, PathBuf};

use ndarray::{Array2, Axis};

use super::geodata::Contents;
use super::nearby;
use crate::error::{Result, require};
use crate::io::raster::Image;
use crate::io::row_source::ChosenLayer;
use crate::space::{Crs, Extent, Grid, Region, Resampled};

/// A grid, and how files are laid on it.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub grid: Grid,
    pub crs: Option<&'a Crs>,
    /// Whether an image with no place of its own has its top row at the least y.
    pub y_down: bool,
}

impl Frame<'_> {
    pub fn resample(self, image: &Image) -> Result<Resampled> {
        let mut resampled = image.resample(self.grid, self.crs)?;
        if self.y_down && image.extent.is_none() {
            for band in &mut resampled.bands {
                *band = upside_down(band);
            }
        }
        Ok(resampled)
    }
}

fn upside_down<T: Clone>(values: &Array2<T>) -> Array2<T> {
    let mut view = values.view();
    view.invert_axis(Axis(0));
    view.as_standard_layout().into_owned()
}

pub(super) struct Area {
    path: PathBuf,
    grid: Grid,
    content: Content,
    /// The system that the file is in, if that is known.
    pub own_crs: Option<Crs>,
    /// The part of the file that was read, if that was a guess.
    pub layer: Option<ChosenLayer>,
}

enum Content {
    /// In the grid's system.
    Polygons(Region),
    Mask {
        /// The cells where any band is above 0.
        cells: Array2<bool>,
        /// Where the raster says that it lies.
        extent: Option<Extent>,
    },
}

impl Area {
    pub fn read(path: &Path, layer: Option<&str>, frame: Frame) -> Result<Self> {
        Self::new(path, Contents::read(path, layer)?, frame)
    }

    /// `path` is what messages call the contents.
    pub fn new(path: &Path, contents: Contents, frame: Frame) -> Result<Self> {
        let content;
        let own_crs;
        let mut chosen_layer = None;
        match contents {
            Contents::Shapes(shapes) => {
                own_crs = shapes.system();
                chosen_layer = shapes.layer.clone();
                let region = nearby::region(shapes, frame.crs, frame.grid.extent());
                content = Content::Polygons(region.map_err(|error| error.context(path.display()))?);
            }
            Contents::Image(image) => {
                let bands = frame.resample(&image)?.bands;
                let positive = bands.iter().map(|band| band.mapv(|value| value > 0.0));
                content = Content::Mask {
                    cells: positive.reduce(|a, b| a | b).unwrap_or_default(),
                    extent: image.extent,
                };
                own_crs = image.crs;
            }
        }
        Ok(Self {
            path: path.to_owned(),
            grid: frame.grid,
            content,
            own_crs,
            layer: chosen_layer,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn polygons(&self) -> Option<&Region> {
        match &self.content {
            Content::Polygons(region) => Some(region),
            Content::Mask { .. } => None,
        }
    }

    /// For an image with no place of its own, the cells that it would mark if y ran the other way.
    pub fn cells_upside_down(&self) -> Option<Array2<bool>> {
        match &self.content {
            Content::Mask {
                cells,
                extent: None,
            } => Some(upside_down(cells)),
            _ => None,
        }
    }

    /// The cells whose centres it holds. Fails if there are none.
    pub fn cells(&self) -> Result<Array2<bool>> {
        self.pick_cells(Region::cells)
    }

    /// The cells that it overlaps at all. Fails if there are none.
    pub fn touched_cells(&self) -> Result<Array2<bool>> {
        self.pick_cells(Region::touched_cells)
    }

    fn pick_cells(&self, cells_of: fn(&Region, Grid) -> Array2<bool>) -> Result<Array2<bool>> {
        let (cells, span) = match &self.content {
            Content::Polygons(region) => (
                cells_of(region, self.grid),
                Extent::around(region.vertices()).ok(),
            ),
            Content::Mask { cells, extent } => (cells.clone(), *extent),
        };
        require!(
            cells.iter().any(|&is_inside| is_inside),
            "{}: it spans {} and holds no cell of the grid over {}; check that the two share a \
             coordinate system",
            self.path.display(),
            span.unwrap_or(self.grid.extent()),
            self.grid.extent()
        );
        Ok(cells)
    }
}
