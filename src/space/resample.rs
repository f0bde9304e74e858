//! Brings a raster onto another grid, which may be in another coordinate system.
//!
//! Each cell is sampled on a regular lattice of points, and takes the mean of the pixels under
//! them. That approximates an area-weighted mean where the pixels are smaller than the cells, and
//! is the nearest pixel where they are larger.
//!
//! The cells are taken a batch at a time, and the raster is asked for just the pixels under their
//! samples. So its size does not matter, nor whether the grid lies on both of its ends.

use ndarray::{Array2, ArrayView1, s};
use rayon::prelude::*;

use super::{Crs, Extent, Grid, Point};
use crate::error::Result;

/// The most samples along one side of a cell. More would meet every pixel of a very fine raster,
/// but the time grows as the square of this number.
const MOST_SAMPLES: f64 = 32.0;
/// A cell that is a whole number of pixels long, but for rounding, takes that many samples.
const ROUNDING_SLACK: f64 = 1e-6;
/// The most values that are asked of a raster at once. With their pixels they take under 100 MB.
const BATCH_VALUES: usize = 1 << 20;

/// The `(row, col)` of a pixel, counted from the north-west.
type Pixel = (usize, usize);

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

/// Resamples a raster of `(rows, cols, bands)` that covers `extent` onto `grid`.
///
/// `values_at` gives the values of some pixels as `[pixel][band]`. The `conversion` is from the
/// raster's system to the grid's. With none, they share coordinates.
pub(crate) fn resample(
    (rows, cols, band_count): (usize, usize, usize),
    values_at: impl Fn(&[Pixel]) -> Result<Array2<f64>>,
    extent: Extent,
    grid: Grid,
    conversion: Option<Conversion>,
) -> Result<Resampled> {
    let source = Source {
        extent,
        rows,
        cols,
        conversion,
    };
    let lattice = Lattice::meeting_pixels(&source, grid);
    let cell_count = grid.rows() * grid.cols();
    let batch_cells = (BATCH_VALUES / (lattice.down * lattice.across * band_count)).max(1);

    let mut bands = vec![Array2::zeros(grid.shape()); band_count];
    let mut reached = Array2::from_elem(grid.shape(), false);
    for first in (0..cell_count).step_by(batch_cells) {
        let cells: Vec<(usize, usize)> = (first..cell_count.min(first + batch_cells))
            .map(|index| (index / grid.cols(), index % grid.cols()))
            .collect();
        let pixels_by_cell: Vec<Vec<Pixel>> = cells
            .par_iter()
            .map(|&cell| source.pixels_under(lattice.points_in(cell)))
            .collect();
        let values = values_at(&pixels_by_cell.concat())?;

        let mut start = 0;
        for (&cell, pixels) in cells.iter().zip(&pixels_by_cell) {
            let end = start + pixels.len();
            for (band, means) in bands.iter_mut().enumerate() {
                means[cell] = mean_of_known(values.slice(s![start..end, band]));
            }
            reached[cell] = !pixels.is_empty();
            start = end;
        }
    }
    Ok(Resampled { bands, reached })
}

/// The mean of those values that are data, or NaN if none is.
fn mean_of_known(values: ArrayView1<f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for &value in values {
        // Two of opposite signs would add up to NaN, and pass for a gap.
        if value.is_infinite() {
            return value;
        }
        if !value.is_nan() {
            sum += value;
            count += 1.0;
        }
    }
    sum / count
}

/// Where the pixels of a raster lie. There may be more of them than a [`Grid`] can have.
struct Source<'a> {
    extent: Extent,
    rows: usize,
    cols: usize,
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

    /// The pixels under those points of the target grid that the raster reaches.
    fn pixels_under(&self, points: impl Iterator<Item = Point>) -> Vec<Pixel> {
        points.filter_map(|point| self.pixel_under(point)).collect()
    }

    fn pixel_under(&self, point: Point) -> Option<Pixel> {
        let [x, y] = self.locate(point)?;
        let pixel = self.pixel_at([x, y]);
        if pixel.is_none() && self.is_in_degrees() {
            // Some rasters count longitude from 0 to 360, or run on westwards past -180.
            return self
                .pixel_at([x + 360.0, y])
                .or_else(|| self.pixel_at([x - 360.0, y]));
        }
        pixel
    }

    /// The pixel that holds a point of the raster's own system, with edges as in [`Grid::cell_of`].
    fn pixel_at(&self, [x, y]: Point) -> Option<Pixel> {
        self.extent.contains([x, y]).then(|| {
            let col = ((x - self.extent.west()) / self.pixel_width()) as usize;
            let rows_below = ((y - self.extent.south()) / self.pixel_height()) as usize;
            let row = (self.rows - 1).saturating_sub(rows_below);
            (row, col.min(self.cols - 1))
        })
    }

    fn pixel_width(&self) -> f64 {
        self.extent.width() / self.cols as f64
    }

    fn pixel_height(&self) -> f64 {
        self.extent.height() / self.rows as f64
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
        let mut distance_east = (x0 - x1).abs();
        if self.is_in_degrees() && distance_east > 180.0 {
            // The short way is across the antimeridian.
            distance_east = 360.0 - distance_east;
        }
        let cols = distance_east / self.pixel_width();
        let rows = (y0 - y1) / self.pixel_height();
        let samples = (cols.hypot(rows) - ROUNDING_SLACK).ceil();
        samples.clamp(1.0, MOST_SAMPLES) as usize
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
    use ndarray::{Array3, array};

    use super::*;

    fn resample(
        values: &Array3<f64>,
        extent: Extent,
        grid: Grid,
        conversion: Option<Conversion>,
    ) -> Result<Resampled> {
        let values_at = |pixels: &[Pixel]| {
            let value = |(index, _): (usize, usize)| values[(pixels[index].0, pixels[index].1, 0)];
            Ok(Array2::from_shape_fn((pixels.len(), 1), value))
        };
        super::resample(values.dim(), values_at, extent, grid, conversion)
    }

    #[test]
    fn opposite_infinities_do_not_pass_for_a_gap() {
        let values = array![[[f64::INFINITY], [f64::NEG_INFINITY]]];
        let grid = Grid::new(Extent::UNIT, 1, 1).unwrap();
        let resampled = resample(&values, Extent::UNIT, grid, None).unwrap();
        assert!(resampled.bands[0][(0, 0)].is_infinite());
    }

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
