//! `tv` against problems that a general convex solver has solved, and what it says when it cannot
//! do as asked.

use isopleth::{Problem, Registry};
use ndarray::{Array2, array};
use serde_json::Value;

use crate::common::{array, counted, distance, fit, oracle, sampled, setting};

const ORACLES: [&str; 5] = [
    "tv_neumann_light",
    "tv_neumann_heavy",
    "tv_dirichlet",
    "tv_sparse",
    "tv_window",
];
/// How far the oracles' own objectives may be from the optimum, in nats per event.
const ORACLE_PRECISION: f64 = 1e-7;

/// Equation 3.1 of Mohler et al. (2011).
fn objective(p: &Array2<f64>, problem: &Problem, mu: f64) -> f64 {
    let mask = problem.window().mask();
    let mut total = 0.0;
    for ((row, col), &count) in problem.counts().indexed_iter() {
        if !mask[(row, col)] {
            continue;
        }
        let here = p[(row, col)];
        let [dx, dy] = [(row, col + 1), (row + 1, col)].map(|to| match mask.get(to) {
            Some(true) => p[to] - here,
            _ => 0.0,
        });
        total += dx.hypot(dy);
        if count > 0.0 {
            total -= mu * count * here.ln();
        }
    }
    total
}

fn problem_of(oracle: &Value) -> Problem {
    let mask = oracle
        .get("window")
        .map(|window| array(window).mapv(|inside| inside > 0.0));
    counted(&array(&oracle["counts"]), mask)
}

fn assert_reaches_the_optimum(name: &str, solver: &str, tolerance: f64) {
    let oracle = oracle(name);
    let problem = problem_of(&oracle);
    let mu = oracle["mu"].as_f64().unwrap();
    let boundary = &oracle["boundary"];
    let settings = format!(
        "mu = {mu:e}\nboundary = {boundary}\nsolver = '{solver}'\ntolerance = {tolerance:e}"
    );
    let case = format!("{name} by {solver} at {tolerance}");

    let fit = fit("tv", &settings, &problem);
    let gap = fit.diagnostics()["gap"].as_f64().unwrap();
    assert!(fit.converged() && gap <= tolerance, "{case}: gap {gap}");

    let p = fit.density().values();
    let least = oracle["objective"].as_f64().unwrap();
    let excess = (objective(p, &problem, mu) - least) / (mu * problem.counts().sum());
    assert!(
        (-ORACLE_PRECISION..gap + ORACLE_PRECISION).contains(&excess),
        "{case}: excess {excess}, gap {gap}"
    );

    // A gap of g nats allows a distance of the order of sqrt(2 g), as in Pinsker's inequality.
    let error = distance(p, &array(&oracle["p"]));
    assert!(error < (2.0 * tolerance).sqrt(), "{case}: distance {error}");
}

#[test]
fn both_solvers_reach_the_optimum_within_the_gap_they_report() {
    for name in ORACLES {
        for solver in ["primal_dual", "split_bregman"] {
            for tolerance in [2e-4, 1e-5] {
                assert_reaches_the_optimum(name, solver, tolerance);
            }
        }
    }
}

#[test]
fn the_extremes_of_mu_give_the_histogram_and_the_flat_map() {
    let counts = array![[4.0, 0.0, 1.0], [0.0, 2.0, 0.0]];
    let problem = counted(&counts, None);
    let flat = Array2::ones(counts.dim());
    for (settings, expected) in [("mu = 1e100", &counts), ("mu = 1e-100", &flat)] {
        let fit = fit("tv", settings, &problem);
        let error = distance(fit.density().values(), expected);
        assert!(error < 0.02, "{settings}: {error}");
    }
}

#[test]
fn running_out_of_iterations_is_a_status() {
    let problem = sampled("weighted_uniform", 500, 32, 1);
    let fit = fit("tv", "mu = 1e-3\nmax_iterations = 3", &problem);
    assert!(!fit.converged());
    assert_eq!(fit.diagnostics()["iterations"], 3);
}

#[test]
fn running_out_of_iterations_on_the_folds_is_a_warning() {
    let problem = sampled("weighted_uniform", 500, 16, 1);
    let hurried = fit("tv", "max_iterations = 3", &problem);
    let mut warnings = hurried.warnings().iter();
    assert!(warnings.any(|warning| warning.contains("during selection")));
    assert!(fit("tv", "", &problem).warnings().is_empty());
}

#[test]
fn modified_tv_without_its_alignment_term_selects_the_reciprocal_of_mu() {
    let problem = sampled("weighted_uniform", 500, 16, 1);
    let valid = Array2::from_shape_fn((16, 16), |(row, _)| row < 8);
    let problem = problem.with_valid_region(valid).unwrap();
    let mu = setting(&fit("tv", "", &problem), "mu");
    let alpha = setting(&fit("modified_tv", "lambda = 0", &problem), "alpha");
    assert!((alpha * mu - 1.0).abs() < 0.01, "{alpha}, {mu}");
}

#[test]
fn points_on_a_dirichlet_boundary_are_ignored_with_a_warning() {
    let counts = array![[1.0, 0.0, 0.0], [0.0, 1.0, 1.0], [0.0, 1.0, 0.0]];
    // One fold has no point but those on the boundary.
    let fit = fit("tv", "boundary = 'dirichlet'", &counted(&counts, None));
    assert_eq!(fit.diagnostics()["points_on_boundary"], 3);
    assert!(
        fit.warnings()
            .iter()
            .any(|text| text.contains("outer ring"))
    );
    assert_eq!(fit.density().values()[(1, 1)], 1.0);
}

#[test]
fn a_dirichlet_boundary_that_leaves_no_point_or_no_cell_is_refused() {
    let estimator = Registry::default()
        .estimator("tv", "boundary = 'dirichlet'\nmu = 1")
        .unwrap();
    let ring = array![[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]];
    for (counts, remedy) in [
        (ring, "widen the extent"),
        (Array2::ones((2, 5)), "finer grid"),
    ] {
        let error = estimator.fit(&counted(&counts, None)).err().unwrap();
        assert!(error.to_string().contains(remedy), "{error}");
    }
}
