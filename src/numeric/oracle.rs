//! Reads the independently solved problems in `tests/oracle`, for unit tests of solvers that the
//! public API does not reach.

use ndarray::Array2;
use serde_json::Value;

/// One problem with its solution, as a JSON object.
pub(crate) struct Oracle(pub Value);

impl Oracle {
    /// Reads `tests/oracle/NAME.json`.
    pub fn read(name: &str) -> Self {
        let path = format!("{}/tests/oracle/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let bytes = std::fs::read(path).expect("the oracle is shipped");
        Self(serde_json::from_slice(&bytes).expect("the oracle is JSON"))
    }

    pub fn number(&self, key: &str) -> f64 {
        self.0[key].as_f64().expect("the key holds a number")
    }

    /// All the numbers under a key, in order, however they are nested. A missing key has none.
    pub fn list(&self, key: &str) -> Vec<f64> {
        flatten(&self.0[key])
    }

    /// The matrix under a key, which holds a list of rows.
    pub fn array(&self, key: &str) -> Array2<f64> {
        let rows = self.0[key].as_array().expect("the key holds rows").len();
        let values = self.list(key);
        let cols = values.len() / rows;
        Array2::from_shape_vec((rows, cols), values).expect("the rows are equally long")
    }
}

fn flatten(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(flatten).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}
