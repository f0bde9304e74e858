//! Fits a candidate on each fold's training points, and scores it on the held-out ones.

use std::time::Instant;

use ndarray::Array2;
use rayon::prelude::*;

use super::choice::Choice;
use super::folds::Folds;
use super::loss::HeldOutLoss;
use crate::error::Result;
use crate::estimator::Problem;
use crate::numeric::search::Ladder;
use crate::space::{Density, Points, Window};

/// A problem's folds, each with a state `S` that lasts from one candidate to the next, for warm
/// starts.
pub struct CrossValidation<'a, S> {
    pub(super) problem: &'a Problem,
    pub(super) folds: Vec<Fold<S>>,
    pub(super) loss: HeldOutLoss,
    start: Instant,
}

pub(super) struct Fold<S> {
    pub state: S,
    pub held_out: Vec<HeldOutCell>,
}

/// A cell that has held-out points.
pub(super) struct HeldOutCell {
    pub cell: (usize, usize),
    pub weight: f64,
}

impl<S> Fold<S> {
    fn new(state: S, held_out: &Points, window: &Window) -> Self {
        let held_out = window
            .counts(held_out)
            .indexed_iter()
            .filter(|&(_, &weight)| weight > 0.0)
            .map(|(cell, &weight)| HeldOutCell { cell, weight })
            .collect();
        Self { state, held_out }
    }

    /// The sum of the loss over the held-out events.
    fn total_loss(&self, density: &Density, window: &Window, loss: HeldOutLoss) -> f64 {
        // A density times the window's area is relative to the uniform density.
        let area = window.area();
        let values = density.values();
        let sum_of_squares = values.fold(0.0, |sum, value| sum + (area * value).powi(2));
        let mean_square = sum_of_squares / window.cells() as f64;
        self.held_out
            .iter()
            .map(|held| held.weight * loss.of_event(area * values[held.cell], mean_square))
            .sum()
    }
}

impl Problem {
    /// Splits the points, and calls `prepare` on each fold's training points to make its state.
    ///
    /// Every method sees the same folds. Fails if there are too few points to hold any out.
    pub fn cross_validation<S: Send>(
        &self,
        prepare: impl Fn(&Points) -> Result<S> + Sync,
    ) -> Result<CrossValidation<'_, S>> {
        let start = Instant::now();
        let folds = match self.validation() {
            Some(validation) => {
                let state = prepare(self.points())?;
                vec![Fold::new(state, validation, self.window())]
            }
            None => self.random_folds(prepare)?,
        };
        Ok(CrossValidation {
            problem: self,
            folds,
            loss: HeldOutLoss::for_problem(self),
            start,
        })
    }

    fn random_folds<S: Send>(
        &self,
        prepare: impl Fn(&Points) -> Result<S> + Sync,
    ) -> Result<Vec<Fold<S>>> {
        let selection = self.selection();
        let seed = self.seed().derive("folds");
        let folds = Folds::assign(self.merged_points(), selection.folds, selection.ties, seed)?;
        // Collected in order, so that the error reported does not depend on the threads.
        let prepared: Vec<Result<Fold<S>>> = (0..folds.count())
            .into_par_iter()
            .map(|index| {
                let state = prepare(&folds.training(index))?;
                Ok(Fold::new(state, &folds.held_out(index), self.window()))
            })
            .collect();
        prepared.into_iter().collect()
    }
}

impl<S: Send> CrossValidation<'_, S> {
    /// The mean held-out loss of one candidate; lower is better. `fit` gives a fold's estimate, at
    /// any scale.
    pub fn loss(&mut self, fit: impl Fn(&mut S) -> Result<Array2<f64>> + Sync) -> Result<f64> {
        let window = self.problem.window();
        let loss = self.loss;
        let fold_losses: Vec<Result<f64>> = self
            .folds
            .par_iter_mut()
            .map(|fold| {
                let density = Density::new(window, fit(&mut fold.state)?)?;
                Ok(fold.total_loss(&density, window, loss))
            })
            .collect();
        // Summed in order, so that the number of threads changes nothing.
        let total: f64 = fold_losses.into_iter().sum::<Result<f64>>()?;
        Ok(total / self.held_out_weight())
    }

    /// Finds the best value of the setting `key`. `candidate` does the work that the folds share
    /// for one value, and returns the function that fits a fold.
    pub fn search<F>(
        &mut self,
        key: &str,
        ladder: Ladder,
        mut candidate: impl FnMut(f64) -> F,
    ) -> Result<Choice>
    where
        F: Fn(&mut S) -> Result<Array2<f64>> + Sync,
    {
        self.search_by(key, ladder, |folds, value| folds.loss(candidate(value)))
    }

    /// Finds the value of the setting `key` at which `loss` is least.
    pub(crate) fn search_by(
        &mut self,
        key: &str,
        ladder: Ladder,
        mut loss: impl FnMut(&mut Self, f64) -> Result<f64>,
    ) -> Result<Choice> {
        let minimum = ladder.minimise(|value| loss(self, value))?;
        Ok(Choice::selected(key, minimum))
    }

    pub(crate) fn states(&self) -> impl Iterator<Item = &S> {
        self.folds.iter().map(|fold| &fold.state)
    }

    /// The held-out cells of every fold, fold after fold.
    pub(super) fn held_out_cells(&self) -> impl Iterator<Item = &HeldOutCell> {
        self.folds.iter().flat_map(|fold| &fold.held_out)
    }

    pub(crate) fn held_out_weight(&self) -> f64 {
        self.held_out_cells().map(|held| held.weight).sum()
    }
}

impl<S> Drop for CrossValidation<'_, S> {
    /// The time from making the folds to dropping them counts as the time of selection.
    fn drop(&mut self) {
        self.problem.add_selection_time(self.start.elapsed());
    }
}
