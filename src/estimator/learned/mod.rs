//! The estimate and the interval of a network that was trained on simulated densities.
//!
//! `numeric::network` is the network. The files here turn points into its input, choose the size
//! of the cells that it works on, and turn its answer into a fit. `auto` uses them too.

mod bounds;
mod islands;
mod resolution;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::Ties;
use super::{ArrayCounts, Fit, FitSize, Method, Problem, Selection};
use crate::error::Result;
use crate::numeric::network::{self, ALL_TURNS, Evidence, Interval};
use crate::space::{Density, Points, Window};
pub(super) use bounds::fit_with_bounds;
pub(super) use resolution::{estimate_coarsened, most_coarsenings, usual_coarsenings};

/// The most locations in the mean cell that the network was trained on. More are counted as this
/// many, which leaves the interval wider than it need be.
const MOST_PER_CELL: f64 = 1000.0;
/// The network's own interval covers 90% on average over the prior, but less on streets, towns and
/// repeated addresses. With this factor it covers at least 90% on each kind of random scene.
const WIDENING: f64 = 1.2;
/// On more cells than this, two turns are averaged in place of eight, to save time.
const MOST_CELLS_FOR_ALL_TURNS: usize = 1 << 19;

/// A neural network trained on simulated densities, which gives a 90% interval and selects nothing.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Learned {}

impl Method for Learned {
    const NAME: &'static str = "learned";

    fn default_selection() -> Option<Selection> {
        None
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let evidence = size.bytes_with(ArrayCounts {
            shared: 3,
            per_fold: 0,
            per_thread: 0,
        });
        evidence + network::memory_need(size.rows, size.cols)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let evidence = evidence(problem.window(), problem.merged_points(), Ties::Together);
        let coarsenings = usual_coarsenings(&evidence);
        let mut answer = final_estimate(&evidence, coarsenings);
        islands::match_totals(&evidence, &mut answer);
        let density = Density::new(problem.window(), answer.mapv(|cell| cell.rate))?;
        let mut fit = fit_with_bounds(density, &answer)
            .with_diagnostic("coarsenings", coarsenings)
            .warning_of_oblong_cells(problem);
        if problem.location_count() == 1 {
            fit = fit.with_warning(
                "all points lie at one location, which tells nothing of their spread; the map \
                 shows the prior alone",
            );
        }
        Ok(fit)
    }
}

/// The network's input for some distinct locations. `ties` says whether the copies of a location
/// are one observation or several.
pub(super) fn evidence(window: &Window, locations: &Points, ties: Ties) -> Evidence {
    let grid = window.grid();
    let mut observations = Array2::zeros(grid.shape());
    for (point, weight) in locations.iter() {
        if let Some(cell) = grid.cell_of(point) {
            observations[cell] += ties.unit_count(weight) as f64;
        }
    }
    let total = observations.sum();
    let kept_total = f64::min(total, MOST_PER_CELL * window.cells() as f64);
    let weights = window.counts(locations);
    let total_weight = weights.sum();
    Evidence {
        window: window.mask().clone(),
        locations: observations * (kept_total / total),
        counts: weights / total_weight * kept_total,
        guide: None,
    }
}

/// The answer that is reported, which is worth several turns.
pub(super) fn final_estimate(evidence: &Evidence, coarsenings: usize) -> Array2<Interval> {
    let cells = evidence.window.len() >> (2 * coarsenings);
    let turns = if cells <= MOST_CELLS_FOR_ALL_TURNS {
        ALL_TURNS
    } else {
        2
    };
    let mut answer = estimate_coarsened(evidence, coarsenings, turns);
    for cell in &mut answer {
        let root = cell.rate.sqrt();
        cell.lower_root = root + WIDENING * (cell.lower_root - root);
        cell.upper_root = root + WIDENING * (cell.upper_root - root);
    }
    answer
}
