//! The step sizes of the primal-dual solver, and how they adapt between runs of passes.
//!
//! The passes converge if the steps, taken as diagonal preconditioners (Pock and Chambolle 2011),
//! scale the linear operator to a norm of at most 1. That operator is the gradient, stacked on the
//! sum of the cells, and a cell has at most four differences. So it is enough that
//!
//! ```text
//! 4 sigma (tau of one cell + tau of the other) <= 1 - s    for each difference, and
//! sigma_nu (sum of tau) <= s,
//! ```
//!
//! for some share s. This fixes the dual steps once the primal steps tau are chosen.
//!
//! A solve for a small error fits tau to the motion of each tile. A solve for a small gap scales all
//! of tau together, so as to balance the gap's two parts.

use super::certificate::Gap;
use super::layout::Layout;
use super::motion::TILE;
use super::plane::Plane;

/// The settings of the passes that stay the same throughout a solve.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// The kernel's rho. The passes converge for any value below 2, and faster near it.
    pub relaxation: f32,
    /// The s above. The one multiplier needs little, and the rest goes to the differences.
    mass_share: f32,
}

// The following constants are tuned. They change how soon the solver converges, but not to what.

pub(super) const PACE_FOR_GAP: Pace = Pace {
    relaxation: 1.9,
    mass_share: 0.05,
};
/// This leaves more oscillation from cell to cell, which adds much to the gap and little to the error.
pub(super) const PACE_FOR_ERROR: Pace = Pace {
    relaxation: 1.97,
    mass_share: 0.02,
};

/// The base step times the size of q, at the start. Longer steps reach a rough solution sooner, and
/// shorter ones a precise solution.
const FIRST_RELATIVE_STEP: f64 = 0.07;
const LEAST_RELATIVE_STEP: f64 = 0.03;
const MOST_RELATIVE_STEP: f64 = 10.0;
/// Added to the size of q, so that the step stays bounded as the penalty vanishes.
const DUAL_SIZE_OFFSET: f64 = 0.05;
/// How many times its largest component so far q is expected to reach.
const DUAL_HEADROOM: f64 = 2.0;
/// The gap's likelihood part over its penalty part, when the primal and dual steps are in balance.
const BALANCED_RATIO: f64 = 30.0;
/// The step is multiplied by the imbalance to this power. With the imbalance kept within a factor
/// of 10, one look at the gap changes the step by 26% at most.
const ADAPTATION_RATE: f64 = 0.1;
const MOST_IMBALANCE: f64 = 10.0;
/// Keeps the imbalance finite when the gap's penalty part is 0.
const LEAST_PENALTY_GAP: f64 = 1e-12;

/// A fitted step is at least this share of the first step. With less, a whole plateau can stall while
/// q turns along its edge.
const LEAST_SHARE_OF_FIRST: f32 = 0.4;
/// The longest fitted step in a cell with events, for each unit of density. With a longer one u
/// would follow q no more closely, and q would only be slowed.
const LONGEST_WITH_EVENTS: f32 = 0.4;
/// Likewise in a cell without events, where nothing but the step limits how fast u drains.
const LONGEST_WITHOUT_EVENTS: f32 = 8.0;

/// The tau of a cell of mean density at the start, if q is expected to reach this size.
pub(super) fn first_base_step(dual_size: f64) -> f32 {
    StepControl::new(dual_size).base_step()
}

/// The step of each variable. A step of 0 switches a cell or a difference off.
pub(super) struct StepSizes {
    /// The steps of u.
    pub tau: Plane,
    /// The steps of qx.
    pub sigma_x: Plane,
    /// The steps of qy.
    pub sigma_y: Plane,
    /// The step of nu.
    pub sigma_nu: f64,
    pub pace: Pace,
}

impl StepSizes {
    pub fn zeros(layout: &Layout, pace: Pace) -> Self {
        Self {
            tau: Plane::zeros(layout.len()),
            sigma_x: Plane::zeros(layout.len()),
            sigma_y: Plane::zeros(layout.len()),
            sigma_nu: 0.0,
            pace,
        }
    }

    /// Suits the steps to the density `u`. `base_step` is the tau of a cell of mean density.
    #[inline(always)]
    pub fn update(&mut self, layout: &Layout, u: &[f32], base_step: f32) {
        self.update_primal(layout, u, base_step);
        self.update_dual(layout, base_step);
        self.update_multiplier(layout);
    }

    /// Moves each primal step halfway to the balanced step of its tile, on a logarithmic scale.
    /// `first_step` is the base step that the solve began with.
    #[inline(always)]
    pub fn fit_to_tiles(
        &mut self,
        layout: &Layout,
        f: &[f32],
        u: &[f32],
        balanced_steps: &[f32],
        first_step: f32,
    ) {
        let stride = layout.stride;
        let shortest = LEAST_SHARE_OF_FIRST * first_step;
        let mut balanced = vec![0.0; stride];
        for (row, start) in layout.body().step_by(stride).enumerate() {
            if row % TILE == 0 {
                let (tiles, _) = balanced.as_chunks_mut::<TILE>();
                let steps = &balanced_steps[row / TILE * tiles.len()..];
                for (tile, &step) in tiles.iter_mut().zip(steps) {
                    tile.fill(step);
                }
            }
            let tau = &mut self.tau[start..][..stride];
            let free = &layout.free[start..][..stride];
            let f = &f[start..][..stride];
            let u = &u[start..][..stride];
            for i in 0..stride {
                let longest = if f[i] > 0.0 {
                    LONGEST_WITH_EVENTS
                } else {
                    LONGEST_WITHOUT_EVENTS
                };
                let density = u[i].max(1.0);
                let fitted = (tau[i] * balanced[i]).sqrt();
                tau[i] = free[i] * fitted.max(shortest * density).min(longest * density);
            }
        }
        self.update_dual(layout, shortest);
        self.update_multiplier(layout);
    }

    /// Gives each cell above the mean a step in proportion to its density, so that hot spots settle
    /// as fast as the background.
    #[inline(always)]
    fn update_primal(&mut self, layout: &Layout, u: &[f32], base_step: f32) {
        for ((tau, u), free) in self.tau.iter_mut().zip(u).zip(layout.free.iter()) {
            *tau = free * base_step * u.max(1.0);
        }
    }

    /// Gives each cell's two differences the longest step that both allow. They must share it, or
    /// the projection onto a disc would not be the proximal step.
    #[inline(always)]
    fn update_dual(&mut self, layout: &Layout, shortest_step: f32) {
        let share = 1.0 - self.pace.mass_share;
        let start = layout.body().start;
        let length = layout.body().len();
        let tau = &self.tau[start..][..length];
        let tau_east = &self.tau[start + 1..][..length];
        let tau_south = &self.tau[start + layout.stride..][..length];
        let linked_east = &layout.linked_east[start..][..length];
        let linked_south = &layout.linked_south[start..][..length];
        let sigma_x = &mut self.sigma_x[start..][..length];
        let sigma_y = &mut self.sigma_y[start..][..length];
        for i in 0..length {
            // Among cells that are held at 0, the sum would be 0 but for the shortest step.
            let tau_of_pair = (tau[i] + tau_east[i].max(tau_south[i])).max(shortest_step);
            let sigma = share / (4.0 * tau_of_pair);
            sigma_x[i] = sigma * linked_east[i];
            sigma_y[i] = sigma * linked_south[i];
        }
    }

    #[inline(always)]
    fn update_multiplier(&mut self, layout: &Layout) {
        // Adding in fours shortens the chain of additions that wait for each other. Rows are padded
        // to whole vectors, so nothing is left over.
        let (fours, _) = self.tau[layout.body()].as_chunks::<4>();
        let sum_of_tau: f64 = fours
            .iter()
            .map(|[a, b, c, d]| f64::from(a + b + c + d))
            .sum();
        self.sigma_nu = f64::from(self.pace.mass_share) / sum_of_tau;
    }
}

/// Chooses the base step during one solve for a small gap.
///
/// A primal step moves u by tau div q, and u is of order 1, so tau should be inversely proportional
/// to the size of q. The constant of proportion is adapted to keep the gap's two parts in balance.
pub(super) struct StepControl {
    a: f64,
    /// The size that q is expected to reach. It is the radius `a`, unless the map is flat.
    dual_size: f64,
    relative_step: f64,
}

impl StepControl {
    pub fn new(a: f64) -> Self {
        Self {
            a,
            dual_size: a,
            relative_step: FIRST_RELATIVE_STEP,
        }
    }

    /// The tau of a cell of mean density.
    pub fn base_step(&self) -> f32 {
        (self.relative_step / (self.dual_size + DUAL_SIZE_OFFSET)) as f32
    }

    /// Learns from the gap after a run of passes, and from the largest component of q.
    pub fn adapt(&mut self, gap: Gap, largest_dual: f32) {
        self.dual_size = self.a.min(DUAL_HEADROOM * f64::from(largest_dual));
        if self.dual_size < self.a {
            // The map is flat, so q stays well inside its discs, and its size alone sets the step.
            self.relative_step = FIRST_RELATIVE_STEP;
            return;
        }
        // A large likelihood part means that u lags behind q, and needs longer steps.
        let ratio = gap.likelihood / gap.penalty.max(LEAST_PENALTY_GAP);
        let imbalance = (ratio / BALANCED_RATIO).clamp(1.0 / MOST_IMBALANCE, MOST_IMBALANCE);
        let adapted = self.relative_step * libm::pow(imbalance, ADAPTATION_RATE);
        self.relative_step = adapted.clamp(LEAST_RELATIVE_STEP, MOST_RELATIVE_STEP);
    }
}
