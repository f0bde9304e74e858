//! The contents of a panel that is a chart: a metric's means, or a fit's curves.

use crate::estimator::{Curve, Drawing, DrawnLine, Fit, LineStyle, SELECTION_CURVES};
use crate::experiment::{ChartLine, Scale, key_in_words};
use crate::metric::MetricEntry;
use crate::report::figure::{Chart, DataPoint, Line, Stroke};
use crate::run::Results;

/// For each line our means, and then the published values if there are any, in one colour.
pub(super) fn metric_lines(
    results: &Results,
    metric: &MetricEntry,
    wanted: &[ChartLine],
    line_names: &[&str],
) -> Vec<Line> {
    let mut lines = Vec::new();
    for line in wanted {
        let series = line_names.iter().position(|name| *name == line.name);
        let series = series.expect("the figure's names come from its lines");
        lines.push(Line {
            name: line.name.clone(),
            series,
            stroke: Stroke::Measured,
            points: measured_points(results, metric, line),
        });
        lines.push(Line {
            name: format!("{}, published", line.name),
            series,
            stroke: Stroke::Published,
            points: published_points(results, metric, line),
        });
    }
    lines.retain(|line| !line.points.is_empty());
    lines
}

fn measured_points(results: &Results, metric: &MetricEntry, line: &ChartLine) -> Vec<DataPoint> {
    let points = line.points.iter().filter_map(|point| {
        let mean = results.mean(point.case, metric)?;
        Some(DataPoint {
            x: point.x,
            y: mean.value,
            error: mean.se.unwrap_or(0.0),
        })
    });
    points.collect()
}

fn published_points(results: &Results, metric: &MetricEntry, line: &ChartLine) -> Vec<DataPoint> {
    let points = line.points.iter().filter_map(|point| {
        let entry = results.experiment.published(point.case, metric)?;
        Some(DataPoint {
            x: point.x,
            y: entry.published?,
            error: entry.published_se.unwrap_or(0.0),
        })
    });
    points.collect()
}

/// The held-out loss against each setting that was selected. A fit that failed gives empty axes.
pub(super) fn selection(fit: Option<&Fit>) -> Chart {
    let curves = fit.map_or(&[][..], |fit| fit.curves(SELECTION_CURVES));
    let mut lines = Vec::new();
    for (series, curve) in curves.iter().enumerate() {
        let trials = curve.rows().map(|row| [row[0], row[1]]);
        lines.push(Line {
            name: key_in_words(&curve.columns()[0]),
            series,
            stroke: Stroke::Measured,
            points: trials.map(DataPoint::without_error).collect(),
        });
    }
    let x_label = match &lines[..] {
        [only] => only.name.clone(),
        _ => "Setting".to_owned(),
    };
    Chart {
        x_label,
        y_label: "Held-out loss".to_owned(),
        x_scale: Scale::Log,
        y_scale: Scale::Linear,
        is_unit_square: false,
        lines,
    }
}

/// A fit's first curve of this name. A fit that failed or has none gives empty axes.
pub(super) fn curve(fit: Option<&Fit>, name: &str) -> Chart {
    let drawing: Drawing = match fit.and_then(|fit| fit.curves(name).first()) {
        Some(curve) => curve.drawing(),
        None => Curve::new(["x", "y"], []).drawing(),
    };
    Chart {
        x_label: key_in_words(&drawing.x_label),
        y_label: key_in_words(&drawing.y_label),
        x_scale: Scale::Linear,
        y_scale: Scale::Linear,
        is_unit_square: drawing.is_unit_square,
        lines: drawing.lines.into_iter().map(to_line).collect(),
    }
}

fn to_line(drawn: DrawnLine) -> Line {
    let stroke = match drawn.style {
        LineStyle::Marked => Stroke::Measured,
        LineStyle::Plain => Stroke::Plain,
        LineStyle::Dots => Stroke::Dots,
        LineStyle::Guide => Stroke::Guide,
    };
    let points = drawn.points.into_iter().map(DataPoint::without_error);
    Line {
        name: key_in_words(&drawn.name),
        series: drawn.series,
        stroke,
        points: points.collect(),
    }
}
