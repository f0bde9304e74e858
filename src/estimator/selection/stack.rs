//! Stacking: the mixture of candidates that predicts the held-out points best (Smyth and Wolpert
//! 1999). The weights w are not negative, sum to 1, and minimise
//!
//! ```text
//! (1 - c) loss(sum of w_k u_k) + c (sum of w_k loss(u_k))
//! ```
//!
//! where u_k is candidate k, and the loss is that of cross-validation. The second term is that of
//! Q-aggregation (Dai, Rigollet and Zhang 2012).

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::cross_validation::{CrossValidation, Fold};
use crate::error::Result;
use crate::estimator::FitSize;
use crate::numeric::control::stop_if_cancelled;
use crate::numeric::simplex;
use crate::space::{Density, Window};

/// The most cells of a map that are kept for least squares, which bounds the memory of a candidate.
/// A larger window is sampled evenly.
const MOST_CELLS: usize = 1 << 20;
/// The c above. It keeps poor candidates from entering the mixture only to cancel noise, and was
/// tuned on random scenes.
const OWN_LOSS_SHARE: f64 = 0.15;
/// After this many damped steps, less than 0.2% of the starting weights is left.
const DAMPED_STEPS: usize = 7;
/// The share of the old weights that a damped Newton step keeps. Every candidate then keeps some
/// weight, so no event's density falls to 0 on the way, where the logarithm is far from quadratic.
const DAMPING: f64 = 0.4;

/// One candidate's estimates relative to the uniform density, fold after fold.
#[derive(Default)]
struct Prediction {
    /// At each cell with held-out points.
    at_events: Vec<f32>,
    /// At the cells of the window, scaled so that the dot product of two candidates' values is the
    /// mean of their product over folds and cells. Empty if the loss has no least squares.
    at_cells: Vec<f32>,
}

struct Candidate {
    prediction: Prediction,
    loss: f64,
}

/// The gradient and the Hessian of a function of the weights.
struct Derivatives {
    gradient: Array1<f64>,
    hessian: Array2<f64>,
}

pub(crate) struct Stack<'a, S> {
    folds: CrossValidation<'a, S>,
    /// The share of the held-out weight in each entry of `Prediction::at_events`.
    event_shares: Vec<f64>,
    candidates: Vec<Candidate>,
}

impl<'a, S: Send> Stack<'a, S> {
    pub fn new(folds: CrossValidation<'a, S>) -> Self {
        let total_weight = folds.held_out_weight();
        let event_shares = folds
            .held_out_cells()
            .map(|held| held.weight / total_weight)
            .collect();
        Self {
            folds,
            event_shares,
            candidates: Vec::new(),
        }
    }

    /// Adds a candidate, and returns its own held-out loss. `fit` gives a fold's estimate, at any
    /// scale.
    pub fn add(&mut self, fit: impl Fn(&mut S) -> Array2<f64> + Sync) -> Result<f64> {
        let prediction = self.predict(fit)?;
        let held_out_loss = self.folds.loss;
        // The mean square is the same for all events of a fold, so it is added once for them all.
        let mean_square = dot(&prediction.at_cells, &prediction.at_cells);
        let loss_at_events = self.mean_at_events(&prediction, |estimate| {
            held_out_loss.of_event(estimate, 0.0)
        });
        let loss = held_out_loss.squares_weight * mean_square + loss_at_events;
        self.candidates.push(Candidate { prediction, loss });
        Ok(loss)
    }

    pub fn states_mut(&mut self) -> impl Iterator<Item = &mut S> {
        self.folds.states_mut()
    }

    /// Each candidate's weight, in the order added, by a damped Newton method from equal weights.
    pub fn weights(&self) -> Array1<f64> {
        let quadratic = self.quadratic_terms();
        let count = self.candidates.len();
        let mut weights = Array1::from_elem(count, 1.0 / count as f64);
        for _ in 0..DAMPED_STEPS {
            stop_if_cancelled();
            let target = self.newton_step(&quadratic, &weights);
            weights = (1.0 - DAMPING) * target + DAMPING * weights;
        }
        // The last step is a full one, so that useless candidates get a weight of exactly 0.
        self.newton_step(&quadratic, &weights)
    }

    /// Each fold's mixture with these weights, if the candidates were kept in every cell.
    pub fn mixtures(&self, weights: &Array1<f64>) -> Option<Vec<Array2<f64>>> {
        let window = self.folds.problem.window();
        let mut mixed = vec![0.0; self.folds.folds.len() * window.cells()];
        for (candidate, weight) in self.candidates.iter().zip(weights) {
            let values = &candidate.prediction.at_cells;
            if values.len() != mixed.len() {
                return None;
            }
            for (sum, &value) in mixed.iter_mut().zip(values) {
                *sum += weight * f64::from(value);
            }
        }
        let mixtures = mixed.chunks(window.cells()).map(|in_window| {
            let mut values = in_window.iter().copied();
            let next_if = |inside: bool| inside.then(|| values.next()).flatten().unwrap_or(0.0);
            window.mask().as_standard_layout().mapv(next_if)
        });
        Some(mixtures.collect())
    }

    fn predict(&mut self, fit: impl Fn(&mut S) -> Array2<f64> + Sync) -> Result<Prediction> {
        let window = self.folds.problem.window();
        let total_weight = self.folds.held_out_weight();
        let needs_cells = self.folds.loss.squares_weight > 0.0;
        let by_fold: Vec<Prediction> = self
            .folds
            .folds
            .par_iter_mut()
            .map(|fold| {
                let density = Density::new(window, fit(&mut fold.state))?;
                let mut prediction = Prediction {
                    at_events: values_at_events(&density, window, fold),
                    at_cells: Vec::new(),
                };
                if needs_cells {
                    let weight: f64 = fold.held_out.iter().map(|held| held.weight).sum();
                    prediction.at_cells = values_at_cells(&density, window, weight / total_weight);
                }
                Ok(prediction)
            })
            .collect::<Result<_>>()?;

        let at_events: Vec<&[f32]> = by_fold.iter().map(|fold| &fold.at_events[..]).collect();
        let at_cells: Vec<&[f32]> = by_fold.iter().map(|fold| &fold.at_cells[..]).collect();
        Ok(Prediction {
            at_events: at_events.concat(),
            at_cells: at_cells.concat(),
        })
    }

    /// The mean over held-out events of a function of the estimate.
    fn mean_at_events(&self, prediction: &Prediction, function: impl Fn(f64) -> f64) -> f64 {
        self.event_shares
            .iter()
            .zip(&prediction.at_events)
            .map(|(share, &estimate)| share * function(estimate.into()))
            .sum()
    }

    /// The derivatives, at weights of 0, of the terms that are exactly quadratic: least squares and
    /// the candidates' own losses. The objective is divided by 1 - c.
    fn quadratic_terms(&self) -> Derivatives {
        let squares_weight = self.folds.loss.squares_weight;
        let mut gradient = Vec::new();
        let mut maps: Vec<&[f32]> = Vec::new();
        for candidate in &self.candidates {
            let own_loss = candidate.loss * OWN_LOSS_SHARE / (1.0 - OWN_LOSS_SHARE);
            let mean_estimate = self.mean_at_events(&candidate.prediction, |estimate| estimate);
            gradient.push(own_loss - 2.0 * squares_weight * mean_estimate);
            maps.push(&candidate.prediction.at_cells);
        }
        Derivatives {
            gradient: gradient.into(),
            hessian: 2.0 * squares_weight * gram_matrix(&maps),
        }
    }

    /// The derivatives of the mixture's negative log-likelihood. With m the floored mixture and
    /// means over held-out events, they are -mean(u_k / m) and mean(u_j u_k / m^2).
    fn likelihood_terms(&self, weights: &Array1<f64>) -> Derivatives {
        // This is (1 - eps) u + eps over 1 - eps, a constant factor that changes no derivative.
        let eps = self.folds.loss.eps;
        let mut mixture = vec![eps / (1.0 - eps); self.event_shares.len()];
        for (candidate, weight) in self.candidates.iter().zip(weights) {
            for (sum, &estimate) in mixture.iter_mut().zip(&candidate.prediction.at_events) {
                *sum += weight * f64::from(estimate);
            }
        }

        // With the root of each event's share in both factors, a dot product is a mean over events.
        let root_shares: Vec<f32> = self
            .event_shares
            .iter()
            .map(|share| share.sqrt() as f32)
            .collect();
        let scales: Vec<f32> = root_shares
            .iter()
            .zip(mixture)
            .map(|(root_share, mixture)| root_share / mixture as f32)
            .collect();
        let ratios: Vec<Vec<f32>> = self
            .candidates
            .iter()
            .map(|candidate| multiply(&candidate.prediction.at_events, &scales))
            .collect();
        let ratios: Vec<&[f32]> = ratios.iter().map(Vec::as_slice).collect();
        Derivatives {
            gradient: ratios.iter().map(|row| -dot(row, &root_shares)).collect(),
            hessian: gram_matrix(&ratios),
        }
    }

    /// The weights that minimise the objective's second-order expansion about `weights`.
    fn newton_step(&self, quadratic: &Derivatives, weights: &Array1<f64>) -> Array1<f64> {
        let likelihood_weight = self.folds.loss.likelihood_weight;
        let likelihood = self.likelihood_terms(weights);
        let hessian_times_weights = (&quadratic.hessian * weights).sum_axis(Axis(1));
        let gradient =
            likelihood_weight * likelihood.gradient + &quadratic.gradient + hessian_times_weights;
        let hessian = likelihood_weight * likelihood.hessian + &quadratic.hessian;
        simplex::minimise(&hessian, gradient, weights.clone())
    }
}

/// The bytes that a stack holds of this many candidates.
pub(crate) fn stack_bytes(size: FitSize, candidates: usize) -> u64 {
    let at_cells = size.folds * size.window_cells.min(MOST_CELLS);
    let at_events = size.points.min(size.folds * size.window_cells);
    // A Newton step makes a scaled copy of the values at the events.
    let values = at_cells + 2 * at_events;
    values as u64 * (candidates * size_of::<f32>()) as u64
}

fn values_at_events<S>(density: &Density, window: &Window, fold: &Fold<S>) -> Vec<f32> {
    let area = window.area();
    fold.held_out
        .iter()
        .map(|held| (area * density.values()[held.cell]) as f32)
        .collect()
}

/// One fold's part of `Prediction::at_cells`. `fold_share` is its share of the held-out weight.
fn values_at_cells(density: &Density, window: &Window, fold_share: f64) -> Vec<f32> {
    let stride = window.cells().div_ceil(MOST_CELLS);
    let kept_cells = window.cells().div_ceil(stride);
    let scale = window.area() * (fold_share / kept_cells as f64).sqrt();
    density
        .values()
        .iter()
        .zip(window.mask())
        .filter(|&(_, &inside)| inside)
        .step_by(stride)
        .map(|(value, _)| (scale * value) as f32)
        .collect()
}

fn multiply(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// A sum of products, in a fixed order that the compiler can vectorise.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    const LANES: usize = 8;
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b.as_chunks::<LANES>();
    let mut lane_sums = [0.0; LANES];
    for (a_block, b_block) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            lane_sums[lane] += f64::from(a_block[lane]) * f64::from(b_block[lane]);
        }
    }
    let mut sum: f64 = lane_sums.iter().sum();
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum += f64::from(a) * f64::from(b);
    }
    sum
}

/// The dot product of every pair of rows.
fn gram_matrix(rows: &[&[f32]]) -> Array2<f64> {
    let lower_triangle: Vec<Vec<f64>> = (0..rows.len())
        .into_par_iter()
        .map(|i| rows[..=i].iter().map(|row| dot(row, rows[i])).collect())
        .collect();
    Array2::from_shape_fn((rows.len(), rows.len()), |(i, j)| {
        lower_triangle[i.max(j)][i.min(j)]
    })
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::estimator::{Criterion, Problem, Selection};
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Points};

    const CRITERIA: [Criterion; 3] = [
        Criterion::Likelihood,
        Criterion::LeastSquares,
        Criterion::Both,
    ];

    /// Three cells in a row, which hold 24, 12 and 8 points.
    fn problem(criterion: Criterion) -> Problem {
        let extent = Extent::new(0.0, 0.0, 3.0, 1.0).unwrap();
        let window = Window::full(Grid::new(extent, 3, 1).unwrap());
        let mut locations = Vec::new();
        for (x, count) in [(0.5, 24), (1.5, 12), (2.5, 8)] {
            locations.extend((0..count).map(|index| [x, f64::from(index) / 30.0]));
        }
        let points = Points::new(locations).unwrap();
        let problem = Problem::new(&points, window, Seed::new(0)).unwrap();
        problem.for_fit(Selection::default().with_criterion(criterion))
    }

    fn maps() -> [Array2<f64>; 2] {
        [array![[0.9, 0.05, 0.05]], array![[0.2, 0.45, 0.35]]]
    }

    fn cross_validated(problem: &Problem, map: &Array2<f64>) -> f64 {
        let mut folds = problem.cross_validation(|_| Ok(())).unwrap();
        folds.loss(|()| Ok(map.clone())).unwrap()
    }

    #[test]
    fn a_candidate_has_the_loss_that_cross_validation_gives_it() {
        for criterion in CRITERIA {
            let problem = problem(criterion);
            let mut stack = Stack::new(problem.cross_validation(|_| Ok(())).unwrap());
            for map in maps() {
                let loss = stack.add(|()| map.clone()).unwrap();
                assert!((loss - cross_validated(&problem, &map)).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn the_weights_are_those_that_brute_force_finds() {
        let [first, second] = maps();
        for criterion in CRITERIA {
            let problem = problem(criterion);
            let mut stack = Stack::new(problem.cross_validation(|_| Ok(())).unwrap());
            let first_loss = stack.add(|()| first.clone()).unwrap();
            let second_loss = stack.add(|()| second.clone()).unwrap();

            let mut best_weight = 0.0;
            let mut least = f64::INFINITY;
            for step in 0..=500 {
                let weight = f64::from(step) / 500.0;
                let mixture = weight * &first + (1.0 - weight) * &second;
                let own_losses = weight * first_loss + (1.0 - weight) * second_loss;
                let objective = 0.85 * cross_validated(&problem, &mixture) + 0.15 * own_losses;
                if objective < least {
                    least = objective;
                    best_weight = weight;
                }
            }
            assert!((0.1..0.9).contains(&best_weight));
            let weights = stack.weights();
            assert!((weights[0] - best_weight).abs() < 0.002, "{criterion:?}");
        }
    }

    #[test]
    fn a_useless_candidate_gets_a_weight_of_exactly_zero() {
        for criterion in CRITERIA {
            let problem = problem(criterion);
            let mut stack = Stack::new(problem.cross_validation(|_| Ok(())).unwrap());
            stack.add(|()| array![[0.4, 0.3, 0.3]]).unwrap();
            stack.add(|()| array![[0.0, 0.1, 0.9]]).unwrap();
            assert_eq!(stack.weights()[1], 0.0, "{criterion:?}");
        }
    }

    #[test]
    fn each_fold_has_its_own_mixture_unless_the_cells_were_not_kept() {
        let [first, second] = maps();
        for criterion in CRITERIA {
            let problem = problem(criterion);
            let count = |points: &Points| Ok(problem.window().counts(points));
            let mut stack = Stack::new(problem.cross_validation(count).unwrap());
            stack.add(|counts| &first * &*counts).unwrap();
            stack.add(|_| second.clone()).unwrap();
            let mixtures = stack.mixtures(&array![0.3, 0.7]);
            assert_eq!(mixtures.is_none(), criterion == Criterion::Likelihood);
            for (mixture, counts) in mixtures.iter().flatten().zip(stack.states_mut()) {
                let own = &first * &*counts;
                let expected = 0.3 * &own / own.sum() + 0.7 * &second;
                assert!((mixture / mixture.sum() - expected).abs().sum() < 1e-6);
            }
        }
    }

    #[test]
    fn a_dot_product_counts_whole_blocks_and_the_rest() {
        let values: Vec<f32> = (1..=19u8).map(f32::from).collect();
        // The sum of the squares of 1 to n is n (n + 1) (2 n + 1) / 6.
        assert_eq!(dot(&values, &values), 19.0 * 20.0 * 39.0 / 6.0);
    }

    #[test]
    fn a_large_window_is_sampled_with_no_change_to_the_mean_square() {
        let grid = Grid::new(Extent::new(0.0, 0.0, 3.0, 2.0).unwrap(), 1500, 1000).unwrap();
        let mask = Array2::from_shape_fn(grid.shape(), |(row, _)| row < 800);
        let window = Window::new(grid, mask).unwrap();
        let uniform = Density::new(&window, window.indicator()).unwrap();
        let values = values_at_cells(&uniform, &window, 0.25);
        assert_eq!(values.len(), window.cells() / 2);
        assert!((dot(&values, &values) - 0.25).abs() < 1e-6);
    }

    /// Each candidate alone explains one cell, so the logarithm is far from quadratic. At a minimum
    /// where all have weight, the objective has the same slope along each.
    #[test]
    fn candidates_that_do_not_overlap_reach_the_minimum() {
        let selection = Selection::default().with_eps(1e-6);
        let problem = problem(Criterion::Likelihood).for_fit(selection);
        let mut stack = Stack::new(problem.cross_validation(|_| Ok(())).unwrap());
        let mut own_losses = Vec::new();
        for cell in 0..3 {
            let map = Array2::from_shape_fn((1, 3), |(_, col)| f64::from(col == cell));
            own_losses.push(stack.add(|()| map.clone()).unwrap());
        }
        let event_shares = array![24.0, 12.0, 8.0] / 44.0;
        let slopes: Array1<f64> =
            0.15 * Array1::from(own_losses) - 0.85 * event_shares / stack.weights();
        assert!(slopes.std(0.0) < 0.005, "{slopes}");
    }
}
