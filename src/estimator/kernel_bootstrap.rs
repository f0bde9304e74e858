//! A kernel estimate's interval, by the percentile bootstrap (Efron 1979) at a fixed bandwidth.
//!
//! A resample draws the distinct locations with replacement, each with the weight of all its
//! copies. Percentiles of its estimate u = K c would leave out the bias of the kernel K, and miss
//! at peaks and edges. So each resample also gives the twiced estimate, which corrects that bias:
//!
//! ```text
//! v = u + (u - K u).
//! ```
//!
//! That one overshoots beside edges, so neither is trusted alone. The lower bound is the 5th
//! percentile of min(u, v), and the upper one the 95th of max(u, v).

use std::ops::RangeInclusive;

use ndarray::{Array2, Zip};
use rayon::prelude::*;

use super::{ArrayCounts, Fit, FitSize, Problem};
use crate::numeric::blur::Blur;
use crate::numeric::control::stop_if_cancelled;
use crate::numeric::random::index_below;
use crate::numeric::tails::LeastValues;

/// Each tail of a 90% interval holds one in this many resamples.
const RESAMPLES_PER_TAIL_VALUE: usize = 20;
/// Fewer have no 5th percentile, and more would only cost memory.
pub(super) const RESAMPLES: RangeInclusive<usize> = RESAMPLES_PER_TAIL_VALUE..=10_000;
/// From fewer locations than this, the resamples are too much alike to show the error.
const FEWEST_LOCATIONS: usize = 20;
/// The tails are updated on one thread, so more resamples at once would add memory and no speed.
const MOST_AT_ONCE: usize = 8;

/// The estimate, the blur's two factors in a window, and the two bounds.
const SHARED_ARRAYS: usize = 5;
/// A resample's counts, its two estimates, and the copy that a blur makes.
const ARRAYS_PER_RESAMPLE: usize = 4;

/// The rank of each bound among the resamples, counted from its own end. One more resample would
/// pass the k-th of B with the probability k / (B + 1).
fn tail_rank(resamples: usize) -> usize {
    (resamples + 1) / RESAMPLES_PER_TAIL_VALUE
}

/// The most bytes that [`add_interval`] holds at once.
pub(super) fn memory_need(size: FitSize, resamples: usize) -> u64 {
    let at_once = size.threads.min(MOST_AT_ONCE);
    let arrays = size.selecting_if(false).bytes_with(ArrayCounts {
        shared: SHARED_ARRAYS + 2 * tail_rank(resamples) + ARRAYS_PER_RESAMPLE * at_once,
        per_fold: 0,
        per_thread: 0,
    });
    arrays + size.points as u64 * size_of::<Location>() as u64
}

/// Gives a fit the interval of the `blur` that made it.
pub(super) fn add_interval(fit: Fit, problem: &Problem, blur: &Blur, resamples: usize) -> Fit {
    let resampler = Resampler::new(problem, blur);
    let shape = problem.grid().shape();
    let mut lows = LeastValues::new(shape, tail_rank(resamples));
    let mut negated_highs = LeastValues::new(shape, tail_rank(resamples));
    let indices: Vec<usize> = (0..resamples).collect();
    for batch in indices.chunks(rayon::current_num_threads().min(MOST_AT_ONCE)) {
        let spans: Vec<Span> = batch.par_iter().map(|&i| resampler.span(i)).collect();
        for span in spans {
            lows.add(&span.low);
            negated_highs.add(&-span.high);
        }
    }

    // No density is negative, and an interval that left out its own estimate would puzzle a reader.
    let mut lower = lows.into_last();
    let mut upper = -negated_highs.into_last();
    Zip::from(&mut lower)
        .and(&mut upper)
        .and(fit.density().values())
        .for_each(|low, high, &estimate| {
            *low = low.clamp(0.0, estimate);
            *high = high.max(estimate);
        });

    let fit = fit.with_interval(lower, upper);
    if problem.location_count() >= FEWEST_LOCATIONS {
        return fit;
    }
    fit.with_warning(format!(
        "the bootstrap has fewer than {FEWEST_LOCATIONS} distinct locations to draw from, so its \
         interval is too narrow; do not quote it"
    ))
}

struct Location {
    cell: (usize, usize),
    weight: f64,
}

/// The lesser and the greater of a resample's two estimates, in each cell.
struct Span {
    low: Array2<f64>,
    high: Array2<f64>,
}

struct Resampler<'a> {
    problem: &'a Problem,
    blur: &'a Blur,
    locations: Vec<Location>,
}

impl<'a> Resampler<'a> {
    fn new(problem: &'a Problem, blur: &'a Blur) -> Self {
        let locations = problem.merged_points().iter().map(|(point, weight)| {
            let cell = problem.window().cell_of(point);
            Location {
                cell: cell.expect("a problem's points lie in its window"),
                weight,
            }
        });
        Self {
            problem,
            blur,
            locations: locations.collect(),
        }
    }

    /// The histogram of one resample, as a density. Each has its own stream, so the threads change
    /// nothing.
    fn histogram(&self, index: usize) -> Array2<f64> {
        let seed = self.problem.seed().derive("bootstrap").derive(index);
        let mut generator = seed.generator();
        let grid = self.problem.grid();
        let mut counts: Array2<f64> = Array2::zeros(grid.shape());
        for _ in 0..self.locations.len() {
            let location = &self.locations[index_below(self.locations.len(), &mut generator)];
            counts[location.cell] += location.weight;
        }
        let integral = counts.sum() * grid.cell_area();
        counts / integral
    }

    fn span(&self, index: usize) -> Span {
        stop_if_cancelled();
        let smoothed = self.blur.apply(&self.histogram(index));
        let twiced = 2.0 * &smoothed - self.blur.apply(&smoothed);
        let both = || Zip::from(&smoothed).and(&twiced);
        Span {
            low: both().map_collect(|plain, &corrected| plain.min(corrected)),
            high: both().map_collect(|plain, &corrected| plain.max(corrected)),
        }
    }
}
