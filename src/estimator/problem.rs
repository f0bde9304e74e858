//! What an estimator is given.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use ndarray::Array2;
use rand::Rng;

use super::covariates::Covariates;
use super::selection::Selection;
use super::side_input::{Reads, SideInput};
use crate::error::{Result, require};
use crate::numeric::binned::BinnedCounts;
use crate::numeric::random::Seed;
use crate::space::{Grid, Points, Window};

/// Points, the window that they lie in, and a seed. It never holds the true density.
#[derive(Debug, Clone)]
pub struct Problem {
    points: Arc<Points>,
    /// One point for each distinct location, made when first needed.
    merged_points: Arc<OnceLock<Points>>,
    window: Arc<Window>,
    has_common_unit: bool,
    seed: Seed,
    covariates: Covariates,
    valid_region: Option<Arc<Array2<bool>>>,
    validation: Option<Arc<Points>>,
    selection: Selection,
    /// How long the current fit has spent on selection, if it has selected anything.
    selection_time: Arc<Mutex<Option<Duration>>>,
    /// The side inputs that the current fit has read.
    reads: Arc<Reads>,
}

impl Problem {
    /// Keeps the points that lie in the window. Fails if there are none.
    pub fn new(points: &Points, window: impl Into<Arc<Window>>, seed: Seed) -> Result<Self> {
        let window = window.into();
        Ok(Self {
            points: Arc::new(window.keep(points)?),
            merged_points: Arc::default(),
            window,
            has_common_unit: false,
            seed,
            covariates: Covariates::default(),
            valid_region: None,
            validation: None,
            selection: Selection::default(),
            selection_time: Arc::default(),
            reads: Arc::default(),
        })
    }

    /// Selects settings by their score on these points, in place of folds. Fails if none lies in
    /// the window.
    pub fn with_validation(mut self, points: &Points) -> Result<Self> {
        self.validation = Some(Arc::new(self.window.keep(points)?));
        Ok(self)
    }

    /// Adds maps or images. Fails unless each has the grid's shape, and some data in the window.
    pub fn with_covariates(self, covariates: Covariates) -> Result<Self> {
        covariates.check(&self.window)?;
        Ok(Self { covariates, ..self })
    }

    /// Adds the cells where events are known to be possible. Unlike the window, this only advises
    /// a method.
    pub fn with_valid_region(mut self, cells: impl Into<Arc<Array2<bool>>>) -> Result<Self> {
        let cells = cells.into();
        let shape = self.grid().shape();
        require!(
            cells.dim() == shape,
            "the valid region has the shape {:?}; the grid needs {shape:?}",
            cells.dim()
        );
        self.valid_region = Some(cells);
        Ok(self)
    }

    /// States that x and y are lengths in one unit, as in a projected coordinate system. A setting
    /// such as `bandwidth` is then one length even on cells that are not square.
    #[must_use]
    pub fn with_common_unit(self) -> Self {
        Self {
            has_common_unit: true,
            ..self
        }
    }

    /// Whether x and y are known to be lengths in one unit.
    pub fn has_common_unit(&self) -> bool {
        self.has_common_unit
    }

    /// The maps and images, of which there may be none.
    pub fn covariates(&self) -> &Covariates {
        self.reads.note(SideInput::Covariates);
        &self.covariates
    }

    /// The cells where events are known to be possible, if that is known.
    pub fn valid_region(&self) -> Option<&Array2<bool>> {
        self.reads.note(SideInput::ValidRegion);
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

    /// A seed for another language's generator, as `external` programs get. It has 31 bits, which
    /// every generator takes.
    pub fn integer_seed(&self) -> u32 {
        self.seed.derive("external").generator().next_u32() >> 1
    }

    /// The weight of the points in each cell.
    pub fn counts(&self) -> Array2<f64> {
        self.window.counts(&self.points)
    }

    /// The number of distinct locations, which is the sample size as far as smoothing goes.
    pub fn location_count(&self) -> usize {
        self.merged_points().len()
    }

    /// One point for each distinct location, with the weight of all its copies.
    pub(super) fn merged_points(&self) -> &Points {
        if let Some(merged) = self.merged_points.get() {
            return merged;
        }
        // Merging sorts in parallel. Inside `get_or_init`, a thread that waits for the sort could
        // take up another fold, come back here, and deadlock.
        let merged = self.points.merged();
        self.merged_points.get_or_init(|| merged)
    }

    /// The side of the square that each location would have to itself, in cells.
    pub(super) fn mean_spacing(&self) -> f64 {
        (self.window.cells() as f64 / self.location_count() as f64).sqrt()
    }

    /// The weight of the average location.
    pub(super) fn mean_weight(&self) -> f64 {
        self.merged_points().total_weight() / self.location_count() as f64
    }

    /// Counts some points, such as a fold's, in the cells of the window.
    pub(super) fn bin(&self, points: &Points) -> BinnedCounts {
        BinnedCounts {
            counts: self.window.counts(points),
            area: self.window.indicator(),
        }
    }

    pub(super) fn validation(&self) -> Option<&Points> {
        self.validation.as_deref()
    }

    pub(super) fn selection(&self) -> Selection {
        self.selection
    }

    /// The same problem, for a new fit with its own way of selecting and its own clock.
    pub(super) fn for_fit(&self, selection: Selection) -> Self {
        Self {
            selection,
            selection_time: Arc::default(),
            ..self.clone()
        }
    }

    /// The same problem, with no side input read yet.
    pub(super) fn with_nothing_read(&self) -> Self {
        Self {
            reads: Arc::default(),
            ..self.clone()
        }
    }

    /// The side inputs that the problem has, and that nothing has read.
    pub(super) fn unread_inputs(&self) -> Vec<SideInput> {
        let mut inputs = SideInput::ALL.to_vec();
        inputs.retain(|&input| self.has(input) && !self.reads.include(input));
        inputs
    }

    fn has(&self, input: SideInput) -> bool {
        match input {
            SideInput::Covariates => !self.covariates.channels().is_empty(),
            SideInput::ValidRegion => self.valid_region.is_some(),
        }
    }

    pub(super) fn add_selection_time(&self, time: Duration) {
        if let Ok(mut total) = self.selection_time.lock() {
            *total.get_or_insert_default() += time;
        }
    }

    /// The time that the current fit has spent on selection, or `None` if it selected nothing.
    pub(super) fn selection_time(&self) -> Option<Duration> {
        *self.selection_time.lock().ok()?
    }

    /// Feeds a hash with everything that a method can see.
    pub(crate) fn identify(&self, hasher: &mut blake3::Hasher) {
        let grid_and_seed = format!("{:?} {:?}", self.grid(), self.seed);
        hash_part(hasher, grid_and_seed.as_bytes());
        hash_part(hasher, &[u8::from(self.has_common_unit)]);
        hash_part(hasher, &point_bytes(Some(self.points())));
        hash_part(hasher, &point_bytes(self.validation()));
        hash_part(hasher, &mask_bytes(Some(self.window.mask())));
        hash_part(hasher, &mask_bytes(self.valid_region()));
        for channel in self.covariates.channels() {
            let bytes: Vec<u8> = channel.iter().copied().flat_map(f64::to_le_bytes).collect();
            hash_part(hasher, &bytes);
        }
    }
}

/// The length goes first, so that the end of one part cannot pass for the start of the next.
fn hash_part(hasher: &mut blake3::Hasher, bytes: &[u8]) {
    hasher.update(&bytes.len().to_le_bytes());
    hasher.update(bytes);
}

fn point_bytes(points: Option<&Points>) -> Vec<u8> {
    points
        .into_iter()
        .flat_map(Points::iter)
        .flat_map(|([x, y], weight)| [x, y, weight])
        .flat_map(f64::to_le_bytes)
        .collect()
}

fn mask_bytes(mask: Option<&Array2<bool>>) -> Vec<u8> {
    let cells = mask.into_iter().flatten();
    cells.map(|&inside| u8::from(inside)).collect()
}
