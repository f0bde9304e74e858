//! Fills a spec's figure with a run's results.

use super::figure::{
    Chart, DataPoint, Line, Map, Outline, Plot, Ranking, RankingCell, RankingRow, Sheet, Stroke,
};
use super::number::significant;
use crate::error::Result;
use crate::metric::Metric;
use crate::run::Results;
use crate::space::Region;
use crate::spec::{Case, Figure, Fill, Job, Overlay, Panel, Scale, View};

pub(super) fn sheet<'a>(results: &'a Results, figure: &Figure) -> Result<Sheet<'a>> {
    // The panels share one legend, so a name keeps its colour in all of them.
    let mut names: Vec<&String> = Vec::new();
    for panel in &figure.panels {
        if let View::Metric { lines, .. } = &panel.view {
            names.extend(
                lines
                    .iter()
                    .map(|(name, _)| name)
                    .filter(|name| !names.contains(name))
                    .collect::<Vec<_>>(),
            );
        }
    }
    let plot = |panel: &Panel| {
        let has_failed = panel.fit().is_some_and(|job| results.fit(job).is_none());
        let plot = match &panel.view {
            View::Map {
                job,
                fill,
                overlays,
            } => Plot::Map(map(results, *job, *fill, overlays)?),
            View::Metric {
                metric,
                against,
                lines,
                scales,
            } => {
                let series = |name| names.iter().position(|other| *other == name).unwrap_or(0);
                let lines = lines.iter().flat_map(|(name, cases)| {
                    metric_lines(results, metric, series(name), name, cases)
                });
                Plot::Chart(Chart {
                    x_label: against.clone(),
                    y_label: metric.label.to_owned(),
                    x_scale: scales[0],
                    y_scale: scales[1],
                    is_unit_square: false,
                    lines: lines.collect(),
                })
            }
            View::Frontier(job) => Plot::Chart(curve_chart(results, *job)),
            View::Ranking {
                metric,
                problems,
                entrants,
            } => Plot::Ranking(ranking(results, metric, problems, entrants)),
            View::Selection(job) => Plot::Chart(selection(results, *job)),
        };
        Ok((
            if has_failed {
                format!("{} (failed)", panel.title)
            } else {
                panel.title.clone()
            },
            plot,
        ))
    };
    let plots = figure.panels.iter().map(plot).collect::<Result<_>>()?;
    Ok(Sheet {
        title: figure.title.clone(),
        columns: figure.columns,
        colours: figure.colours,
        zoom: 1.0,
        plots,
    })
}

fn map<'a>(results: &'a Results, job: Job, fill: Fill, overlays: &[Overlay]) -> Result<Map<'a>> {
    let set = &results.experiment.data[job.case.data];
    let density = match fill {
        Fill::Nothing | Fill::Covariate => None,
        Fill::Truth => set.truth().map(|truth| truth.density.values()),
        Fill::Estimate => results.fit(job).map(|fit| fit.density().values()),
    };
    let mut map = Map {
        window: &set.site.window,
        axes: set.axes.clone(),
        density,
        backdrop: if fill == Fill::Covariate {
            set.site.covariates.channels()
        } else {
            &[]
        },
        points: None,
        outlines: Vec::new(),
    };
    let problem = || {
        results
            .experiment
            .draw(job.case.data, job.case.n, job.replicate)
            .map(|draw| draw.problem)
    };
    for overlay in overlays {
        match overlay {
            Overlay::Points => map.points = Some(problem()?.points().clone()),
            Overlay::Region => {
                let problem = problem()?;
                map.outlines.extend(
                    results
                        .fit(job)
                        .map(|fit| (Outline::Region, fit.region(&problem))),
                );
            }
            Overlay::Contours => map.outlines.extend(
                results
                    .fit(job)
                    .iter()
                    .flat_map(|fit| fit.regions(crate::estimator::CONTOURS))
                    .map(|region| (Outline::Contour, region.clone())),
            ),
            Overlay::TrueRegion => {
                let cells = set.truth().and_then(|truth| truth.region.as_ref());
                map.outlines.extend(cells.map(|cells| {
                    (
                        Outline::TrueRegion,
                        Region::from_cells(set.site.window.grid(), cells),
                    )
                }));
            }
        }
    }
    Ok(map)
}

/// Our means, and the published values if there are any.
fn metric_lines(
    results: &Results,
    metric: &Metric,
    series: usize,
    name: &str,
    cases: &[(f64, Case)],
) -> Vec<Line> {
    let ours = cases.iter().filter_map(|&(x, case)| {
        results.mean(case, metric).map(|mean| DataPoint {
            x,
            y: mean.value,
            error: mean.se.unwrap_or(0.0),
        })
    });
    let theirs = cases.iter().filter_map(|&(x, case)| {
        let entry = results.experiment.published(case, metric)?;
        Some(DataPoint {
            x,
            y: entry.published?,
            error: entry.published_se.unwrap_or(0.0),
        })
    });
    let lines = [
        Line {
            name: name.to_owned(),
            series,
            stroke: Stroke::Measured,
            points: ours.collect(),
        },
        Line {
            name: format!("{name}, published"),
            series,
            stroke: Stroke::Published,
            points: theirs.collect(),
        },
    ];
    lines
        .into_iter()
        .filter(|line| !line.points.is_empty())
        .collect()
}

fn selection(results: &Results, job: Job) -> Chart {
    let searches = results
        .fit(job)
        .into_iter()
        .flat_map(|fit| fit.curves(crate::estimator::SELECTION_CURVES));
    let line = |(series, tried): (usize, &crate::Curve)| Line {
        name: tried.columns()[0].clone(),
        series,
        stroke: Stroke::Measured,
        points: tried
            .rows()
            .map(|row| DataPoint::without_error([row[0], row[1]]))
            .collect(),
    };
    let lines: Vec<Line> = searches.enumerate().map(line).collect();
    let setting = if let [only] = &lines[..] {
        only.name.clone()
    } else {
        "Setting".to_owned()
    };
    Chart {
        x_label: setting,
        y_label: "Held-out loss".into(),
        x_scale: Scale::Log,
        y_scale: Scale::Linear,
        is_unit_square: false,
        lines,
    }
}

/// Errors as multiples of each problem's least, and scores as differences from its greatest.
fn ranking(
    results: &Results,
    metric: &Metric,
    problems: &[(usize, usize)],
    entrants: &[usize],
) -> Ranking {
    let (experiment, is_error) = (
        results.experiment,
        metric.better == Some(std::cmp::Ordering::Less),
    );
    let row = |&(data, n): &(usize, usize)| {
        let mean = |&entrant: &usize| {
            let case = Case { data, n, entrant };
            results
                .mean(case, metric)
                .filter(|_| experiment.is_scored(case))
                .map(|mean| mean.value)
        };
        let best = entrants
            .iter()
            .filter_map(mean)
            .reduce(if is_error { f64::min } else { f64::max })
            .unwrap_or(0.0);
        let entry = |value: f64| {
            let ratio = if value == best { 1.0 } else { value / best };
            match is_error {
                true => RankingCell {
                    text: significant(ratio, 3),
                    shortfall: libm::log2(ratio) / 3.0,
                },
                false => RankingCell {
                    text: format!("{:.2}", best - value),
                    shortfall: 2.0 * (best - value),
                },
            }
        };
        RankingRow {
            name: format!("{}, n = {n}", experiment.data[data].label.name),
            cells: entrants
                .iter()
                .map(|entrant| mean(entrant).map(entry))
                .collect(),
        }
    };
    let quantity = if is_error {
        "as a multiple of the row's best; the darkest is 8 or more"
    } else {
        "below the row's best; the darkest is 0.5 or more"
    };
    Ranking {
        quantity: format!("{}, {quantity}", metric.label),
        columns: entrants
            .iter()
            .map(|&entrant| experiment.entrants[entrant].label.name.clone())
            .collect(),
        rows: problems.iter().map(row).collect(),
    }
}

fn curve_chart(results: &Results, job: Job) -> Chart {
    use crate::estimator::LineStyle;
    let curve = results
        .fit(job)
        .and_then(|fit| fit.curves(crate::estimator::FRONTIER_CURVE).first());
    let drawing = curve
        .cloned()
        .unwrap_or(crate::Curve::new(["x", "y"], []))
        .drawing();
    let lines = drawing.lines.into_iter().map(|line| Line {
        name: line.name,
        series: line.series,
        stroke: match line.style {
            LineStyle::Marked => Stroke::Measured,
            LineStyle::Plain => Stroke::Plain,
            LineStyle::Dots => Stroke::Dots,
            LineStyle::Guide => Stroke::Guide,
        },
        points: line
            .points
            .into_iter()
            .map(DataPoint::without_error)
            .collect(),
    });
    Chart {
        x_label: drawing.x_label,
        y_label: drawing.y_label,
        x_scale: Scale::Linear,
        y_scale: Scale::Linear,
        is_unit_square: drawing.is_unit_square,
        lines: lines.collect(),
    }
}
