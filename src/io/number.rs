//! Numbers as text.

use std::ops::RangeInclusive;

/// The powers of ten at which a rounded number is written without an exponent. Beyond them, its
/// zeros would be hard to count.
pub(crate) const PLAIN_ROUNDED: RangeInclusive<i32> = -4..=6;
/// The same for an exact number. Whole numbers are plain for as long as an `f64` holds them all.
const PLAIN_EXACT: RangeInclusive<i32> = -5..=15;

/// The power of ten of a number's first digit, or 0 if it has none.
pub(crate) fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() {
        0
    } else {
        libm::log10(value.abs()).floor() as i32
    }
}

/// The decimal places that show this many significant digits of a number of this magnitude.
pub(crate) fn decimal_places(magnitude: i32, digits: usize) -> usize {
    (digits as i32 - 1 - magnitude).max(0) as usize
}

/// A number with this many significant digits, in exponent form if it is very large or small.
/// Digits before the decimal point are never rounded away.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let magnitude = magnitude(value);
    if value == 0.0 {
        "0".into()
    } else if PLAIN_ROUNDED.contains(&magnitude) {
        format!("{value:.*}", decimal_places(magnitude, digits))
    } else {
        format!("{value:.*e}", digits - 1)
    }
}

/// The shortest text that reads back as exactly this number.
pub(crate) fn exact(value: f64) -> String {
    if PLAIN_EXACT.contains(&magnitude(value)) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A share as a percentage, to six decimal places at most, which hides the rounding of the product.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 1e8).round() / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_very_large_and_small_numbers_have_an_exponent() {
        assert_eq!(significant(0.000123456, 3), "0.000123");
        assert_eq!(significant(-0.0000123456, 2), "-1.2e-5");
        assert_eq!(significant(1234567.8, 3), "1234568");
        assert_eq!(significant(12345678.0, 3), "1.23e7");
        assert_eq!(exact(0.1 + 0.2), "0.30000000000000004");
        assert_eq!(exact(1.5e-300), "1.5e-300");
    }

    #[test]
    fn a_percentage_shows_no_rounding_error() {
        assert_eq!(percent(0.07), "7%");
        assert_eq!(percent(0.9999), "99.99%");
    }
}
