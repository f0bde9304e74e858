//! What an estimator is given.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use ndarray::Array2;

use super::{Covariates, Selection};
use crate::error::{Result, require};
use crate::numeric::random::Seed;
use crate::numeric::tally::Tally;
use crate::space::{Grid, Points, Window};

/// Points, the window that they lie in, and a seed. It never holds the true density.
#[derive(Debug, Clone)]
pub struct Problem {
    points: Arc<Points>,
    /// One point for each distinct location, made when first needed.
    merged: Arc<OnceLock<Points>>,
    window: Arc<Window>,
    seed: Seed,
    covariates: Covariates,
    valid_region: Option<Arc<Array2<bool>>>,
    pub(super) validation: Option<Arc<Points>>,
    pub(super) selection: Selection,
    /// How long the current fit has spent on selection, if it has selected anything.
    pub(super) selection_time: Arc<Mutex<Option<Duration>>>,
}

impl Problem {
    /// Keeps the points that lie in the window. Fails if there are none.
    pub fn new(points: &Points, window: impl Into<Arc<Window>>, seed: Seed) -> Result<Self> {
        let window = window.into();
        let points = Arc::new(window.keep(points)?);
        Ok(Self {
            points,
            merged: Arc::default(),
            window,
            seed,
            covariates: Covariates::default(),
            valid_region: None,
            validation: None,
            selection: Selection::default(),
            selection_time: Arc::default(),
        })
    }

    /// Selects settings by their score on these points, in place of folds. Fails if none lies in the window.
    pub fn with_validation(self, points: &Points) -> Result<Self> {
        Ok(Self {
            validation: Some(Arc::new(self.window.keep(points)?)),
            ..self
        })
    }

    /// Adds maps or images. Fails unless each has the grid's shape, and some data in the window.
    pub fn with_covariates(self, covariates: Covariates) -> Result<Self> {
        covariates.check(&self.window)?;
        Ok(Self { covariates, ..self })
    }

    /// Adds the cells where events are known to be possible. Unlike the window, this only advises a method.
    pub fn with_valid_region(self, cells: impl Into<Arc<Array2<bool>>>) -> Result<Self> {
        let (cells, shape) = (cells.into(), self.grid().shape());
        require!(
            cells.dim() == shape,
            "the valid region has the shape {:?}; the grid needs {shape:?}",
            cells.dim()
        );
        Ok(Self {
            valid_region: Some(cells),
            ..self
        })
    }

    /// The maps and images, of which there may be none.
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }

    /// The cells where events are known to be possible, if that is known.
    pub fn valid_region(&self) -> Option<&Array2<bool>> {
        self.valid_region.as_deref()
    }

    /// The points to fit. There is at least one, and all lie in the window.
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// The cells that may hold mass.
    pub fn window(&self) -> &Window {
        &self.window
    }

    /// The window's grid.
    pub fn grid(&self) -> Grid {
        self.window.grid()
    }

    /// The source of any randomness that a method needs.
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// The weight of the points in each cell.
    pub fn counts(&self) -> Array2<f64> {
        self.window.counts(&self.points)
    }

    pub(super) fn merged(&self) -> &Points {
        // The sort is parallel, so it must not run while the cell is locked.
        self.merged.get().unwrap_or_else(|| {
            let merged = self.points.merged();
            self.merged.get_or_init(|| merged)
        })
    }

    /// The number of distinct locations, which is the sample size as far as smoothing goes.
    pub(crate) fn locations(&self) -> usize {
        self.merged().len()
    }

    /// The side of the square that each location would have to itself, in cells.
    pub(super) fn spacing(&self) -> f64 {
        (self.window.cells() as f64 / self.locations() as f64).sqrt()
    }

    /// The weight of the average location.
    pub(super) fn mean_weight(&self) -> f64 {
        self.merged().total_weight() / self.locations() as f64
    }

    pub(super) fn tally(&self, points: &Points) -> Tally {
        Tally {
            counts: self.window.counts(points),
            area: self.window.indicator(),
        }
    }

    /// Feeds a hash with everything that a method can see.
    pub(crate) fn identify(&self, hasher: &mut blake3::Hasher) {
        let mut feed = |bytes: Vec<u8>| {
            hasher.update(&bytes.len().to_le_bytes()).update(&bytes);
        };
        feed(format!("{:?} {:?}", self.grid(), self.seed).into_bytes());
        for points in [Some(&self.points), self.validation.as_ref()] {
            let events = points.into_iter().flat_map(|points| points.iter());
            feed(
                events
                    .flat_map(|([x, y], weight)| [x, y, weight])
                    .flat_map(f64::to_le_bytes)
                    .collect(),
            );
        }
        for mask in [Some(self.window.mask()), self.valid_region()] {
            feed(
                mask.into_iter()
                    .flatten()
                    .map(|&inside| inside.into())
                    .collect(),
            );
        }
        for channel in self.covariates.channels() {
            feed(
                channel
                    .iter()
                    .flat_map(|value| value.to_le_bytes())
                    .collect(),
            );
        }
    }

    /// The same problem, for a new fit with its own way of selecting.
    pub(super) fn for_fit(&self, selection: Selection) -> Self {
        Self {
            selection,
            selection_time: Arc::default(),
            ..self.clone()
        }
    }
}
