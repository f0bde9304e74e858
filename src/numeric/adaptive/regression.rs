//! Poisson regression of counts on features that are cut into classes at their quantiles:
//!
//! ```text
//! rate(x) = mean rate * product over features j of factor_j(class of x in feature j).
//! ```
//!
//! The factors are fitted by iterative proportional scaling, and shrunk towards 1 by a gamma prior.

use ndarray::{Array2, Zip};

use crate::numeric::control::stop_if_cancelled;

/// The number of classes of equal size in a feature. More follow a curve more closely, but each has
/// fewer events.
const QUANTILE_CLASSES: usize = 10;
/// The feature's least value has a class of its own. It often means "none", and fills most of a map.
const CLASSES: usize = QUANTILE_CLASSES + 1;
/// The events added to each class at a factor of 1, so that a class with few says little.
const PRIOR_EVENTS: f64 = 10.0;
/// How often each feature's factors are updated. One sweep would do for independent features, and
/// the others correct for their correlation.
const SWEEPS: usize = 3;
/// Values closer than this share of the feature's range are equal but for the rounding of a blur.
const RELATIVE_TIE: f64 = 1e-9;
/// The same as a distance, for a feature that is constant.
const ABSOLUTE_TIE: f64 = 1e-12;

/// The features, ready to be fitted to any counts.
pub(crate) struct Regression {
    /// For each feature, the class of each cell.
    classes: Vec<Array2<u8>>,
}

/// The events of one class.
#[derive(Clone, Copy)]
struct Events {
    observed: f64,
    expected: f64,
}

impl Regression {
    pub fn new(features: impl Iterator<Item = Array2<f64>>, window: &Array2<bool>) -> Self {
        let classes = features.map(|feature| classify(&feature, window)).collect();
        Self { classes }
    }

    /// The fitted rate, with a mean near 1. `window` is 1 inside and 0 outside. `events` is the
    /// number of independent events that the counts stand for, which weighs them against the prior.
    pub fn rate(&self, counts: &Array2<f64>, window: &Array2<f64>, events: f64) -> Array2<f64> {
        let counts = counts * (events / counts.sum());
        let mut rate = window * (events / window.sum());
        let mut factors = vec![[1.0; CLASSES]; self.classes.len()];
        for _ in 0..SWEEPS {
            stop_if_cancelled();
            for (classes, factors) in self.classes.iter().zip(&mut factors) {
                update_factors(classes, &counts, factors, &mut rate);
            }
        }
        rate * (window.sum() / events)
    }
}

/// Scales one feature's factors, and the rate with them, so that each of its classes expects as
/// many events as it has.
fn update_factors(
    classes: &Array2<u8>,
    counts: &Array2<f64>,
    factors: &mut [f64; CLASSES],
    rate: &mut Array2<f64>,
) {
    let mut totals = factors.map(|factor| Events {
        observed: PRIOR_EVENTS,
        expected: PRIOR_EVENTS * factor,
    });
    Zip::from(classes)
        .and(counts)
        .and(&*rate)
        .for_each(|&class, count, rate| {
            let total = &mut totals[usize::from(class)];
            total.observed += count;
            total.expected += rate;
        });

    let changes = totals.map(|total| total.observed / total.expected);
    rate.zip_mut_with(classes, |rate, &class| *rate *= changes[usize::from(class)]);
    for (factor, change) in factors.iter_mut().zip(changes) {
        *factor *= change;
    }
}

/// The class of each cell: 0 for the least value in the window, and above that by quantile.
fn classify(feature: &Array2<f64>, window: &Array2<bool>) -> Array2<u8> {
    let mut sorted: Vec<f64> = feature
        .iter()
        .zip(window)
        .filter(|&(_, &inside)| inside)
        .map(|(&value, _)| value)
        .collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let least = sorted[0];
    let greatest = sorted[sorted.len() - 1];
    let tie = RELATIVE_TIE * (greatest - least) + ABSOLUTE_TIE;

    // One copy of the least value stays, to be the upper limit of class 0.
    let copies_of_least = sorted.partition_point(|&value| value <= least + tie);
    let rest = &sorted[copies_of_least - 1..];
    let upper_limits: Vec<f64> = (0..QUANTILE_CLASSES)
        .map(|class| rest[class * rest.len() / QUANTILE_CLASSES] + tie)
        .collect();
    feature.mapv(|value| upper_limits.partition_point(|&limit| limit < value) as u8)
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};

    use super::*;

    fn fitted(features: &[Array2<f64>], counts: &Array2<f64>, events: f64) -> Array2<f64> {
        let regression = Regression::new(features.iter().cloned(), &counts.mapv(|_| true));
        regression.rate(counts, &Array2::ones(counts.dim()), events)
    }

    #[test]
    fn many_events_give_back_a_product_of_two_features() {
        let by_row = array![[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]];
        let by_col = array![[5.0, 7.0, 6.0], [5.0, 7.0, 6.0]];
        let counts = array![[1.0, 4.0, 1.0], [3.0, 12.0, 3.0]];
        let rate = fitted(&[by_row, by_col], &counts, 1e9);
        assert!((rate - counts / 4.0).abs().sum() < 1e-6);
    }

    #[test]
    fn later_sweeps_correct_for_correlated_features() {
        // Only the second feature matters, but the first sweep credits the first with some of it.
        let first = array![[0.0, 0.0, 0.0, 1.0, 1.0, 1.0]];
        let second = array![[0.0, 0.0, 1.0, 0.0, 1.0, 1.0]];
        let counts = 0.5 + &second;
        let error = (fitted(&[first, second], &counts, 1e9) - counts)
            .abs()
            .sum();
        assert!(error < 0.02, "{error}");
    }

    #[test]
    fn few_events_are_shrunk_towards_a_flat_rate() {
        // Each class expects 10 of the 20 events, and the prior adds 10 to both sides of the ratio.
        let rate = fitted(&[array![[0.0, 1.0]]], &array![[0.0, 3.0]], 20.0);
        assert!((rate - array![[10.0 / 20.0, 30.0 / 20.0]]).abs().sum() < 1e-12);
    }

    #[test]
    fn a_common_least_value_leaves_all_the_quantile_classes_to_the_rest() {
        let feature = Array2::from_shape_fn((1, 200), |(_, col)| match col {
            0..181 => 1e-15 * col as f64,
            _ => col as f64,
        });
        let classes = classify(&feature, &feature.mapv(|_| true));
        assert!(classes.slice(s![0, ..181]).iter().all(|&class| class == 0));
        let rest = array![1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9, 10];
        assert_eq!(classes.slice(s![0, 181..]), rest);
    }
}
