//! Total variation (TV) without its two faults: spikes at lone points, and jumps that shrink.
//!
//! 1. Blur the counts, which leaves no spike, and solve TV.
//! 2. From that solution u, find the edges: their direction, and their slope
//!    g = |grad blur(sqrt(u + c))|. The root makes Poisson noise equally large at all densities.
//! 3. Smooth the counts along the edges, weigh each cell's penalty by about 1 / (1 + (g / g0)^2),
//!    and solve again. An edge then costs little, and keeps its height. Go back to 2 for each
//!    round.
//! 4. Smooth the result a little along its edges, which hedges on where they lie.
//!
//! One heavy location would pass for an edge, and be drawn out into a streak. So if its excess
//! (see `capped`) is more than TV would flatten, it is kept out of the steps, and added afterwards
//! with a round blur.
//!
//! A wide blur leaves no fine detail, so these steps then run on a coarser *working grid*.
//!
//! The constants were tuned for the least squared error on random scenes of shapes, lines and
//! bumps, none of which is shipped.

use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Zip};

use super::Progress;
use super::binned::{coarsen, upsample};
use super::blur::{Blur, Kernel, ratio};
use super::capped::CappedCounts;
use super::steer::{EdgeDirections, Gradient};
use super::tv::{Layout, LocalPenalty, PrimalDual, Solver, StoppingRule, clamp_weight};
use crate::numeric::control::stop_if_cancelled;

// The following seven are standard deviations, as multiples of the bandwidth of step 1.

/// The light blur of the counts in step 3, and of the result on the full grid.
const FINE_BLUR: f64 = 0.19;
/// The blur before the slope g is measured.
const SLOPE_BLUR: f64 = 0.85;
/// The blur before the gradient that gives the edges' direction.
const DIRECTION_BLUR: f64 = 0.6;
/// The neighbourhood over which that direction is averaged.
const DIRECTION_NEIGHBOURHOOD: f64 = 2.65;
/// The smoothing of the counts along the edges, in step 3.
const COUNTS_ALONG_EDGES: f64 = 2.55;
/// The smoothing of the result along the edges, in step 4.
const RESULT_ALONG_EDGES: f64 = 1.1;
/// The blur of the heavy locations' excess. On burglaries in two cities, a wider one predicted later
/// events worse than the streaks did.
const EXCESS_BLUR: f64 = 0.5;

/// The length round a blurred location, in bandwidths, as far as the penalty goes. With less, uneven
/// weights leave specks that TV would have removed. With more, the streaks come back.
const SPOT_PERIMETER: f64 = 7.0;
/// The share of the penalty that step 1 uses. An edge that this solve removes is not found later.
const FIRST_PENALTY_SHARE: f64 = 0.35;
/// The share of the penalty that is left on the steepest edge.
const LEAST_WEIGHT: f64 = 0.02;
/// The c of step 2, for a density of mean 1. It keeps nearly empty ground from showing edges.
const ROOT_OFFSET: f64 = 0.25;
/// How much of the blurred counts is added to u when directions are found. It keeps faint lines
/// that TV has removed.
const BLURRED_COUNTS_SHARE: f64 = 0.26;
/// g0 times the bandwidth, when the window is `REFERENCE_SIDE` bandwidths wide.
const EDGE_RISE: f64 = 0.058;
const REFERENCE_SIDE: f64 = 100.0;
/// That product grows as this power of the bandwidth's share of the window's side.
const EDGE_RISE_EXPONENT: f64 = 0.42;

/// The usual bandwidth for one point, as a share of the window's side.
const USUAL_BANDWIDTH_SHARE: f64 = 0.224;
/// The usual bandwidth goes as this power of the number of points.
const USUAL_BANDWIDTH_EXPONENT: f64 = -0.36;

/// A blur of this many cells already leaves every point in its own cell.
const LEAST_BANDWIDTH: f64 = 0.01;
/// The grid is halved until the bandwidth is below this many cells. A larger value keeps more
/// detail, and takes more time.
const MOST_WORKING_BANDWIDTH: f64 = 3.2;
/// Blurred counts of mean 1 are set to 0 below this. Single precision cannot certify a solve that
/// has the far tails of a Gaussian.
const LEAST_RATE: f64 = 0.005;

/// The bandwidth, in cells, that suits most densities with this many points on this many cells.
pub(crate) fn usual_bandwidth(cells: usize, points: f64) -> f64 {
    let side = (cells as f64).sqrt();
    USUAL_BANDWIDTH_SHARE * side * libm::pow(points, USUAL_BANDWIDTH_EXPONENT)
}

/// How to make one estimate.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// The weight of total variation on flat ground, in cells.
    pub penalty: f64,
    /// How often steps 2 and 3 are run.
    pub rounds: usize,
    /// When each solve stops.
    pub stop: StoppingRule,
}

pub(crate) struct Estimate {
    /// The density, at any scale.
    pub map: Array2<f64>,
    /// The worst gap of the solves, and all their iterations.
    pub progress: Progress,
    /// Whether every solve reached its goal.
    pub converged: bool,
}

/// The part of the work that depends only on the window and the bandwidth, which folds can share.
pub(crate) struct Sharpener {
    /// 1 inside and 0 outside, on the full grid.
    window: Array2<f64>,
    /// Rounds off the corners of the working cells on the full grid.
    final_blur: WindowedBlur,
    /// In sides of a square of a cell's area.
    bandwidth: f64,
    aspect: f64,
    /// It is made by the first counts that have an excess.
    excess_blur: OnceLock<WindowedBlur>,
    /// How often the full grid is halved to give the working grid.
    coarsenings: usize,
    working: WorkingGrid,
}

impl Sharpener {
    /// `window` is 1 inside and 0 outside, and `bandwidth` is in cells.
    pub fn new(window: Array2<f64>, bandwidth: f64) -> Self {
        Self::with_aspect(window, bandwidth, 1.0)
    }

    /// The same on cells that are `aspect` times as high as wide, with `bandwidth` in sides of a
    /// square of a cell's area. The blurs are then round, but slopes are still counted in cells.
    pub fn with_aspect(window: Array2<f64>, bandwidth: f64, aspect: f64) -> Self {
        let longer_side = window.nrows().max(window.ncols()) as f64;
        let bandwidth = bandwidth.clamp(LEAST_BANDWIDTH, longer_side);

        let mut area = window.clone();
        let mut working_bandwidth = bandwidth;
        let mut coarsenings = 0;
        while working_bandwidth >= MOST_WORKING_BANDWIDTH {
            area = sum_blocks(&area) / 4.0;
            working_bandwidth /= 2.0;
            coarsenings += 1;
        }
        Self {
            final_blur: WindowedBlur::new(FINE_BLUR * bandwidth, aspect, &window),
            window,
            bandwidth,
            aspect,
            excess_blur: OnceLock::new(),
            coarsenings,
            working: WorkingGrid::new(area, working_bandwidth, aspect),
        }
    }

    pub fn estimate(&self, counts: &CappedCounts, settings: Settings) -> Estimate {
        // With no rounds, nothing is smoothed along edges.
        let Some(mut excess) = counts.excess().filter(|_| settings.rounds > 0) else {
            return self.run_steps(counts.total().clone(), settings);
        };
        let mut kept = counts.capped();
        let flattened = self.flattened_weight(&kept, settings.penalty);
        Zip::from(&mut kept)
            .and(&mut excess)
            .and(&flattened)
            .for_each(|kept, excess, &flattened| {
                // What TV would flatten goes back whole. Of more, ever less goes back, so that the
                // map has no jump as a weight grows (Breiman's garrote).
                let returned = if *excess > flattened {
                    flattened * (flattened / *excess)
                } else {
                    *excess
                };
                *kept += returned;
                *excess -= returned;
            });
        drop(flattened);

        // The two parts share the map's sum by their weights.
        let total_weight = counts.total().sum();
        let kept_share = kept.sum() / total_weight;
        let mut estimate = self.run_steps(kept, settings);
        excess *= estimate.map.sum() / total_weight;
        let blur = self.excess_blur.get_or_init(|| {
            WindowedBlur::new(EXCESS_BLUR * self.bandwidth, self.aspect, &self.window)
        });
        estimate.map = kept_share * estimate.map + blur.spread(excess) * &self.window;
        estimate
    }

    /// About the most weight that TV flattens if it is added to one cell of these counts. That is
    /// the local rate times the penalty times the length round the blurred spot.
    fn flattened_weight(&self, counts: &Array2<f64>, penalty: f64) -> Array2<f64> {
        let coarse_counts = self.on_working_grid(counts.clone());
        let cells_per_working_cell = libm::exp2(2.0 * self.coarsenings as f64);
        let rate = self.working.first_blur.rate(&coarse_counts) / cells_per_working_cell;
        let weight = rate * (penalty * SPOT_PERIMETER * self.bandwidth);
        upsample(&weight, counts.dim(), self.coarsenings)
    }

    fn on_working_grid(&self, mut counts: Array2<f64>) -> Array2<f64> {
        for _ in 0..self.coarsenings {
            counts = sum_blocks(&counts);
        }
        counts
    }

    fn run_steps(&self, counts: Array2<f64>, settings: Settings) -> Estimate {
        let counts = self.on_working_grid(counts);
        let penalty = settings.penalty / libm::exp2(self.coarsenings as f64);
        let working_settings = Settings {
            penalty: clamp_weight(penalty),
            ..settings
        };
        let coarse = self.working.estimate(counts, working_settings);

        let blocky = upsample(&coarse.map, self.window.dim(), self.coarsenings) * &self.window;
        Estimate {
            map: self.final_blur.rate(&blocky) * &self.window,
            ..coarse
        }
    }
}

/// The grid on which the four steps run. Its lengths are in its own cells.
struct WorkingGrid {
    /// The share of each cell that lies in the window.
    area: Array2<f64>,
    /// Whether any of the cell does.
    inside: Array2<bool>,
    layout: Arc<Layout>,
    bandwidth: f64,
    /// The g0 of step 3: the slope at which the penalty is about halved.
    edge_slope: f64,
    first_blur: WindowedBlur,
    fine_blur: WindowedBlur,
    slope_blur: WindowedBlur,
    direction_blur: WindowedBlur,
    direction_neighbourhood: Blur,
}

impl WorkingGrid {
    fn new(area: Array2<f64>, bandwidth: f64, aspect: f64) -> Self {
        let inside = area.mapv(|area| area > 0.0);
        let relative_bandwidth = REFERENCE_SIDE * bandwidth / area.sum().sqrt();
        let neighbourhood = DIRECTION_NEIGHBOURHOOD * bandwidth;
        Self {
            layout: Arc::new(Layout::new(&inside, &inside)),
            bandwidth,
            edge_slope: EDGE_RISE / bandwidth * libm::pow(relative_bandwidth, EDGE_RISE_EXPONENT),
            first_blur: WindowedBlur::new(bandwidth, aspect, &area),
            fine_blur: WindowedBlur::new(FINE_BLUR * bandwidth, aspect, &area),
            slope_blur: WindowedBlur::new(SLOPE_BLUR * bandwidth, aspect, &area),
            direction_blur: WindowedBlur::new(DIRECTION_BLUR * bandwidth, aspect, &area),
            direction_neighbourhood: round_blur(neighbourhood, aspect, area.dim()),
            area,
            inside,
        }
    }

    fn estimate(&self, mut counts: Array2<f64>, settings: Settings) -> Estimate {
        // The constants assume a mean rate of 1.
        counts *= self.area.sum() / counts.sum();
        let blurred = self.first_blur.rate(&counts);
        let lightly_blurred = self.fine_blur.rate(&counts);

        // Step 1.
        let mut solver = PrimalDual::new(self.layout.clone(), None, &cut_tails(blurred.clone()));
        let mut outcome = solver.solve(FIRST_PENALTY_SHARE * settings.penalty, settings.stop);

        // Steps 2 and 3.
        let mut last_directions = None;
        for _ in 0..settings.rounds {
            stop_if_cancelled();
            let map = solver.solution();
            let penalty = self.penalty_sparing_edges(&map);
            let directions = self.edge_directions(map, &blurred);
            let sigma = COUNTS_ALONG_EDGES * self.bandwidth;
            let smoothed = directions.smooth(&lightly_blurred, &self.area, sigma);
            solver.replace_problem(penalty, &cut_tails(smoothed));
            outcome = outcome.combined_with(solver.solve(settings.penalty, settings.stop));
            last_directions = Some(directions);
        }

        // Step 4.
        let mut map = solver.solution();
        if let Some(directions) = last_directions {
            map = directions.smooth(&map, &self.area, RESULT_ALONG_EDGES * self.bandwidth);
        }
        Estimate {
            map,
            progress: outcome.progress,
            converged: outcome.converged,
        }
    }

    /// A penalty whose weight is about 1 where `map` is flat, and falls towards 0 on its edges.
    fn penalty_sparing_edges(&self, map: &Array2<f64>) -> LocalPenalty {
        let gradient = self.gradient_of_root(map, &self.slope_blur);
        LocalPenalty::weighted(&self.layout, |cell| {
            let steepness = gradient.squared_length(cell) / (self.edge_slope * self.edge_slope);
            LEAST_WEIGHT + 1.0 / (1.0 + steepness)
        })
    }

    fn edge_directions(&self, map: Array2<f64>, blurred_counts: &Array2<f64>) -> EdgeDirections {
        let guide = map + BLURRED_COUNTS_SHARE * blurred_counts;
        let gradient = self.gradient_of_root(&guide, &self.direction_blur);
        EdgeDirections::new(&gradient, &self.direction_neighbourhood)
    }

    /// grad blur(sqrt(map + c)).
    fn gradient_of_root(&self, map: &Array2<f64>, blur: &WindowedBlur) -> Gradient {
        let roots_times_area = Zip::from(map)
            .and(&self.area)
            .map_collect(|value, area| area * (value + ROOT_OFFSET).sqrt());
        Gradient::new(&blur.rate(&roots_times_area), &self.inside)
    }
}

/// A Gaussian blur that is divided by the blurred window, so that a flat rate stays flat up to the
/// window's edge.
struct WindowedBlur {
    blur: Blur,
    /// `None` if the window is the whole grid, which a reflected blur leaves as it is.
    blurred_area: Option<Array2<f64>>,
}

impl WindowedBlur {
    fn new(sigma: f64, aspect: f64, area: &Array2<f64>) -> Self {
        let blur = round_blur(sigma, aspect, area.dim());
        let is_full = area.iter().all(|&area| area == 1.0);
        let blurred_area = (!is_full).then(|| blur.apply(area));
        Self { blur, blurred_area }
    }

    /// The local mean of the counts per unit of area.
    fn rate(&self, counts: &Array2<f64>) -> Array2<f64> {
        let blurred = self.blur.apply(counts);
        match &self.blurred_area {
            Some(area) => ratio(blurred, area),
            None => blurred,
        }
    }

    /// Blurs the counts so that each keeps its whole weight within the window.
    fn spread(&self, counts: Array2<f64>) -> Array2<f64> {
        match &self.blurred_area {
            Some(area) => self.blur.apply(&ratio(counts, area)),
            None => self.blur.apply(&counts),
        }
    }
}

/// A Gaussian blur that is round on cells of this aspect. `sigma` is in sides of a square of a
/// cell's area.
fn round_blur(sigma: f64, aspect: f64, shape: (usize, usize)) -> Blur {
    Blur::reflected_with_aspect(Kernel::Gaussian(sigma * aspect.sqrt()), aspect, shape)
}

/// The sum of each block of 2 x 2 cells.
fn sum_blocks(values: &Array2<f64>) -> Array2<f64> {
    coarsen(values, |a, b| a + b)
}

fn cut_tails(rate: Array2<f64>) -> Array2<f64> {
    rate.mapv_into(|rate| if rate > LEAST_RATE { rate } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::tv::Goal;

    const SETTINGS: Settings = Settings {
        penalty: 2.0,
        rounds: 2,
        stop: StoppingRule {
            goal: Goal::Gap(1e-4),
            max_iterations: 2000,
        },
    };

    /// Counts without noise: 5 in a central square that is half as wide as the grid, otherwise 1.
    fn square(side: usize) -> Array2<f64> {
        let middle = side / 4..3 * side / 4;
        Array2::from_shape_fn((side, side), |(row, col)| {
            1.0 + 4.0 * f64::from(middle.contains(&row) && middle.contains(&col))
        })
    }

    fn estimate(counts: &Array2<f64>, bandwidth: f64, settings: Settings) -> Estimate {
        let sharpener = Sharpener::new(Array2::ones(counts.dim()), bandwidth);
        sharpener.estimate(&CappedCounts::uncapped(counts.clone()), settings)
    }

    fn distance(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
        (a / a.sum() - b / b.sum()).abs().sum()
    }

    #[test]
    fn flat_counts_give_a_flat_map_in_any_window() {
        let window = Array2::from_shape_fn((31, 37), |(row, col)| f64::from(row + 2 * col > 24));
        for bandwidth in [1.0, 5.0] {
            let counts = CappedCounts::uncapped(window.clone());
            let found = Sharpener::new(window.clone(), bandwidth).estimate(&counts, SETTINGS);
            let error = distance(&found.map, &window);
            assert!(error < 1e-3, "bandwidth {bandwidth}: {error}");
        }
    }

    #[test]
    fn the_rounds_restore_the_jump_that_total_variation_shrinks() {
        let truth = square(48);
        let [plain, sharp] = [0, 2].map(|rounds| {
            let map = estimate(&truth, 1.0, Settings { rounds, ..SETTINGS }).map;
            map[(24, 24)] / map[(2, 2)]
        });
        assert!(plain < 4.3 && sharp > 4.6, "{plain}, {sharp}");
    }

    #[test]
    fn neither_the_size_of_the_cells_nor_that_of_the_counts_matters() {
        let coarse = estimate(&square(32), 2.0, SETTINGS);
        let doubled = Settings {
            penalty: 2.0 * SETTINGS.penalty,
            ..SETTINGS
        };
        let fine = estimate(&(square(64) / 1000.0), 4.0, doubled);
        let error = distance(&sum_blocks(&fine.map), &coarse.map);
        assert!(error < 0.012, "{error}");
    }

    #[test]
    fn a_thin_line_keeps_its_height_while_its_gaps_are_filled() {
        let dotted = Array2::from_shape_fn((40, 40), |(row, col)| {
            1.0 + 40.0 * f64::from(col == 20 && row % 4 == 0)
        });
        let line = Array2::from_shape_fn((40, 40), |(_, col)| 1.0 + 10.0 * f64::from(col == 20));
        let light = Settings {
            penalty: 0.2,
            ..SETTINGS
        };
        let error = distance(&estimate(&dotted, 1.5, light).map, &line);
        assert!(error < 0.14, "{error}");
    }

    #[test]
    fn the_progress_covers_every_solve() {
        let stop = StoppingRule {
            goal: Goal::Gap(0.0),
            max_iterations: 7,
        };
        let [first, all] = [0, 2].map(|rounds| {
            let settings = Settings {
                rounds,
                stop,
                ..SETTINGS
            };
            estimate(&square(16), 1.0, settings).progress
        });
        assert_eq!(all.iterations, 3 * 7);
        assert!(all.gap >= first.gap);
    }
}
