//! Fits a candidate on each fold's training points, and scores it on the held-out ones.

use std::time::Instant;

use ndarray::Array2;
use rayon::prelude::*;

use super::choice::Choice;
use super::folds::Folds;
use super::loss::HeldOutLoss;
use crate::error::Result;
use crate::estimator::Problem;
use crate::numeric::control::{count_trial, stop_if_cancelled};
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
    fn total_loss(&self, estimate: &RelativeEstimate<impl AtCell>, loss: HeldOutLoss) -> f64 {
        self.held_out
            .iter()
            .map(|held| held.weight * loss.of_event((estimate.at)(held.cell), estimate.mean_square))
            .sum()
    }
}

/// A function of a cell's `(row, col)`.
pub(crate) trait AtCell: Fn((usize, usize)) -> f64 {}

impl<F: Fn((usize, usize)) -> f64> AtCell for F {}

/// What the loss needs of an estimate, relative to the uniform density.
pub(crate) struct RelativeEstimate<F> {
    pub at: F,
    /// The mean of its square over the window.
    pub mean_square: f64,
}

fn relative_estimate(density: Density, window: &Window) -> RelativeEstimate<impl AtCell + use<>> {
    // A density times the window's area is relative to the uniform density.
    let area = window.area();
    let values = density.values();
    let sum_of_squares = values.fold(0.0, |sum, value| sum + (area * value).powi(2));
    RelativeEstimate {
        mean_square: sum_of_squares / window.cells() as f64,
        at: move |cell: (usize, usize)| area * density.values()[cell],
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
        self.cross_validation_until(None, prepare)
    }

    /// The same, but with only as many of the folds as hold out `enough_locations` between them, if
    /// that is given. On a large sample the other folds would take time and change little.
    pub(crate) fn cross_validation_until<S: Send>(
        &self,
        enough_locations: Option<usize>,
        prepare: impl Fn(&Points) -> Result<S> + Sync,
    ) -> Result<CrossValidation<'_, S>> {
        let start = Instant::now();
        let folds = match self.validation() {
            Some(validation) => {
                let state = prepare(self.points())?;
                vec![Fold::new(state, validation, self.window())]
            }
            None => self.random_folds(enough_locations, prepare)?,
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
        enough_locations: Option<usize>,
        prepare: impl Fn(&Points) -> Result<S> + Sync,
    ) -> Result<Vec<Fold<S>>> {
        let selection = self.selection();
        let seed = self.seed().derive("folds");
        let folds = Folds::assign(self.merged_points(), selection.folds, selection.ties, seed)?;
        let count = enough_locations.map_or(folds.count(), |enough| folds.count_holding(enough));
        // Collected in order, so that the error reported does not depend on the threads.
        let prepared: Vec<Result<Fold<S>>> = (0..count)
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
        self.loss_of_relative(|state| {
            let density = Density::new(window, fit(state)?)?;
            Ok(relative_estimate(density, window))
        })
    }

    /// The same, for a method that can give its estimate without filling the grid.
    pub(crate) fn loss_of_relative<F: AtCell>(
        &mut self,
        fit: impl Fn(&mut S) -> Result<RelativeEstimate<F>> + Sync,
    ) -> Result<f64> {
        let loss = self.loss;
        let fold_losses: Vec<Result<f64>> = self
            .folds
            .par_iter_mut()
            .map(|fold| {
                stop_if_cancelled();
                let estimate = fit(&mut fold.state)?;
                Ok(fold.total_loss(&estimate, loss))
            })
            .collect();
        count_trial();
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

    pub(crate) fn states_mut(&mut self) -> impl Iterator<Item = &mut S> {
        self.folds.iter_mut().map(|fold| &mut fold.state)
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

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::estimator::selection::{Criterion, Selection, Ties};
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid};

    /// Three cells of area 2 in a row, of which the last is outside the window.
    fn problem(points: &Points, seed: u64) -> Problem {
        let grid = Grid::new(Extent::new(0.0, 0.0, 6.0, 1.0).unwrap(), 3, 1).unwrap();
        let window = Window::new(grid, array![[true, true, false]]).unwrap();
        Problem::new(points, window, Seed::new(seed)).unwrap()
    }

    fn row_of_points(count: u32) -> Points {
        let locations = (0..count).map(|index| [f64::from(index) / 10.0, 0.5]);
        Points::new(locations.collect()).unwrap()
    }

    fn training_sets(problem: &Problem, selection: Selection) -> Vec<Points> {
        let problem = problem.for_fit(selection);
        let folds = problem.cross_validation(|points| Ok(points.clone()));
        folds.unwrap().states().cloned().collect()
    }

    #[test]
    fn the_loss_is_the_weighted_mean_of_the_formula_over_the_validation_set() {
        let validation = Points::weighted(vec![[1.0, 0.5], [3.0, 0.5]], vec![3.0, 1.0]).unwrap();
        let problem = problem(&row_of_points(5), 0);
        let problem = problem.with_validation(&validation).unwrap();
        // Relative to uniform, the estimate is 1.5 and 0.5 in the two cells of the window.
        let estimate = array![[30.0, 10.0, 0.0]];
        let likelihood = -(3.0 * 1.4f64.ln() + 0.6f64.ln()) / 4.0;
        let least_squares = (1.5 * 1.5 + 0.5 * 0.5) / 2.0 - 2.0 * (3.0 * 1.5 + 0.5) / 4.0;
        for (criterion, expected) in [
            (Criterion::Likelihood, likelihood),
            (Criterion::LeastSquares, least_squares),
        ] {
            let selection = Selection::default().with_criterion(criterion);
            let problem = problem.for_fit(selection.with_eps(0.2));
            let mut folds = problem.cross_validation(|_| Ok(())).unwrap();
            let loss = folds.loss(|()| Ok(estimate.clone())).unwrap();
            assert!((loss - expected).abs() < 1e-12, "{criterion:?}: {loss}");
        }
    }

    #[test]
    fn with_a_validation_set_there_is_one_fit_on_all_the_points() {
        let points = row_of_points(5);
        let problem = problem(&points, 0).with_validation(&row_of_points(3));
        let sets = training_sets(&problem.unwrap(), Selection::default());
        assert_eq!(sets, [points]);
    }

    #[test]
    fn there_are_as_many_folds_as_asked_for_or_else_one_for_each_location() {
        let problem = problem(&row_of_points(6), 0);
        for (wanted, expected_sizes) in [(3, vec![4; 3]), (10, vec![5; 6])] {
            let sets = training_sets(&problem, Selection::default().with_folds(wanted));
            let sizes: Vec<usize> = sets.iter().map(Points::len).collect();
            assert_eq!(sizes, expected_sizes);
        }
    }

    #[test]
    fn enough_held_out_locations_end_the_folds_but_leave_two() {
        let problem = problem(&row_of_points(30), 0);
        let all = training_sets(&problem, Selection::default());
        for (enough, count) in [(1, 2), (9, 3), (10, 4), (1000, 10)] {
            let folds = problem.cross_validation_until(Some(enough), |points| Ok(points.clone()));
            let sets: Vec<Points> = folds.unwrap().states().cloned().collect();
            assert_eq!(sets, all[..count]);
        }
    }

    #[test]
    fn folds_depend_on_the_seed_and_not_on_the_order_of_the_rows() {
        let points = row_of_points(30);
        let mut rows: Vec<_> = points.iter().collect();
        rows.reverse();
        let reversed = Points::gather(rows);
        let selection = Selection::default();
        let sets = training_sets(&problem(&points, 0), selection);
        assert_eq!(training_sets(&problem(&reversed, 0), selection), sets);
        assert_ne!(training_sets(&problem(&points, 1), selection), sets);
    }

    #[test]
    fn one_location_can_be_cross_validated_only_if_its_copies_are_split() {
        // A weight of 2.6 is cut into three units.
        let points = Points::weighted(vec![[1.0, 0.5]], vec![2.6]).unwrap();
        let problem = problem(&points, 0);
        let error = problem.cross_validation(|_| Ok(())).err().unwrap();
        assert!(error.to_string().contains("one location"));

        let sets = training_sets(&problem, Selection::default().with_ties(Ties::Split));
        assert_eq!(sets.len(), 3);
        for set in sets {
            assert!((set.total_weight() - 2.6 * 2.0 / 3.0).abs() < 1e-12);
        }
    }
}
