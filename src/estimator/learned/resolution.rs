//! Runs the network on larger cells than the grid's.
//!
//! It sees a fixed number of cells round each one. On a fine grid with few points those hold too
//! few, so the grid is halved one or more times, and the answer is interpolated.

use std::ops::{Add, Range};

use ndarray::{Array2, Zip};

use crate::numeric::binned::{BinnedCounts, coarsen};
use crate::numeric::blur::ratio;
use crate::numeric::network::{self, Evidence, Interval};

/// The grid is halved until a location shares its cell with this many others, on average. It was
/// tuned on random scenes of 512 x 512 cells.
const ENOUGH_NEIGHBOURS: f64 = 0.3;
/// It is not halved to a window of fewer cells than this, most of which the network sees at once.
const FEWEST_CELLS: usize = 96 * 96;
/// Nor so far that the window fills less than this share of the cells that it touches. A thin
/// window, such as of streets, would be mostly filled in by guesses.
const LEAST_FILLED_SHARE: f64 = 0.8;
/// The part of a cell that lies outside the window is filled in at the rate of this blur, in cells.
const FILLING_BLUR: f64 = 3.0;

/// The most times that the grid may be halved.
pub(in crate::estimator) fn most_coarsenings(evidence: &Evidence) -> usize {
    let mut area = evidence.window.mapv(f64::from);
    let mut coarsenings = 0;
    loop {
        area = coarsen(&area, f64::add) / 4.0;
        let touched = area.iter().filter(|&&area| area > 0.0).count();
        if touched < FEWEST_CELLS || area.sum() < LEAST_FILLED_SHARE * touched as f64 {
            return coarsenings;
        }
        coarsenings += 1;
    }
}

/// How often to halve the grid, judged by how crowded its cells are.
pub(in crate::estimator) fn usual_coarsenings(evidence: &Evidence) -> usize {
    let most = most_coarsenings(evidence);
    let mut locations = evidence.locations.clone();
    for coarsenings in 0..most {
        let pairs = locations.fold(0.0, |sum, count| sum + count * (count - 1.0));
        if pairs >= ENOUGH_NEIGHBOURS * locations.sum() {
            return coarsenings;
        }
        locations = coarsen(&locations, f64::add);
    }
    most
}

/// The network's answer in each cell of the grid, from a run on one that was halved so many times.
pub(in crate::estimator) fn estimate_coarsened(
    evidence: &Evidence,
    coarsenings: usize,
    turns: usize,
) -> Array2<Interval> {
    if coarsenings == 0 {
        return network::estimate(evidence, turns);
    }
    let coarse = coarse_evidence(evidence, coarsenings);
    let answer = network::estimate(&coarse, turns);
    let factor = f64::from(1u32 << coarsenings);
    Zip::indexed(&evidence.window).map_collect(|(row, col), &is_inside| {
        if !is_inside {
            return Interval::default();
        }
        let place = [row, col].map(|index| (index as f64 + 0.5) / factor - 0.5);
        let cell = interpolate(&answer, &coarse.window, place);
        Interval {
            rate: cell.rate / (factor * factor),
            lower_root: cell.lower_root / factor,
            upper_root: cell.upper_root / factor,
        }
    })
}

fn coarse_evidence(evidence: &Evidence, coarsenings: usize) -> Evidence {
    let sum_blocks = |values: &Array2<f64>| {
        let halved = coarsen(values, f64::add);
        (1..coarsenings).fold(halved, |values, _| coarsen(&values, f64::add))
    };
    let cells_in_block = f64::from(1u32 << (2 * coarsenings));
    let area = sum_blocks(&evidence.window.mapv(f64::from)) / cells_in_block;
    let guide = evidence.guide.as_ref();
    Evidence {
        window: area.mapv(|area| area > 0.0),
        locations: filled(sum_blocks(&evidence.locations), &area),
        counts: filled(sum_blocks(&evidence.counts), &area),
        guide: guide.map(|guide| ratio(sum_blocks(guide), &area)),
    }
}

/// The counts as if every cell that touches the window lay wholly in it. Otherwise the network
/// would take the window's edge for a fall in the rate.
fn filled(counts: Array2<f64>, area: &Array2<f64>) -> Array2<f64> {
    let binned = BinnedCounts {
        counts,
        area: area.clone(),
    };
    let blurred = binned.blurred(FILLING_BLUR);
    let missing_area = area.mapv(|area| if area > 0.0 { 1.0 - area } else { 0.0 });
    binned.counts + ratio(blurred.counts, &blurred.area) * missing_area
}

/// The bilinear mean of the cells of the window round a place, at which centres are whole numbers.
fn interpolate(answer: &Array2<Interval>, window: &Array2<bool>, place: [f64; 2]) -> Interval {
    let mut sum = Interval::default();
    let mut total_weight = 0.0;
    for row in neighbours(place[0], window.nrows()) {
        for col in neighbours(place[1], window.ncols()) {
            let down = 1.0 - (place[0] - row as f64).abs();
            let across = 1.0 - (place[1] - col as f64).abs();
            let weight = down * across * f64::from(window[(row, col)]);
            sum.add_scaled(weight, answer[(row, col)]);
            total_weight += weight;
        }
    }
    let mut mean = Interval::default();
    mean.add_scaled(1.0 / total_weight, sum);
    mean
}

/// The one or two cells of a line whose centres lie within 1 of a position.
fn neighbours(position: f64, length: usize) -> Range<usize> {
    position.max(0.0) as usize..length.min((position + 2.0) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Evidence of the same count in each cell of a window.
    fn even(count: f64, window: Array2<bool>) -> Evidence {
        let counts = window.mapv(f64::from) * count;
        Evidence {
            window,
            locations: counts.clone(),
            counts,
            guide: None,
        }
    }

    #[test]
    fn only_a_large_and_solid_window_is_coarsened() {
        let most = |window| most_coarsenings(&even(1.0, window));
        assert_eq!(most(Array2::from_elem((128, 128), true)), 0);
        assert_eq!(most(Array2::from_elem((512, 512), true)), 2);
        let streets = Array2::from_shape_fn((512, 512), |(row, _)| row % 8 < 2);
        assert_eq!(most(streets), 1);
    }

    #[test]
    fn crowded_cells_are_not_coarsened() {
        let window = Array2::from_elem((512, 512), true);
        assert_eq!(usual_coarsenings(&even(2.0, window.clone())), 0);
        assert_eq!(usual_coarsenings(&even(1.0, window)), 1);
    }

    #[test]
    fn an_even_rate_stays_even_up_to_a_slanting_edge() {
        let window = Array2::from_shape_fn((45, 51), |(row, col)| 2 * row + 3 > col);
        let coarse = coarse_evidence(&even(0.5, window), 2);
        let errors = coarse.counts - coarse.window.mapv(f64::from) * 8.0;
        assert!(errors.abs().sum() < 1e-6);
    }

    #[test]
    fn interpolation_follows_a_slope_and_ignores_what_is_outside_the_window() {
        let answer = Array2::from_shape_fn((2, 3), |(row, col)| Interval {
            rate: (10 * row + col) as f64,
            ..Interval::default()
        });
        let window = Array2::from_shape_fn((2, 3), |(_, col)| col < 2);
        assert_eq!(interpolate(&answer, &window, [0.25, 0.75]).rate, 3.25);
        assert_eq!(interpolate(&answer, &window, [-0.25, 1.25]).rate, 1.0);
    }
}
