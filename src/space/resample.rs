//! Brings a raster onto another grid, which may be in another coordinate system.
//!
//! Each cell is sampled on a regular lattice of points, and takes the mean of the pixels under
//! them. That approximates an area-weighted mean where the pixels are smaller than the cells, and
//! is the nearest pixel where they are larger.

use ndarray::{Array2, Array3, ArrayViewMut2, Axis};
use rayon::prelude::*;

use super::{Crs, Extent, Grid, Point};
use crate::error::Result;

/// The most samples along one side of a cell. More would meet every pixel of a very fine raster,
/// but the time grows as the square of this number.
const MOST_SAMPLES: f64 = 32.0;
/// A cell that is a whole number of pixels long, but for rounding, takes that many samples.
const ROUNDING_SLACK: f64 = 1e-6;

/// The coordinate system that some data are in, and the one that they are wanted in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conversion<'a> {
    pub from: &'a Crs,
    pub to: &'a Crs,
}

/// A raster on the cells of another grid.
pub(crate) struct Resampled {
    /// Each band, with NaN in the cells that have no data under them.
    pub bands: Vec<Array2<f64>>,
    /// The cells that the raster reaches at all, with data or without.
    pub reached: Array2<bool>,
}

/// Resamples `values`, which are `[row][col][band]` and cover `extent`, onto `grid`.
///
/// The `conversion` is from the raster's system to the grid's. With none, they share coordinates.
pub(crate) fn resample(
    values: &Array3<f64>,
    extent: Extent,
    grid: Grid,
    conversion: Option<Conversion>,
) -> Result<Resampled> {
    let (rows, cols, band_count) = values.dim();
    let source = Source {
        values,
        pixels: Grid::new(extent, cols, rows)?,
        conversion,
    };
    let lattice = Lattice::meeting_pixels(&source, grid);

    let mut means = Array3::zeros((grid.rows(), grid.cols(), band_count));
    let mean_rows: Vec<_> = means.outer_iter_mut().collect();
    let reached_rows: Vec<Vec<bool>> = mean_rows
        .into_par_iter()
        .enumerate()
        .map(|(row, means)| resample_row(&source, &lattice, row, means))
        .collect();

    let bands = means
        .axis_iter(Axis(2))
        .map(|band| band.as_standard_layout().into_owned())
        .collect();
    let reached = Array2::from_shape_fn(grid.shape(), |(row, col)| reached_rows[row][col]);
    Ok(Resampled { bands, reached })
}

/// Fills one row's `means`, which are `[col][band]`, and says which of its cells were reached.
fn resample_row(
    source: &Source,
    lattice: &Lattice,
    row: usize,
    mut means: ArrayViewMut2<f64>,
) -> Vec<bool> {
    let mut reached = Vec::with_capacity(means.nrows());
    let mut pixels = Vec::new();
    for (col, mut cell) in means.outer_iter_mut().enumerate() {
        pixels.clear();
        let samples = lattice.points_in((row, col));
        pixels.extend(samples.filter_map(|point| source.pixel_under(point)));
        for (band, mean) in cell.iter_mut().enumerate() {
            *mean = source.mean(&pixels, band);
        }
        reached.push(!pixels.is_empty());
    }
    reached
}

/// The raster that is being resampled.
struct Source<'a> {
    values: &'a Array3<f64>,
    pixels: Grid,
    conversion: Option<Conversion<'a>>,
}

impl Source<'_> {
    /// A point of the target grid in the raster's own system, if it has a place there.
    fn locate(&self, point: Point) -> Option<Point> {
        match self.conversion {
            Some(Conversion { from, to }) => to.convert(point, from),
            None => Some(point),
        }
    }

    /// The `(row, col)` of the pixel under a point of the target grid.
    fn pixel_under(&self, point: Point) -> Option<(usize, usize)> {
        let [x, y] = self.locate(point)?;
        let pixel = self.pixels.cell_of([x, y]);
        if pixel.is_none() && self.is_in_degrees() {
            // Some rasters count longitude from 0 to 360.
            return self.pixels.cell_of([x + 360.0, y]);
        }
        pixel
    }

    fn is_in_degrees(&self) -> bool {
        self.conversion
            .is_some_and(|conversion| conversion.from.is_geographic())
    }

    /// How many samples it takes to meet each pixel between two points of the target grid.
    fn samples_between(&self, start: Point, end: Point) -> usize {
        let (Some([x0, y0]), Some([x1, y1])) = (self.locate(start), self.locate(end)) else {
            return 1;
        };
        let cols = (x0 - x1) / self.pixels.cell_width();
        let rows = (y0 - y1) / self.pixels.cell_height();
        let samples = (cols.hypot(rows) - ROUNDING_SLACK).ceil();
        samples.clamp(1.0, MOST_SAMPLES) as usize
    }

    /// The mean of one band over those of the pixels that have data, or NaN if none has.
    fn mean(&self, pixels: &[(usize, usize)], band: usize) -> f64 {
        let mut sum = 0.0;
        let mut count = 0.0;
        for &(row, col) in pixels {
            let value = self.values[(row, col, band)];
            if !value.is_nan() {
                sum += value;
                count += 1.0;
            }
        }
        sum / count
    }
}

/// The points at which each cell of the target grid is sampled.
struct Lattice {
    grid: Grid,
    down: usize,
    across: usize,
}

impl Lattice {
    /// A lattice as fine as the pixels under the grid's central cell, which stands for all cells.
    fn meeting_pixels(source: &Source, grid: Grid) -> Self {
        let row = (grid.rows() / 2) as f64;
        let col = (grid.cols() / 2) as f64;
        let corner = grid.position(row, col);
        Self {
            grid,
            down: source.samples_between(corner, grid.position(row + 1.0, col)),
            across: source.samples_between(corner, grid.position(row, col + 1.0)),
        }
    }

    /// The centres of the `down` by `across` equal parts of a cell.
    fn points_in(&self, (row, col): (usize, usize)) -> impl Iterator<Item = Point> {
        let parts = ndarray::indices((self.down, self.across));
        parts.into_iter().map(move |(part_row, part_col)| {
            self.grid.position(
                row as f64 + (part_row as f64 + 0.5) / self.down as f64,
                col as f64 + (part_col as f64 + 0.5) / self.across as f64,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_cell_takes_the_mean_of_the_pixels_that_have_data() {
        let values = array![[[1.0], [f64::NAN]], [[2.0], [6.0]]];
        let grid = Grid::new(Extent::new(0.0, 0.0, 2.0, 1.0).unwrap(), 2, 1).unwrap();
        let Resampled { bands, reached } = resample(&values, Extent::UNIT, grid, None).unwrap();
        assert_eq!(bands[0][(0, 0)], 3.0);
        assert!(bands[0][(0, 1)].is_nan());
        assert_eq!(reached, array![[true, false]]);
    }

    #[test]
    fn longitudes_may_run_from_0_to_360() {
        let hemispheres = array![[[1.0], [2.0]]];
        let globe = Extent::new(0.0, -90.0, 360.0, 90.0).unwrap();
        let conversion = Conversion {
            from: &Crs::lon_lat(),
            to: &Crs::from_code(3857).unwrap(),
        };
        let grid = Grid::new(Extent::new(-1e3, 0.0, 1e3, 1e3).unwrap(), 2, 1).unwrap();
        let resampled = resample(&hemispheres, globe, grid, Some(conversion)).unwrap();
        assert_eq!(resampled.bands, [array![[2.0, 1.0]]]);
    }
}
