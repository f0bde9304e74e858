//! The grid as a weighted graph, and its Laplacian:
//!
//! ```text
//! (L u)(cell) = sum over the four neighbours of weight(cell, neighbour) (u(cell) - u(neighbour)).
//! ```
//!
//! The mesh also holds the coarser graphs that multigrid needs, each made by merging 2 x 2 cells.

use ndarray::{Array1, Array2};

/// A row and a column.
type Cell = (usize, usize);

/// A row of a vector, between the rows above and below it. Where the grid has no such row, any finite
/// values may stand in for it.
pub(super) type Neighbourhood<'a> = [&'a [f64]; 3];

/// The window and the weights of its edges.
pub(crate) struct Mesh {
    /// 1 where a cell may hold mass, otherwise 0.
    pub(super) indicator: Array1<f64>,
    /// From the grid itself down to a single cell.
    pub(super) levels: Vec<Level>,
}

/// The graph at one resolution. An edge that leaves the grid or the window has weight 0.
///
/// Reading the weights takes much of a solve's time, so they are in single precision. That is exact
/// for weights of 0 and 1, at every level.
pub(super) struct Level {
    pub rows: usize,
    pub cols: usize,
    /// The weight of the edge from each cell to the next in its row.
    east: Vec<f32>,
    /// The weight of the edge from each cell to the next in its column.
    south: Vec<f32>,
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

    pub(super) fn finest(&self) -> &Level {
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
}

/// The weight of the edge from each cell to its `neighbour`, or 0 unless both are in the window.
fn edge_weights(
    window: &Array2<bool>,
    neighbour: impl Fn(Cell) -> Cell,
    weight: impl Fn(Cell, Cell) -> f64,
) -> Vec<f32> {
    window
        .indexed_iter()
        .map(|(cell, &is_inside)| {
            let other = neighbour(cell);
            if is_inside && window.get(other) == Some(&true) {
                weight(cell, other) as f32
            } else {
                0.0
            }
        })
        .collect()
}

impl Level {
    pub fn cells(&self) -> usize {
        self.rows * self.cols
    }

    /// One row of a vector.
    #[inline(always)]
    pub fn row<'a, T>(&self, vector: &'a [T], row: usize) -> &'a [T] {
        &vector[row * self.cols..][..self.cols]
    }

    /// One row of a vector, with the rows on each side of it.
    #[inline(always)]
    pub fn neighbourhood<'a>(&self, vector: &'a [f64], row: usize) -> Neighbourhood<'a> {
        let above = self.row(vector, row.saturating_sub(1));
        let below = self.row(vector, (row + 1).min(self.rows - 1));
        [above, self.row(vector, row), below]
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

    /// For each cell of a row, writes the sum of the weights of its edges, which is its entry on the
    /// diagonal of L.
    #[inline(always)]
    pub fn sum_weights(&self, row: usize, sums: &mut [f64]) {
        // The terms read no values, so any row will do for them.
        let unread = vec![0.0; self.cols];
        self.sum_over_edges(row, [&unread; 3], sums, |_, _| 1.0);
    }

    /// For each cell of a row, writes the weighted sum of `x` over its neighbours.
    #[inline(always)]
    pub fn sum_neighbours(&self, row: usize, x: Neighbourhood, sums: &mut [f64]) {
        self.sum_over_edges(row, x, sums, |_, neighbour| neighbour);
    }

    /// Writes one row of Lx. It is summed from differences, which stay exact where x is flat.
    #[inline(always)]
    pub fn laplacian(&self, row: usize, x: Neighbourhood, sums: &mut [f64]) {
        self.sum_over_edges(row, x, sums, |own, neighbour| own - neighbour);
    }

    /// For each cell of a row, writes the weighted sum over its edges of `term`, which takes the
    /// cell's own value and its neighbour's.
    #[inline(always)]
    fn sum_over_edges(
        &self,
        row: usize,
        [above, here, below]: Neighbourhood,
        sums: &mut [f64],
        term: impl Fn(f64, f64) -> f64,
    ) {
        // The last row's edges to the south weigh 0, so they stand in for the first row's to the
        // north. The last column's edges to the east do the same for the first column.
        let north = self.row(&self.south, row.checked_sub(1).unwrap_or(self.rows - 1));
        let south = self.row(&self.south, row);
        let east = self.row(&self.east, row);

        // Slices of one known length let the compiler drop the bounds checks from the long loop.
        let cols = self.cols;
        let above = &above[..cols];
        let here = &here[..cols];
        let below = &below[..cols];
        let sums = &mut sums[..cols];

        let last_col = cols - 1;
        for col in [0, last_col] {
            let west_col = col.checked_sub(1).unwrap_or(last_col);
            let east_col = (col + 1).min(last_col);
            sums[col] = f64::from(north[col]) * term(here[col], above[col])
                + f64::from(south[col]) * term(here[col], below[col])
                + f64::from(east[west_col]) * term(here[col], here[west_col])
                + f64::from(east[col]) * term(here[col], here[east_col]);
        }
        for col in 1..last_col {
            sums[col] = f64::from(north[col]) * term(here[col], above[col])
                + f64::from(south[col]) * term(here[col], below[col])
                + f64::from(east[col - 1]) * term(here[col], here[col - 1])
                + f64::from(east[col]) * term(here[col], here[col + 1]);
        }
    }
}
