//! Numbers as people read them.

use std::ops::RangeInclusive;

use serde_json::Value;

use crate::run::Mean;

/// The powers of ten at which a rounded number is written without an exponent. Beyond them, its
/// zeros would be hard to count.
const PLAIN_ROUNDED: RangeInclusive<i32> = -4..=6;
/// The same for an exact number. Whole numbers are plain for as long as an `f64` holds them all.
const PLAIN_EXACT: RangeInclusive<i32> = -5..=15;
/// The significant digits of a number in a table.
pub(super) const USUAL_DIGITS: usize = 3;
/// A mean with a very small standard error has no more significant digits than this.
const MOST_DIGITS: usize = 5;

/// The power of ten of a number's first digit, or 0 if it has none.
fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() {
        0
    } else {
        libm::log10(value.abs()).floor() as i32
    }
}

/// The decimal places that show this many significant digits of a number of this magnitude.
fn decimal_places(magnitude: i32, digits: usize) -> usize {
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

/// A mean and its standard error, both to the same place. The mean has the usual digits, or more if
/// that is needed to reach the first digit of the error.
pub(crate) fn with_error(mean: Mean) -> String {
    let value = mean.value;
    let Some(se) = mean.se.filter(|&se| se > 0.0) else {
        return significant(value, USUAL_DIGITS);
    };
    let larger_magnitude = magnitude(value.abs().max(se));
    if !PLAIN_ROUNDED.contains(&larger_magnitude) {
        return format!("{} ± {se:.1e}", significant(value, USUAL_DIGITS));
    }
    let fewest_places = decimal_places(larger_magnitude, USUAL_DIGITS);
    let most_places = decimal_places(larger_magnitude, MOST_DIGITS);
    let places = decimal_places(magnitude(se), 1).clamp(fewest_places, most_places);
    format!("{value:.places$} ± {se:.places$}")
}

/// A setting or a diagnostic, with its numbers rounded and its texts without quotes.
pub(crate) fn brief(value: &Value) -> String {
    match value {
        Value::Number(number) if number.is_f64() => {
            significant(number.as_f64().unwrap_or_default(), USUAL_DIGITS)
        }
        Value::String(text) => text.clone(),
        Value::Array(values) => {
            let parts: Vec<String> = values.iter().map(brief).collect();
            format!("[{}]", parts.join(", "))
        }
        Value::Object(entries) => {
            // A table of weights is mostly zeros, which say nothing.
            let parts: Vec<String> = entries
                .iter()
                .filter(|(_, value)| value.as_f64() != Some(0.0))
                .map(|(key, value)| format!("{key} {}", brief(value)))
                .collect();
            format!("{{{}}}", parts.join(", "))
        }
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn shown(value: f64, se: f64) -> String {
        with_error(Mean {
            value,
            se: Some(se),
            count: 2,
        })
    }

    #[test]
    fn a_mean_is_shown_to_the_place_of_its_error() {
        assert_eq!(shown(0.17549, 0.0042), "0.175 ± 0.004");
        assert_eq!(shown(0.91234, 0.00031), "0.9123 ± 0.0003");
        assert_eq!(shown(-1234.56, 21.0), "-1235 ± 21");
        assert_eq!(shown(2.5e-9, 1.24e-10), "2.50e-9 ± 1.2e-10");
        assert_eq!(shown(0.5, 0.0), "0.500");
    }

    #[test]
    fn a_mean_has_from_three_to_five_digits() {
        assert_eq!(shown(1.23456, 0.4), "1.23 ± 0.40");
        assert_eq!(shown(1.23456, 1e-9), "1.2346 ± 0.0000");
    }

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
    fn a_brief_value_is_rounded_and_leaves_out_zero_weights() {
        let value = json!([12345, 0.123456, "text", { "a": 0.0, "b": 0.5 }]);
        assert_eq!(brief(&value), "[12345, 0.123, text, {b 0.500}]");
    }
}
