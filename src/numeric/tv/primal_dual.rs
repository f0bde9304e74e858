//! The default solver: runs the kernel, fits its step sizes to the solution, and stops on the duality gap.

use std::sync::Arc;

use ndarray::Array2;
use pulp::Arch;

use super::certificate::Gap;
use super::kernel::{FLOOR, Passes, State};
use super::layout::{Bias, Layout, Plane};
use super::{Progress, Solver, Stop};
use crate::numeric::simd;

const RELAXATION: f32 = 1.9;
/// The primal step at the mean density, times `a`, until the gap says otherwise.
const FIRST_PACE: f64 = 0.07;
/// The ratio of the gap's two parts at which the primal and dual steps are in balance.
const BALANCE: f64 = 30.0;
/// The part of the bound on the steps that goes to the constraint on the mass.
const MASS_SHARE: f32 = 0.05;
/// A look at the gap costs about as much as five passes.
const FEWEST_PASSES: usize = 30;

pub(crate) struct PrimalDual {
    layout: Arc<Layout>,
    pub(super) state: State,
    pub(super) arch: Arch,
}

impl PrimalDual {
    pub fn new(layout: Arc<Layout>, bias: Option<Arc<Bias>>, counts: &Array2<f64>) -> Self {
        let [mut u, qx, qy, tau, sigma_x, sigma_y] =
            std::array::from_fn(|_| Plane::zeros(layout.len()));
        u.copy_from_slice(&layout.free);
        let state = State {
            bias,
            f: layout.scaled_counts(counts),
            u,
            qx,
            qy,
            tau,
            sigma_x,
            sigma_y,
            nu: 1.0,
            sigma_nu: 0.0,
        };
        Self {
            layout,
            state,
            arch: simd::arch(),
        }
    }

    /// Takes other counts and another penalty, and keeps the iterate as a warm start.
    pub fn restate(&mut self, bias: Bias, counts: &Array2<f64>) {
        (self.state.bias, self.state.f) = (Some(Arc::new(bias)), self.layout.scaled_counts(counts));
    }

    /// Gives each cell a step in proportion to its density, so that hot spots settle as fast as the background,
    /// and each difference the longest step that still converges (Pock and Chambolle 2011).
    pub(super) fn fit_steps(&mut self, step: f32) {
        let (layout, state) = (&*self.layout, &mut self.state);
        for ((tau, u), free) in state
            .tau
            .iter_mut()
            .zip(state.u.iter())
            .zip(layout.free.iter())
        {
            *tau = free * step * u.max(1.0);
        }
        let body = layout.body();
        let [here, east, south] =
            [0, 1, layout.stride].map(|step| &state.tau[body.start + step..][..body.len()]);
        let (sigma_x, sigma_y) = (
            &mut state.sigma_x[body.clone()],
            &mut state.sigma_y[body.clone()],
        );
        let (linked_east, linked_south) = (&layout.east[body.clone()], &layout.south[body.clone()]);
        for i in 0..body.len() {
            let sigma = (1.0 - MASS_SHARE) / (4.0 * (here[i] + east[i].max(south[i])).max(step));
            (sigma_x[i], sigma_y[i]) = (sigma * linked_east[i], sigma * linked_south[i]);
        }
        let lines = here.as_chunks::<4>().0.iter();
        state.sigma_nu = f64::from(MASS_SHARE)
            / lines
                .map(|[a, b, c, d]| f64::from(a + b + c + d))
                .sum::<f64>();
    }
}

impl Solver for PrimalDual {
    fn solve(&mut self, a: f64, stop: Stop) -> Progress {
        let (mut iterations, mut pace, mut reach) = (0, FIRST_PACE, a);
        loop {
            self.fit_steps((pace / (reach + 0.05)) as f32);
            let (layout, state) = (&*self.layout, &mut self.state);
            let count = (iterations / 6)
                .max(FEWEST_PASSES)
                .min(stop.max_iterations - iterations);
            self.arch.dispatch(Passes {
                layout,
                state,
                a: a as f32,
                rho: RELAXATION,
                count,
            });
            iterations += count;
            let State {
                bias,
                f,
                u,
                qx,
                qy,
                nu,
                ..
            } = state;
            let [penalty, fit] = self.arch.dispatch(Gap {
                layout,
                bias: bias.as_deref(),
                f,
                u,
                qx,
                qy,
                a,
                nu: *nu,
            });
            if penalty + fit <= stop.tolerance || iterations >= stop.max_iterations {
                return Progress {
                    gap: penalty + fit,
                    iterations,
                };
            }
            // Where the map is flat, q stays well inside its discs, and its own size sets the step in place of `a`.
            let largest = qx
                .iter()
                .chain(qy.iter())
                .map(|q| q.abs().to_bits())
                .max()
                .map_or(0.0, f32::from_bits);
            reach = a.min(2.0 * f64::from(largest));
            let imbalance = (fit / penalty.max(1e-12) / BALANCE).clamp(0.1, 10.0);
            pace = if reach < a {
                FIRST_PACE
            } else {
                (pace * libm::pow(imbalance, 0.1)).clamp(0.03, 10.0)
            };
        }
    }

    fn solution(&self) -> Array2<f64> {
        self.layout.array(|i| {
            if self.state.u[i] > 2.0 * FLOOR {
                f64::from(self.state.u[i])
            } else {
                0.0
            }
        })
    }
}
