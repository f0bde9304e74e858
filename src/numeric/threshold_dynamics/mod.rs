//! The threshold dynamics of Kostić and Bertozzi (2013) on one grid. With u the indicator of a
//! region, each iteration propagates
//!
//! ```text
//! v_t = Laplacian(v) + forcing(v)
//! ```
//!
//! from v = u for one timestep, and then sets u = 1 where v > 1/2. The diffusion shortens the
//! region's border, and the forcing raises the likelihood. A timestep is split into sub-steps, each
//! of which applies the forcing and then takes an implicit step of diffusion.

mod forcing;

use ndarray::Array2;

pub(crate) use self::forcing::Likelihood;
use self::forcing::{Forcing, SparseCounts};
use super::binned::BinnedCounts;
use super::diffusion::{Boundary, Diffusion};
use crate::numeric::control::stop_if_cancelled;

/// The sub-steps in a timestep. More would follow the equation more closely, but each costs two
/// transforms of the grid.
const SUB_STEPS: f64 = 8.0;
/// Less than this share of a timestep is what rounding leaves over, and is worth no sub-step.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

/// An adaptive sub-step grows by this factor at a time, so that its error rises only gradually.
const GROWTH: f64 = 1.1;
/// It grows after this many accurate sub-steps in a row, since one could be accurate by chance.
const ACCURATE_STEPS_TO_GROW: usize = 3;
/// A sub-step is accurate if its relative error is below this. A larger bound would save sub-steps
/// and cost accuracy.
const ACCURATE_ERROR: f64 = 0.02;
/// Errors are relative to v, or to this where v is smaller, as it is near 0 outside the region.
const LEAST_ERROR_SCALE: f64 = 0.1;
/// A region moves steadily if the root mean square of its second difference over iterations is
/// below this, which allows about one cell in a hundred to change.
const STEADY_SECOND_DIFFERENCE: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(crate) struct ThresholdDynamics {
    pub likelihood: Likelihood,
    /// The weight of the likelihood.
    pub mu: f64,
    /// The time between thresholds, in cells squared.
    pub timestep: f64,
    pub boundary: Boundary,
    /// Whether sub-steps start at half their usual length and grow.
    pub is_adaptive: bool,
    /// The share of the region's cells that may still change when it counts as settled.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// A region, and the work of finding it.
pub(crate) struct Segmentation {
    pub region: Array2<bool>,
    pub iterations: usize,
    pub sub_steps: usize,
    pub is_settled: bool,
}

/// The regions of the last three iterations, as values in row order.
struct History<'a> {
    newest: &'a [f64],
    previous: &'a [f64],
    oldest: &'a [f64],
}

impl ThresholdDynamics {
    /// Iterates from `start` until the region has settled, or the iterations run out.
    pub fn run(&self, binned: &BinnedCounts, start: &Array2<f64>) -> Segmentation {
        let counts = SparseCounts::new(binned);
        let window_cells = counts.area.iter().map(|&area| u32::from(area > 0.0)).sum();
        let mut diffusion = Diffusion::new(start.dim(), self.boundary);
        let usual_tau = self.timestep / SUB_STEPS;
        // Adaptive sub-steps start short, since a region is roughest at the start. They grow in two
        // ways: within a timestep while they are accurate, and from one timestep's first to the next
        // one's while the region moves steadily.
        let mut first_tau = if self.is_adaptive {
            usual_tau / 2.0
        } else {
            usual_tau
        };

        let mut u: Vec<f64> = start.iter().copied().collect();
        let mut u_before = u.clone();
        let mut iterations = 0;
        let mut sub_steps = 0;
        let mut is_settled = false;
        while !is_settled && iterations < self.max_iterations {
            stop_if_cancelled();
            let mut v = u.clone();
            sub_steps += self.propagate(&counts, &mut diffusion, &mut v, first_tau);
            for value in &mut v {
                *value = f64::from(*value > 0.5);
            }
            iterations += 1;

            let history = History {
                newest: &v,
                previous: &u,
                oldest: &u_before,
            };
            if self.is_adaptive && history.is_steady() {
                first_tau = (GROWTH * first_tau).min(usual_tau);
            }
            is_settled = self.has_settled(&history, &counts.area, window_cells);
            u_before = u;
            u = v;
        }

        let cols = start.ncols();
        Segmentation {
            region: Array2::from_shape_fn(start.dim(), |(row, col)| u[row * cols + col] > 0.5),
            iterations,
            sub_steps,
            is_settled,
        }
    }

    /// Whether the region has all but stopped, alternates between two shapes, or is empty or full.
    fn has_settled(&self, history: &History, area: &[f64], window_cells: u32) -> bool {
        let inside = cells_inside(history.newest, area);
        let changed = cells_changed(history.previous, history.newest, area);
        f64::from(changed) <= self.tolerance * f64::from(inside)
            || history.newest == history.oldest
            || inside == 0
            || inside == window_cells
    }

    /// Advances `v` by one timestep, and returns the number of sub-steps that it took.
    fn propagate(
        &self,
        counts: &SparseCounts,
        diffusion: &mut Diffusion,
        v: &mut [f64],
        first_tau: f64,
    ) -> usize {
        let mut control = StepControl::new(first_tau);
        let mut time_left = self.timestep;
        let mut sub_steps = 0;
        while time_left > NEGLIGIBLE_SHARE * self.timestep {
            stop_if_cancelled();
            let tau = control.tau.min(time_left);
            let before = self.is_adaptive.then(|| v.to_vec());
            Forcing::new(self.likelihood, self.mu, counts, v).advance(counts, v, tau);
            diffusion.step(v, tau);
            if let Some(before) = before {
                control.observe(SubStep { before, tau }, v);
            }
            time_left -= tau;
            sub_steps += 1;
        }
        sub_steps
    }
}

impl History<'_> {
    fn is_steady(&self) -> bool {
        let second_differences = (0..self.newest.len())
            .map(|cell| self.newest[cell] - 2.0 * self.previous[cell] + self.oldest[cell]);
        root_mean_square(second_differences) < STEADY_SECOND_DIFFERENCE
    }
}

/// A sub-step that was taken.
struct SubStep {
    /// The values that it started from.
    before: Vec<f64>,
    tau: f64,
}

/// Lengthens the sub-steps of one timestep while they are accurate.
struct StepControl {
    /// The length of the next sub-step.
    tau: f64,
    accurate_steps: usize,
    previous: Option<SubStep>,
}

impl StepControl {
    fn new(tau: f64) -> Self {
        Self {
            tau,
            accurate_steps: 0,
            previous: None,
        }
    }

    /// Takes note of a sub-step that ended at the values `after`.
    fn observe(&mut self, step: SubStep, after: &[f64]) {
        if let Some(previous) = &self.previous {
            if extrapolation_error(previous, &step, after) < ACCURATE_ERROR {
                self.accurate_steps += 1;
            } else {
                self.accurate_steps = 0;
            }
        }
        if self.accurate_steps == ACCURATE_STEPS_TO_GROW {
            self.tau *= GROWTH;
            self.accurate_steps = 0;
        }
        self.previous = Some(step);
    }
}

/// How far the values `after` a step are from where the slope of the previous step would have led,
/// relative to their size. This is the paper's equation 24, with a floor under its divisor.
fn extrapolation_error(previous: &SubStep, step: &SubStep, after: &[f64]) -> f64 {
    let ratio = step.tau / previous.tau;
    root_mean_square((0..after.len()).map(|cell| {
        let before = step.before[cell];
        let change = after[cell] - before;
        let expected_change = ratio * (before - previous.before[cell]);
        (change - expected_change) / before.abs().max(LEAST_ERROR_SCALE)
    }))
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    let sum_of_squares: f64 = values.map(|value| value * value).sum();
    (sum_of_squares / count).sqrt()
}

/// The cells of the window where `u` is not 0. With `&` there is no branch, so the sum vectorises.
fn cells_inside(u: &[f64], area: &[f64]) -> u32 {
    u.iter()
        .zip(area)
        .map(|(&value, &area)| u32::from((value != 0.0) & (area > 0.0)))
        .sum()
}

/// The cells of the window where two regions differ.
fn cells_changed(before: &[f64], after: &[f64], area: &[f64]) -> u32 {
    before
        .iter()
        .zip(after)
        .zip(area)
        .map(|((old, new), &area)| u32::from((old != new) & (area > 0.0)))
        .sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const SHAPE: (usize, usize) = (80, 80);
    const UNFORCED: ThresholdDynamics = ThresholdDynamics {
        likelihood: Likelihood::General,
        mu: 0.0,
        timestep: 16.0,
        boundary: Boundary::Neumann,
        is_adaptive: false,
        tolerance: 0.0,
        max_iterations: 5,
    };

    fn uniform() -> BinnedCounts {
        BinnedCounts {
            counts: Array2::ones(SHAPE),
            area: Array2::ones(SHAPE),
        }
    }

    fn run(dynamics: ThresholdDynamics, start: &Array2<f64>) -> Segmentation {
        dynamics.run(&uniform(), start)
    }

    fn disc() -> Array2<f64> {
        Array2::from_shape_fn(SHAPE, |(row, col)| {
            f64::from((row as f64 - 39.3).hypot(col as f64 - 39.6) < 20.0)
        })
    }

    /// A border that moves at the speed of its curvature loses the area 2 pi in unit time.
    #[test]
    fn with_no_forcing_a_disc_shrinks_by_its_curvature() {
        for is_adaptive in [false, true] {
            let dynamics = ThresholdDynamics {
                is_adaptive,
                ..UNFORCED
            };
            let found = run(dynamics, &disc());
            let lost = disc().sum() - found.region.mapv(f64::from).sum();
            assert!((lost / (TAU * 5.0 * 16.0) - 1.0).abs() < 0.07, "{lost}");
            assert!(!found.is_settled);
        }
    }

    #[test]
    fn a_straight_border_settles_at_once() {
        let half = Array2::from_shape_fn(SHAPE, |(_, col)| f64::from(col < 40));
        let found = run(UNFORCED, &half);
        assert_eq!(found.region.mapv(f64::from), half);
        assert!(found.is_settled);
        assert_eq!([found.iterations, found.sub_steps], [1, 8]);
    }

    #[test]
    fn the_tolerance_is_a_share_of_the_region() {
        // The first iteration takes about 100 of the disc's 1,257 cells, and later ones as many.
        for (tolerance, settles) in [(0.11, true), (0.06, false)] {
            let dynamics = ThresholdDynamics {
                tolerance,
                ..UNFORCED
            };
            assert_eq!(run(dynamics, &disc()).is_settled, settles);
        }
    }

    #[test]
    fn a_region_that_alternates_between_two_shapes_has_settled() {
        let history = History {
            newest: &[1.0, 0.0],
            previous: &[0.0, 1.0],
            oldest: &[1.0, 0.0],
        };
        assert!(UNFORCED.has_settled(&history, &[1.0, 1.0], 2));
    }

    #[test]
    fn a_sub_step_grows_while_values_change_linearly_and_not_otherwise() {
        for (power, expected_tau) in [(1, GROWTH * GROWTH), (4, 1.0)] {
            let mut control = StepControl::new(1.0);
            let mut time: f64 = 1.0;
            // The first step has none to be compared with, and each three after it earn a growth.
            for _ in 0..7 {
                let tau = control.tau;
                let before = vec![(time - 4.5).powi(power)];
                time += tau;
                control.observe(SubStep { before, tau }, &[(time - 4.5).powi(power)]);
            }
            assert_eq!(control.tau, expected_tau);
        }
    }

    #[test]
    fn a_region_that_has_just_filled_the_window_has_settled() {
        let history = History {
            newest: &[1.0, 1.0, 0.0],
            previous: &[0.0, 1.0, 0.0],
            oldest: &[0.0, 0.0, 0.0],
        };
        assert!(UNFORCED.has_settled(&history, &[1.0, 1.0, 0.0], 2));
        assert!(!UNFORCED.has_settled(&history, &[1.0, 1.0, 1.0], 3));
    }

    /// Diffusion for the time t spreads a spike to a variance of 2 t along each axis.
    #[test]
    fn the_last_sub_step_is_cut_short_to_end_on_the_timestep() {
        let counts = SparseCounts::new(&uniform());
        let mut diffusion = Diffusion::new(SHAPE, Boundary::Neumann);
        let mut v = Array2::zeros(SHAPE);
        v[(40, 40)] = 1.0;
        UNFORCED.propagate(&counts, &mut diffusion, v.as_slice_mut().unwrap(), 7.0);
        let offsets = Array2::from_shape_fn(SHAPE, |(_, col)| col as f64 - 40.0);
        let variance = (v * offsets.pow2()).sum();
        assert!(
            (variance - 2.0 * UNFORCED.timestep).abs() < 0.1,
            "{variance}"
        );
    }

    #[test]
    fn adaptive_sub_steps_start_short_and_lengthen_while_the_region_moves_steadily() {
        let adaptive = ThresholdDynamics {
            is_adaptive: true,
            timestep: 6.0,
            ..UNFORCED
        };
        let once = ThresholdDynamics {
            max_iterations: 1,
            ..adaptive
        };
        let first_sub_steps = run(once, &disc()).sub_steps;
        assert!((9..=16).contains(&first_sub_steps), "{first_sub_steps}");
        let found = run(adaptive, &disc());
        assert!(found.sub_steps < found.iterations * first_sub_steps);
    }
}
