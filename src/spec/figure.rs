//! A `[[figure]]` entry: a grid of panels that share one colour scale.

use schemars::JsonSchema;
use serde::Deserialize;

use super::label::check_text;
use super::panel::WirePanel;
use super::{Experiment, Panel, each};
use crate::error::{Result, require, require_within};
use crate::io::document::Pair;

pub(super) const MAX_PANELS: usize = 36;

pub(crate) struct Figure {
    /// Safe as a file's name.
    pub name: String,
    pub title: Option<String>,
    pub columns: usize,
    pub colours: Colours,
    pub panels: Vec<Panel>,
}

/// How all the maps of a figure turn density into colour.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Colours {
    pub style: Style,
    pub scale: Scale,
    pub range: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Style {
    #[default]
    Heat,
    Contours,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Scale {
    #[default]
    Linear,
    Log,
}

/// A grid of panels, written as PNG and SVG.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WireFigure {
    /// The name of its files.
    name: String,
    /// The heading above the panels.
    title: Option<String>,
    /// The number of panels in a row.
    columns: Option<usize>,
    /// How its maps show density.
    #[serde(default)]
    style: Style,
    /// The scale of its colour bar.
    #[serde(default)]
    scale: Scale,
    /// The ends of its colour bar, in multiples of the uniform density.
    range: Option<Pair<f64>>,
    panel: Vec<WirePanel>,
}

impl Figure {
    pub fn is_name(name: &str) -> bool {
        (1..=100).contains(&name.len())
            && name
                .chars()
                .all(|c| c.is_alphanumeric() || "_-".contains(c))
    }

    /// One figure for each data set.
    pub(super) fn defaults(experiment: &Experiment) -> Vec<Self> {
        let figure = |(index, set): (usize, &super::DataSet)| {
            let panels = Panel::defaults(experiment, set);
            let name = if experiment.data.len() == 1 {
                "comparison".into()
            } else {
                format!("comparison_{}", index + 1)
            };
            Self {
                name,
                title: Some(experiment.title.clone()),
                columns: usual_columns(panels.len()),
                colours: Colours::default(),
                panels,
            }
        };
        experiment.data.iter().enumerate().map(figure).collect()
    }
}

fn usual_columns(panels: usize) -> usize {
    panels.div_ceil(panels.div_ceil(4))
}

impl WireFigure {
    pub fn build(self, experiment: &Experiment, earlier: &[Figure]) -> Result<Figure> {
        let name = self.name;
        require!(Figure::is_name(&name), at "name", "a figure's `name` names its files; use up to 100 letters, digits, `_` and `-`");
        require!(earlier.iter().all(|other| !other.name.eq_ignore_ascii_case(&name)), at "name", "two figures are called `{name}`; rename one");
        self.title
            .iter()
            .try_for_each(|title| check_text("title", title))?;
        let range = self.range.map(|range| range.0);
        let least = if self.scale == Scale::Log { 1e-12 } else { 0.0 };
        require!(
            range.is_none_or(|[low, high]| least <= low && low * 1.001 + 1e-12 < high && high <= 1e12),
            at "range", "give the lowest and the highest density to tell apart, in that order, from {least} to 1e12"
        );
        let panels = each("panel", self.panel, |wire, _| wire.build(experiment))?;
        require!((1..=MAX_PANELS).contains(&panels.len()), at "name", "the figure has {} panels; give it 1 to {MAX_PANELS}", panels.len());
        let columns = self.columns.unwrap_or(usual_columns(panels.len()));
        require_within("columns", columns, 1..=12)?;
        Ok(Figure {
            name,
            title: self.title,
            columns,
            colours: Colours {
                style: self.style,
                scale: self.scale,
                range,
            },
            panels,
        })
    }
}
