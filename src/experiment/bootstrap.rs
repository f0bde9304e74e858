//! Draws a fixed set of test events again and again, with replacement (Efron 1979).
//!
//! The unit is a location with all its copies, since those are no independent evidence. Every
//! estimator and replicate gets the same resamples, so their scores can be paired.

use ndarray::Array2;

use crate::numeric::random::{Seed, index_below};
use crate::space::{Points, Window};

/// Enough to give a standard error to within 5% of itself.
const RESAMPLES: usize = 200;
/// From fewer locations than this, the spread of the resamples is too poor a guide to be quoted.
const FEWEST_LOCATIONS: usize = 20;

pub(crate) struct Bootstrap {
    locations: Points,
    seed: Seed,
}

impl Bootstrap {
    /// `None` if there are too few locations.
    pub(super) fn of(test: &Points, seed: Seed) -> Option<Self> {
        let locations = test.merged();
        (locations.len() >= FEWEST_LOCATIONS).then_some(Self { locations, seed })
    }

    pub fn resample_count(&self) -> usize {
        RESAMPLES
    }

    pub fn location_count(&self) -> usize {
        self.locations.len()
    }

    /// For each resample, the weight of its events in each cell.
    pub fn resamples(&self, window: &Window) -> impl Iterator<Item = Array2<f64>> {
        let events: Vec<_> = self.locations.iter().collect();
        (0..RESAMPLES).map(move |resample| {
            let mut generator = self.seed.derive(resample).generator();
            let drawn =
                (0..events.len()).map(|_| events[index_below(events.len(), &mut generator)]);
            window.counts(&Points::gather(drawn))
        })
    }
}
