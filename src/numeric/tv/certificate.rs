//! The duality gap: a proven bound on how far an iterate's objective is above the minimum.
//!
//! For u of mean 1, any field q with |q| <= a weight, and any nu for which
//! g = nu - div q - a reward is nowhere negative, the excess is at most
//!
//! ```text
//! sum (a weight |grad u| - q . grad u)  +  sum (x - f - f ln(x / f)),    x = u g.
//! ```
//!
//! Each term of the second sum is bounded in turn by (x - f)^2 / (x + min(x, f)), which needs no
//! logarithm and is tight near the optimum. All arithmetic is in `f64`.
//!
//! The loops keep one running value for each column, and combine the columns only at the end. So
//! the compiler can vectorise them without changing the order of any sum.

use pulp::{Simd, WithSimd};

use super::layout::Layout;
use super::local_penalty::LocalPenalty;

/// Multiplying q by this brings it inside its discs, whatever the rounding of its projection.
const DUAL_SHRINKAGE: f64 = 1.0 - 2.0 * f32::EPSILON as f64;
/// The multiplier is raised until x is at least this share of f in every cell, which keeps the
/// bound finite on cells with events.
const LEAST_X_OVER_F: f32 = 0.5;
/// Avoids 0 / 0 in f / u, on cells with neither events nor mass.
const LEAST_DENSITY: f32 = 1e-20;
/// Avoids 0 / 0 in the second sum, on the same cells.
const LEAST_DENOMINATOR: f64 = 1e-100;

/// The two sums, in nats per event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gap {
    pub penalty: f64,
    pub likelihood: f64,
}

impl Gap {
    pub fn total(self) -> f64 {
        self.penalty + self.likelihood
    }
}

/// An iterate whose gap is wanted, ready for dispatch. q must lie in its discs, up to `f32`
/// rounding, and be 0 on differences that do not count.
pub(super) struct Certificate<'a> {
    pub layout: &'a Layout,
    pub local_penalty: Option<&'a LocalPenalty>,
    pub f: &'a [f32],
    pub a: f64,
    pub u: &'a [f32],
    pub qx: &'a [f32],
    pub qy: &'a [f32],
    /// The solver's estimate of the multiplier.
    pub nu: f64,
}

/// The changes that make an iterate meet the conditions of the bound.
#[derive(Clone, Copy)]
struct Correction {
    /// The factor that gives u a mean of 1.
    scale: f64,
    /// The multiplier, raised as far as the bound needs.
    nu: f64,
}

impl WithSimd for Certificate<'_> {
    type Output = Gap;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Gap {
        let correction = self.correction();
        self.gap(correction)
    }
}

impl Certificate<'_> {
    #[inline(always)]
    fn correction(&self) -> Correction {
        let stride = self.layout.stride;
        let mut descent = vec![0.0; stride];
        let mut mass = vec![0.0; stride];
        let mut least_nu = vec![self.nu; stride];
        for start in self.layout.body().step_by(stride) {
            self.penalty_descent(start, &mut descent);
            let u = &self.u[start..][..stride];
            let f = &self.f[start..][..stride];
            let free = &self.layout.free[start..][..stride];
            for i in 0..stride {
                mass[i] += f64::from(u[i] * free[i]);
                let least_g = LEAST_X_OVER_F * f[i] / u[i].max(LEAST_DENSITY);
                let needed = descent[i] + f64::from(least_g);
                // Storing in both cases leaves the loop without a branch.
                least_nu[i] = if free[i] > 0.0 && needed > least_nu[i] {
                    needed
                } else {
                    least_nu[i]
                };
            }
        }
        Correction {
            scale: self.layout.free_cells as f64 / mass.iter().sum::<f64>(),
            nu: least_nu.iter().copied().fold(self.nu, f64::max),
        }
    }

    #[inline(always)]
    fn gap(&self, Correction { scale, nu }: Correction) -> Gap {
        let layout = self.layout;
        let stride = layout.stride;
        let a = self.a;
        let unit_weights = vec![1.0; stride];
        let mut descent = vec![0.0; stride];
        let mut penalty = vec![0.0; stride];
        let mut likelihood = vec![0.0; stride];
        for start in layout.body().step_by(stride) {
            self.penalty_descent(start, &mut descent);
            let u = &self.u[start..][..stride];
            let u_east = &self.u[start + 1..][..stride];
            let u_south = &self.u[start + stride..][..stride];
            let f = &self.f[start..][..stride];
            let qx = &self.qx[start..][..stride];
            let qy = &self.qy[start..][..stride];
            let free = &layout.free[start..][..stride];
            let linked_east = &layout.linked_east[start..][..stride];
            let linked_south = &layout.linked_south[start..][..stride];
            let weight = match self.local_penalty {
                Some(local) => &local.weight[start..][..stride],
                None => &unit_weights[..stride],
            };
            for i in 0..stride {
                let here = f64::from(u[i]);
                let dx = f64::from(linked_east[i]) * (f64::from(u_east[i]) - here);
                let dy = f64::from(linked_south[i]) * (f64::from(u_south[i]) - here);
                let variation = a * f64::from(weight[i]) * (dx * dx + dy * dy).sqrt();
                let pairing = DUAL_SHRINKAGE * (f64::from(qx[i]) * dx + f64::from(qy[i]) * dy);
                penalty[i] += scale * (variation - pairing);

                let x = f64::from(free[i]) * scale * here * (nu - descent[i]);
                likelihood[i] += likelihood_bound(x, f64::from(f[i]));
            }
        }
        // The f sum to the number of free cells, so dividing by it gives nats per event.
        let cells = layout.free_cells as f64;
        Gap {
            penalty: penalty.iter().sum::<f64>() / cells,
            likelihood: likelihood.iter().sum::<f64>() / cells,
        }
    }

    /// Fills `row` with div q + a reward for the row at `start`. This is the direction in which the
    /// penalty falls, as q sees it.
    #[inline(always)]
    fn penalty_descent(&self, start: usize, row: &mut [f64]) {
        let stride = row.len();
        let qx = &self.qx[start..][..stride];
        let qx_west = &self.qx[start - 1..][..stride];
        let qy = &self.qy[start..][..stride];
        let qy_north = &self.qy[start - stride..][..stride];
        for i in 0..stride {
            let across = f64::from(qx[i]) - f64::from(qx_west[i]);
            let divergence = across + f64::from(qy[i]) - f64::from(qy_north[i]);
            row[i] = DUAL_SHRINKAGE * divergence;
        }
        if let Some(local) = self.local_penalty {
            for (descent, &reward) in row.iter_mut().zip(&local.reward[start..]) {
                *descent += self.a * f64::from(reward);
            }
        }
    }
}

/// An upper bound on x - f - f ln(x / f).
#[inline(always)]
fn likelihood_bound(x: f64, f: f64) -> f64 {
    // A comparison is one instruction, where `f64::min` takes more to deal with NaN.
    let smaller = if x < f { x } else { f };
    (x - f) * (x - f) / (x + smaller + LEAST_DENOMINATOR)
}
