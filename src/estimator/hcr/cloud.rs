//! The points as the cycle solver sees them: on a lattice, in random order, with those that may be vertices first.

use crate::error::{Result, require};
use crate::estimator::Problem;
use crate::numeric::cycles::{Graph, Lattice, Outline, Rules, Site, Spine};
use crate::numeric::random::permutation;

#[derive(Clone)]
pub(super) struct Cloud {
    pub lattice: Lattice,
    /// Distinct sites with their weights.
    pub points: Vec<(Site, f64)>,
    /// How many of the first points may be vertices.
    vertices: usize,
    /// The exclusion radius, in the domain of area 1.
    exclusion: f64,
}

impl Cloud {
    pub fn new(problem: &Problem, exclusion_radius: f64) -> Result<Self> {
        let (grid, cells) = (problem.grid(), problem.window().cells());
        let lattice = Lattice::new(grid, cells);
        let mut snapped: Vec<(Site, f64)> = problem
            .merged_points()
            .iter()
            .map(|(point, weight)| (lattice.snap(point), weight))
            .collect();
        snapped.sort_by_key(|(site, _)| *site);
        let merged: Vec<(Site, f64)> = snapped
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|point| point.1).sum()))
            .collect();
        require!(
            merged.len() >= 3,
            "a polygon needs three distinct points, and there are {}; give more, or use another method",
            merged.len()
        );
        let line = Spine(merged[0].0, merged[1].0);
        require!(
            merged.iter().any(|(site, _)| line.side(*site) != 0),
            "all points lie on one line, so no polygon on them has any area; use another method"
        );

        let points: Vec<_> = permutation(
            merged.len(),
            &mut problem.seed().derive("vertices").generator(),
        )
        .into_iter()
        .map(|index| merged[index])
        .collect();
        Ok(Self {
            lattice,
            vertices: points.len(),
            points,
            exclusion: exclusion_radius / grid.cell_width() / (cells as f64).sqrt(),
        })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    fn is_usable(&self, site: Site, spine: &Spine) -> bool {
        self.exclusion == 0.0 || spine.distance(site, &self.lattice) >= self.exclusion
    }

    /// Requires that both ends of the spine lie strictly inside the hull of the usable points.
    pub fn check_surrounds(&self, spine: &Spine) -> Result<()> {
        let usable: Vec<Site> = self
            .points
            .iter()
            .map(|point| point.0)
            .filter(|&site| self.is_usable(site, spine))
            .collect();
        require!(
            usable.len() >= 3,
            "fewer than three points lie beyond `exclusion_radius`; lower it"
        );
        for end in [spine.0, spine.1] {
            require!(
                Spine::is_surrounded(end, &usable),
                "the centre {:?} is not inside the points' hull; move it among them",
                self.lattice.point(end)
            );
        }
        Ok(())
    }

    /// A random part of the points.
    pub fn sample(&self, most: usize) -> Self {
        let count = most.min(self.len());
        Self {
            points: self.points[..count].to_vec(),
            vertices: count,
            ..*self
        }
    }

    /// All the points, of which `most` may be vertices: a quarter at random, and the rest those nearest the guide.
    pub fn thinned(&self, most: usize, guide: &Outline) -> Self {
        let mut points = self.points.clone();
        if most < points.len() && !guide.rings.is_empty() {
            let edges: Vec<Spine> = guide
                .rings
                .iter()
                .flat_map(|ring| {
                    ring.iter()
                        .zip(ring.iter().cycle().skip(1))
                        .map(|(&a, &b)| Spine(a, b))
                })
                .collect();
            // The guide is only as good as the spacing of its sample, so all within that count as equally near.
            let blur = 1.0 / (super::centres::SAMPLE as f64).sqrt();
            let distance = |site: Site| {
                edges
                    .iter()
                    .map(|edge| edge.distance(site, &self.lattice))
                    .fold(f64::INFINITY, f64::min)
            };
            points[most / 4..]
                .sort_by_cached_key(|(site, _)| distance(*site).max(blur / 2.0).to_bits());
        }
        Self {
            vertices: most.min(points.len()),
            points,
            ..*self
        }
    }

    /// One graph for each spine, on the points nearest to it, so that their polygons cannot overlap.
    pub fn graphs(&self, spines: &[Spine], rules: Rules) -> Vec<Graph> {
        let nearest = |site: Site| {
            (0..spines.len()).min_by(|&a, &b| {
                spines[a]
                    .distance(site, &self.lattice)
                    .total_cmp(&spines[b].distance(site, &self.lattice))
            })
        };
        let total = self.points.iter().map(|point| point.1).sum();
        let graph = |(own, spine): (usize, &Spine)| {
            let points = self
                .points
                .iter()
                .enumerate()
                .filter(|(_, (site, _))| nearest(*site) == Some(own));
            let points = points.map(|(index, &(site, weight))| {
                (
                    site,
                    weight,
                    index < self.vertices && self.is_usable(site, spine),
                )
            });
            Graph::new(points, *spine, &self.lattice, total, rules)
        };
        spines.iter().enumerate().map(graph).collect()
    }
}
