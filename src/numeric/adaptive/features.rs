//! Describes the surroundings of each cell in a map or an image, at blurs that are an octave apart.
//!
//! At each blur the features are the value, its distance from the mean, its contrast with the next
//! blur, and its slopes and curvatures. A weighted sum of them can pick out a spot of some size, the
//! side of an edge, or a place beside a shadow. The mean size of the contrast tells textures apart.

use ndarray::{Array2, Zip};

use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::control::stop_if_cancelled;

/// The blurs after the map itself, in units. Wider ones gained nothing on synthetic scenes.
const BLURS: [f64; 3] = [0.75, 1.5, 3.0];
/// The unit is a cell, or on a fine grid the side of the window over this number.
const MOST_UNITS_PER_SIDE: f64 = 256.0;
/// A contrast's size is averaged over this many times its wider blur.
const TEXTURE_BLUR: f64 = 1.5;
/// Values are cut off at this many standard deviations, so that no outlier decides a fit.
const MOST_DEVIATIONS: f32 = 5.0;
/// Features are kept in one byte a cell, in steps of this many standard deviations.
const STEP: f32 = MOST_DEVIATIONS / i8::MAX as f32;
/// A feature of a standardised map that varies by less than this is constant but for rounding.
const LEAST_DEVIATION: f64 = 1e-4;
/// The most features of a map: two at each level, six more at each blur, and the textures.
pub(super) const MOST_FEATURES: usize = 2 * (BLURS.len() + 1) + 7 * BLURS.len();

/// A map with mean 0 and variance 1 over the window.
pub(super) struct Feature {
    steps: Vec<i8>,
}

impl Feature {
    /// `None` if the values are constant in the window.
    pub fn new(values: &Array2<f32>, window: &Array2<bool>) -> Option<Self> {
        let (mean, deviation) = mean_and_deviation(values, window)?;
        let steps_per_unit = 1.0 / (deviation * STEP);
        // The cast cuts off what lies beyond a byte, and rounds towards 0.
        let to_steps = |value: &f32| {
            let steps = (value - mean) * steps_per_unit;
            (steps + 0.5f32.copysign(steps)) as i8
        };
        let steps = in_row_order(values).iter().map(to_steps).collect();
        Some(Self { steps })
    }

    /// The values at these cells, which are counted in row order.
    pub fn at(&self, cells: &[usize]) -> Vec<f32> {
        let steps = cells.iter().map(|&cell| self.steps[cell]);
        steps.map(|steps| STEP * f32::from(steps)).collect()
    }

    /// Adds a multiple of the feature to the sum of each cell.
    pub fn add_to(&self, sums: &mut [f32], coefficient: f32) {
        for (sum, &steps) in sums.iter_mut().zip(&self.steps) {
            *sum += coefficient * STEP * f32::from(steps);
        }
    }
}

/// The blurs that give the features on one grid.
pub(super) struct FilterBank {
    window: Array2<bool>,
    octaves: Vec<Octave>,
}

struct Octave {
    blur: Blur,
    texture_blur: Blur,
    /// Differences are taken between cells this far to each side.
    reach: usize,
}

impl FilterBank {
    pub fn new(window: &Array2<bool>) -> Self {
        let cells = window.iter().filter(|&&inside| inside).count();
        let unit = ((cells as f64).sqrt() / MOST_UNITS_PER_SIDE).max(1.0);
        let gaussian = |sigma| Blur::reflected(Kernel::Gaussian(sigma), window.dim());
        let octaves = BLURS.map(|blur| Octave {
            blur: gaussian(blur * unit),
            texture_blur: gaussian(TEXTURE_BLUR * blur * unit),
            reach: ((blur * unit) as usize).max(1),
        });
        Self {
            window: window.as_standard_layout().into_owned(),
            octaves: octaves.into(),
        }
    }

    pub fn window(&self) -> &Array2<bool> {
        &self.window
    }

    /// All the features of a standardised map. `transform` is applied after each blur.
    pub fn all_features(&self, map: &Array2<f64>, transform: impl Fn(f64) -> f64) -> Vec<Feature> {
        let levels = self.levels(map, self.octaves.len(), transform);
        let mut features = self.spots_and_slopes(&levels);
        for (octave, pair) in self.octaves.iter().zip(levels.windows(2)) {
            stop_if_cancelled();
            let contrast_size = (&pair[0] - &pair[1]).mapv(|contrast| f64::from(contrast.abs()));
            let texture = octave.texture_blur.apply_signed(contrast_size);
            features.extend(self.feature(&texture.mapv(|value| value as f32)));

            let at = |down, across| shifted(&pair[1], octave.reach, down, across);
            let along_axes = at(0, 1) + at(0, -1) - at(1, 0) - at(-1, 0);
            features.extend(self.feature(&along_axes));
            let along_diagonals = at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1);
            features.extend(self.feature(&along_diagonals));
        }
        features
    }

    /// The cheaper features of a standardised map: no textures, curvatures or widest blur.
    pub fn few_features(&self, map: &Array2<f64>) -> Vec<Feature> {
        self.spots_and_slopes(&self.levels(map, self.octaves.len() - 1, |value| value))
    }

    /// The map, and its first few blurs.
    fn levels(
        &self,
        map: &Array2<f64>,
        blurs: usize,
        transform: impl Fn(f64) -> f64,
    ) -> Vec<Array2<f32>> {
        let map = map.as_standard_layout();
        let mut levels = vec![map.mapv(|value| transform(value) as f32)];
        for octave in &self.octaves[..blurs] {
            let blurred = octave.blur.apply_signed(map.to_owned());
            levels.push(blurred.mapv(|value| transform(value) as f32));
        }
        levels
    }

    fn spots_and_slopes(&self, levels: &[Array2<f32>]) -> Vec<Feature> {
        let mut features = Vec::new();
        for level in levels {
            if let Some((mean, _)) = mean_and_deviation(level, &self.window) {
                features.extend(self.feature(level));
                features.extend(self.feature(&level.mapv(|value| (value - mean).abs())));
            }
        }
        for (octave, pair) in self.octaves.iter().zip(levels.windows(2)) {
            stop_if_cancelled();
            features.extend(self.feature(&(&pair[0] - &pair[1])));

            let at = |down, across| shifted(&pair[1], octave.reach, down, across);
            let slope_down = at(1, 0) - at(-1, 0);
            let slope_across = at(0, 1) - at(0, -1);
            let steepness = Zip::from(&slope_down)
                .and(&slope_across)
                .map_collect(|down, across| (down * down + across * across).sqrt());
            for values in [slope_down, slope_across, steepness] {
                features.extend(self.feature(&values));
            }
        }
        features
    }

    fn feature(&self, values: &Array2<f32>) -> Option<Feature> {
        Feature::new(values, &self.window)
    }
}

/// A map with mean 0 and variance 1 over the window, or `None` if it is constant there.
pub(super) fn standardised(values: &Array2<f32>, window: &Array2<bool>) -> Option<Array2<f64>> {
    let (mean, deviation) = mean_and_deviation(values, window)?;
    Some(values.mapv(|value| f64::from((value - mean) / deviation)))
}

/// A standardised map with its outliers cut off.
pub(super) fn without_outliers(map: Array2<f64>) -> Array2<f64> {
    let limit = f64::from(MOST_DEVIATIONS);
    map.mapv_into(|value| value.clamp(-limit, limit))
}

/// The mean and the standard deviation over the window, or `None` if the values are constant there.
fn mean_and_deviation(values: &Array2<f32>, window: &Array2<bool>) -> Option<(f32, f32)> {
    let mut count = 0usize;
    let mut sum = 0.0;
    let mut sum_of_squares = 0.0;
    for (&value, &is_inside) in in_row_order(values).iter().zip(in_row_order(window)) {
        if is_inside {
            count += 1;
            sum += f64::from(value);
            sum_of_squares += f64::from(value) * f64::from(value);
        }
    }
    let mean = sum / count as f64;
    let deviation = (sum_of_squares / count as f64 - mean * mean).sqrt();
    (deviation > LEAST_DEVIATION).then_some((mean as f32, deviation as f32))
}

/// Gives each cell the value that lies so many times `reach` down and across from it. The cells at
/// the grid's edge stand in for those beyond.
fn shifted(values: &Array2<f32>, reach: usize, down: isize, across: isize) -> Array2<f32> {
    let (rows, cols) = values.dim();
    let moved = |index: usize, by: isize, length: usize| {
        let index = index.saturating_add_signed(by * reach as isize);
        index.min(length - 1)
    };
    let mut shifted = Vec::with_capacity(values.len());
    for row in 0..rows {
        let source = &in_row_order(values)[moved(row, down, rows) * cols..][..cols];
        shifted.extend((0..cols).map(|col| source[moved(col, across, cols)]));
    }
    Array2::from_shape_vec((rows, cols), shifted).expect("each cell has a value")
}

fn in_row_order<T>(values: &Array2<T>) -> &[T] {
    values.as_slice().expect("arrays are in row order")
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn a_feature_is_standardised_in_the_window_and_cut_off_beyond() {
        let window = array![[true, true, false, false]];
        let feature = Feature::new(&array![[1.0, 5.0, 4.0, 1e9]], &window).unwrap();
        let found = feature.at(&[0, 1, 2, 3]);
        for (found, expected) in found.into_iter().zip([-1.0, 1.0, 0.5, 5.0]) {
            assert!((found - expected).abs() < 0.02, "{found}");
        }
        assert!(Feature::new(&array![[2.0, 2.0, 4.0, 9.0]], &window).is_none());
    }

    #[test]
    fn a_shift_repeats_the_edge() {
        let values = array![[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0]];
        let expected = array![[5.0, 5.0, 5.0, 6.0], [5.0, 5.0, 5.0, 6.0]];
        assert_eq!(shifted(&values, 2, 1, -1), expected);
    }

    #[test]
    fn a_rough_map_has_the_most_features_and_a_flat_one_has_none() {
        let rough = Array2::from_shape_fn((12, 9), |(row, col)| ((row * col) as f64).sin());
        let bank = FilterBank::new(&rough.mapv(|_| true));
        let count = |map| bank.all_features(map, |value| value).len();
        assert_eq!(count(&rough), MOST_FEATURES);
        assert_eq!(count(&Array2::ones((12, 9))), 0);
    }
}
