//! Counts in which the heavy locations are marked, such as an address with many events.
//!
//! A location is *heavy* if its weight is above its cap,
//!
//! ```text
//! max(2 median weight, the fifth largest weight nearby),
//! ```
//!
//! and the weight above the cap is its *excess*. So equal weights have no excess, nor has a region
//! or a line whose weights are all large, as in counts that were summed on a lattice.

use std::collections::BTreeSet;

use ndarray::{Array2, s};

use crate::space::{Points, Window};

/// No cap is below this many median weights. A chance pair of events at one place is left whole.
const LEAST_CAP: f64 = 2.0;
/// This many large weights near each other are a feature of the density. With three, the doors of
/// one building still made a streak. With more than six, a thin line would be capped.
const CAP_RANK: usize = 5;
/// "Nearby" is 3 x 3 blocks, each of about one location and at least this many cells on a side. A
/// line of cells then has six of them nearby.
const LEAST_BLOCK_SIDE: usize = 2;

type Cell = (usize, usize);

pub(crate) struct CappedCounts {
    total: Array2<f64>,
    /// Each cell that has a heavy location, with the sum of its capped weights. An excess is not
    /// kept instead, since subtracting a huge one would leave only rounding.
    heavy_cells: Vec<(Cell, f64)>,
}

impl CappedCounts {
    /// Counts in which no location is taken to be heavy.
    pub fn uncapped(total: Array2<f64>) -> Self {
        Self {
            total,
            heavy_cells: Vec::new(),
        }
    }

    /// `total` counts the `locations`, which must be distinct.
    pub fn new(total: Array2<f64>, locations: &Points, window: &Window) -> Self {
        let Some(caps) = Caps::new(locations, window) else {
            return Self::uncapped(total);
        };
        let mut capped = Array2::zeros(total.dim());
        let mut heavy_cells = BTreeSet::new();
        for (cell, weight) in weights_in_cells(locations, window) {
            let capped_weight = caps.apply(cell, weight);
            capped[cell] += capped_weight;
            if capped_weight < weight {
                heavy_cells.insert(cell);
            }
        }
        let heavy_cells = heavy_cells.into_iter().map(|cell| (cell, capped[cell]));
        Self {
            total,
            heavy_cells: heavy_cells.collect(),
        }
    }

    /// The whole weight in each cell.
    pub fn total(&self) -> &Array2<f64> {
        &self.total
    }

    /// The weight in each cell without the excess.
    pub fn capped(&self) -> Array2<f64> {
        let mut counts = self.total.clone();
        for &(cell, capped) in &self.heavy_cells {
            counts[cell] = capped;
        }
        counts
    }

    /// The excess in each cell, or `None` if no location is heavy.
    pub fn excess(&self) -> Option<Array2<f64>> {
        if self.heavy_cells.is_empty() {
            return None;
        }
        let mut excess = Array2::zeros(self.total.dim());
        for &(cell, capped) in &self.heavy_cells {
            excess[cell] = (self.total[cell] - capped).max(0.0);
        }
        Some(excess)
    }
}

/// What it takes to find the cap in any cell.
struct Caps {
    least: f64,
    /// In cells.
    block_side: usize,
    /// For each block, its largest weights in falling order, filled up with the least cap.
    largest: Array2<[f64; CAP_RANK]>,
}

impl Caps {
    /// `None` if no weight is above the least cap.
    fn new(locations: &Points, window: &Window) -> Option<Self> {
        let least = LEAST_CAP * median_weight(locations)?;
        if locations.iter().all(|(_, weight)| weight <= least) {
            return None;
        }
        let spacing = (window.cells() as f64 / locations.len() as f64).sqrt();
        let block_side = (spacing.ceil() as usize).max(LEAST_BLOCK_SIDE);
        let (rows, cols) = window.grid().shape();
        let blocks = (rows.div_ceil(block_side), cols.div_ceil(block_side));
        let mut largest = Array2::from_elem(blocks, [least; CAP_RANK]);
        for ((row, col), weight) in weights_in_cells(locations, window) {
            keep_if_large(&mut largest[(row / block_side, col / block_side)], weight);
        }
        Some(Self {
            least,
            block_side,
            largest,
        })
    }

    /// The capped weight of a location in this cell.
    fn apply(&self, (row, col): Cell, weight: f64) -> f64 {
        if weight <= self.least {
            return weight;
        }
        let around = |cell: usize, blocks: usize| {
            let block = cell / self.block_side;
            block.saturating_sub(1)..blocks.min(block + 2)
        };
        let rows = around(row, self.largest.nrows());
        let cols = around(col, self.largest.ncols());
        let mut largest_nearby = [self.least; CAP_RANK];
        for &other in self.largest.slice(s![rows, cols]).iter().flatten() {
            keep_if_large(&mut largest_nearby, other);
        }
        weight.min(largest_nearby[CAP_RANK - 1])
    }
}

/// Puts a weight in its place among the `largest`, if it has one, and drops the last.
fn keep_if_large(largest: &mut [f64; CAP_RANK], weight: f64) {
    if let Some(place) = largest.iter().position(|&kept| kept < weight) {
        largest[place..].rotate_right(1);
        largest[place] = weight;
    }
}

/// Of an even number of weights, the smaller of the middle two.
fn median_weight(locations: &Points) -> Option<f64> {
    let mut weights: Vec<f64> = locations.iter().map(|(_, weight)| weight).collect();
    let middle = weights.len().checked_sub(1)? / 2;
    Some(*weights.select_nth_unstable_by(middle, f64::total_cmp).1)
}

fn weights_in_cells(locations: &Points, window: &Window) -> impl Iterator<Item = (Cell, f64)> {
    locations
        .iter()
        .filter_map(|(point, weight)| Some((window.cell_of(point)?, weight)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{Extent, Grid};

    /// One location in each of 20 x 20 cells, with a weight that depends on the row and the column.
    fn lattice(weight: impl Fn(Cell) -> f64) -> CappedCounts {
        let grid = Grid::new(Extent::new(0.0, 0.0, 20.0, 20.0).unwrap(), 20, 20).unwrap();
        let window = Window::full(grid);
        let centres = (0..400).map(|index| [index % 20, index / 20].map(|at| f64::from(at) + 0.5));
        let events = centres.map(|centre| (centre, weight(grid.cell_of(centre).unwrap())));
        let locations = Points::gather(events);
        CappedCounts::new(window.counts(&locations), &locations, &window)
    }

    #[test]
    fn a_lone_weight_of_any_size_is_capped_at_twice_the_median() {
        for heavy in [7.0, 1e40] {
            let counts = lattice(|cell| if cell == (0, 19) { heavy } else { 3.0 });
            assert_eq!(counts.capped()[(0, 19)], 6.0);
            assert_eq!(counts.capped().sum(), 3.0 * 399.0 + 6.0);
            assert_eq!(counts.excess().unwrap().sum(), heavy - 6.0);
        }
    }

    #[test]
    fn a_region_or_a_line_of_large_weights_has_no_excess() {
        let region = lattice(|(row, col)| if row > 8 && col < 7 { 50.0 } else { 1.0 });
        assert!(region.excess().is_none());
        let line = lattice(|(row, _)| if row == 9 { 50.0 } else { 1.0 });
        let excess = line.excess().unwrap();
        // Only its two ends have too few large weights nearby.
        assert_eq!(excess.slice(s![.., 2..18]).sum(), 0.0);
    }

    #[test]
    fn a_weight_that_stands_out_of_a_heavy_region_is_capped_at_its_neighbours() {
        let counts = lattice(|cell| match cell {
            (3, 3) => 900.0,
            (..8, _) => 50.0,
            _ => 1.0,
        });
        assert_eq!(counts.capped()[(3, 3)], 50.0);
        assert_eq!(counts.excess().unwrap().sum(), 850.0);
    }
}
