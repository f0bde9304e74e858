//! Rasters of any format, and their values on another grid.

use std::path::Path;

use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;

use super::{ascii_grid, conversion, extension, geotiff, guarded, image, npy, read_projection};
use crate::error::{Error, Result, require};
use crate::space::{Crs, Extent, Grid, MAX_CELLS, Point, Raster};

/// The most values in one file, over all its bands.
const MAX_VALUES: usize = 4 * MAX_CELLS;

/// A raster file's bands, and where it lies if it says.
pub(crate) struct Image {
    /// `[row][col][band]`, with NaN for no data.
    pub(super) values: Array3<f64>,
    pub extent: Option<Extent>,
    pub crs: Option<Crs>,
}

pub(super) fn check_bands(grid: Grid, bands: usize) -> Result<()> {
    let values = (grid.rows() * grid.cols()).saturating_mul(bands);
    require!(
        (1..=MAX_VALUES).contains(&values),
        "the raster has {values} values, and the limit is 1 to {MAX_VALUES}; crop it, or use fewer bands"
    );
    Ok(())
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let (values, extent) = match extension(path).as_str() {
                "tif" | "tiff" => return geotiff::read(path),
                "asc" | "txt" | "grd" => ascii_grid::read(path).map(|grid| {
                    (
                        grid.values().clone().insert_axis(Axis(2)),
                        Some(grid.grid().extent()),
                    )
                })?,
                "npy" => (npy::read_bands(path)?, None),
                "png" | "jpg" | "jpeg" => {
                    let values = image::read(path)?;
                    let extent = image::read_world_file(path, (values.dim().0, values.dim().1))?;
                    (values, extent)
                }
                _ => {
                    return Err(Error::input(
                        "the name does not end in a known raster format; give .tif, .asc, .png, .jpg or .npy",
                    ));
                }
            };
            check_bands(
                Grid::new(Extent::UNIT, values.dim().1, values.dim().0)?,
                values.dim().2,
            )?;
            Ok(Self {
                values,
                extent,
                crs: read_projection(path)?,
            })
        };
        guarded(read).map_err(|error| error.context(path.display()))
    }

    /// The extent that it has if a unit is a pixel.
    pub fn in_pixels(&self) -> Result<Extent> {
        Extent::new(
            0.0,
            0.0,
            self.values.dim().1 as f64,
            self.values.dim().0 as f64,
        )
    }

    /// Where it lies, in `crs` if that is known.
    pub fn extent_in(&self, crs: Option<&Crs>) -> Result<Option<Extent>> {
        self.extent
            .map(|extent| {
                conversion(self.crs.as_ref(), extent, crs)
                    .map_or(Ok(extent), |(from, to)| from.convert_extent(extent, to))
            })
            .transpose()
    }

    /// The only band, stretched over `extent` if the file does not say where it lies.
    pub fn into_raster(self, extent: Extent) -> Result<Raster> {
        require!(
            self.values.dim().2 == 1,
            "the raster has {} bands; give one with a single band",
            self.values.dim().2
        );
        Raster::new(
            self.extent.unwrap_or(extent),
            self.values.remove_axis(Axis(2)),
        )
    }

    /// Each band on `grid`, and which of its cells the raster reaches at all. A cell takes the mean of the pixels
    /// under it. A raster that does not say where it lies is stretched over the grid.
    pub fn resample(
        &self,
        grid: Grid,
        crs: Option<&Crs>,
    ) -> Result<(Vec<Array2<f64>>, Array2<bool>)> {
        let (rows, cols, bands) = self.values.dim();
        check_bands(grid, bands)?;
        let own = Grid::new(self.extent.unwrap_or(grid.extent()), cols, rows)?;
        let systems = self
            .extent
            .and_then(|extent| conversion(self.crs.as_ref(), extent, crs));
        let convert = |point: Point| {
            systems
                .as_ref()
                .map_or(Some(point), |(own, grid)| grid.convert(point, own))
        };
        // Some rasters count longitude from 0 to 360.
        let turn = if systems.as_ref().is_some_and(|(own, _)| own.is_geographic()) {
            360.0
        } else {
            0.0
        };
        let pixel_of = |[x, y]: Point| own.cell_of([x, y]).or_else(|| own.cell_of([x + turn, y]));
        // Enough samples along each side of a cell to meet the pixels under it.
        let corner = |row: usize, col: usize| {
            convert(grid.position(
                (grid.rows() / 2 + row) as f64,
                (grid.cols() / 2 + col) as f64,
            ))
        };
        let pixels = |to: Option<Point>| {
            corner(0, 0).zip(to).map_or(1.0, |(a, b)| {
                ((a[0] - b[0]) / own.cell_width()).hypot((a[1] - b[1]) / own.cell_height())
            })
        };
        let [down, across] = [corner(1, 0), corner(0, 1)]
            .map(|to| (pixels(to) - 1e-6).ceil().clamp(1.0, 32.0) as usize);

        let mut means = Array3::from_elem((grid.rows(), grid.cols(), bands + 1), 0.0);
        means
            .axis_iter_mut(Axis(0))
            .enumerate()
            .collect::<Vec<_>>()
            .into_par_iter()
            .for_each(|(row, mut line)| {
                for (col, mut cell) in line.rows_mut().into_iter().enumerate() {
                    let place = |(i, j): (usize, usize)| {
                        grid.position(
                            row as f64 + (i as f64 + 0.5) / down as f64,
                            col as f64 + (j as f64 + 0.5) / across as f64,
                        )
                    };
                    let under: Vec<(usize, usize)> = ndarray::indices((down, across))
                        .into_iter()
                        .filter_map(|part| pixel_of(convert(place(part))?))
                        .collect();
                    for band in 0..bands {
                        let known = under
                            .iter()
                            .map(|&(i, j)| self.values[(i, j, band)])
                            .filter(|value| !value.is_nan());
                        let (sum, count) = known
                            .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
                        cell[band] = sum / count;
                    }
                    cell[bands] = under.len() as f64;
                }
            });
        let band = |band: usize| {
            means
                .index_axis(Axis(2), band)
                .as_standard_layout()
                .into_owned()
        };
        Ok((
            (0..bands).map(band).collect(),
            band(bands).mapv(|samples| samples > 0.0),
        ))
    }
}
