//! How many held-out events fall in the hot spots: the cells where the estimate is highest, up to
//! `area_share` of the window.

use ndarray::Array2;

use super::{Better, Evidence, Metric, Needs, Scoring};
use crate::io::number::percent;

/// The predictive accuracy index: the hot spots' share of the events, divided by their share of
/// the area (Chainey, Tompson and Uhlig 2008).
pub(super) struct Pai;

impl Metric for Pai {
    const NAME: &'static str = "pai";
    const LABEL: &'static str = "Predictive accuracy index";
    const NEEDS: Needs = Needs::Events;
    const BETTER: Option<Better> = Some(Better::Higher);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let caught = hit_rate(evidence, evidence.estimate())?;
        Some(caught / evidence.scoring().area_share)
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Some(describe_hot_spots(scoring))
    }
}

/// The predictive efficiency index: the events caught, divided by the most that the same number of
/// cells could have caught (Hunt 2016).
pub(super) struct Pei;

impl Metric for Pei {
    const NAME: &'static str = "pei";
    const LABEL: &'static str = "Predictive efficiency index";
    const NEEDS: Needs = Needs::Events;
    const BETTER: Option<Better> = Some(Better::Higher);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let caught = hit_rate(evidence, evidence.estimate())?;
        let best_possible = hit_rate(evidence, evidence.events()?)?;
        Some(caught / best_possible)
    }

    fn legend(&self, scoring: &Scoring) -> Option<String> {
        Some(describe_hot_spots(scoring))
    }
}

pub(super) fn describe_hot_spots(scoring: &Scoring) -> String {
    let share = percent(scoring.area_share);
    format!("Hot spots cover {share} of the area.")
}

struct RankedCell {
    rank: f64,
    value: f64,
}

/// The share of the held-out events in the cells where `ranking` is highest.
fn hit_rate(evidence: &Evidence, ranking: &Array2<f64>) -> Option<f64> {
    let events = evidence.events()?;
    Some(sum_in_hot_spots(evidence, ranking, events) / events.sum())
}

/// The sum of `values` over the cells where `ranking` is highest. Cells that tie for the last
/// places each count in part, as if the places were drawn by lot.
pub(super) fn sum_in_hot_spots(
    evidence: &Evidence,
    ranking: &Array2<f64>,
    values: &Array2<f64>,
) -> f64 {
    let window = evidence.window();
    let mut cells = Vec::with_capacity(window.cells());
    for ((&rank, &value), &is_inside) in ranking.iter().zip(values).zip(window.mask()) {
        if is_inside {
            cells.push(RankedCell { rank, value });
        }
    }

    // A bootstrap scores a fit many times, so the cut is found without sorting the cells.
    let places = evidence.scoring().area_share * cells.len() as f64;
    let last_place = (places.ceil() as usize).clamp(1, cells.len()) - 1;
    let mut ranks: Vec<f64> = cells.iter().map(|cell| cell.rank).collect();
    let (_, &mut cut, _) = ranks.select_nth_unstable_by(last_place, |a, b| b.total_cmp(a));

    let above = Tally::of(cells.iter().filter(|cell| cell.rank > cut));
    let tied = Tally::of(cells.iter().filter(|cell| cell.rank == cut));
    let share_of_tied = (places - above.cells) / tied.cells;
    above.sum + share_of_tied * tied.sum
}

/// A number of cells, and the sum of their values.
#[derive(Default)]
struct Tally {
    cells: f64,
    sum: f64,
}

impl Tally {
    fn of<'a>(cells: impl Iterator<Item = &'a RankedCell>) -> Self {
        let mut tally = Self::default();
        for cell in cells {
            tally.cells += 1.0;
            tally.sum += cell.value;
        }
        tally
    }
}
