//! Likelihood penalised by total variation. This file holds what its variants share.

mod modified;
mod plain;
mod sharp;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use modified::ModifiedTv;
pub(super) use plain::Tv;
pub(super) use sharp::SharpTv;

use super::{Choice, Fit, Problem};
use crate::error::{Result, require_within};
use crate::numeric::search::Ladder;
use crate::numeric::tv::{Bias, Layout, PrimalDual, Solver, SplitBregman};
use crate::numeric::{Progress, Stop};
use crate::space::{Density, Points, Window};

const STOP: Stop = Stop {
    tolerance: 2e-4,
    max_iterations: 20_000,
};
/// Folds only rank the candidates, which they do as well at this many times the tolerance.
const FOLD_SLACK: f64 = 10.0;

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Algorithm {
    /// Over-relaxed primal-dual passes in SIMD.
    PrimalDual,
    /// The paper's Gauss-Seidel sweeps.
    SplitBregman,
}

fn validate(stop: Stop) -> Result<()> {
    require_within("tolerance", stop.tolerance, 0.0..=1.0)?;
    require_within("max_iterations", stop.max_iterations, 1..=1_000_000_000)
}

/// The setting that weighs the penalty against the likelihood.
#[derive(Clone, Copy)]
struct Balance {
    key: &'static str,
    given: Option<f64>,
    /// Turns the setting into the weight of the penalty, and back.
    to_weight: fn(f64) -> f64,
}

/// A total-variation problem, but for its points.
struct Model<'a> {
    /// The cells that may hold mass.
    free: &'a Window,
    layout: Arc<Layout>,
    bias: Option<Arc<Bias>>,
    algorithm: Algorithm,
    stop: Stop,
}

/// A solver that holds one set of points.
struct Path {
    solver: Box<dyn Solver>,
    /// The weight of the points in cells that may hold mass.
    events: f64,
}

impl Path {
    fn solve(&mut self, weight: f64, stop: Stop) -> Progress {
        // Outside these bounds the solution is the histogram or flat, and single precision would overflow.
        self.solver
            .solve((weight / self.events).clamp(1e-9, 1e9), stop)
    }
}

impl Model<'_> {
    fn path(&self, points: &Points) -> Path {
        let (counts, layout, bias) = (
            self.free.counts(points),
            self.layout.clone(),
            self.bias.clone(),
        );
        let solver: Box<dyn Solver> = match self.algorithm {
            Algorithm::PrimalDual => Box::new(PrimalDual::new(layout, bias, &counts)),
            Algorithm::SplitBregman => Box::new(SplitBregman::new(layout, bias, &counts)),
        };
        Path {
            solver,
            events: counts.sum(),
        }
    }

    fn fit(
        &self,
        problem: &Problem,
        Balance {
            key,
            given,
            to_weight,
        }: Balance,
    ) -> Result<Fit> {
        let mut path = self.path(problem.points());
        let fold_stop = Stop {
            tolerance: FOLD_SLACK * self.stop.tolerance,
            ..self.stop
        };
        let fell_short = &AtomicBool::new(false);
        let choice = match given {
            Some(value) => Choice::fixed(value),
            None => {
                // The best weight per event follows the cells per point.
                let sparseness = problem.window().cells() as f64 / problem.location_count() as f64;
                let heaviest =
                    sparseness.max(problem.grid().rows().max(problem.grid().cols()) as f64);
                let [start, a, b] = [2.0 * libm::pow(sparseness, 0.65), 1e-3, heaviest]
                    .map(|per_event| to_weight(per_event * path.events));
                let ladder = Ladder::new(start, to_weight(1.0 / 1.4), [a.min(b), a.max(b)]);
                problem
                    .cross_validation(|points| Ok(self.path(points)))?
                    .search(key, ladder, |value| {
                        move |fold: &mut Path| {
                            if fold.events == 0.0 {
                                return Ok(self.free.indicator());
                            }
                            fell_short.fetch_or(
                                fold.solve(to_weight(value), fold_stop).gap > fold_stop.tolerance,
                                Ordering::Relaxed,
                            );
                            Ok(fold.solver.solution())
                        }
                    })?
            }
        };
        // The last solve starts cold, so that fixing the setting at the selected value gives the very same map.
        let progress = path.solve(to_weight(choice.value()), self.stop);
        let fit = Fit::new(Density::new(self.free, path.solver.solution())?)
            .with_choice(choice)
            .with_progress(progress)
            .with_convergence(progress.gap <= self.stop.tolerance);
        let warning = "some solves during selection stopped at `max_iterations`; raise it";
        Ok(if fell_short.load(Ordering::Relaxed) {
            fit.with_warning(warning)
        } else {
            fit
        })
    }
}
