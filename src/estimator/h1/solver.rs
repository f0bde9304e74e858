//! The final solve, on all the points, with the solver that the user chose.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Result, require, require_within};
use crate::estimator::{Fit, Problem};
use crate::numeric::Stop;
use crate::numeric::quadratic::{InteriorPoint, Penalty, Solution, solve_by_splitting};
use crate::space::Density;

/// Newton's method converges so fast near the optimum that a tight gap costs only a few steps.
pub(super) const DEFAULT_TOLERANCE: f64 = 1e-6;
/// Several times what hard problems take, so that only a solver that is stuck gives up.
pub(super) const DEFAULT_NEWTON_STEPS: usize = 100;
/// The splitting scheme's steps are cheap and short, so it needs many more.
const DEFAULT_SPLITTING_STEPS: usize = 50_000;
/// The paper gives no timestep. A longer one than this may not converge, and a shorter one is slow.
pub(super) const DEFAULT_TIMESTEP: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Algorithm {
    /// Newton steps that reach the optimum and prove it with a duality gap.
    InteriorPoint,
    /// The paper's spectral scheme, which rests near the optimum. It takes no window, and selection
    /// does not use it.
    Splitting,
}

/// The settings that concern the solver and not the objective.
#[derive(Clone, Copy)]
pub(super) struct Solver {
    pub algorithm: Algorithm,
    pub tolerance: f64,
    pub max_iterations: Option<usize>,
    pub timestep: f64,
}

impl Solver {
    pub fn validate(&self) -> Result<()> {
        require_within("tolerance", self.tolerance, 1e-12..=1.0)?;
        if let Some(max_iterations) = self.max_iterations {
            require_within("max_iterations", max_iterations, 1..=1_000_000_000)?;
        }
        require_within("timestep", self.timestep, 1e-6..=1.0)
    }

    pub fn fit(&self, problem: &Problem, penalty: Penalty) -> Result<Fit> {
        let solution = match self.algorithm {
            Algorithm::InteriorPoint => self.run_interior_point(problem, penalty),
            Algorithm::Splitting => self.run_splitting(problem, penalty)?,
        };
        let density = Density::new(problem.window(), solution.values)?;
        Ok(Fit::new(density)
            .warning_of_oblong_cells(problem)
            .with_progress(solution.progress)
            .with_convergence(solution.converged))
    }

    fn run_interior_point(&self, problem: &Problem, penalty: Penalty) -> Solution {
        let stop = Stop {
            tolerance: self.tolerance,
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_NEWTON_STEPS),
        };
        let mut solver = InteriorPoint::new(penalty.mesh, &problem.counts());
        solver.solve(penalty, stop)
    }

    fn run_splitting(&self, problem: &Problem, penalty: Penalty) -> Result<Solution> {
        require!(
            problem.window().is_full(),
            "the splitting scheme cannot keep to a window; use solver = \"interior_point\""
        );
        // The setting is the paper's timestep times N^2, and the solver's is the paper's times n N.
        let dt = self.timestep * problem.location_count() as f64 / problem.window().cells() as f64;
        let steps = self.max_iterations.unwrap_or(DEFAULT_SPLITTING_STEPS);
        Ok(solve_by_splitting(penalty, &problem.counts(), dt, steps))
    }
}
