//! The densest part of an estimate that holds a given share of the events.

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
}

struct OccupiedCell {
    density: f64,
    count: f64,
}

impl DensestRegion {
    /// The highest level whose cells hold at least `share` of the events.
    pub fn find(fit: &Fit, problem: &Problem, share: f64) -> Result<Self> {
        Self::check_share(share)?;
        let density = fit.density().values();
        let counts = problem.counts();
        let mut cells: Vec<OccupiedCell> = density
            .iter()
            .zip(&counts)
            .map(|(&density, &count)| OccupiedCell { density, count })
            .filter(|cell| cell.count > 0.0)
            .collect();
        cells.sort_by(|a, b| b.density.total_cmp(&a.density));

        let mut missing = share * counts.sum() * (1.0 - ROUNDING_ALLOWANCE);
        let mut least_density = 0.0;
        for cell in cells {
            missing -= cell.count;
            if missing <= 0.0 {
                least_density = cell.density;
                break;
            }
        }
        let inside = density.mapv(|value| value >= least_density) & problem.window().mask();
        Ok(Self {
            region: Region::from_cells(problem.grid(), &inside),
            least_density,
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
