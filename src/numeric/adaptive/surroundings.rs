//! Regression of events on what surrounds each cell in the covariates.
//!
//! A logistic regression on `features` tells the events from a sample of the window's cells
//! (Baddeley, Coeurjolly, Rubak and Waagepetersen 2014). Its probability is the rate, which is
//! therefore log-linear where it is low and levels off where it is high. A second regression reads
//! the surroundings of each cell in the first one's rate, and so can sharpen or move its peaks.
//!
//! The constants were tuned on synthetic images of shaded blobs, textures and sparse counts.

use ndarray::Array2;

use super::features::{Feature, FilterBank, MOST_FEATURES, standardised, without_outliers};
use super::logistic::{Column, Row, fit_logistic, logistic};
use crate::numeric::random::{Seed, index_below};

/// The most covariates that are read, since each takes time and memory.
const MOST_CHANNELS: usize = 8;
/// The ridge of the first regression, for each channel. Like any prior, it counts for less as the
/// events grow in number. Anything from 5 to 30 did about as well, so it is not worth a search.
const RIDGE_PER_CHANNEL: f64 = 12.0;
/// The ridge of the second regression.
const SECOND_RIDGE: f64 = 30.0;
/// Its ridge on the first one's score is light, so that it can keep that score as it is.
const FIRST_SCORE_RIDGE: f64 = 0.4;
/// The sampled cells weigh this many times as much as the events, so the rate levels off near this
/// multiple of its mean. Without a limit, a few odd cells would take much of the mass.
const BACKGROUND_WEIGHT: f64 = 10.0;
/// One cell in this many is sampled, within the two limits. More gained about 0.01 nats.
const CELLS_PER_SAMPLE: usize = 16;
const FEWEST_SAMPLES: usize = 4096;
const MOST_SAMPLES: usize = 16_384;
/// A channel that is more skewed than this is taken for a count, and read by its logarithm.
const MOST_SKEWNESS: f64 = 1.0;
/// The share of a count's mean that is added before the logarithm, so that empty land has one.
const LOGARITHM_OFFSET: f64 = 0.02;

/// The features of the covariates, ready to be fitted to any counts.
pub(crate) struct SurroundingsRegression {
    bank: FilterBank,
    features: Vec<Feature>,
    ridge: f64,
    /// The sampled cells of the window, counted in row order.
    background: Vec<usize>,
}

/// The events and the sampled cells, as a regression reads them.
struct Observations {
    /// The cell of each row.
    cells: Vec<usize>,
    rows: Vec<Row>,
}

impl SurroundingsRegression {
    /// Each channel comes standardised, with NaN where it has no data.
    pub fn new(channels: impl Iterator<Item = Array2<f64>>, window: &Array2<bool>) -> Self {
        let bank = FilterBank::new(window);
        let by_channel: Vec<Vec<Feature>> = channels
            .map(|channel| channel_features(channel, &bank))
            .filter(|features| !features.is_empty())
            .take(MOST_CHANNELS)
            .collect();
        Self {
            ridge: RIDGE_PER_CHANNEL * by_channel.len() as f64,
            features: by_channel.into_iter().flatten().collect(),
            background: sample_cells(window),
            bank,
        }
    }

    /// The bytes that the features take, with the columns of so many fits that run at once.
    pub fn bytes(cells: usize, channels: usize, fits_at_once: usize) -> u64 {
        let features = MOST_FEATURES * channels.min(MOST_CHANNELS);
        let rows = 2 * sample_size(cells);
        features as u64 * (cells + fits_at_once * rows * size_of::<f32>()) as u64
    }

    /// The fitted rate, with a mean near 1 in the window and 0 outside. `events` is the number of
    /// independent events that the counts stand for, which weighs them against the ridge.
    pub fn rate(&self, counts: &Array2<f64>, events: f64) -> Array2<f64> {
        let window = self.bank.window();
        let observations = self.observations(counts, events);
        let terms: Vec<_> = self.features.iter().map(|it| (it, self.ridge)).collect();
        let first_scores = observations.fitted_scores(&terms, window.dim());
        let scores = self.second_scores(&observations, &first_scores);

        let probabilities = scores.unwrap_or(first_scores).mapv_into(logistic);
        let rate =
            probabilities.mapv(|probability| (1.0 + BACKGROUND_WEIGHT) * f64::from(probability));
        rate * window.mapv(f64::from)
    }

    /// `None` if the first regression found nothing.
    fn second_scores(
        &self,
        observations: &Observations,
        first_scores: &Array2<f32>,
    ) -> Option<Array2<f32>> {
        let window = self.bank.window();
        let first_score = Feature::new(first_scores, window)?;
        let first_rate = standardised(&first_scores.mapv(logistic), window)?;
        let features = self.bank.few_features(&without_outliers(first_rate));
        let mut terms: Vec<_> = features.iter().map(|it| (it, SECOND_RIDGE)).collect();
        terms.push((&first_score, FIRST_SCORE_RIDGE));
        Some(observations.fitted_scores(&terms, window.dim()))
    }

    fn observations(&self, counts: &Array2<f64>, events: f64) -> Observations {
        let samples = self.background.len();
        // The sample of cells has a noise of its own, which no number of events would lower.
        let events = events.min(MOST_SAMPLES as f64);
        let (mut cells, shares): (Vec<usize>, Vec<f64>) =
            event_shares(counts, samples).into_iter().unzip();
        let event_rows = shares.into_iter().map(|share| Row {
            weight: events * share,
            is_event: true,
        });
        let background_row = Row {
            weight: BACKGROUND_WEIGHT * events / samples as f64,
            is_event: false,
        };
        cells.extend(&self.background);
        Observations {
            cells,
            rows: event_rows.chain(vec![background_row; samples]).collect(),
        }
    }
}

impl Observations {
    /// Fits an intercept and these features, each with its ridge, and scores every cell of the grid.
    fn fitted_scores(&self, terms: &[(&Feature, f64)], shape: (usize, usize)) -> Array2<f32> {
        let mut columns = vec![Column {
            values: vec![1.0; self.rows.len()],
            ridge: 0.0,
        }];
        columns.extend(terms.iter().map(|&(feature, ridge)| Column {
            values: feature.at(&self.cells),
            ridge,
        }));
        let flat_score = -libm::log(BACKGROUND_WEIGHT) as f32;
        let coefficients = fit_logistic(&self.rows, &columns, flat_score);

        let mut scores = vec![flat_score + coefficients[0] as f32; shape.0 * shape.1];
        for ((feature, _), &coefficient) in terms.iter().zip(coefficients.iter().skip(1)) {
            feature.add_to(&mut scores, coefficient as f32);
        }
        Array2::from_shape_vec(shape, scores).expect("each cell has a score")
    }
}

/// A count is blurred before its logarithm is taken, so that a rate can be a power of the count
/// nearby. Its cells with no data are taken as empty, and those of other channels as average.
fn channel_features(channel: Array2<f64>, bank: &FilterBank) -> Vec<Feature> {
    let inside = channel.iter().zip(bank.window());
    let known: Vec<f64> = inside
        .filter_map(|(&value, &is_inside)| (is_inside && !value.is_nan()).then_some(value))
        .collect();
    let skewness = known.iter().map(|value| value.powi(3)).sum::<f64>() / known.len() as f64;
    if skewness.abs() <= MOST_SKEWNESS {
        let filled = channel.mapv_into(|value| if value.is_nan() { 0.0 } else { value });
        return bank.all_features(&without_outliers(filled), |value| value);
    }
    // A long lower tail is mirrored. Cells outside the window are held to the range inside it.
    let sign = skewness.signum();
    let oriented = known.iter().map(|value| sign * value);
    let least = oriented.clone().fold(0.0, f64::min);
    let greatest = oriented.fold(0.0, f64::max);
    let count = channel.mapv_into(|value| (sign * value).max(least).min(greatest) - least);
    // The channel's mean is 0, so that of the count is -least.
    let offset = LOGARITHM_OFFSET * -least;
    bank.all_features(&count, |blurred| libm::log(blurred.max(0.0) + offset))
}

/// How many of a window's cells are sampled.
fn sample_size(cells: usize) -> usize {
    let wanted = (cells / CELLS_PER_SAMPLE).clamp(FEWEST_SAMPLES, MOST_SAMPLES);
    wanted.min(cells)
}

/// One cell at random from each of many equal runs. Evenly spaced cells could keep step with a
/// pattern in the image.
fn sample_cells(window: &Array2<bool>) -> Vec<usize> {
    let inside: Vec<usize> = (0..)
        .zip(window)
        .filter_map(|(cell, &is_inside)| is_inside.then_some(cell))
        .collect();
    let runs = sample_size(inside.len());
    // The sample is part of the geography, not of a replicate, so its seed is fixed.
    let mut generator = Seed::new(0).derive("background").generator();
    (0..runs)
        .map(|run| {
            let cells = &inside[run * inside.len() / runs..(run + 1) * inside.len() / runs];
            cells[index_below(cells.len(), &mut generator)]
        })
        .collect()
}

/// The cells with events, each with its share of them. If there are more than `most`, the events
/// are sampled at even steps of their running total.
fn event_shares(counts: &Array2<f64>, most: usize) -> Vec<(usize, f64)> {
    let total = counts.sum();
    let shares = (0..)
        .zip(counts)
        .filter(|&(_, &count)| count > 0.0)
        .map(|(cell, count)| (cell, count / total));
    if shares.clone().count() <= most {
        return shares.collect();
    }
    let mut sampled = Vec::new();
    // Starting half a step in keeps rounding from deciding on the last draw.
    let mut steps = 0.5;
    for (cell, share) in shares {
        steps += share * most as f64;
        let draws = steps.floor();
        if draws > 0.0 {
            sampled.push((cell, draws / most as f64));
            steps -= draws;
        }
    }
    sampled
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::random::uniform;

    const SHAPE: (usize, usize) = (24, 30);

    /// Standardised noise that is `density` of the time high, and otherwise low.
    fn speckles(density: f64) -> Array2<f64> {
        let mut generator = Seed::new(1).generator();
        let is_high = || f64::from(uniform(&mut generator) < density);
        let values = Array2::from_shape_simple_fn(SHAPE, is_high);
        (&values - values.mean().unwrap()) / values.std(0.0)
    }

    fn fitted(channels: Vec<Array2<f64>>, counts: &Array2<f64>) -> Array2<f64> {
        let window = Array2::from_elem(SHAPE, true);
        SurroundingsRegression::new(channels.into_iter(), &window).rate(counts, 1000.0)
    }

    #[test]
    fn events_beside_a_mark_are_found_there_whatever_its_sign() {
        let marks = speckles(0.05);
        let beside = Array2::from_shape_fn(SHAPE, |(row, col)| {
            f64::from(col > 0 && marks[(row, col - 1)] > 0.0)
        });
        for sign in [1.0, -1.0] {
            let rate = fitted(vec![sign * &marks], &beside);
            let share_beside = (&rate * &beside).sum() / rate.sum();
            assert!(share_beside > 0.5, "{share_beside}");
        }
    }

    #[test]
    fn constant_channels_give_a_flat_rate_and_displace_no_other() {
        let marks = speckles(0.5);
        let counts = marks.mapv(f64::exp);
        let mut channels = vec![Array2::zeros(SHAPE); MOST_CHANNELS];
        let flat = fitted(channels.clone(), &counts);
        assert!(flat.iter().all(|rate| (rate - 1.0).abs() < 1e-5));
        channels.push(marks.clone());
        assert_eq!(fitted(channels, &counts), fitted(vec![marks], &counts));
    }

    #[test]
    fn a_cell_with_no_data_is_empty_in_a_count_and_average_otherwise() {
        for density in [0.05, 0.5] {
            let mut channel = speckles(density);
            let counts = channel.mapv(|value| 1.0 + value.max(0.0));
            let least = channel.fold(0.0, |least: f64, &value| least.min(value));
            channel[(3, 4)] = if density < 0.5 { least } else { 0.0 };
            let expected = fitted(vec![channel.clone()], &counts);
            channel[(3, 4)] = f64::NAN;
            assert_eq!(fitted(vec![channel], &counts), expected);
        }
    }

    #[test]
    fn the_sampled_cells_lie_in_the_window_and_keep_step_with_no_stripes() {
        let window = Array2::from_shape_fn((256, 128), |(row, _)| row >= 128);
        let cells = sample_cells(&window);
        assert!(cells.iter().all(|&cell| cell >= 128 * 128));
        let on_stripes = cells.iter().filter(|&&cell| cell % 4 == 0).count();
        assert!(on_stripes.abs_diff(cells.len() / 4) < 100, "{on_stripes}");
    }

    #[test]
    fn too_many_events_are_sampled_by_their_weights() {
        let counts = array![[1.0, 1.0, 0.0, 1.0, 1.0, 12.0]];
        assert_eq!(event_shares(&counts, 4), [(1, 0.25), (5, 0.75)]);
        assert_eq!(event_shares(&counts, 5)[2], (3, 1.0 / 16.0));
    }
}
