//! The valid region of Smith et al. (2010): where events can occur, as advice to a method and not as a window.

use std::borrow::Cow;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Problem;
use super::configured::Estimator;
use super::mbo::Mbo;
use crate::error::{Result, require};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Source {
    /// The data's `valid_region` if there is one, and otherwise estimated.
    Automatic,
    /// The data's `valid_region`.
    Given,
    /// The one that `mbo` finds from the points.
    Estimated,
}

impl Source {
    pub fn cells(self, problem: &Problem) -> Result<Cow<'_, Array2<bool>>> {
        if let Some(given) = problem.valid_region().filter(|_| self != Self::Estimated) {
            return Ok(Cow::Borrowed(given));
        }
        require!(
            self != Self::Given,
            "the data have no valid region; give `valid_region` in the data set, or --valid-region"
        );
        // The region hardly depends on mu, so this is the paper's value.
        let settings = toml::toml! { model = "valid_region" mu = (1.1 / problem.mean_weight()) };
        let mbo = Estimator::new::<Mbo>(settings, std::path::Path::new(""))?;
        Ok(Cow::Owned(mbo.fit(problem)?.dense_cells(problem)))
    }
}
