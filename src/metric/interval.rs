//! Scores of a fit's interval, against the true density in each cell.
//!
//! An interval can cover everything by being wide, and be narrow by covering nothing. So coverage
//! and width have no better side, and only the interval score, which weighs the two, ranks methods.

use ndarray::{Array2, Zip};

use super::hot_spots::{describe_hot_spots, sum_in_hot_spots};
use super::{Better, Evidence, Metric, Needs, Scoring};
use crate::estimator::Interval;
use crate::io::number::percent;

/// A bound that equals the truth may differ from it by this share, once each has been normalised.
const ROUNDING: f64 = 1e-12;

/// The share of the window's cells whose true density lies in the interval, ends included.
pub(super) struct Coverage;

impl Metric for Coverage {
    const NAME: &'static str = "coverage";
    const LABEL: &'static str = "Coverage";
    const NEEDS: Needs = Needs::Interval;
    const BETTER: Option<Better> = None;

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let covered = score_cells(evidence, Cell::coverage)?;
        Some(covered.sum() / evidence.window().cells() as f64)
    }

    fn legend(&self, _: &Scoring) -> Option<String> {
        let level = percent(Interval::LEVEL);
        Some(format!(
            "Coverage is that of a map's pointwise {level} intervals, so it should be near {}.",
            Interval::LEVEL
        ))
    }
}

/// The same share among the hot spots: the cells where the estimate is highest.
pub(super) struct HotCoverage;

impl Metric for HotCoverage {
    const NAME: &'static str = "hot_coverage";
    const LABEL: &'static str = "Coverage in the hot spots";
    const NEEDS: Needs = Needs::Interval;
    const BETTER: Option<Better> = None;

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let covered = score_cells(evidence, Cell::coverage)?;
        let hot_cells = evidence.scoring().area_share * evidence.window().cells() as f64;
        Some(sum_in_hot_spots(evidence, evidence.estimate(), &covered) / hot_cells)
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Some(describe_hot_spots(scoring))
    }
}

/// The interval's width, plus 2 / alpha times the distance by which it misses the truth (Gneiting
/// and Raftery 2007). It is a mean over the window's cells, relative to the mean density.
pub(super) struct IntervalScore;

impl Metric for IntervalScore {
    const NAME: &'static str = "interval_score";
    const LABEL: &'static str = "Interval score";
    const NEEDS: Needs = Needs::Interval;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        relative_mean(evidence, Cell::interval_score)
    }
}

/// The interval's mean width over the window's cells, relative to the mean density.
pub(super) struct IntervalWidth;

impl Metric for IntervalWidth {
    const NAME: &'static str = "interval_width";
    const LABEL: &'static str = "Relative width of the interval";
    const NEEDS: Needs = Needs::Interval;
    const BETTER: Option<Better> = None;

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        relative_mean(evidence, Cell::width)
    }
}

#[derive(Clone, Copy)]
struct Cell {
    lower: f64,
    upper: f64,
    truth: f64,
}

impl Cell {
    fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// How far the truth lies outside the interval.
    fn miss(self) -> f64 {
        (self.lower - self.truth).max(0.0) + (self.truth - self.upper).max(0.0)
    }

    /// 1 if the interval holds the truth, and otherwise 0.
    fn coverage(self) -> f64 {
        f64::from(self.miss() <= ROUNDING * self.truth)
    }

    fn interval_score(self) -> f64 {
        let alpha = 1.0 - Interval::LEVEL;
        self.width() + 2.0 / alpha * self.miss()
    }
}

/// The score of each cell of the window, and 0 outside it.
fn score_cells(evidence: &Evidence, score: fn(Cell) -> f64) -> Option<Array2<f64>> {
    let interval = evidence.fit().interval()?;
    let cells = Zip::from(interval.lower())
        .and(interval.upper())
        .and(evidence.truth()?.values())
        .and(evidence.window().mask());
    Some(cells.map_collect(|&lower, &upper, &truth, &is_inside| {
        let cell = Cell {
            lower,
            upper,
            truth,
        };
        if is_inside { score(cell) } else { 0.0 }
    }))
}

/// The mean score over the window, divided by the mean density, which is one over its area.
fn relative_mean(evidence: &Evidence, score: fn(Cell) -> f64) -> Option<f64> {
    let scores = score_cells(evidence, score)?;
    Some(scores.sum() * evidence.window().grid().cell_area())
}
