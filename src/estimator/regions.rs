//! The dense region of any fit: the method's own, or one found by a threshold.

use ndarray::Array2;

use super::fit::Fit;
use super::problem::Problem;
use crate::error::Result;
use crate::numeric::binned::{BinnedCounts, ClassTotal};
use crate::space::{Density, Region};

/// Rates whose relative difference is below this differ only by rounding, so no threshold is put
/// between them.
const SAME_RATE: f64 = 1e-9;

/// The mean of a density on each side of a region's border, relative to the uniform density.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MeanDensities {
    pub inside: f64,
    pub outside: f64,
}

/// The cells where a density, at any scale, is above the threshold that best parts it into two
/// levels. There are none if it is flat.
///
/// The threshold starts where a two-level density would have the highest likelihood, and then moves
/// to midway between the counted rates on its two sides. Nothing of the truth is used.
pub(super) fn above_best_threshold(density: &Array2<f64>, binned: &BinnedCounts) -> Array2<bool> {
    let mass = (density * &binned.area).sum();
    let rate = density * (binned.counts.sum() / mass);
    let in_window = binned.area.mapv(|area| area > 0.0);
    let rates_in_window = rate
        .iter()
        .zip(&in_window)
        .filter(|&(_, &is_in_window)| is_in_window)
        .map(|(&rate, _)| rate)
        .collect();
    match most_likely_threshold(rates_in_window) {
        Some(threshold) => binned.split_midway(&rate, threshold) & in_window,
        None => Array2::from_elem(density.dim(), false),
    }
}

/// Takes the rates of some cells as their counts, and parts them into the two classes with the
/// highest likelihood. Returns the top rate of the lower class, or `None` if all rates are equal.
fn most_likely_threshold(mut rates: Vec<f64>) -> Option<f64> {
    rates.sort_unstable_by(f64::total_cmp);
    let total_count: f64 = rates.iter().sum();
    let total_area = rates.len() as f64;

    let mut best_threshold = None;
    let mut best_likelihood = f64::NEG_INFINITY;
    let mut below = ClassTotal::default();
    for &[rate, next_rate] in rates.array_windows() {
        below.count += rate;
        below.area += 1.0;
        if next_rate > rate * (1.0 + SAME_RATE) {
            let above = ClassTotal {
                count: total_count - below.count,
                area: total_area - below.area,
            };
            let likelihood = below.log_likelihood() + above.log_likelihood();
            if likelihood >= best_likelihood {
                best_likelihood = likelihood;
                best_threshold = Some(rate);
            }
        }
    }
    best_threshold
}

impl Fit {
    /// A fit whose density is `values`, at any scale, and whose dense region is a set of cells.
    pub(super) fn from_cells(
        problem: &Problem,
        values: &Array2<f64>,
        cells: &Array2<bool>,
    ) -> Result<Self> {
        let window = problem.window();
        let density = Density::new(window, values.clone())?;
        let region = Region::from_cells(problem.grid(), &(cells & window.mask()));
        Ok(Self::new(density).with_region(region))
    }

    /// The cells of the dense region: the method's own, or else those above a threshold.
    pub(crate) fn dense_cells(&self, problem: &Problem) -> Array2<bool> {
        match self.own_region() {
            Some(region) => region.cells(problem.grid()) & problem.window().mask(),
            None => above_best_threshold(self.density().values(), &problem.bin(problem.points())),
        }
    }

    /// The dense region: the method's own, or else where the density is above the threshold that
    /// best parts it into two levels.
    pub fn region(&self, problem: &Problem) -> Region {
        match self.own_region() {
            Some(region) => region.clone(),
            None => Region::from_cells(problem.grid(), &self.dense_cells(problem)),
        }
    }

    /// The mean density inside the cells and outside them. If one side has no cells, both are 1.
    pub(crate) fn mean_densities(&self, problem: &Problem, cells: &Array2<bool>) -> MeanDensities {
        let window = problem.window();
        // The rate of a class of these counts is its mean density, relative to uniform.
        let relative_density = BinnedCounts {
            counts: self.density().values() * window.area(),
            area: window.indicator(),
        };
        let totals = relative_density.region_totals(cells);
        MeanDensities {
            inside: rate_or_uniform(totals.inside),
            outside: rate_or_uniform(totals.outside),
        }
    }

    /// Records whether the method's own region was found, empty or full, and the densities on its
    /// two sides. A fit with no region of its own is left as it is.
    pub(super) fn describe_region(self, problem: &Problem) -> Self {
        let Some(region) = self.own_region() else {
            return self;
        };
        let cells = self.dense_cells(problem);
        let cell_count = cells.iter().filter(|&&is_inside| is_inside).count();
        let status = if region.polygons.is_empty() {
            "empty"
        } else if cell_count == problem.window().cells() {
            "full"
        } else {
            "found"
        };
        let means = self.mean_densities(problem, &cells);
        let fit = self
            .with_diagnostic("region", status)
            .with_diagnostic("density_inside", means.inside)
            .with_diagnostic("density_outside", means.outside);
        if status == "found" {
            return fit;
        }
        fit.with_warning(format!(
            "the region came out {status}, so the density is uniform"
        ))
    }
}

fn rate_or_uniform(side: ClassTotal) -> f64 {
    if side.has_area() { side.rate() } else { 1.0 }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_first_threshold_is_the_most_likely_and_not_the_widest_gap() {
        // A split above 0 has the log-likelihood 26.8, and one between 4 and 9 has 22.1.
        let rates = vec![3.0, 0.0, 9.0, 0.0, 4.0, 0.0];
        assert_eq!(most_likely_threshold(rates), Some(0.0));
        let rates = vec![1.0, 30.0, 2.0, 1.0, 33.0];
        assert_eq!(most_likely_threshold(rates), Some(2.0));
    }

    #[test]
    fn a_density_that_is_flat_but_for_rounding_has_no_dense_cells() {
        let binned = BinnedCounts {
            counts: array![[1.0, 2.0, 1.0]],
            area: Array2::ones((1, 3)),
        };
        let cells = above_best_threshold(&array![[1.0, 1.0 + 1e-14, 1.0]], &binned);
        assert_eq!(cells, array![[false, false, false]]);
    }

    #[test]
    fn dense_cells_lie_in_the_window_and_do_not_depend_on_the_scale() {
        let binned = BinnedCounts {
            counts: array![[1.0, 1.0, 1.0, 9.0, 9.0, 0.0]],
            area: array![[1.0, 1.0, 1.0, 1.0, 1.0, 0.0]],
        };
        // The most likely threshold takes in the third cell, and the midway one leaves it out.
        let density = array![[0.0, 0.0, 3.0, 9.0, 9.0, 50.0]];
        for scale in [1e-3, 1.0, 1e3] {
            let cells = above_best_threshold(&(scale * &density), &binned);
            assert_eq!(cells, array![[false, false, false, true, true, false]]);
        }
    }
}
