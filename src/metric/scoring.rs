//! The settings that metrics share: a spec's `[scoring]` table.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Result, require_within};

/// The settings that metrics share.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scoring {
    /// The share of the uniform density mixed into an estimate before its likelihood is taken.
    pub floor: f64,
    /// The share of the window's area that `pai`, `pei` and `hot_coverage` take as hot spots.
    pub area_share: f64,
    /// The level of the intervals on paired differences.
    pub confidence: f64,
}

impl Default for Scoring {
    fn default() -> Self {
        Self {
            // One event where the estimate is 0 then costs about 7 nats, not infinitely many.
            floor: 0.001,
            area_share: 0.05,
            confidence: 0.95,
        }
    }
}

impl Scoring {
    pub(crate) fn validate(&self) -> Result<()> {
        require_within("floor", self.floor, 1e-15..=0.99)?;
        require_within("area_share", self.area_share, 1e-6..=1.0)?;
        require_within("confidence", self.confidence, 0.5..=0.9999)
    }
}
