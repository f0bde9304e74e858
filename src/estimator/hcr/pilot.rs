//! A pilot fit on a subsample, which finds the centres and shows roughly where the boundary runs.
//!
//! Centres are chosen among the modes of the density by forward selection: the best is added for as
//! long as the log-likelihood gains enough. Each then moves to the centroid of its polygon, for as
//! long as that raises the likelihood.

use super::modes::highest_modes;
use super::snapped::SnappedPoints;
use crate::numeric::cycles::{CycleSolver, Frontier, Outline, Rules, Segment, Site};

/// The most points in the subsample. More would show fainter regions, but the search makes dozens
/// of fits, and the time of each grows as the square of this.
pub(super) const PILOT_SIZE: usize = 1200;
/// The nats that a region must add to the subsample's log-likelihood. Chance clusters in uniform
/// points add less.
const LEAST_GAIN: f64 = 10.0;
/// The most times that the centres move. Each move costs a fit.
const MOST_RECENTRINGS: usize = 5;

/// How far a pilot's boundary may be from the final one, in the unit domain, for lack of points.
/// It is half the mean spacing of a full subsample.
pub(super) fn boundary_tolerance() -> f64 {
    0.5 / (PILOT_SIZE as f64).sqrt()
}

/// How many centres to look for.
pub(super) struct CentreCount {
    /// This many are taken even if they gain too little.
    pub least: usize,
    pub most: usize,
}

/// Some spines, and the most likely region round them.
#[derive(Default)]
pub(super) struct PilotFit {
    pub spines: Vec<Segment>,
    pub outline: Outline,
}

impl PilotFit {
    fn relative_entropy(&self) -> f64 {
        self.outline.relative_entropy()
    }
}

/// A subsample, and the rules for polygons on it.
pub(super) struct Pilot {
    sample: SnappedPoints,
    rules: Rules,
}

impl Pilot {
    pub fn new(sample: SnappedPoints, rules: Rules) -> Self {
        // Bounds on turns are costly, and hardly move a centre.
        let rules = Rules {
            turns: None,
            ..rules
        };
        Self { sample, rules }
    }

    pub fn fit(&self, spines: Vec<Segment>) -> PilotFit {
        let graphs = self.sample.graphs(&spines, self.rules);
        let outline = Frontier::new(&graphs, CycleSolver::BranchAndBound).most_likely();
        PilotFit { spines, outline }
    }

    pub fn find_centres(&self, count: CentreCount) -> PilotFit {
        let modes = highest_modes(&self.sample);
        let mut best = PilotFit::default();
        while best.spines.len() < count.most
            && let Some(larger) = self.with_one_more_centre(&best.spines, &modes)
            && (best.spines.len() < count.least || self.gain(&best, &larger) >= LEAST_GAIN)
        {
            best = larger;
        }
        self.recentre(best)
    }

    /// The most likely fit that adds one of the modes to `spines`, unless all are used.
    fn with_one_more_centre(&self, spines: &[Segment], modes: &[Site]) -> Option<PilotFit> {
        modes
            .iter()
            .map(|&mode| Segment::point(mode))
            .filter(|centre| !spines.contains(centre))
            .map(|centre| self.fit([spines, &[centre]].concat()))
            .max_by(|a, b| a.relative_entropy().total_cmp(&b.relative_entropy()))
    }

    fn recentre(&self, mut best: PilotFit) -> PilotFit {
        for _ in 0..MOST_RECENTRINGS {
            let rings = best.outline.rings.iter();
            let centroids = rings.map(|ring| Segment::point(centroid(ring))).collect();
            let moved = self.fit(centroids);
            if self.gain(&best, &moved) <= 0.0 {
                break;
            }
            best = moved;
        }
        best
    }

    /// The rise in the subsample's log-likelihood from one fit to another, in nats.
    fn gain(&self, old: &PilotFit, new: &PilotFit) -> f64 {
        self.sample.len() as f64 * (new.relative_entropy() - old.relative_entropy())
    }
}

/// The centre of mass of a polygon, from the fan of triangles at its first vertex.
fn centroid(ring: &[Site]) -> Site {
    let [origin_x, origin_y] = ring[0];
    let offsets: Vec<[f64; 2]> = ring
        .iter()
        .map(|&[x, y]| [(x - origin_x) as f64, (y - origin_y) as f64])
        .collect();
    let mut moment_x = 0.0;
    let mut moment_y = 0.0;
    let mut total_mass = 0.0;
    for &[[ax, ay], [bx, by]] in offsets.array_windows() {
        // The triangle's mass is twice its signed area, and its centroid is (a + b) / 3.
        let mass = ax * by - ay * bx;
        moment_x += mass * (ax + bx);
        moment_y += mass * (ay + by);
        total_mass += mass;
    }
    [
        origin_x + (moment_x / (3.0 * total_mass)) as i64,
        origin_y + (moment_y / (3.0 * total_mass)) as i64,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::hcr::Hcr;
    use crate::{Extent, Grid, Points, Problem, Seed, Window};

    /// Points that fill a thin cross, all of which can be seen only from near its middle.
    fn pilot_on_a_cross() -> Pilot {
        let mut locations = Vec::new();
        for along in -15..=15 {
            for across in -2..=2 {
                let [x, y] = [along, across].map(|steps| 0.5 + 0.02 * f64::from(steps));
                locations.extend([[x, y], [y, x]]);
            }
        }
        let window = Window::full(Grid::new(Extent::UNIT, 10, 10).unwrap());
        let problem = Problem::new(&Points::new(locations).unwrap(), window, Seed::new(0)).unwrap();
        let sample = SnappedPoints::new(&problem, 0.0).unwrap();
        let rules = Hcr::default().rules(sample.len());
        Pilot::new(sample, rules)
    }

    #[test]
    fn a_centre_in_one_arm_of_a_cross_moves_to_where_it_sees_them_all() {
        let pilot = pilot_on_a_cross();
        let [in_arm, in_middle] = [[0.65, 0.51], [0.51, 0.51]]
            .map(|centre| pilot.fit(vec![Segment::point(pilot.sample.lattice.snap(centre))]));
        assert!(pilot.gain(&in_arm, &in_middle) > 1.0);

        let moved = pilot.recentre(in_arm);
        assert!(pilot.gain(&moved, &in_middle) < 1e-6);
    }

    #[test]
    fn the_centroid_of_an_l_shape_is_the_mean_of_its_three_squares() {
        let ring = [[24, 12], [12, 12], [12, 24], [0, 24], [0, 0], [24, 0]];
        assert_eq!(centroid(&ring), [10, 10]);
    }
}
