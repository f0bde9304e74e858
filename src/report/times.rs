//! How long the fits took: `times.csv`, and the figure of accuracy against time. Unlike the other
//! results, these differ from run to run.

use super::csv_file::csv_file;
use super::figure::{LabelledPoint, Plot, Scatter, Sheet};
use crate::experiment::{Case, Colours, Figure, Job, MAX_PANELS, Scale};
use crate::io::number::exact;
use crate::io::rows::guard;
use crate::metric::{Better, MetricEntry};
use crate::numeric::sort::sort_by_number;
use crate::run::{Mean, Results};

pub(super) const TITLE: &str = "Accuracy against time";
/// More labels than this would bury a panel's points.
const MOST_POINTS: usize = 24;

/// The time of a job's fit, with its selection. A fit from the cache has the time that it first
/// took. `None` if the job failed, or has scores but no fit.
fn seconds(results: &Results, job: Job) -> Option<f64> {
    Some(results.outcome(job)?.record.seconds)
}

/// The contents of `times.csv`.
pub(super) fn csv(results: &Results) -> Vec<u8> {
    let experiment = results.experiment();
    let mut rows = Vec::new();
    for &job in results.outcomes.keys() {
        let Some(seconds) = seconds(results, job) else {
            continue;
        };
        rows.push([
            guard(experiment.data_name(job.case.data)),
            job.case.n.to_string(),
            guard(experiment.estimator_name(job.case.estimator)),
            job.replicate.to_string(),
            exact(seconds),
        ]);
    }
    csv_file(["data", "n", "estimator", "replicate", "seconds"], &rows)
}

/// A panel for each data set, or `None` if no fit has both a score and a time.
pub(super) fn sheet(results: &Results) -> Option<Sheet<'static>> {
    let panels = (0..results.experiment().data.len()).filter_map(|data| panel(results, data));
    let plots: Vec<_> = panels.take(MAX_PANELS).collect();
    (!plots.is_empty()).then(|| Sheet {
        title: Some(TITLE.to_owned()),
        columns: Figure::usual_columns(plots.len()),
        colours: Colours::default(),
        zoom: 1.0,
        plots,
    })
}

/// A data set's first metric that has a better side, at the largest size that has any times.
fn panel(results: &Results, data: usize) -> Option<(String, Plot<'static>)> {
    let experiment = results.experiment();
    let metric = experiment
        .metrics_for(data)
        .find(|metric| metric.better.is_some())?;
    let (n, mut points) = experiment.data[data].sizes.iter().rev().find_map(|&n| {
        let cases = experiment
            .cases()
            .filter(|case| case.data == data && case.n == n);
        let points: Vec<_> = cases
            .filter_map(|case| point(results, case, metric))
            .collect();
        (!points.is_empty()).then_some((n, points))
    })?;

    let is_error = metric.better == Some(Better::Lower);
    let mut heading = format!("{}, n\u{a0}=\u{a0}{n}", experiment.data_heading(data));
    if points.len() > MOST_POINTS {
        let sign = if is_error { 1.0 } else { -1.0 };
        sort_by_number(&mut points, |labelled| sign * labelled.value[1]);
        points.truncate(MOST_POINTS);
        heading += &format!(", the best {MOST_POINTS}");
    }
    let y_scale = if is_error { Scale::Log } else { Scale::Linear };
    let scatter = Scatter::new(
        ["Mean time of a fit (seconds)", metric.label],
        [Scale::Log, y_scale],
        points,
    );
    Some((heading, Plot::Scatter(scatter)))
}

fn point(results: &Results, case: Case, metric: &MetricEntry) -> Option<LabelledPoint> {
    let experiment = results.experiment();
    let replicates = 1..=experiment.replicates_of(case);
    let time =
        Mean::of(replicates.filter_map(|replicate| seconds(results, Job { case, replicate })))?;
    let score = results.mean(case, metric)?;
    Some(LabelledPoint {
        label: experiment.estimator_heading(case.estimator),
        series: case.estimator,
        value: [time.value, score.value],
    })
}
