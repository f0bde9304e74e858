//! Modified TV (Smith et al. 2010). With theta the unit normal into the valid region, it minimises
//!
//! ```text
//! -sum w ln p + alpha sum (|grad p| - lambda theta . grad p),
//! ```
//!
//! so that at lambda = 1 a step up into the region is free. The last term is the alignment term.

use std::sync::Arc;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::model::{Algorithm, Model, Parameter};
use super::{USUAL_MAX_ITERATIONS, stopping_rule, validate_stop};
use crate::error::{Result, require_positive, require_within};
use crate::estimator::{ArrayCounts, Fit, FitSize, Method, Problem, valid_region};
use crate::numeric::tv::{Layout, LocalPenalty, StoppingRule};

/// TV that favours a jump at the edge of a valid region, such as a coast (Smith et al. 2010).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ModifiedTv {
    /// The weight of the penalty; larger is smoother. Selected if left out.
    alpha: Option<f64>,
    /// The share of the penalty that a step up into the valid region is spared, from 0 to 1.
    lambda: f64,
    /// Where the valid region comes from.
    valid_region: valid_region::Source,
    /// The algorithm. Both reach the same optimum.
    solver: Algorithm,
    /// A duality gap to prove, in nats per event. If left out, a solve stops when the map is within
    /// about 0.1% of the mean density. With 0 it runs all of `max_iterations`.
    tolerance: Option<f64>,
    /// The iterations after which a solve gives up, and is reported as not converged.
    max_iterations: usize,
}

impl Default for ModifiedTv {
    fn default() -> Self {
        Self {
            alpha: None,
            lambda: 1.0,
            valid_region: valid_region::Source::Automatic,
            solver: Algorithm::PrimalDual,
            tolerance: None,
            max_iterations: USUAL_MAX_ITERATIONS,
        }
    }
}

impl ModifiedTv {
    fn stop(&self) -> StoppingRule {
        stopping_rule(self.tolerance, self.max_iterations)
    }
}

impl Method for ModifiedTv {
    const NAME: &'static str = "modified_tv";

    fn validate(&self) -> Result<()> {
        require_positive("alpha", self.alpha)?;
        require_within("lambda", self.lambda, 0.0..=1.0)?;
        validate_stop(self.tolerance, self.max_iterations)
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let size = size.selecting_if(self.alpha.is_none());
        size.bytes_with(ArrayCounts {
            shared: 14,
            // A fold may have a local penalty of its own.
            per_fold: self.solver.arrays_kept() + 1,
            per_thread: 6,
        })
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let window = problem.window();
        let layout = Arc::new(Layout::new(window.mask(), window.mask()));
        let penalty_for = self.valid_region.per_sample(problem, |valid| {
            let reward = self.lambda * alignment_coefficients(valid, window.mask());
            LocalPenalty::rewarding(&layout, &reward)
        })?;
        let model = Model {
            free: window,
            layout: Arc::clone(&layout),
            local_penalty: Some(&penalty_for),
            parameter: Parameter::Alpha,
            algorithm: self.solver,
            stop: self.stop(),
        };
        model.fit(problem, self.alpha)
    }
}

/// The sum of theta . grad p is linear in p. This is each cell's coefficient in it, which is minus
/// the divergence of theta.
fn alignment_coefficients(valid: &Array2<bool>, window: &Array2<bool>) -> Array2<f64> {
    let mut coefficients = Array2::zeros(valid.dim());
    for ((row, col), &is_valid) in valid.indexed_iter().filter(|(cell, _)| window[*cell]) {
        let across_the_edge: Vec<(usize, usize)> = [(row, col + 1), (row + 1, col)]
            .into_iter()
            .filter(|&other| window.get(other) == Some(&true) && valid[other] != is_valid)
            .collect();
        // Theta has one equal component for each such neighbour, and points into the valid region.
        let sign = if is_valid { -1.0 } else { 1.0 };
        for &neighbour in &across_the_edge {
            let component = sign / (across_the_edge.len() as f64).sqrt();
            coefficients[neighbour] += component;
            coefficients[(row, col)] -= component;
        }
    }
    coefficients
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_step_up_into_the_valid_region_gains_just_its_total_variation() {
        // The region's edge has two straight differences and one corner.
        let valid = array![
            [true, true, false],
            [true, true, false],
            [false, false, false]
        ];
        let mut window = valid.mapv(|_| true);
        let step = valid.mapv(f64::from);
        let gain = (alignment_coefficients(&valid, &window) * &step).sum();
        assert!((gain - (2.0 + 2f64.sqrt())).abs() < 1e-12);

        // A difference that leaves the window does not count.
        window[(0, 2)] = false;
        let gain = (alignment_coefficients(&valid, &window) * &step).sum();
        assert!((gain - (1.0 + 2f64.sqrt())).abs() < 1e-12);
    }
}
