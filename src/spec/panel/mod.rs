//! One entry of a figure's `panel` list. If it names several things, or leaves them out, it becomes
//! several panels.

mod single_fits;
mod summaries;

use schemars::JsonSchema;
use serde::Deserialize;

use super::size::Size;
use crate::error::{Result, require};
use crate::experiment::{Experiment, Panel, Scale, check_text};
use crate::io::document::OneOrMany;

/// One panel for each data set, estimator, size and replicate that it names. A key left out names all.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WirePanel {
    show: Show,
    /// The heading, in place of the usual one.
    title: Option<String>,
    /// The data sets.
    data: Option<OneOrMany<String>>,
    /// The estimators.
    estimator: Option<OneOrMany<String>>,
    /// The sizes.
    n: Option<OneOrMany<Size>>,
    /// The replicates. Left out, the first.
    replicate: Option<OneOrMany<usize>>,
    /// What is drawn over a map.
    overlay: Option<OneOrMany<WireOverlay>>,
    /// The name of the fit's layer that is mapped in place of its density.
    layer: Option<String>,
    /// The names of the fit's regions that are outlined over a map.
    regions: Option<OneOrMany<String>>,
    /// The name of the fit's curve that is charted.
    curve: Option<String>,
    /// The metric of a chart or a ranking, unless the spec has only one.
    metric: Option<String>,
    /// What lies along a chart's x axis: "n", or a swept key.
    against: Option<String>,
    /// The scale of a chart's x axis.
    x_scale: Option<Scale>,
    /// The scale of a chart's y axis.
    y_scale: Option<Scale>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Show {
    /// A map of the target.
    Truth,
    /// A map of the points.
    Sample,
    /// A map of the covariates.
    Covariate,
    /// A map of a fit.
    Estimate,
    /// A chart of a metric's mean.
    Metric,
    /// A table of each estimator's mean, relative to the best on each data set and size.
    Ranking,
    /// A chart of the held-out loss at each value that selection tried.
    Selection,
    /// A chart of the fit's curve that `curve` names.
    Curve,
    /// A chart of the fit's curve named `frontier`, such as the tangents that `hcr` found.
    Frontier,
}

impl Show {
    fn is_map(self) -> bool {
        matches!(
            self,
            Self::Truth | Self::Sample | Self::Covariate | Self::Estimate
        )
    }

    /// Whether it is about all the replicates together.
    fn is_summary(self) -> bool {
        matches!(self, Self::Metric | Self::Ranking)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum WireOverlay {
    Points,
    TrueRegion,
    /// The estimated region.
    Region,
    /// Further regions of the estimate, such as one for each level.
    Contours,
}

impl WirePanel {
    pub fn build(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        self.check_keys()?;
        let mut panels = match self.show {
            Show::Metric => self.charts(experiment)?,
            Show::Ranking => Vec::from_iter(self.ranking(experiment)?),
            _ => self.single_fits(experiment)?,
        };
        require!(
            !panels.is_empty(),
            "nothing of this spec matches the panel; check that its estimator is fitted to its data"
        );
        if let Some(title) = &self.title {
            check_text("title", title)?;
            for panel in &mut panels {
                panel.title.clone_from(title);
            }
        }
        Ok(panels)
    }

    fn overlays(&self) -> &[WireOverlay] {
        self.overlay.as_ref().map_or(&[], |list| &list.0)
    }

    /// Whether the panel shows anything that an estimator made.
    fn shows_estimator(&self) -> bool {
        let outlines_fit = self.regions.is_some()
            || self.overlays().contains(&WireOverlay::Region)
            || self.overlays().contains(&WireOverlay::Contours);
        outlines_fit || !matches!(self.show, Show::Truth | Show::Sample | Show::Covariate)
    }

    /// Refuses a key that would be ignored.
    fn check_keys(&self) -> Result<()> {
        let show = self.show;
        refuse_unless(self.shows_estimator(), "estimator", &self.estimator)?;
        refuse_unless(!show.is_summary(), "replicate", &self.replicate)?;
        refuse_unless(show.is_map(), "overlay", &self.overlay)?;
        refuse_unless(show.is_map(), "regions", &self.regions)?;
        refuse_unless(show == Show::Estimate, "layer", &self.layer)?;
        refuse_unless(show == Show::Curve, "curve", &self.curve)?;
        refuse_unless(show.is_summary(), "metric", &self.metric)?;
        refuse_unless(show == Show::Metric, "against", &self.against)?;
        refuse_unless(show == Show::Metric, "x_scale", &self.x_scale)?;
        refuse_unless(show == Show::Metric, "y_scale", &self.y_scale)
    }
}

fn refuse_unless<T>(applies: bool, key: &str, value: &Option<T>) -> Result<()> {
    require!(
        applies || value.is_none(),
        at key,
        "`{key}` has no meaning for what this panel shows; remove it"
    );
    Ok(())
}
