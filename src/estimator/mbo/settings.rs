//! The settings of `mbo`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Result, require, require_within};
use crate::numeric::diffusion::Boundary;

/// A dense and a sparse region, found by threshold dynamics (Kostić and Bertozzi 2013).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(in crate::estimator) struct Mbo {
    /// The weight of the likelihood; smaller gives rounder regions. Selected if left out.
    pub(super) mu: Option<f64>,
    /// What the region stands for.
    pub(super) model: Model,
    /// The time between thresholds, in cells squared. If left out, it is 2^coarsenings times 1.6,
    /// or times 0.25 for a valid region, and is shortened if no mu leaves a region.
    pub(super) timestep: Option<f64>,
    /// The steps of adaptive resolution, each of which halves the grid. If left out, there are more
    /// the fewer events a cell has.
    pub(super) coarsenings: Option<usize>,
    /// The first guess at the region.
    pub(super) start: Start,
    /// What happens at the edge of the grid.
    pub(super) boundary: Boundary,
    /// Whether sub-steps start short and grow, as in the paper, in place of eight equal ones.
    pub(super) adaptive_timestepping: bool,
    /// The valid-region model's density outside, relative to that inside.
    pub(super) nu: f64,
    /// The weight of the region's perimeter in cross-validation. Above 0 this is the paper's CV_H1.
    pub(super) xi: f64,
    /// Whether every fold is scored, even after 20,000 locations have been held out.
    pub(super) all_folds: bool,
    /// Whether small islands and holes stay even if chance explains them, as in the paper.
    pub(super) keep_specks: bool,
    /// The share of the region's cells that may still change when it counts as settled.
    pub(super) tolerance: f64,
    /// The iterations at each resolution after which it gives up.
    pub(super) max_iterations: usize,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Model {
    /// Where events are denser.
    General,
    /// Where events occur at all.
    ValidRegion,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Start {
    /// A threshold of the blurred counts.
    Smooth,
    /// The counts themselves, which works only at about 0.05 to 0.2 events per cell.
    Paper,
}

impl Default for Mbo {
    fn default() -> Self {
        Self {
            mu: None,
            model: Model::General,
            timestep: None,
            coarsenings: None,
            start: Start::Smooth,
            boundary: Boundary::Neumann,
            adaptive_timestepping: false,
            nu: 0.01,
            xi: 0.0,
            all_folds: false,
            keep_specks: false,
            tolerance: 0.0004,
            max_iterations: 200,
        }
    }
}

impl Mbo {
    pub(super) fn check_ranges(&self) -> Result<()> {
        if let Some(mu) = self.mu {
            require_within("mu", mu, 1e-60..=1e60)?;
        }
        if let Some(timestep) = self.timestep {
            require_within("timestep", timestep, 1e-3..=1e5)?;
        }
        if let Some(coarsenings) = self.coarsenings {
            require_within("coarsenings", coarsenings, 0..=14)?;
        }
        require!(
            self.nu > 0.0 && self.nu < 0.5,
            at "nu",
            "`nu` is {}; give a number between 0 and 0.5",
            self.nu
        );
        require_within("xi", self.xi, 0.0..=1e6)?;
        require_within("tolerance", self.tolerance, 0.0..=1.0)?;
        require_within("max_iterations", self.max_iterations, 1..=1_000_000)
    }
}
