//! Raster files of every format.
//!
//! A format is a file in this folder with a function from a path to its [`Contents`], and a line in
//! [`FORMATS`]. The files that GIS programs keep beside a raster are applied here, for all formats.

mod array;
mod ascii_grid;
mod auxiliary;
mod bands;
pub(crate) mod geotiff;
mod image;
mod placement;
mod reach;
mod sidecar;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use ndarray::{Array2, Array3};

use super::{conversion, extension, guarded, read_projection};
use crate::error::{Error, Result, require};
use crate::space::{self, Conversion, Crs, Extent, Grid, MAX_CELLS, Raster, Resampled};
use auxiliary::Auxiliary;
use bands::{Bands, Pixel};
use placement::Placement;

/// The most values that are held at once, over all bands: four bands of the largest grid.
const MAX_VALUES: usize = 4 * MAX_CELLS;

const FORMATS: &[Format] = &[
    Format::new(&["tif", "tiff"], geotiff::read),
    Format::new(&["asc", "txt", "grd"], ascii_grid::read),
    Format::new(&["png"], image::read),
    Format::new(&["jpg", "jpeg"], image::read),
    Format::new(&["npy"], array::read),
];

/// Reads a file. What its `.aux.xml` says is at hand for the formats whose reading it changes.
type Reader = fn(&Path, &Auxiliary) -> Result<Contents>;

/// How a raster format is recognised and read.
struct Format {
    /// The endings of its files' names, in lower case, with the usual one first.
    endings: &'static [&'static str],
    read: Reader,
}

impl Format {
    const fn new(endings: &'static [&'static str], read: Reader) -> Self {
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

/// Requires that a raster which must be read whole is neither empty nor too large for that.
fn require_size(rows: usize, cols: usize, bands: usize) -> Result<()> {
    let values = rows.saturating_mul(cols).saturating_mul(bands);
    require!(values > 0, "the raster has no values; export it again");
    require!(
        Grid::require_size(cols, rows).is_ok() && values <= MAX_VALUES,
        "a raster of {cols} x {rows} pixels and {values} values is past the limit for one that is \
         read whole; crop it. A window or a covariate may have any size as a TIFF, which \
         `gdal_translate IN OUT.tif` makes of an image or an ASCII grid"
    );
    Ok(())
}

/// What a format's reader finds.
struct Contents {
    bands: Bands,
    placement: Option<Placement>,
    crs: Option<Crs>,
}

impl Contents {
    /// Those of a format that is read whole, as `[row][col][band]`, and names no system.
    fn in_memory(values: Array3<f64>, placement: Option<Placement>) -> Result<Self> {
        let (rows, cols, bands) = values.dim();
        require_size(rows, cols, bands)?;
        Ok(Self {
            bands: Bands::new(values),
            placement,
            crs: None,
        })
    }

    /// Adds what the files beside the raster say.
    fn add_sidecars(&mut self, path: &Path, auxiliary: &Auxiliary) -> Result<()> {
        auxiliary.describe(&mut self.bands);
        if let Some(mask_file) = sidecar::with_added_ending(path, "msk") {
            geotiff::read_mask(&mask_file)
                .and_then(|mask| self.bands.add_mask(mask))
                .map_err(|error| error.context(mask_file.display()))?;
        }
        if self.placement.is_none() {
            self.placement = auxiliary.placement(self.bands.shape())?;
        }
        if self.crs.is_none() {
            self.crs = read_projection(path)?;
        }
        if self.crs.is_none() {
            self.crs = auxiliary.crs()?;
        }
        Ok(())
    }
}

/// A raster file, and what it says of where it lies. A TIFF's pixels stay on the disk until they
/// are needed.
pub(crate) struct Image {
    path: PathBuf,
    bands: Bands,
    placement: Option<Placement>,
    /// The rectangle that the pixels cover, in the file's own coordinates.
    pub extent: Option<Extent>,
    /// The coordinate system that the file names.
    pub crs: Option<Crs>,
}

impl Image {
    /// Opens a file in the format that its name ends in.
    pub fn read(path: &Path) -> Result<Self> {
        guarded(|| Self::read_unnamed(path)).map_err(|error| error.context(path.display()))
    }

    /// One band from memory, which has no place of its own. `name` is what messages call it.
    pub fn of_values(name: &Path, values: Array2<f64>) -> Result<Self> {
        let contents = Contents::in_memory(values.insert_axis(ndarray::Axis(2)), None);
        Ok(Self {
            path: name.to_owned(),
            bands: contents
                .map_err(|error| error.context(name.display()))?
                .bands,
            placement: None,
            extent: None,
            crs: None,
        })
    }

    /// Opens the file, with errors that do not yet name it.
    fn read_unnamed(path: &Path) -> Result<Self> {
        let format = Format::of(path)?;
        let auxiliary = Auxiliary::beside(path)?;
        let mut contents = (format.read)(path, &auxiliary)?;
        contents.add_sidecars(path, &auxiliary)?;
        require!(
            contents.bands.count() > 0,
            "the raster has only an alpha band; make that data with `gdal_translate -colorinterp \
             gray IN OUT.tif`"
        );
        Ok(Self {
            path: path.to_owned(),
            bands: contents.bands,
            placement: contents.placement,
            extent: contents.placement.map(|placement| placement.extent),
            crs: contents.crs,
        })
    }

    /// The values of some pixels, counted from the north-west, as `[pixel][band]`.
    fn values_at(&self, pixels: &[Pixel]) -> Result<Array2<f64>> {
        let mut stored = pixels.to_vec();
        if let Some(placement) = self.placement {
            for pixel in &mut stored {
                *pixel = placement.as_stored(*pixel, self.bands.shape());
            }
        }
        guarded(|| self.bands.values_at(&stored))
            .map_err(|error| error.context(self.path.display()))
    }

    /// The extent that it has if a unit is a pixel.
    pub fn in_pixels(&self) -> Result<Extent> {
        let (rows, cols) = self.bands.shape();
        Extent::new(0.0, 0.0, cols as f64, rows as f64)
    }

    /// The only band, stretched over `extent` if the file does not say where it lies.
    pub fn into_raster(self, extent: Extent) -> Result<Raster> {
        let bands = self.bands.count();
        require!(
            bands == 1,
            "the raster has {bands} bands; give one with a single band"
        );
        let (rows, cols) = self.bands.shape();
        require_size(rows, cols, bands).map_err(|error| error.context(self.path.display()))?;
        let mut values = Array2::zeros((rows, cols));
        for (row, mut line) in values.outer_iter_mut().enumerate() {
            let pixels: Vec<Pixel> = (0..cols).map(|col| (row, col)).collect();
            line.assign(&self.values_at(&pixels)?.column(0));
        }
        Raster::new(self.extent.unwrap_or(extent), values)
    }

    /// Where it lies, in `crs` if that is known. Of a raster too large to have a place in `crs`,
    /// as the globe has none in a UTM zone, this is the part in the wide surroundings of `near`.
    pub fn extent_near(&self, crs: Option<&Crs>, near: Extent) -> Result<Option<Extent>> {
        let Some(extent) = self.extent else {
            return Ok(None);
        };
        let Some((from, to)) = conversion(self.crs.as_ref(), extent, crs) else {
            return Ok(Some(extent));
        };
        reach::extent_near(extent, Conversion { from: &from, to }, near)
            .map(Some)
            .map_err(|error| error.context(self.path.display()))
    }

    /// The bands on `grid`, which is in `crs`. Each cell takes the mean of the pixels under it. A
    /// raster that does not say where it lies is stretched over the grid.
    pub fn resample(&self, grid: Grid, crs: Option<&Crs>) -> Result<Resampled> {
        let bands = self.bands.count();
        require!(
            grid.rows() * grid.cols() * bands <= MAX_VALUES,
            "{}: its {bands} bands on a grid of {} x {} are past the limit of {MAX_VALUES} values; \
             use larger cells, or pick bands with `gdal_translate -b`",
            self.path.display(),
            grid.cols(),
            grid.rows()
        );
        let systems = self
            .extent
            .and_then(|extent| conversion(self.crs.as_ref(), extent, crs));
        let (rows, cols) = self.bands.shape();
        space::resample(
            (rows, cols, bands),
            |pixels| self.values_at(pixels),
            self.extent.unwrap_or(grid.extent()),
            grid,
            systems.as_ref().map(|(from, to)| Conversion { from, to }),
        )
    }
}
