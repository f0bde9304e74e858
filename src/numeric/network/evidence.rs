//! What goes into the network, and what comes out.

use ndarray::{Array2, s};

/// Maps of one shape. All are 0 outside the window.
#[derive(Clone)]
pub(crate) struct Evidence {
    pub window: Array2<bool>,
    /// The number of distinct locations in each cell. There is at least one in all.
    pub locations: Array2<f64>,
    /// Their weight in each cell, in units of the mean weight of a location.
    pub counts: Array2<f64>,
    /// Another estimate from the same events, at any scale.
    pub guide: Option<Array2<f64>>,
}

impl Evidence {
    pub fn window_cells(&self) -> usize {
        self.window.iter().filter(|&&is_inside| is_inside).count()
    }

    /// The same on a larger grid, starting at its cell `corner`. The rest is outside the window.
    pub(super) fn padded(&self, shape: (usize, usize), corner: (usize, usize)) -> Self {
        Self {
            window: pad(&self.window, shape, corner),
            locations: pad(&self.locations, shape, corner),
            counts: pad(&self.counts, shape, corner),
            guide: self.guide.as_ref().map(|guide| pad(guide, shape, corner)),
        }
    }
}

fn pad<T: Clone + Default>(
    values: &Array2<T>,
    shape: (usize, usize),
    (top, left): (usize, usize),
) -> Array2<T> {
    let (rows, cols) = values.dim();
    let mut padded = Array2::default(shape);
    let mut middle = padded.slice_mut(s![top..top + rows, left..left + cols]);
    middle.assign(values);
    padded
}

/// A cell's expected count, with the 5% and 95% quantiles of its square root.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Interval {
    pub rate: f64,
    /// It is negative where the cell may well be empty.
    pub lower_root: f64,
    pub upper_root: f64,
}

impl Interval {
    /// One step towards a weighted mean.
    pub fn add_scaled(&mut self, weight: f64, other: Self) {
        self.rate += weight * other.rate;
        self.lower_root += weight * other.lower_root;
        self.upper_root += weight * other.upper_root;
    }
}
