//! What a metric is given.

use std::cell::OnceCell;

use ndarray::Array2;

use super::scoring::Scoring;
use crate::estimator::{Fit, Problem};
use crate::space::{Density, Window};
use crate::target::Truth;

/// An estimate, and what it is judged by. Every array has the shape of the window's grid.
pub struct Evidence<'a> {
    fit: &'a Fit,
    problem: &'a Problem,
    truth: Option<&'a Truth>,
    events: Option<&'a Array2<f64>>,
    scoring: Scoring,
    /// Found when first needed, since a threshold takes a sort of all the cells.
    estimated_region: OnceCell<Array2<bool>>,
}

impl<'a> Evidence<'a> {
    pub(crate) fn new(
        fit: &'a Fit,
        problem: &'a Problem,
        truth: Option<&'a Truth>,
        events: Option<&'a Array2<f64>>,
        scoring: Scoring,
    ) -> Self {
        Self {
            fit,
            problem,
            truth,
            events,
            scoring,
            estimated_region: OnceCell::new(),
        }
    }

    /// All that the estimator returned.
    pub fn fit(&self) -> &Fit {
        self.fit
    }

    /// What the estimator was given.
    pub fn problem(&self) -> &Problem {
        self.problem
    }

    /// The cells that may hold mass.
    pub fn window(&self) -> &Window {
        self.problem.window()
    }

    /// The estimated density in each cell.
    pub fn estimate(&self) -> &Array2<f64> {
        self.fit.density().values()
    }

    /// The true density, if the data set is a target.
    pub fn truth(&self) -> Option<&Density> {
        self.truth.map(|truth| &truth.density)
    }

    /// The weight of the held-out events in each cell, at any scale. For a target it is the true
    /// density, which makes a score the exact expectation over new events.
    pub fn events(&self) -> Option<&Array2<f64>> {
        self.events
    }

    /// The cells of the target's marked region, if it has one.
    pub fn true_region(&self) -> Option<&Array2<bool>> {
        self.truth?.region.as_ref()
    }

    /// The cells of the estimate's dense region, as [`Fit::region`] finds it.
    pub fn estimated_region(&self) -> &Array2<bool> {
        self.estimated_region
            .get_or_init(|| self.fit.dense_cells(self.problem))
    }

    /// The experiment's settings for all its metrics.
    pub fn scoring(&self) -> &Scoring {
        &self.scoring
    }
}
