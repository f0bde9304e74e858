//! Panels about the means over all replicates: charts of a metric, and rankings.

use super::WirePanel;
use crate::error::{Result, require};
use crate::experiment::{
    Case, ChartLine, ChartPoint, Experiment, Panel, RankedProblem, Scale, View,
};
use crate::metric::MetricEntry;
use crate::spec::names::{pick_data, pick_estimators, pick_metric, pick_sizes};

/// The largest ranking that stays legible.
const MAX_RANKED_PROBLEMS: usize = 200;
const MAX_RANKED_ESTIMATORS: usize = 40;
/// The value of `against` that puts the sample size along the x axis.
const SIZE: &str = "n";

struct Chart {
    title: String,
    lines: Vec<ChartLine>,
}

impl WirePanel {
    /// The data sets and sizes that the panel names, as far as they give the metric.
    fn problems(
        &self,
        experiment: &Experiment,
        metric: &MetricEntry,
    ) -> Result<Vec<RankedProblem>> {
        let mut problems = Vec::new();
        for data in pick_data(&experiment.data, self.data.as_ref())? {
            let set = &experiment.data[data];
            if set.is_scored_by(metric) {
                for n in pick_sizes(set, self.n.as_ref())? {
                    problems.push(RankedProblem { data, n });
                }
            }
        }
        Ok(problems)
    }

    /// The ranking, unless none of its estimators is scored on any of its problems.
    pub(super) fn ranking(&self, experiment: &Experiment) -> Result<Option<Panel>> {
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        require!(
            metric.better.is_some(),
            at "metric",
            "no value of `{}` is better than another; rank by another metric",
            metric.name
        );
        let problems = self.problems(experiment, metric)?;
        let mut estimators = pick_estimators(experiment, self.estimator.as_ref())?;
        estimators.retain(|&estimator| {
            let mut cases = problems.iter().map(|problem| problem.case(estimator));
            cases.any(|case| experiment.is_scored(case))
        });
        require!(
            problems.len() <= MAX_RANKED_PROBLEMS && estimators.len() <= MAX_RANKED_ESTIMATORS,
            "the ranking is past the limit of {MAX_RANKED_PROBLEMS} rows and \
             {MAX_RANKED_ESTIMATORS} estimators; name fewer"
        );
        if estimators.is_empty() {
            return Ok(None);
        }
        Ok(Some(Panel {
            title: "How far each method is behind the best".to_owned(),
            view: View::Ranking {
                metric: metric.clone(),
                problems,
                estimators,
            },
        }))
    }

    /// One chart for each data set and size that is not along the x axis, with a line for each
    /// estimator.
    pub(super) fn charts(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        let metric = pick_metric(experiment, self.metric.as_deref())?;
        let against = self.against.as_deref().unwrap_or(SIZE);
        let x_scale = match self.x_scale {
            Some(scale) => scale,
            None if against == SIZE => Scale::Log,
            None => Scale::Linear,
        };

        let mut charts = Vec::new();
        for problem in self.problems(experiment, metric)? {
            for estimator in pick_estimators(experiment, self.estimator.as_ref())? {
                let Some(point) = chart_point(experiment, problem.case(estimator), against) else {
                    continue;
                };
                require!(
                    point.x > 0.0 || x_scale == Scale::Linear,
                    at "x_scale",
                    "a log scale cannot show {against} = {}; use \"linear\"",
                    point.x
                );
                let title = chart_title(experiment, problem, against);
                let line_name = experiment.estimator_heading_without(estimator, against);
                add_point(&mut charts, title, line_name, point);
            }
        }
        require!(
            !charts.is_empty() || self.against.is_none(),
            at "against",
            "no sweep gives numbers for `{against}`; name a swept key, or \"n\""
        );

        let panels = charts.into_iter().map(|chart| Panel {
            title: chart.title,
            view: View::Metric {
                metric: metric.clone(),
                against: against.to_owned(),
                lines: chart.lines,
                x_scale,
                y_scale: self.y_scale.unwrap_or_default(),
            },
        });
        Ok(panels.collect())
    }
}

/// Where a case lies along the x axis, if it is scored and has a number for `against`.
fn chart_point(experiment: &Experiment, case: Case, against: &str) -> Option<ChartPoint> {
    let x = if against == SIZE {
        case.n as f64
    } else {
        let of_data = experiment.data[case.data].label.number(against);
        let of_estimator = experiment.estimators[case.estimator].label.number(against);
        of_data.or(of_estimator)?
    };
    experiment.is_scored(case).then_some(ChartPoint { x, case })
}

/// Names what stays the same along the x axis. Problems with one title share a chart.
fn chart_title(experiment: &Experiment, problem: RankedProblem, against: &str) -> String {
    if against == SIZE {
        experiment.data_heading(problem.data)
    } else {
        let heading = experiment.data_heading_without(problem.data, against);
        format!("{heading}, n\u{a0}=\u{a0}{}", problem.n)
    }
}

/// Adds a point to a line of a chart. Either is started, after those before it, if it is new.
fn add_point(charts: &mut Vec<Chart>, title: String, line_name: String, point: ChartPoint) {
    let Some(chart) = charts.iter_mut().find(|chart| chart.title == title) else {
        let lines = vec![ChartLine {
            name: line_name,
            points: vec![point],
        }];
        charts.push(Chart { title, lines });
        return;
    };
    match chart.lines.iter_mut().find(|line| line.name == line_name) {
        Some(line) => line.points.push(point),
        None => chart.lines.push(ChartLine {
            name: line_name,
            points: vec![point],
        }),
    }
}
