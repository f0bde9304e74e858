//! When a solve stops: on a proven duality gap, or on an estimate of the map's error.
//!
//! The gap bounds the objective and not the map. Cells without events add no curvature, so a small
//! gap can hide a large error there. And under a heavy penalty, rounding keeps the gap large long
//! after the map is right. So the usual goal is an error, which is estimated from how fast the map
//! still moves.

use crate::numeric::Progress;

/// An error to aim for, so that the true one stays below 2e-3. The true error is usually a third
/// of the estimate, but a slow drift can make it larger.
pub(crate) const USUAL_ERROR: f64 = 7e-4;

/// The fewest iterations between looks at the map. Its motion over fewer is mostly oscillation.
const SHORTEST_RUN: usize = 30;
/// A long solve looks less often: after the iterations so far, divided by this.
const RUN_DIVISOR: usize = 16;
/// A map that does not slow down is taken to keep this share of its speed from run to run.
const MOST_SPEED_RATIO: f64 = 0.97;
/// A slow drift can hide behind a fast one that dies away, and more often in a long solve. So the map
/// is taken to keep its speed for at least a share of the iterations so far. That share grows in
/// proportion to them, and is 1 from this many on.
const LONG_SOLVE: f64 = 900.0;
/// A long solve is also compared with a checkpoint, whenever its iterations have grown by this factor.
const CHECKPOINT_RATIO: f64 = 1.3;
/// One cell that drifts unseen adds more to the error on a smaller grid, where iterations are also
/// cheaper. So below this side, in cells, the error to aim for shrinks with the side.
const SMALL_SIDE: f64 = 128.0;
/// It shrinks to no less than this share, which keeps it well above rounding.
const LEAST_SHARE_OF_ERROR: f64 = 0.25;

/// What a solve must reach.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// A duality gap, in nats per event.
    Gap(f64),
    /// An estimated root-mean-square distance from the minimiser, in units of the mean density.
    Error(f64),
}

/// A solve stops at its goal, or gives up after so many iterations.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StoppingRule {
    pub goal: Goal,
    pub max_iterations: usize,
}

/// How a solve ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outcome {
    pub progress: Progress,
    /// Whether it reached its goal.
    pub converged: bool,
}

impl Goal {
    /// The goal that allows `factor` times as much.
    pub fn loosened(self, factor: f64) -> Self {
        match self {
            Self::Gap(gap) => Self::Gap(factor * gap),
            Self::Error(error) => Self::Error(factor * error),
        }
    }
}

impl Outcome {
    /// The outcome of two solves together.
    pub fn combined_with(self, other: Self) -> Self {
        Self {
            progress: self.progress.combined_with(other.progress),
            converged: self.converged && other.converged,
        }
    }
}

/// Follows the motion of the map through one solve, and says how long to go on.
pub(super) struct ErrorEstimate {
    wanted: f64,
    max_iterations: usize,
    iterations: usize,
    /// The root-mean-square change in an iteration, over the last run.
    speed: f64,
    error: f64,
    cells: usize,
    checkpoint: Option<Checkpoint>,
}

/// The map as it was after some iterations.
struct Checkpoint {
    iterations: usize,
    map: Vec<f32>,
}

impl ErrorEstimate {
    pub fn new(wanted: f64, max_iterations: usize, cells: usize) -> Self {
        let side = (cells as f64).sqrt();
        Self {
            wanted: wanted * (side / SMALL_SIDE).clamp(LEAST_SHARE_OF_ERROR, 1.0),
            max_iterations,
            iterations: 0,
            speed: 0.0,
            error: f64::INFINITY,
            cells,
            checkpoint: None,
        }
    }

    /// The number of iterations to run next, or `None` if the solve is over.
    pub fn next_run(&self) -> Option<usize> {
        let allowed = self.max_iterations - self.iterations;
        (allowed > 0 && !self.is_small_enough()).then(|| self.full_run().min(allowed))
    }

    /// Takes note of a run of `count` iterations, and of the root-mean-square `change` that it made.
    pub fn record(&mut self, count: usize, change: f64) {
        let speed = change / count as f64;
        let ratio = if speed < MOST_SPEED_RATIO * self.speed {
            speed / self.speed
        } else {
            MOST_SPEED_RATIO
        };
        // The runs to come add up as a geometric series, and count for at least one like the last.
        let runs_to_come = (ratio / (1.0 - ratio)).max(1.0);
        let by_slowing = runs_to_come * self.full_run() as f64;
        self.iterations += count;
        let age = self.iterations as f64;
        let by_age = age * (age / LONG_SOLVE).min(1.0);
        self.error = speed * by_slowing.max(by_age);
        self.speed = speed;
    }

    /// Lowers the estimate if the map has got nowhere in the last part of a long solve. Rounding keeps
    /// high peaks trembling, which one run cannot tell from a drift.
    pub fn compare_with_checkpoint(&mut self, map: &[f32]) {
        let age = self.iterations as f64;
        let due = match &self.checkpoint {
            Some(checkpoint) => CHECKPOINT_RATIO * checkpoint.iterations as f64,
            None => LONG_SOLVE / CHECKPOINT_RATIO,
        };
        if age < due {
            return;
        }
        if let Some(checkpoint) = &self.checkpoint {
            let changes = map.iter().zip(&checkpoint.map).map(|(new, old)| new - old);
            let sum_of_squares: f64 = changes.map(|change| f64::from(change * change)).sum();
            let distance = (sum_of_squares / self.cells as f64).sqrt();
            let net_speed = distance / (self.iterations - checkpoint.iterations) as f64;
            self.error = self.error.min(net_speed * age);
        }
        self.checkpoint = Some(Checkpoint {
            iterations: self.iterations,
            map: map.to_vec(),
        });
    }

    /// How the solve ended, given its last duality gap.
    pub fn outcome(&self, gap: f64) -> Outcome {
        let iterations = self.iterations;
        Outcome {
            progress: Progress { gap, iterations },
            converged: self.is_small_enough(),
        }
    }

    fn is_small_enough(&self) -> bool {
        self.error < self.wanted
    }

    fn full_run(&self) -> usize {
        (self.iterations / RUN_DIVISOR).max(SHORTEST_RUN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows a map whose error after so many iterations is known, and returns the error at the end.
    fn error_at_the_stop(error_after: impl Fn(f64) -> f64) -> f64 {
        let mut estimate = ErrorEstimate::new(1e-3, 1_000_000, 128 * 128);
        let mut done = 0.0;
        while let Some(count) = estimate.next_run() {
            let before = error_after(done);
            done += count as f64;
            estimate.record(count, before - error_after(done));
        }
        assert!(estimate.outcome(0.0).converged);
        error_after(done)
    }

    #[test]
    fn a_geometric_decay_stops_near_the_wanted_error_whether_fast_or_slow() {
        for time_constant in [30.0, 100.0, 1000.0] {
            let error = error_at_the_stop(|done| (-done / time_constant).exp());
            assert!((5e-5..1.1e-3).contains(&error), "{time_constant}: {error}");
        }
    }

    #[test]
    fn a_map_that_only_trembles_has_converged() {
        let mut estimate = ErrorEstimate::new(1e-3, 20_000, 1);
        let mut map = [0.0];
        while let Some(count) = estimate.next_run() {
            map[0] = 5e-5 - map[0];
            estimate.record(count, 5e-5);
            estimate.compare_with_checkpoint(&map);
        }
        assert!(estimate.outcome(0.0).converged);
    }

    #[test]
    fn a_steady_drift_is_followed_to_its_end() {
        // Each run moves the map by less than the wanted error.
        let error = error_at_the_stop(|done| (0.05 - 2e-5 * done).max(0.0));
        assert_eq!(error, 0.0);
    }
}
