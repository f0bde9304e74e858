use std::f64::consts::TAU;

use rand::RngExt;

use super::spine::{cross, dot, minus};
use super::*;
use crate::{Extent, Grid, Seed};

/// Whether a site lies in a polygon or on its edge, by the winding number.
fn covers(ring: &[Site], site: Site) -> bool {
    let edges = || {
        ring.iter()
            .zip(ring.iter().cycle().skip(1))
            .map(|(&a, &b)| (minus(a, site), minus(b, site)))
    };
    let winding: i64 = edges()
        .map(|(a, b)| {
            i64::from(a[1] <= 0 && b[1] > 0 && cross(a, b) > 0)
                - i64::from(b[1] <= 0 && a[1] > 0 && cross(a, b) < 0)
        })
        .sum();
    winding != 0 || edges().any(|(a, b)| cross(a, b) == 0 && dot(a, b) <= 0)
}

#[test]
fn both_solvers_agree_and_count_every_covered_point() {
    let lattice = Lattice::new(
        Grid::new(Extent::new(0.0, 0.0, 12.0, 12.0).unwrap(), 12, 12).unwrap(),
        144,
    );
    let (mut random, mut found) = (Seed::new(9).generator(), 0);
    for trial in 0..400 {
        // A coarse lattice brings duplicates, collinear points and points on the spine.
        let fineness = if trial % 2 == 0 { 1.0 } else { 100.0 };
        let mut site = |low: f64, high: f64| {
            lattice.snap(
                [0; 2].map(|_| (random.random_range(low..high) * fineness).round() / fineness),
            )
        };
        let centre = site(4.0, 8.0);
        let spine = Spine(
            centre,
            if trial % 3 == 0 {
                site(3.0, 9.0)
            } else {
                centre
            },
        );
        let points: Vec<(Site, f64, bool)> = (0..40)
            .map(|index| (site(0.0, 12.0), f64::from(1 + index % 3), index % 4 != 0))
            .collect();
        let rules = Rules {
            vertex_penalty: [0.0, 0.01][trial / 2 % 2],
            perimeter_penalty: [0.0, 0.05][trial / 4 % 2],
            angles: if trial % 5 == 0 {
                [0.4, 2.0]
            } else {
                [0.0, TAU]
            },
            turns: (trial % 7 < 2).then_some([[0.0, 4.0], [-0.6, 1.7]][trial % 7 % 2]),
        };
        let total: f64 = points.iter().map(|point| point.1).sum();
        let (graph, lambda) = (
            Graph::new(points.iter().copied(), spine, &lattice, total, rules),
            random.random_range(0.2..3.0),
        );
        let [fast, table] = [CycleSolver::BranchAndBound, CycleSolver::Table]
            .map(|solver| graph.cheapest(lambda, f64::INFINITY, solver).0);
        assert_eq!(fast.is_some(), table.is_some(), "trial {trial}");
        let Some((fast, table)) = fast.zip(table) else {
            continue;
        };
        assert!(
            (fast.size - table.size - lambda * (fast.coverage - table.coverage)).abs() < 1e-10,
            "trial {trial}"
        );
        let covered: f64 = points
            .iter()
            .filter(|point| covers(&fast.rings[0], point.0))
            .map(|point| point.1)
            .sum();
        assert!(
            (fast.coverage - covered / total).abs() < 1e-12,
            "trial {trial}"
        );
        assert!(
            covers(&fast.rings[0], spine.0) && covers(&fast.rings[0], spine.1),
            "trial {trial}"
        );
        found += 1;
    }
    assert!(found > 300);
}
