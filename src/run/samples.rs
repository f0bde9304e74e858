//! A short hash of each sample, by which a later run knows that it scores the same problem.

use ndarray::Array2;

use crate::experiment::{Draw, Experiment, Sample};

/// 64 bits, which two samples will not share by chance.
const DIGITS: usize = 16;

/// The hash of what a score depends on, but for the estimator. It is stored, so it must not change
/// between releases.
///
/// Points count by their cells, and numbers by their single-precision values, so that another
/// machine's rounding in a projection gives the same hash.
pub(super) fn fingerprint(experiment: &Experiment, draw: Draw, sample: &Sample) -> String {
    let scoring = experiment.scoring;
    let problem = &sample.problem;
    let grid = problem.grid();
    let mut hasher = blake3::Hasher::new();
    add(&mut hasher, <[f64; 4]>::from(grid.extent()));
    add(&mut hasher, [grid.cols() as f64, grid.rows() as f64]);
    add(&mut hasher, [scoring.floor, scoring.area_share]);
    add(&mut hasher, problem.counts());
    add(&mut hasher, sample.events.iter().flatten().copied());
    add(&mut hasher, ones(problem.window().mask()));
    for channel in experiment.data[draw.data].site.covariates.channels() {
        add(&mut hasher, channel.iter().copied());
    }
    hasher.finalize().to_hex()[..DIGITS].to_owned()
}

fn ones(mask: &Array2<bool>) -> impl Iterator<Item = f64> {
    mask.iter().map(|&is_inside| f64::from(is_inside))
}

/// The length goes first, so that the end of one part cannot pass for the start of the next.
fn add(hasher: &mut blake3::Hasher, values: impl IntoIterator<Item = f64>) {
    let singles = values.into_iter().map(|value| value as f32);
    let bytes: Vec<u8> = singles.flat_map(f32::to_le_bytes).collect();
    hasher.update(&(bytes.len() as u64).to_le_bytes());
    hasher.update(&bytes);
}
