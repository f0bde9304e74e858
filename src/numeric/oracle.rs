//! Reads the independently solved problems in `tests/oracle`, for tests of what the public API does not reach.

use ndarray::Array2;
use serde_json::Value;

pub(crate) struct Oracle(pub Value);

fn flatten(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || value.as_f64().into_iter().collect(),
        |values| values.iter().flat_map(flatten).collect(),
    )
}

impl Oracle {
    pub fn read(name: &str) -> Self {
        let path = format!("{}/tests/oracle/{name}.json", env!("CARGO_MANIFEST_DIR"));
        Self(serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap())
    }

    pub fn number(&self, key: &str) -> f64 {
        self.0[key].as_f64().unwrap()
    }

    /// All the numbers under a key, in order. A missing key has none.
    pub fn list(&self, key: &str) -> Vec<f64> {
        flatten(&self.0[key])
    }

    pub fn array(&self, key: &str) -> Array2<f64> {
        let (rows, values) = (self.0[key].as_array().unwrap().len(), self.list(key));
        Array2::from_shape_vec((rows, values.len() / rows), values).unwrap()
    }
}
