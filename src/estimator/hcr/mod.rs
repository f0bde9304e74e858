//! High-concentration regions, as polygons on the points (Huo and Lu 2004).
//!
//! On a window of area 1, a polygon has the coverage P, which is its share of the points, and the
//! size
//!
//! ```text
//! B = area + vertex_penalty * vertices + perimeter_penalty * perimeter.
//! ```
//!
//! The method maximises P ln(P / B) + (1 - P) ln((1 - P) / (1 - B)), the log-likelihood of a
//! density with two levels. It can instead minimise B - lambda P, or B for a given P. The paper has
//! no penalties, and without them the best polygon is a star through nearly every point.
//!
//! Each polygon goes round a *spine*: a centre or a segment from which all of it can be seen.

mod chart;
mod modes;
mod pilot;
mod settings;
mod snapped;

use super::{ArrayCounts, CONTOURS, FRONTIER_CURVE, Fit, FitSize, Method, Problem, Selection};
use crate::error::{Error, Result, require};
use crate::numeric::cycles::{Frontier, Lattice, Outline, Segment};
use crate::space::{Density, Polygon, Region, Window};
use pilot::{CentreCount, PILOT_SIZE, Pilot, PilotFit};
pub(super) use settings::Hcr;
use settings::{Objective, Search};
use snapped::SnappedPoints;

/// Coverage is summed from weights in single precision, so it may fall short by this much.
const COVERAGE_TOLERANCE: f64 = 1e-6;
/// An area of fewer cells than this is only rounding error.
const NEGLIGIBLE_CELLS: f64 = 1e-9;

impl Method for Hcr {
    const NAME: &'static str = "hcr";

    fn default_selection() -> Option<Selection> {
        None
    }

    fn validate(&self) -> Result<()> {
        self.validate_choices()?;
        self.validate_ranges()
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        let extent = problem.grid().extent();
        for end in self.spine_ends().into_iter().flatten() {
            require!(
                extent.contains(end),
                "the centre {end:?} lies outside the points' hull and the grid over {extent}; give \
                 it in the grid's coordinates"
            );
        }
        Ok(())
    }

    fn memory_need(&self, size: FitSize) -> u64 {
        let arrays = ArrayCounts {
            shared: 6,
            per_fold: 0,
            per_thread: 0,
        };
        size.bytes_with(arrays) + self.graph_bytes(size.points, size.threads)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let mut points = SnappedPoints::new(problem, self.exclusion_radius)?;
        let lattice = points.lattice;
        let vertex_limit = self.vertex_limit(points.len());
        let PilotFit { spines, outline } = self.pilot_fit(&points, vertex_limit)?;
        points.thin_vertices(vertex_limit, &outline, pilot::boundary_tolerance());

        let graphs = points.graphs(&spines, self.rules(points.len()));
        let mut frontier = Frontier::new(&graphs, self.solver);
        let found = if spines.is_empty() {
            Outline::default()
        } else {
            solve(&mut frontier, self.objective())?
        };
        let mut contours = Vec::new();
        for &lambda in &self.trace {
            if let Some(traced) = frontier.solve_at(lambda) {
                contours.push(region_of(&traced, &lattice));
            }
        }

        let mut fit = fit_of(&found, problem.window(), &lattice)?
            .with_regions(CONTOURS, contours)
            .with_curve(FRONTIER_CURVE, chart::frontier_curve(frontier.tangents()))
            // Stored results call a sweep a lap.
            .with_diagnostic("laps", frontier.sweeps());
        if self.spine_ends().is_none() {
            let centres: Vec<Vec<f64>> = spines
                .iter()
                .map(|spine| lattice.point(spine.start).to_vec())
                .collect();
            fit = fit.with_diagnostic("centres", centres);
        }
        if self.exclusion_radius > 0.0 {
            fit = fit.warning_of_uneven_length(problem, "exclusion_radius");
        }
        if points.len() > vertex_limit {
            fit = fit.with_warning(format!(
                "every point was counted, but only {vertex_limit} could be vertices; \
                 `max_vertices` raises that"
            ));
        }
        Ok(fit)
    }
}

impl Hcr {
    /// The spines, as given or as found, with a rough outline if one is needed to thin vertices.
    fn pilot_fit(&self, points: &SnappedPoints, vertex_limit: usize) -> Result<PilotFit> {
        let sample = points.subsample(PILOT_SIZE);
        let rules = self.rules(sample.len());
        let pilot = Pilot::new(sample, rules);
        let Some([start, end]) = self.spine_ends() else {
            return Ok(pilot.find_centres(self.centre_count()));
        };

        let spine = Segment {
            start: points.lattice.snap(start),
            end: points.lattice.snap(end),
        };
        points.require_surrounded(&spine)?;
        if points.len() > vertex_limit {
            return Ok(pilot.fit(vec![spine]));
        }
        Ok(PilotFit {
            spines: vec![spine],
            outline: Outline::default(),
        })
    }

    fn centre_count(&self) -> CentreCount {
        // The most likely region may be none at all, but the other objectives ask for a polygon.
        let least = match self.objective() {
            Objective::MostLikely(_) => 0,
            Objective::AtLambda(_) | Objective::Covering(_) => 1,
        };
        CentreCount {
            least,
            most: self.max_regions,
        }
    }
}

/// The region that was asked for. Fails if the rules allow no polygon, or none that covers enough.
fn solve(frontier: &mut Frontier, objective: Objective) -> Result<Outline> {
    let found = match objective {
        Objective::AtLambda(lambda) => frontier.solve_at(lambda),
        Objective::Covering(coverage) => frontier.smallest_covering(coverage),
        Objective::MostLikely(Search::Hull) => Some(frontier.most_likely()),
        Objective::MostLikely(Search::AlgorithmIi) => Some(frontier.most_likely_on_grids()),
    };
    // A search finds no tangent if no polygon is dense, and also if none is allowed. A solve at any
    // lambda tells the two apart.
    let allows_a_polygon = !frontier.tangents().is_empty() || frontier.solve_at(1.0).is_some();
    let Some(found) = found.filter(|_| allows_a_polygon) else {
        return Err(Error::input(
            "no polygon on the points goes round the centre within the bounds; loosen them, or \
             move the centre",
        ));
    };
    if let Objective::Covering(wanted) = objective {
        require!(
            found.coverage >= wanted - COVERAGE_TOLERANCE,
            "no polygon covers more than {:.4} of the points; lower `coverage`, loosen the bounds, \
             or raise `max_vertices`",
            found.coverage
        );
    }
    Ok(found)
}

/// An outline's density, region and measures.
fn fit_of(outline: &Outline, window: &Window, lattice: &Lattice) -> Result<Fit> {
    let region = region_of(outline, lattice);
    let density = two_level_density(window, &region, outline.coverage)?;
    let vertices: usize = outline.rings.iter().map(Vec::len).sum();
    Ok(Fit::new(density)
        .with_region(region)
        .with_diagnostic("regions", outline.rings.len())
        .with_diagnostic("vertices", vertices)
        .with_diagnostic("coverage", outline.coverage)
        .with_diagnostic("size", outline.size)
        .with_diagnostic("relative_entropy", outline.relative_entropy()))
}

/// An outline in the grid's coordinates.
fn region_of(outline: &Outline, lattice: &Lattice) -> Region {
    let polygons = outline.rings.iter().map(|ring| Polygon {
        outer: ring.iter().map(|&site| lattice.point(site)).collect(),
        holes: Vec::new(),
    });
    Region {
        polygons: polygons.collect(),
    }
}

/// The share `coverage` spread evenly over the region, and the rest over the rest of the window.
/// A cell on the border takes some of each level. An empty region gives the uniform density.
fn two_level_density(window: &Window, region: &Region, coverage: f64) -> Result<Density> {
    let share_inside = region.cell_shares(window.grid()) * window.indicator();
    let cells_inside = share_inside.sum();
    if cells_inside <= NEGLIGIBLE_CELLS {
        return Density::new(window, window.indicator());
    }
    let cells_outside = window.cells() as f64 - cells_inside;
    let level_inside = coverage / cells_inside;
    let level_outside = if cells_outside > NEGLIGIBLE_CELLS {
        (1.0 - coverage) / cells_outside
    } else {
        0.0
    };
    let values = share_inside.mapv(|share| share * level_inside + (1.0 - share) * level_outside);
    // This sets the cells outside the window to 0, and turns shares into densities.
    Density::new(window, values)
}
