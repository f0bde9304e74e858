//! The settings of `hcr`: their defaults, their valid ranges, and what follows from them.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::modes::MOST_MODES;
use crate::error::{Result, require, require_positive, require_within};
use crate::io::document::Pair;
use crate::numeric::cycles::{AngleRange, CycleSolver, Rules};
use crate::space::Point;

/// The default cost of a vertex, in units of the area that each location has to itself. With the
/// next constant, it trades spikes that reach for single points against the loss of true corners.
const VERTEX_PENALTY: f64 = 0.5;
/// The default cost of the perimeter, as the width of a strip along it, in units of the mean
/// spacing of the locations.
const PERIMETER_PENALTY: f64 = 0.75;

/// A graph takes this many bytes times the square of its vertices.
const BYTES_PER_PAIR: u64 = 2;
const BYTES_PER_PAIR_WITH_TURNS: u64 = 40;
/// The bytes for each point of the snapped and sorted copies that all threads share, and of the
/// rankings that each thread makes.
const SHARED_BYTES_PER_POINT: u64 = 120;
const THREAD_BYTES_PER_POINT: u64 = 50;

/// A graph of this many vertices takes 800 MB.
const MOST_VERTICES: usize = 20_000;
/// With turns bounded it takes more memory, and far more sweeps.
const MOST_VERTICES_WITH_TURNS: usize = 2000;
const DEFAULT_VERTICES_WITH_TURNS: usize = 500;
/// By default, every location may be a vertex if there are up to this many. That takes seconds.
const DEFAULT_MOST_VERTICES: usize = 8000;
/// Time grows as vertices times locations, so with more locations that product is held to this.
const DEFAULT_MOST_PAIRS: usize = DEFAULT_MOST_VERTICES * DEFAULT_MOST_VERTICES;
/// However many locations there are, this many vertices are kept so that a shape can be traced.
const DEFAULT_LEAST_VERTICES: usize = 300;

/// The densest region as a polygon on the points, by minimum-cost cycles (Huo and Lu 2004).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(in crate::estimator) struct Hcr {
    /// A point [x, y] from which the whole region can be seen. Found from the points if left out.
    centre: Option<Pair<f64>>,
    /// In place of a centre, a segment [[x, y], [x, y]] that runs along the region.
    segment: Option<Pair<Pair<f64>>>,
    /// The most regions to find, when no centre is given.
    pub(super) max_regions: usize,
    /// Gives the polygon that minimises size - lambda * coverage, in place of the most likely one.
    lambda: Option<f64>,
    /// Gives the smallest region found that holds this share of the points, in place of the most
    /// likely one.
    coverage: Option<f64>,
    /// More values of lambda, whose polygons are kept for figures and for the frontier.
    pub(super) trace: Vec<f64>,
    /// The cost of a vertex, as a share of the window's area. Left out, it is 0.5 / N for N
    /// locations.
    vertex_penalty: Option<f64>,
    /// The cost of the perimeter, on a window of area 1. Left out, it is 0.75 / sqrt(N).
    perimeter_penalty: Option<f64>,
    /// The least angle that an edge spans at the centre, in radians.
    min_angle: Option<f64>,
    /// The greatest angle that an edge spans at the centre, in radians.
    max_angle: Option<f64>,
    /// The least turn at a vertex, in radians with left positive. At 0 the polygon is convex.
    min_turn: Option<f64>,
    /// The greatest turn at a vertex, in radians with left positive.
    max_turn: Option<f64>,
    /// Points nearer than this to the centre, in the grid's units, are counted but are never
    /// vertices.
    pub(super) exclusion_radius: f64,
    /// The most points that may be vertices; all are still counted. Left out, it is 8000, or fewer
    /// if there are more points than that, or 500 if turns are bounded.
    max_vertices: Option<usize>,
    /// How a minimum-cost cycle is found. Both ways are exact.
    pub(super) solver: CycleSolver,
    /// How the most likely region is found.
    search: Search,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Search {
    /// Exactly, along the convex hull of the frontier.
    Hull,
    /// The paper's shrinking grids of lambda.
    AlgorithmIi,
}

/// Which region of the frontier is wanted.
#[derive(Clone, Copy)]
pub(super) enum Objective {
    AtLambda(f64),
    Covering(f64),
    MostLikely(Search),
}

impl Default for Hcr {
    fn default() -> Self {
        Self {
            centre: None,
            segment: None,
            max_regions: 1,
            lambda: None,
            coverage: None,
            trace: Vec::new(),
            vertex_penalty: None,
            perimeter_penalty: None,
            min_angle: None,
            max_angle: None,
            min_turn: None,
            max_turn: None,
            exclusion_radius: 0.0,
            max_vertices: None,
            solver: CycleSolver::BranchAndBound,
            search: Search::Hull,
        }
    }
}

impl Hcr {
    pub(super) fn objective(&self) -> Objective {
        match (self.lambda, self.coverage) {
            (Some(lambda), _) => Objective::AtLambda(lambda),
            (None, Some(coverage)) => Objective::Covering(coverage),
            (None, None) => Objective::MostLikely(self.search),
        }
    }

    /// The ends of the spine, if one is given. Those of a centre are the same.
    pub(super) fn spine_ends(&self) -> Option<[Point; 2]> {
        match (self.centre, self.segment) {
            (Some(Pair(centre)), _) => Some([centre, centre]),
            (None, Some(Pair([Pair(start), Pair(end)]))) => Some([start, end]),
            (None, None) => None,
        }
    }

    /// The penalties and bounds for a fit to this many distinct locations.
    pub(super) fn rules(&self, locations: usize) -> Rules {
        let locations = locations as f64;
        Rules {
            vertex_penalty: self.vertex_penalty.unwrap_or(VERTEX_PENALTY / locations),
            perimeter_penalty: self
                .perimeter_penalty
                .unwrap_or(PERIMETER_PENALTY / locations.sqrt()),
            edge_angles: AngleRange {
                least: self.min_angle.unwrap_or(0.0),
                greatest: self.max_angle.unwrap_or(TAU),
            },
            turns: self.bounds_turns().then_some(AngleRange {
                least: self.min_turn.unwrap_or(-PI),
                greatest: self.max_turn.unwrap_or(PI),
            }),
        }
    }

    /// How many of this many distinct locations may be vertices.
    pub(super) fn vertex_limit(&self, locations: usize) -> usize {
        match self.max_vertices {
            Some(limit) => limit,
            None if self.bounds_turns() => DEFAULT_VERTICES_WITH_TURNS,
            None => {
                let affordable = DEFAULT_MOST_PAIRS / locations;
                affordable.clamp(DEFAULT_LEAST_VERTICES, DEFAULT_MOST_VERTICES)
            }
        }
    }

    /// The most bytes that the graphs of this many points take.
    pub(super) fn graph_bytes(&self, points: usize, threads: usize) -> u64 {
        // Copies can leave fewer locations than points, and fewer locations are thinned less.
        let limit = self.vertex_limit(points.min(DEFAULT_MOST_VERTICES));
        let vertices = limit.min(points) as u64;
        let per_pair = if self.bounds_turns() {
            BYTES_PER_PAIR_WITH_TURNS
        } else {
            BYTES_PER_PAIR
        };
        let per_point = SHARED_BYTES_PER_POINT + THREAD_BYTES_PER_POINT * threads as u64;
        per_pair * vertices * vertices + per_point * points as u64
    }

    fn bounds_turns(&self) -> bool {
        self.min_turn.is_some() || self.max_turn.is_some()
    }

    /// Refuses settings that contradict each other.
    pub(super) fn validate_choices(&self) -> Result<()> {
        require!(
            self.centre.is_none() || self.segment.is_none(),
            at "segment",
            "give `centre` or `segment`, not both"
        );
        require!(
            self.lambda.is_none() || self.coverage.is_none(),
            at "coverage",
            "give `lambda` or `coverage`, not both"
        );
        require!(
            self.spine_ends().is_none() || self.max_regions == 1,
            at "max_regions",
            "several regions find their own centres; remove `centre` or `segment`"
        );
        require!(
            !self.bounds_turns() || self.solver != CycleSolver::Table,
            at "solver",
            "the paper's table cannot bound turns; use \"branch_and_bound\""
        );
        Ok(())
    }

    /// Refuses numbers that are out of range.
    pub(super) fn validate_ranges(&self) -> Result<()> {
        require_within("max_regions", self.max_regions, 1..=MOST_MODES)?;
        require_positive("lambda", self.lambda)?;
        for &lambda in &self.trace {
            require_positive("trace", lambda)?;
        }
        require_within_if_given("coverage", self.coverage, 1e-9..=1.0)?;
        require_within_if_given("vertex_penalty", self.vertex_penalty, 0.0..=1.0)?;
        require_within_if_given("perimeter_penalty", self.perimeter_penalty, 0.0..=1.0)?;

        // A polygon has at least three edges, which share one full turn.
        require_within_if_given("min_angle", self.min_angle, 0.0..=TAU / 3.0)?;
        let least_angle = self.min_angle.unwrap_or(0.0);
        require_within_if_given("max_angle", self.max_angle, least_angle..=TAU)?;
        require_within_if_given("min_turn", self.min_turn, -PI..=PI)?;
        let least_turn = self.min_turn.unwrap_or(-PI);
        require_within_if_given("max_turn", self.max_turn, least_turn..=PI)?;

        require_within("exclusion_radius", self.exclusion_radius, 0.0..=1e50)?;
        let most_vertices = if self.bounds_turns() {
            MOST_VERTICES_WITH_TURNS
        } else {
            MOST_VERTICES
        };
        require_within_if_given("max_vertices", self.max_vertices, 3..=most_vertices)
    }
}

fn require_within_if_given<T: PartialOrd + std::fmt::Debug>(
    key: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) => require_within(key, value, range),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_vertex_limit_holds_the_work_level() {
        let limits = [100, 8000, 16_000, 1_000_000].map(|n| Hcr::default().vertex_limit(n));
        assert_eq!(limits, [8000, 8000, 4000, 300]);
        let convex = Hcr {
            min_turn: Some(0.0),
            ..Hcr::default()
        };
        assert_eq!(convex.vertex_limit(1000), 500);
    }

    #[test]
    fn a_bound_on_left_turns_alone_leaves_right_turns_free() {
        let settings = Hcr {
            max_turn: Some(1.0),
            ..Hcr::default()
        };
        let turns = settings.rules(100).turns.unwrap();
        assert_eq!([turns.least, turns.greatest], [-PI, 1.0]);
    }
}
