//! How a grid lies in memory for the vector kernels, and which of its cells and differences take part.
//!
//! Rows are padded to whole vectors, with a blank row before the first and after the last. Padding is a cell
//! that is held at 0 and linked to nothing, so the kernels have no cases for edges or windows.

use std::ops::{Deref, DerefMut, Range};

use ndarray::Array2;

/// The number of `f32` in the widest vector, and in a cache line.
pub(super) const LANES: usize = 16;

/// Values that start on a cache line.
pub(super) struct Plane {
    store: Vec<f32>,
    range: Range<usize>,
}

impl Plane {
    pub fn zeros(length: usize) -> Self {
        let store = vec![0.0f32; length + LANES];
        let start = store
            .as_ptr()
            .align_offset(LANES * size_of::<f32>())
            .min(LANES);
        Self {
            store,
            range: start..start + length,
        }
    }
}

impl Deref for Plane {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.store[self.range.clone()]
    }
}

impl DerefMut for Plane {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.store[self.range.clone()]
    }
}

/// What makes the penalty differ from cell to cell: it becomes a sum (weight |grad u| - tilt u).
pub(crate) struct Bias {
    pub(super) weight: Plane,
    pub(super) tilt: Plane,
}

impl Bias {
    pub fn new(
        layout: &Layout,
        weight: impl Fn((usize, usize)) -> f64,
        tilt: impl Fn((usize, usize)) -> f64,
    ) -> Self {
        Self {
            weight: layout.plane(weight),
            tilt: layout.plane(tilt),
        }
    }
}

/// The part of a problem that does not depend on the counts.
pub(crate) struct Layout {
    pub(super) rows: usize,
    pub(super) cols: usize,
    /// The distance from a cell to the one south of it.
    pub(super) stride: usize,
    /// 1 where a cell may hold mass, otherwise 0.
    pub(super) free: Plane,
    pub(super) free_cells: usize,
    /// 1 where the difference to the cell in the east is penalised, otherwise 0.
    pub(super) east: Plane,
    /// Likewise for the cell in the south.
    pub(super) south: Plane,
}

impl Layout {
    /// Differences count between two cells of `window`. Cells that are not `free` are held at 0.
    pub fn new(window: &Array2<bool>, free: &Array2<bool>) -> Self {
        let (rows, cols) = window.dim();
        let empty = || Plane::zeros(0);
        let free_cells = free.iter().filter(|&&free| free).count();
        let stride = cols.next_multiple_of(LANES);
        let bare = Self {
            rows,
            cols,
            stride,
            free: empty(),
            free_cells,
            east: empty(),
            south: empty(),
        };
        let linked = |from: (usize, usize), to: (usize, usize)| {
            f64::from(window[from] && window.get(to) == Some(&true))
        };
        Self {
            free: bare.plane(|cell| f64::from(free[cell])),
            east: bare.plane(|(row, col)| linked((row, col), (row, col + 1))),
            south: bare.plane(|(row, col)| linked((row, col), (row + 1, col))),
            ..bare
        }
    }

    /// The length of a plane.
    pub(super) fn len(&self) -> usize {
        (self.rows + 2) * self.stride
    }

    pub(super) fn index(&self, (row, col): (usize, usize)) -> usize {
        (row + 1) * self.stride + col
    }

    /// The indices between the two blank rows.
    pub(super) fn body(&self) -> Range<usize> {
        self.stride..self.len() - self.stride
    }

    pub(super) fn plane(&self, value: impl Fn((usize, usize)) -> f64) -> Plane {
        let mut plane = Plane::zeros(self.len());
        for (row, line) in plane[self.body()].chunks_exact_mut(self.stride).enumerate() {
            line[..self.cols]
                .iter_mut()
                .enumerate()
                .for_each(|(col, slot)| *slot = value((row, col)) as f32);
        }
        plane
    }

    /// The counts on free cells, scaled to mean 1.
    pub(super) fn scaled_counts(&self, counts: &Array2<f64>) -> Plane {
        let on_free = |cell| counts[cell] * f64::from(self.free[self.index(cell)]);
        let total: f64 = counts.indexed_iter().map(|(cell, _)| on_free(cell)).sum();
        let scale = if total > 0.0 {
            self.free_cells as f64 / total
        } else {
            0.0
        };
        self.plane(|cell| on_free(cell) * scale)
    }

    pub(super) fn array(&self, value: impl Fn(usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((self.rows, self.cols), |cell| value(self.index(cell)))
    }
}
