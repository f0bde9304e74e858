//! Weighted H1 (Smith et al. 2010). A difference across the edge of the valid region weighs 0, and any other
//! z_i z_j, with z = min(1, (distance to the nearest cell of the other kind - 1/2) / epsilon).

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Algorithm, Solving, TOLERANCE, fit_local, require_weight};
use crate::error::{Result, require_within};
use crate::estimator::Selection;
use crate::estimator::{Fit, Method, Problem, valid_region};
use crate::numeric::quadratic::Mesh;

/// H1 that lets the density jump at the edge of a valid region, such as a coast (Smith et al. 2010).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WeightedH1 {
    /// The weight of the penalty; larger is smoother. Selected if left out.
    beta: Option<f64>,
    /// Where the valid region comes from.
    valid_region: valid_region::Source,
    /// The distance from its edge, in cells, over which the penalty fades in.
    epsilon: f64,
    /// The duality gap at which the solver stops, in nats per event.
    tolerance: f64,
    /// The Newton steps after which it gives up.
    max_iterations: usize,
}

impl Default for WeightedH1 {
    fn default() -> Self {
        Self {
            beta: None,
            valid_region: valid_region::Source::Automatic,
            epsilon: 0.0,
            tolerance: TOLERANCE,
            max_iterations: 100,
        }
    }
}

impl WeightedH1 {
    fn solving(&self) -> Solving {
        Solving {
            algorithm: Algorithm::InteriorPoint,
            tolerance: self.tolerance,
            max_iterations: Some(self.max_iterations),
            timestep: 1.0,
        }
    }

    fn fade(&self, valid: &Array2<bool>) -> Array2<f64> {
        let reach = (self.epsilon + 0.5) as usize;
        let near = |centre: usize, length: usize| {
            centre.saturating_sub(reach)..(centre + reach + 1).min(length)
        };
        Array2::from_shape_fn(valid.dim(), |(row, col)| {
            let others = near(row, valid.nrows())
                .flat_map(|i| near(col, valid.ncols()).map(move |j| (i, j)))
                .filter(|&other| valid[other] != valid[(row, col)]);
            let squared = others
                .map(|(i, j)| i.abs_diff(row).pow(2) + j.abs_diff(col).pow(2))
                .min();
            squared.map_or(1.0, |squared| {
                (((squared as f64).sqrt() - 0.5) / self.epsilon).min(1.0)
            })
        })
    }
}

impl Method for WeightedH1 {
    const NAME: &'static str = "weighted_h1";

    fn default_selection() -> Option<Selection> {
        Some(super::selection())
    }

    fn validate(&self) -> Result<()> {
        require_within("epsilon", self.epsilon, 0.0..=32.0)?;
        require_weight("beta", self.beta).and(self.solving().validate())
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let valid = self.valid_region.cells(problem)?;
        let z = self.fade(&valid);
        let mesh = Mesh::new(problem.window().mask(), |from, to| {
            if valid[from] == valid[to] {
                z[from] * z[to]
            } else {
                0.0
            }
        });
        fit_local(problem, &mesh, self.beta, self.solving())
    }
}
