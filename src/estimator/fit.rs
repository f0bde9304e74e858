//! What an estimator returns.

use std::collections::BTreeMap;

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Choice;
use crate::numeric::Progress;
use crate::space::{Density, Grid, Point, Polygon, Region};

/// A density, with the settings that gave it and how the work went.
#[derive(Debug, Clone)]
pub struct Fit {
    density: Density,
    /// The dense region, if the method finds one itself.
    pub(crate) region: Option<Region>,
    /// Further regions that the method met, such as one for each level.
    pub(crate) contours: Vec<Region>,
    pub(super) frontier: Vec<[f64; 3]>,
    pub(crate) record: Record,
    /// The loss at each value tried, for each selected setting.
    pub(crate) searches: BTreeMap<String, Vec<[f64; 2]>>,
}

/// The small part of a fit, which a run keeps for every replicate.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    /// Every setting, as given, defaulted or chosen.
    pub settings: Map<String, Value>,
    /// The settings that came from the data.
    pub chosen: Map<String, Value>,
    pub diagnostics: Map<String, Value>,
    pub converged: bool,
    pub warnings: Vec<String>,
    /// The end of another program's error output.
    pub log: String,
    /// The whole time, and the part of it that went to selection.
    pub seconds: f64,
    pub selection_seconds: f64,
}

impl Record {
    /// The chosen settings, with each entry of a table under a dotted key such as `weights.kernel`.
    pub fn choices(&self) -> Vec<(String, &Value)> {
        let mut choices = Vec::new();
        for (key, value) in &self.chosen {
            match value.as_object() {
                Some(table) => choices.extend(
                    table
                        .iter()
                        .map(|(inner, value)| (format!("{key}.{inner}"), value)),
                ),
                None => choices.push((key.clone(), value)),
            }
        }
        choices
    }

    /// The warnings, and one more if the fit did not converge.
    pub fn remarks(&self) -> Vec<String> {
        let unfinished = (!self.converged)
            .then(|| "the solver stopped before it converged; raise `max_iterations`".to_owned());
        self.warnings.iter().cloned().chain(unfinished).collect()
    }
}

impl Fit {
    /// A fit that converged and chose nothing.
    pub fn new(density: Density) -> Self {
        Self {
            density,
            region: None,
            contours: Vec::new(),
            frontier: Vec::new(),
            record: Record {
                converged: true,
                ..Record::default()
            },
            searches: BTreeMap::new(),
        }
    }

    /// Records the dense region that the method found.
    #[must_use]
    pub fn with_region(self, region: Region) -> Self {
        Self {
            region: Some(region),
            ..self
        }
    }

    pub(super) fn with_progress(self, progress: Progress) -> Self {
        self.with_diagnostic("gap", progress.gap)
            .with_diagnostic("iterations", progress.iterations)
    }

    pub(super) fn with_contours(self, contours: Vec<Region>) -> Self {
        Self { contours, ..self }
    }

    /// Records a setting that a search selected, and warns if the search ended on its limit.
    #[must_use]
    pub fn with_choice(mut self, choice: Choice) -> Self {
        let Some(minimum) = choice.minimum else {
            return self;
        };
        if minimum.on_limit {
            self = self.with_warning(format!(
                "the search for `{}` ended on its limit: the points favour either more detail than it allows (try smaller cells) or a flat map",
                choice.key
            ));
        }
        self.searches.insert(choice.key.clone(), minimum.tried);
        if choice.is_count {
            self.with_setting(&choice.key, choice.value as u64)
        } else {
            self.with_setting(&choice.key, choice.value)
        }
    }

    /// Records a setting that the method worked out from the data.
    #[must_use]
    pub fn with_setting(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.record.chosen.insert(key.to_owned(), value.into());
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

    /// The estimate.
    pub fn density(&self) -> &Density {
        &self.density
    }

    /// Every setting, as given, defaulted or chosen.
    pub fn settings(&self) -> &Map<String, Value> {
        &self.record.settings
    }

    /// Facts about the work, such as the duality `gap`.
    pub fn diagnostics(&self) -> &Map<String, Value> {
        &self.record.diagnostics
    }

    /// What the user should hear of.
    pub fn warnings(&self) -> &[String] {
        &self.record.warnings
    }

    /// For `hcr`, each `[lambda, coverage, size]` that it solved for, in ascending order. Otherwise empty.
    pub fn frontier(&self) -> &[[f64; 3]] {
        &self.frontier
    }

    /// Whether the solver met its tolerance.
    pub fn converged(&self) -> bool {
        self.record.converged
    }
}

/// A region as the rings of each of its polygons, the outer one first.
type Rings = Vec<Vec<Vec<Point>>>;

/// All of a fit but its density.
#[derive(Serialize, Deserialize)]
struct Stored {
    region: Option<Rings>,
    contours: Vec<Rings>,
    frontier: Vec<[f64; 3]>,
    record: Record,
    searches: BTreeMap<String, Vec<[f64; 2]>>,
}

impl Fit {
    /// The fit to the last bit, for this build alone to read back: the density's values, and then JSON.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let rings = |region: &Region| {
            region
                .polygons
                .iter()
                .map(|polygon| {
                    std::iter::once(&polygon.outer)
                        .chain(&polygon.holes)
                        .cloned()
                        .collect()
                })
                .collect()
        };
        let stored = Stored {
            region: self.region.as_ref().map(rings),
            contours: self.contours.iter().map(rings).collect(),
            frontier: self.frontier.clone(),
            record: self.record.clone(),
            searches: self.searches.clone(),
        };
        let mut bytes: Vec<u8> = self
            .density
            .values()
            .iter()
            .flat_map(|value| value.to_le_bytes())
            .collect();
        serde_json::to_writer(&mut bytes, &stored).expect("memory takes every write");
        bytes
    }

    pub(crate) fn from_bytes(bytes: &[u8], grid: Grid) -> Option<Self> {
        let (values, rest) = bytes.split_at_checked(8 * grid.rows() * grid.cols())?;
        let values = values
            .as_chunks()
            .0
            .iter()
            .map(|&value| f64::from_le_bytes(value))
            .collect();
        let Stored {
            region,
            contours,
            frontier,
            record,
            searches,
        } = serde_json::from_slice(rest).ok()?;
        let polygon = |rings: Vec<Vec<Point>>| {
            let mut rings = rings.into_iter();
            Polygon {
                outer: rings.next().unwrap_or_default(),
                holes: rings.collect(),
            }
        };
        let restore = |polygons: Rings| Region {
            polygons: polygons.into_iter().map(polygon).collect(),
        };
        Some(Self {
            density: Density::restore(grid, Array2::from_shape_vec(grid.shape(), values).ok()?),
            region: region.map(restore),
            contours: contours.into_iter().map(restore).collect(),
            frontier,
            record,
            searches,
        })
    }
}
