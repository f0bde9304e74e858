//! The over-relaxed primal-dual pass (Chambolle and Pock 2011; Condat 2013), written once for all
//! instruction sets:
//!
//! ```text
//! primal step      z   = u + tau (div q + a reward - nu)
//!                  v   = (z + sqrt(z^2 + 4 tau f)) / 2
//!                  e   = 2 v - u
//!                  u  += rho (v - u)
//! dual step        q  += rho (project(q + sigma grad e, onto the disc of radius a weight) - q)
//! multiplier step  nu += rho sigma_nu (sum e - M)
//! ```
//!
//! Here v is the proximal point of -f ln u at z, and e extrapolates from u through v. tau and sigma
//! are step sizes, and rho is the over-relaxation. The parent module defines the other symbols.
//!
//! Every operation is correctly rounded and sums run in a fixed order, so all instruction sets give
//! the same bits. Every function is `#[inline(always)]`, because only code that is inlined into
//! `with_simd` is compiled for the instruction set that was chosen.

use pulp::{Simd, WithSimd};

use super::layout::Layout;
use super::local_penalty::LocalPenalty;
use super::plane::{LANES, Plane};
use super::step_sizes::StepSizes;
use crate::numeric::control::stop_if_cancelled;

/// The least value of v. Without it, empty areas decay into subnormal numbers, which are many times
/// slower.
pub(super) const DENSITY_FLOOR: f32 = 1.0 / (1u64 << 36) as f32;
/// The primal and the dual step alternate on bands of rows with about this many cells, which stay
/// in the first-level cache from one step to the other.
const BAND_CELLS: usize = 512;
/// Added to a squared length, so that projecting 0 onto a disc of radius 0 does not divide by 0.
const LEAST_SQUARED_LENGTH: f32 = 1e-30;

/// The variables that a pass updates.
pub(super) struct Iterate {
    pub u: Plane,
    pub qx: Plane,
    pub qy: Plane,
    pub nu: f64,
}

/// A run of passes, ready for dispatch.
pub(super) struct Passes<'a> {
    pub layout: &'a Layout,
    pub local_penalty: Option<&'a LocalPenalty>,
    pub f: &'a [f32],
    pub a: f32,
    pub steps: &'a StepSizes,
    /// The rho of all passes but the last.
    pub relaxation: f32,
    pub count: usize,
    pub iterate: &'a mut Iterate,
}

impl WithSimd for Passes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The loops are compiled twice, so that plain TV pays nothing for weights and rewards.
        if self.local_penalty.is_some() {
            self.run::<S, true>(simd);
        } else {
            self.run::<S, false>(simd);
        }
    }
}

impl Passes<'_> {
    /// `LOCAL` says whether there is a local penalty.
    #[inline(always)]
    fn run<S: Simd, const LOCAL: bool>(mut self, simd: S) {
        let stride = self.layout.stride;
        let band_rows = (BAND_CELLS / stride).max(1);
        let mut e = Plane::zeros((1 + band_rows) * stride);
        for pass in 1..=self.count {
            stop_if_cancelled();
            // Over-relaxation can leave u negative and q outside its discs. The last pass does
            // without it, because the duality gap needs both to be feasible.
            let is_last = pass == self.count;
            let rho = if is_last { 1.0 } else { self.relaxation };
            self.pass::<S, LOCAL>(simd, rho, &mut e);
        }
    }

    /// One pass over the grid, band by band. `e` is scratch space for the row before a band,
    /// followed by the band.
    ///
    /// A row's dual step needs e in the row below, so it runs one row behind the primal step. At
    /// the top and the bottom of the grid it reads stale values of e, with a step size of 0.
    #[inline(always)]
    fn pass<S: Simd, const LOCAL: bool>(&mut self, simd: S, rho: f32, e: &mut [f32]) {
        let stride = self.layout.stride;
        let body = self.layout.body();
        let band_length = e.len() - stride;

        let mut sum_of_e = 0.0;
        for start in body.clone().step_by(band_length) {
            let length = band_length.min(body.end - start);
            sum_of_e += self.primal_step::<S, LOCAL>(simd, rho, start, &mut e[stride..][..length]);
            self.dual_step::<S, LOCAL>(simd, rho, start - stride, &e[..stride + length]);
            // This band's last row is the row before the next band.
            e.copy_within(length..length + stride, 0);
        }
        self.dual_step::<S, LOCAL>(simd, rho, body.end - stride, &e[..2 * stride]);

        let excess_mass = sum_of_e - self.layout.free_cells as f64;
        self.iterate.nu += f64::from(rho) * self.steps.sigma_nu * excess_mass;
    }

    /// Updates u on the cells from `start`, fills `e` for the same cells, and returns its sum.
    ///
    /// No cell is a special case. The layout pads the grid with cells where q is 0, so every cell has
    /// neighbours to the west and the north. Where u must stay 0, tau is 0.
    #[inline(always)]
    fn primal_step<S: Simd, const LOCAL: bool>(
        &mut self,
        simd: S,
        rho: f32,
        start: usize,
        e: &mut [f32],
    ) -> f64 {
        let cache_lines = e.len() / LANES;
        let vectors_per_line = LANES / S::F32_LANES;
        let vector_count = cache_lines * vectors_per_line;

        let iterate = &mut *self.iterate;
        let qx = vectors::<S>(&iterate.qx, start, vector_count);
        let qx_west = vectors::<S>(&iterate.qx, start - 1, vector_count);
        let qy = vectors::<S>(&iterate.qy, start, vector_count);
        let qy_north = vectors::<S>(&iterate.qy, start - self.layout.stride, vector_count);
        let f = vectors::<S>(self.f, start, vector_count);
        let tau = vectors::<S>(&self.steps.tau, start, vector_count);
        let reward = match self.local_penalty {
            Some(penalty) => vectors::<S>(&penalty.reward, start, vector_count),
            // This is never read. Any slice of the same length spares the loop a bounds check.
            None => f,
        };
        let u = vectors_mut::<S>(&mut iterate.u, start, vector_count);
        let e = vectors_mut::<S>(e, 0, vector_count);
        let a = simd.splat_f32s(self.a);
        let nu = simd.splat_f32s(iterate.nu as f32);
        let rho = simd.splat_f32s(rho);

        // There is one running sum for each place in a cache line, however wide the vectors are, so
        // that every instruction set adds in the same order.
        let mut lane_sums = [0.0f32; LANES];
        let vector_sums = vectors_mut::<S>(&mut lane_sums, 0, vectors_per_line);
        for line in 0..cache_lines {
            for (part, sum) in vector_sums.iter_mut().enumerate() {
                let i = line * vectors_per_line + part;
                // The divergence of q, by backward differences.
                let across = simd.sub_f32s(qx[i], qx_west[i]);
                let down = simd.sub_f32s(qy[i], qy_north[i]);
                let mut descent = simd.add_f32s(across, down);
                if LOCAL {
                    descent = simd.mul_add_f32s(a, reward[i], descent);
                }
                let old_u = u[i];
                let z = simd.mul_add_f32s(tau[i], simd.sub_f32s(descent, nu), old_u);
                let v = proximal_point(simd, z, simd.mul_f32s(tau[i], f[i]));
                let change = simd.sub_f32s(v, old_u);
                let extrapolated = simd.add_f32s(v, change);
                *sum = simd.add_f32s(*sum, extrapolated);
                u[i] = simd.mul_add_f32s(rho, change, old_u);
                e[i] = extrapolated;
            }
        }
        f64::from(pairwise_sum(lane_sums))
    }

    /// Updates q on the cells from `start`, given `e` for them and for one row more.
    #[inline(always)]
    fn dual_step<S: Simd, const LOCAL: bool>(
        &mut self,
        simd: S,
        rho: f32,
        start: usize,
        e: &[f32],
    ) {
        let stride = self.layout.stride;
        let count = (e.len() - stride) / S::F32_LANES;

        let e_here = vectors::<S>(e, 0, count);
        let e_east = vectors::<S>(e, 1, count);
        let e_south = vectors::<S>(e, stride, count);
        let sigma_x = vectors::<S>(&self.steps.sigma_x, start, count);
        let sigma_y = vectors::<S>(&self.steps.sigma_y, start, count);
        let weight = match self.local_penalty {
            Some(penalty) => vectors::<S>(&penalty.weight, start, count),
            // This is never read. Any slice of the same length spares the loop a bounds check.
            None => sigma_x,
        };
        let qx = vectors_mut::<S>(&mut self.iterate.qx, start, count);
        let qy = vectors_mut::<S>(&mut self.iterate.qy, start, count);
        let a_squared = simd.splat_f32s(self.a * self.a);
        let rho_a = simd.splat_f32s(rho * self.a);
        let one_less_rho = simd.splat_f32s(1.0 - rho);
        let least = simd.splat_f32s(LEAST_SQUARED_LENGTH);

        for i in 0..count {
            // (x, y) is q + sigma grad e.
            let x = simd.mul_add_f32s(sigma_x[i], simd.sub_f32s(e_east[i], e_here[i]), qx[i]);
            let y = simd.mul_add_f32s(sigma_y[i], simd.sub_f32s(e_south[i], e_here[i]), qy[i]);
            let length_squared = simd.mul_add_f32s(x, x, simd.mul_add_f32s(y, y, least));

            let mut radius_squared = a_squared;
            let mut rho_radius = rho_a;
            if LOCAL {
                radius_squared = simd.mul_f32s(a_squared, simd.mul_f32s(weight[i], weight[i]));
                rho_radius = simd.mul_f32s(rho_a, weight[i]);
            }

            // Projecting onto the disc multiplies by radius / max(length, radius). With rho in the
            // same factor, the new q is scale (x, y) + (1 - rho) q.
            let longer = simd.sqrt_f32s(simd.max_f32s(length_squared, radius_squared));
            let scale = simd.div_f32s(rho_radius, longer);
            let kept_x = simd.mul_f32s(one_less_rho, qx[i]);
            let kept_y = simd.mul_f32s(one_less_rho, qy[i]);
            qx[i] = simd.mul_add_f32s(scale, x, kept_x);
            qy[i] = simd.mul_add_f32s(scale, y, kept_y);
        }
    }
}

/// The v that minimises (v - z)^2 / 2 - tau f ln v, raised to the floor.
#[inline(always)]
fn proximal_point<S: Simd>(simd: S, z: S::f32s, tau_f: S::f32s) -> S::f32s {
    let half_z = simd.mul_f32s(simd.splat_f32s(0.5), z);
    let root = simd.sqrt_f32s(simd.mul_add_f32s(half_z, half_z, tau_f));
    // With z < 0 this sum cancels, but tau follows the size of u, so only a few bits are lost.
    let v = simd.add_f32s(half_z, root);
    simd.max_f32s(v, simd.splat_f32s(DENSITY_FLOOR))
}

/// Adds the upper half of the values to the lower half, until one is left.
#[inline(always)]
fn pairwise_sum(mut values: [f32; LANES]) -> f32 {
    let mut width = LANES;
    while width > 1 {
        width /= 2;
        for lane in 0..width {
            values[lane] += values[lane + width];
        }
    }
    values[0]
}

/// The `count` vectors that begin at `values[start]`. Cutting every slice of a loop to the same
/// count lets the compiler drop the loop's bounds checks.
#[inline(always)]
fn vectors<S: Simd>(values: &[f32], start: usize, count: usize) -> &[S::f32s] {
    let (whole_vectors, _) = S::as_simd_f32s(&values[start..]);
    &whole_vectors[..count]
}

#[inline(always)]
fn vectors_mut<S: Simd>(values: &mut [f32], start: usize, count: usize) -> &mut [S::f32s] {
    let (whole_vectors, _) = S::as_mut_simd_f32s(&mut values[start..]);
    &mut whole_vectors[..count]
}
