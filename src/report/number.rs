//! Means and settings as people read them.

use serde_json::Value;

use crate::io::number::{PLAIN_ROUNDED, decimal_places, magnitude, significant};
use crate::run::Mean;

/// The significant digits of a number in a table.
pub(super) const USUAL_DIGITS: usize = 3;
/// The significant digits of a time or a share, of which a reader wants only the size.
pub(super) const ROUGH_DIGITS: usize = 2;
/// A mean with a very small standard error has no more significant digits than this.
const MOST_DIGITS: usize = 5;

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
    fn a_brief_value_is_rounded_and_leaves_out_zero_weights() {
        let value = json!([12345, 0.123456, "text", { "a": 0.0, "b": 0.5 }]);
        assert_eq!(brief(&value), "[12345, 0.123, text, {b 0.500}]");
    }
}
