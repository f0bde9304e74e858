//! Chooses settings by how well fits on part of the points predict the rest.
//!
//! With u the estimate divided by the uniform density, the loss per held-out event is
//!
//! ```text
//! likelihood:      -ln((1 - eps) u + eps)            (Mohler et al. 2011)
//! least squares:   (mean of u^2 on the window) - 2 u
//! both:            likelihood + 4 (least squares) / R^2,    R being how much the points cluster
//! ```

mod folds;
mod stack;

use std::time::Instant;

use ndarray::Array2;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Problem;
use crate::error::{Result, require_within};
use crate::numeric::search::{Ladder, Minimum};
use crate::space::{Density, Points};
use folds::Folds;
pub(super) use stack::Stack;

/// The settings that every selecting method takes.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Selection {
    /// The number of folds for cross-validation. A validation set, where the data have one, takes their place.
    folds: usize,
    /// How held-out points are scored.
    criterion: Criterion,
    /// The share of the uniform density mixed into an estimate before its likelihood is taken.
    eps: f64,
    /// Where copies of one location go.
    ties: Ties,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Criterion {
    /// Their log-likelihood, with the floor `eps`.
    Likelihood,
    /// An unbiased estimate of the integrated squared error, up to a constant.
    LeastSquares,
    /// Their sum, with less of least squares the more the points cluster.
    Both,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Ties {
    /// Into one fold, so that repeated locations do not collapse the smoothing.
    Together,
    /// Into different folds, which rewards predicting the exact locations that recur.
    Split,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            folds: 10,
            criterion: Criterion::Likelihood,
            eps: 0.1,
            ties: Ties::Together,
        }
    }
}

impl Selection {
    pub(super) fn validate(&self) -> Result<()> {
        require_within("folds", self.folds, 2..=100)?;
        require_within("eps", self.eps, 1e-15..=0.99)
    }
}

/// One setting's value, either as the user fixed it or as a search selected it.
#[derive(Debug, Clone)]
pub struct Choice {
    pub(super) key: String,
    pub(super) value: f64,
    pub(super) minimum: Option<Minimum>,
    pub(super) is_count: bool,
}

impl Choice {
    /// A value that the user gave.
    pub fn fixed(value: f64) -> Self {
        Self {
            key: String::new(),
            value,
            minimum: None,
            is_count: false,
        }
    }

    /// Marks the value as a count, whose least is an answer like any other and not a limit of the search.
    pub(super) fn counted(mut self) -> Self {
        if let Some(minimum) = &mut self.minimum {
            minimum.on_limit &= minimum.tried[0][0] != self.value;
        }
        Self {
            is_count: true,
            ..self
        }
    }

    /// Marks both limits of the search as answers like any other.
    pub(super) fn bounded(mut self) -> Self {
        self.minimum
            .iter_mut()
            .for_each(|minimum| minimum.on_limit = false);
        self
    }

    /// The held-out loss of a selected value.
    pub(super) fn loss(&self) -> f64 {
        self.minimum
            .as_ref()
            .map_or(f64::INFINITY, |minimum| minimum.loss)
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }
}

/// A problem's folds, each with a state `S` that lasts from one candidate to the next, for warm starts.
pub struct CrossValidation<'a, S> {
    problem: &'a Problem,
    folds: Vec<Fold<S>>,
    /// The weights of the likelihood and of least squares in the loss.
    terms: [f64; 2],
    start: Instant,
}

struct Fold<S> {
    state: S,
    /// The cells with held-out points, and the weight of those.
    held_out: Vec<((usize, usize), f64)>,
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
        let fold = |training: &Points, held_out: &Points| {
            let counts = self.window().counts(held_out);
            let held_out = counts
                .indexed_iter()
                .filter(|(_, weight)| **weight > 0.0)
                .map(|(cell, &weight)| (cell, weight));
            Ok(Fold {
                state: prepare(training)?,
                held_out: held_out.collect(),
            })
        };
        let folds = match &self.validation {
            Some(validation) => vec![fold(self.points(), validation)?],
            None => {
                let folds = Folds::deal(
                    self.merged(),
                    self.selection.folds,
                    self.selection.ties,
                    self.seed().derive("folds"),
                )?;
                let each = (0..folds.count())
                    .into_par_iter()
                    .map(|index| fold(&folds.training(index), &folds.held_out(index)));
                each.collect::<Vec<_>>()
                    .into_iter()
                    .collect::<Result<_>>()?
            }
        };
        let terms = match self.selection.criterion {
            Criterion::Likelihood => [1.0, 0.0],
            Criterion::LeastSquares => [0.0, 1.0],
            // On tight clusters the squared error sees the highest peak alone, and is mostly noise.
            Criterion::Both => [1.0, 4.0 / self.clustering().powi(2)],
        };
        Ok(CrossValidation {
            problem: self,
            folds,
            terms,
            start,
        })
    }

    /// How much likelier two locations are to share a bin than if they were uniform, times how much their uneven
    /// weights add to the noise (Kish 1965). It is at least 1.
    fn clustering(&self) -> f64 {
        let (side, (rows, cols)) = ((3.0 * self.spacing()).ceil() as usize, self.grid().shape());
        // Each bin's cells, its weight, and the sum of its squared weights.
        let mut bins = Array2::from_elem((rows.div_ceil(side), cols.div_ceil(side)), [0.0; 3]);
        for ((row, col), &inside) in self.window().mask().indexed_iter() {
            bins[(row / side, col / side)][0] += f64::from(inside);
        }
        for ((row, col), weight) in self
            .merged()
            .iter()
            .filter_map(|(point, weight)| Some((self.grid().cell_of(point)?, weight)))
        {
            let bin = &mut bins[(row / side, col / side)];
            *bin = [bin[0], bin[1] + weight, bin[2] + weight * weight];
        }
        let pairing =
            |[cells, weight, squares]: [f64; 3]| (weight * weight - squares) / cells.max(1.0);
        let whole = [0, 1, 2].map(|part| bins.iter().map(|bin| bin[part]).sum());
        let unevenness = self.locations() as f64 * whole[2] / (whole[1] * whole[1]);
        (bins.iter().copied().map(pairing).sum::<f64>() / pairing(whole)).max(1.0) * unevenness
    }
}

impl<S: Send> CrossValidation<'_, S> {
    /// The mean held-out loss of one candidate; lower is better. `fit` gives a fold's estimate, at any scale.
    pub fn loss(&mut self, fit: impl Fn(&mut S) -> Result<Array2<f64>> + Sync) -> Result<f64> {
        let (window, eps, [likelihood, squares]) = (
            self.problem.window(),
            self.problem.selection.eps,
            self.terms,
        );
        let area = window.area();
        let score = |fold: &mut Fold<S>| -> Result<f64> {
            let density = Density::new(window, fit(&mut fold.state)?)?;
            let held_out = fold
                .held_out
                .iter()
                .map(|&(cell, weight)| (area * density.values()[cell], weight));
            let mean_square = density
                .values()
                .fold(0.0, |sum, value| sum + (area * value).powi(2))
                / window.cells() as f64;
            let loss = |u: f64| {
                squares * (mean_square - 2.0 * u) - likelihood * libm::log((1.0 - eps) * u + eps)
            };
            Ok(held_out.map(|(u, weight)| weight * loss(u)).sum())
        };
        // Summed in order, so that the thread count changes nothing.
        let losses: Vec<Result<f64>> = self.folds.par_iter_mut().map(score).collect();
        Ok(losses.into_iter().sum::<Result<f64>>()? / self.held_out_weight())
    }

    /// Finds the best value of the setting `key`. `candidate` does the work that folds share for one value, and
    /// returns the function that fits a fold.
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
    pub(super) fn search_by(
        &mut self,
        key: &str,
        ladder: Ladder,
        mut loss: impl FnMut(&mut Self, f64) -> Result<f64>,
    ) -> Result<Choice> {
        let minimum = ladder.minimise(|value| loss(self, value))?;
        Ok(Choice {
            key: key.to_owned(),
            value: minimum.value,
            minimum: Some(minimum),
            is_count: false,
        })
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &S> {
        self.folds.iter().map(|fold| &fold.state)
    }

    pub(super) fn held_out_weight(&self) -> f64 {
        self.folds
            .iter()
            .flat_map(|fold| &fold.held_out)
            .map(|(_, weight)| weight)
            .sum()
    }
}

impl<S> Drop for CrossValidation<'_, S> {
    fn drop(&mut self) {
        if let Ok(mut time) = self.problem.selection_time.lock() {
            *time.get_or_insert_default() += self.start.elapsed();
        }
    }
}
