//! The tables of a data set's scores: their means, and their differences from the baseline's.

use super::by_size;
use super::expectations::published_text;
use super::table::Table;
use crate::experiment::{Case, Experiment};
use crate::io::number::{exact, percent, significant};
use crate::metric::{LogLikelihood, Metric, MetricEntry};
use crate::report::number::{ROUGH_DIGITS, USUAL_DIGITS, with_error};
use crate::run::{Mean, Results};

/// Marks the estimator that beats all others.
const WINNER: char = '†';

/// Each estimator's mean score, with any published value in a row below it.
pub(super) fn means(results: &Results, data: usize, metric: &MetricEntry) -> Option<Table> {
    let experiment = results.experiment();
    let mut table = by_size::empty_table(experiment, data, metric.name, metric.label);
    for estimator in by_size::scored_estimators(experiment, data) {
        let ours = estimator.row(&estimator.name, |case| mean_text(results, case, metric));
        let published = estimator.row(&format!("{}, published", estimator.name), |case| {
            published_text(experiment.published(case, metric)?)
        });
        table.rows.extend(ours);
        table.rows.extend(published);
    }
    table.notes = notes(results, data, metric, "Mean ± standard error");
    let mut cases = experiment.cases().filter(|case| case.data == data);
    if cases.any(|case| results.wins(case, metric)) {
        table.notes.push(sentence_on_winner(experiment));
    }
    table.unless_empty()
}

pub(super) fn sentence_on_winner(experiment: &Experiment) -> String {
    let level = percent(experiment.scoring.confidence);
    format!("{WINNER} beats every other estimator by its paired {level} intervals.")
}

/// How to read a data set's scores by one metric, whose cells hold a `statistic` of the replicates.
fn notes(results: &Results, data: usize, metric: &MetricEntry, statistic: &str) -> Vec<String> {
    let experiment = results.experiment();
    let set = &experiment.data[data];
    let mut notes = vec![match experiment.replicates.min(set.most_replicates) {
        1 => "One replicate.".to_owned(),
        count => format!("{statistic} over {count} replicates."),
    }];
    let mut cases = experiment.cases().filter(|case| case.data == data);
    if cases.any(|case| experiment.bootstrap(case).is_some()) {
        notes.push(
            "Where all of the training set is fitted, intervals are from a paired bootstrap \
             over the test locations."
                .to_owned(),
        );
    }
    notes.extend(metric.legend(&experiment.scoring));
    notes
}

/// `None` if the estimator is not fitted in this case, or gives no interval to score.
fn mean_text(results: &Results, case: Case, metric: &MetricEntry) -> Option<String> {
    let experiment = results.experiment();
    experiment.estimator(case)?;
    if results.gives_no_interval(case, metric) {
        return None;
    }
    let Some(mean) = results.mean(case, metric) else {
        return Some("failed".to_owned());
    };
    let text = with_error(mean);
    if mean.count < experiment.replicates_of(case) {
        // The fits that failed may have been the hard ones, so this mean is never marked a winner.
        Some(format!("{text} ({} fits)", mean.count))
    } else if results.wins(case, metric) {
        Some(format!("{text} {WINNER}"))
    } else {
        Some(text)
    }
}

/// Each estimator's paired difference from the baseline, if the experiment has one.
pub(super) fn differences(results: &Results, data: usize, metric: &MetricEntry) -> Option<Table> {
    let experiment = results.experiment();
    let baseline = experiment.estimator_heading(experiment.baseline?);
    let level = percent(experiment.scoring.confidence);
    let label = metric.label;
    let subject = format!("{label} minus that of {baseline}, paired [{level} interval]");
    let topic = format!("{} differences", metric.name);
    let mut table = by_size::table(experiment, data, &topic, &subject, |case| {
        difference_text(results, case, metric)
    })?;
    table.notes = notes(results, data, metric, "Mean");
    Some(table)
}

fn difference_text(results: &Results, case: Case, metric: &MetricEntry) -> Option<String> {
    if !results.experiment().is_scored(case) {
        return None;
    }
    let difference = results.gain(case, metric)?;
    let mut text = significant(difference.mean.value, USUAL_DIGITS);
    if let Some(interval) = difference.interval {
        let [low, high] = interval.map(|end| significant(end, USUAL_DIGITS));
        text += &format!(" [{low}, {high}]");
    }
    match difference.is_better(metric) {
        Some(true) => text += " better",
        Some(false) => text += " worse",
        None => {}
    }
    Some(text)
}

/// The share of held-out events where the floor outweighs the estimate. Where it is large, a
/// log-likelihood says more of the floor than of the estimator.
pub(super) fn floored_shares(results: &Results, data: usize) -> Option<Table> {
    let experiment = results.experiment();
    let mut metrics = experiment.metrics_for(data);
    if !metrics.any(|metric| metric.name == LogLikelihood::NAME) {
        return None;
    }
    let floor = exact(experiment.scoring.floor);
    let subject = format!("held-out events scored at the floor of {floor}");
    by_size::table(experiment, data, "floored", &subject, |case| {
        floored_share_text(results, case)
    })
}

fn floored_share_text(results: &Results, case: Case) -> Option<String> {
    let shares = results
        .scored_replicates(case)
        .filter_map(|(_, scores)| scores.floored_share);
    let share = Mean::of(shares)?.value;
    (share > 0.0).then(|| format!("{}%", significant(100.0 * share, ROUGH_DIGITS)))
}
