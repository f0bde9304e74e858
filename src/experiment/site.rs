//! The window and the maps that all the problems of one data set share.

use std::sync::Arc;

use ndarray::Array2;

use crate::data::Site;
use crate::error::Result;
use crate::estimator::{Covariates, Problem, oblong_aspect};
use crate::numeric::random::Seed;
use crate::space::{Points, Window};

/// A site whose covariates, and the costly bases made from them, are shared by all its problems.
pub(crate) struct SharedSite {
    pub window: Arc<Window>,
    pub covariates: Covariates,
    valid_region: Option<Arc<Array2<bool>>>,
    /// Whether x and y are known to be lengths in one unit.
    has_common_unit: bool,
    /// Whether y runs down, as the rows of an image do.
    pub y_down: bool,
}

impl From<Site> for SharedSite {
    fn from(site: Site) -> Self {
        Self {
            window: site.window,
            covariates: Covariates::new(site.covariates),
            valid_region: site.valid_region,
            y_down: site.y_down,
            has_common_unit: site.crs.is_some_and(|crs| !crs.is_geographic()),
        }
    }
}

impl SharedSite {
    pub fn problem(&self, points: &Points, seed: Seed) -> Result<Problem> {
        let mut problem = Problem::new(points, self.window.clone(), seed)?
            .with_covariates(self.covariates.clone())?;
        if self.has_common_unit {
            problem = problem.with_common_unit();
        }
        match &self.valid_region {
            Some(cells) => problem.with_valid_region(cells.clone()),
            None => Ok(problem),
        }
    }

    pub fn has_valid_region(&self) -> bool {
        self.valid_region.is_some()
    }

    /// Whether a cell's sides are known to be lengths that differ.
    pub fn has_oblong_cells_in_one_unit(&self) -> bool {
        self.has_common_unit && oblong_aspect(self.window.grid()).is_some()
    }

    /// A problem with one made-up point, for checking what a method needs before anything runs.
    pub fn probe(&self) -> Result<Problem> {
        let grid = self.window.grid();
        let first_cell = self
            .window
            .mask()
            .indexed_iter()
            .find(|(_, inside)| **inside);
        let point = first_cell.map(|(cell, _)| (grid.centre(cell), 1.0));
        self.problem(&Points::gather(point), Seed::new(0))
    }
}
