//! Reads the values of flags.

use toml::Value;

use crate::error::{Error, Result};
use crate::space::Extent;

/// Reads `KEY=VALUE`.
pub(super) fn setting(text: &str) -> Result<(String, Value)> {
    let Some((key, value)) = text.split_once('=') else {
        return Err(Error::input(
            "give a key and a value, such as bandwidth=200",
        ));
    };
    Ok((key.trim().to_owned(), lenient_toml(value.trim())))
}

/// A value as in TOML, except that a fraction needs no leading 0, a list no brackets, and text no
/// quotes.
fn lenient_toml(text: &str) -> Value {
    if let Ok(value) = text.parse() {
        return value;
    }
    if let Ok(number) = text.parse() {
        return Value::Float(number);
    }
    if text.contains(',')
        && let Ok(list) = format!("[{text}]").parse()
    {
        return list;
    }
    text.into()
}

/// Reads `W,S,E,N`.
pub(super) fn extent(text: &str) -> Result<Extent> {
    let mut sides: Vec<f64> = Vec::new();
    for side in text.split(',') {
        let Ok(side) = side.trim().parse() else {
            return Err(Error::input(
                "give four numbers with commas between, such as 0,0,10,5",
            ));
        };
        sides.push(side);
    }
    sides.try_into()
}

/// Reads `COLSxROWS`.
pub(super) fn counts(text: &str) -> Result<[usize; 2]> {
    if let Some((cols, rows)) = text.split_once(['x', 'X'])
        && let Ok(cols) = cols.trim().parse()
        && let Ok(rows) = rows.trim().parse()
    {
        return Ok([cols, rows]);
    }
    Err(Error::input(
        "give the columns and the rows, such as 200x100",
    ))
}
