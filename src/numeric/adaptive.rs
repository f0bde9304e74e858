//! Kernels that a first estimate, the pilot, adapts to the place.

use ndarray::{Array2, Zip};

use super::blur::{Blur, Kernel, ratio};

/// Each event spread over a width that goes as the pilot's inverse square root (Abramson 1982).
///
/// `widths` are kernels that grow by the factor sqrt(2), with the typical event's in the middle. An event is shared
/// between the two nearest to its own width.
pub(crate) fn variable_width(counts: &Array2<f64>, widths: &[&Blur]) -> Array2<f64> {
    let (middle, last) = (widths.len() / 2, (widths.len() - 1) as f64);
    let logs = Zip::from(&widths[middle].apply(counts))
        .and(counts)
        .map_collect(|&pilot, &count| {
            if count > 0.0 {
                libm::log2(pilot.max(1e-300))
            } else {
                0.0
            }
        });
    let typical = (&logs * counts).sum() / counts.sum();
    let places = logs.mapv(|log| (middle as f64 + typical - log).clamp(0.0, last));
    let mut sum = Array2::zeros(counts.dim());
    for (index, blur) in widths.iter().enumerate() {
        let share = Zip::from(counts)
            .and(&places)
            .map_collect(|count, place| count * (1.0 - (place - index as f64).abs()).max(0.0));
        if share.iter().any(|&count| count > 0.0) {
            sum += &blur.apply(&share);
        }
    }
    sum
}

/// The guide, times the local ratio of the counts to it. The guide gives the detail and the counts give the level.
pub(crate) fn modulated(counts: &Array2<f64>, guide: &Array2<f64>, blur: &Blur) -> Array2<f64> {
    ratio(blur.apply(counts), &blur.apply(guide)) * guide
}

/// The distance between the levels of `within_levels`, on the scale asinh(sqrt(u)).
const LEVEL_STEP: f64 = 0.17;

/// The mean count over nearby cells where the pilot is alike: a joint bilateral filter. It keeps the pilot's large
/// jumps, and turns its small steps back into slopes. `window` is 1 inside and 0 outside.
pub(crate) fn within_levels(
    counts: &Array2<f64>,
    pilot: &Array2<f64>,
    window: &Array2<f64>,
    sigma: f64,
) -> Array2<f64> {
    let (blur, scale) = (
        Blur::reflected(Kernel::Gaussian(sigma), counts.dim()),
        window.sum() / pilot.sum(),
    );
    let places = pilot.mapv(|value| {
        libm::log((scale * value).sqrt() + (scale * value + 1.0).sqrt()) / LEVEL_STEP
    });
    let (mut above, mut below) = (Array2::zeros(counts.dim()), Array2::zeros(counts.dim()));
    let counts = counts * (window.sum() / counts.sum());
    for level in 0..=places.fold(0.0, |most: f64, &place| most.max(place)) as usize + 1 {
        let likeness = Zip::from(&places).and(window).map_collect(|place, inside| {
            inside
                * (1.0 - (place - level as f64).powi(2) / 3.0)
                    .max(0.0)
                    .powi(3)
        });
        if likeness.iter().any(|&likeness| likeness > 0.0) {
            above += &(blur.apply(&(&likeness * &counts)) * &likeness);
            below += &(blur.apply(&likeness) * &likeness);
        }
    }
    ratio(above, &below)
}

/// The number of classes of equal size into which a feature's values are put.
const CLASSES: usize = 10;
/// The events added to each class at the mean rate, so that a class with few says little.
const PRIOR_EVENTS: f64 = 10.0;
const SWEEPS: usize = 3;

/// A rate that is a product of one step function of each feature, fitted by iterative proportional scaling.
pub(crate) struct Regression(Vec<Array2<u8>>);

impl Regression {
    pub fn new(features: impl Iterator<Item = Array2<f64>>, window: &Array2<bool>) -> Self {
        let classify = |feature: Array2<f64>| {
            let mut values: Vec<f64> = feature
                .iter()
                .zip(window)
                .filter(|(_, inside)| **inside)
                .map(|(value, _)| *value)
                .collect();
            values.sort_unstable_by(f64::total_cmp);
            // The least value often means "none", and fills most of a map. The classes part the rest.
            let slack = 1e-9 * (values[values.len() - 1] - values[0]) + 1e-12;
            let rest = &values[values.partition_point(|&value| value <= values[0] + slack) - 1..];
            let limits: Vec<f64> = (0..CLASSES)
                .map(|class| rest[class * rest.len() / CLASSES] + slack)
                .collect();
            feature.mapv(|value| limits.partition_point(|&limit| limit < value) as u8)
        };
        Self(features.map(classify).collect())
    }

    /// `events` is the number of independent events that the counts stand for.
    pub fn rate(&self, counts: &Array2<f64>, window: &Array2<f64>, events: f64) -> Array2<f64> {
        let (counts, mut rate) = (
            counts * (events / counts.sum()),
            window * (events / window.sum()),
        );
        let mut factors = vec![[1.0; CLASSES + 1]; self.0.len()];
        for _ in 0..SWEEPS {
            for (classes, factors) in self.0.iter().zip(&mut factors) {
                let mut totals = factors.map(|factor| [PRIOR_EVENTS, PRIOR_EVENTS * factor]);
                Zip::from(classes)
                    .and(&counts)
                    .and(&rate)
                    .for_each(|&class, seen, expected| {
                        let total = &mut totals[usize::from(class)];
                        *total = [total[0] + seen, total[1] + expected];
                    });
                let changes = totals.map(|[seen, expected]| seen / expected);
                rate.zip_mut_with(classes, |rate, &class| *rate *= changes[usize::from(class)]);
                factors
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(factor, change)| *factor *= change);
            }
        }
        rate * (window.sum() / events)
    }
}
