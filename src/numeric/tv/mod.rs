//! Likelihood penalised by total variation (TV), on a grid.
//!
//! With counts w (total N) and M free cells, both solvers minimise
//!
//! ```text
//! a TV(u) - sum f ln u    over u >= 0 with mean(u) = 1,    where f = M w / N.
//! ```
//!
//! This is equation 3.1 of Mohler et al. (2011) with u = M p and a = 1 / (mu N). TV(u) is the sum
//! of |grad u| over the cells, with forward differences in array order. A [`LocalPenalty`] replaces
//! it by the sum of (weight |grad u| - reward u).
//!
//! The dual variables are a vector q = (qx, qy) in each cell, which pairs with grad u and lies in a
//! disc of radius a weight, and the Lagrange multiplier nu of the constraint on the mean. The files
//! of this module all use these symbols.
//!
//! `primal_dual` is the default solver. It runs the passes of `kernel` with the steps of
//! `step_sizes`, which follow the `motion` of the iterate. `split_bregman` is the paper's solver.
//! Both stop as `stopping` says, and report the gap of `certificate`.

mod certificate;
mod kernel;
mod layout;
mod local_penalty;
mod motion;
mod plane;
mod primal_dual;
mod split_bregman;
mod step_sizes;
mod stopping;
#[cfg(test)]
mod tests;

pub(crate) use layout::Layout;
pub(crate) use local_penalty::LocalPenalty;
pub(crate) use primal_dual::PrimalDual;
pub(crate) use split_bregman::SplitBregman;
pub(crate) use stopping::{Goal, Outcome, StoppingRule, USUAL_ERROR};

use ndarray::Array2;

use super::{Progress, Stop};

/// Brings the weight `a` into the range that the solvers can take. Beyond it the solution is the
/// histogram or flat anyway, and single precision would overflow.
pub(crate) fn clamp_weight(a: f64) -> f64 {
    a.clamp(1e-9, 1e9)
}

/// A solver for one set of counts. Each solve starts from the last one's solution.
pub(crate) trait Solver: Send {
    /// Solves with the weight `a` on total variation.
    fn solve(&mut self, a: f64, rule: StoppingRule) -> Outcome {
        let max_iterations = rule.max_iterations;
        match rule.goal {
            Goal::Error(error) => self.solve_to_error(a, error, max_iterations),
            Goal::Gap(tolerance) => {
                let stop = Stop {
                    tolerance,
                    max_iterations,
                };
                let progress = self.solve_to_gap(a, stop);
                Outcome {
                    progress,
                    converged: progress.gap <= tolerance,
                }
            }
        }
    }

    /// Solves for a [`Goal::Error`].
    fn solve_to_error(&mut self, a: f64, error: f64, max_iterations: usize) -> Outcome;

    /// Solves for a [`Goal::Gap`].
    fn solve_to_gap(&mut self, a: f64, stop: Stop) -> Progress;

    /// The current solution, at any scale.
    fn solution(&self) -> Array2<f64>;
}
