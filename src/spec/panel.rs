//! One entry of a figure's `panel` list. If it names several things, or leaves them out, it becomes several panels.

use schemars::JsonSchema;
use serde::Deserialize;

use super::data::Size;
use super::figure::{MAX_PANELS, Scale};
use super::label::check_text;
use super::{Case, DataSet, Experiment, Job, pick_metric};
use crate::error::{Error, Result, require, require_within};
use crate::io::document::OneOrMany;
use crate::metric::{Metric, Needs};

pub(crate) struct Panel {
    pub title: String,
    pub view: View,
}

pub(crate) enum View {
    /// The entrant in `job` matters only to what needs a fit, and its size only to what needs points.
    Map {
        job: Job,
        fill: Fill,
        overlays: Vec<Overlay>,
    },
    /// A metric's mean against `n` or a swept key. Each line is a name and its cases, with their places along x.
    Metric {
        metric: &'static Metric,
        against: String,
        lines: Vec<(String, Vec<(f64, Case)>)>,
        scales: [Scale; 2],
    },
    /// How far each entrant is behind the best on each data set and size.
    Ranking {
        metric: &'static Metric,
        problems: Vec<(usize, usize)>,
        entrants: Vec<usize>,
    },
    /// The held-out loss at each value that selection tried.
    Selection(Job),
    /// The tangents that `hcr` found.
    Frontier(Job),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fill {
    Nothing,
    Truth,
    Estimate,
    Covariate,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Overlay {
    Points,
    TrueRegion,
    /// The estimated region.
    Region,
    /// Further regions of the estimate, such as one for each level.
    Contours,
}

/// One panel for each data set, estimator, size and replicate that it names. A key left out names all.
#[derive(Default, Deserialize, JsonSchema)]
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
    overlay: Option<OneOrMany<Overlay>>,
    /// The metric of a chart or a ranking, unless the spec has only one.
    metric: Option<String>,
    /// What lies along a chart's x axis: "n", or a swept key.
    against: Option<String>,
    /// The scale of a chart's x axis.
    x_scale: Option<Scale>,
    /// The scale of a chart's y axis.
    y_scale: Option<Scale>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Show {
    /// A map of the target.
    Truth,
    /// A map of the points.
    Sample,
    /// A map of the covariates.
    Covariate,
    /// A map of a fit.
    #[default]
    Estimate,
    /// A chart of a metric's mean.
    Metric,
    /// A table of each estimator's mean, relative to the best on each data set and size.
    Ranking,
    /// A chart of the held-out loss at each value that selection tried.
    Selection,
    /// A chart of the tangents that `hcr` found.
    Frontier,
}

impl Overlay {
    fn needs_fit(self) -> bool {
        matches!(self, Self::Region | Self::Contours)
    }
}

impl Panel {
    /// A data set's truth, its largest sample, and every estimate from that.
    pub(super) fn defaults(experiment: &Experiment, set: &DataSet) -> Vec<Self> {
        let shows = set
            .truth()
            .map(|_| Show::Truth)
            .into_iter()
            .chain([Show::Sample, Show::Estimate]);
        let (data, n) = (
            OneOrMany(vec![set.label.name.clone()]),
            OneOrMany(vec![Size(set.sizes.last().copied())]),
        );
        let wire = |show| WirePanel {
            show,
            data: Some(data.clone()),
            n: Some(n.clone()),
            ..WirePanel::default()
        };
        shows
            .flat_map(|show| wire(show).maps(experiment).unwrap_or_default())
            .take(MAX_PANELS)
            .collect()
    }

    /// The fit that the panel shows, if it shows one.
    pub fn fit(&self) -> Option<Job> {
        match self.view {
            View::Map {
                job,
                fill,
                ref overlays,
                ..
            } if fill == Fill::Estimate || overlays.iter().any(|overlay| overlay.needs_fit()) => {
                Some(job)
            }
            View::Selection(job) | View::Frontier(job) => Some(job),
            _ => None,
        }
    }
}

impl WirePanel {
    fn needs_fit(&self) -> bool {
        matches!(self.show, Show::Estimate | Show::Selection | Show::Frontier)
            || self
                .overlay
                .iter()
                .flat_map(|list| &list.0)
                .any(|overlay| overlay.needs_fit())
    }

    pub fn build(self, experiment: &Experiment) -> Result<Vec<Panel>> {
        let (is_chart, is_summary) = (
            self.show == Show::Metric,
            matches!(self.show, Show::Metric | Show::Ranking),
        );
        let keys = [
            (
                "estimator",
                self.estimator.is_some(),
                is_summary || self.needs_fit(),
            ),
            ("replicate", self.replicate.is_some(), !is_summary),
            (
                "overlay",
                self.overlay.is_some(),
                !is_summary && !matches!(self.show, Show::Selection | Show::Frontier),
            ),
            ("metric", self.metric.is_some(), is_summary),
            ("against", self.against.is_some(), is_chart),
            ("x_scale", self.x_scale.is_some(), is_chart),
            ("y_scale", self.y_scale.is_some(), is_chart),
        ];
        for (key, is_given, applies) in keys {
            require!(applies || !is_given, at key, "`{key}` has no meaning for what this panel shows; remove it");
        }
        let mut panels = match self.show {
            Show::Metric => self.charts(experiment),
            Show::Ranking => self.ranking(experiment),
            _ => self.maps(experiment),
        }?;
        require!(
            !panels.is_empty(),
            "nothing of this spec matches the panel; check that its estimator is fitted to its data"
        );
        if let Some(title) = &self.title {
            check_text("title", title)?;
            panels
                .iter_mut()
                .for_each(|panel| panel.title.clone_from(title));
        }
        Ok(panels)
    }

    /// One panel for each data set, estimator, size and replicate, in that order.
    fn maps(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        let mut overlays = self
            .overlay
            .clone()
            .map_or_else(Vec::new, |overlays| overlays.0);
        overlays.extend((self.show == Show::Sample).then_some(Overlay::Points));
        let (needs_fit, replicates) = (
            self.needs_fit(),
            self.replicate.clone().map_or(vec![1], |list| list.0),
        );
        let needs_points = needs_fit || overlays.contains(&Overlay::Points);
        replicates.iter().try_for_each(|&replicate| {
            require_within("replicate", replicate, 1..=experiment.replicates)
        })?;

        let mut panels = Vec::new();
        for data in experiment.pick_data(self.data.as_ref())? {
            let set = &experiment.data[data];
            require!(self.show != Show::Truth || set.truth().is_some(), at "show", "`{}` has no `target`, so no truth to show", set.label.name);
            require!(
                !overlays.contains(&Overlay::TrueRegion) || set.offers(Needs::TrueRegion),
                at "overlay", "`{}` has no true region; mark a layer of its target with `region = true`", set.label.name
            );
            require!(self.show != Show::Covariate || !set.site.covariates.channels().is_empty(), at "show", "`{}` has no `covariates` to show", set.label.name);
            let entrants = experiment.pick_entrants(self.estimator.as_ref())?;
            let sizes = experiment.data[data].pick_sizes(self.n.as_ref())?;
            for entrant in if needs_fit { entrants } else { vec![0] } {
                for &n in &sizes[..if needs_points { sizes.len() } else { 1 }] {
                    for &replicate in &replicates {
                        let job = Job {
                            case: Case { data, n, entrant },
                            replicate,
                        };
                        if needs_fit && experiment.estimator(job.case).is_none() {
                            continue;
                        }
                        let map = |fill| View::Map {
                            job,
                            fill,
                            overlays: overlays.clone(),
                        };
                        let (plain, view) = match self.show {
                            Show::Truth => ("Truth", map(Fill::Truth)),
                            Show::Covariate => ("Covariate", map(Fill::Covariate)),
                            Show::Sample => ("Sample", map(Fill::Nothing)),
                            Show::Frontier => ("", View::Frontier(job)),
                            Show::Selection => ("", View::Selection(job)),
                            _ => ("", map(Fill::Estimate)),
                        };
                        let subject = if needs_fit {
                            &experiment.entrants[entrant].label.name
                        } else {
                            plain
                        };
                        let parts = [
                            Some(subject.to_owned()),
                            (experiment.data.len() > 1).then(|| set.label.name.clone()),
                            needs_points.then(|| format!("n\u{a0}=\u{a0}{n}")),
                            (replicates != [1]).then(|| format!("replicate\u{a0}{replicate}")),
                        ];
                        panels.push(Panel {
                            title: parts.into_iter().flatten().collect::<Vec<_>>().join(", "),
                            view,
                        });
                    }
                }
                if panels.len() > MAX_PANELS {
                    return Ok(panels);
                }
            }
        }
        Ok(panels)
    }

    fn ranking(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        require!(metric.better.is_some(), at "metric", "no value of `{}` is better than another; rank by another metric", metric.name);
        let mut problems = Vec::new();
        for data in experiment
            .pick_data(self.data.as_ref())?
            .into_iter()
            .filter(|&data| experiment.data[data].offers(metric.needs))
        {
            problems.extend(
                experiment.data[data]
                    .pick_sizes(self.n.as_ref())?
                    .into_iter()
                    .map(|n| (data, n)),
            );
        }
        let mut entrants = experiment.pick_entrants(self.estimator.as_ref())?;
        entrants.retain(|&entrant| {
            problems
                .iter()
                .any(|&(data, n)| experiment.is_scored(Case { data, n, entrant }))
        });
        require!(
            problems.len() <= 200 && entrants.len() <= 40,
            "the ranking is past the limit of 200 rows and 40 estimators; name fewer"
        );
        let is_empty = entrants.is_empty();
        let panel = Panel {
            title: format!("How far behind the best, by {}", metric.name),
            view: View::Ranking {
                metric,
                problems,
                entrants,
            },
        };
        Ok(if is_empty { Vec::new() } else { vec![panel] })
    }

    /// One chart for each data set and size that is not along the x axis, with a line for each estimator.
    fn charts(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        let against = self.against.as_deref().unwrap_or("n");
        let scales = [
            self.x_scale.unwrap_or(if against == "n" {
                Scale::Log
            } else {
                Scale::Linear
            }),
            self.y_scale.unwrap_or_default(),
        ];
        type Lines = Vec<(String, Vec<(f64, Case)>)>;
        let mut charts: Vec<(String, Lines)> = Vec::new();
        for data in experiment
            .pick_data(self.data.as_ref())?
            .into_iter()
            .filter(|&data| experiment.data[data].offers(metric.needs))
        {
            for n in experiment.data[data].pick_sizes(self.n.as_ref())? {
                for entrant in experiment.pick_entrants(self.estimator.as_ref())? {
                    let (case, set, label) = (
                        Case { data, n, entrant },
                        &experiment.data[data].label,
                        &experiment.entrants[entrant].label,
                    );
                    let x = if against == "n" {
                        Some(n as f64)
                    } else {
                        set.number(against).or(label.number(against))
                    };
                    let Some(x) = x.filter(|_| experiment.is_scored(case)) else {
                        continue;
                    };
                    require!(x > 0.0 || scales[0] == Scale::Linear, at "x_scale", "a log scale cannot show {against} = {x}; use \"linear\"");
                    let title = if against == "n" {
                        set.name.clone()
                    } else {
                        format!("{}, n\u{a0}=\u{a0}{n}", set.without(against))
                    };
                    entry(entry(&mut charts, title), label.without(against)).push((x, case));
                }
            }
        }
        if charts.is_empty() && self.against.is_some() {
            return Err(Error::input(format!(
                "no sweep gives numbers for `{against}`; name a swept key, or \"n\""
            ))
            .at("against"));
        }
        let panel = |(title, lines)| Panel {
            title,
            view: View::Metric {
                metric,
                against: against.to_owned(),
                lines,
                scales,
            },
        };
        Ok(charts.into_iter().map(panel).collect())
    }
}

/// The value under a name in a list that keeps its order, added if need be.
fn entry<T: Default>(list: &mut Vec<(String, T)>, name: String) -> &mut T {
    let index = list
        .iter()
        .position(|(other, _)| *other == name)
        .unwrap_or_else(|| {
            list.push((name, T::default()));
            list.len() - 1
        });
    &mut list[index].1
}
