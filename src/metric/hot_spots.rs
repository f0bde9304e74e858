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

fn describe_hot_spots(scoring: &Scoring) -> String {
    let share = percent(scoring.area_share);
    format!("Hot spots cover {share} of the area.")
}

struct RankedCell {
    rank: f64,
    events: f64,
}

/// The share of the held-out events in the cells where `ranking` is highest. Cells that tie for
/// the last places each count in part, as if the places were drawn by lot.
fn hit_rate(evidence: &Evidence, ranking: &Array2<f64>) -> Option<f64> {
    let events = evidence.events()?;
    let window = evidence.window();
    let mut cells = Vec::with_capacity(window.cells());
    for ((&rank, &events), &is_inside) in ranking.iter().zip(events).zip(window.mask()) {
        if is_inside {
            cells.push(RankedCell { rank, events });
        }
    }
    cells.sort_by(|a, b| b.rank.total_cmp(&a.rank));

    let mut places_left = evidence.scoring().area_share * window.cells() as f64;
    let mut hits = 0.0;
    for tied in cells.chunk_by(|a, b| a.rank == b.rank) {
        let places_taken = places_left.min(tied.len() as f64);
        let tied_events: f64 = tied.iter().map(|cell| cell.events).sum();
        hits += places_taken / tied.len() as f64 * tied_events;
        places_left -= places_taken;
    }
    Some(hits / events.sum())
}
