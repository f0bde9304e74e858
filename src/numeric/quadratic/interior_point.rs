//! The default solver: a primal-dual interior-point method that stops on the duality gap.
//!
//! With dual variables s and a multiplier nu for the total mass, it applies Newton's method to
//!
//! ```text
//! Qu + nu = s,    u s = t,
//! ```
//!
//! where t is f in cells with events, and a barrier parameter that shrinks towards 0 in the empty
//! ones. So the likelihood acts as its own logarithmic barrier. Eliminating ds leaves
//!
//! ```text
//! (Q + diag(s / u)) du + constant = t / u - Qu,    sum du = 0,
//! ds = t / u - s - (s / u) du.
//! ```

use ndarray::{Array1, Array2, Zip};

use super::Solution;
use super::conjugate_gradients::solve_with_zero_sum;
use super::gap::duality_gap;
use super::mesh::Mesh;
use super::penalty::Penalty;
use super::preconditioner::Preconditioner;
use crate::numeric::{Progress, Stop};

/// The first solve starts from the uniform density, with a barrier as large as the mean of f.
const COLD_BARRIER: f64 = 1.0;
/// A solution has cells near 0, from which only short steps are possible. So a later solve mixes in
/// this share of the uniform density, and takes it as its barrier. A larger share would allow
/// longer steps, but keep less of the last solution.
const WARM_BARRIER: f64 = 0.03;
/// After a full step the barrier is cut to this share. Cutting faster risks short steps next.
const FASTEST_REDUCTION: f64 = 0.1;
/// The barrier adds at most about its own size to the gap, so it need not fall below this share of
/// the tolerance. A smaller one would only make the linear systems harder.
const BARRIER_PER_TOLERANCE: f64 = 0.1;
/// Keeps the barrier above the rounding error of terms of order 1, whatever the tolerance.
const LEAST_BARRIER: f64 = 1e-14;
/// A step goes at most this share of the way to where a variable would reach 0.
const FRACTION_TO_BOUNDARY: f64 = 0.99;

/// A solver for one set of counts. Each solve starts near the last one's solution.
pub(crate) struct InteriorPoint {
    f: Array1<f64>,
    u: Array1<f64>,
    /// 1 in the cells of the window that have no events, otherwise 0.
    empty: Array1<f64>,
    starting_barrier: f64,
}

impl InteriorPoint {
    pub fn new(mesh: &Mesh, counts: &Array2<f64>) -> Self {
        let f = mesh.scaled_counts(counts);
        let empty = Zip::from(&mesh.indicator)
            .and(&f)
            .map_collect(|&inside, &f| if f > 0.0 { 0.0 } else { inside });
        Self {
            f,
            u: mesh.indicator.clone(),
            empty,
            starting_barrier: COLD_BARRIER,
        }
    }

    /// The penalty must be on the mesh that the solver was made for.
    pub fn solve(&mut self, penalty: Penalty, stop: Stop) -> Solution {
        let indicator = &penalty.mesh.indicator;
        let mut s = self.start(indicator);
        let mut preconditioner = Preconditioner::new(penalty);
        let mut reduction = FASTEST_REDUCTION;
        let mut iterations = 0;
        loop {
            let penalty_gradient = penalty.times(&self.u);
            let gap = duality_gap(indicator, &self.f, &self.u, &penalty_gradient);
            let converged = gap <= stop.tolerance;
            if converged || iterations >= stop.max_iterations {
                return Solution {
                    values: self.on_grid(penalty.mesh),
                    progress: Progress { gap, iterations },
                    converged,
                };
            }

            let barrier = (reduction * self.mean_complementarity(&s))
                .max(BARRIER_PER_TOLERANCE * stop.tolerance)
                .max(LEAST_BARRIER);
            let barrier_gradient = self.barrier_gradient(barrier);
            let barrier_hessian = divide(&s, &self.u);
            let right = &barrier_gradient - &penalty_gradient;
            let du = solve_with_zero_sum(penalty, &barrier_hessian, right, &mut preconditioner);
            let ds = Zip::from(&barrier_gradient)
                .and(&s)
                .and(&barrier_hessian)
                .and(&du)
                .map_collect(|gradient, s, hessian, du| gradient - s - hessian * du);

            let primal_step = step_length(&self.u, &du);
            let dual_step = step_length(&s, &ds);
            self.u.scaled_add(primal_step, &du);
            s.scaled_add(dual_step, &ds);
            // The step keeps the total mass, but only up to rounding.
            self.u *= indicator.sum() / self.u.sum();

            // A short step leaves u s far from the barrier, which is then cut less.
            reduction = (1.0 - primal_step.min(dual_step)).max(FASTEST_REDUCTION);
            iterations += 1;
        }
    }

    /// Moves u towards the uniform density, and returns the s for which u s = t.
    fn start(&mut self, indicator: &Array1<f64>) -> Array1<f64> {
        let barrier = self.starting_barrier;
        self.starting_barrier = WARM_BARRIER;
        self.u = &self.u * (1.0 - barrier) + indicator * barrier;
        self.barrier_gradient(barrier)
    }

    /// t / u, the gradient of sum t ln u.
    fn barrier_gradient(&self, barrier: f64) -> Array1<f64> {
        let t = &self.f + &self.empty * barrier;
        divide(&t, &self.u)
    }

    /// The mean of u s over the empty cells, which is 0 at the optimum.
    fn mean_complementarity(&self, s: &Array1<f64>) -> f64 {
        let total = Zip::from(&self.u)
            .and(s)
            .and(&self.empty)
            .fold(0.0, |total, u, s, empty| total + u * s * empty);
        total / self.empty.sum().max(1.0)
    }

    fn on_grid(&self, mesh: &Mesh) -> Array2<f64> {
        self.u
            .to_shape(mesh.shape())
            .expect("a vector holds the grid")
            .into_owned()
    }
}

/// Divides cell by cell. Outside the window both are 0, and so is the result.
fn divide(numerators: &Array1<f64>, denominators: &Array1<f64>) -> Array1<f64> {
    Zip::from(numerators)
        .and(denominators)
        .map_collect(|numerator, &denominator| numerator / denominator.max(f64::MIN_POSITIVE))
}

/// Nearly the longest step along `changes`, up to 1, that keeps the values positive.
fn step_length(values: &Array1<f64>, changes: &Array1<f64>) -> f64 {
    let mut fastest_relative_fall = 0.0;
    Zip::from(values).and(changes).for_each(|&value, &change| {
        // Comparing products avoids 0 / 0 outside the window.
        if -change > fastest_relative_fall * value {
            fastest_relative_fall = -change / value;
        }
    });
    (FRACTION_TO_BOUNDARY / fastest_relative_fall).min(1.0)
}
