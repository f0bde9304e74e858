use isopleth::{Extent, Fit, Grid, Points, Problem, Registry, Seed, Window};
use rand::RngExt;
use serde_json::Value;

use crate::common::*;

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

fn on(extent: Extent, locations: Vec<[f64; 2]>) -> Problem {
    Problem::new(
        &Points::new(locations).unwrap(),
        Window::full(Grid::new(extent, 20, 20).unwrap()),
        Seed::new(0),
    )
    .unwrap()
}

fn number(fit: &Fit, key: &str) -> f64 {
    fit.diagnostics()[key].as_f64().unwrap()
}

/// An oracle's problem, and the settings that state its spine and its constraints.
fn posed(oracle: &Value) -> (Problem, String) {
    let mut settings = serde_json::json!({ "vertex_penalty": 0, "perimeter_penalty": 0 })
        .as_object()
        .unwrap()
        .clone();
    settings.extend(oracle["constraints"].as_object().unwrap().clone());
    settings.extend(
        ["centre", "segment"]
            .iter()
            .filter_map(|&key| Some((key.to_owned(), oracle.get(key)?.clone()))),
    );
    let problem = on(
        serde_json::from_value(oracle["domain"].clone()).unwrap(),
        serde_json::from_value(oracle["points"].clone()).unwrap(),
    );
    (
        problem,
        settings
            .iter()
            .map(|(key, value)| format!("{key} = {value}\n"))
            .collect(),
    )
}

#[test]
fn every_solver_and_search_matches_brute_force() {
    for name in ORACLES {
        let oracle = oracle(&format!("hcr_{name}"));
        let (problem, settings) = posed(&oracle);
        for solver in ["branch_and_bound", "table"]
            .into_iter()
            .take(if name == "star_turn" { 1 } else { 2 })
        {
            let solve = |more: String| {
                fit(
                    "hcr",
                    &format!("{settings}solver = '{solver}'\n{more}"),
                    &problem,
                )
            };
            for solution in oracle["solutions"].as_array().unwrap() {
                let (fit, lambda) = (
                    solve(format!("lambda = {}", solution["lambda"])),
                    solution["lambda"].as_f64().unwrap(),
                );
                let cost = number(&fit, "size") - lambda * number(&fit, "coverage");
                assert!(
                    (cost - solution["cost"].as_f64().unwrap()).abs() < 1e-9,
                    "{name} {solver} {lambda}: {cost}"
                );
                if solution["optimal_vertex_sets"] == 1 {
                    let ring = &fit.region(&problem).polygons[0].outer;
                    let wanted: Vec<[f64; 2]> = solution["vertices"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(|index| {
                            serde_json::from_value(
                                oracle["points"][index.as_u64().unwrap() as usize].clone(),
                            )
                            .unwrap()
                        })
                        .collect();
                    let is_at = |turn: usize| {
                        ring.iter()
                            .cycle()
                            .skip(turn)
                            .zip(&wanted)
                            .all(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-9)
                    };
                    assert!(
                        ring.len() == wanted.len() && (0..ring.len()).any(is_at),
                        "{name} {solver} {lambda}"
                    );
                }
            }
            for search in ["hull", "algorithm_ii"] {
                let entropy = number(&solve(format!("search = '{search}'")), "relative_entropy");
                assert!(
                    (entropy - oracle["mle"]["relative_entropy"].as_f64().unwrap()).abs() < 1e-9,
                    "{name} {solver} {search}: {entropy}"
                );
            }
        }
    }
}

#[test]
fn the_envelope_is_no_larger_than_any_polygon_that_covers_as_much() {
    for name in ORACLES {
        let oracle = oracle(&format!("hcr_{name}"));
        let (problem, settings) = posed(&oracle);
        for solution in oracle["solutions"].as_array().unwrap() {
            let coverage = solution["count"].as_f64().unwrap() / problem.points().len() as f64;
            let size = solution["cost"].as_f64().unwrap()
                + solution["lambda"].as_f64().unwrap() * coverage;
            let fit = fit("hcr", &format!("{settings}coverage = {coverage}"), &problem);
            let is_on_hull_from_nothing = solution["cost"].as_f64().unwrap() < 0.0
                && solution["area_and_count_unique"] == true;
            assert!(number(&fit, "coverage") >= coverage - 1e-9, "{name}");
            assert!(
                !is_on_hull_from_nothing || number(&fit, "size") <= size + 1e-9,
                "{name} at {coverage}"
            );
        }
    }
}

#[test]
fn it_finds_three_clusters_and_none_in_uniform_points() {
    assert_eq!(
        fit(
            "hcr",
            "max_regions = 6",
            &sampled("three_clusters", 600, 50, 1)
        )
        .diagnostics()["regions"],
        3
    );
    let mut random = Seed::new(1).generator();
    for _ in 0..3 {
        let fit = fit(
            "hcr",
            "max_regions = 6",
            &on(Extent::UNIT, (0..500).map(|_| random.random()).collect()),
        );
        assert_eq!(fit.diagnostics()["region"], "empty");
    }
}

#[test]
fn thinning_still_counts_every_point_and_says_so() {
    let problem = sampled("square", 4000, 50, 2);
    let fit = fit("hcr", "centre = [0.5, 0.5]\nmax_vertices = 150", &problem);
    let region = fit.region(&problem);
    let is_covered =
        |point: [f64; 2]| region.contains(point.map(|value| 0.5 + (value - 0.5) * (1.0 - 2e-5)));
    let covered = problem
        .points()
        .iter()
        .filter(|(point, _)| is_covered(*point))
        .count();
    assert_eq!(
        (number(&fit, "coverage") * 4000.0).round() as usize,
        covered
    );
    assert!(fit.warnings()[0].contains("150") && (number(&fit, "coverage") - 0.232).abs() < 0.03);
}

#[test]
fn excluded_points_are_counted_but_are_never_vertices() {
    let problem = sampled("square", 300, 50, 3);
    let fit = fit(
        "hcr",
        "centre = [0.5, 0.5]\nexclusion_radius = 0.2\nlambda = 0.3",
        &problem,
    );
    assert!(
        fit.region(&problem).polygons[0]
            .outer
            .iter()
            .all(|[x, y]| (x - 0.5).hypot(y - 0.5) >= 0.2)
    );
    assert!(number(&fit, "coverage") > 0.2);
}

#[test]
fn points_that_allow_no_polygon_get_a_clear_error() {
    let triangle = vec![[0.1, 0.1], [0.9, 0.1], [0.5, 0.9]];
    for (locations, settings, words) in [
        (
            vec![[0.1, 0.1], [0.5, 0.9], [0.1, 0.1]],
            "",
            "three distinct points",
        ),
        (
            (0..30)
                .map(|i| [f64::from(i) * 0.03, 0.1 + f64::from(i) * 0.01])
                .collect(),
            "",
            "one line",
        ),
        (triangle.clone(), "centre = [0.1, 0.8]", "hull"),
        (triangle.clone(), "centre = [0.5, 0.1]", "hull"),
        (triangle.clone(), "centre = [5, 5]", "hull"),
        (
            triangle.clone(),
            "centre = [0.5, 0.7]\nexclusion_radius = 0.3",
            "fewer than three",
        ),
        (triangle, "centre = [0.5, 0.4]\nmax_angle = 1", "loosen"),
    ] {
        let error = Registry::default()
            .estimator("hcr", settings)
            .unwrap()
            .fit(&on(Extent::UNIT, locations))
            .unwrap_err();
        assert!(
            error.is_input() && error.to_string().contains(words),
            "{settings}: {error}"
        );
    }
}
