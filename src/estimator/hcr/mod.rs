//! High-concentration regions as polygons on the points (Huo and Lu 2004). With P a polygon's share of the points,
//!
//! ```text
//! B = area + vertex_penalty * vertices + perimeter_penalty * perimeter,    on a window of area 1,
//! ```
//!
//! it minimises B - lambda P, or B for a given P, or else maximises P ln(P / B) + (1 - P) ln((1 - P) / (1 - B)).
//! The paper has no penalties, and without them the best polygon is a star through nearly every point.

mod centres;
mod chart;
mod cloud;

use std::f64::consts::{PI, TAU};

use ndarray::{Array2, Zip};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fit, Method, Problem};
use crate::error::{Error, Result, require, require_positive, require_within};
use crate::estimator::Selection;
use crate::io::document::Pair;
use crate::numeric::cycles::{CycleSolver, Frontier, Outline, Rules, Spine};
use crate::space::{Density, Point, Polygon, Region, Window};
use cloud::Cloud;

/// The most vertices to choose from. A graph takes 2 bytes times their square, or 40 if turns are bounded.
const MAX_VERTICES: usize = 20_000;
const MAX_TURNING_VERTICES: usize = 2000;

/// The densest region as a polygon on the points, by minimum-cost cycles (Huo and Lu 2004).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hcr {
    /// A point [x, y] from which the whole region can be seen. Found from the points if left out.
    centre: Option<Pair<f64>>,
    /// In place of a centre, a segment [[x, y], [x, y]] that runs along the region.
    segment: Option<Pair<Pair<f64>>>,
    /// The most regions to find, when no centre is given.
    max_regions: usize,
    /// Gives the polygon for this price of coverage, in place of the most likely one.
    lambda: Option<f64>,
    /// Gives the smallest region found that holds this share of the points, in place of the most likely one.
    coverage: Option<f64>,
    /// More values of lambda whose polygons are kept for figures and for the frontier.
    trace: Vec<f64>,
    /// The cost of a vertex, as a share of the window's area. Left out, it is 0.5 / N for N locations.
    vertex_penalty: Option<f64>,
    /// The cost of the perimeter, on a window of area 1. Left out, it is 0.75 / sqrt(N).
    perimeter_penalty: Option<f64>,
    /// The least angle that an edge spans at the centre, in radians.
    min_angle: Option<f64>,
    /// The greatest such angle.
    max_angle: Option<f64>,
    /// The least turn at a vertex, in radians with left positive. At 0 the polygon is convex.
    min_turn: Option<f64>,
    /// The greatest such turn.
    max_turn: Option<f64>,
    /// Points nearer than this to the centre, in the grid's units, are counted but are never vertices.
    exclusion_radius: f64,
    /// The most points that may be vertices; all are still counted. Left out, it is 8000, or fewer for more points.
    max_vertices: Option<usize>,
    /// How a minimum-cost cycle is found. Both are exact.
    solver: CycleSolver,
    /// How the most likely region is found.
    search: Search,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Search {
    /// Exactly, along the convex hull of the frontier.
    Hull,
    /// The paper's shrinking grids of lambda.
    AlgorithmIi,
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
    fn turns(&self) -> Option<[f64; 2]> {
        self.min_turn
            .or(self.max_turn)
            .map(|_| [self.min_turn.unwrap_or(-PI), self.max_turn.unwrap_or(PI)])
    }

    fn rules(&self, locations: usize) -> Rules {
        Rules {
            vertex_penalty: self.vertex_penalty.unwrap_or(0.5 / locations as f64),
            perimeter_penalty: self
                .perimeter_penalty
                .unwrap_or(0.75 / (locations as f64).sqrt()),
            angles: [self.min_angle.unwrap_or(0.0), self.max_angle.unwrap_or(TAU)],
            turns: self.turns(),
        }
    }

    fn ends(&self) -> Option<[Point; 2]> {
        self.centre
            .map(|Pair(centre)| [centre; 2])
            .or(self.segment.map(|Pair([a, b])| [a.0, b.0]))
    }

    /// Time grows as vertices times points, so by default that product is held down.
    fn most_vertices(&self, locations: usize) -> usize {
        self.max_vertices.unwrap_or(if self.turns().is_some() {
            500
        } else {
            (64_000_000 / locations).clamp(300, 8000)
        })
    }

    /// The region that was asked for, if the rules allow any polygon.
    fn solve(&self, frontier: &mut Frontier) -> Result<Outline> {
        let found = match (self.lambda, self.coverage, self.search) {
            (Some(lambda), ..) => frontier.touch(lambda, f64::INFINITY),
            (_, Some(coverage), _) => frontier.envelope(coverage),
            (.., Search::Hull) => Some(frontier.most_likely()),
            (.., Search::AlgorithmIi) => Some(frontier.most_likely_on_grids()),
        };
        let is_possible =
            !frontier.tangents.is_empty() || frontier.touch(1.0, f64::INFINITY).is_some();
        let impossible = || {
            Error::input(
                "no polygon on the points goes round the centre within the bounds; loosen them, or move the centre",
            )
        };
        let found = found.filter(|_| is_possible).ok_or_else(impossible)?;
        require!(
            self.coverage
                .is_none_or(|wanted| found.coverage >= wanted - 1e-6),
            "no polygon covers more than {:.4} of the points; lower `coverage`, loosen the bounds, or raise `max_vertices`",
            found.coverage
        );
        Ok(found)
    }
}

/// The share `coverage` spread evenly over the region, and the rest over the rest of the window.
fn two_levels(window: &Window, region: &Region, coverage: f64) -> Result<Density> {
    let inside = region.cover(window.grid()) * window.indicator();
    let (within, without) = (inside.sum(), window.cells() as f64 - inside.sum());
    let level = |mass: f64, cells: f64| if cells > 1e-9 { mass / cells } else { 0.0 };
    let values: Array2<f64> = Zip::from(&inside).map_collect(|share| {
        share * level(coverage, within) + (1.0 - share) * level(1.0 - coverage, without)
    });
    Density::new(
        window,
        if within > 1e-9 {
            values
        } else {
            window.indicator()
        },
    )
}

impl Method for Hcr {
    const NAME: &'static str = "hcr";

    fn default_selection() -> Option<Selection> {
        None
    }

    fn validate(&self) -> Result<()> {
        require!(self.centre.is_none() || self.segment.is_none(), at "segment", "give `centre` or `segment`, not both");
        require!(self.lambda.is_none() || self.coverage.is_none(), at "coverage", "give `lambda` or `coverage`, not both");
        require!(self.ends().is_none() || self.max_regions == 1, at "max_regions", "several regions find their own centres; remove `centre` or `segment`");
        require_within("max_regions", self.max_regions, 1..=centres::CANDIDATES)?;
        require_positive("lambda", self.lambda)?;
        self.trace
            .iter()
            .try_for_each(|&lambda| require_positive("trace", lambda))?;
        let bounded = [
            ("coverage", self.coverage, 1e-9..=1.0),
            ("vertex_penalty", self.vertex_penalty, 0.0..=1.0),
            ("perimeter_penalty", self.perimeter_penalty, 0.0..=1.0),
            ("min_angle", self.min_angle, 0.0..=TAU / 3.0),
            (
                "max_angle",
                self.max_angle,
                self.min_angle.unwrap_or(0.0)..=TAU,
            ),
            ("min_turn", self.min_turn, -PI..=PI),
            ("max_turn", self.max_turn, self.min_turn.unwrap_or(-PI)..=PI),
            ("exclusion_radius", Some(self.exclusion_radius), 0.0..=1e50),
        ];
        bounded.into_iter().try_for_each(|(key, value, range)| {
            value.map_or(Ok(()), |value| require_within(key, value, range))
        })?;
        require!(self.turns().is_none() || self.solver != CycleSolver::Table, at "solver", "the paper's table cannot bound turns; use \"branch_and_bound\"");
        require_within(
            "max_vertices",
            self.max_vertices.unwrap_or(3),
            3..=if self.turns().is_some() {
                MAX_TURNING_VERTICES
            } else {
                MAX_VERTICES
            },
        )
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        let extent = problem.grid().extent();
        let stray = self
            .ends()
            .into_iter()
            .flatten()
            .find(|&end| !extent.contains(end));
        stray.map_or(Ok(()), |end| Err(Error::input(format!("the centre {end:?} lies outside the points' hull and the grid over {extent}; give it in the grid's coordinates"))))
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let cloud = Cloud::new(problem, self.exclusion_radius)?;
        let lattice = cloud.lattice;
        let given = self
            .ends()
            .map(|[a, b]| Spine(lattice.snap(a), lattice.snap(b)));
        given
            .iter()
            .try_for_each(|spine| cloud.check_surrounds(spine))?;
        let most = self.most_vertices(cloud.len());
        let must_find = self.lambda.or(self.coverage).is_some();
        let rough = (given.is_none() || cloud.len() > most).then(|| {
            centres::survey(&cloud, given, self.max_regions, must_find, |locations| {
                self.rules(locations)
            })
        });
        let (spines, guide) =
            rough.unwrap_or_else(|| (given.into_iter().collect(), Outline::default()));

        let graphs = cloud
            .thinned(most, &guide)
            .graphs(&spines, self.rules(cloud.len()));
        let mut frontier = Frontier::new(&graphs, self.solver);
        let found = if spines.is_empty() {
            Outline::default()
        } else {
            self.solve(&mut frontier)?
        };
        let traced: Vec<Outline> = self
            .trace
            .iter()
            .filter_map(|&lambda| frontier.touch(lambda, f64::INFINITY))
            .collect();

        let polygon = |ring: &Vec<_>| Polygon {
            outer: ring.iter().map(|&site| lattice.point(site)).collect(),
            holes: Vec::new(),
        };
        let region = |outline: &Outline| Region {
            polygons: outline.rings.iter().map(polygon).collect(),
        };
        let mut fit = Fit::new(two_levels(
            problem.window(),
            &region(&found),
            found.coverage,
        )?)
        .with_region(region(&found))
        .with_regions(super::CONTOURS, traced.iter().map(region).collect())
        .with_diagnostic("regions", found.rings.len())
        .with_diagnostic("vertices", found.rings.iter().map(Vec::len).sum::<usize>())
        .with_diagnostic("coverage", found.coverage)
        .with_diagnostic("size", found.size)
        .with_diagnostic("relative_entropy", found.relative_entropy())
        .with_diagnostic("laps", frontier.laps);
        let tangents: Vec<[f64; 3]> = frontier
            .tangents
            .iter()
            .map(|(lambda, outline)| [*lambda, outline.coverage, outline.size])
            .collect();
        let curve = super::Curve::new(["lambda", "coverage", "size"], tangents.iter().copied());
        fit = fit.with_curve(
            super::FRONTIER_CURVE,
            curve.drawn_as(chart::chart(&tangents)),
        );
        if given.is_none() {
            fit = fit.with_diagnostic(
                "centres",
                spines
                    .iter()
                    .map(|spine| lattice.point(spine.0).to_vec())
                    .collect::<Vec<_>>(),
            );
        }
        if cloud.len() > most {
            fit = fit.with_warning(format!(
                "every point was counted, but only {most} could be vertices; `max_vertices` raises that"
            ));
        }
        Ok(fit)
    }
}
