//! Maximum likelihood penalised by total variation (Mohler et al. 2011, equation 3.1):
//!
//! ```text
//! minimise TV(p) - mu sum w ln p    over p >= 0 with sum p = 1,    for counts w.
//! ```

use std::sync::Arc;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::model::{Algorithm, Model, Parameter};
use super::{USUAL_MAX_ITERATIONS, stopping_rule, validate_stop};
use crate::error::{Result, require, require_positive};
use crate::estimator::{ArrayCounts, Fit, FitSize, Method, Problem};
use crate::numeric::diffusion::Boundary;
use crate::numeric::tv::{Layout, StoppingRule};
use crate::space::Window;

/// Likelihood penalised by total variation, which keeps edges sharp (Mohler et al. 2011).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tv {
    /// The weight of the likelihood; smaller is smoother. Selected if left out.
    mu: Option<f64>,
    /// What happens at the edge of the grid. Dirichlet holds the outer ring of cells at 0.
    boundary: Boundary,
    /// The algorithm. Both reach the same optimum.
    solver: Algorithm,
    /// A duality gap to prove, in nats per event. If left out, a solve stops when the map is within
    /// about 0.1% of the mean density. With 0 it runs all of `max_iterations`.
    tolerance: Option<f64>,
    /// The iterations after which a solve gives up, and is reported as not converged.
    max_iterations: usize,
}

impl Default for Tv {
    fn default() -> Self {
        Self {
            mu: None,
            boundary: Boundary::Neumann,
            solver: Algorithm::PrimalDual,
            tolerance: None,
            max_iterations: USUAL_MAX_ITERATIONS,
        }
    }
}

impl Tv {
    fn stop(&self) -> StoppingRule {
        stopping_rule(self.tolerance, self.max_iterations)
    }

    /// The cells that may hold mass.
    fn free_cells(&self, window: &Window) -> Result<Window> {
        let (rows, cols) = window.grid().shape();
        let free = Array2::from_shape_fn((rows, cols), |(row, col)| {
            let is_inner = (1..rows - 1).contains(&row) && (1..cols - 1).contains(&col);
            window.mask()[(row, col)] && (is_inner || self.boundary == Boundary::Neumann)
        });
        require!(
            free.iter().any(|&is_free| is_free),
            "a Dirichlet boundary leaves no cell free; use a finer grid"
        );
        Window::new(window.grid(), free)
    }
}

impl Method for Tv {
    const NAME: &'static str = "tv";

    fn validate(&self) -> Result<()> {
        require_positive("mu", self.mu)?;
        validate_stop(self.tolerance, self.max_iterations)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.mu.is_none());
        size.bytes_with(ArrayCounts {
            shared: 10,
            per_fold: self.solver.arrays_kept(),
            per_thread: 6,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let free = self.free_cells(problem.window())?;
        let points_on_boundary = problem
            .points()
            .iter()
            .filter(|&(point, _)| free.cell_of(point).is_none())
            .count();
        require!(
            points_on_boundary < problem.points().len(),
            "all points lie in the outer ring of cells, which a Dirichlet boundary holds at 0; \
             widen the extent"
        );

        let model = Model {
            free: &free,
            layout: Arc::new(Layout::new(problem.window().mask(), free.mask())),
            local_penalty: None,
            parameter: Parameter::Mu,
            algorithm: self.solver,
            stop: self.stop(),
        };
        let mut fit = model.fit(problem, self.mu)?;
        if points_on_boundary > 0 {
            fit = fit
                .with_diagnostic("points_on_boundary", points_on_boundary)
                .with_warning(
                    "points in the outer ring of cells were ignored, because the Dirichlet \
                     boundary holds it at 0",
                );
        }
        Ok(fit)
    }
}
