//! The densest part of an estimate that holds a given share of its mass (Hyndman 1996).
//!
//! The cut is not made by the fitted points. An estimate is high where they happened to fall, so a
//! region that holds half of them would catch fewer than half of any new events.

use crate::error::{Result, require};
use crate::estimator::{Fit, Problem};
use crate::space::Region;

/// The share is lowered by this much of itself, so that rounding cannot put a share of 1 out of
/// reach.
const ROUNDING_ALLOWANCE: f64 = 1e-12;

/// The cells where an estimate is at or above some level.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DensestRegion {
    /// The outline of the cells.
    pub region: Region,
    /// The level, in the unit of the density.
    pub least_density: f64,
    /// The share of the estimate's mass in the cells. Cells of equal density are in or out
    /// together, so where the estimate is flat this can be well above the share asked for.
    pub mass: f64,
}

impl DensestRegion {
    /// The highest level whose cells hold at least `share` of the estimate's mass.
    pub fn find(fit: &Fit, problem: &Problem, share: f64) -> Result<Self> {
        Self::check_share(share)?;
        let density = fit.density().values();
        let mut levels: Vec<f64> = density.iter().copied().collect();
        levels.sort_unstable_by(f64::total_cmp);
        levels.reverse();
        let total: f64 = levels.iter().sum();
        let needed = share * total * (1.0 - ROUNDING_ALLOWANCE);

        let mut held = 0.0;
        let mut least_density = 0.0;
        for &level in &levels {
            if held >= needed && level < least_density {
                break;
            }
            held += level;
            least_density = level;
        }
        let inside = density.mapv(|value| value >= least_density) & problem.window().mask();
        Ok(Self {
            region: Region::from_cells(problem.grid(), &inside),
            least_density,
            mass: held / total,
        })
    }

    pub(crate) fn check_share(share: f64) -> Result<()> {
        require!(
            share > 0.0 && share <= 1.0,
            advising["shares"],
            "`shares` takes numbers above 0 and up to 1, such as 0.5,0.9"
        );
        Ok(())
    }
}
