//! Sample sizes as a spec writes them.

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use crate::experiment::DataSet;
use crate::space::MAX_POINTS;

/// A number of points, or "all" that there are to train on.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(
    with = "serde_json::Value",
    !try_from,
    extend("anyOf" = [{ "type": "integer", "minimum": 1 }, { "const": "all" }])
)]
pub(super) enum Size {
    Count(usize),
    All,
}

impl TryFrom<Value> for Size {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Integer(count) if (1..=MAX_POINTS as i64).contains(&count) => {
                Ok(Self::Count(count as usize))
            }
            Value::String(text) if text == "all" => Ok(Self::All),
            _ => Err(format!(
                "found {value}; give a whole number from 1 to the limit of {MAX_POINTS} points, \
                 or \"all\""
            )),
        }
    }
}

impl Size {
    /// The number that it stands for in a data set. A target has no "all".
    pub fn in_set(self, set: &DataSet) -> Option<usize> {
        match self {
            Self::Count(count) => Some(count),
            Self::All => set.available(),
        }
    }
}
