//! Total variation on blurred counts, with a penalty that gives way at edges. `numeric::sharpen` has the steps.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FOLD_SLACK, STOP, validate};
use crate::error::{Result, require_positive, require_within};
use crate::estimator::Selection;
use crate::estimator::{Choice, Fit, Method, Problem};
use crate::numeric::Stop;
use crate::numeric::search::Ladder;
use crate::numeric::sharpen::{Sharpener, usual_bandwidth};
use crate::space::Density;

/// The maps settle long before the gap proves it, and folds need no proof.
const FOLD_ITERATIONS: usize = 150;

/// Total variation without spikes or shrunken jumps.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SharpTv {
    /// The standard deviation of the first blur, in the grid's units. Other lengths follow it. Selected if left out.
    bandwidth: Option<f64>,
    /// The weight of total variation on flat ground, in mean spacings of the points. Selected if left out.
    penalty: Option<f64>,
    /// How often the edges are found anew.
    rounds: usize,
    /// The duality gap at which each solve stops, in nats per event.
    tolerance: f64,
    /// The iterations after which a solve gives up, and is reported as not converged.
    max_iterations: usize,
}

impl Default for SharpTv {
    fn default() -> Self {
        let Stop {
            tolerance,
            max_iterations,
        } = STOP;
        Self {
            bandwidth: None,
            penalty: None,
            rounds: Self::ROUNDS,
            tolerance,
            max_iterations,
        }
    }
}

impl SharpTv {
    pub const ROUNDS: usize = 2;
    /// The penalty that suits the usual bandwidth. It grows in step with the bandwidth.
    pub const PENALTY: f64 = 1.8;

    fn stop(&self, slack: f64) -> Stop {
        Stop {
            tolerance: slack * self.tolerance,
            max_iterations: self.max_iterations,
        }
    }

    fn select(&self, problem: &Problem) -> Result<[Choice; 2]> {
        if let (Some(bandwidth), Some(penalty)) = (self.bandwidth, self.penalty) {
            return Ok([bandwidth, penalty].map(Choice::fixed));
        }
        let (window, cell, spacing) = (
            problem.window(),
            problem.grid().cell_width(),
            problem.mean_spacing(),
        );
        let usual = cell * usual_bandwidth(window.cells(), problem.location_count() as f64);
        let on_folds = Stop {
            max_iterations: self.max_iterations.min(FOLD_ITERATIONS),
            ..self.stop(FOLD_SLACK)
        };
        let candidate = |bandwidth: f64, penalty: f64| {
            let sharpener = Sharpener::new(window.indicator(), bandwidth / cell);
            move |counts: &mut Array2<f64>| {
                Ok(sharpener
                    .estimate(counts, penalty * spacing, self.rounds, on_folds)
                    .0)
            }
        };
        let matching = |bandwidth: f64| self.penalty.unwrap_or(Self::PENALTY * bandwidth / usual);
        let mut folds = problem.cross_validation(|points| Ok(window.counts(points)))?;
        let bandwidth = match self.bandwidth {
            Some(bandwidth) => Choice::fixed(bandwidth),
            None => {
                let ladder = Ladder::new(1.4 * usual, 1.0 / 1.4, [usual / 30.0, 10.0 * usual]);
                folds.search("bandwidth", ladder, |bandwidth| {
                    candidate(bandwidth, matching(bandwidth))
                })?
            }
        };
        let penalty = match self.penalty {
            Some(penalty) => Choice::fixed(penalty),
            None => {
                // Either end is an answer: the blur alone, or flat between the edges.
                let start = matching(bandwidth.value());
                let ladder =
                    Ladder::new(start, 1.6, [start / 10.0, start * 4.0]).stopping_at_first_rise();
                folds
                    .search("penalty", ladder, |penalty| {
                        candidate(bandwidth.value(), penalty)
                    })?
                    .accepting_limits()
            }
        };
        Ok([bandwidth, penalty])
    }
}

impl Method for SharpTv {
    const NAME: &'static str = "sharp_tv";

    fn default_selection() -> Option<Selection> {
        Some(
            Selection::default()
                .with_folds(5)
                .with_criterion(crate::estimator::Criterion::Both)
                .with_eps(0.01),
        )
    }

    fn validate(&self) -> Result<()> {
        require_positive("bandwidth", self.bandwidth)?;
        require_positive("penalty", self.penalty)?;
        require_within("rounds", self.rounds, 0..=100).and(validate(self.stop(1.0)))
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let [bandwidth, penalty] = self.select(problem)?;
        let sharpener = Sharpener::new(
            problem.window().indicator(),
            bandwidth.value() / problem.grid().cell_width(),
        );
        let (map, progress) = sharpener.estimate(
            &problem.counts(),
            penalty.value() * problem.mean_spacing(),
            self.rounds,
            self.stop(1.0),
        );
        let fit = Fit::new(Density::new(problem.window(), map)?)
            .with_choice(bandwidth)
            .with_choice(penalty);
        Ok(fit
            .with_progress(progress)
            .with_convergence(progress.gap <= self.tolerance))
    }
}
