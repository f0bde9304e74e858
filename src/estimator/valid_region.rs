//! The valid region of Smith et al. (2010): the cells where events can occur, such as land.
//!
//! Unlike a window, it forbids nothing. A method only lets the density jump at its edge.
//!
//! An estimated region hugs the points that it came from. So each fold estimates its own, from its
//! training points alone. A shared one would tell the fold where its held-out points are.

use std::sync::Arc;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Problem;
use super::mbo::Mbo;
use crate::error::{Result, require};
use crate::io::document::convert;
use crate::space::Points;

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
    /// A function from some of the problem's points to what `derive` makes of their valid region,
    /// which it takes as a mask of the grid. A given region is derived once, and shared.
    pub fn per_sample<T: Send + Sync>(
        self,
        problem: &Problem,
        derive: impl Fn(&Array2<bool>) -> T + Sync,
    ) -> Result<impl Fn(&Points) -> Result<Arc<T>> + Sync> {
        let shared = self.given(problem)?.map(|cells| Arc::new(derive(cells)));
        Ok(move |points: &Points| match &shared {
            Some(shared) => Ok(Arc::clone(shared)),
            None => {
                let sample = Problem::new(points, problem.window().clone(), problem.seed())?;
                Ok(Arc::new(derive(&estimate(&sample)?)))
            }
        })
    }

    /// The data's valid region, or `None` if it is to be estimated.
    fn given(self, problem: &Problem) -> Result<Option<&Array2<bool>>> {
        if self == Self::Estimated {
            return Ok(None);
        }
        let given = problem.valid_region();
        require!(
            given.is_some() || self == Self::Automatic,
            advising["valid_region"],
            "the data have no valid region; give `valid_region` in the data set"
        );
        Ok(given)
    }
}

fn estimate(problem: &Problem) -> Result<Array2<bool>> {
    let mu = PAPER_MU / problem.mean_weight();
    let settings = toml::toml! {
        model = "valid_region"
        mu = (mu)
    };
    let mbo: Mbo = convert(settings)?;
    mbo.region_cells(problem)
}
