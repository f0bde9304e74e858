//! The solvers and searches against each other, and against trying every polygon.

use std::f64::consts::TAU;

use rand::RngExt;

use super::lattice::{cross, dot, minus};
use super::*;
use crate::numeric::random::Seed;
use crate::space::{Extent, Grid};

const SOLVERS: [CycleSolver; 2] = [CycleSolver::BranchAndBound, CycleSolver::Table];

/// Points round a spine in a square of side 12, and the rules for their polygons.
pub(super) struct Case {
    lattice: Lattice,
    spine: Segment,
    points: Vec<CountedPoint>,
    rules: Rules,
    lambda: f64,
}

impl Case {
    /// Successive trials go through the kinds of spine, penalty and bound in all combinations.
    pub fn random(trial: usize, point_count: usize) -> Self {
        let extent = Extent::new(0.0, 0.0, 12.0, 12.0).unwrap();
        let lattice = Lattice::new(Grid::new(extent, 12, 12).unwrap(), 144);
        let mut random = Seed::new(trial as u64).generator();
        let lambda = random.random_range(0.2..3.0);

        // Whole coordinates bring duplicates, collinear points and points on the spine.
        let fineness = [1.0, 100.0][trial % 2];
        let mut sites = std::iter::repeat_with(|| random.random::<[f64; 2]>());
        let start = site_within(sites.next().unwrap(), 4.0, 8.0, fineness, &lattice);
        let mut spine = Segment::point(start);
        if trial.is_multiple_of(3) {
            spine.end = site_within(sites.next().unwrap(), 3.0, 9.0, fineness, &lattice);
        }
        let points = (0..point_count)
            .map(|index| CountedPoint {
                site: site_within(sites.next().unwrap(), 0.0, 12.0, fineness, &lattice),
                weight: (1 + index % 3) as f64,
                may_be_vertex: index % 4 != 0,
            })
            .collect();
        Self {
            lattice,
            spine,
            points,
            rules: rules_of_trial(trial),
            lambda,
        }
    }

    pub fn graph(&self) -> Graph {
        let total = self.total_weight();
        Graph::new(&self.points, self.spine, &self.lattice, total, self.rules)
    }

    fn total_weight(&self) -> f64 {
        self.points.iter().map(|point| point.weight).sum()
    }

    fn coverage(&self, ring: &[Site]) -> f64 {
        let covered = self.points.iter().filter(|point| covers(ring, point.site));
        covered.map(|point| point.weight).sum::<f64>() / self.total_weight()
    }

    /// Every allowed polygon round a centre, found by trying each subset of the vertices.
    fn all_polygons(&self) -> Vec<Outline> {
        let centre = self.spine.start;
        let mut sites: Vec<Site> = self
            .points
            .iter()
            .filter(|point| point.may_be_vertex)
            .map(|point| point.site)
            .collect();
        sites.sort_by(|&a, &b| {
            angle([1, 0], minus(a, centre)).total_cmp(&angle([1, 0], minus(b, centre)))
        });

        let mut polygons = Vec::new();
        for subset in 0..1 << sites.len() {
            let ring: Vec<Site> = (0..sites.len())
                .filter(|index| subset & (1 << index) != 0)
                .map(|index| sites[index])
                .collect();
            if ring.len() >= 3 && self.allows(&ring) {
                polygons.push(Outline {
                    coverage: self.coverage(&ring),
                    size: self.size(&ring),
                    rings: vec![ring],
                });
            }
        }
        polygons
    }

    fn allows(&self, ring: &[Site]) -> bool {
        for (a, b) in ring_edges(ring) {
            let to_a = minus(a, self.spine.start);
            let to_b = minus(b, self.spine.start);
            if cross(to_a, to_b) <= 0 || !is_within(angle(to_a, to_b), self.rules.edge_angles) {
                return false;
            }
        }
        let edges: Vec<Site> = ring_edges(ring).map(|(a, b)| minus(b, a)).collect();
        self.rules
            .turns
            .is_none_or(|turns| ring_edges(&edges).all(|(a, b)| is_within(angle(a, b), turns)))
    }

    fn size(&self, ring: &[Site]) -> f64 {
        let mut size = self.rules.vertex_penalty * ring.len() as f64;
        for (a, b) in ring_edges(ring) {
            let [ax, ay] = self.lattice.point(a);
            let [bx, by] = self.lattice.point(b);
            size += (ax - bx) * (ay + by) / 2.0 / 144.0;
            size += self.rules.perimeter_penalty * (bx - ax).hypot(by - ay) / 12.0;
        }
        size
    }
}

/// Stretches a point of the unit square over the square from `low` to `high`, and rounds it.
fn site_within(point: [f64; 2], low: f64, high: f64, fineness: f64, lattice: &Lattice) -> Site {
    lattice.snap(point.map(|share| ((low + share * (high - low)) * fineness).round() / fineness))
}

fn rules_of_trial(trial: usize) -> Rules {
    let edge_angles = match trial % 5 {
        0 => range(0.4, 2.0),
        _ => range(0.0, TAU),
    };
    let turns = match trial % 7 {
        0 => Some(range(0.0, 4.0)),
        1 => Some(range(-0.6, 1.7)),
        _ => None,
    };
    Rules {
        vertex_penalty: [0.0, 0.01][trial / 2 % 2],
        perimeter_penalty: [0.0, 0.05][trial / 4 % 2],
        edge_angles,
        turns,
    }
}

fn range(least: f64, greatest: f64) -> AngleRange {
    AngleRange { least, greatest }
}

fn is_within(angle: f64, range: AngleRange) -> bool {
    (range.least..=range.greatest).contains(&angle)
}

fn angle(from: Site, to: Site) -> f64 {
    (cross(from, to) as f64).atan2(dot(from, to) as f64)
}

/// Whether a site lies in a polygon or on its boundary, by the winding number.
fn covers(ring: &[Site], site: Site) -> bool {
    let mut winding = 0;
    for (a, b) in ring_edges(ring) {
        let a @ [_, a_height] = minus(a, site);
        let b @ [_, b_height] = minus(b, site);
        let side = cross(a, b);
        if side == 0 && dot(a, b) <= 0 {
            return true;
        }
        if a_height <= 0 && b_height > 0 && side > 0 {
            winding += 1;
        } else if b_height <= 0 && a_height > 0 && side < 0 {
            winding -= 1;
        }
    }
    winding != 0
}

/// Cases with a centre, and with few enough vertices to try every subset.
fn small_cases() -> impl Iterator<Item = Case> {
    (0..210)
        .filter(|trial| trial % 3 != 0)
        .map(|trial| Case::random(trial, 14))
}

#[test]
fn both_solvers_agree_and_count_every_covered_point() {
    let mut solved = 0;
    for trial in 0..400 {
        let case = Case::random(trial, 40);
        let graph = case.graph();
        let [fast, table] =
            SOLVERS.map(|solver| solver.solve(&graph, case.lambda, f64::INFINITY).polygon);
        assert_eq!(fast.is_some(), table.is_some(), "trial {trial}");
        let (Some(fast), Some(table)) = (fast, table) else {
            continue;
        };
        let cost_gap = fast.cost(case.lambda) - table.cost(case.lambda);
        assert!(cost_gap.abs() < 1e-10, "trial {trial}");

        let ring = &fast.rings[0];
        let coverage_gap = fast.coverage - case.coverage(ring);
        assert!(coverage_gap.abs() < 1e-12, "trial {trial}");
        assert!(covers(ring, case.spine.start), "trial {trial}");
        assert!(covers(ring, case.spine.end), "trial {trial}");
        solved += 1;
    }
    assert!(solved > 300);
}

#[test]
fn the_cheapest_cycle_is_the_cheapest_of_all_polygons() {
    for (index, case) in small_cases().enumerate() {
        let polygons = case.all_polygons();
        let costs = polygons.iter().map(|polygon| polygon.cost(case.lambda));
        let least = costs.fold(f64::INFINITY, f64::min);
        let graph = case.graph();
        for solver in SOLVERS {
            let just_above = solver.solve(&graph, case.lambda, least + 1e-9).polygon;
            let just_below = solver.solve(&graph, case.lambda, least - 1e-9).polygon;
            assert_eq!(just_above.is_none(), polygons.is_empty(), "case {index}");
            assert!(just_below.is_none(), "case {index}");
        }
    }
}

#[test]
fn both_searches_find_the_most_likely_of_all_polygons() {
    for (index, case) in small_cases().enumerate() {
        let polygons = case.all_polygons();
        let entropies = polygons.iter().map(Outline::relative_entropy);
        let highest = entropies.fold(0.0, f64::max);
        let graphs = [case.graph()];
        for found in [
            Frontier::new(&graphs, CycleSolver::BranchAndBound).most_likely(),
            Frontier::new(&graphs, CycleSolver::BranchAndBound).most_likely_on_grids(),
        ] {
            let gap = found.relative_entropy() - highest;
            assert!(gap.abs() < 1e-9, "case {index}: {gap}");
        }
    }
}

#[test]
fn branch_and_bound_takes_far_fewer_sweeps_than_the_table() {
    // This trial does not bound turns, so every vertex is a start.
    let graph = Case::random(23, 300).graph();
    let [fast, table] = SOLVERS.map(|solver| solver.solve(&graph, 1.0, f64::INFINITY).sweeps);
    assert_eq!(table, graph.vertex_count());
    assert!(10 * fast < table, "{fast}");
}

#[test]
fn weights_beyond_single_precision_give_the_same_polygon() {
    let mut case = Case::random(2, 40);
    let solver = CycleSolver::BranchAndBound;
    let plain = solver.solve(&case.graph(), 1.0, f64::INFINITY).polygon;
    for point in &mut case.points {
        point.weight *= 2f64.powi(200);
    }
    let heavy = solver.solve(&case.graph(), 1.0, f64::INFINITY).polygon;
    assert_eq!(plain.unwrap().rings, heavy.unwrap().rings);
}

#[test]
fn of_several_graphs_one_whose_polygon_does_not_pay_gives_none() {
    let case = Case::random(2, 40);
    let graphs = [case.graph(), case.graph()];
    let mut frontier = Frontier::new(&graphs, CycleSolver::BranchAndBound);
    assert_eq!(frontier.solve_at(1e-3).unwrap().rings.len(), 0);
    assert_eq!(frontier.solve_at(10.0).unwrap().rings.len(), 2);
}
