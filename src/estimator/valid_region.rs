//! The valid region of Smith et al. (2010): the cells where events can occur, such as land.
//!
//! Unlike a window, it forbids nothing. A method only lets the density jump at its edge.

use std::borrow::Cow;
use std::path::Path;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Problem;
use super::configured::Estimator;
use super::mbo::Mbo;
use crate::error::{Error, Result};

/// The paper's mu for `mbo`, for points of weight 1. The region hardly depends on it, so it is not
/// selected.
const PAPER_MU: f64 = 1.1;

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
    /// Whether each cell of the grid is valid.
    pub fn cells(self, problem: &Problem) -> Result<Cow<'_, Array2<bool>>> {
        match (self, problem.valid_region()) {
            (Self::Automatic | Self::Given, Some(given)) => Ok(Cow::Borrowed(given)),
            (Self::Automatic, None) | (Self::Estimated, _) => Ok(Cow::Owned(estimate(problem)?)),
            (Self::Given, None) => Err(Error::input(
                "the data have no valid region; give `valid_region` in the data set",
            )
            .advising(&["valid_region"])),
        }
    }
}

fn estimate(problem: &Problem) -> Result<Array2<bool>> {
    let mu = PAPER_MU / problem.mean_weight();
    let settings = toml::toml! {
        model = "valid_region"
        mu = (mu)
    };
    // These settings name no file, so they need no folder to look for one in.
    let mbo = Estimator::new::<Mbo>(settings, Path::new(""))?;
    Ok(mbo.fit(problem)?.dense_cells(problem))
}
