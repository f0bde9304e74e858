//! Raster files of every format.
//!
//! A format is a file in this folder with a function from a path to an [`Image`], and a line in
//! [`FORMATS`].

mod ascii_grid;
pub(crate) mod geotiff;
mod image;
#[cfg(test)]
mod tests;

use std::path::Path;

use ndarray::{Array3, Axis};

use super::{conversion, extension, guarded, npy, read_projection};
use crate::error::{Error, Result, require};
use crate::space::{self, Conversion, Crs, Extent, Grid, MAX_CELLS, Raster, Resampled};

/// The most values in one file, over all its bands: enough for four bands of the largest grid.
const MAX_VALUES: usize = 4 * MAX_CELLS;

const FORMATS: &[Format] = &[
    Format::new(&["tif", "tiff"], geotiff::read),
    Format::new(&["asc", "txt", "grd"], ascii_grid::read),
    Format::new(&["png"], image::read),
    Format::new(&["jpg", "jpeg"], image::read),
    Format::new(&["npy"], read_npy),
];

/// How a raster format is recognised and read.
struct Format {
    /// The endings of its files' names, in lower case, with the usual one first.
    endings: &'static [&'static str],
    read: fn(&Path) -> Result<Image>,
}

impl Format {
    const fn new(endings: &'static [&'static str], read: fn(&Path) -> Result<Image>) -> Self {
        Self { endings, read }
    }

    /// The format that a file's name ends in.
    fn of(path: &Path) -> Result<&'static Self> {
        let ending = extension(path);
        FORMATS
            .iter()
            .find(|format| format.endings.contains(&ending.as_str()))
            .ok_or_else(unknown_format)
    }
}

fn unknown_format() -> Error {
    let mut endings: Vec<String> = FORMATS
        .iter()
        .map(|format| format!(".{}", format.endings[0]))
        .collect();
    let last = endings.pop().unwrap_or_default();
    Error::input(format!(
        "the name does not end in a known raster format; give {} or {last}",
        endings.join(", ")
    ))
}

fn read_npy(path: &Path) -> Result<Image> {
    Image::with_prj_beside(path, npy::read_bands(path)?, None)
}

/// Requires that a raster of this size is neither empty nor too large to hold in memory.
fn require_size(rows: usize, cols: usize, bands: usize) -> Result<()> {
    Grid::require_size(cols, rows)?;
    let values = (rows * cols).saturating_mul(bands);
    require!(
        (1..=MAX_VALUES).contains(&values),
        "the raster has {values} values, and the limit is 1 to {MAX_VALUES}; crop it, or use fewer \
         bands"
    );
    Ok(())
}

/// A raster file's bands, and what the file says of where they lie.
pub(crate) struct Image {
    /// `[row][col][band]`, with NaN for no data.
    values: Array3<f64>,
    /// The rectangle that the pixels cover, in the file's own coordinates.
    pub extent: Option<Extent>,
    /// The coordinate system that the file names.
    pub crs: Option<Crs>,
}

impl Image {
    /// Reads a file in the format that its name ends in.
    pub fn read(path: &Path) -> Result<Self> {
        Format::of(path)
            .and_then(|format| guarded(|| (format.read)(path)))
            .map_err(|error| error.context(path.display()))
    }

    /// The image of a format that cannot name a coordinate system, and leaves that to a `.prj`.
    fn with_prj_beside(path: &Path, values: Array3<f64>, extent: Option<Extent>) -> Result<Self> {
        let (rows, cols, bands) = values.dim();
        require_size(rows, cols, bands)?;
        Ok(Self {
            values,
            extent,
            crs: read_projection(path)?,
        })
    }

    fn band_count(&self) -> usize {
        self.values.len_of(Axis(2))
    }

    /// The extent that it has if a unit is a pixel.
    pub fn in_pixels(&self) -> Result<Extent> {
        let (rows, cols, _) = self.values.dim();
        Extent::new(0.0, 0.0, cols as f64, rows as f64)
    }

    /// The only band, stretched over `extent` if the file does not say where it lies.
    pub fn into_raster(self, extent: Extent) -> Result<Raster> {
        let bands = self.band_count();
        require!(
            bands == 1,
            "the raster has {bands} bands; give one with a single band"
        );
        let extent = self.extent.unwrap_or(extent);
        Raster::new(extent, self.values.remove_axis(Axis(2)))
    }

    /// Where it lies, in `crs` if that is known.
    pub fn extent_in(&self, crs: Option<&Crs>) -> Result<Option<Extent>> {
        let Some(extent) = self.extent else {
            return Ok(None);
        };
        match conversion(self.crs.as_ref(), extent, crs) {
            Some((from, to)) => from.convert_extent(extent, to).map(Some),
            None => Ok(Some(extent)),
        }
    }

    /// The bands on `grid`, which is in `crs`. Each cell takes the mean of the pixels under it. A
    /// raster that does not say where it lies is stretched over the grid.
    pub fn resample(&self, grid: Grid, crs: Option<&Crs>) -> Result<Resampled> {
        require_size(grid.rows(), grid.cols(), self.band_count())?;
        let Some(extent) = self.extent else {
            return space::resample(&self.values, grid.extent(), grid, None);
        };
        let systems = conversion(self.crs.as_ref(), extent, crs);
        let conversion = systems.as_ref().map(|(from, to)| Conversion { from, to });
        space::resample(&self.values, extent, grid, conversion)
    }
}
