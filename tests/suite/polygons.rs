//! `hcr` against the polygons that brute force finds, and on samples whose dense regions are known.

use std::collections::BTreeMap;

use isopleth::{Extent, Fit, Grid, Points, Problem, Registry, Seed, Window};
use ndarray::{Array2, s};
use rand::RngExt;
use serde::Deserialize;

use crate::common::{fit, oracle, sampled};

type Point = [f64; 2];

const ORACLES: [&str; 9] = [
    "star_free",
    "star_lattice",
    "star_angle",
    "star_turn",
    "star_vertex_penalty",
    "star_perimeter_penalty",
    "segment_free",
    "segment_lattice",
    "segment_end_cap",
];
/// The oracles' points lie on the lattice, so results differ from theirs only by rounding.
const TOLERANCE: f64 = 1e-9;

/// A small problem, solved by trying every polygon.
#[derive(Deserialize)]
struct Oracle {
    domain: Extent,
    points: Vec<Point>,
    centre: Option<Point>,
    segment: Option<[Point; 2]>,
    constraints: BTreeMap<String, f64>,
    solutions: Vec<Solution>,
    #[serde(rename = "mle")]
    most_likely: MostLikely,
}

/// The polygon that minimises size - lambda * coverage.
#[derive(Deserialize)]
struct Solution {
    lambda: f64,
    cost: f64,
    /// How many points it covers.
    count: usize,
    /// Indices of points, anticlockwise.
    vertices: Vec<usize>,
    /// How many polygons have the least cost.
    optimal_vertex_sets: usize,
    /// Whether all of those have the same area and count.
    area_and_count_unique: bool,
}

#[derive(Deserialize)]
struct MostLikely {
    relative_entropy: f64,
}

impl Oracle {
    fn read(name: &str) -> Self {
        serde_json::from_value(oracle(&format!("hcr_{name}"))).unwrap()
    }

    /// The paper's table cannot bound turns.
    fn solvers(&self) -> &[&str] {
        if self.constraints.contains_key("min_turn") {
            &["branch_and_bound"]
        } else {
            &["branch_and_bound", "table"]
        }
    }

    /// Fits with the oracle's spine and constraints, and with `more_settings`.
    fn fit(&self, more_settings: &str) -> Fit {
        let mut settings = String::new();
        if let Some(centre) = self.centre {
            settings += &format!("centre = {centre:?}\n");
        }
        if let Some(segment) = self.segment {
            settings += &format!("segment = {segment:?}\n");
        }
        for (key, value) in &self.constraints {
            settings += &format!("{key} = {value:?}\n");
        }
        // The oracles have no penalties but those that they state.
        for penalty in ["vertex_penalty", "perimeter_penalty"] {
            if !self.constraints.contains_key(penalty) {
                settings += &format!("{penalty} = 0\n");
            }
        }
        fit("hcr", &(settings + more_settings), &self.problem())
    }

    fn problem(&self) -> Problem {
        problem_on(self.domain, self.points.clone())
    }

    fn ring(&self, solution: &Solution) -> Vec<Point> {
        let indices = solution.vertices.iter();
        indices.map(|&index| self.points[index]).collect()
    }
}

fn problem_on(extent: Extent, locations: Vec<Point>) -> Problem {
    let window = Window::full(Grid::new(extent, 20, 20).unwrap());
    Problem::new(&Points::new(locations).unwrap(), window, Seed::new(0)).unwrap()
}

fn uniform_problem(seed: u64) -> Problem {
    let mut random = Seed::new(seed).generator();
    problem_on(Extent::UNIT, (0..500).map(|_| random.random()).collect())
}

fn diagnostic(fit: &Fit, key: &str) -> f64 {
    fit.diagnostics()[key].as_f64().unwrap()
}

/// The vertices of a fit's first polygon.
fn ring_of(fit: &Fit, problem: &Problem) -> Vec<Point> {
    fit.region(problem).polygons[0].outer.clone()
}

fn separation([ax, ay]: Point, [bx, by]: Point) -> f64 {
    (ax - bx).hypot(ay - by)
}

/// Whether two rings have the same vertices in the same order, wherever each starts.
fn is_same_ring(first: &[Point], second: &[Point]) -> bool {
    first.len() == second.len()
        && (0..first.len()).any(|start| {
            let rotated = first.iter().cycle().skip(start);
            rotated
                .zip(second)
                .all(|(&a, &b)| separation(a, b) < TOLERANCE)
        })
}

#[test]
fn every_solver_finds_the_cheapest_polygon() {
    for name in ORACLES {
        let oracle = Oracle::read(name);
        for solver in oracle.solvers() {
            for solution in &oracle.solutions {
                let lambda = solution.lambda;
                let case = format!("{name}, {solver}, lambda {lambda}");
                let fit = oracle.fit(&format!("solver = '{solver}'\nlambda = {lambda:?}"));

                let cost = diagnostic(&fit, "size") - lambda * diagnostic(&fit, "coverage");
                assert!((cost - solution.cost).abs() < TOLERANCE, "{case}: {cost}");
                if solution.optimal_vertex_sets == 1 {
                    let ring = ring_of(&fit, &oracle.problem());
                    assert!(is_same_ring(&ring, &oracle.ring(solution)), "{case}");
                }
            }
        }
    }
}

#[test]
fn every_solver_and_search_finds_the_most_likely_polygon() {
    for name in ORACLES {
        let oracle = Oracle::read(name);
        for solver in oracle.solvers() {
            for search in ["hull", "algorithm_ii"] {
                let fit = oracle.fit(&format!("solver = '{solver}'\nsearch = '{search}'"));
                let entropy = diagnostic(&fit, "relative_entropy");
                let gap = entropy - oracle.most_likely.relative_entropy;
                assert!(gap.abs() < TOLERANCE, "{name}, {solver}, {search}: {gap}");
            }
        }
    }
}

#[test]
fn the_region_for_a_coverage_is_no_larger_than_any_polygon_that_covers_as_much() {
    for name in ORACLES {
        let oracle = Oracle::read(name);
        for solution in &oracle.solutions {
            let coverage = solution.count as f64 / oracle.points.len() as f64;
            let case = format!("{name}, coverage {coverage}");
            let fit = oracle.fit(&format!("coverage = {coverage:?}"));
            assert!(
                diagnostic(&fit, "coverage") >= coverage - TOLERANCE,
                "{case}"
            );

            // The frontier starts at the empty region, which costs 0, so it misses dearer polygons.
            if solution.cost < 0.0 && solution.area_and_count_unique {
                let size = solution.cost + solution.lambda * coverage;
                assert!(diagnostic(&fit, "size") <= size + TOLERANCE, "{case}");
            }
        }
    }
}

#[test]
fn traced_values_of_lambda_give_contours_and_an_ascending_frontier() {
    let fit = Oracle::read("star_free").fit("lambda = 0.5\ntrace = [2.0, 0.1]");
    let lambdas: Vec<f64> = fit.frontier().iter().map(|&[lambda, ..]| lambda).collect();
    assert_eq!(lambdas, [0.1, 0.5, 2.0]);
    assert_eq!(fit.regions("contours").len(), 2);
}

#[test]
fn the_density_spreads_the_coverage_over_the_region_and_the_rest_outside() {
    // The polygon is the first four points. It covers five of the six, and a quarter of the area.
    let square = [[0.25, 0.25], [0.75, 0.25], [0.75, 0.75], [0.25, 0.75]];
    let locations = [&square[..], &[[0.5, 0.5], [0.99, 0.99]]].concat();
    let settings = "centre = [0.5, 0.5]\nlambda = 0.6\nvertex_penalty = 0\nperimeter_penalty = 0";
    let fit = fit("hcr", settings, &problem_on(Extent::UNIT, locations));

    let values = fit.density().values();
    assert!((values[(10, 10)] - (5.0 / 6.0) / 0.25).abs() < TOLERANCE);
    assert!((values[(0, 0)] - (1.0 / 6.0) / 0.75).abs() < TOLERANCE);
}

#[test]
fn the_part_of_a_region_outside_the_window_gets_none_of_its_mass() {
    // The window lacks the 4 cells in the middle of the polygon, which leaves 96 of its 100.
    let square = [[0.25, 0.25], [0.75, 0.25], [0.75, 0.75], [0.25, 0.75]];
    let points = Points::new([&square[..], &[[0.99, 0.99]]].concat()).unwrap();
    let mut mask = Array2::from_elem((20, 20), true);
    mask.slice_mut(s![9..11, 9..11]).fill(false);
    let window = Window::new(Grid::new(Extent::UNIT, 20, 20).unwrap(), mask).unwrap();
    let problem = Problem::new(&points, window, Seed::new(0)).unwrap();
    let fit = fit("hcr", "centre = [0.5, 0.5]\nlambda = 0.3", &problem);

    let mass_inside = fit.density().values()[(7, 7)] * 96.0 / 400.0;
    assert!((mass_inside - 0.8).abs() < TOLERANCE, "{mass_inside}");
}

#[test]
fn the_exclusion_radius_is_in_the_units_of_the_grid() {
    let inner = [[48.0, 49.0], [52.0, 49.0], [50.0, 52.0]];
    let outer = [[40.0, 45.0], [60.0, 45.0], [50.0, 60.0]];
    let extent = Extent::new(0.0, 0.0, 100.0, 100.0).unwrap();
    let problem = problem_on(extent, [inner, outer].concat());
    let settings = "centre = [50, 50]\nexclusion_radius = 5\nlambda = 0.001";
    let fit = fit("hcr", settings, &problem);
    assert!(is_same_ring(&ring_of(&fit, &problem), &outer));
}

#[test]
fn the_default_penalties_fall_with_the_number_of_locations() {
    let problem = sampled("square", 400, 50, 3);
    let penalties = "vertex_penalty = 0.00125\nperimeter_penalty = 0.0375";
    let by_default = fit("hcr", "centre = [0.5, 0.5]", &problem);
    let stated = fit(
        "hcr",
        &format!("centre = [0.5, 0.5]\n{penalties}"),
        &problem,
    );
    assert_eq!(diagnostic(&by_default, "size"), diagnostic(&stated, "size"));
}

#[test]
fn points_too_close_to_tell_apart_are_all_counted() {
    let triangle = [[0.4, 0.4], [0.6, 0.4], [0.5, 0.6]];
    let locations = [&triangle[..], &[[0.4 + 1e-9, 0.4], [0.99, 0.99]]].concat();
    let problem = problem_on(Extent::UNIT, locations);
    let fit = fit("hcr", "centre = [0.5, 0.45]\nlambda = 0.05", &problem);
    assert_eq!(diagnostic(&fit, "coverage"), 0.8);
}

#[test]
fn it_finds_three_clusters_or_as_many_as_it_may() {
    let problem = sampled("three_clusters", 600, 50, 1);
    for (allowed, expected) in [(6, 3), (2, 2)] {
        let fit = fit("hcr", &format!("max_regions = {allowed}"), &problem);
        assert_eq!(fit.diagnostics()["regions"], expected);
    }
}

#[test]
fn it_finds_no_region_in_uniform_points() {
    for seed in 1..=3 {
        let fit = fit("hcr", "max_regions = 6", &uniform_problem(seed));
        assert_eq!(fit.diagnostics()["region"], "empty");
        let values = fit.density().values();
        assert!(values.iter().all(|value| (value - 1.0).abs() < TOLERANCE));
    }
}

#[test]
fn a_lambda_or_a_coverage_gives_a_polygon_even_in_uniform_points() {
    for settings in ["lambda = 1", "coverage = 0.5"] {
        let fit = fit("hcr", settings, &uniform_problem(1));
        assert_eq!(fit.diagnostics()["regions"], 1, "{settings}");
    }
}

#[test]
fn thinning_still_counts_every_point_and_says_so() {
    let problem = sampled("square", 4000, 50, 2);
    let fit = fit("hcr", "centre = [0.5, 0.5]\nmax_vertices = 150", &problem);
    let region = fit.region(&problem);
    // Points on the boundary are covered, so each is moved slightly towards the centre.
    let covered = problem
        .points()
        .iter()
        .map(|(point, _)| point.map(|value| 0.5 + (value - 0.5) * (1.0 - 2e-5)))
        .filter(|&point| region.contains(point))
        .count();

    let coverage = diagnostic(&fit, "coverage");
    assert_eq!((coverage * 4000.0).round() as usize, covered);
    // The target has this share of its mass in the square.
    assert!((coverage - 0.232).abs() < 0.03);
    assert!(fit.warnings()[0].contains("150"));
}

#[test]
fn thinning_keeps_the_vertices_near_the_boundary() {
    let problem = sampled("square", 2000, 50, 2);
    let [thinned, full] = [60, 2000].map(|limit| {
        let settings = format!("centre = [0.5, 0.5]\nmax_vertices = {limit}");
        diagnostic(&fit("hcr", &settings, &problem), "relative_entropy")
    });
    assert!(0.85 * full < thinned && thinned < full, "{thinned}, {full}");
}

#[test]
fn excluded_points_are_counted_but_are_never_vertices() {
    let problem = sampled("square", 300, 50, 3);
    let settings = "centre = [0.5, 0.5]\nexclusion_radius = 0.2\nlambda = 0.3";
    let fit = fit("hcr", settings, &problem);
    for vertex in ring_of(&fit, &problem) {
        assert!(separation(vertex, [0.5, 0.5]) >= 0.2, "{vertex:?}");
    }
    assert!(diagnostic(&fit, "coverage") > 0.2);
}

/// Asserts that a fit in the unit square fails as bad input, with `words` in its message.
#[track_caller]
fn assert_refused(locations: &[Point], settings: &str, words: &str) {
    let estimator = Registry::default().estimator("hcr", settings).unwrap();
    let problem = problem_on(Extent::UNIT, locations.to_vec());
    let error = estimator.fit(&problem).unwrap_err();
    assert!(error.is_input(), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn points_that_allow_no_polygon_get_a_clear_error() {
    let two_places = [[0.1, 0.1], [0.5, 0.9], [0.1, 0.1]];
    assert_refused(&two_places, "", "three distinct points");

    let line: Vec<Point> = (0..30)
        .map(f64::from)
        .map(|step| [step * 0.03, 0.1 + step * 0.01])
        .collect();
    assert_refused(&line, "", "one line");
}

#[test]
fn settings_that_allow_no_polygon_get_a_clear_error() {
    let triangle = [[0.1, 0.1], [0.9, 0.1], [0.5, 0.9]];
    for (settings, words) in [
        ("centre = [0.1, 0.8]", "not inside the points' hull"),
        ("centre = [0.5, 0.1]", "not inside the points' hull"),
        ("segment = [[0.5, 0.4], [0.1, 0.8]]", "not inside"),
        ("centre = [5, 5]", "the grid's coordinates"),
        ("centre = [0.5, 0.7]\nexclusion_radius = 0.3", "fewer than"),
        ("centre = [0.5, 0.4]\nmax_angle = 1", "loosen"),
    ] {
        assert_refused(&triangle, settings, words);
    }
}

#[test]
fn a_coverage_that_no_polygon_reaches_gets_a_clear_error() {
    // The hull has an edge that spans too small an angle, so a polygon must leave a point out.
    let locations = [[0.1, 0.1], [0.9, 0.1], [0.52, 0.9], [0.48, 0.9]];
    let settings = "centre = [0.5, 0.4]\nmin_angle = 0.5\ncoverage = 1";
    assert_refused(&locations, settings, "covers more than 0.7500");
}
