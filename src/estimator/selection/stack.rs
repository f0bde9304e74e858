//! Stacking: the mixture of candidates that predicts the held-out points best (Smyth and Wolpert 1999).

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::{CrossValidation, Fold};
use crate::error::Result;
use crate::numeric::simplex;
use crate::space::Density;

/// The most cells of a map that are kept for least squares. A larger window is sampled evenly.
const MOST_CELLS: usize = 1 << 20;
/// The share of the loss that is the candidates' own, not their mixture's. It keeps poor candidates from entering to
/// cancel noise (Dai, Rigollet and Zhang 2012).
const CAUTION: f64 = 0.15;
const NEWTON_STEPS: usize = 8;

/// One candidate's estimates relative to uniform, fold after fold.
struct Prediction {
    at_events: Vec<f32>,
    /// Each times the root of its share in the mean over folds and cells.
    at_cells: Vec<f32>,
    loss: f64,
}

pub(crate) struct Stack<'a, S> {
    folds: CrossValidation<'a, S>,
    /// The share of the held-out weight in each entry of `at_events`.
    shares: Vec<f64>,
    predictions: Vec<Prediction>,
}

/// A sum of products, in a fixed order that the compiler can vectorise.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<8>(), b.as_chunks::<8>(), [0.0; 8]);
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += f64::from(a[lane]) * f64::from(b[lane]));
    }
    sums.into_iter()
        .chain(
            a_rest
                .iter()
                .zip(b_rest)
                .map(|(&a, &b)| f64::from(a) * f64::from(b)),
        )
        .sum()
}

fn gram(rows: &[&[f32]]) -> Array2<f64> {
    let lower: Vec<Vec<f64>> = (0..rows.len())
        .into_par_iter()
        .map(|i| rows[..=i].iter().map(|row| dot(row, rows[i])).collect())
        .collect();
    Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| lower[i.max(j)][i.min(j)])
}

impl<'a, S: Send> Stack<'a, S> {
    pub fn new(folds: CrossValidation<'a, S>) -> Self {
        let total = folds.held_out_weight();
        let shares = folds
            .folds
            .iter()
            .flat_map(|fold| &fold.held_out)
            .map(|(_, weight)| weight / total)
            .collect();
        Self {
            folds,
            shares,
            predictions: Vec::new(),
        }
    }

    fn mean(&self, values: &[f32], function: impl Fn(f64) -> f64) -> f64 {
        self.shares
            .iter()
            .zip(values)
            .map(|(share, &value)| share * function(value.into()))
            .sum()
    }

    /// Adds a candidate, and returns its own held-out loss. `fit` gives a fold's estimate, at any scale.
    pub fn add(&mut self, fit: impl Fn(&mut S) -> Array2<f64> + Sync) -> Result<f64> {
        let (window, eps, [likelihood, squares]) = (
            self.folds.problem.window(),
            self.folds.problem.selection.eps,
            self.folds.terms,
        );
        let (area, total, stride) = (
            window.area(),
            self.folds.held_out_weight(),
            window.cells().div_ceil(MOST_CELLS),
        );
        let predict = |fold: &mut Fold<S>| {
            let density = Density::new(window, fit(&mut fold.state))?;
            let share = fold.held_out.iter().map(|(_, weight)| weight).sum::<f64>() / total;
            let scale = area * (share / window.cells().div_ceil(stride) as f64).sqrt();
            let cells = density
                .values()
                .iter()
                .zip(window.mask())
                .filter(|(_, inside)| **inside)
                .step_by(stride);
            let at_cells =
                (squares > 0.0).then(|| cells.map(|(value, _)| (scale * value) as f32).collect());
            Ok((
                fold.held_out
                    .iter()
                    .map(|&(cell, _)| (area * density.values()[cell]) as f32)
                    .collect(),
                at_cells.unwrap_or_default(),
            ))
        };
        let (at_events, at_cells): (Vec<Vec<f32>>, Vec<Vec<f32>>) = self
            .folds
            .folds
            .par_iter_mut()
            .map(predict)
            .collect::<Result<_>>()?;
        let (at_events, at_cells) = (at_events.concat(), at_cells.concat());
        let at_event = |u: f64| -2.0 * squares * u - likelihood * libm::log((1.0 - eps) * u + eps);
        let loss = squares * dot(&at_cells, &at_cells) + self.mean(&at_events, at_event);
        self.predictions.push(Prediction {
            at_events,
            at_cells,
            loss,
        });
        Ok(loss)
    }

    /// The slope and the curvature of the mixture's negative log-likelihood.
    fn derivatives(&self, weights: &Array1<f64>) -> (Array1<f64>, Array2<f64>) {
        let (all, eps) = (&self.predictions, self.folds.problem.selection.eps);
        let mut mixture = vec![eps / (1.0 - eps); self.shares.len()];
        for (each, weight) in all.iter().zip(weights) {
            mixture
                .iter_mut()
                .zip(&each.at_events)
                .for_each(|(sum, &u)| *sum += weight * f64::from(u));
        }
        let roots: Vec<f32> = self
            .shares
            .iter()
            .map(|share| share.sqrt() as f32)
            .collect();
        let scales: Vec<f32> = roots
            .iter()
            .zip(mixture)
            .map(|(root, sum)| root / sum as f32)
            .collect();
        let rows: Vec<Vec<f32>> = all
            .iter()
            .map(|each| {
                each.at_events
                    .iter()
                    .zip(&scales)
                    .map(|(u, scale)| u * scale)
                    .collect()
            })
            .collect();
        (
            rows.iter().map(|row| -dot(row, &roots)).collect(),
            gram(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>()),
        )
    }

    /// Each candidate's weight, in the order added.
    pub fn weights(self) -> Array1<f64> {
        let (all, [likelihood, squares]) = (&self.predictions, self.folds.terms);
        let products = 2.0
            * squares
            * gram(
                &all.iter()
                    .map(|each| &each.at_cells[..])
                    .collect::<Vec<_>>(),
            );
        let linear = |each: &Prediction| {
            each.loss * CAUTION / (1.0 - CAUTION)
                - 2.0 * squares * self.mean(&each.at_events, |u| u)
        };
        let linear: Array1<f64> = all.iter().map(linear).collect();
        let newton = |weights: &Array1<f64>| {
            let (slope, curvature) = self.derivatives(weights);
            let slope = likelihood * slope + &linear + (&products * weights).sum_axis(Axis(1));
            simplex::minimise(
                &(likelihood * curvature + &products),
                slope,
                weights.clone(),
            )
        };
        // Short steps keep some weight on every candidate, so that no event's density collapses on the way.
        let even = Array1::from_elem(all.len(), 1.0 / all.len() as f64);
        newton(&(1..NEWTON_STEPS).fold(even, |weights, _| 0.6 * newton(&weights) + 0.4 * weights))
    }
}
