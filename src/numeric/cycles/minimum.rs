//! The cycle of least cost, exactly.
//!
//! Huo and Lu (2004) sweep once from each start. Branch and bound sweeps from many starts at once.
//! If each start s has the label h(s), and the cheapest path arrives back at s with the cost e(s),
//!
//! ```text
//! e(s) - h(s) <= the cost of every cycle through s,
//! ```
//!
//! with equality for the best such cycle if that path left from s itself. The search repeats sweeps
//! with the arrivals as the new labels, which tightens the bounds. It drops the starts that cannot
//! win, and splits those that remain in two, so it ends at the latest when each is alone.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::edge_sweep::EdgeSweep;
use super::graph::Graph;
use super::outline::Outline;
use super::sweep::{ShortestPaths, Source, Sweep};
use super::vertex_sweep::VertexSweep;
use crate::numeric::control::stop_if_cancelled;

/// Costs are of order 1, so a cycle that is cheaper by less than this differs only by rounding.
const LEAST_IMPROVEMENT: f64 = 1e-12;
/// The first few sweeps settle most starts, and splitting doubles the sweeps that follow.
const SWEEPS_BEFORE_FIRST_SPLIT: usize = 3;
/// Starts that are still unsettled keep taking paths from each other, which only a split stops.
const SWEEPS_BETWEEN_SPLITS: usize = 1;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CycleSolver {
    /// A few shortest-path sweeps, each from many starting points at once.
    BranchAndBound,
    /// The paper's propagation table: one sweep from each starting point.
    Table,
}

/// The outcome of a search for the cheapest cycle.
pub(super) struct Solution {
    /// `None` if no polygon is cheap enough, or none is allowed.
    pub polygon: Option<Outline>,
    pub sweeps: usize,
}

impl CycleSolver {
    /// The polygon of least B - lambda P, among those for which that is below `cost_to_beat`.
    pub(super) fn solve(self, graph: &Graph, lambda: f64, cost_to_beat: f64) -> Solution {
        let sweeper: &dyn Sweep = match graph.rules.turns {
            Some(turns) => &EdgeSweep::new(graph, turns),
            None => &VertexSweep::new(graph),
        };
        let reward = lambda / graph.total_weight;
        let mut search = Search {
            sweeper,
            reward,
            // No edge encloses the points on the spine, so a cycle's cost lacks their reward.
            best_cost: cost_to_beat + reward * graph.spine_weight,
            best_cycle: None,
            sweeps: 0,
        };

        let candidates = (0..sweeper.start_count()).map(Candidate::new);
        match self {
            Self::BranchAndBound => {
                search.branch_and_bound(candidates.collect(), SWEEPS_BEFORE_FIRST_SPLIT);
            }
            Self::Table => {
                for candidate in candidates {
                    search.tighten_bounds(vec![candidate]);
                }
            }
        }
        Solution {
            polygon: search.best_cycle.map(|cycle| graph.outline(cycle)),
            sweeps: search.sweeps,
        }
    }
}

/// A start that the cheapest cycle may pass through.
struct Candidate {
    source: Source,
    /// No cycle through the start costs less.
    lower_bound: f64,
}

impl Candidate {
    fn new(start: usize) -> Self {
        Self {
            source: Source { start, label: 0.0 },
            lower_bound: f64::NEG_INFINITY,
        }
    }
}

/// A search under way.
struct Search<'a> {
    sweeper: &'a dyn Sweep,
    reward: f64,
    best_cost: f64,
    /// The vertices of the cycle that has `best_cost`, unless that is still the cost to beat.
    best_cycle: Option<Vec<usize>>,
    sweeps: usize,
}

impl Search<'_> {
    fn branch_and_bound(&mut self, mut candidates: Vec<Candidate>, mut sweeps_until_split: usize) {
        loop {
            stop_if_cancelled();
            candidates.retain(|candidate| self.may_win(candidate));
            if candidates.is_empty() {
                return;
            }
            if sweeps_until_split == 0 && candidates.len() > 1 {
                self.search_halves(candidates);
                return;
            }
            candidates = self.tighten_bounds(candidates);
            sweeps_until_split = sweeps_until_split.saturating_sub(1);
        }
    }

    /// Searches the half with the lower bound first, as its best cycle may rule out the other half.
    fn search_halves(&mut self, mut first: Vec<Candidate>) {
        let mut second = first.split_off(first.len() / 2);
        if least_bound(&second) < least_bound(&first) {
            std::mem::swap(&mut first, &mut second);
        }
        self.branch_and_bound(first, SWEEPS_BETWEEN_SPLITS);
        self.branch_and_bound(second, SWEEPS_BETWEEN_SPLITS);
    }

    /// Sweeps once from all the candidates, and returns those that are still unsettled.
    fn tighten_bounds(&mut self, candidates: Vec<Candidate>) -> Vec<Candidate> {
        let sources: Vec<Source> = candidates.iter().map(|each| each.source).collect();
        let paths = self.sweeper.sweep(&sources, self.reward);
        self.sweeps += 1;

        let mut unsettled = Vec::new();
        for mut candidate in candidates {
            let start = candidate.source.start;
            let arrival = paths.arrivals[start].cost;
            let cost = arrival - candidate.source.label;
            candidate.lower_bound = candidate.lower_bound.max(cost);
            candidate.source.label = arrival;
            if !self.may_win(&candidate) {
                continue;
            }
            let is_cycle = paths.trace_back(start).last() == Some(start);
            if is_cycle {
                self.record_best(&paths, start, cost);
            } else {
                unsettled.push(candidate);
            }
        }
        unsettled
    }

    fn may_win(&self, candidate: &Candidate) -> bool {
        candidate.lower_bound < self.best_cost - LEAST_IMPROVEMENT
    }

    fn record_best(&mut self, paths: &ShortestPaths, start: usize, cost: f64) {
        let nodes = paths.trace_back(start);
        self.best_cycle = Some(nodes.map(|node| self.sweeper.vertex_at(node)).collect());
        self.best_cost = cost;
    }
}

fn least_bound(candidates: &[Candidate]) -> f64 {
    let bounds = candidates.iter().map(|candidate| candidate.lower_bound);
    bounds.fold(f64::INFINITY, f64::min)
}
