//! An extent cut into equal cells.

use ndarray::Array2;

use super::{Extent, Point, Span};
use crate::error::{Result, require};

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

impl Grid {
    /// Fails if the grid has no cells, more than 2^24, or more than 2^14 along a side.
    pub fn new(extent: Extent, cols: usize, rows: usize) -> Result<Self> {
        Self::require_size(cols, rows)?;
        Ok(Self { extent, cols, rows })
    }

    /// Requires that a grid of this size has cells, and not too many.
    pub(crate) fn require_size(cols: usize, rows: usize) -> Result<()> {
        require!(
            cols > 0 && rows > 0,
            "a grid of {cols} x {rows} has no cells; give at least 1 column and 1 row"
        );
        require!(
            cols.max(rows) <= MAX_SIDE && cols * rows <= MAX_CELLS,
            "a grid of {cols} x {rows} is past the limit of {MAX_CELLS} cells and {MAX_SIDE} \
             along a side; use larger cells"
        );
        Ok(())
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

    /// The `(row, col)` that holds the point. A cell owns its west and south edges; the extent's
    /// east and north edges belong to the cells along them.
    pub fn cell_of(&self, point: Point) -> Option<(usize, usize)> {
        if !self.extent.contains(point) {
            return None;
        }
        let [x, y] = point;
        let col = ((x - self.extent.west()) / self.cell_width()) as usize;
        let row_from_south = ((y - self.extent.south()) / self.cell_height()) as usize;
        let last_row = self.rows - 1;
        let row = last_row - row_from_south.min(last_row);
        Some((row, col.min(self.cols - 1)))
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

    /// Cuts a span at the edges of the columns, and gives each piece with its column.
    pub(crate) fn pieces(&self, [west, east]: Span) -> impl Iterator<Item = (usize, Span)> {
        let origin = self.extent.west();
        let width = self.cell_width();
        // A cast takes a negative number to 0, which clips the span to the grid in the west.
        let first = ((west - origin) / width) as usize;
        let end = ((east - origin) / width).ceil() as usize;
        (first..end.min(self.cols)).filter_map(move |col| {
            let piece_west = west.max(origin + col as f64 * width);
            let piece_east = east.min(origin + (col + 1) as f64 * width);
            (piece_west < piece_east).then_some((col, [piece_west, piece_east]))
        })
    }

    /// The cells whose centres lie in a shape, given its spans along the line at each `y`.
    pub(super) fn cells_in_spans(&self, spans_at: impl Fn(f64) -> Vec<Span>) -> Array2<bool> {
        let mut cells = Array2::from_elem(self.shape(), false);
        for row in 0..self.rows {
            let [_, y] = self.centre((row, 0));
            for [west, east] in spans_at(y) {
                for col in self.centres_west_of(west)..self.centres_west_of(east) {
                    cells[(row, col)] = true;
                }
            }
        }
        cells
    }

    /// The number of columns whose centres lie west of `x`.
    fn centres_west_of(&self, x: f64) -> usize {
        let cells_from_edge = (x - self.extent.west()) / self.cell_width();
        ((cells_from_edge - 0.5).ceil() as usize).min(self.cols)
    }
}
