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
//! updates b and b_mass. The paper has lambda = 2 mu M^2 and gamma = 2 mu M. The objective above is
//! the paper's times M / (mu N), and u is M p, so here they are lambda = 2 M / N and gamma = 2 / N.

use std::sync::Arc;

use ndarray::Array2;

use super::certificate::Certificate;
use super::layout::Layout;
use super::local_penalty::LocalPenalty;
use super::plane::Plane;
use super::stopping::ErrorEstimate;
use super::{Outcome, Solver};
use crate::numeric::control::stop_if_cancelled;
use crate::numeric::{Progress, Stop, simd};

/// The sweeps between looks at the duality gap.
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
    pub(super) lambda: f64,
    pub(super) gamma: f64,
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
        // Weights below 1 would make N too small to stand for the number of events.
        let occupied_cells = counts.iter().filter(|&&count| count > 0.0).count();
        let events = counts.sum().max(occupied_cells.max(1) as f64);
        Self {
            local_penalty,
            f: layout.scaled_counts(counts),
            lambda: 2.0 * layout.free_cells as f64 / events,
            gamma: 2.0 / events,
            u: layout.free.iter().copied().map(f64::from).collect(),
            d: VectorField::zeros(&layout),
            b: VectorField::zeros(&layout),
            b_mass: 0.0,
            layout,
        }
    }

    fn run_iterations(&mut self, a: f64, count: usize) {
        for _ in 0..count {
            stop_if_cancelled();
            self.sweep(a);
            self.shrink(a);
        }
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
        let lambda = self.lambda;
        let gamma = self.gamma;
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
            let half_inverse = 0.5 / (lambda * (west + east + north + south) + gamma);
            let inflow = (d.x[i - 1] - b.x[i - 1]) - (d.x[i] - b.x[i])
                + (d.y[i - stride] - b.y[i - stride])
                - (d.y[i] - b.y[i]);

            // Two terms of B must wait for the square root of the cell before. They are added last,
            // so that the processor can work on the others meanwhile.
            let neighbours = east * u[i + 1] + north * u[i - stride] + south * u[i + stride];
            let ready = lambda * (neighbours + inflow) + a * f64::from(reward[i]) + gamma * u[i];
            let waiting =
                lambda * west * half_inverse * u[i - 1] + gamma * half_inverse * missing_mass;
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
        let usual_threshold = a / self.lambda;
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
            let threshold = usual_threshold * f64::from(weight[i]);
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
            qx: &scaled_to_f32(&self.b.x, self.lambda),
            qy: &scaled_to_f32(&self.b.y, self.lambda),
            nu: self.gamma * self.b_mass,
        };
        simd::arch().dispatch(certificate).total()
    }
}

fn scaled_to_f32(values: &[f64], factor: f64) -> Vec<f32> {
    values.iter().map(|value| (factor * value) as f32).collect()
}

impl Solver for SplitBregman {
    fn solve_to_error(&mut self, a: f64, error: f64, max_iterations: usize) -> Outcome {
        let mut estimate = ErrorEstimate::new(error, max_iterations, self.layout.free_cells);
        while let Some(count) = estimate.next_run() {
            let before = self.u.clone();
            self.run_iterations(a, count);
            let changes = self.u.iter().zip(before).map(|(new, old)| new - old);
            let sum_of_squares: f64 = changes.map(|change| change * change).sum();
            let mean_square = sum_of_squares / self.layout.free_cells as f64;
            estimate.record(count, mean_square.sqrt());
        }
        estimate.outcome(self.gap(a))
    }

    fn solve_to_gap(&mut self, a: f64, stop: Stop) -> Progress {
        let mut iterations = 0;
        loop {
            let sweeps = SWEEPS_PER_CHECK.min(stop.max_iterations - iterations);
            self.run_iterations(a, sweeps);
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
        self.layout.array(&self.u, |u| u)
    }
}
