//! What an experiment's figures show. The report draws them.

use schemars::JsonSchema;
use serde::Deserialize;

use super::case::{Case, Job};
use crate::metric::MetricEntry;

/// The most panels in one figure, which is as many as stay legible on a page.
pub(crate) const MAX_PANELS: usize = 36;
/// The most panels in a row, unless a figure asks for more.
const USUAL_COLUMNS: usize = 4;
const LONGEST_NAME: usize = 100;

/// A grid of panels that share one colour scale.
pub(crate) struct Figure {
    /// Safe as a file's name.
    pub name: String,
    pub title: Option<String>,
    pub columns: usize,
    pub colours: Colours,
    pub panels: Vec<Panel>,
}

impl Figure {
    /// Whether a name is safe as a file's.
    pub fn is_name(name: &str) -> bool {
        let is_plain = name
            .chars()
            .all(|letter| letter.is_alphanumeric() || matches!(letter, '_' | '-'));
        is_plain && (1..=LONGEST_NAME).contains(&name.len())
    }

    /// The number of columns that spreads some panels evenly over the fewest rows.
    pub fn usual_columns(panels: usize) -> usize {
        let rows = panels.div_ceil(USUAL_COLUMNS);
        panels.div_ceil(rows)
    }
}

/// How all the maps of a figure turn density into colour.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Colours {
    pub style: Style,
    pub scale: Scale,
    /// The ends of the colour bar, in multiples of the uniform density.
    pub range: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Style {
    #[default]
    Heat,
    Contours,
}

/// The scale of an axis or a colour bar.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scale {
    /// Equal steps are equal differences.
    #[default]
    Linear,
    /// Equal steps are equal ratios.
    Log,
}

pub(crate) struct Panel {
    pub title: String,
    pub view: View,
}

#[derive(Clone)]
pub(crate) enum View {
    /// The estimator in `job` matters only if the map needs a fit, and the size only if it needs
    /// points.
    Map {
        job: Job,
        fill: Fill,
        overlays: Vec<Overlay>,
    },
    /// A metric's mean against `n` or a swept key.
    Metric {
        metric: MetricEntry,
        against: String,
        lines: Vec<ChartLine>,
        x_scale: Scale,
        y_scale: Scale,
    },
    /// How far each estimator is behind the best on each data set and size.
    Ranking {
        metric: MetricEntry,
        problems: Vec<RankedProblem>,
        estimators: Vec<usize>,
    },
    /// The held-out loss at each value that selection tried.
    Selection(Job),
    /// A fit's curve with this name.
    Curve { job: Job, name: String },
}

/// One estimator's line in a chart of a metric.
#[derive(Debug, Clone)]
pub(crate) struct ChartLine {
    pub name: String,
    pub points: Vec<ChartPoint>,
}

/// A case, and its place along the x axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChartPoint {
    pub x: f64,
    pub case: Case,
}

/// One row of a ranking: a data set at one size.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RankedProblem {
    pub data: usize,
    pub n: usize,
}

impl RankedProblem {
    pub fn case(self, estimator: usize) -> Case {
        Case {
            data: self.data,
            n: self.n,
            estimator,
        }
    }
}

/// What colours a map.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Fill {
    Nothing,
    Truth,
    Estimate,
    /// The fit's layer with this name.
    Layer(String),
    Covariate,
}

/// What is drawn over a map.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Overlay {
    Points,
    TrueRegion,
    /// The estimate's dense region.
    Region,
    /// The fit's regions with this name.
    Regions(String),
}

impl Overlay {
    fn needs_fit(&self) -> bool {
        matches!(self, Self::Region | Self::Regions(_))
    }
}

impl View {
    /// The fit that it shows, if it shows one.
    pub fn fit(&self) -> Option<Job> {
        match self {
            Self::Map {
                job,
                fill,
                overlays,
            } => {
                let fill_needs_fit = matches!(fill, Fill::Estimate | Fill::Layer(_));
                (fill_needs_fit || overlays.iter().any(Overlay::needs_fit)).then_some(*job)
            }
            Self::Selection(job) | Self::Curve { job, .. } => Some(*job),
            Self::Metric { .. } | Self::Ranking { .. } => None,
        }
    }

    /// Whether it depends on the sample, and so on the size.
    pub fn needs_points(&self) -> bool {
        match self {
            Self::Map { overlays, .. } if overlays.contains(&Overlay::Points) => true,
            _ => self.fit().is_some(),
        }
    }
}
