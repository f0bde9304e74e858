//! An extent cut into equal cells.

use super::{Extent, Point, Span};
use crate::error::{Result, require, require_positive};

/// The most cells that a grid or a raster may have: 4096 x 4096.
pub(crate) const MAX_CELLS: usize = 1 << 24;
/// The most columns, and the most rows.
const MAX_SIDE: usize = 1 << 14;

/// An extent cut into equal cells. Row 0 is in the north and column 0 in the west.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    extent: Extent,
    cols: usize,
    rows: usize,
}

/// How the user asked for an extent to be cut.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Resolution {
    /// Square cells, about `side` along the longer side. With `can_round`, the extent grows to round numbers.
    Automatic { side: usize, can_round: bool },
    /// Square cells of this side.
    Cell(f64),
    /// Columns and rows. The cells need not be square.
    Counts([usize; 2]),
}

impl Grid {
    /// Fails if the grid has no cells, more than 2^24, or more than 2^14 along a side.
    pub fn new(extent: Extent, cols: usize, rows: usize) -> Result<Self> {
        require!(
            cols > 0 && rows > 0,
            "a grid of {cols} x {rows} has no cells; give at least 1 column and 1 row"
        );
        require!(
            cols.max(rows) <= MAX_SIDE && cols * rows <= MAX_CELLS,
            "a grid of {cols} x {rows} is past the limit of {MAX_CELLS} cells and {MAX_SIDE} along a side; use larger cells"
        );
        Ok(Self { extent, cols, rows })
    }

    /// A grid over `extent`. Where square cells do not divide it, it grows to the east and north.
    pub(crate) fn cover(extent: Extent, resolution: Resolution) -> Result<Self> {
        let is_whole = |count: f64| count >= 0.5 && (count - count.round()).abs() < 1e-6;
        let cell = match resolution {
            Resolution::Counts([cols, rows]) => {
                return Self::new(extent, cols, rows).map_err(|error| error.at("grid"));
            }
            Resolution::Cell(cell) => cell,
            Resolution::Automatic {
                side,
                can_round: true,
            } => {
                let rough = extent.width().max(extent.height()) / side as f64;
                let decade = libm::exp10(libm::log10(rough).floor());
                let cell = decade
                    * [8.0, 6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5]
                        .into_iter()
                        .find(|step| step * decade <= rough)
                        .unwrap_or(1.0);
                // Going through text gives the double nearest the round number.
                let edge = |count: f64| {
                    format!("{:.13e}", count * cell)
                        .parse()
                        .unwrap_or(count * cell)
                };
                let span = |low: f64, high: f64| {
                    let first = (low / cell).floor();
                    let needed = ((high / cell).ceil() - first).max(1.0) as usize;
                    let count = (needed..)
                        .find(|&count| is_quick_length(count))
                        .unwrap_or(needed);
                    let first = first - ((count - needed) / 2) as f64;
                    [first, first + count as f64]
                };
                let ([west, east], [south, north]) = (
                    span(extent.west(), extent.east()),
                    span(extent.south(), extent.north()),
                );
                return Self::new(
                    Extent::new(edge(west), edge(south), edge(east), edge(north))?,
                    (east - west) as usize,
                    (north - south) as usize,
                );
            }
            Resolution::Automatic { side, .. } => {
                let (long, short) = (
                    extent.width().max(extent.height()),
                    extent.width().min(extent.height()),
                );
                // A slightly finer grid often fits the extent exactly, which users expect of one that they gave.
                let fits = |side: &usize| is_whole(short / long * *side as f64);
                long / (side..=side * 5 / 4).find(fits).unwrap_or(side) as f64
            }
        };
        require_positive("cell", cell)?;
        let cut = |low: f64, high: f64| {
            let count = (high - low) / cell;
            if is_whole(count) {
                (count.round() as usize, high)
            } else {
                (count.ceil() as usize, low + count.ceil() * cell)
            }
        };
        let (cols, east) = cut(extent.west(), extent.east());
        let (rows, north) = cut(extent.south(), extent.north());
        Self::new(
            Extent::new(extent.west(), extent.south(), east, north)?,
            cols,
            rows,
        )
        .map_err(|error| error.at("cell"))
    }

    /// The rectangle that the cells cover.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The shape of an array on this grid: `(rows, cols)`.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// A cell's length along x.
    pub fn cell_width(&self) -> f64 {
        self.extent.width() / self.cols as f64
    }

    /// A cell's length along y.
    pub fn cell_height(&self) -> f64 {
        self.extent.height() / self.rows as f64
    }

    /// A cell's area.
    pub fn cell_area(&self) -> f64 {
        self.cell_width() * self.cell_height()
    }

    /// The `(row, col)` that holds the point. A cell owns its west and south edges; the extent's east and north
    /// edges belong to the cells along them.
    pub fn cell_of(&self, point: Point) -> Option<(usize, usize)> {
        self.extent.contains(point).then(|| {
            let col = (point[0] - self.extent.west()) / self.cell_width();
            let row_from_south = (point[1] - self.extent.south()) / self.cell_height();
            (
                self.rows - 1 - (row_from_south as usize).min(self.rows - 1),
                (col as usize).min(self.cols - 1),
            )
        })
    }

    /// The centre of the cell `(row, col)`.
    pub fn centre(&self, (row, col): (usize, usize)) -> Point {
        self.position(row as f64 + 0.5, col as f64 + 0.5)
    }

    /// The point that lies `row` cells south and `col` cells east of the north-west corner.
    pub(crate) fn position(&self, row: f64, col: f64) -> Point {
        [
            self.extent.west() + col * self.cell_width(),
            self.extent.north() - row * self.cell_height(),
        ]
    }

    /// Cuts a stretch of a horizontal line at the edges of the columns, and gives each piece with its column.
    pub(crate) fn pieces(&self, [west, east]: Span) -> impl Iterator<Item = (usize, Span)> {
        let (origin, width) = (self.extent.west(), self.cell_width());
        let (first, end) = (
            ((west - origin) / width) as usize,
            (((east - origin) / width).ceil() as usize).min(self.cols),
        );
        let edge = move |col: usize| origin + col as f64 * width;
        (first..end)
            .map(move |col| (col, [west.max(edge(col)), east.min(edge(col + 1))]))
            .filter(|(_, [west, east])| west < east)
    }
}

/// Whether a number has only small prime factors. A Fourier transform of any other length is several times slower.
fn is_quick_length(length: usize) -> bool {
    length <= 1
        || [2, 3, 5, 7]
            .into_iter()
            .find(|&prime| length.is_multiple_of(prime))
            .is_some_and(|prime| is_quick_length(length / prime))
}
