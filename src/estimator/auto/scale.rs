//! The logarithmic scale on which `auto` tries bandwidths and penalties, and the search along it.

use std::ops::RangeInclusive;

use crate::error::Result;

/// A positive quantity, as a whole power of sqrt(2). So 0 stands for 1, 2 for 2, and -4 for 1/4.
/// Whole numbers let candidates share their kernels, and be recognised when they come up again.
pub(super) type LogScale = i32;

/// Losses are of order 1, and come from maps in single precision. A smaller gain is rounding.
const LEAST_GAIN: f64 = 1e-6;

/// The quantity that `scale` stands for.
pub(super) fn from_log_scale(scale: LogScale) -> f64 {
    libm::exp2(f64::from(scale) / 2.0)
}

pub(super) fn nearest_log_scale(quantity: f64) -> LogScale {
    (2.0 * libm::log2(quantity)).round() as LogScale
}

/// A search for a local minimum among evenly spaced scales.
pub(super) struct LocalSearch {
    pub start: LogScale,
    pub step: LogScale,
    pub limits: RangeInclusive<LogScale>,
}

impl LocalSearch {
    /// Steps up for as long as the loss falls, and then down likewise. `loss` is asked for the same
    /// scale several times, so it should remember its answers.
    pub fn minimise(&self, mut loss: impl FnMut(LogScale) -> Result<f64>) -> Result<LogScale> {
        let mut best = self.start.clamp(*self.limits.start(), *self.limits.end());
        for step in [self.step, -self.step] {
            while self.limits.contains(&(best + step))
                && loss(best)? > loss(best + step)? + LEAST_GAIN
            {
                best += step;
            }
        }
        Ok(best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where a search in steps of 2 ends, if the loss is the distance from `lowest`.
    fn search(start: LogScale, lowest: LogScale) -> LogScale {
        let search = LocalSearch {
            start,
            step: 2,
            limits: -6..=8,
        };
        let found = search.minimise(|scale| Ok(f64::from(scale - lowest).abs()));
        found.unwrap()
    }

    #[test]
    fn the_search_finds_a_minimum_on_either_side() {
        assert_eq!(search(0, 6), 6);
        assert_eq!(search(0, -4), -4);
    }

    #[test]
    fn the_search_keeps_to_its_limits() {
        assert_eq!(search(0, 100), 8);
        assert_eq!(search(-50, -100), -6);
    }

    #[test]
    fn the_search_does_not_move_for_an_equal_loss() {
        assert_eq!(search(0, -1), 0);
    }

    #[test]
    fn two_steps_of_the_scale_double_a_quantity() {
        assert_eq!(from_log_scale(6), 8.0);
        assert_eq!(nearest_log_scale(7.5), 6);
        assert_eq!(nearest_log_scale(0.26), -4);
    }
}
