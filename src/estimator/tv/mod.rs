//! Likelihood penalised by total variation (TV). This file holds what its variants share.

mod model;
mod modified;
mod plain;
mod sharp;

pub(super) use modified::ModifiedTv;
pub(super) use plain::Tv;
pub(super) use sharp::SharpTv;

use crate::error::{Result, require_within};
use crate::numeric::Stop;

/// A gap of this size goes with an error of the order of a thousandth of the mean density, and is
/// well above the 1e-5 that single precision can certify.
const DEFAULT_STOP: Stop = Stop {
    tolerance: 2e-4,
    max_iterations: 20_000,
};
/// Folds only rank the candidates, which they do as well at this many times the tolerance.
const FOLD_TOLERANCE_FACTOR: f64 = 10.0;

fn validate_stop(stop: Stop) -> Result<()> {
    require_within("tolerance", stop.tolerance, 0.0..=1.0)?;
    require_within("max_iterations", stop.max_iterations, 1..=1_000_000_000)
}

/// The looser stopping rule for the folds of a fit that stops at `stop`.
fn stop_on_folds(stop: Stop) -> Stop {
    Stop {
        tolerance: FOLD_TOLERANCE_FACTOR * stop.tolerance,
        ..stop
    }
}
