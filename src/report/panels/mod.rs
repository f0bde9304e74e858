//! Fills an experiment's figure with a run's results.

mod charts;
mod maps;
mod ranking;

use super::figure::{Chart, Plot, Sheet};
use crate::error::Result;
use crate::experiment::{Figure, Panel, View, key_in_words};
use crate::run::Results;

pub(super) fn sheet<'a>(results: &'a Results, figure: &Figure) -> Result<Sheet<'a>> {
    let line_names = line_names(figure);
    let mut plots = Vec::new();
    for panel in &figure.panels {
        let plot = plot(results, &panel.view, &line_names)?;
        plots.push((heading(results, panel), plot));
    }
    Ok(Sheet {
        title: figure.title.clone(),
        columns: figure.columns,
        colours: figure.colours,
        zoom: 1.0,
        plots,
    })
}

/// The name of each line in the figure's charts of metrics, once. The panels share one legend, so
/// a name's position here gives its colour in all of them.
fn line_names(figure: &Figure) -> Vec<&str> {
    let mut names = Vec::new();
    for panel in &figure.panels {
        if let View::Metric { lines, .. } = &panel.view {
            for line in lines {
                if !names.contains(&line.name.as_str()) {
                    names.push(line.name.as_str());
                }
            }
        }
    }
    names
}

fn heading(results: &Results, panel: &Panel) -> String {
    match panel.view.fit() {
        Some(job) if results.fit(job).is_none() => format!("{} (failed)", panel.title),
        _ => panel.title.clone(),
    }
}

fn plot<'a>(results: &'a Results, view: &View, line_names: &[&str]) -> Result<Plot<'a>> {
    Ok(match view {
        View::Map {
            job,
            fill,
            overlays,
        } => Plot::Map(maps::map(results, *job, fill, overlays)?),
        View::Metric {
            metric,
            against,
            lines,
            x_scale,
            y_scale,
        } => Plot::Chart(Chart {
            x_label: key_in_words(against),
            y_label: metric.label.to_owned(),
            x_scale: *x_scale,
            y_scale: *y_scale,
            is_unit_square: false,
            lines: charts::metric_lines(results, metric, lines, line_names),
        }),
        View::Ranking {
            metric,
            problems,
            estimators,
        } => Plot::Ranking(ranking::ranking(results, metric, problems, estimators)),
        View::Selection(job) => Plot::Chart(charts::selection(results.fit(*job))),
        View::Curve { job, name } => Plot::Chart(charts::curve(results.fit(*job), name)),
    })
}
