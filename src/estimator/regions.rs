//! The dense region of any fit: the method's own, or one found by a threshold.

use ndarray::Array2;

use super::{Fit, Problem};
use crate::error::Result;
use crate::numeric::binned::BinnedCounts;
use crate::space::{Density, Region};

/// The cells of a density, at any scale, above the threshold that best parts it into two levels.
///
/// The threshold starts where a two-level density would have the highest likelihood, and then moves to midway
/// between the counted rates on its two sides. Nothing of the truth is used.
pub(super) fn threshold(density: &Array2<f64>, tally: &BinnedCounts) -> Array2<bool> {
    let rate = density * (tally.counts.sum() / (density * &tally.area).sum());
    let mut rates: Vec<f64> = rate
        .iter()
        .zip(&tally.area)
        .filter(|(_, area)| **area > 0.0)
        .map(|(rate, _)| *rate)
        .collect();
    rates.sort_unstable_by(f64::total_cmp);
    let (total, mut below) = (rates.iter().sum::<f64>(), 0.0);
    let likelihood = |events: f64, cells: usize| {
        if events > 0.0 {
            events * libm::log(events / cells as f64)
        } else {
            0.0
        }
    };
    let splits = rates.windows(2).enumerate().filter_map(|(index, pair)| {
        below += pair[0];
        (pair[1] > pair[0] * (1.0 + 1e-9)).then(|| {
            (
                likelihood(below, index + 1) + likelihood(total - below, rates.len() - index - 1),
                pair[0],
            )
        })
    });
    match splits.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, start)) => tally.split_midway(&rate, start) & tally.area.mapv(|area| area > 0.0),
        None => Array2::from_elem(density.dim(), false),
    }
}

impl Fit {
    /// A fit whose dense region is a set of cells.
    pub(super) fn from_cells(
        problem: &Problem,
        values: &Array2<f64>,
        cells: &Array2<bool>,
    ) -> Result<Self> {
        let region = Region::from_cells(problem.grid(), &(cells & problem.window().mask()));
        Ok(Self::new(Density::new(problem.window(), values.clone())?).with_region(region))
    }

    /// The cells of the dense region: the method's own, or else those above a threshold.
    pub(crate) fn dense_cells(&self, problem: &Problem) -> Array2<bool> {
        match self.own_region() {
            Some(region) => region.cells(problem.grid()) & problem.window().mask(),
            None => threshold(self.density().values(), &problem.bin(problem.points())),
        }
    }

    /// The dense region: the method's own, or else where the density is above the threshold that best parts it
    /// into two levels.
    pub fn region(&self, problem: &Problem) -> Region {
        self.own_region()
            .cloned()
            .unwrap_or_else(|| Region::from_cells(problem.grid(), &self.dense_cells(problem)))
    }

    /// The mean density outside the cells and inside them, relative to uniform. A side with no cells has the
    /// other's.
    pub(crate) fn densities(&self, problem: &Problem, cells: &Array2<bool>) -> [f64; 2] {
        let window = problem.window();
        let totals = BinnedCounts {
            counts: self.density().values() * window.area(),
            area: window.indicator(),
        }
        .totals(cells, 2);
        [totals[0], totals[1]].map(|[sum, cells]| if cells > 0.0 { sum / cells } else { 1.0 })
    }

    /// Records what became of the method's own region, and the densities on its two sides.
    pub(super) fn describe_region(self, problem: &Problem) -> Self {
        let Some(region) = self.own_region() else {
            return self;
        };
        let cells = self.dense_cells(problem);
        let [outside, inside] = self.densities(problem, &cells);
        let status = match cells.iter().filter(|&&inside| inside).count() {
            _ if region.polygons.is_empty() => "empty",
            count if count == problem.window().cells() => "full",
            _ => "found",
        };
        let fit = self
            .with_diagnostic("region", status)
            .with_diagnostic("density_inside", inside)
            .with_diagnostic("density_outside", outside);
        if status == "found" {
            fit
        } else {
            fit.with_warning(format!(
                "the region came out {status}, so the density is uniform"
            ))
        }
    }
}
