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

use ndarray::{Array2, Zip, aview_mut1};

use super::Solution;
use super::conjugate_gradients::NewtonSystem;
use super::gap::duality_gap;
use super::mesh::Mesh;
use super::penalty::Penalty;
use super::preconditioner::Preconditioner;
use super::workspace::{Workspace, WorkspacePool};
use crate::numeric::control::stop_if_cancelled;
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
    f: Vec<f64>,
    /// Positive in the window, and 0 outside.
    u: Vec<f64>,
    window_cells: f64,
    /// The number of cells of the window that have no events.
    empty_cells: f64,
    starting_barrier: f64,
    workspaces: WorkspacePool,
}

/// What a Newton step leaves for the choice of the next barrier.
struct Step {
    /// The shorter of the primal and the dual step, of which a full one is 1.
    length: f64,
    /// The mean of u s over the empty cells, which is 0 at the optimum.
    mean_complementarity: f64,
}

impl InteriorPoint {
    pub fn new(mesh: &Mesh, counts: &Array2<f64>) -> Self {
        let f = mesh.scaled_counts(counts).to_vec();
        let window_cells = mesh.indicator.sum();
        let event_cells = f.iter().filter(|&&f| f > 0.0).count();
        Self {
            f,
            u: mesh.indicator.to_vec(),
            window_cells,
            empty_cells: window_cells - event_cells as f64,
            starting_barrier: COLD_BARRIER,
            workspaces: WorkspacePool::default(),
        }
    }

    /// Shares working memory with other solvers on the same grid.
    pub fn sharing(self, workspaces: &WorkspacePool) -> Self {
        Self {
            workspaces: workspaces.clone(),
            ..self
        }
    }

    /// The penalty must be on the mesh that the solver was made for.
    pub fn solve(&mut self, penalty: Penalty, stop: Stop) -> Solution {
        let mut workspace = self.workspaces.take(penalty.mesh);
        // Entering the pool of threads once is much cheaper than doing so for each pass.
        let progress = rayon::scope(|_| self.iterate(penalty, stop, &mut workspace));
        self.workspaces.put_back(workspace);
        Solution {
            values: Array2::from_shape_vec(penalty.mesh.shape(), self.u.clone())
                .expect("a vector holds the grid"),
            progress,
            converged: progress.gap <= stop.tolerance,
        }
    }

    fn iterate(&mut self, penalty: Penalty, stop: Stop, workspace: &mut Workspace) -> Progress {
        let Workspace { s, system, cycle } = workspace;
        let indicator = penalty
            .mesh
            .indicator
            .as_slice()
            .expect("vectors are contiguous");
        let mut preconditioner = Preconditioner::new(penalty, cycle);
        let mut last_step = self.start(indicator, s);
        let mut iterations = 0;
        loop {
            stop_if_cancelled();
            penalty.multiply(None, &self.u, &mut system.right);
            let gap = duality_gap(indicator, &self.f, &self.u, &system.right);
            if gap <= stop.tolerance || iterations >= stop.max_iterations {
                return Progress { gap, iterations };
            }

            // A short step leaves u s far from the barrier, which is then cut less.
            let reduction = (1.0 - last_step.length).max(FASTEST_REDUCTION);
            let barrier = (reduction * last_step.mean_complementarity)
                .max(BARRIER_PER_TOLERANCE * stop.tolerance)
                .max(LEAST_BARRIER);
            self.add_barrier_terms(barrier, s, system);
            system.solve(penalty, &mut preconditioner);
            last_step = self.step(barrier, s, system);
            iterations += 1;
        }
    }

    /// Moves u towards the uniform density, and sets s so that u s = t.
    fn start(&mut self, indicator: &[f64], s: &mut [f64]) -> Step {
        let barrier = std::mem::replace(&mut self.starting_barrier, WARM_BARRIER);
        Zip::from(&mut self.u[..])
            .and(s)
            .and(&self.f[..])
            .and(indicator)
            .for_each(|u, s, &f, inside| {
                *u = *u * (1.0 - barrier) + inside * barrier;
                *s = barrier_gradient(f, *u, barrier);
            });
        Step {
            length: 1.0,
            mean_complementarity: barrier,
        }
    }

    /// Completes a Newton system whose right side holds Qu.
    fn add_barrier_terms(&self, barrier: f64, s: &[f64], system: &mut NewtonSystem) {
        Zip::from(&mut system.right[..])
            .and(&mut system.diagonal[..])
            .and(&self.f[..])
            .and(&self.u[..])
            .and(s)
            .for_each(|right, diagonal, &f, &u, s| {
                *right = barrier_gradient(f, u, barrier) - *right;
                *diagonal = s / u.max(f64::MIN_POSITIVE);
            });
    }

    /// Moves u and s along the solution of a Newton system, as far as keeps each positive.
    fn step(&mut self, barrier: f64, s: &mut [f64], system: &mut NewtonSystem) -> Step {
        let cells = s.len();
        let f = &self.f[..cells];
        let u = &mut self.u[..cells];
        let hessian = &system.diagonal[..cells];
        let du = &system.x[..cells];
        // The residual has served its purpose.
        let ds = &mut system.right[..cells];

        let mut primal_fall = FastestFall::default();
        let mut dual_fall = FastestFall::default();
        for cell in 0..cells {
            ds[cell] =
                barrier_gradient(f[cell], u[cell], barrier) - s[cell] - hessian[cell] * du[cell];
            primal_fall.observe(u[cell], du[cell]);
            dual_fall.observe(s[cell], ds[cell]);
        }
        let primal_step = primal_fall.step_length();
        let dual_step = dual_fall.step_length();

        let mut mass = 0.0;
        let mut complementarity = 0.0;
        for cell in 0..cells {
            u[cell] += primal_step * du[cell];
            s[cell] += dual_step * ds[cell];
            mass += u[cell];
            complementarity += u[cell] * s[cell] * f64::from(f[cell] == 0.0);
        }
        // The step keeps the total mass, but only up to rounding.
        let correction = self.window_cells / mass;
        aview_mut1(u).mapv_inplace(|u| u * correction);
        Step {
            length: primal_step.min(dual_step),
            mean_complementarity: correction * complementarity / self.empty_cells.max(1.0),
        }
    }
}

/// t / u, the gradient of t ln u in one cell. It is 0 outside the window.
fn barrier_gradient(f: f64, u: f64, barrier: f64) -> f64 {
    // A branch on f would be mispredicted at random.
    let t = f + barrier * f64::from(f == 0.0);
    if u > 0.0 { t / u } else { 0.0 }
}

/// The largest share of itself by which any value falls in a full step.
#[derive(Default)]
struct FastestFall(f64);

impl FastestFall {
    fn observe(&mut self, value: f64, change: f64) {
        // Comparing products avoids 0 / 0 outside the window.
        if -change > self.0 * value {
            self.0 = -change / value;
        }
    }

    /// Nearly the longest step, up to 1, that keeps the values positive.
    fn step_length(&self) -> f64 {
        (FRACTION_TO_BOUNDARY / self.0).min(1.0)
    }
}
