//! What an estimator returns: a density, and any number of named layers, curves and regions.

use std::collections::BTreeMap;

use ndarray::Array2;
use serde_json::{Map, Value};

use super::curve::Curve;
use super::record::Record;
use super::selection::Choice;
use crate::numeric::Progress;
use crate::numeric::random::{CategoricalSampler, Seed, uniform};
use crate::space::{Density, Grid, Point, Region};

/// The name of the region that [`Fit::with_region`] records.
pub(crate) const DENSE_REGION: &str = "dense";
/// The name of further regions that a method met, such as one for each level.
pub(crate) const CONTOURS: &str = "contours";
/// The name of the curves of held-out loss, one for each selected setting.
pub(crate) const SELECTION_CURVES: &str = "selection";
/// The name of the curve that [`Fit::frontier`] reads.
pub(crate) const FRONTIER_CURVE: &str = "frontier";

/// Names become files beside these, in the folder of a fit or of an external program's job.
const RESERVED_NAMES: [&str; 5] = ["density", "points", "regions", "weights", "window"];
const LONGEST_NAME: usize = 40;

/// A density, with the settings that gave it and how the work went.
///
/// A method may add layers, curves and regions under names of its own. The cache, the exported
/// files and the figures carry them all. A name is up to 40 lower-case letters, digits and `_`.
#[derive(Debug, Clone)]
pub struct Fit {
    pub(super) density: Density,
    pub(super) layers: BTreeMap<String, Array2<f64>>,
    pub(super) curves: BTreeMap<String, Vec<Curve>>,
    pub(super) regions: BTreeMap<String, Vec<Region>>,
    pub(super) record: Record,
}

impl Fit {
    /// A fit that converged and chose nothing.
    pub fn new(density: Density) -> Self {
        Self {
            density,
            layers: BTreeMap::new(),
            curves: BTreeMap::new(),
            regions: BTreeMap::new(),
            record: Record {
                converged: true,
                ..Record::default()
            },
        }
    }

    /// Adds a further map in the unit of the density, such as a bound on it. It must have the
    /// grid's shape, and finite values.
    #[must_use]
    pub fn with_layer(mut self, name: &str, values: Array2<f64>) -> Self {
        self.layers.insert(name.to_owned(), values);
        self
    }

    /// Adds a curve, in place of any that has the same name and the same columns.
    #[must_use]
    pub fn with_curve(mut self, name: &str, curve: Curve) -> Self {
        let curves = self.curves.entry(name.to_owned()).or_default();
        match curves.binary_search_by(|other| other.columns().cmp(curve.columns())) {
            Ok(index) => curves[index] = curve,
            Err(index) => curves.insert(index, curve),
        }
        self
    }

    /// Records a list of regions. Figures draw those named `contours` as contours of the estimate.
    #[must_use]
    pub fn with_regions(mut self, name: &str, regions: Vec<Region>) -> Self {
        if regions.is_empty() {
            self.regions.remove(name);
        } else {
            self.regions.insert(name.to_owned(), regions);
        }
        self
    }

    /// Records the dense region that the method found, under the name `dense`.
    #[must_use]
    pub fn with_region(self, region: Region) -> Self {
        self.with_regions(DENSE_REGION, vec![region])
    }

    pub(super) fn with_progress(self, progress: Progress) -> Self {
        self.with_diagnostic("gap", progress.gap)
            .with_diagnostic("iterations", progress.iterations)
    }

    /// Records a setting that a search selected, and warns if the search ended on its limit. The
    /// loss at each value tried becomes one of the curves named `selection`.
    #[must_use]
    pub fn with_choice(mut self, choice: Choice) -> Self {
        let value = choice.value();
        let Some(search) = choice.into_search() else {
            return self;
        };
        let key = search.key.as_str();
        if search.minimum.on_limit {
            self = self.with_warning(format!(
                "the search for `{key}` ended on its limit: the points favour either more detail \
                 than it allows (try smaller cells) or a flat map"
            ));
        }
        let trials = search.minimum.trials.iter();
        let losses = Curve::new([key, "loss"], trials.map(|trial| [trial.value, trial.loss]));
        self = self.with_curve(SELECTION_CURVES, losses);
        if search.is_count {
            self.with_setting(key, value as u64)
        } else {
            self.with_setting(key, value)
        }
    }

    /// Records a setting that the method worked out from the data.
    #[must_use]
    pub fn with_setting(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.record.chosen.insert(key.to_owned(), value.into());
        self
    }

    /// Records the value in effect of a setting that the points had no say in. It is listed among
    /// the settings, and not among the selected ones.
    pub(super) fn with_implied_setting(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.record.settings.insert(key.to_owned(), value.into());
        self
    }

    /// Records a fact about the work, such as a count of iterations.
    #[must_use]
    pub fn with_diagnostic(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.record.diagnostics.insert(key.to_owned(), value.into());
        self
    }

    /// Records something that the user should hear of.
    #[must_use]
    pub fn with_warning(mut self, warning: impl Into<String>) -> Self {
        self.record.warnings.push(warning.into());
        self
    }

    /// Records whether the solver met its tolerance.
    #[must_use]
    pub fn with_convergence(mut self, converged: bool) -> Self {
        self.record.converged = converged;
        self
    }

    /// Records how long the method itself worked, in place of the time that the whole call took.
    #[must_use]
    pub fn with_seconds(mut self, seconds: f64) -> Self {
        self.record.seconds = seconds;
        self
    }

    /// An endless stream of independent points from the estimate. A seed always gives the same.
    pub fn draws(&self, seed: Seed) -> impl Iterator<Item = Point> + use<> {
        let grid = self.density.grid();
        let cells = CategoricalSampler::new(self.density.values().iter().copied());
        let mut generator = seed.generator();
        std::iter::repeat_with(move || {
            let cell = cells.draw(&mut generator);
            let row = (cell / grid.cols()) as f64 + uniform(&mut generator);
            let col = (cell % grid.cols()) as f64 + uniform(&mut generator);
            grid.position(row, col)
        })
    }

    /// The estimate.
    pub fn density(&self) -> &Density {
        &self.density
    }

    /// The layer with this name, if the method gave one.
    pub fn layer(&self, name: &str) -> Option<&Array2<f64>> {
        self.layers.get(name)
    }

    /// The names of the layers, in alphabetical order.
    pub fn layer_names(&self) -> impl Iterator<Item = &str> {
        self.layers.keys().map(String::as_str)
    }

    /// The curves with this name, of which there may be none.
    pub fn curves(&self, name: &str) -> &[Curve] {
        self.curves.get(name).map_or(&[], Vec::as_slice)
    }

    /// The names of the curves, in alphabetical order.
    pub fn curve_names(&self) -> impl Iterator<Item = &str> {
        self.curves.keys().map(String::as_str)
    }

    /// The regions with this name, of which there may be none.
    pub fn regions(&self, name: &str) -> &[Region] {
        self.regions.get(name).map_or(&[], Vec::as_slice)
    }

    /// The names of the regions, in alphabetical order.
    pub fn region_names(&self) -> impl Iterator<Item = &str> {
        self.regions.keys().map(String::as_str)
    }

    /// The dense region, if the method found one itself.
    pub(crate) fn own_region(&self) -> Option<&Region> {
        self.regions(DENSE_REGION).first()
    }

    /// Every setting, as given, defaulted or chosen.
    pub fn settings(&self) -> &Map<String, Value> {
        &self.record.settings
    }

    /// The settings that were selected or worked out from the data.
    pub fn selected_settings(&self) -> &Map<String, Value> {
        &self.record.chosen
    }

    /// Facts about the work, such as the duality `gap`.
    pub fn diagnostics(&self) -> &Map<String, Value> {
        &self.record.diagnostics
    }

    /// What the user should hear of.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    /// The rows of the curve named `frontier`. For `hcr` they are each `[lambda, coverage, size]`
    /// that it solved for, in ascending order. Empty for a method with no such curve.
    pub fn frontier(&self) -> &[[f64; 3]] {
        let curve = self.curves(FRONTIER_CURVE).first();
        curve.and_then(Curve::rows_of).unwrap_or_default()
    }

    /// Whether the solver met its tolerance.
    pub fn converged(&self) -> bool {
        self.record.converged
    }

    /// How long the fit took, with selection.
    pub fn seconds(&self) -> f64 {
        self.record.seconds
    }

    pub(crate) fn record(&self) -> &Record {
        &self.record
    }

    pub(super) fn record_mut(&mut self) -> &mut Record {
        &mut self.record
    }

    /// Whether a layer, a curve or a region may have this name, which is safe as a file's.
    pub(crate) fn is_part_name(name: &str) -> bool {
        let is_plain = name
            .bytes()
            .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
        is_plain && (1..=LONGEST_NAME).contains(&name.len()) && !RESERVED_NAMES.contains(&name)
    }

    /// Checks what a method returned. The error describes the first part at fault.
    pub(super) fn check_parts(&self, grid: Grid) -> Result<(), String> {
        if self.density.grid() != grid {
            return Err("a density on another grid than the problem's".into());
        }
        let mut names = self
            .layer_names()
            .chain(self.curve_names())
            .chain(self.region_names());
        if let Some(name) = names.find(|name| !Self::is_part_name(name)) {
            return Err(format!(
                "a part named `{name}`; use up to {LONGEST_NAME} lower-case letters, digits and \
                 `_`, and none of {RESERVED_NAMES:?}"
            ));
        }
        for (name, values) in &self.layers {
            if values.dim() != grid.shape() {
                return Err(format!(
                    "the layer `{name}` with the shape {:?}; the grid needs {:?}",
                    values.dim(),
                    grid.shape()
                ));
            }
            if !values.iter().all(|value| value.is_finite()) {
                return Err(format!(
                    "the layer `{name}` with values that are not finite"
                ));
            }
        }
        Ok(())
    }
}
