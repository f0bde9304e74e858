//! Gives each separate part of a window the mass of its points.
//!
//! The prior's windows are mostly in one piece. So the network evens out a small island and the
//! mainland as it would two neighbouring districts, and moves mass across the sea.

use ndarray::Array2;

use crate::numeric::network::{Evidence, Interval};
use crate::space::connected_components;

/// The network's total for a part counts as this many events. So a part with a hundred has nearly
/// its own total, and an islet with none keeps the rate of its neighbours.
const PRIOR_EVENTS: f64 = 10.0;

pub(super) fn match_totals(evidence: &Evidence, answer: &mut Array2<Interval>) {
    let total_rate: f64 = answer.iter().map(|cell| cell.rate).sum();
    let events_per_rate = evidence.counts.sum() / total_rate;
    for part in connected_components(&evidence.window) {
        let counted: f64 = part.iter().map(|&cell| evidence.counts[cell]).sum();
        let rate: f64 = part.iter().map(|&cell| answer[cell].rate).sum();
        let factor = (counted + PRIOR_EVENTS) / (rate * events_per_rate + PRIOR_EVENTS);
        for cell in part {
            answer[cell].rate *= factor;
            answer[cell].lower_root *= factor.sqrt();
            answer[cell].upper_root *= factor.sqrt();
        }
    }
}
