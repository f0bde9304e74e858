//! How a grid lies in memory for the vector kernels, and which of its cells and differences take
//! part.
//!
//! Rows are padded to whole vectors, with a blank row before the first and after the last. Padding
//! is a cell that is held at 0 and linked to nothing, so the kernels have no cases for edges or
//! windows. The neighbours of the cell at index i are i + 1 (east), i - 1 (west), i + stride
//! (south) and i - stride (north).

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::plane::{LANES, Plane};

/// A grid with fewer cells than this on its longer side has no coarser copy. A few passes carry
/// news across the whole of it.
const LEAST_SIDE_TO_COARSEN: usize = 32;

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
    /// The same problem on cells of twice the side, unless the grid is small.
    pub(super) coarser: Option<Arc<Layout>>,
}

impl Layout {
    /// Differences count between two cells of `window`. Cells that are not `free` are held at 0.
    pub fn new(window: &Array2<bool>, free: &Array2<bool>) -> Self {
        let blank = Self::blank(window.dim());
        let window = blank.plane_of(window, f32::from);
        let free = blank.plane_of(free, f32::from);
        blank.with_cells(&window, free)
    }

    /// A layout with no cells yet, which can only place values in planes.
    fn blank((rows, cols): (usize, usize)) -> Self {
        Self {
            rows,
            cols,
            stride: cols.next_multiple_of(LANES),
            free: Plane::zeros(0),
            free_cells: 0,
            linked_east: Plane::zeros(0),
            linked_south: Plane::zeros(0),
            coarser: None,
        }
    }

    /// Takes planes that are 1 on the cells of the window and on the free cells, and 0 elsewhere.
    fn with_cells(self, window: &[f32], free: Plane) -> Self {
        let mut linked_east = products(window, &window[1..]);
        // In a row with no padding, the last cell is followed by the first of the next row.
        for row in 0..self.rows {
            linked_east[self.index((row, self.cols - 1))] = 0.0;
        }
        Self {
            coarser: self.merged(window, &free).map(Arc::new),
            free_cells: free.iter().filter(|&&is_free| is_free > 0.0).count(),
            free,
            linked_east,
            linked_south: products(window, &window[self.stride..]),
            ..self
        }
    }

    /// Merges each 2 x 2 cells. A merged cell is held at 0 if any of its cells in the window is.
    fn merged(&self, window: &[f32], free: &[f32]) -> Option<Self> {
        if self.rows.max(self.cols) < LEAST_SIDE_TO_COARSEN {
            return None;
        }
        let blank = Self::blank((self.rows.div_ceil(2), self.cols.div_ceil(2)));
        let mut window = self.block_sums(window, &blank, 1.0);
        let mut free = self.block_sums(free, &blank, 1.0);
        for (window, free) in window.iter_mut().zip(free.iter_mut()) {
            *free = f32::from(*free > 0.0 && *free == *window);
            *window = f32::from(*window > 0.0);
        }
        Some(blank.with_cells(&window, free)).filter(|merged| merged.free_cells > 0)
    }

    /// The rows and columns of the grid.
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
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

    /// A plane for the `coarse` layout, with `factor` times the sum of each 2 x 2 of these values.
    pub(super) fn block_sums(&self, values: &[f32], coarse: &Self, factor: f32) -> Plane {
        let mut sums = Plane::zeros(coarse.len());
        for row in 0..self.rows {
            let (pairs, _) = values[self.index((row, 0))..][..self.stride].as_chunks::<2>();
            let coarse_row = &mut sums[coarse.index((row / 2, 0))..][..coarse.cols];
            for (sum, [west, east]) in coarse_row.iter_mut().zip(pairs) {
                *sum += factor * (west + east);
            }
        }
        sums
    }

    /// Like [`Self::plane`], but faster, for values that are converted from an array.
    pub(super) fn plane_of<T: Copy>(&self, array: &Array2<T>, convert: impl Fn(T) -> f32) -> Plane {
        let array = array.as_standard_layout();
        let values = array.as_slice().expect("the layout is standard");
        let mut plane = Plane::zeros(self.len());
        let padded_rows = plane[self.body()].chunks_exact_mut(self.stride);
        for (padded_row, row) in padded_rows.zip(values.chunks_exact(self.cols)) {
            for (slot, &value) in padded_row.iter_mut().zip(row) {
                *slot = convert(value);
            }
        }
        plane
    }

    /// An array of a plane's values, converted and without the padding.
    pub(super) fn array<T: Copy>(&self, plane: &[T], convert: impl Fn(T) -> f64) -> Array2<f64> {
        let mut values = Vec::with_capacity(self.rows * self.cols);
        for padded_row in plane[self.body()].chunks_exact(self.stride) {
            values.extend(padded_row[..self.cols].iter().copied().map(&convert));
        }
        Array2::from_shape_vec(self.shape(), values).expect("there is a value for each cell")
    }

    /// The f of the objective: the counts on free cells, scaled to a mean of 1 there.
    pub(super) fn scaled_counts(&self, counts: &Array2<f64>) -> Plane {
        let on_free_cells = self.array(&self.free, f64::from) * counts;
        let total: f64 = on_free_cells.iter().sum();
        let scale = if total > 0.0 {
            self.free_cells as f64 / total
        } else {
            0.0
        };
        self.plane_of(&on_free_cells, |count| (count * scale) as f32)
    }
}

/// A plane as long as `values`, with each of them times its neighbour, or 0 if it has none.
fn products(values: &[f32], neighbours: &[f32]) -> Plane {
    let mut products = Plane::zeros(values.len());
    for ((product, value), neighbour) in products.iter_mut().zip(values).zip(neighbours) {
        *product = value * neighbour;
    }
    products
}
