//! Total variation without its two faults: spikes at lone points, and jumps that shrink.
//!
//! 1. Blur the counts, which leaves no spike, and solve TV.
//! 2. From that solution u, find the edges: their direction, and their slope g = |grad blur(sqrt(u + c))|.
//! 3. Smooth the counts along the edges, weigh each cell's penalty by about 1 / (1 + (g / g0)^2), and solve again.
//!    An edge then costs little, and keeps its height. Go back to 2 for each round.
//! 4. Smooth the result a little along its edges, which hedges on where they lie.
//!
//! The constants minimise the squared error on random scenes of shapes, lines and bumps, none of which is shipped.

use std::sync::Arc;

use ndarray::{Array2, Zip};

use super::binned::{BinnedCounts, coarsen, upsample};
use super::blur::{Blur, Kernel, ratio};
use super::steer::{Directions, gradient};
use super::tv::{Bias, Layout, PrimalDual, Solver};
use super::{Progress, Stop};

// Lengths, as multiples of the first blur's.
const FINE_BLUR: f64 = 0.19;
const EDGE_BLUR: f64 = 0.85;
const DIRECTION_BLUR: f64 = 0.6;
const NEIGHBOURHOOD: f64 = 2.65;
const COUNTS_REACH: f64 = 2.55;
const LAST_REACH: f64 = 1.1;

/// The first solve's share of the penalty.
const FIRST_PENALTY: f64 = 0.35;
/// The penalty's share that is left on the steepest edge.
const LEAST_WEIGHT: f64 = 0.02;
/// What is added to a density of mean 1 before its root is taken, so that empty ground shows no edges.
const OFFSET: f64 = 0.25;
/// The share of the blurred counts in the guide to directions, which keeps faint lines that TV has removed.
const FAINT_SHARE: f64 = 0.26;
/// g0 times the first blur's length, where that is a hundredth of the window's side.
const EDGE_SLOPE: f64 = 0.058;
/// The grid is halved until the first blur is narrower than this many cells.
const WIDEST: f64 = 3.2;

/// The first blur, in cells, that suits most densities with this many points on this many cells.
pub(crate) fn usual_bandwidth(cells: usize, points: f64) -> f64 {
    0.224 * (cells as f64).sqrt() * libm::pow(points, -0.36)
}

/// Cuts the far tails off blurred counts of mean 1. Single precision cannot certify a solve that has them.
fn trimmed(rate: Array2<f64>) -> Array2<f64> {
    rate.mapv_into(|rate| if rate > 0.005 { rate } else { 0.0 })
}

/// A Gaussian mean over the window.
struct Mean {
    blur: Blur,
    area: Array2<f64>,
}

impl Mean {
    fn new(sigma: f64, area: &Array2<f64>) -> Self {
        let blur = Blur::reflected(Kernel::Gaussian(sigma), area.dim());
        Self {
            area: blur.apply(area),
            blur,
        }
    }

    fn rate(&self, counts: &Array2<f64>) -> Array2<f64> {
        ratio(self.blur.apply(counts), &self.area)
    }
}

/// All that does not depend on the counts or the penalty.
pub(crate) struct Sharpener {
    /// The share of each working cell that lies in the window, and whether any does.
    area: Array2<f64>,
    inside: Array2<bool>,
    layout: Arc<Layout>,
    coarsenings: usize,
    /// In working cells.
    bandwidth: f64,
    edge_slope: f64,
    means: [Mean; 4],
    neighbourhood: Blur,
    /// The window on the full grid, and the blur that rounds off the working cells there.
    whole: (Array2<f64>, Mean),
}

impl Sharpener {
    /// `window` is 1 inside and 0 outside, and `bandwidth` is in cells.
    pub fn new(window: Array2<f64>, bandwidth: f64) -> Self {
        let mut bandwidth = bandwidth.clamp(0.01, window.nrows().max(window.ncols()) as f64);
        let whole = (window.clone(), Mean::new(FINE_BLUR * bandwidth, &window));
        let (mut tally, mut coarsenings) = (
            BinnedCounts {
                counts: window.clone(),
                area: window,
            },
            0,
        );
        while bandwidth >= WIDEST {
            (tally, coarsenings, bandwidth) = (
                tally.coarser(|a, b| a + b),
                coarsenings + 1,
                bandwidth / 2.0,
            );
        }
        let (inside, area) = (tally.area.mapv(|area| area > 0.0), tally.area);
        Self {
            layout: Arc::new(Layout::new(&inside, &inside)),
            edge_slope: EDGE_SLOPE / bandwidth
                * libm::pow(100.0 * bandwidth / area.sum().sqrt(), 0.42),
            means: [1.0, FINE_BLUR, EDGE_BLUR, DIRECTION_BLUR]
                .map(|share| Mean::new(share * bandwidth, &area)),
            neighbourhood: Blur::reflected(Kernel::Gaussian(NEIGHBOURHOOD * bandwidth), area.dim()),
            area,
            inside,
            coarsenings,
            bandwidth,
            whole,
        }
    }

    /// The slopes of a map's root, after a blur.
    fn slopes(&self, map: &Array2<f64>, mean: &Mean) -> [Array2<f64>; 2] {
        let roots = Zip::from(map)
            .and(&self.area)
            .map_collect(|value, area| area * (value + OFFSET).sqrt());
        gradient(&mean.rate(&roots), &self.inside)
    }

    /// The estimate at any scale, and the solves' worst gap and total iterations. `penalty` is the weight of total
    /// variation on flat ground, in cells.
    pub fn estimate(
        &self,
        counts: &Array2<f64>,
        penalty: f64,
        rounds: usize,
        stop: Stop,
    ) -> (Array2<f64>, Progress) {
        let mut counts =
            (0..self.coarsenings).fold(counts.clone(), |counts, _| coarsen(&counts, |a, b| a + b));
        counts *= self.area.sum() / counts.sum();
        let penalty = (penalty / f64::from(1 << self.coarsenings)).clamp(1e-9, 1e9);
        let [first, fine, for_edges, for_directions] = &self.means;
        let (blurred, fine) = (first.rate(&counts), fine.rate(&counts));
        let mut solver = PrimalDual::new(self.layout.clone(), None, &trimmed(blurred.clone()));
        let (mut progress, mut directions) = (solver.solve(FIRST_PENALTY * penalty, stop), None);
        for _ in 0..rounds {
            let map = solver.solution();
            let [down, across] = self.slopes(&map, for_edges);
            let steepness = |cell| {
                (down[cell] * down[cell] + across[cell] * across[cell])
                    / (self.edge_slope * self.edge_slope)
            };
            let bias = Bias::new(
                &self.layout,
                |cell| LEAST_WEIGHT + 1.0 / (1.0 + steepness(cell)),
                |_| 0.0,
            );
            let ways = directions.insert(Directions::new(
                &self.slopes(&(map + FAINT_SHARE * &blurred), for_directions),
                &self.neighbourhood,
            ));
            solver.restate(
                bias,
                &trimmed(ways.smooth(&fine, &self.area, COUNTS_REACH * self.bandwidth)),
            );
            let Progress { gap, iterations } = solver.solve(penalty, stop);
            progress = Progress {
                gap: gap.max(progress.gap),
                iterations: iterations + progress.iterations,
            };
        }
        let map = directions.iter().fold(solver.solution(), |map, ways| {
            ways.smooth(&map, &self.area, LAST_REACH * self.bandwidth)
        });
        let (window, mean) = &self.whole;
        (
            mean.rate(&(upsample(&map, window.dim(), self.coarsenings) * window)) * window,
            progress,
        )
    }
}
