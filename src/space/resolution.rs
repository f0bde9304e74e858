//! Laying a grid over an extent, at the resolution that the user asked for or at one of our choice.

use super::{Extent, Grid};
use crate::error::{Result, require_positive};

/// A round cell size is one of these times a power of ten, or that power itself.
const ROUND_MANTISSAS: [f64; 8] = [8.0, 6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5];
/// A Fourier transform is several times slower if its length has a prime factor beyond these.
const FAST_FACTORS: [usize; 4] = [2, 3, 5, 7];
/// A number of cells this near to a whole number differs from it only by rounding.
const WHOLE_TOLERANCE: f64 = 1e-6;

/// How the user asked for an extent to be cut.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Resolution {
    /// Square cells, about `long_side_cells` of them along the longer side. With `can_round`, the
    /// extent grows to round numbers.
    Automatic {
        long_side_cells: usize,
        can_round: bool,
    },
    /// Square cells of this side.
    Cell(f64),
    /// Columns and rows. The cells need not be square.
    Counts([usize; 2]),
}

impl Grid {
    /// A grid over `extent`. Where square cells do not divide it, it grows to the east and north.
    pub(crate) fn cover(extent: Extent, resolution: Resolution) -> Result<Self> {
        match resolution {
            Resolution::Counts([cols, rows]) => {
                Self::new(extent, cols, rows).map_err(|error| error.at("grid"))
            }
            Resolution::Cell(cell) => square_grid(extent, cell),
            Resolution::Automatic {
                long_side_cells,
                can_round: true,
            } => round_grid(extent, long_side_cells),
            Resolution::Automatic {
                long_side_cells,
                can_round: false,
            } => square_grid(extent, dividing_cell(extent, long_side_cells)),
        }
    }
}

/// The cells along one axis.
struct Division {
    low: f64,
    high: f64,
    cells: usize,
}

impl Division {
    /// Cells that start at `low`, and go on until they reach `high`.
    fn from_low_end(low: f64, high: f64, cell: f64) -> Self {
        let count = (high - low) / cell;
        if is_whole(count) {
            let cells = count.round() as usize;
            return Self { low, high, cells };
        }
        Self {
            low,
            high: low + count.ceil() * cell,
            cells: count.ceil() as usize,
        }
    }

    /// Cells whose edges are multiples of `cell`, with enough added at both ends to make their
    /// number a fast length for Fourier transforms.
    fn on_multiples(low: f64, high: f64, cell: f64) -> Self {
        let first_needed = (low / cell).floor();
        let needed = ((high / cell).ceil() - first_needed).max(1.0) as usize;
        let mut padded = needed;
        while !is_fast_length(padded) {
            padded += 1;
        }
        let first = first_needed - ((padded - needed) / 2) as f64;
        let end = first + padded as f64;
        Self {
            low: nearest_decimal(first * cell),
            high: nearest_decimal(end * cell),
            cells: (end - first) as usize,
        }
    }
}

/// Square cells of side `cell`, from the south-western corner of the extent.
fn square_grid(extent: Extent, cell: f64) -> Result<Grid> {
    require_positive("cell", cell)?;
    let x = Division::from_low_end(extent.west(), extent.east(), cell);
    let y = Division::from_low_end(extent.south(), extent.north(), cell);
    let extent = Extent::new(x.low, y.low, x.high, y.high)?;
    Grid::new(extent, x.cells, y.cells).map_err(|error| error.at("cell"))
}

/// Square cells of a round size with round edges, at least `side` of them along the longer side.
fn round_grid(extent: Extent, side: usize) -> Result<Grid> {
    let cell = round_down(extent.width().max(extent.height()) / side as f64);
    let x = Division::on_multiples(extent.west(), extent.east(), cell);
    let y = Division::on_multiples(extent.south(), extent.north(), cell);
    let extent = Extent::new(x.low, y.low, x.high, y.high)?;
    Grid::new(extent, x.cells, y.cells)
}

/// The size that puts `side` cells along the longer side, or up to a quarter more if they then
/// divide the shorter side too. Users expect a grid to fit an extent that they gave exactly.
fn dividing_cell(extent: Extent, side: usize) -> f64 {
    let long = extent.width().max(extent.height());
    let short = extent.width().min(extent.height());
    let count = (side..=side + side / 4)
        .find(|&count| is_whole(short / long * count as f64))
        .unwrap_or(side);
    long / count as f64
}

/// The largest round cell size that is at most `size`.
fn round_down(size: f64) -> f64 {
    let decade = libm::exp10(libm::log10(size).floor());
    let mantissa = ROUND_MANTISSAS
        .into_iter()
        .find(|mantissa| mantissa * decade <= size)
        .unwrap_or(1.0);
    decade * mantissa
}

/// The double nearest to `value` in 14 digits, so that 3 times 0.1 is written as 0.3.
fn nearest_decimal(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

/// Whether a number of cells is 1, 2, 3 and so on, but for rounding.
fn is_whole(count: f64) -> bool {
    count >= 0.5 && (count - count.round()).abs() < WHOLE_TOLERANCE
}

fn is_fast_length(mut length: usize) -> bool {
    for factor in FAST_FACTORS {
        while length > 1 && length.is_multiple_of(factor) {
            length /= factor;
        }
    }
    length <= 1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid([west, south, east, north]: [f64; 4], cols: usize, rows: usize) -> Grid {
        Grid::new(Extent::new(west, south, east, north).unwrap(), cols, rows).unwrap()
    }

    fn cover([west, south, east, north]: [f64; 4], resolution: Resolution) -> Grid {
        Grid::cover(Extent::new(west, south, east, north).unwrap(), resolution).unwrap()
    }

    #[test]
    fn an_extent_grows_only_where_the_cells_do_not_divide_it() {
        assert_eq!(
            cover([0.0, 0.0, 0.3, 0.45], Resolution::Cell(0.1)),
            grid([0.0, 0.0, 0.3, 0.5], 3, 5)
        );
    }

    #[test]
    fn a_rounded_grid_has_round_edges_and_fast_lengths() {
        let resolution = Resolution::Automatic {
            long_side_cells: 20,
            can_round: true,
        };
        // 22 columns of 0.1 are needed, and 24 is the next fast length.
        assert_eq!(
            cover([0.42, 0.01, 2.55, 0.29], resolution),
            grid([0.3, 0.0, 2.7, 0.3], 24, 3)
        );
    }

    #[test]
    fn a_slightly_finer_grid_is_taken_if_it_fits_exactly() {
        let resolution = Resolution::Automatic {
            long_side_cells: 10,
            can_round: false,
        };
        let sides = [0.0, 0.0, 3.0, 1.0];
        assert_eq!(cover(sides, resolution), grid(sides, 12, 4));
    }
}
