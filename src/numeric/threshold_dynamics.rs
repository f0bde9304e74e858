//! The threshold dynamics of Kostić and Bertozzi (2013) on one grid. Each iteration propagates
//!
//! ```text
//! v_t = Laplacian(v) + A v + B
//! ```
//!
//! from v = u for the time dt, and then sets u = 1 where v > 1/2. With counts w, and r1 and r2 the rates of events
//! inside and outside, A = a w and B = b w + c:
//!
//! ```text
//!                  a / mu                         b / mu             c / mu
//! general          -(r1 - r2)^2 / (r1 r2)         (r1 - r2) / r2     r2 - r1
//! r2 = 0           1                              1                  -r1
//! r1 = 0           1                              -2                 r2
//! valid region     -(1 - 2 nu)^2 / (nu (1 - nu))  (1 - 2 nu) / nu    0
//! ```
//!
//! A sub-step integrates the forcing exactly, since the paper's explicit step is unstable where tau |A| > 2, and
//! then takes an implicit step of diffusion.

use ndarray::Array2;

use super::binned::BinnedCounts;
use super::diffusion::{Boundary, Diffusion};

const SUB_STEPS: f64 = 8.0;
const NO_RATE: f64 = 1e-12;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Dynamics {
    pub mu: f64,
    pub timestep: f64,
    /// The small constant of the valid-region model; none for the general model.
    pub nu: Option<f64>,
    pub boundary: Boundary,
    pub is_adaptive: bool,
    /// The share of the region's cells that may still change when it counts as settled.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// The work done so far, over all resolutions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub iterations: usize,
    pub sub_steps: usize,
    pub is_settled: bool,
}

/// A tally in the form that the sub-steps read.
struct Field {
    /// In order of count, so that cells with one count share one exponential.
    events: Vec<(usize, f64)>,
    area: Vec<f64>,
    total: [f64; 2],
}

impl Dynamics {
    /// The forcing's a, b and c at the current v.
    fn forcing(&self, field: &Field, v: &[f64]) -> [f64; 3] {
        if let Some(nu) = self.nu {
            return [
                -(1.0 - 2.0 * nu).powi(2) / (nu * (1.0 - nu)),
                (1.0 - 2.0 * nu) / nu,
                0.0,
            ]
            .map(|term| self.mu * term);
        }
        let events: f64 = field
            .events
            .iter()
            .map(|&(cell, count)| count * v[cell])
            .sum();
        let area = ndarray::aview1(v).dot(&ndarray::aview1(&field.area));
        let (r1, r2) = (
            events / area.max(1e-9),
            (field.total[0] - events) / (field.total[1] - area),
        );
        let terms = match (r1 > NO_RATE, r2 > NO_RATE && r2.is_finite()) {
            (_, false) => [1.0, 1.0, -r1],
            (false, true) => [1.0, -2.0, r2],
            (true, true) => [-(r1 - r2).powi(2) / (r1 * r2), (r1 - r2) / r2, r2 - r1],
        };
        terms.map(|term| self.mu * term)
    }

    fn sub_step(&self, field: &Field, diffusion: &mut Diffusion, v: &mut [f64], tau: f64) {
        let [a, b, c] = self.forcing(field, v);
        let (mut last_count, mut time) = (0.0, tau);
        let at_events = field.events.iter().map(|&(cell, count)| {
            let (here, rate) = (v[cell], a * count);
            if std::mem::replace(&mut last_count, count) != count {
                time = if rate == 0.0 {
                    tau
                } else {
                    libm::expm1((rate * tau).min(30.0)) / rate
                };
            }
            // The degenerate cases grow without bound, and only the side of 1/2 matters in the end.
            (here + (rate * here + b * count + c * field.area[cell]) * time).clamp(-1e4, 1e4)
        });
        let at_events: Vec<f64> = at_events.collect();
        let drift = (c * tau).clamp(-1e4, 1e4);
        v.iter_mut()
            .zip(&field.area)
            .for_each(|(value, area)| *value += drift * area);
        field
            .events
            .iter()
            .zip(at_events)
            .for_each(|(&(cell, _), value)| v[cell] = value);
        diffusion.step(v, tau);
    }

    /// Propagates for one timestep. If adaptive, the sub-step grows by a tenth after three small errors in a row.
    fn propagate(
        &self,
        field: &Field,
        diffusion: &mut Diffusion,
        v: &mut [f64],
        mut tau: f64,
    ) -> usize {
        let (mut left, mut steps, mut calm) = (self.timestep, 0, 0);
        let mut last: Option<(Vec<f64>, f64)> = None;
        while left > 1e-9 * self.timestep {
            let (step, before) = (tau.min(left), self.is_adaptive.then(|| v.to_vec()));
            self.sub_step(field, diffusion, v, step);
            (left, steps) = (left - step, steps + 1);
            let Some(before) = before else { continue };
            if let Some((earlier, earlier_step)) = &last {
                // Equation 24, with a floor under its divisor.
                let ratio = step / earlier_step;
                let errors = (0..v.len()).map(|i| {
                    (v[i] - before[i] - ratio * (before[i] - earlier[i])) / before[i].abs().max(0.1)
                });
                calm = if root_mean_square(errors) < 0.02 {
                    calm + 1
                } else {
                    0
                };
            }
            if calm == 3 {
                (tau, calm) = (1.1 * tau, 0);
            }
            last = Some((before, step));
        }
        steps
    }

    /// Iterates from `start` until the region settles, alternates between two shapes, or is empty or full.
    pub fn settle(
        &self,
        tally: &BinnedCounts,
        start: Array2<f64>,
        effort: &mut Effort,
    ) -> Array2<bool> {
        let mut events: Vec<(usize, f64)> = tally
            .counts
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, count)| *count > 0.0)
            .collect();
        events.sort_by(|a, b| a.1.total_cmp(&b.1));
        let field = Field {
            events,
            area: tally.area.iter().copied().collect(),
            total: [tally.counts.sum(), tally.area.sum()],
        };
        let mut diffusion = Diffusion::new(start.dim(), self.boundary);
        let mut u: Vec<f64> = start.iter().copied().collect();
        let mut before = u.clone();
        let mut first_tau = self.timestep
            / if self.is_adaptive {
                2.0 * SUB_STEPS
            } else {
                SUB_STEPS
            };
        let differences = |a: &[f64], b: &[f64]| {
            a.iter()
                .zip(b)
                .zip(&field.area)
                .map(|((a, b), &area)| u32::from((a != b) & (area > 0.0)))
                .sum::<u32>()
        };
        let nothing = vec![0.0; u.len()];
        let cells = differences(&field.area, &nothing);

        effort.is_settled = false;
        for _ in 0..self.max_iterations {
            let mut next = u.clone();
            effort.sub_steps += self.propagate(&field, &mut diffusion, &mut next, first_tau);
            effort.iterations += 1;
            next.iter_mut()
                .for_each(|value| *value = f64::from(*value > 0.5));
            if self.is_adaptive
                && root_mean_square((0..u.len()).map(|i| next[i] - 2.0 * u[i] + before[i])) < 0.1
            {
                first_tau = (1.1 * first_tau).min(self.timestep / SUB_STEPS);
            }
            let (inside, changed) = (differences(&next, &nothing), differences(&next, &u));
            effort.is_settled = f64::from(changed) <= self.tolerance * f64::from(inside)
                || next == before
                || inside == 0
                || inside == cells;
            before = std::mem::replace(&mut u, next);
            if effort.is_settled {
                break;
            }
        }
        Array2::from_shape_fn(start.dim(), |(row, col)| u[row * start.ncols() + col] > 0.5)
    }
}

fn root_mean_square(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(|value| value * value).sum::<f64>() / count).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_forcing_is_the_slope_of_the_log_likelihood() {
        let (counts, u) = (
            [3.0, 0.0, 1.0, 5.0, 0.0, 1.0],
            [1.0f64, 1.0, 0.0, 1.0, 0.0, 0.0],
        );
        let likelihood = |u: [f64; 6]| {
            let rate = |side: &dyn Fn(f64) -> f64| {
                (0..6).map(|i| counts[i] * side(u[i])).sum::<f64>()
                    / u.map(side).iter().sum::<f64>()
            };
            let (r1, r2) = (rate(&|u| u), rate(&|u| 1.0 - u));
            (0..6)
                .map(|i| counts[i] * (r1 * u[i] + r2 * (1.0 - u[i])).ln())
                .sum::<f64>()
        };
        let field = Field {
            events: counts.into_iter().enumerate().collect(),
            area: vec![1.0; 6],
            total: [10.0, 6.0],
        };
        let dynamics = Dynamics {
            mu: 1.0,
            timestep: 1.0,
            nu: None,
            boundary: Boundary::Neumann,
            is_adaptive: false,
            tolerance: 0.0,
            max_iterations: 1,
        };
        let [a, b, c] = dynamics.forcing(&field, &u);
        for cell in 0..6 {
            let nudged = |by: f64| {
                likelihood(std::array::from_fn(|i| {
                    u[i] + if i == cell { by } else { 0.0 }
                }))
            };
            let slope = (nudged(1e-6) - nudged(-1e-6)) / 2e-6;
            assert!(
                (counts[cell] * (a * u[cell] + b) + c - slope).abs() < 1e-6,
                "cell {cell}"
            );
        }
    }
}
