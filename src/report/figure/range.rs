//! The interval that an axis or a colour bar covers, on a linear or a logarithmic scale, and the
//! round values in it.

use crate::experiment::Scale;

/// Differences below this share of a value or of a range are put down to rounding.
const ROUNDING: f64 = 1e-9;
/// The share of the data's spread that is added at each end, to keep markers off the frame.
const PADDING: f64 = 0.06;
/// A range round one value reaches this share of the value to either side, before padding.
const SINGLE_VALUE_SPREAD: f64 = 0.1;

/// The steps between round values on a linear scale. Their unit is a power of ten of which the
/// range holds from 10 to 100.
const LINEAR_STEPS: [f64; 7] = [1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
/// Enough of the smallest step to cross the range, with one to spare at each end.
const MOST_LINEAR_STEPS: i32 = 102;

/// Up to this ratio of its ends, a log range holds too few of 1, 2, 5, 10 and so on, and gets the
/// round values of a linear one.
const NARROW_LOG_RATIO: f64 = 8.0;

/// Round values on a log scale: each of the `digits` times every `stride`-th power of ten.
struct LogPattern {
    digits: &'static [f64],
    stride: i32,
}

/// From dense to sparse.
const LOG_PATTERNS: [LogPattern; 6] = [
    LogPattern {
        digits: &[1.0, 2.0, 5.0],
        stride: 1,
    },
    LogPattern {
        digits: &[1.0, 3.0],
        stride: 1,
    },
    LogPattern::powers_of_ten(1),
    LogPattern::powers_of_ten(2),
    LogPattern::powers_of_ten(5),
    LogPattern::powers_of_ten(50),
];

impl LogPattern {
    const fn powers_of_ten(stride: i32) -> Self {
        Self {
            digits: &[1.0],
            stride,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
    pub scale: Scale,
}

impl Range {
    pub const UNIT: Self = Self::linear(0.0, 1.0);

    pub const fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            scale: Scale::Linear,
        }
    }

    /// A range with a little room round the finite values. It is linear if a log scale cannot hold
    /// them.
    pub fn around(values: &[f64], scale: Scale) -> Self {
        let finite = values.iter().copied().filter(|value| value.is_finite());
        let least = finite.clone().reduce(f64::min).unwrap_or(0.0);
        let greatest = finite.reduce(f64::max).unwrap_or(1.0);
        let widening = if greatest - least > ROUNDING * greatest.abs() {
            0.0
        } else if least == 0.0 {
            1.0
        } else {
            SINGLE_VALUE_SPREAD * least.abs()
        };
        let tight = Self {
            low: least - widening,
            high: greatest + widening,
            scale: if least > 0.0 { scale } else { Scale::Linear },
        };
        Self {
            low: tight.value_at(-PADDING),
            high: tight.value_at(1.0 + PADDING),
            scale: tight.scale,
        }
    }

    /// The function of a value that is proportional to distance along the axis.
    fn transform(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Log => libm::log10(value.max(f64::MIN_POSITIVE)),
        }
    }

    /// How far along the range a value is, from 0 at its low end to 1 at its high end.
    pub fn share(&self, value: f64) -> f64 {
        let low = self.transform(self.low);
        let high = self.transform(self.high);
        (self.transform(value) - low) / (high - low)
    }

    /// The inverse of [`Self::share`].
    fn value_at(&self, share: f64) -> f64 {
        let low = self.transform(self.low);
        let high = self.transform(self.high);
        let transformed = low + share * (high - low);
        match self.scale {
            Scale::Linear => transformed,
            Scale::Log => libm::exp10(transformed),
        }
    }

    fn contains(&self, value: f64) -> bool {
        (-ROUNDING..=1.0 + ROUNDING).contains(&self.share(value))
    }

    /// Sets of round values in the range, from dense to sparse.
    pub fn round_values(&self) -> Vec<Vec<f64>> {
        if self.scale == Scale::Log && self.high > NARROW_LOG_RATIO * self.low {
            return LOG_PATTERNS
                .iter()
                .map(|pattern| self.log_values(pattern))
                .collect();
        }
        let unit = second_digit_unit(self.high - self.low);
        LINEAR_STEPS
            .iter()
            .map(|step| self.multiples_of(step * unit))
            .collect()
    }

    fn multiples_of(&self, step: f64) -> Vec<f64> {
        let first = (self.low / step).floor();
        (0..=MOST_LINEAR_STEPS)
            .map(|index| (first + f64::from(index)) * step)
            .filter(|&value| self.contains(value))
            .collect()
    }

    fn log_values(&self, pattern: &LogPattern) -> Vec<f64> {
        // Padding can take an end to 0 or to infinity, which no power of ten reaches.
        let first = (libm::log10(self.low).floor() as i32).max(f64::MIN_10_EXP);
        let last = (libm::log10(self.high).ceil() as i32).min(f64::MAX_10_EXP);
        let mut values = Vec::new();
        for power in (first..=last).filter(|power| power % pattern.stride == 0) {
            let decade = libm::exp10(f64::from(power));
            values.extend(pattern.digits.iter().map(|digit| digit * decade));
        }
        values.retain(|&value| self.contains(value));
        values
    }
}

/// The place value of the second significant digit of a positive number: 10 for 345.
pub(super) fn second_digit_unit(value: f64) -> f64 {
    libm::exp10(libm::log10(value).floor() - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_ends(range: Range, low: f64, high: f64) {
        assert!((range.low - low).abs() < 1e-9, "{}", range.low);
        assert!((range.high - high).abs() < 1e-9, "{}", range.high);
    }

    #[test]
    fn a_range_is_padded_evenly_on_its_own_scale() {
        let linear = Range::around(&[100.0, f64::NAN, 0.0], Scale::Linear);
        assert_ends(linear, -6.0, 106.0);
        let log = Range::around(&[1.0, 100.0], Scale::Log);
        assert_ends(log, 10f64.powf(-0.12), 10f64.powf(2.12));
        assert!((log.share(10.0) - 0.5).abs() < 1e-12);
    }

    #[test]
    fn a_range_round_one_value_has_a_length() {
        assert_ends(Range::around(&[0.0], Scale::Linear), -1.12, 1.12);
        assert_ends(Range::around(&[-10.0], Scale::Linear), -11.12, -8.88);
    }

    #[test]
    fn a_log_scale_gives_way_to_values_that_are_not_positive() {
        assert_ends(Range::around(&[0.0, 100.0], Scale::Log), -6.0, 106.0);
    }

    #[test]
    fn a_log_range_that_overflows_has_few_round_values() {
        let range = Range::around(&[1e-300, 1e300], Scale::Log);
        assert!(range.round_values().iter().all(|set| set.len() < 2000));
    }
}
