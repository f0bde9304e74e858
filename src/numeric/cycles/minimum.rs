//! The minimum-cost cycle, exactly.
//!
//! A lap from many starts at once, each with a label h, bounds the best cycle through each start from below by its
//! arrival less its h. The bound is attained where the path came from that same start. Branch and bound repeats
//! laps with the arrivals as labels, drops the starts that cannot win, and halves those that remain.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frontier::Outline;
use super::graph::Graph;
use super::laps::{Course, Turning};

/// A cycle must beat another by this much to count as better.
const MARGIN: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CycleSolver {
    /// A few laps from all starts at once.
    BranchAndBound,
    /// The paper's propagation table: one lap from each start.
    Table,
}

struct Search<'a> {
    course: &'a dyn Course,
    price: f64,
    /// The cost to beat, and the cycle that has it if one was found.
    best: (f64, Option<Vec<usize>>),
    laps: usize,
}

/// A start that may still win.
#[derive(Clone, Copy)]
struct Open {
    start: usize,
    label: f64,
    bound: f64,
}

impl Search<'_> {
    /// Runs one lap, and keeps the starts that it leaves undecided.
    fn narrow(&mut self, open: &mut Vec<Open>) {
        let lap = self.course.lap(
            &open
                .iter()
                .map(|open| (open.start, open.label))
                .collect::<Vec<_>>(),
            self.price,
        );
        self.laps += 1;
        open.retain_mut(|open| {
            let arrival = lap.arrivals[open.start].0;
            let cost = arrival - open.label;
            (open.bound, open.label) = (open.bound.max(cost), arrival);
            if open.bound >= self.best.0 - MARGIN {
                return false;
            }
            let is_cycle = lap.path(open.start).last() == Some(open.start);
            if is_cycle {
                self.best = (
                    cost,
                    Some(
                        lap.path(open.start)
                            .map(|node| self.course.vertex(node))
                            .collect(),
                    ),
                );
            }
            !is_cycle
        });
    }

    fn branch(&mut self, mut open: Vec<Open>, mut laps_before_halving: usize) {
        loop {
            open.retain(|open| open.bound < self.best.0 - MARGIN);
            if open.is_empty() {
                return;
            }
            if laps_before_halving == 0 && open.len() > 1 {
                let upper = open.split_off(open.len() / 2);
                let least = |open: &[Open]| {
                    open.iter()
                        .map(|open| open.bound)
                        .fold(f64::INFINITY, f64::min)
                };
                let halves = if least(&open) <= least(&upper) {
                    [open, upper]
                } else {
                    [upper, open]
                };
                return halves.into_iter().for_each(|half| self.branch(half, 1));
            }
            self.narrow(&mut open);
            laps_before_halving = laps_before_halving.saturating_sub(1);
        }
    }
}

impl Graph {
    /// The polygon of least B - lambda P, if one has less than `to_beat`, and the number of laps that it took.
    pub fn cheapest(
        &self,
        lambda: f64,
        to_beat: f64,
        solver: CycleSolver,
    ) -> (Option<Outline>, usize) {
        let turning = self.rules.turns.map(|bounds| Turning::new(self, bounds));
        let course = turning
            .as_ref()
            .map_or(self as &dyn Course, |turning| turning);
        let price = lambda / self.total;
        let mut search = Search {
            course,
            price,
            best: (to_beat + price * self.on_spine, None),
            laps: 0,
        };
        let open = (0..course.starts()).map(|start| Open {
            start,
            label: 0.0,
            bound: f64::NEG_INFINITY,
        });
        match solver {
            CycleSolver::BranchAndBound => search.branch(open.collect(), 3),
            CycleSolver::Table => open.for_each(|open| search.narrow(&mut vec![open])),
        }
        (search.best.1.map(|cycle| self.outline(cycle)), search.laps)
    }

    fn outline(&self, mut cycle: Vec<usize>) -> Outline {
        cycle.sort_unstable();
        let edges = || cycle.iter().zip(cycle.iter().cycle().skip(1));
        let weight: f64 = edges()
            .map(|(&a, &b)| f64::from(self.weights[a][(b + self.len() - a - 1) % self.len()]))
            .sum();
        Outline {
            coverage: ((weight + self.on_spine) / self.total).min(1.0),
            size: edges()
                .map(|(&a, &b)| self.rules.size(self.place(a), self.place(b)))
                .sum(),
            rings: vec![cycle.iter().map(|&vertex| self.vertices[vertex]).collect()],
        }
    }
}
