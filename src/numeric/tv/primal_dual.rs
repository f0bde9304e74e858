//! The default solver. It runs some passes of the kernel, looks at the result, and either stops or
//! adapts its step sizes and goes on.
//!
//! A pass carries news only one cell further. So a solve for a small error starts from a rough
//! solution on a grid of half the resolution, which starts from a coarser one in turn.

use std::sync::Arc;

use ndarray::Array2;
use pulp::Arch;

use super::certificate::{Certificate, Gap};
use super::kernel::{DENSITY_FLOOR, Iterate, Passes};
use super::layout::Layout;
use super::local_penalty::LocalPenalty;
use super::motion::Motion;
use super::plane::Plane;
use super::step_sizes::{PACE_FOR_ERROR, PACE_FOR_GAP, StepControl, StepSizes, first_base_step};
use super::stopping::ErrorEstimate;
use super::{Outcome, Solver};
use crate::numeric::{Progress, Stop, simd};

/// The fewest passes between looks at the gap, each of which costs about as much as five passes.
const FEWEST_PASSES: usize = 30;
/// A long solve looks less often: after the passes so far, divided by this. It then runs at most a
/// sixth longer than it needs to.
const RUN_DIVISOR: usize = 6;
/// The passes on each coarser grid. Its solution differs from the finer one's by about a tenth, so
/// more would be wasted.
const COARSE_PASSES: usize = 30;

pub(crate) struct PrimalDual {
    layout: Arc<Layout>,
    local_penalty: Option<Arc<LocalPenalty>>,
    pub(super) f: Plane,
    pub(super) iterate: Iterate,
    /// Whether the iterate comes from earlier passes.
    is_warm: bool,
    pub(super) arch: Arch,
}

impl PrimalDual {
    /// Starts from the uniform density.
    pub fn new(
        layout: Arc<Layout>,
        local_penalty: Option<Arc<LocalPenalty>>,
        counts: &Array2<f64>,
    ) -> Self {
        let f = layout.scaled_counts(counts);
        Self::with_scaled_counts(layout, local_penalty, f)
    }

    fn with_scaled_counts(
        layout: Arc<Layout>,
        local_penalty: Option<Arc<LocalPenalty>>,
        f: Plane,
    ) -> Self {
        let iterate = Iterate {
            u: Plane::copy_of(&layout.free),
            qx: Plane::zeros(layout.len()),
            qy: Plane::zeros(layout.len()),
            // This is the multiplier's exact value when there is no penalty.
            nu: 1.0,
        };
        Self {
            local_penalty,
            iterate,
            is_warm: false,
            f,
            layout,
            arch: simd::arch(),
        }
    }

    /// Takes another penalty and other counts, and keeps the iterate as a warm start.
    pub fn replace_problem(&mut self, local_penalty: LocalPenalty, counts: &Array2<f64>) {
        self.local_penalty = Some(Arc::new(local_penalty));
        self.f = self.layout.scaled_counts(counts);
    }

    /// Gives the iterate a start from the coarser grid, if it has none, and returns the steps to begin
    /// with.
    fn prepare(&mut self, a: f64) -> StepSizes {
        if !self.is_warm
            && let Some(mut coarse) = self.coarser()
        {
            // The same jump across a cell of twice the side costs half as much for its area.
            let steps = coarse.prepare(a / 2.0);
            coarse.run_passes(a / 2.0, &steps, COARSE_PASSES);
            self.refine(&coarse);
        }
        let mut steps = StepSizes::zeros(&self.layout, PACE_FOR_ERROR);
        steps.update(&self.layout, &self.iterate.u, self.first_step(a));
        steps
    }

    /// The base step at the start of a solve for a small error.
    fn first_step(&self, a: f64) -> f32 {
        // However large its discs are, q need only carry the mass across the grid.
        let (rows, cols) = self.layout.shape();
        first_base_step(a.min(rows.max(cols) as f64))
    }

    /// A solver for the same problem on the coarser grid, if there is one.
    fn coarser(&self) -> Option<Self> {
        let coarse = self.layout.coarser.as_ref()?;
        let f = self.layout.block_sums(&self.f, coarse, 0.25);
        let penalty = self.local_penalty.as_ref();
        let penalty = penalty.map(|penalty| Arc::new(penalty.coarsened(&self.layout, coarse)));
        Some(Self {
            arch: self.arch,
            ..Self::with_scaled_counts(coarse.clone(), penalty, f)
        })
    }

    /// Takes over the iterate of the coarser grid. u is copied. q is doubled, as its discs are, and
    /// interpolated so that all four cells of a block have the block's divergence.
    fn refine(&mut self, coarse: &Self) {
        let layout = &*self.layout;
        let (rows, _) = layout.shape();
        let from = &coarse.iterate;
        let to = &mut self.iterate;
        let blocks = layout.stride / 2;
        for row in 0..rows {
            let start = layout.index((row, 0));
            let coarse_start = coarse.layout.index((row / 2, 0));
            // A difference inside a block lies midway between the block's own and the one before.
            let rows_back = (1 - row % 2) * coarse.layout.stride;
            let coarse_u = &from.u[coarse_start..][..blocks];
            let coarse_qx = &from.qx[coarse_start..][..blocks];
            let coarse_qx_west = &from.qx[coarse_start - 1..][..blocks];
            let coarse_qy = &from.qy[coarse_start..][..blocks];
            let coarse_qy_before = &from.qy[coarse_start - rows_back..][..blocks];
            let u = &mut to.u[start..].as_chunks_mut().0[..blocks];
            let qx = &mut to.qx[start..].as_chunks_mut().0[..blocks];
            let qy = &mut to.qy[start..].as_chunks_mut().0[..blocks];
            for i in 0..blocks {
                u[i] = [coarse_u[i]; 2];
                qx[i] = [coarse_qx_west[i] + coarse_qx[i], 2.0 * coarse_qx[i]];
                qy[i] = [coarse_qy_before[i] + coarse_qy[i]; 2];
            }
        }
        to.u.mask(&layout.free);
        to.qx.mask(&layout.linked_east);
        to.qy.mask(&layout.linked_south);
        to.nu = from.nu;
    }

    fn run_passes(&mut self, a: f64, steps: &StepSizes, count: usize) {
        self.is_warm = true;
        self.arch.dispatch(Passes {
            layout: &self.layout,
            local_penalty: self.local_penalty.as_deref(),
            f: &self.f,
            a: a as f32,
            steps,
            relaxation: steps.pace.relaxation,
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
    fn solve_to_error(&mut self, a: f64, error: f64, max_iterations: usize) -> Outcome {
        let mut steps = self.prepare(a);
        let first_step = self.first_step(a);
        let mut motion = Motion::starting_at(&self.iterate);
        let mut estimate = ErrorEstimate::new(error, max_iterations, self.layout.free_cells);
        while let Some(count) = estimate.next_run() {
            self.run_passes(a, &steps, count);
            self.arch.dispatch(
                #[inline(always)]
                || {
                    estimate.record(count, motion.measure(&self.layout, &self.iterate));
                    let balanced = &motion.balanced_steps;
                    steps.fit_to_tiles(
                        &self.layout,
                        &self.f,
                        &self.iterate.u,
                        balanced,
                        first_step,
                    );
                },
            );
            estimate.compare_with_checkpoint(&self.iterate.u);
        }
        estimate.outcome(self.gap(a).total())
    }

    fn solve_to_gap(&mut self, a: f64, stop: Stop) -> Progress {
        let mut steps = StepSizes::zeros(&self.layout, PACE_FOR_GAP);
        let mut control = StepControl::new(a);
        let mut iterations = 0;
        loop {
            let base_step = control.base_step();
            steps.update(&self.layout, &self.iterate.u, base_step);

            let wanted = (iterations / RUN_DIVISOR).max(FEWEST_PASSES);
            let count = wanted.min(stop.max_iterations - iterations);
            self.run_passes(a, &steps, count);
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
        self.layout.array(&self.iterate.u, |u| {
            // A cell that rests on the kernel's floor, up to rounding, is truly empty.
            if u > 2.0 * DENSITY_FLOOR {
                f64::from(u)
            } else {
                0.0
            }
        })
    }
}
