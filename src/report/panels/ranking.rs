//! The contents of a panel that ranks estimators. An error is shown as a multiple of its row's
//! least, and a score as its distance below its row's greatest.

use crate::experiment::{RankedProblem, Scale};
use crate::io::number::significant;
use crate::metric::{Better, MetricEntry};
use crate::report::figure::{Ranking, RankingCell, RankingRow, Shades};
use crate::report::number::USUAL_DIGITS;
use crate::run::Results;

/// An error of this many times the best has the darkest shade. Shades follow its logarithm.
const DARKEST_RATIO: f64 = 8.0;
/// A score this far below the best has the darkest shade. It is a wide gap in nats per event.
const DARKEST_GAP: f64 = 0.5;

pub(super) fn ranking(
    results: &Results,
    metric: &MetricEntry,
    problems: &[RankedProblem],
    estimators: &[usize],
) -> Ranking {
    let label = metric.label;
    let (quantity, shades) = if metric.better == Some(Better::Lower) {
        (
            format!("{label}, as a multiple of the row's best"),
            ratio_shades(),
        )
    } else {
        (format!("{label}, below the row's best"), gap_shades())
    };
    let estimators = contenders(results, metric, problems, estimators);
    let columns = estimators
        .iter()
        .map(|&estimator| results.experiment.estimator_heading(estimator));
    let rows = problems
        .iter()
        .map(|&problem| row(results, metric, problem, &estimators));
    Ranking {
        quantity,
        shades,
        columns: columns.collect(),
        rows: rows.collect(),
    }
}

/// Leaves out the estimators that give no interval for the metric to score, unless that is all of
/// them, since a ranking needs a column.
fn contenders(
    results: &Results,
    metric: &MetricEntry,
    problems: &[RankedProblem],
    estimators: &[usize],
) -> Vec<usize> {
    let mut contenders = estimators.to_vec();
    contenders.retain(|&estimator| {
        let mut cases = problems.iter().map(|problem| problem.case(estimator));
        cases.any(|case| {
            results.experiment.is_scored(case) && !results.gives_no_interval(case, metric)
        })
    });
    if contenders.is_empty() {
        estimators.to_vec()
    } else {
        contenders
    }
}

fn ratio_shades() -> Shades {
    Shades {
        label: "Multiple of the best",
        scale: Scale::Log,
        ticks: [1.0, 2.0, 4.0, DARKEST_RATIO].into(),
    }
}

fn gap_shades() -> Shades {
    Shades {
        label: "Gap to the best",
        scale: Scale::Linear,
        ticks: [0.0, DARKEST_GAP / 2.0, DARKEST_GAP].into(),
    }
}

fn row(
    results: &Results,
    metric: &MetricEntry,
    problem: RankedProblem,
    estimators: &[usize],
) -> RankingRow {
    let experiment = results.experiment();
    let mut means = Vec::new();
    for &estimator in estimators {
        let case = problem.case(estimator);
        let mean = results.mean(case, metric).map(|mean| mean.value);
        means.push(mean.filter(|_| experiment.is_scored(case)));
    }
    let known = means.iter().flatten().copied();
    let cells = if metric.better == Some(Better::Lower) {
        let least = known.fold(f64::INFINITY, f64::min);
        cells(&means, |mean| ratio_cell(mean, least))
    } else {
        let greatest = known.fold(f64::NEG_INFINITY, f64::max);
        cells(&means, |mean| gap_cell(greatest - mean))
    };
    RankingRow {
        name: format!(
            "{}, n = {}",
            experiment.data_heading(problem.data),
            problem.n
        ),
        cells,
    }
}

fn cells(means: &[Option<f64>], cell: impl Fn(f64) -> RankingCell) -> Vec<Option<RankingCell>> {
    means.iter().map(|mean| mean.map(&cell)).collect()
}

fn ratio_cell(error: f64, least: f64) -> RankingCell {
    // The least error may be 0.
    let ratio = if error == least { 1.0 } else { error / least };
    RankingCell {
        text: significant(ratio, USUAL_DIGITS),
        shortfall: libm::log2(ratio) / libm::log2(DARKEST_RATIO),
    }
}

fn gap_cell(gap: f64) -> RankingCell {
    RankingCell {
        text: format!("{gap:.2}"),
        shortfall: gap / DARKEST_GAP,
    }
}
