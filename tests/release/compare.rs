//! Compares fresh outputs with the release's. The fresh ones may say more, but not less.

use std::path::Path;

use csv::StringRecord;
use ndarray::Array2;
use serde_json::Value;

/// The relative change that passes. It is the release's own default for `check`, which allows for
/// another CPU's rounding.
const TOLERANCE: f64 = 1e-4;

/// Below this size a number is rounding noise, like a mass of 0 that a transform has computed.
const NOISE: f64 = 1e-12;

/// Keys that must still be written, with any value. They describe the work and not its result, so
/// a faster solver may change them.
const KEYS_OF_EFFORT: [&str; 4] = ["seconds", "gap", "iterations", "laps"];

pub fn is_close(released: f64, fresh: f64) -> bool {
    (fresh - released).abs() <= TOLERANCE * released.abs() + NOISE
}

/// Asserts that `fresh` has every key of `released`, at any depth, with the same value.
#[track_caller]
pub fn assert_json_kept(released: &Value, fresh: &Value, place: &str) {
    match (released, fresh) {
        (Value::Object(released), Value::Object(fresh)) => {
            for (key, value) in released {
                let place = format!("{place}.{key}");
                assert!(fresh.contains_key(key), "{place} is missing");
                if KEYS_OF_EFFORT.contains(&key.as_str()) {
                    assert!(fresh[key].is_number(), "{place} is not a number");
                } else {
                    assert_json_kept(value, &fresh[key], &place);
                }
            }
        }
        (Value::Array(released), Value::Array(fresh)) => {
            assert_eq!(released.len(), fresh.len(), "the length of {place}");
            for (index, value) in released.iter().enumerate() {
                assert_json_kept(value, &fresh[index], &format!("{place}[{index}]"));
            }
        }
        (Value::Number(old), Value::Number(new)) if old.is_f64() => assert!(
            is_close(old.as_f64().unwrap(), new.as_f64().unwrap()),
            "{place} moved from {old} to {new}"
        ),
        _ => assert_eq!(released, fresh, "{place}"),
    }
}

/// Asserts that two arrays agree in every cell, to within the tolerance of their highest value.
#[track_caller]
pub fn assert_array_kept(released: &Array2<f64>, fresh: &Array2<f64>, place: &str) {
    assert_eq!(released.dim(), fresh.dim(), "the shape of {place}");
    let peak = released.iter().copied().fold(0.0, f64::max);
    for (cell, &old) in released.indexed_iter() {
        let new = fresh[cell];
        assert!(
            (new - old).abs() <= TOLERANCE * peak || (old.is_nan() && new.is_nan()),
            "{place} moved from {old} to {new} in the cell {cell:?}"
        );
    }
}

/// All the rows of a CSV file, with the header first.
fn read_rows(path: &Path) -> Vec<StringRecord> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_path(path)
        .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    reader.records().map(Result::unwrap).collect()
}

fn is_cell_kept(released: &str, fresh: &str) -> bool {
    if let (Ok(old), Ok(new)) = (released.parse(), fresh.parse()) {
        return is_close(old, new);
    }
    // A blank is a value that the release could not give, such as an interval on a fixed split.
    released == fresh || released.is_empty()
}

/// Whether a fresh row starts with the cells of a released one.
fn is_row_kept(released: &StringRecord, fresh: &StringRecord) -> bool {
    if fresh.len() < released.len() {
        return false;
    }
    for (old, new) in released.iter().zip(fresh) {
        if !is_cell_kept(old, new) {
            return false;
        }
        // In fits.csv the value follows its key.
        if KEYS_OF_EFFORT.contains(&old) {
            break;
        }
    }
    true
}

/// Asserts that a fresh CSV file starts with the released columns and has every released row.
#[track_caller]
pub fn assert_csv_kept(released: &Path, fresh: &Path) {
    let released_rows = read_rows(released);
    let fresh_rows = read_rows(fresh);
    assert!(
        is_row_kept(&released_rows[0], &fresh_rows[0]),
        "{} has the columns {:?}",
        fresh.display(),
        fresh_rows[0]
    );
    for row in &released_rows[1..] {
        assert!(
            fresh_rows.iter().any(|other| is_row_kept(row, other)),
            "{} lacks {row:?}",
            fresh.display()
        );
    }
}
