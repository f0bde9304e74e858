//! Counts with the area that they were counted on, at the grid's own resolution or a coarser one.
//!
//! A class of cells with the count n on the area a has the rate n / a. At that rate its Poisson
//! log-likelihood is n ln(n / a), up to terms that do not depend on how the cells are classed.

use std::f64::consts::PI;
use std::ops::Add;

use ndarray::{Array2, Zip};

use super::blur::{Blur, Kernel};

/// Stands in for the area of a class with no cells, so that its rate is finite.
pub(super) const LEAST_AREA: f64 = 1e-9;
/// A grid with fewer cells than this on its longer side is not halved again, since little of any
/// shape would be left.
pub(crate) const LEAST_SIDE_TO_HALVE: usize = 16;
/// The events that a smoothed rate averages over. More would lower its noise, which is about a
/// quarter of the mean rate, but would blur small regions away.
const EVENTS_PER_KERNEL: f64 = 15.0;
/// Far outside the window the blurred area is below this, and a ratio to it is mostly rounding.
const LEAST_BLURRED_AREA: f64 = 1e-6;
/// A guard against a threshold that never comes to rest.
const MAX_THRESHOLD_MOVES: usize = 20;

#[derive(Clone)]
pub(crate) struct BinnedCounts {
    pub counts: Array2<f64>,
    /// The share of each cell that lies in the window.
    pub area: Array2<f64>,
}

/// The count and the area of one class of cells.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct ClassTotal {
    pub count: f64,
    pub area: f64,
}

/// The totals on the two sides of a region's border.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RegionTotals {
    pub inside: ClassTotal,
    pub outside: ClassTotal,
}

impl ClassTotal {
    pub fn has_area(self) -> bool {
        self.area > 0.0
    }

    /// The events per unit of area, which is NaN for a class with no cells.
    pub fn rate(self) -> f64 {
        self.count / self.area
    }

    /// The rate after adding `prior_count` events. It is always finite.
    pub fn rate_with_prior(self, prior_count: f64) -> f64 {
        (self.count + prior_count) / self.area.max(LEAST_AREA)
    }

    /// The log-likelihood of the class at its own rate.
    pub fn log_likelihood(self) -> f64 {
        if self.count > 0.0 {
            self.count * libm::log(self.rate())
        } else {
            0.0
        }
    }
}

impl Add for ClassTotal {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            area: self.area + other.area,
        }
    }
}

/// Merges each 2 x 2 cells into one, by applying `join` to each in turn, from 0. At an odd edge
/// there are fewer cells to merge.
pub(crate) fn coarsen(values: &Array2<f64>, join: impl Fn(f64, f64) -> f64) -> Array2<f64> {
    let (rows, cols) = values.dim();
    let mut coarse = Array2::zeros((rows.div_ceil(2), cols.div_ceil(2)));
    for (row, fine_row) in values.rows().into_iter().enumerate() {
        let mut coarse_row = coarse.row_mut(row / 2);
        for (col, &value) in fine_row.iter().enumerate() {
            coarse_row[col / 2] = join(coarse_row[col / 2], value);
        }
    }
    coarse
}

/// Brings values that were coarsened so many times back to a grid of `shape`, by copying.
pub(crate) fn upsample<T: Copy>(
    values: &Array2<T>,
    shape: (usize, usize),
    coarsenings: usize,
) -> Array2<T> {
    Array2::from_shape_fn(shape, |(row, col)| {
        values[(row >> coarsenings, col >> coarsenings)]
    })
}

/// How many coarsenings bring the events per cell up to `wanted`, or leave the grid too small for
/// another.
pub(crate) fn coarsenings_needed(
    mut events_per_cell: f64,
    wanted: f64,
    (rows, cols): (usize, usize),
) -> usize {
    let mut longer_side = rows.max(cols);
    let mut coarsenings = 0;
    while events_per_cell < wanted && longer_side >= LEAST_SIDE_TO_HALVE {
        events_per_cell *= 4.0;
        longer_side /= 2;
        coarsenings += 1;
    }
    coarsenings
}

impl BinnedCounts {
    /// The same events on cells of twice the side, with `join` to merge the counts.
    pub fn coarser(&self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            counts: coarsen(&self.counts, join),
            area: coarsen(&self.area, f64::add) / 4.0,
        }
    }

    /// Blurs counts and area alike, so that their ratio does not fall at the window's edge.
    pub fn blurred(&self, sigma: f64) -> Self {
        let blur = Blur::reflected(Kernel::Gaussian(sigma), self.counts.dim());
        Self {
            counts: blur.apply(&self.counts),
            area: blur.apply(&self.area),
        }
    }

    /// A kernel estimate of the rate, whose width suits `sample_size` independent events.
    pub fn smooth_rate(&self, sample_size: f64) -> Array2<f64> {
        // A Gaussian kernel has the noise of a plain mean over the area 4 pi sigma^2.
        let variance = EVENTS_PER_KERNEL / (4.0 * PI * sample_size / self.area.sum());
        let blurred = self.blurred(variance.sqrt());
        Zip::from(&blurred.counts)
            .and(&blurred.area)
            .map_collect(|&count, &area| {
                if area > LEAST_BLURRED_AREA {
                    count / area
                } else {
                    0.0
                }
            })
    }

    /// The total under each label from 0 to `classes - 1`.
    pub fn class_totals<T: Copy + Into<usize>>(
        &self,
        labels: &Array2<T>,
        classes: usize,
    ) -> Vec<ClassTotal> {
        let mut totals = vec![ClassTotal::default(); classes];
        Zip::from(labels)
            .and(&self.counts)
            .and(&self.area)
            .for_each(|&label, &count, &area| {
                let total = &mut totals[label.into()];
                total.count += count;
                total.area += area;
            });
        totals
    }

    pub fn region_totals(&self, region: &Array2<bool>) -> RegionTotals {
        let totals = self.class_totals(region, 2);
        RegionTotals {
            inside: totals[usize::from(true)],
            outside: totals[usize::from(false)],
        }
    }

    /// Gives each cell the rate of its class, with `prior_count` events added to every class.
    pub fn piecewise_rate<T: Copy + Into<usize>>(
        &self,
        labels: &Array2<T>,
        classes: usize,
        prior_count: f64,
    ) -> Array2<f64> {
        let rates: Vec<f64> = self
            .class_totals(labels, classes)
            .iter()
            .map(|total| total.rate_with_prior(prior_count))
            .collect();
        labels.mapv(|label| rates[label.into()])
    }

    /// The cells where a smooth `rate` is above a threshold. The threshold moves from
    /// `first_threshold` to midway between the counted rates on its two sides, which is the height
    /// at which a blurred step crosses its true edge.
    pub fn split_midway(&self, rate: &Array2<f64>, first_threshold: f64) -> Array2<bool> {
        let mut region = rate.mapv(|rate| rate > first_threshold);
        for _ in 0..MAX_THRESHOLD_MOVES {
            let RegionTotals { inside, outside } = self.region_totals(&region);
            let threshold = outside.rate() / 2.0 + inside.rate() / 2.0;
            // If a side has no cells the threshold is NaN, and the next region is empty.
            let next = rate.mapv(|rate| rate > threshold);
            if next == region || !self.meets_window(&next) {
                break;
            }
            region = next;
        }
        region
    }

    fn meets_window(&self, region: &Array2<bool>) -> bool {
        region
            .iter()
            .zip(&self.area)
            .any(|(&is_inside, &area)| is_inside && area > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    fn on_whole_cells(counts: Array2<f64>) -> BinnedCounts {
        BinnedCounts {
            area: Array2::ones(counts.dim()),
            counts,
        }
    }

    #[test]
    fn coarsening_keeps_every_count_and_gives_an_odd_edge_less_area() {
        let fine = on_whole_cells(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, 9.0]]);
        let coarse = fine.coarser(f64::add);
        assert_eq!(coarse.counts, array![[12.0, 9.0], [15.0, 9.0]]);
        assert_eq!(coarse.area, array![[1.0, 0.5], [0.5, 0.25]]);
        assert_eq!(
            upsample(&coarse.counts, (3, 3), 1),
            array![[12.0, 12.0, 9.0], [12.0, 12.0, 9.0], [15.0, 15.0, 9.0]]
        );
    }

    #[test]
    fn coarsening_stops_when_cells_are_full_enough_or_the_grid_is_small() {
        assert_eq!(coarsenings_needed(0.05, 0.05, (512, 512)), 0);
        assert_eq!(coarsenings_needed(0.004, 0.05, (512, 512)), 2);
        assert_eq!(coarsenings_needed(1e-9, 0.05, (3, 64)), 3);
        assert_eq!(coarsenings_needed(1e-9, 0.05, (63, 3)), 2);
    }

    #[test]
    fn a_smooth_rate_has_the_variance_of_fifteen_events() {
        let mut counts = Array2::zeros((61, 61));
        counts[(30, 30)] = 1.0;
        let kernel = on_whole_cells(counts).smooth_rate(400.0);
        // For Poisson counts, the squared mean over the variance is the rate over this sum.
        let effective_events = 400.0 / (61.0 * 61.0) / kernel.pow2().sum();
        assert!((effective_events - 15.0).abs() < 0.2, "{effective_events}");
    }

    #[test]
    fn a_smooth_rate_does_not_fall_at_the_edge_of_the_window() {
        let area = Array2::from_shape_fn((20, 20), |(row, col)| f64::from(row < col));
        let binned = BinnedCounts {
            counts: 3.0 * &area,
            area,
        };
        let error = (binned.smooth_rate(100.0) - 3.0) * &binned.area;
        assert!(error.abs().sum() < 1e-9);
    }

    #[test]
    fn each_class_gets_its_counted_rate_and_the_prior() {
        let binned = on_whole_cells(array![[1.0, 0.0, 4.0]]);
        let rates = binned.piecewise_rate(&array![[2u8, 0, 2]], 3, 0.5);
        assert_eq!(rates, array![[2.75, 0.5, 2.75]]);
    }

    #[test]
    fn a_blurred_step_is_split_at_its_true_edge_from_any_start() {
        let truth = Array2::from_shape_fn((4, 60), |(_, col)| col >= 45);
        let binned = on_whole_cells(truth.mapv(|is_dense| if is_dense { 9.0 } else { 1.0 }));
        let rate = binned.blurred(3.0).counts;
        for first_threshold in [1.1, 3.0, 8.5] {
            assert_eq!(binned.split_midway(&rate, first_threshold), truth);
        }
    }

    #[test]
    fn a_split_keeps_a_peak_that_is_blurred_below_the_midway_rate() {
        let binned = on_whole_cells(array![[0.0, 0.0, 12.0, 0.0, 0.0]]);
        let rate = array![[1.0, 3.0, 4.0, 3.0, 1.0]];
        assert_eq!(
            binned.split_midway(&rate, 3.5),
            array![[false, false, true, false, false]]
        );
    }
}
