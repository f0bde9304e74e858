//! The duality gap: a proven bound on how far an iterate's objective is above the minimum.
//!
//! For u of mean 1, any field q with |q| <= a, and any nu with g = nu - div q >= 0, the excess is at most
//!
//! ```text
//! sum (a |grad u| - q . grad u)  +  sum (x - f - f ln(x / f)),    x = u g.
//! ```
//!
//! Each term of the second sum is bounded in turn by (x - f)^2 / (x + min(x, f)), which needs no logarithm and is
//! tight near the optimum. All arithmetic is in `f64`.

use pulp::{Simd, WithSimd};

use super::layout::{Bias, Layout};

/// An iterate whose gap is wanted, ready for dispatch. `q` must lie in its discs, up to `f32` rounding, and be 0
/// on differences that do not count.
pub(super) struct Gap<'a> {
    pub layout: &'a Layout,
    pub bias: Option<&'a Bias>,
    pub f: &'a [f32],
    pub u: &'a [f32],
    pub qx: &'a [f32],
    pub qy: &'a [f32],
    pub a: f64,
    /// The solver's estimate of the multiplier. It is raised as far as the bound needs.
    pub nu: f64,
}

/// Pulls `q` inside its discs, whatever the rounding of its projection.
const INSIDE: f64 = 1.0 - 2.0 * f32::EPSILON as f64;
const TINY: f64 = 1e-100;

impl WithSimd for Gap<'_> {
    /// The two sums, in nats per event.
    type Output = [f64; 2];

    // The loops run down the columns, with no sum across them, so the compiler vectorises them.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> [f64; 2] {
        let Self { layout, a, .. } = self;
        let stride = layout.stride;
        let starts = layout.body().step_by(stride);
        let cells = layout.free_cells as f64;
        let mut divergence = vec![0.0; stride];

        let (mut mass, mut least_nu) = (vec![0.0; stride], vec![self.nu; stride]);
        for start in starts.clone() {
            self.divergence(start, &mut divergence);
            let [u, f, free] =
                [self.u, self.f, &layout.free].map(|plane| &plane[start..start + stride]);
            for i in 0..stride {
                mass[i] += f64::from(u[i] * free[i]);
                // Keeping x above f / 2 keeps the bound finite on cells with events.
                let needed = divergence[i] + f64::from(0.5 * f[i] / u[i].max(1e-20));
                least_nu[i] = if free[i] > 0.0 && needed > least_nu[i] {
                    needed
                } else {
                    least_nu[i]
                };
            }
        }
        let scale = cells / mass.iter().sum::<f64>();
        let nu = least_nu.iter().copied().fold(self.nu, f64::max);

        let ones = vec![1.0; stride];
        let (mut penalty, mut fit) = (vec![0.0; stride], vec![0.0; stride]);
        for start in starts {
            self.divergence(start, &mut divergence);
            let planes = [
                self.u,
                self.f,
                self.qx,
                self.qy,
                &layout.free,
                &layout.east,
                &layout.south,
            ];
            let [u, f, qx, qy, free, east, south] =
                planes.map(|plane| &plane[start..start + stride]);
            let weight = self
                .bias
                .map_or(&ones[..], |bias| &bias.weight[start..start + stride]);
            let [u_east, u_south] =
                [1, stride].map(|step| &self.u[start + step..start + step + stride]);
            for i in 0..stride {
                let (here, f) = (f64::from(u[i]), f64::from(f[i]));
                let dx = f64::from(east[i]) * (f64::from(u_east[i]) - here);
                let dy = f64::from(south[i]) * (f64::from(u_south[i]) - here);
                let variation = a * f64::from(weight[i]) * (dx * dx + dy * dy).sqrt()
                    - INSIDE * (f64::from(qx[i]) * dx + f64::from(qy[i]) * dy);
                let x = f64::from(free[i]) * scale * here * (nu - divergence[i]);
                penalty[i] += scale * variation;
                fit[i] += (x - f) * (x - f) / (x + if x < f { x } else { f } + TINY);
            }
        }
        [penalty, fit].map(|columns| columns.iter().sum::<f64>() / cells)
    }
}

impl Gap<'_> {
    #[inline(always)]
    fn divergence(&self, start: usize, row: &mut [f64]) {
        let length = row.len();
        let [qx, qx_west] = [start, start - 1].map(|start| &self.qx[start..start + length]);
        let [qy, qy_north] = [start, start - length].map(|start| &self.qy[start..start + length]);
        for i in 0..length {
            row[i] = INSIDE
                * (f64::from(qx[i]) - f64::from(qx_west[i]) + f64::from(qy[i])
                    - f64::from(qy_north[i]));
        }
        if let Some(bias) = self.bias {
            row.iter_mut()
                .zip(&bias.tilt[start..])
                .for_each(|(sum, &tilt)| *sum += self.a * f64::from(tilt));
        }
    }
}
