use ndarray::Array2;

use crate::common::*;

const ORACLES: [&str; 5] = [
    "tv_neumann_light",
    "tv_neumann_heavy",
    "tv_dirichlet",
    "tv_sparse",
    "tv_window",
];

fn objective(p: &Array2<f64>, counts: &Array2<f64>, mask: &Array2<bool>, mu: f64) -> f64 {
    let terms = p
        .indexed_iter()
        .filter(|(cell, _)| mask[*cell])
        .map(|((row, col), &here)| {
            let step = |to| {
                if mask.get(to) == Some(&true) {
                    p[to] - here
                } else {
                    0.0
                }
            };
            let count = counts[(row, col)];
            step((row, col + 1)).hypot(step((row + 1, col)))
                - if count > 0.0 {
                    mu * count * here.ln()
                } else {
                    0.0
                }
        });
    terms.sum()
}

#[test]
fn both_solvers_reach_the_optimum_within_the_gap_they_report() {
    for name in ORACLES {
        let oracle = oracle(name);
        let (counts, mu) = (array(&oracle["counts"]), oracle["mu"].as_f64().unwrap());
        let problem = counted(
            &counts,
            oracle
                .get("window")
                .map(|window| array(window).mapv(|inside| inside > 0.0)),
        );
        for solver in ["primal_dual", "split_bregman"] {
            for tolerance in [2e-4f64, 1e-5] {
                // A gap of g nats allows a distance of the order of sqrt(2 g), as in Pinsker's inequality.
                let nearness = (2.0 * tolerance).sqrt();
                let settings = format!(
                    "mu = {mu:e}\nboundary = {}\nsolver = '{solver}'\ntolerance = {tolerance:e}",
                    oracle["boundary"]
                );
                let fit = fit("tv", &settings, &problem);
                let (p, gap) = (
                    fit.density().values(),
                    fit.diagnostics()["gap"].as_f64().unwrap(),
                );
                let excess = (objective(p, &counts, problem.window().mask(), mu)
                    - oracle["objective"].as_f64().unwrap())
                    / (mu * counts.sum());
                let error = distance(p, &array(&oracle["p"]));
                assert!(
                    fit.converged() && gap <= tolerance,
                    "{name} {solver}: gap {gap}"
                );
                assert!(
                    (-1e-7..gap + 1e-7).contains(&excess),
                    "{name} {solver}: excess {excess}, gap {gap}"
                );
                assert!(error < nearness, "{name} {solver} at {tolerance}: {error}");
            }
        }
    }
}

#[test]
fn running_out_of_iterations_is_a_status() {
    let fit = fit(
        "tv",
        "mu = 1e-3\nmax_iterations = 3",
        &sampled("weighted_uniform", 500, 32, 1),
    );
    assert!(!fit.converged());
    assert_eq!(fit.diagnostics()["iterations"], 3);
}
