//! Numbers as people read them.

use crate::run::Mean;

fn magnitude(value: f64) -> i32 {
    if value == 0.0 || !value.is_finite() {
        0
    } else {
        libm::log10(value.abs()).floor() as i32
    }
}

/// A number with this many significant digits, in exponent form if it is very large or small.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    match magnitude(value) {
        _ if value == 0.0 => "0".into(),
        power @ -4..=6 => format!("{value:.*}", (digits as i32 - 1 - power).max(0) as usize),
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// The shortest text that reads back as exactly this number.
pub(crate) fn exact(value: f64) -> String {
    if (-5..=15).contains(&magnitude(value)) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A mean with three digits, or as many as reach its standard error's first, and that error to the same place.
pub(crate) fn with_error(mean: Mean) -> String {
    let Some(se) = mean.se.filter(|&se| se > 0.0) else {
        return significant(mean.value, 3);
    };
    let power = magnitude(mean.value.abs().max(se));
    let places = (-magnitude(se)).clamp(2 - power, 4 - power);
    if (-4..=6).contains(&power) {
        let places = places.max(0) as usize;
        format!("{:.places$} ± {se:.places$}", mean.value)
    } else {
        format!("{} ± {se:.1e}", significant(mean.value, 3))
    }
}

/// A setting or a diagnostic: numbers rounded, and text without quotes.
pub(crate) fn brief(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Number(number) if number.is_f64() => {
            significant(number.as_f64().unwrap_or_default(), 3)
        }
        serde_json::Value::String(text) => text.clone(),
        serde_json::Value::Array(values) => format!(
            "[{}]",
            values.iter().map(brief).collect::<Vec<_>>().join(", ")
        ),
        serde_json::Value::Object(parts) => {
            let given = parts
                .iter()
                .filter(|(_, value)| value.as_f64() != Some(0.0));
            format!(
                "{{{}}}",
                given
                    .map(|(key, value)| format!("{key} {}", brief(value)))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_is_shown_to_the_place_of_its_error() {
        let shown = |value, se| {
            with_error(Mean {
                value,
                se: Some(se),
                count: 2,
            })
        };
        assert_eq!(shown(0.17549, 0.0042), "0.175 ± 0.004");
        assert_eq!(shown(0.91234, 0.00031), "0.9123 ± 0.0003");
        assert_eq!(shown(-1234.56, 21.0), "-1235 ± 21");
        assert_eq!(shown(2.5e-9, 1.24e-10), "2.50e-9 ± 1.2e-10");
        assert_eq!(shown(0.5, 0.0), "0.500");
    }
}
