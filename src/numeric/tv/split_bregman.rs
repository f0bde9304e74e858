//! The Split Bregman solver of Mohler et al. (2011), section 3.
//!
//! A field d stands in for grad u. Quadratic penalties tie d to grad u, and the sum of u to M, and
//! each has a Bregman variable that adds up its past violations:
//!
//! ```text
//! a sum (weight |d| - reward u) - sum f ln u
//!     + lambda / 2 sum |d - grad u - b|^2 + gamma / 2 (sum u - M + b_mass)^2.
//! ```
//!
//! An iteration lowers this over u by one Gauss-Seidel sweep, minimises it over d by shrinkage, and
//! updates b and b_mass. The paper's lambda = 2 mu M^2 and gamma = 2 mu M are taken as lambda = 2
//! and gamma = 2 / M in the units of u.

use std::sync::Arc;

use ndarray::Array2;

use super::Solver;
use super::certificate::Certificate;
use super::layout::Layout;
use super::local_penalty::LocalPenalty;
use super::plane::Plane;
use crate::numeric::{Progress, Stop, simd};

const LAMBDA: f64 = 2.0;
/// The sweeps between looks at the duality gap, which stands in for the paper's stopping rule.
const SWEEPS_PER_CHECK: usize = 50;
/// Keeps the shrinkage of 0 by a threshold of 0 from dividing by 0.
const LEAST_LENGTH: f64 = 1e-100;

/// A value for each cell's difference to the east (`x`) and to the south (`y`).
struct VectorField {
    x: Vec<f64>,
    y: Vec<f64>,
}

impl VectorField {
    fn zeros(layout: &Layout) -> Self {
        Self {
            x: vec![0.0; layout.len()],
            y: vec![0.0; layout.len()],
        }
    }
}

pub(crate) struct SplitBregman {
    layout: Arc<Layout>,
    local_penalty: Arc<LocalPenalty>,
    f: Plane,
    u: Vec<f64>,
    d: VectorField,
    b: VectorField,
    b_mass: f64,
}

impl SplitBregman {
    /// Starts from the uniform density.
    pub fn new(
        layout: Arc<Layout>,
        local_penalty: Option<Arc<LocalPenalty>>,
        counts: &Array2<f64>,
    ) -> Self {
        let local_penalty =
            local_penalty.unwrap_or_else(|| Arc::new(LocalPenalty::weighted(&layout, |_| 1.0)));
        Self {
            local_penalty,
            f: layout.scaled_counts(counts),
            u: layout.free.iter().copied().map(f64::from).collect(),
            d: VectorField::zeros(&layout),
            b: VectorField::zeros(&layout),
            b_mass: 0.0,
            layout,
        }
    }

    fn gamma(&self) -> f64 {
        2.0 / self.layout.free_cells as f64
    }

    /// Minimises over each cell of u in turn, and then updates `b_mass`.
    ///
    /// With the other cells fixed, a cell's best value is the positive root of A u^2 - B u - f:
    ///
    /// ```text
    /// A = lambda (number of neighbours) + gamma
    /// B = lambda (sum of neighbours - div(d - b)) + a reward + gamma (M - b_mass - other cells)
    /// ```
    fn sweep(&mut self, a: f64) {
        let gamma = self.gamma();
        let layout = &*self.layout;
        let stride = layout.stride;
        let free = &*layout.free;
        let linked_east = &*layout.linked_east;
        let linked_south = &*layout.linked_south;
        let reward = &*self.local_penalty.reward;
        let f = &*self.f;
        let d = &self.d;
        let b = &self.b;
        let u = &mut self.u;

        let mut missing_mass = layout.free_cells as f64 - self.b_mass - u.iter().sum::<f64>();
        for i in layout.body().filter(|&i| free[i] > 0.0) {
            let west = f64::from(linked_east[i - 1]);
            let east = f64::from(linked_east[i]);
            let north = f64::from(linked_south[i - stride]);
            let south = f64::from(linked_south[i]);
            // This is 1 / (2 A).
            let half_inverse = 0.5 / (LAMBDA * (west + east + north + south) + gamma);
            let inflow = (d.x[i - 1] - b.x[i - 1]) - (d.x[i] - b.x[i])
                + (d.y[i - stride] - b.y[i - stride])
                - (d.y[i] - b.y[i]);

            // Two terms of B must wait for the square root of the cell before. They are added last,
            // so that the processor can work on the others meanwhile.
            let neighbours = east * u[i + 1] + north * u[i - stride] + south * u[i + stride];
            let ready = LAMBDA * (neighbours + inflow) + a * f64::from(reward[i]) + gamma * u[i];
            let waiting =
                LAMBDA * west * half_inverse * u[i - 1] + gamma * half_inverse * missing_mass;
            // This is B / (2 A).
            let vertex = ready * half_inverse + waiting;
            let root = vertex + (vertex * vertex + 2.0 * half_inverse * f64::from(f[i])).sqrt();

            missing_mass = (missing_mass + u[i]) - root;
            u[i] = root;
        }
        self.b_mass = -missing_mass;
    }

    /// Sets d to grad u + b, shortened by a weight / lambda, and b to the part that was cut off.
    fn shrink(&mut self, a: f64) {
        let layout = &*self.layout;
        let start = layout.body().start;
        let length = layout.body().len();
        let linked_east = &layout.linked_east[start..][..length];
        let linked_south = &layout.linked_south[start..][..length];
        let weight = &self.local_penalty.weight[start..][..length];
        let u = &self.u[start..][..length];
        let u_east = &self.u[start + 1..][..length];
        let u_south = &self.u[start + layout.stride..][..length];
        let dx = &mut self.d.x[start..][..length];
        let dy = &mut self.d.y[start..][..length];
        let bx = &mut self.b.x[start..][..length];
        let by = &mut self.b.y[start..][..length];
        for i in 0..length {
            let x = f64::from(linked_east[i]) * (u_east[i] - u[i]) + bx[i];
            let y = f64::from(linked_south[i]) * (u_south[i] - u[i]) + by[i];
            let threshold = a / LAMBDA * f64::from(weight[i]);
            let share_cut = threshold / (x * x + y * y).sqrt().max(threshold).max(LEAST_LENGTH);
            bx[i] = share_cut * x;
            by[i] = share_cut * y;
            dx[i] = x - bx[i];
            dy[i] = y - by[i];
        }
    }

    fn gap(&self, a: f64) -> f64 {
        // The dual variables are the Bregman variables times the weights of their penalties.
        let certificate = Certificate {
            layout: &self.layout,
            local_penalty: Some(&self.local_penalty),
            f: &self.f,
            a,
            u: &scaled_to_f32(&self.u, 1.0),
            qx: &scaled_to_f32(&self.b.x, LAMBDA),
            qy: &scaled_to_f32(&self.b.y, LAMBDA),
            nu: self.gamma() * self.b_mass,
        };
        simd::arch().dispatch(certificate).total()
    }
}

fn scaled_to_f32(values: &[f64], factor: f64) -> Vec<f32> {
    values.iter().map(|value| (factor * value) as f32).collect()
}

impl Solver for SplitBregman {
    fn solve(&mut self, a: f64, stop: Stop) -> Progress {
        let mut iterations = 0;
        loop {
            let sweeps = SWEEPS_PER_CHECK.min(stop.max_iterations - iterations);
            for _ in 0..sweeps {
                self.sweep(a);
                self.shrink(a);
            }
            iterations += sweeps;

            let progress = Progress {
                gap: self.gap(a),
                iterations,
            };
            if stop.is_reached(progress) {
                return progress;
            }
        }
    }

    fn solution(&self) -> Array2<f64> {
        self.layout.array(|i| self.u[i])
    }
}
