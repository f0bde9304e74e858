//! Logistic regression with a ridge penalty. The coefficients b minimise
//!
//! ```text
//! sum over rows i of weight_i (ln(1 + exp(s_i)) - is_event_i s_i) + sum over j of ridge_j b_j^2 / 2,
//! ```
//!
//! where the score s_i is an offset plus the sum of b_j x_ij. The method is conjugate gradients
//! (Polak and Ribière), whose time is in proportion to the number of columns.

use ndarray::Array1;

use crate::numeric::control::stop_if_cancelled;

/// The search ends when an iteration gains fewer nats than this, over all the events together.
const LEAST_GAIN: f64 = 0.01;
/// What is left after this many iterations lies along directions that hardly change the scores.
const MAX_ITERATIONS: usize = 40;
/// A step that moves no score by more than this is nearly Newton's, and so ends a line search.
const SMALL_SCORE_CHANGE: f64 = 0.3;
/// A guard against a line with no minimum, along a column with no ridge.
const MAX_LINE_STEPS: usize = 10;

/// One explanatory variable.
pub(super) struct Column {
    pub values: Vec<f32>,
    pub ridge: f64,
}

/// One observation.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub weight: f64,
    pub is_event: bool,
}

/// The probability that belongs to a score.
pub(super) fn logistic(score: f32) -> f32 {
    1.0 / (1.0 + libm::expf(-score))
}

/// The coefficient of each column.
pub(super) fn fit_logistic(rows: &[Row], columns: &[Column], offset: f32) -> Array1<f64> {
    let mut search = Search {
        rows,
        columns,
        ridges: columns.iter().map(|column| column.ridge).collect(),
        coefficients: Array1::zeros(columns.len()),
        scores: vec![offset; rows.len()],
        probabilities: vec![logistic(offset); rows.len()],
    };
    let mut gradient = search.gradient();
    let mut direction = -&gradient;
    for _ in 0..MAX_ITERATIONS {
        stop_if_cancelled();
        if search.minimise_along(&direction) < LEAST_GAIN {
            break;
        }
        let next = search.gradient();
        let momentum = (&next * (&next - &gradient)).sum() / gradient.pow2().sum();
        direction = momentum.max(0.0) * direction - &next;
        gradient = next;
    }
    search.coefficients
}

/// The coefficients so far, with each row's score and probability.
struct Search<'a> {
    rows: &'a [Row],
    columns: &'a [Column],
    ridges: Array1<f64>,
    coefficients: Array1<f64>,
    scores: Vec<f32>,
    probabilities: Vec<f32>,
}

impl Search<'_> {
    fn gradient(&self) -> Array1<f64> {
        let rows = self.rows.iter().zip(&self.probabilities);
        let residuals: Vec<f32> = rows
            .map(|(row, &probability)| row.residual(probability) as f32)
            .collect();
        let columns = self.columns.iter();
        let of_loss: Array1<f64> = columns
            .map(|column| sum_of_products(&column.values, &residuals))
            .collect();
        of_loss + &self.ridges * &self.coefficients
    }

    /// Moves to near the minimum on a line, and returns about how much the objective fell.
    fn minimise_along(&mut self, direction: &Array1<f64>) -> f64 {
        let changes = self.score_changes(direction);
        let largest = changes.iter().map(|change| change.abs());
        let largest_change = f64::from(largest.fold(0.0, f32::max));
        let mut gain = 0.0;
        for _ in 0..MAX_LINE_STEPS {
            let (slope, curvature) = self.derivatives_along(direction, &changes);
            if largest_change == 0.0 || curvature == 0.0 {
                break;
            }
            // The curvature grows by at most the factor e while no score moves by more than 1. So
            // Newton's step, shortened in this way, cannot overshoot (Bach 2010).
            let newton_step = -slope / curvature;
            let score_change = libm::log1p(newton_step.abs() * largest_change);
            let step = (score_change / largest_change).copysign(newton_step);
            self.take_step(step, direction, &changes);
            gain -= step * slope / 2.0;
            if score_change < SMALL_SCORE_CHANGE {
                break;
            }
        }
        gain
    }

    /// How a unit step in this direction changes each score.
    fn score_changes(&self, direction: &Array1<f64>) -> Vec<f32> {
        let mut changes = vec![0.0; self.rows.len()];
        for (column, &component) in self.columns.iter().zip(direction) {
            for (change, value) in changes.iter_mut().zip(&column.values) {
                *change += component as f32 * value;
            }
        }
        changes
    }

    /// The objective's slope and curvature in a direction.
    fn derivatives_along(&self, direction: &Array1<f64>, changes: &[f32]) -> (f64, f64) {
        let mut slope = (&self.ridges * direction * &self.coefficients).sum();
        let mut curvature = (&self.ridges * direction * direction).sum();
        for ((row, &probability), &change) in self.rows.iter().zip(&self.probabilities).zip(changes)
        {
            let change = f64::from(change);
            let variance = f64::from(probability * (1.0 - probability));
            slope += row.residual(probability) * change;
            curvature += row.weight * variance * change * change;
        }
        (slope, curvature)
    }

    fn take_step(&mut self, step: f64, direction: &Array1<f64>, changes: &[f32]) {
        self.coefficients.scaled_add(step, direction);
        let rows = self.scores.iter_mut().zip(&mut self.probabilities);
        for ((score, probability), change) in rows.zip(changes) {
            *score += step as f32 * change;
            *probability = logistic(*score);
        }
    }
}

impl Row {
    /// The derivative of the row's loss by its score.
    fn residual(self, probability: f32) -> f64 {
        self.weight * (f64::from(probability) - f64::from(self.is_event))
    }
}

/// Sums in single precision, in a fixed order that the compiler can turn into vectors.
fn sum_of_products(values: &[f32], factors: &[f32]) -> f64 {
    const LANES: usize = 16;
    let (value_blocks, last_values) = values.as_chunks::<LANES>();
    let (factor_blocks, last_factors) = factors.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    let mut add = |values: &[f32], factors: &[f32]| {
        for ((sum, value), factor) in sums.iter_mut().zip(values).zip(factors) {
            *sum += value * factor;
        }
    };
    for (values, factors) in value_blocks.iter().zip(factor_blocks) {
        add(values, factors);
    }
    add(last_values, last_factors);
    sums.into_iter().map(f64::from).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two groups, whose odds of an event are 1 / 4 and 50. Each row comes five times.
    fn fit_two_groups(ridge: f64) -> Array1<f64> {
        let rows = [(1e3, true), (4e3, false), (5e3, true), (1e2, false)]
            .map(|(weight, is_event)| Row { weight, is_event });
        let columns =
            [([1.0; 4], 0.0), ([0.0, 0.0, 1.0, 1.0], ridge)].map(|(values, ridge)| Column {
                values: values.repeat(5),
                ridge,
            });
        fit_logistic(&rows.repeat(5), &columns, -3.0)
    }

    #[test]
    fn with_no_ridge_the_coefficients_are_the_log_odds() {
        let found = fit_two_groups(0.0);
        assert!((found[0] - 3.0 - 0.25f64.ln()).abs() < 0.01, "{found}");
        assert!((found[1] - 200f64.ln()).abs() < 0.01, "{found}");
    }

    #[test]
    fn the_ridge_balances_the_events_that_a_group_is_short_of() {
        let found = fit_two_groups(4e3);
        let probability = 1.0 / (1.0 + (3.0 - found.sum()).exp());
        let shortfall = 5.0 * (5e3 - 5.1e3 * probability);
        assert!((4e3 * found[1] / shortfall - 1.0).abs() < 0.01, "{found}");
    }
}
