//! Maximum likelihood with a quadratic penalty, on a grid.
//!
//! With counts w, their total n and N cells in the window, both solvers minimise
//!
//! ```text
//! -sum f ln u + u'Qu / 2    over u >= 0 with mean(u) = 1,    where f = N w / n,
//! Q = b L + a (V diag(lambda) V' + tail (I - V V')).
//! ```
//!
//! L is the grid's Laplacian with a weight on each edge. V and lambda are eigenvectors and
//! eigenvalues of a graph Laplacian. In the terms of Woodworth et al. (2014), u = N p,
//! beta = b n N and alpha = a n N. So u and f have mean 1, whatever the sample and the grid.
//!
//! A vector holds all cells of the grid, row after row, with 0 outside the window.

mod bands;
mod conjugate_gradients;
mod gap;
mod interior_point;
mod mesh;
mod multigrid;
mod penalty;
mod preconditioner;
mod products;
mod splitting;
#[cfg(test)]
mod tests;
mod workspace;

pub(crate) use interior_point::InteriorPoint;
pub(crate) use mesh::Mesh;
pub(crate) use penalty::{NonlocalPenalty, Penalty};
pub(crate) use splitting::solve_by_splitting;
pub(crate) use workspace::WorkspacePool;

use ndarray::Array2;

use super::Progress;

/// What a solver found.
pub(crate) struct Solution {
    /// u, which has mean 1 over the window.
    pub values: Array2<f64>,
    pub progress: Progress,
    /// Whether the solver met its own rule for stopping before it ran out of iterations.
    pub converged: bool,
}
