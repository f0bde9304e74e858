//! How a grid lies in memory for the vector kernels, and which of its cells and differences take
//! part.
//!
//! Rows are padded to whole vectors, with a blank row before the first and after the last. Padding
//! is a cell that is held at 0 and linked to nothing, so the kernels have no cases for edges or
//! windows. The neighbours of the cell at index i are i + 1 (east), i - 1 (west), i + stride
//! (south) and i - stride (north).

use std::ops::Range;

use ndarray::Array2;

use super::plane::{LANES, Plane};

/// The part of a problem that does not depend on the counts.
pub(crate) struct Layout {
    rows: usize,
    cols: usize,
    /// The length of a padded row.
    pub(super) stride: usize,
    /// 1 where a cell may hold mass, otherwise 0.
    pub(super) free: Plane,
    pub(super) free_cells: usize,
    /// 1 where the difference to the cell in the east is penalised, otherwise 0.
    pub(super) linked_east: Plane,
    /// Likewise for the cell in the south.
    pub(super) linked_south: Plane,
}

impl Layout {
    /// Differences count between two cells of `window`. Cells that are not `free` are held at 0.
    pub fn new(window: &Array2<bool>, free: &Array2<bool>) -> Self {
        let (rows, cols) = window.dim();
        let mut layout = Self {
            rows,
            cols,
            stride: cols.next_multiple_of(LANES),
            free: Plane::zeros(0),
            free_cells: free.iter().filter(|&&is_free| is_free).count(),
            linked_east: Plane::zeros(0),
            linked_south: Plane::zeros(0),
        };
        layout.free = layout.plane(|cell| f64::from(free[cell]));
        layout.linked_east = layout.plane(|(row, col)| link(window, (row, col), (row, col + 1)));
        layout.linked_south = layout.plane(|(row, col)| link(window, (row, col), (row + 1, col)));
        layout
    }

    /// The length of a plane.
    pub(super) fn len(&self) -> usize {
        (self.rows + 2) * self.stride
    }

    /// Where a cell lies in a plane.
    pub(super) fn index(&self, (row, col): (usize, usize)) -> usize {
        (row + 1) * self.stride + col
    }

    /// The indices between the two blank rows.
    pub(super) fn body(&self) -> Range<usize> {
        self.stride..self.len() - self.stride
    }

    /// A plane with the given value in each cell, and 0 in the padding.
    pub(super) fn plane(&self, value: impl Fn((usize, usize)) -> f64) -> Plane {
        let mut plane = Plane::zeros(self.len());
        let padded_rows = plane[self.body()].chunks_exact_mut(self.stride);
        for (row, padded_row) in padded_rows.enumerate() {
            for (col, slot) in padded_row[..self.cols].iter_mut().enumerate() {
                *slot = value((row, col)) as f32;
            }
        }
        plane
    }

    /// An array without padding. `value` is given each cell's index in a plane.
    pub(super) fn array(&self, value: impl Fn(usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((self.rows, self.cols), |cell| value(self.index(cell)))
    }

    /// The f of the objective: the counts on free cells, scaled to a mean of 1 there.
    pub(super) fn scaled_counts(&self, counts: &Array2<f64>) -> Plane {
        let total: f64 = counts
            .indexed_iter()
            .map(|(cell, count)| count * self.free_indicator(cell))
            .sum();
        let scale = if total > 0.0 {
            self.free_cells as f64 / total
        } else {
            0.0
        };
        self.plane(|cell| counts[cell] * self.free_indicator(cell) * scale)
    }

    fn free_indicator(&self, cell: (usize, usize)) -> f64 {
        f64::from(self.free[self.index(cell)])
    }
}

/// 1 if both cells lie in the window, otherwise 0. The neighbour may be off the grid.
fn link(window: &Array2<bool>, cell: (usize, usize), neighbour: (usize, usize)) -> f64 {
    f64::from(window[cell] && window.get(neighbour) == Some(&true))
}
