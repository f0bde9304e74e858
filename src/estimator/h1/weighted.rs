//! Weighted H1 (Smith et al. 2010), which does not smooth across the edge of the valid region.
//!
//! A difference across that edge weighs 0. Any other, between cells i and j, weighs z_i z_j, with
//!
//! ```text
//! z = min(1, (distance to the nearest cell on the other side of the edge - 1/2) / epsilon).
//! ```

use std::ops::Range;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::local::fit_local;
use super::model::{Model, require_weight};
use super::solver::{Algorithm, DEFAULT_NEWTON_STEPS, DEFAULT_TIMESTEP, DEFAULT_TOLERANCE, Solver};
use crate::error::{Result, require_within};
use crate::estimator::{ArrayCounts, Fit, FitSize, Method, Problem, Selection, valid_region};
use crate::numeric::quadratic::Mesh;

/// Each cell searches a square of this radius for the edge, so the cost grows as its square.
const LARGEST_EPSILON: f64 = 32.0;

/// H1 that lets the density jump at the edge of a valid region, such as a coast (Smith et al.
/// 2010).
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
            tolerance: DEFAULT_TOLERANCE,
            max_iterations: DEFAULT_NEWTON_STEPS,
        }
    }
}

impl WeightedH1 {
    fn solver(&self) -> Solver {
        Solver {
            algorithm: Algorithm::InteriorPoint,
            tolerance: self.tolerance,
            max_iterations: Some(self.max_iterations),
            timestep: DEFAULT_TIMESTEP,
        }
    }

    fn mesh(&self, window: &Array2<bool>, valid: &Array2<bool>) -> Mesh {
        let z = fade_towards_edge(valid, self.epsilon);
        Mesh::weighted(window, |cell, neighbour| {
            if valid[cell] == valid[neighbour] {
                z[cell] * z[neighbour]
            } else {
                0.0
            }
        })
    }
}

impl Method for WeightedH1 {
    const NAME: &'static str = "weighted_h1";

    fn default_selection() -> Option<Selection> {
        Some(super::selection::default_selection())
    }

    fn validate(&self) -> Result<()> {
        require_within("epsilon", self.epsilon, 0.0..=LARGEST_EPSILON)?;
        require_weight("beta", self.beta)?;
        self.solver().validate()
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.beta.is_none());
        size.bytes_with(ArrayCounts {
            shared: 10,
            per_fold: 10,
            per_thread: 20,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let model_for = self.valid_region.per_sample(problem, |valid| {
            Model::new(problem, self.mesh(problem.window().mask(), valid))
        })?;
        fit_local(problem, &model_for, self.beta, self.solver())
    }
}

/// z for each cell. The edge lies half a cell short of the nearest centre on its other side.
fn fade_towards_edge(valid: &Array2<bool>, epsilon: f64) -> Array2<f64> {
    // Beyond this, z is 1. With epsilon = 0 nothing is within reach, so nothing is divided by it.
    let reach = (epsilon + 0.5) as usize;
    Array2::from_shape_fn(valid.dim(), |cell| {
        match distance_to_other_side(valid, cell, reach) {
            Some(distance) => ((distance - 0.5) / epsilon).min(1.0),
            None => 1.0,
        }
    })
}

/// The distance to the nearest cell on the other side of the edge, among those that are at most
/// `reach` rows and columns away.
fn distance_to_other_side(
    valid: &Array2<bool>,
    (row, col): (usize, usize),
    reach: usize,
) -> Option<f64> {
    let mut least_squared = usize::MAX;
    for other_row in indices_within(reach, row, valid.nrows()) {
        for other_col in indices_within(reach, col, valid.ncols()) {
            if valid[(other_row, other_col)] != valid[(row, col)] {
                let squared = other_row.abs_diff(row).pow(2) + other_col.abs_diff(col).pow(2);
                least_squared = least_squared.min(squared);
            }
        }
    }
    (least_squared < usize::MAX).then(|| (least_squared as f64).sqrt())
}

/// The indices below `length` that are at most `reach` from `centre`.
fn indices_within(reach: usize, centre: usize, length: usize) -> Range<usize> {
    centre.saturating_sub(reach)..(centre + reach + 1).min(length)
}
