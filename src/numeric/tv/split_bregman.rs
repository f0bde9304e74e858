//! The Split Bregman solver of Mohler et al. (2011), section 3, with their lambda = 2 mu M^2 and gamma = 2 mu M.
//!
//! In the units of u these are lambda = 2 and gamma = 2 / M. Each iteration is one Gauss-Seidel sweep that solves
//! a quadratic in every cell, then shrinks the differences by a / lambda and updates the Bregman variables.

use std::sync::Arc;

use ndarray::Array2;

use super::certificate::Gap;
use super::layout::{Bias, Layout, Plane};
use super::{Progress, Solver, Stop};
use crate::numeric::simd;

const LAMBDA: f64 = 2.0;
/// Sweeps between looks at the duality gap, which stands in for the paper's stopping rule.
const SWEEPS_PER_CHECK: usize = 50;

pub(crate) struct SplitBregman {
    layout: Arc<Layout>,
    bias: Arc<Bias>,
    f: Plane,
    u: Vec<f64>,
    /// The split differences d and their Bregman variables b, on the edges to the east and to the south.
    d: [Vec<f64>; 2],
    b: [Vec<f64>; 2],
    /// The Bregman variable of the total mass.
    b_mass: f64,
}

impl SplitBregman {
    pub fn new(layout: Arc<Layout>, bias: Option<Arc<Bias>>, counts: &Array2<f64>) -> Self {
        let bias = bias.unwrap_or_else(|| Arc::new(Bias::new(&layout, |_| 1.0, |_| 0.0)));
        let zeros = || [vec![0.0; layout.len()], vec![0.0; layout.len()]];
        let u = layout.free.iter().copied().map(f64::from).collect();
        Self {
            bias,
            f: layout.scaled_counts(counts),
            u,
            d: zeros(),
            b: zeros(),
            b_mass: 0.0,
            layout,
        }
    }

    fn gamma(&self) -> f64 {
        2.0 / self.layout.free_cells as f64
    }

    fn sweep(&mut self, a: f64) {
        let gamma = self.gamma();
        let Self {
            layout,
            bias,
            f,
            u,
            d: [dx, dy],
            b: [bx, by],
            ..
        } = self;
        let (stride, free, east, south, f) = (
            layout.stride,
            &*layout.free,
            &*layout.east,
            &*layout.south,
            &**f,
        );
        let tilt = &*bias.tilt;
        // What the total lacks, kept as a running sum.
        let mut lack = layout.free_cells as f64 - self.b_mass - u.iter().sum::<f64>();
        for i in layout.body().filter(|&i| free[i] > 0.0) {
            let [to_west, to_east, to_north, to_south] =
                [east[i - 1], east[i], south[i - stride], south[i]].map(f64::from);
            let half_inverse = 0.5 / (LAMBDA * (to_west + to_east + to_north + to_south) + gamma);
            let flux = (dx[i - 1] - bx[i - 1]) - (dx[i] - bx[i])
                + (dy[i - stride] - by[i - stride])
                - (dy[i] - by[i]);
            // Only the last two terms wait for the cell before, so they are added last.
            let settled = LAMBDA
                * (to_east * u[i + 1] + to_north * u[i - stride] + to_south * u[i + stride] + flux);
            let middle = (settled + a * f64::from(tilt[i]) + gamma * u[i]) * half_inverse
                + (LAMBDA * to_west * half_inverse * u[i - 1] + gamma * half_inverse * lack);
            let root = middle + (middle * middle + 2.0 * half_inverse * f64::from(f[i])).sqrt();
            lack = (lack + u[i]) - root;
            u[i] = root;
        }
        self.b_mass = -lack;
    }

    fn shrink(&mut self, a: f64) {
        let (body, stride) = (self.layout.body(), self.layout.stride);
        let (east, south) = (
            &self.layout.east[body.clone()],
            &self.layout.south[body.clone()],
        );
        let weight = &self.bias.weight[body.clone()];
        let [u, u_east, u_south] =
            [0, 1, stride].map(|step| &self.u[body.start + step..][..body.len()]);
        let [dx, dy] = self.d.each_mut().map(|plane| &mut plane[body.clone()]);
        let [bx, by] = self.b.each_mut().map(|plane| &mut plane[body.clone()]);
        for i in 0..body.len() {
            let x = f64::from(east[i]) * (u_east[i] - u[i]) + bx[i];
            let y = f64::from(south[i]) * (u_south[i] - u[i]) + by[i];
            let radius = a / LAMBDA * f64::from(weight[i]);
            let kept = radius / (x * x + y * y).sqrt().max(radius).max(1e-100);
            (bx[i], by[i]) = (kept * x, kept * y);
            (dx[i], dy[i]) = (x - bx[i], y - by[i]);
        }
    }

    /// The Bregman variables, times their penalties, are the dual variables.
    fn gap(&self, a: f64) -> f64 {
        let single = |values: &[f64], factor: f64| -> Vec<f32> {
            values.iter().map(|value| (factor * value) as f32).collect()
        };
        let (u, qx, qy) = (
            &single(&self.u, 1.0),
            &single(&self.b[0], LAMBDA),
            &single(&self.b[1], LAMBDA),
        );
        simd::arch()
            .dispatch(Gap {
                layout: &self.layout,
                bias: Some(&self.bias),
                f: &self.f,
                u,
                qx,
                qy,
                a,
                nu: self.gamma() * self.b_mass,
            })
            .iter()
            .sum()
    }
}

impl Solver for SplitBregman {
    fn solve(&mut self, a: f64, stop: Stop) -> Progress {
        let mut iterations = 0;
        loop {
            for _ in 0..SWEEPS_PER_CHECK.min(stop.max_iterations - iterations) {
                self.sweep(a);
                self.shrink(a);
                iterations += 1;
            }
            let gap = self.gap(a);
            if gap <= stop.tolerance || iterations >= stop.max_iterations {
                return Progress { gap, iterations };
            }
        }
    }

    fn solution(&self) -> Array2<f64> {
        self.layout.array(|i| self.u[i])
    }
}
