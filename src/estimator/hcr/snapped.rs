//! The points as the cycle solver needs them: distinct sites on a lattice, of which only some may
//! be vertices.

use crate::error::{Result, require};
use crate::estimator::Problem;
use crate::numeric::cycles::{
    CountedPoint, Graph, Lattice, Outline, Rules, Segment, Site, is_inside_hull, ring_edges,
};
use crate::numeric::random::permutation;

/// In thinning, one possible vertex in this many is drawn from all the points, so that the polygon
/// can still leave a pilot outline that is wrong.
const ONE_RANDOM_VERTEX_IN: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct WeightedSite {
    pub site: Site,
    pub weight: f64,
}

/// At least three distinct sites.
pub(super) struct SnappedPoints {
    pub lattice: Lattice,
    /// In random order until they are thinned, so that the first few are a random sample.
    pub points: Vec<WeightedSite>,
    /// How many of the first points may be vertices.
    vertex_count: usize,
    /// No vertex is nearer than this to its spine, in the unit domain.
    exclusion_radius: f64,
}

impl SnappedPoints {
    /// Fails if no polygon on the points has any area. The radius is in the grid's units.
    pub fn new(problem: &Problem, exclusion_radius: f64) -> Result<Self> {
        let grid = problem.grid();
        let window_cells = problem.window().cells();
        let aspect = problem.cell_aspect();
        let lattice = Lattice::new(grid, window_cells).with_cell_aspect(aspect);
        let window_side_in_cols = (window_cells as f64 * aspect).sqrt();
        let sorted = distinct_sites(problem, &lattice);
        require_some_area(&sorted)?;

        let mut random = problem.seed().derive("vertices").generator();
        let order = permutation(sorted.len(), &mut random);
        Ok(Self {
            lattice,
            points: order.into_iter().map(|index| sorted[index]).collect(),
            vertex_count: sorted.len(),
            exclusion_radius: exclusion_radius / grid.cell_width() / window_side_in_cols,
        })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Requires that both ends of the spine lie strictly inside the hull of the points that are not
    /// excluded. Otherwise no polygon can go round it.
    pub fn require_surrounded(&self, spine: &Segment) -> Result<()> {
        let usable: Vec<Site> = self
            .points
            .iter()
            .map(|point| point.site)
            .filter(|&site| !self.is_excluded(site, spine))
            .collect();
        require!(
            usable.len() >= 3,
            "fewer than three points lie beyond `exclusion_radius`; lower it"
        );
        for end in [spine.start, spine.end] {
            require!(
                is_inside_hull(end, &usable),
                "the centre {:?} is not inside the points' hull; move it among them",
                self.lattice.point(end)
            );
        }
        Ok(())
    }

    /// A random sample of up to `size` points, all of which may be vertices.
    pub fn subsample(&self, size: usize) -> Self {
        let count = size.min(self.len());
        Self {
            points: self.points[..count].to_vec(),
            vertex_count: count,
            ..*self
        }
    }

    /// Lets only `limit` points be vertices: some at random, and the rest those nearest to the
    /// boundary of `pilot`. All points within `tolerance` of it, in the unit domain, are equally
    /// near. If `pilot` is empty, all the vertices are random.
    pub fn thin_vertices(&mut self, limit: usize, pilot: &Outline, tolerance: f64) {
        if limit >= self.len() {
            return;
        }
        self.vertex_count = limit;
        let boundary: Vec<Segment> = pilot
            .rings
            .iter()
            .flat_map(|ring| ring_edges(ring))
            .map(|(start, end)| Segment { start, end })
            .collect();
        // The sort is stable, so points that are equally near stay in random order.
        self.points[limit / ONE_RANDOM_VERTEX_IN..].sort_by_cached_key(|point| {
            let distance = boundary
                .iter()
                .map(|edge| edge.distance(point.site, &self.lattice))
                .fold(f64::INFINITY, f64::min);
            // The bits of positive floats are in the same order as their values.
            distance.max(tolerance).to_bits()
        });
    }

    /// One graph for each spine, on the points nearest to it, so that the polygons do not overlap.
    pub fn graphs(&self, spines: &[Segment], rules: Rules) -> Vec<Graph> {
        let mut groups = vec![Vec::new(); spines.len()];
        for (index, &WeightedSite { site, weight }) in self.points.iter().enumerate() {
            if let Some(nearest) = self.nearest_spine(site, spines) {
                let is_excluded = self.is_excluded(site, &spines[nearest]);
                groups[nearest].push(CountedPoint {
                    site,
                    weight,
                    may_be_vertex: index < self.vertex_count && !is_excluded,
                });
            }
        }
        let total_weight = self.points.iter().map(|point| point.weight).sum();
        groups
            .iter()
            .zip(spines)
            .map(|(group, &spine)| Graph::new(group, spine, &self.lattice, total_weight, rules))
            .collect()
    }

    fn nearest_spine(&self, site: Site, spines: &[Segment]) -> Option<usize> {
        (0..spines.len()).min_by(|&a, &b| {
            let to_a = spines[a].distance(site, &self.lattice);
            let to_b = spines[b].distance(site, &self.lattice);
            to_a.total_cmp(&to_b)
        })
    }

    fn is_excluded(&self, site: Site, spine: &Segment) -> bool {
        self.exclusion_radius > 0.0 && spine.distance(site, &self.lattice) < self.exclusion_radius
    }
}

/// The sites of the points in ascending order, each with the weight of all that snap to it.
fn distinct_sites(problem: &Problem, lattice: &Lattice) -> Vec<WeightedSite> {
    let mut snapped: Vec<WeightedSite> = problem
        .merged_points()
        .iter()
        .map(|(point, weight)| WeightedSite {
            site: lattice.snap(point),
            weight,
        })
        .collect();
    snapped.sort_by_key(|point| point.site);
    snapped
        .chunk_by(|a, b| a.site == b.site)
        .map(|copies| WeightedSite {
            site: copies[0].site,
            weight: copies.iter().map(|copy| copy.weight).sum(),
        })
        .collect()
}

fn require_some_area(distinct: &[WeightedSite]) -> Result<()> {
    require!(
        distinct.len() >= 3,
        "a polygon needs three distinct points, and there are {}; give more, or use another method",
        distinct.len()
    );
    let line = Segment {
        start: distinct[0].site,
        end: distinct[1].site,
    };
    require!(
        distinct.iter().any(|point| line.side(point.site) != 0),
        "all points lie on one line, so no polygon on them has any area; use another method"
    );
    Ok(())
}
