//! Counts with the area that they were counted on, at the grid's own resolution or a coarser one.

use ndarray::{Array2, Zip};

use super::blur::{Blur, Kernel};

#[derive(Clone)]
pub(crate) struct BinnedCounts {
    pub counts: Array2<f64>,
    /// The share of each cell that lies in the window.
    pub area: Array2<f64>,
}

/// Merges each 2 x 2 cells into one. An odd edge keeps a half cell.
pub(crate) fn coarsen(values: &Array2<f64>, join: impl Fn(f64, f64) -> f64) -> Array2<f64> {
    let mut merged = Array2::zeros((values.nrows().div_ceil(2), values.ncols().div_ceil(2)));
    for (row, line) in values.rows().into_iter().enumerate() {
        let mut coarse = merged.row_mut(row / 2);
        line.iter()
            .enumerate()
            .for_each(|(col, &value)| coarse[col / 2] = join(coarse[col / 2], value));
    }
    merged
}

/// Undoes `times` merges by copying.
pub(crate) fn upsample<T: Copy>(
    values: &Array2<T>,
    shape: (usize, usize),
    times: usize,
) -> Array2<T> {
    Array2::from_shape_fn(shape, |(row, col)| values[(row >> times, col >> times)])
}

/// How many merges bring the events per cell up to `wanted`, while leaving eight cells along the longer side.
pub(crate) fn merges_needed(
    events_per_cell: f64,
    wanted: f64,
    (rows, cols): (usize, usize),
) -> usize {
    (0..)
        .find(|&times| {
            events_per_cell * 4f64.powi(times as i32) >= wanted || rows.max(cols) >> times < 16
        })
        .unwrap_or(0)
}

impl BinnedCounts {
    /// The tally on cells of twice the side, with `join` to merge the counts.
    pub fn coarser(&self, join: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            counts: coarsen(&self.counts, join),
            area: coarsen(&self.area, |a, b| a + b) / 4.0,
        }
    }

    pub fn blurred(&self, sigma: f64) -> Self {
        let blur = Blur::reflected(Kernel::Gaussian(sigma), self.counts.dim());
        Self {
            counts: blur.apply(&self.counts),
            area: blur.apply(&self.area),
        }
    }

    /// The rate of events, smoothed over about 15 of `events` independent ones.
    pub fn smooth_rate(&self, events: f64) -> Array2<f64> {
        let blurred =
            self.blurred((15.0 / (4.0 * std::f64::consts::PI * events / self.area.sum())).sqrt());
        Zip::from(&blurred.counts)
            .and(&blurred.area)
            .map_collect(|counts, &area| if area > 1e-6 { counts / area } else { 0.0 })
    }

    /// The counts and the area under each of `classes` labels.
    pub fn totals<T: Copy + Into<usize>>(
        &self,
        labels: &Array2<T>,
        classes: usize,
    ) -> Vec<[f64; 2]> {
        let mut totals = vec![[0.0; 2]; classes];
        Zip::from(labels)
            .and(&self.counts)
            .and(&self.area)
            .for_each(|&label, count, area| {
                let total = &mut totals[label.into()];
                *total = [total[0] + count, total[1] + area];
            });
        totals
    }

    /// Each cell's class's rate, with `prior` events added to every class.
    pub fn levels<T: Copy + Into<usize>>(
        &self,
        labels: &Array2<T>,
        classes: usize,
        prior: f64,
    ) -> Array2<f64> {
        let rates: Vec<f64> = self
            .totals(labels, classes)
            .iter()
            .map(|[count, area]| (count + prior) / area.max(1e-9))
            .collect();
        labels.mapv(|label| rates[label.into()])
    }

    /// Splits `rate` at a threshold that starts at `threshold` and moves to midway between the two sides' counted
    /// rates, which is where a blurred step crosses its true edge.
    pub fn split_midway(&self, rate: &Array2<f64>, mut threshold: f64) -> Array2<bool> {
        let mut above = rate.mapv(|rate| rate > threshold);
        for _ in 0..20 {
            threshold = self
                .totals(&above, 2)
                .iter()
                .map(|[count, area]| count / area / 2.0)
                .sum();
            let next = rate.mapv(|rate| rate > threshold);
            if threshold.is_nan()
                || next == above
                || !next
                    .iter()
                    .zip(&self.area)
                    .any(|(&above, &area)| above && area > 0.0)
            {
                break;
            }
            above = next;
        }
        above
    }
}
