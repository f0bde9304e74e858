//! Takes the logarithm of a skewed covariate, such as a count of households.
//!
//! Distances between patches are measured in standard deviations. A few huge values set that
//! deviation, and then all ordinary cells look alike, however they differ. So, with e the excess of
//! a value over the least, a covariate with a long upper tail becomes
//!
//! ```text
//! ln(e + median(e) / 2),    where the median is over the cells with e > 0.
//! ```
//!
//! A long lower tail is mirrored first. The unit and the origin of the values do not matter. The
//! constants were chosen on synthetic covariates: log-normal fields, and towns on empty land.

use ndarray::{Array1, Array2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The skewness of the positive excesses above which the logarithm is taken. The cells at the least
/// value are left out, since no transform could even out a mask or a map of mostly empty land.
const MOST_SKEWNESS: f64 = 1.0;
/// The offset, as a share of the median. A larger one leaves much of the tail, and a smaller one
/// magnifies differences between values near the least.
const OFFSET_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum SkewTransform {
    /// A logarithm, for each channel that is skewed.
    Automatic,
    /// The values as they are.
    None,
}

/// The logarithm that suits one channel.
pub(super) struct Logarithm {
    /// 1 for a long upper tail, and -1 for a long lower one.
    sign: f64,
    /// The least value, after multiplying by the sign.
    least: f64,
    offset: f64,
}

impl Logarithm {
    /// The logarithm for a channel with these values, or `None` if they are not skewed.
    pub fn for_values(values: Array1<f64>) -> Option<Self> {
        let sign = skewness(&values)?.signum();
        let oriented = values * sign;
        let least = oriented.fold(f64::INFINITY, |least, &value| least.min(value));
        let excesses = oriented.iter().map(|value| value - least);
        let positive: Array1<f64> = excesses.filter(|&excess| excess > 0.0).collect();
        (skewness(&positive)? > MOST_SKEWNESS).then(|| Self {
            sign,
            least,
            offset: OFFSET_SHARE * middle_value(positive.to_vec()),
        })
    }

    /// Missing values stay missing. Cells outside the window may lie below the least value, and
    /// count as equal to it.
    pub fn apply(&self, channel: &Array2<f64>) -> Array2<f64> {
        channel.mapv(|value| {
            // Unlike `max`, `clamp` keeps NaN.
            let excess = (self.sign * value - self.least).clamp(0.0, f64::INFINITY);
            libm::log(excess + self.offset)
        })
    }
}

/// The third standardised moment, or `None` if there are no two different values.
fn skewness(values: &Array1<f64>) -> Option<f64> {
    let mean = values.mean()?;
    let deviation = values.std(0.0);
    if deviation == 0.0 {
        return None;
    }
    values
        .mapv(|value| ((value - mean) / deviation).powi(3))
        .mean()
}

/// The median, or of an even number of values the larger of the middle two.
fn middle_value(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    /// The positive values have the median 4.
    fn households() -> Array1<f64> {
        array![0.0, 0.0, 0.0, 1.0, 2.0, 4.0, 6.0, 98.0]
    }

    #[test]
    fn a_long_tail_gets_the_formula_at_the_top_in_any_unit_and_on_either_side() {
        let channel = array![[0.0, 6.0, 98.0, -5.0]];
        for (scale, origin) in [(1.0, 0.0), (1000.0, -7.0), (-0.5, 3.0)] {
            let logarithm = Logarithm::for_values(households() * scale + origin).unwrap();
            let found = logarithm.apply(&(&channel * scale + origin)).exp() / f64::abs(scale);
            assert!((found - array![[2.0, 8.0, 100.0, 2.0]]).abs().sum() < 1e-9);
        }
    }

    #[test]
    fn a_missing_value_stays_missing() {
        let logarithm = Logarithm::for_values(households()).unwrap();
        assert!(logarithm.apply(&array![[f64::NAN]])[(0, 0)].is_nan());
    }

    #[test]
    fn constants_masks_and_even_values_on_empty_land_are_left_alone() {
        for occupied in [vec![], vec![1.0], vec![1.0, 1.0], vec![1.0, 2.0, 3.0]] {
            let values = std::iter::repeat_n(0.0, 50).chain(occupied).collect();
            assert!(Logarithm::for_values(values).is_none());
        }
    }
}
