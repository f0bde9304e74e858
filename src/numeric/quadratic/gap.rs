//! The duality gap, a proven bound on how far the objective is above its minimum.
//!
//! Let q = Qu be the gradient of the penalty, and nu a Lagrange multiplier for the total mass. For
//! any nu with q + nu >= 0 in the window, and x = u (q + nu), the excess is at most
//!
//! ```text
//! sum over empty cells of x  +  sum over cells with events of (x - f - f ln(x / f)).
//! ```

/// Any feasible multiplier gives a valid bound, so stopping early only loosens it.
const MOST_NEWTON_STEPS: usize = 50;
/// The equation for the multiplier counts as solved at this relative error, which is near rounding.
const MULTIPLIER_TOLERANCE: f64 = 1e-12;

/// The values of f, u and q in a cell that has events.
struct EventCell {
    f: f64,
    u: f64,
    q: f64,
}

/// The gap at `u` in nats per event. `indicator` is 1 in the window and 0 outside.
pub(super) fn duality_gap(indicator: &[f64], f: &[f64], u: &[f64], q: &[f64]) -> f64 {
    let mut cells = 0.0;
    let mut mass = 0.0;
    let mut energy = 0.0;
    let mut least_q = f64::INFINITY;
    let mut event_cells = Vec::new();
    for ((&inside, &f), (&u, &q)) in indicator.iter().zip(f).zip(u.iter().zip(q)) {
        cells += inside;
        mass += u;
        energy += u * q;
        if inside > 0.0 && q < least_q {
            least_q = q;
        }
        if f > 0.0 {
            event_cells.push(EventCell { f, u, q });
        }
    }
    let nu = best_multiplier(&event_cells, -least_q, cells);

    let sum_of_x = energy + nu * mass;
    let event_terms: f64 = event_cells
        .iter()
        .map(|EventCell { f, u, q }| f + f * libm::log(u * (q + nu) / f))
        .sum();
    // f sums to the number of cells, so dividing by that gives nats per event.
    ((sum_of_x - event_terms) / cells).max(0.0)
}

/// The nu that gives the smallest gap: the least one, from `least_feasible` up, at which the sum of
/// f / (q + nu) does not exceed the number of cells.
fn best_multiplier(event_cells: &[EventCell], least_feasible: f64, cells: f64) -> f64 {
    // No single term may exceed the number of cells, which gives a start below the root.
    let mut nu = event_cells
        .iter()
        .map(|cell| cell.f / cells - cell.q)
        .fold(least_feasible, f64::max);
    for _ in 0..MOST_NEWTON_STEPS {
        let mut sum = 0.0;
        let mut slope = 0.0;
        for EventCell { f, q, .. } in event_cells {
            sum += f / (q + nu);
            slope += f / (q + nu).powi(2);
        }
        if sum <= cells * (1.0 + MULTIPLIER_TOLERANCE) {
            break;
        }
        // This is Newton's step for 1 / sum, which is concave in nu and so never overshoots.
        nu += sum / slope * (sum / cells - 1.0);
    }
    nu
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, array};

    use super::*;

    #[test]
    fn with_no_penalty_the_gap_is_the_kullback_leibler_divergence() {
        let f = [3.0, 0.0, 1.0, 0.0];
        let u = [2.0, 0.5, 0.5, 1.0];
        let gap = duality_gap(&[1.0; 4], &f, &u, &[0.0; 4]);
        let divergence = 0.75 * 1.5f64.ln() + 0.25 * 2.0f64.ln();
        assert!((gap - divergence).abs() < 1e-12, "{gap}");
    }

    #[test]
    fn the_gap_is_the_least_over_the_feasible_multipliers() {
        let indicator = [1.0, 1.0, 1.0, 1.0, 0.0];
        let f = [2.5, 0.0, 1.5, 0.0, 0.0];
        let u = array![2.0, 0.5, 1.0, 0.5, 0.0];
        // The second cell makes the constraint on nu bind in one case only. The last is outside.
        for second in [0.1, -2.0] {
            let q = array![0.7, second, -0.2, 0.3, -9.0];
            let mut least = f64::INFINITY;
            for step in 0..50_000 {
                let nu = f64::max(0.2, -second) + 1e-4 * f64::from(step);
                let x: Array1<f64> = &u * (&q + nu);
                let logarithms = 2.5 * (x[0] / 2.5).ln() + 1.5 * (x[2] / 1.5).ln();
                least = least.min((x.sum() - 4.0 - logarithms) / 4.0);
            }
            let gap = duality_gap(&indicator, &f, &u.to_vec(), &q.to_vec());
            assert!((gap - least).abs() < 1e-7, "{gap} against {least}");
        }
    }
}
