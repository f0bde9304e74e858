//! The grid as a weighted graph, and its Laplacian:
//!
//! ```text
//! (L u)(cell) = sum over the four neighbours of weight(cell, neighbour) (u(cell) - u(neighbour)).
//! ```
//!
//! The mesh also holds the coarser graphs that multigrid needs, each made by merging 2 x 2 cells.

use std::ops::Range;

use ndarray::{Array1, Array2};

/// A row and a column.
type Cell = (usize, usize);

/// The window and the weights of its edges.
pub(crate) struct Mesh {
    /// 1 where a cell may hold mass, otherwise 0.
    pub(super) indicator: Array1<f64>,
    /// From the grid itself down to a single cell.
    pub(super) levels: Vec<Level>,
}

/// The graph at one resolution. An edge that leaves the grid or the window has weight 0.
pub(super) struct Level {
    pub rows: usize,
    pub cols: usize,
    /// The weight of the edge from each cell to the next in its row.
    east: Vec<f64>,
    /// The weight of the edge from each cell to the next in its column.
    south: Vec<f64>,
}

impl Mesh {
    /// The mesh in which all edges within the window weigh 1.
    pub fn unweighted(window: &Array2<bool>) -> Self {
        Self::weighted(window, |_, _| 1.0)
    }

    /// The graph of a window's cells, and its coarser copies for multigrid. `weight` is called once
    /// for each pair of neighbours in the window, and must not be negative. Other edges weigh 0.
    pub fn weighted(window: &Array2<bool>, weight: impl Fn(Cell, Cell) -> f64) -> Self {
        let mut levels = vec![Level {
            rows: window.nrows(),
            cols: window.ncols(),
            east: edge_weights(window, |(row, col)| (row, col + 1), &weight),
            south: edge_weights(window, |(row, col)| (row + 1, col), &weight),
        }];
        while let Some(last) = levels.last()
            && last.cells() > 1
        {
            levels.push(last.coarser());
        }
        Self {
            indicator: window.iter().copied().map(f64::from).collect(),
            levels,
        }
    }

    fn finest(&self) -> &Level {
        &self.levels[0]
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.finest().rows, self.finest().cols)
    }

    /// f: the counts as a vector, scaled to mean 1 over the window.
    pub(super) fn scaled_counts(&self, counts: &Array2<f64>) -> Array1<f64> {
        let scale = self.indicator.sum() / counts.sum();
        counts.iter().map(|count| count * scale).collect()
    }

    /// `scale` times Lu. It is summed from differences, which stay exact where u is flat.
    pub(super) fn laplacian(&self, u: &Array1<f64>, scale: f64) -> Array1<f64> {
        let level = self.finest();
        let u = u.as_slice().expect("vectors are contiguous");
        let mut product = vec![0.0; u.len()];
        if scale > 0.0 {
            add_differences(&level.east, 1, scale, u, &mut product);
            add_differences(&level.south, level.cols, scale, u, &mut product);
        }
        product.into()
    }
}

/// The weight of the edge from each cell to its `neighbour`, or 0 unless both are in the window.
fn edge_weights(
    window: &Array2<bool>,
    neighbour: impl Fn(Cell) -> Cell,
    weight: impl Fn(Cell, Cell) -> f64,
) -> Vec<f64> {
    window
        .indexed_iter()
        .map(|(cell, &is_inside)| {
            let other = neighbour(cell);
            if is_inside && window.get(other) == Some(&true) {
                weight(cell, other)
            } else {
                0.0
            }
        })
        .collect()
}

/// Adds the Laplacian's terms for the edges that join each cell to the one `stride` further on.
///
/// Each end of the edges has a loop of its own, so that no step depends on the one before and the
/// compiler can vectorise both.
fn add_differences(weights: &[f64], stride: usize, scale: f64, u: &[f64], product: &mut [f64]) {
    let differences = weights
        .iter()
        .zip(u)
        .zip(&u[stride..])
        .map(|((weight, here), there)| scale * weight * (here - there));
    for (sum, difference) in product.iter_mut().zip(differences.clone()) {
        *sum += difference;
    }
    for (sum, difference) in product[stride..].iter_mut().zip(differences) {
        *sum -= difference;
    }
}

impl Level {
    pub fn cells(&self) -> usize {
        self.rows * self.cols
    }

    /// Where one row lies in a vector.
    #[inline(always)]
    pub fn row_range(&self, row: usize) -> Range<usize> {
        row * self.cols..(row + 1) * self.cols
    }

    /// Merges blocks of 2 x 2 cells. An edge between blocks is half the sum of the edges that it
    /// replaces, since the centres that it joins are twice as far apart.
    fn coarser(&self) -> Self {
        let rows = self.rows.div_ceil(2);
        let cols = self.cols.div_ceil(2);
        let mut east = vec![0.0; rows * cols];
        let mut south = vec![0.0; rows * cols];
        for (row, col) in ndarray::indices((self.rows, self.cols)) {
            let cell = row * self.cols + col;
            let block = row / 2 * cols + col / 2;
            // Only the edges from a block's second column and second row leave it.
            if col % 2 == 1 {
                east[block] += self.east[cell] / 2.0;
            }
            if row % 2 == 1 {
                south[block] += self.south[cell] / 2.0;
            }
        }
        Self {
            rows,
            cols,
            east,
            south,
        }
    }

    /// The sum of the weights of a cell's edges, which is its entry on the diagonal of L.
    pub fn degree(&self, cell: usize) -> f64 {
        let west = cell.checked_sub(1).map_or(0.0, |west| self.east[west]);
        let north = cell
            .checked_sub(self.cols)
            .map_or(0.0, |north| self.south[north]);
        self.east[cell] + self.south[cell] + west + north
    }

    /// For each cell of a row, writes the weighted sum of `x` over its neighbours.
    #[inline(always)]
    pub fn sum_neighbours(&self, x: &[f64], row: usize, sums: &mut [f64]) {
        // The last row's edges to the south weigh 0, so it stands in for both missing rows.
        let last_row = self.rows - 1;
        let row_above = row.checked_sub(1).unwrap_or(last_row);
        let row_below = (row + 1).min(last_row);

        // Slices of one known length let the compiler drop the bounds checks from the long loop.
        let cols = self.cols;
        let north = &self.south[row_above * cols..][..cols];
        let south = &self.south[row * cols..][..cols];
        let east = &self.east[row * cols..][..cols];
        let above = &x[row_above * cols..][..cols];
        let below = &x[row_below * cols..][..cols];
        let here = &x[row * cols..][..cols];
        let sums = &mut sums[..cols];

        let last_col = cols - 1;
        for col in [0, last_col] {
            let from_west = match col.checked_sub(1) {
                Some(west) => east[west] * here[west],
                None => 0.0,
            };
            let from_east = east[col] * here[(col + 1).min(last_col)];
            sums[col] = north[col] * above[col] + south[col] * below[col] + from_west + from_east;
        }
        for col in 1..last_col {
            sums[col] = north[col] * above[col]
                + south[col] * below[col]
                + east[col - 1] * here[col - 1]
                + east[col] * here[col + 1];
        }
    }
}
