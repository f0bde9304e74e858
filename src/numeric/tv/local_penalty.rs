//! A penalty that differs from cell to cell. In place of total variation, it is
//!
//! ```text
//! sum (weight |grad u| - reward u).
//! ```

use ndarray::Array2;

use super::layout::Layout;
use super::plane::Plane;

pub(crate) struct LocalPenalty {
    /// What a unit of slope costs in each cell.
    pub(super) weight: Plane,
    /// What a unit of density gains in each cell.
    pub(super) reward: Plane,
}

impl LocalPenalty {
    pub(super) fn new(
        layout: &Layout,
        weight: impl Fn((usize, usize)) -> f64,
        reward: impl Fn((usize, usize)) -> f64,
    ) -> Self {
        Self {
            weight: layout.plane(weight),
            reward: layout.plane(reward),
        }
    }

    /// Total variation with a weight for each cell, and no reward.
    pub fn weighted(layout: &Layout, weight: impl Fn((usize, usize)) -> f64) -> Self {
        Self::new(layout, weight, |_| 0.0)
    }

    /// Plain total variation, less a reward that is linear in the density.
    pub fn rewarding(layout: &Layout, reward: &Array2<f64>) -> Self {
        Self::new(layout, |_| 1.0, |cell| reward[cell])
    }

    /// The like penalty on the `coarse` layout, for use with half the a. A merged cell has twice the
    /// length of edge and four times the area, so the reward doubles relative to the weight.
    pub(super) fn coarsened(&self, layout: &Layout, coarse: &Layout) -> Self {
        Self {
            weight: layout.block_sums(&self.weight, coarse, 0.25),
            reward: layout.block_sums(&self.reward, coarse, 0.5),
        }
    }
}
