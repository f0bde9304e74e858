//! One over-relaxed primal-dual pass (Chambolle and Pock 2011; Condat 2013), written once for all instruction sets:
//!
//! ```text
//! z  = u + tau (div q + a tilt - nu)
//! v  = (z + sqrt(z^2 + 4 tau f)) / 2
//! e  = 2 v - u
//! u += rho (v - u)
//! q += rho (project(q + sigma grad e, onto the disc of radius a weight) - q)
//! ```
//!
//! Every operation is correctly rounded and sums run in a fixed order, so all instruction sets give the same bits.

use std::sync::Arc;

use pulp::{Simd, WithSimd};

use super::layout::{Bias, LANES, Layout, Plane};

/// The least value of `v`. Without it, empty areas decay into subnormal numbers, which are many times slower.
pub(super) const FLOOR: f32 = 1.0 / (1u64 << 36) as f32;
/// The two halves of a pass alternate on bands of about this many cells, which stay in the first-level cache.
const BAND: usize = 512;

/// The iterate and its step sizes. A step of 0 switches a cell or a difference off.
pub(super) struct State {
    pub bias: Option<Arc<Bias>>,
    pub f: Plane,
    pub u: Plane,
    pub qx: Plane,
    pub qy: Plane,
    pub tau: Plane,
    pub sigma_x: Plane,
    pub sigma_y: Plane,
    /// The multiplier that holds the mean of `u` at 1, and its step.
    pub nu: f64,
    pub sigma_nu: f64,
}

/// A run of passes, ready for dispatch. The last is not relaxed, which leaves `u` and `q` feasible.
pub(super) struct Passes<'a> {
    pub layout: &'a Layout,
    pub state: &'a mut State,
    pub a: f32,
    pub rho: f32,
    pub count: usize,
}

impl WithSimd for Passes<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.state.bias.is_some() {
            self.run::<S, true>(simd)
        } else {
            self.run::<S, false>(simd)
        }
    }
}

impl Passes<'_> {
    #[inline(always)]
    fn run<S: Simd, const BIASED: bool>(self, simd: S) {
        let Self {
            layout,
            state,
            a,
            rho,
            count,
        } = self;
        let (stride, body) = (layout.stride, layout.body());
        let band = (BAND / stride).max(1) * stride;
        // `e` for the row before the band, then for the band.
        let mut e = Plane::zeros(stride + band);
        for pass in 1..=count {
            let rho = if pass == count { 1.0 } else { rho };
            let mut total = 0.0;
            for start in body.clone().step_by(band) {
                let length = band.min(body.end - start);
                total += primal::<S, BIASED>(
                    simd,
                    state,
                    start,
                    stride,
                    a,
                    rho,
                    &mut e[stride..stride + length],
                );
                // A row's dual step needs `e` of the row below, so it runs one row behind.
                dual::<S, BIASED>(
                    simd,
                    state,
                    start - stride,
                    stride,
                    a,
                    rho,
                    &e[..stride + length],
                );
                e.copy_within(length..length + stride, 0);
            }
            dual::<S, BIASED>(
                simd,
                state,
                body.end - stride,
                stride,
                a,
                rho,
                &e[..2 * stride],
            );
            state.nu += f64::from(rho) * state.sigma_nu * (total - layout.free_cells as f64);
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f32], start: usize, count: usize) -> &[S::f32s] {
    &S::as_simd_f32s(&values[start..]).0[..count]
}

#[inline(always)]
fn vectors_mut<S: Simd>(values: &mut [f32], start: usize, count: usize) -> &mut [S::f32s] {
    &mut S::as_mut_simd_f32s(&mut values[start..]).0[..count]
}

/// Updates `u` on the cells from `start`, writes their `e`, and returns its sum.
#[inline(always)]
fn primal<S: Simd, const BIASED: bool>(
    s: S,
    state: &mut State,
    start: usize,
    stride: usize,
    a: f32,
    rho: f32,
    e: &mut [f32],
) -> f64 {
    let (per_line, lines) = (LANES / S::F32_LANES, e.len() / LANES);
    let count = lines * per_line;
    let (qx, qx_west) = (
        vectors::<S>(&state.qx, start, count),
        vectors::<S>(&state.qx, start - 1, count),
    );
    let (qy, qy_north) = (
        vectors::<S>(&state.qy, start, count),
        vectors::<S>(&state.qy, start - stride, count),
    );
    let (f, tau) = (
        vectors::<S>(&state.f, start, count),
        vectors::<S>(&state.tau, start, count),
    );
    let (tilt, a) = (
        state
            .bias
            .as_ref()
            .map_or(f, |bias| vectors::<S>(&bias.tilt, start, count)),
        s.splat_f32s(a),
    );
    let (u, e) = (
        vectors_mut::<S>(&mut state.u, start, count),
        vectors_mut::<S>(e, 0, count),
    );
    let (nu, rho) = (s.splat_f32s(state.nu as f32), s.splat_f32s(rho));
    let (half, floor) = (s.splat_f32s(0.5), s.splat_f32s(FLOOR));

    let mut sums = [0.0f32; LANES];
    let lane_sums = vectors_mut::<S>(&mut sums, 0, per_line);
    for line in 0..lines {
        for (part, sum) in lane_sums.iter_mut().enumerate() {
            let i = line * per_line + part;
            let divergence = s.add_f32s(
                s.sub_f32s(qx[i], qx_west[i]),
                s.sub_f32s(qy[i], qy_north[i]),
            );
            let divergence = if BIASED {
                s.mul_add_f32s(a, tilt[i], divergence)
            } else {
                divergence
            };
            let old = u[i];
            let half_z = s.mul_f32s(
                half,
                s.mul_add_f32s(tau[i], s.sub_f32s(divergence, nu), old),
            );
            // With z < 0 this sum cancels, but `tau` follows the size of u, which keeps the loss to a few bits.
            let root = s.sqrt_f32s(s.mul_add_f32s(half_z, half_z, s.mul_f32s(tau[i], f[i])));
            let v = s.max_f32s(s.add_f32s(half_z, root), floor);
            let change = s.sub_f32s(v, old);
            let extrapolated = s.add_f32s(v, change);
            *sum = s.add_f32s(*sum, extrapolated);
            (u[i], e[i]) = (s.mul_add_f32s(rho, change, old), extrapolated);
        }
    }
    let mut width = LANES;
    while width > 1 {
        width /= 2;
        (0..width).for_each(|lane| sums[lane] += sums[lane + width]);
    }
    f64::from(sums[0])
}

/// Updates `q` on the cells from `start`, given `e` for them and for one row more.
#[inline(always)]
fn dual<S: Simd, const BIASED: bool>(
    s: S,
    state: &mut State,
    start: usize,
    stride: usize,
    a: f32,
    rho: f32,
    e: &[f32],
) {
    let count = (e.len() - stride) / S::F32_LANES;
    let (here, east, south) = (
        vectors::<S>(e, 0, count),
        vectors::<S>(e, 1, count),
        vectors::<S>(e, stride, count),
    );
    let (sigma_x, sigma_y) = (
        vectors::<S>(&state.sigma_x, start, count),
        vectors::<S>(&state.sigma_y, start, count),
    );
    let (qx, qy) = (
        vectors_mut::<S>(&mut state.qx, start, count),
        vectors_mut::<S>(&mut state.qy, start, count),
    );
    let (a_squared, rho_a, keep) = (
        s.splat_f32s(a * a),
        s.splat_f32s(rho * a),
        s.splat_f32s(1.0 - rho),
    );
    let weight = state
        .bias
        .as_ref()
        .map_or(sigma_x, |bias| vectors::<S>(&bias.weight, start, count));
    let tiny = s.splat_f32s(1e-30);

    for i in 0..count {
        let x = s.mul_add_f32s(sigma_x[i], s.sub_f32s(east[i], here[i]), qx[i]);
        let y = s.mul_add_f32s(sigma_y[i], s.sub_f32s(south[i], here[i]), qy[i]);
        let squared = s.mul_add_f32s(x, x, s.mul_add_f32s(y, y, tiny));
        let (a_squared, rho_a) = match BIASED {
            true => (
                s.mul_f32s(a_squared, s.mul_f32s(weight[i], weight[i])),
                s.mul_f32s(rho_a, weight[i]),
            ),
            false => (a_squared, rho_a),
        };
        let scale = s.div_f32s(rho_a, s.sqrt_f32s(s.max_f32s(squared, a_squared)));
        let (kept_x, kept_y) = (s.mul_f32s(keep, qx[i]), s.mul_f32s(keep, qy[i]));
        (qx[i], qy[i]) = (
            s.mul_add_f32s(scale, x, kept_x),
            s.mul_add_f32s(scale, y, kept_y),
        );
    }
}
