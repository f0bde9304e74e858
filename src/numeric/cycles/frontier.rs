//! The frontier of size B against coverage P, and searches along it (Huo and Lu 2004).
//!
//! The frontier is the lower convex hull of the points (P, B) of all polygons. The polygon that
//! minimises B - lambda P is where a line of slope lambda touches it. The relative entropy is
//! convex in (P, B), so the most likely polygon is at one of those tangent points.

use super::graph::Graph;
use super::minimum::CycleSolver;
use super::outline::{Outline, relative_entropy};
use crate::numeric::sort::sort_by_number;

/// A point must lie this far below a chord to count as new, so that rounding cannot make the
/// chord's own ends come back.
const LEAST_DEPTH: f64 = 1e-10;
/// At this lambda a little more coverage is worth any size, so the polygon covers all that it can.
const FULL_COVERAGE_LAMBDA: f64 = 1e6;
/// A coverage this far short of the one wanted is enough, because both are rounded.
const COVERAGE_TOLERANCE: f64 = 1e-9;

/// Algorithm II starts on this range. Lambda is about the reciprocal of the density at the
/// polygon's boundary, where the uniform density is 1.
const FIRST_GRID: LambdaGrid = LambdaGrid {
    lowest: 1e-3,
    highest: 1e3,
    parts: 7,
};
/// Algorithm II ends when the coverages at the two ends of its range are this close.
const ALGORITHM_II_COVERAGE_PRECISION: f64 = 1e-3;
/// It also ends after this many solves, as a gap in the frontier can keep those coverages apart.
const ALGORITHM_II_MOST_TANGENTS: usize = 120;
/// It ignores an interval that could raise the relative entropy by no more than rounding does.
const ALGORITHM_II_LEAST_GAIN: f64 = 1e-9;

/// A point of the frontier, and the slope of a line that touches the frontier there.
#[derive(Clone)]
pub(crate) struct Tangent {
    pub lambda: f64,
    pub outline: Outline,
}

impl Tangent {
    /// The line's size at a coverage of 0.
    fn intercept(&self) -> f64 {
        self.outline.cost(self.lambda)
    }
}

/// The most that the relative entropy can be on the frontier between two tangent points.
///
/// The frontier there lies in the triangle between the two tangents and the chord. A convex
/// function is greatest at a corner, and the only new corner is where the tangents meet.
fn entropy_bound(left: &Tangent, right: &Tangent) -> f64 {
    let meeting = if right.lambda.is_finite() {
        (left.intercept() - right.intercept()) / (right.lambda - left.lambda)
    } else {
        right.outline.coverage
    };
    // Rounding can put the meeting point of nearly parallel tangents anywhere, or make it NaN.
    let coverage = meeting
        .max(left.outline.coverage)
        .min(right.outline.coverage);
    relative_entropy(coverage, left.intercept() + left.lambda * coverage)
}

/// A part of the frontier that has not been searched.
struct Interval {
    left: Tangent,
    right: Tangent,
    entropy_bound: f64,
}

impl Interval {
    fn new(left: Tangent, right: Tangent) -> Self {
        Self {
            entropy_bound: entropy_bound(&left, &right),
            left,
            right,
        }
    }

    /// From the empty region, with a level tangent, to the whole domain, with a vertical one.
    fn whole() -> Self {
        let nothing = Tangent {
            lambda: 0.0,
            outline: Outline::default(),
        };
        let everything = Tangent {
            lambda: f64::INFINITY,
            outline: Outline {
                coverage: 1.0,
                size: 1.0,
                rings: Vec::new(),
            },
        };
        Self::new(nothing, everything)
    }
}

/// A range of lambda, cut into parts of equal ratio.
struct LambdaGrid {
    lowest: f64,
    highest: f64,
    parts: u32,
}

impl LambdaGrid {
    fn inner_values(&self) -> impl Iterator<Item = f64> {
        (1..self.parts).map(|part| {
            let share = f64::from(part) / f64::from(self.parts);
            self.lowest * libm::pow(self.highest / self.lowest, share)
        })
    }

    fn narrow_to(&mut self, lowest: f64, highest: f64) {
        // The same grid again would find nothing new. The paper does not treat this case.
        if lowest == self.lowest && highest == self.highest {
            self.parts += 1;
        }
        self.lowest = lowest;
        self.highest = highest;
    }
}

/// Disjoint graphs, each of which may give one polygon, and the tangents found on them so far.
pub(crate) struct Frontier<'a> {
    graphs: &'a [Graph],
    solver: CycleSolver,
    tangents: Vec<Tangent>,
    sweeps: usize,
}

impl<'a> Frontier<'a> {
    pub fn new(graphs: &'a [Graph], solver: CycleSolver) -> Self {
        Self {
            graphs,
            solver,
            tangents: Vec::new(),
            sweeps: 0,
        }
    }

    /// Every tangent found so far, in ascending order of lambda.
    pub fn tangents(&self) -> &[Tangent] {
        &self.tangents
    }

    /// How many shortest-path sweeps all solves have taken.
    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    /// The region of least B - lambda P, or `None` if the rules allow no polygon. With several
    /// graphs there is always a region, but it may be empty.
    pub fn solve_at(&mut self, lambda: f64) -> Option<Outline> {
        self.solve_below(lambda, f64::INFINITY)
    }

    /// The region of least B - lambda P, if that is below `cost_to_beat`. Records its tangent.
    fn solve_below(&mut self, lambda: f64, cost_to_beat: f64) -> Option<Outline> {
        let outline = match self.graphs {
            [] => return None,
            [graph] => self.cheapest_polygon(graph, lambda, cost_to_beat)?,
            _ => self.cheapest_union(lambda),
        };
        if outline.cost(lambda) >= cost_to_beat {
            return None;
        }
        let position = self.tangents.partition_point(|known| known.lambda < lambda);
        let tangent = Tangent {
            lambda,
            outline: outline.clone(),
        };
        self.tangents.insert(position, tangent);
        Some(outline)
    }

    /// The cheapest polygon of each graph, except where it is cheaper to have none, at a cost of 0.
    fn cheapest_union(&mut self, lambda: f64) -> Outline {
        let mut union = Outline::default();
        for graph in self.graphs {
            if let Some(polygon) = self.cheapest_polygon(graph, lambda, 0.0) {
                union.add(polygon);
            }
        }
        union
    }

    fn cheapest_polygon(&mut self, graph: &Graph, lambda: f64, to_beat: f64) -> Option<Outline> {
        let solution = self.solver.solve(graph, lambda, to_beat);
        self.sweeps += solution.sweeps;
        solution.polygon
    }

    /// The point of the frontier farthest below the chord between two others, if any is below it.
    fn tangent_between(&mut self, left: &Outline, right: &Outline) -> Option<Tangent> {
        let lambda = (right.size - left.size) / (right.coverage - left.coverage);
        if !lambda.is_finite() || lambda <= 0.0 {
            return None;
        }
        let outline = self.solve_below(lambda, left.cost(lambda) - LEAST_DEPTH)?;
        let is_between = left.coverage < outline.coverage && outline.coverage <= right.coverage;
        is_between.then_some(Tangent { lambda, outline })
    }

    /// The region of the highest likelihood, exactly. It is empty if none is denser than the rest.
    ///
    /// The interval with the highest bound is split, until no bound beats the best region found.
    pub fn most_likely(&mut self) -> Outline {
        let mut best = Outline::default();
        let mut intervals = vec![Interval::whole()];
        while let Some(interval) = intervals.pop()
            && interval.entropy_bound > best.relative_entropy()
        {
            let Interval { left, right, .. } = interval;
            let Some(middle) = self.tangent_between(&left.outline, &right.outline) else {
                continue;
            };
            if middle.outline.relative_entropy() > best.relative_entropy() {
                best = middle.outline.clone();
            }
            intervals.push(Interval::new(left, middle.clone()));
            intervals.push(Interval::new(middle, right));
            sort_by_number(&mut intervals, |interval| interval.entropy_bound);
        }
        best
    }

    /// The paper's Algorithm II for the most likely region. It solves on a geometric grid of
    /// lambda, narrows the grid to where the tangents allow a better region, and repeats.
    pub fn most_likely_on_grids(&mut self) -> Outline {
        let mut grid = FIRST_GRID;
        self.solve_at(grid.lowest);
        self.solve_at(grid.highest);
        loop {
            for lambda in grid.inner_values() {
                self.solve_at(lambda);
            }
            let best = self.most_likely_so_far();
            let Some((first, last)) = self.span_that_may_beat(&best) else {
                return best;
            };
            let is_narrow =
                last.outline.coverage - first.outline.coverage < ALGORITHM_II_COVERAGE_PRECISION;
            if is_narrow || self.tangents.len() > ALGORITHM_II_MOST_TANGENTS {
                return best;
            }
            grid.narrow_to(first.lambda, last.lambda);
        }
    }

    fn most_likely_so_far(&self) -> Outline {
        self.tangents
            .iter()
            .map(|tangent| &tangent.outline)
            .filter(|outline| outline.relative_entropy() > 0.0)
            .max_by(|a, b| a.relative_entropy().total_cmp(&b.relative_entropy()))
            .cloned()
            .unwrap_or_default()
    }

    /// The two tangents found so far between which a region more likely than `best` could still
    /// lie, or `None` if no gap between them can hold one. Algorithm II never looks past the range
    /// of lambda that it starts on.
    fn span_that_may_beat(&self, best: &Outline) -> Option<(&Tangent, &Tangent)> {
        let to_beat = best.relative_entropy() + ALGORITHM_II_LEAST_GAIN;
        let promising: Vec<&[Tangent; 2]> = self
            .tangents
            .array_windows()
            .filter(|[left, right]| entropy_bound(left, right) > to_beat)
            .collect();
        let [first, _] = promising.first()?;
        let [_, last] = promising.last()?;
        Some((first, last))
    }

    /// The smallest region on the frontier that covers at least `coverage`. If none does, the one
    /// that covers most. `None` if the rules allow no polygon.
    pub fn smallest_covering(&mut self, coverage: f64) -> Option<Outline> {
        let needed = coverage - COVERAGE_TOLERANCE;
        let mut enough = self.solve_at(FULL_COVERAGE_LAMBDA)?;
        if enough.coverage < needed {
            return Some(enough);
        }
        let mut too_little = Outline::default();
        while let Some(middle) = self.tangent_between(&too_little, &enough) {
            if middle.outline.coverage >= needed {
                enough = middle.outline;
            } else {
                too_little = middle.outline;
            }
        }
        Some(enough)
    }
}
