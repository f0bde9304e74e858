//! The default solver. It runs some passes of the kernel, looks at the duality gap, and either
//! stops or adapts its step sizes and goes on.

use std::sync::Arc;

use ndarray::Array2;
use pulp::Arch;

use super::Solver;
use super::certificate::{Certificate, Gap};
use super::kernel::{DENSITY_FLOOR, Iterate, Passes};
use super::layout::Layout;
use super::local_penalty::LocalPenalty;
use super::plane::Plane;
use super::step_sizes::{StepControl, StepSizes};
use crate::numeric::{Progress, Stop, simd};

/// The kernel's rho. The passes converge for any value below 2, and faster near it.
const RELAXATION: f32 = 1.9;
/// The fewest passes between looks at the gap, each of which costs about as much as five passes.
const FEWEST_PASSES: usize = 30;
/// A long solve looks less often: after the passes so far, divided by this. It then runs at most a
/// sixth longer than it needs to.
const RUN_DIVISOR: usize = 6;

pub(crate) struct PrimalDual {
    layout: Arc<Layout>,
    local_penalty: Option<Arc<LocalPenalty>>,
    pub(super) f: Plane,
    pub(super) iterate: Iterate,
    pub(super) steps: StepSizes,
    pub(super) arch: Arch,
}

impl PrimalDual {
    /// Starts from the uniform density.
    pub fn new(
        layout: Arc<Layout>,
        local_penalty: Option<Arc<LocalPenalty>>,
        counts: &Array2<f64>,
    ) -> Self {
        let mut iterate = Iterate {
            u: Plane::zeros(layout.len()),
            qx: Plane::zeros(layout.len()),
            qy: Plane::zeros(layout.len()),
            // This is the multiplier's exact value when there is no penalty.
            nu: 1.0,
        };
        iterate.u.copy_from_slice(&layout.free);
        Self {
            local_penalty,
            iterate,
            steps: StepSizes::zeros(&layout),
            f: layout.scaled_counts(counts),
            layout,
            arch: simd::arch(),
        }
    }

    /// Takes another penalty and other counts, and keeps the iterate as a warm start.
    pub fn replace_problem(&mut self, local_penalty: LocalPenalty, counts: &Array2<f64>) {
        self.local_penalty = Some(Arc::new(local_penalty));
        self.f = self.layout.scaled_counts(counts);
    }

    fn run_passes(&mut self, a: f64, count: usize) {
        self.arch.dispatch(Passes {
            layout: &self.layout,
            local_penalty: self.local_penalty.as_deref(),
            f: &self.f,
            a: a as f32,
            steps: &self.steps,
            relaxation: RELAXATION,
            count,
            iterate: &mut self.iterate,
        });
    }

    fn gap(&self, a: f64) -> Gap {
        self.arch.dispatch(Certificate {
            layout: &self.layout,
            local_penalty: self.local_penalty.as_deref(),
            f: &self.f,
            a,
            u: &self.iterate.u,
            qx: &self.iterate.qx,
            qy: &self.iterate.qy,
            nu: self.iterate.nu,
        })
    }

    /// The largest absolute value among the components of q.
    fn largest_dual(&self) -> f32 {
        // Floats that are not negative have the order of their bits, and the compiler can vectorise
        // a maximum of integers.
        let components = self.iterate.qx.iter().chain(self.iterate.qy.iter());
        let largest_bits = components.map(|q| q.abs().to_bits()).max();
        largest_bits.map_or(0.0, f32::from_bits)
    }
}

impl Solver for PrimalDual {
    fn solve(&mut self, a: f64, stop: Stop) -> Progress {
        let mut control = StepControl::new(a);
        let mut iterations = 0;
        loop {
            let base_step = control.base_step();
            self.steps.update(&self.layout, &self.iterate.u, base_step);

            let wanted = (iterations / RUN_DIVISOR).max(FEWEST_PASSES);
            let count = wanted.min(stop.max_iterations - iterations);
            self.run_passes(a, count);
            iterations += count;

            let gap = self.gap(a);
            let progress = Progress {
                gap: gap.total(),
                iterations,
            };
            if stop.is_reached(progress) {
                return progress;
            }
            control.adapt(gap, self.largest_dual());
        }
    }

    fn solution(&self) -> Array2<f64> {
        self.layout.array(|i| {
            // A cell that rests on the kernel's floor, up to rounding, is truly empty.
            let u = self.iterate.u[i];
            if u > 2.0 * DENSITY_FLOOR {
                f64::from(u)
            } else {
                0.0
            }
        })
    }
}
