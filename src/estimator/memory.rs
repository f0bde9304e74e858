//! The memory that a fit needs, and the refusal of one that cannot have it.

use super::covariates::Covariates;
use crate::error::{Error, Result};
use crate::io::file::MEGABYTE;
use crate::io::memory::VARIABLE;
use crate::space::Window;

/// Merging the copies of each location sorts one copy of the points and builds another, whose
/// vectors double as they grow.
const MERGING_BYTES_PER_POINT: usize = 72;
/// A thread holds the training points of the fold that it prepares.
const TRAINING_BYTES_PER_POINT: usize = 32;
/// A grid that is advised leaves this share of the memory free, since what is available changes
/// from one moment to the next.
const SPARE_SHARE: f64 = 0.1;
/// Each grid that is tried for that advice has this share of the sides of the one before.
const SHRINKING: f64 = 0.98;

/// What the memory of a fit depends on, besides the method's settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FitSize {
    /// The grid's columns.
    pub cols: usize,
    /// The grid's rows.
    pub rows: usize,
    /// The cells of the grid that lie in the window.
    pub window_cells: usize,
    /// The points, with every copy counted.
    pub points: usize,
    /// The channels of the covariates.
    pub covariates: usize,
    /// The folds of cross-validation: 1 with a validation set, and 0 if nothing is selected.
    pub folds: usize,
    /// The threads that the fit may use.
    pub threads: usize,
}

/// How many arrays a method holds at once, each of one `f64` for each cell of the grid.
///
/// The fit on all the points counts as one fold on one thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ArrayCounts {
    /// Those that all folds share.
    pub shared: usize,
    /// Those that a fold keeps from one candidate to the next.
    pub per_fold: usize,
    /// Those that a thread needs while it fits a fold.
    pub per_thread: usize,
}

/// How many arrays on the whole grid take the room of `count` on a grid that was halved so many times.
pub(super) fn coarse_arrays(count: usize, coarsenings: usize) -> usize {
    count.div_ceil(1 << (2 * coarsenings))
}

impl FitSize {
    /// A fit on the threads of the current pool.
    pub(crate) fn new(window: &Window, points: usize, covariates: &Covariates) -> Self {
        let grid = window.grid();
        Self {
            window_cells: window.cells(),
            covariates: covariates.channels().len(),
            ..Self::of_full_grid(grid.cols(), grid.rows(), points)
        }
    }

    /// The same with no window and no covariates.
    pub(crate) fn of_full_grid(cols: usize, rows: usize, points: usize) -> Self {
        Self {
            cols,
            rows,
            window_cells: cols * rows,
            points,
            covariates: 0,
            folds: 0,
            threads: rayon::current_num_threads(),
        }
    }

    /// The cells of the grid.
    pub fn cells(self) -> usize {
        self.cols * self.rows
    }

    /// The same fit, but with no folds if the settings leave nothing to select.
    #[must_use]
    pub fn selecting_if(self, selects: bool) -> Self {
        let folds = if selects { self.folds } else { 0 };
        Self { folds, ..self }
    }

    /// The bytes of these arrays, and of the copies of the points that any fit and its folds make.
    pub fn bytes_with(self, arrays: ArrayCounts) -> u64 {
        let folds_at_once = self.folds.min(self.threads);
        let count = arrays.shared
            + arrays.per_fold * self.folds.max(1)
            + arrays.per_thread * folds_at_once.max(1);
        let bytes_per_point = MERGING_BYTES_PER_POINT + TRAINING_BYTES_PER_POINT * folds_at_once;
        let bytes_per_cell = count * size_of::<f64>();
        self.cells() as u64 * bytes_per_cell as u64 + self.points as u64 * bytes_per_point as u64
    }

    /// Whether some cells lie outside the window.
    pub(super) fn has_window(self) -> bool {
        self.window_cells < self.cells()
    }

    /// The same fit with both sides of the grid scaled by a factor.
    fn scaled(self, factor: f64) -> Self {
        let cols = ((self.cols as f64 * factor) as usize).max(1);
        let rows = ((self.rows as f64 * factor) as usize).max(1);
        let window_share = self.window_cells as f64 / self.cells() as f64;
        Self {
            cols,
            rows,
            window_cells: (((cols * rows) as f64 * window_share) as usize).max(1),
            ..self
        }
    }

    /// Fails if `need` says that a fit of this size by `method` takes more than the `available`
    /// bytes.
    pub(super) fn require_memory(
        self,
        method: &str,
        available: u64,
        need: impl Fn(Self) -> u64,
    ) -> Result<()> {
        if need(self) <= available {
            return Ok(());
        }
        let shortage = format!(
            "`{method}` needs about {} MB for {} points on {} x {} cells, and {} MB are available",
            need(self).div_ceil(MEGABYTE),
            self.points,
            self.cols,
            self.rows,
            available / MEGABYTE
        );
        let last_resort = format!("To try anyway, set {VARIABLE} to more than the need");
        let budget = (available as f64 * (1.0 - SPARE_SHARE)) as u64;
        let Some(smaller) = self.largest_grid(|size| need(size) <= budget) else {
            return Err(Error::input(format!(
                "{shortage}; no grid would fit, so use fewer points or another method. \
                 {last_resort}"
            )));
        };
        let message = format!(
            "{shortage}; a `grid` of {} x {} would fit. {last_resort}",
            smaller.cols, smaller.rows
        );
        Err(Error::input(message).advising(&["grid"]))
    }

    /// The largest grid of this one's proportions that passes a test.
    fn largest_grid(self, fits: impl Fn(Self) -> bool) -> Option<Self> {
        let mut factor = 1.0;
        loop {
            factor *= SHRINKING;
            let size = self.scaled(factor);
            if fits(size) {
                return Some(size);
            }
            if size.cells() == 1 {
                return None;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(folds: usize, threads: usize) -> FitSize {
        FitSize {
            folds,
            threads,
            ..FitSize::of_full_grid(2000, 1000, 0)
        }
    }

    #[test]
    fn no_more_threads_are_counted_than_there_are_folds() {
        let arrays = ArrayCounts {
            shared: 100,
            per_fold: 10,
            per_thread: 1,
        };
        for (folds, threads, count) in [(5, 2, 152), (5, 64, 155), (0, 64, 111)] {
            assert_eq!(size(folds, threads).bytes_with(arrays), count * 16_000_000);
        }
    }

    #[test]
    fn the_advised_grid_keeps_the_proportions_and_is_nearly_the_largest_that_fits() {
        let advised = size(0, 1).largest_grid(|size| size.cells() <= 20_000);
        let FitSize { cols, rows, .. } = advised.unwrap();
        assert!((196..=200).contains(&cols), "{cols}");
        assert_eq!(rows, cols / 2);
    }

    #[test]
    fn a_need_that_no_grid_lowers_advises_none() {
        let error = size(0, 1).require_memory("m", 5, |_| 6).unwrap_err();
        assert!(error.to_string().contains("no grid would fit"));
        assert!(error.options().is_empty());
        assert!(size(0, 1).require_memory("m", 6, |_| 6).is_ok());
    }
}
