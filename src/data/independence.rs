//! Signs that the rows are not independent events, which every method takes them to be.

use std::hash::{DefaultHasher, Hash, Hasher};

use rayon::slice::ParallelSliceMut;

use super::events::Events;
use super::row_names::RowNames;
use super::time::Precision;
use crate::error::Warning;
use crate::space::Point;

/// The most rows in which a track is sought, and the fewest that can show one.
const MOST_ROWS: usize = 20_000;
const FEWEST_ROWS: usize = 50;
/// On a track, nineteen steps in twenty are shorter than this share of the median distance between
/// any two rows. A file that is sorted by district has longer leaps between its districts.
const LONGEST_STEP: f64 = 0.3;
/// The distance over this many steps is at least this many times that over one. It is twice for a
/// random walk, and once for independent points within a district.
const STEPS: usize = 4;
const LEAST_GROWTH: f64 = 1.5;

pub(super) fn warnings(events: &Events, row_names: &RowNames) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if is_track(events.points().locations()) {
        warnings.push(Warning::new(
            "consecutive rows lie far closer together than others, as on a track. Such rows are not \
             independent, so the map is too sharp and its regions will hold less of the later fixes \
             than they say; thin the rows, or fix the smoothing by hand. If the file is only sorted \
             by place, ignore this",
        ));
    }
    let repeats = repeated_rows(events);
    if !repeats.is_empty() {
        warnings.push(Warning::new(format!(
            "{} events have the very time and place of an earlier one ({}), and may be duplicates; \
             each counts again, so remove any that are",
            repeats.len(),
            row_names.list(&repeats, repeats.len())
        )));
    }
    warnings
}

fn is_track(points: &[Point]) -> bool {
    // A tag that rests repeats its place, which says nothing of its steps.
    let moves = points.chunk_by(|a, b| a == b).map(|copies| copies[0]);
    let fixes: Vec<Point> = moves.take(MOST_ROWS).collect();
    if fixes.len() < FEWEST_ROWS {
        return false;
    }
    // A lag of the golden section pairs rows that are far apart in the file, and fits no period.
    let far_lag = (0.382 * fixes.len() as f64) as usize;
    let step = distance_quantile(&fixes, 1, 0.5);
    distance_quantile(&fixes, 1, 0.95) < LONGEST_STEP * distance_quantile(&fixes, far_lag, 0.5)
        && distance_quantile(&fixes, STEPS, 0.5) > LEAST_GROWTH * step
}

/// A quantile of the distances between rows that are `lag` apart.
fn distance_quantile(points: &[Point], lag: usize, share: f64) -> f64 {
    let pairs = points.iter().zip(&points[lag..]);
    let mut distances: Vec<f64> = pairs
        .map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))
        .collect();
    let rank = (share * distances.len() as f64) as usize;
    *distances.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The rows of the events that share their place, and their time to the minute or better, with an
/// earlier one.
fn repeated_rows(events: &Events) -> Vec<u32> {
    let mut keyed: Vec<(u64, u32)> = Vec::new();
    let timed = events
        .periods()
        .zip(events.points().locations())
        .zip(events.rows());
    for ((period, place), &row) in timed {
        if !period.is_missing() && period.precision <= Precision::Minute {
            let mut hasher = DefaultHasher::new();
            [period.start, place[0], place[1]]
                .map(f64::to_bits)
                .hash(&mut hasher);
            keyed.push((hasher.finish(), row));
        }
    }
    keyed.par_sort_unstable();
    let groups = keyed.chunk_by(|(a, _), (b, _)| a == b);
    let mut rows: Vec<u32> = groups
        .flat_map(|group| &group[1..])
        .map(|&(_, row)| row)
        .collect();
    rows.sort_unstable();
    rows
}
