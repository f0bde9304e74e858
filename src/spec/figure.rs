//! A `[[figure]]` entry: a grid of panels that share one colour scale.

use schemars::JsonSchema;
use serde::Deserialize;

use super::panel::WirePanel;
use crate::error::{Result, require, require_within};
use crate::experiment::{Colours, Experiment, Figure, MAX_PANELS, Scale, Style, check_text};
use crate::io::document::Pair;

const MAX_COLUMNS: usize = 12;
/// The ends of a colour bar lie within this factor of the uniform density, or at 0 if it is linear.
const WIDEST_FACTOR: f64 = 1e12;
/// The ends of a colour bar differ by this ratio at least, so that its ticks have distinct labels.
const NARROWEST_RATIO: f64 = 1.001;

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

impl WireFigure {
    pub fn build(self, experiment: &Experiment, earlier: &[Figure]) -> Result<Figure> {
        self.check_name(earlier)?;
        if let Some(title) = &self.title {
            check_text("title", title)?;
        }
        let colours = self.colours()?;

        let mut panels = Vec::new();
        for (index, wire) in self.panel.iter().enumerate() {
            let built = wire.build(experiment);
            panels.extend(built.map_err(|error| error.at_entry("panel", index))?);
        }
        require!(
            (1..=MAX_PANELS).contains(&panels.len()),
            at "name",
            "the figure has {} panels; give it 1 to {MAX_PANELS}",
            panels.len()
        );
        let columns = self.columns.unwrap_or(Figure::usual_columns(panels.len()));
        require_within("columns", columns, 1..=MAX_COLUMNS)?;
        Ok(Figure {
            name: self.name,
            title: self.title,
            columns,
            colours,
            panels,
        })
    }

    fn check_name(&self, earlier: &[Figure]) -> Result<()> {
        let name = &self.name;
        require!(
            Figure::is_name(name),
            at "name",
            "a figure's `name` names its files; use up to 100 letters, digits, `_` and `-`"
        );
        // Some file systems do not tell the cases apart.
        require!(
            !earlier.iter().any(|other| other.name.eq_ignore_ascii_case(name)),
            at "name",
            "two figures are called `{name}`; rename one"
        );
        Ok(())
    }

    fn colours(&self) -> Result<Colours> {
        if let Some(Pair([low, high])) = self.range {
            let least = match self.scale {
                Scale::Linear => 0.0,
                Scale::Log => 1.0 / WIDEST_FACTOR,
            };
            let is_wide_enough = high > low * NARROWEST_RATIO + 1.0 / WIDEST_FACTOR;
            require!(
                least <= low && is_wide_enough && high <= WIDEST_FACTOR,
                at "range",
                "give the lowest and the highest density to tell apart, in that order, from \
                 {least} to {WIDEST_FACTOR:e}"
            );
        }
        Ok(Colours {
            style: self.style,
            scale: self.scale,
            range: self.range.map(|Pair(ends)| ends),
        })
    }
}
