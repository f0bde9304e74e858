//! By default, the TV methods stop near their exact solution.

use isopleth::{Fit, Problem};
use ndarray::Array2;

use crate::common::{fit, sampled, setting};

/// The root-mean-square error that the manual promises, in units of the mean density.
const PROMISED_ERROR: f64 = 2e-3;
/// A gap that is too small to prove. These solves then run to the end, with other steps and another
/// start than the default's.
const LONG_SOLVE: &str = "tolerance = 1e-12\nmax_iterations = 4000";

fn error(fit: &Fit, exact: &Fit) -> f64 {
    let exact = exact.density().values();
    let difference = (fit.density().values() - exact) / exact.mean().unwrap();
    difference.pow2().mean().unwrap().sqrt()
}

#[track_caller]
fn assert_default_is_accurate(method: &str, settings: &str, problem: &Problem) {
    let exact = fit(method, &format!("{settings}\n{LONG_SOLVE}"), problem);
    let usual = fit(method, settings, problem);
    let error = error(&usual, &exact);
    assert!(
        usual.converged() && error < PROMISED_ERROR,
        "{method} with {settings}: {error}"
    );
}

#[test]
fn tv_is_accurate_on_a_coarse_grid_with_an_empty_region_where_a_small_gap_is_not() {
    let mut worst_at_small_gap: f64 = 0.0;
    for seed in 0..12 {
        let problem = sampled("weighted_uniform", 1500, 40, seed);
        let exact = fit("tv", &format!("mu = 8e-4\n{LONG_SOLVE}"), &problem);
        for solver in ["primal_dual", "split_bregman"] {
            let usual = fit("tv", &format!("mu = 8e-4\nsolver = '{solver}'"), &problem);
            let error = error(&usual, &exact);
            assert!(error < PROMISED_ERROR, "{solver}, seed {seed}: {error}");
        }
        let proven = fit("tv", "mu = 8e-4\ntolerance = 2e-4", &problem);
        worst_at_small_gap = worst_at_small_gap.max(error(&proven, &exact));
    }
    assert!(worst_at_small_gap > PROMISED_ERROR, "{worst_at_small_gap}");
}

#[test]
fn tv_is_accurate_on_grids_from_coarse_to_fine() {
    for (side, n, settings) in [
        (12, 200, "mu = 1e-2"),
        (64, 1000, "mu = 5e-2"),
        (75, 4000, "mu = 2e-4\nboundary = 'dirichlet'"),
        (128, 1000, "mu = 1.2e-4"),
        (256, 50_000, "mu = 1.2e-5"),
    ] {
        assert_default_is_accurate("tv", settings, &sampled("weighted_uniform", n, side, 1));
    }
}

#[test]
fn modified_and_sharp_tv_are_accurate() {
    for (side, seed) in [(40, 1), (40, 2), (40, 3), (96, 4)] {
        let valid = Array2::from_shape_fn((side, side), |(row, col)| row + col < 5 * side / 4);
        let problem = sampled("weighted_uniform", 1500, side, seed);
        let problem = problem.with_valid_region(valid).unwrap();
        assert_default_is_accurate("modified_tv", "alpha = 1250", &problem);
        assert_default_is_accurate("sharp_tv", "bandwidth = 0.02\npenalty = 1.8", &problem);
    }
}

#[test]
fn auto_mixes_accurate_maps() {
    let problem = sampled("weighted_uniform", 3000, 40, 1);
    let exact = fit("auto", "tolerance = 1e-12", &problem);
    let error = error(&fit("auto", "", &problem), &exact);
    assert!(error > 0.0 && error < PROMISED_ERROR, "{error}");
}

#[test]
fn a_large_sample_selects_about_the_same_on_some_folds_as_on_all() {
    let problem = sampled("weighted_uniform", 100_000, 48, 1);
    let [some, all] = ["", "tolerance = 1e-5"].map(|settings| fit("tv", settings, &problem));
    assert_eq!(some.diagnostics()["folds_scored"], 5);
    assert_eq!(all.diagnostics()["folds_scored"], 10);
    let ratio = setting(&some, "mu") / setting(&all, "mu");
    assert!((0.7..1.4).contains(&ratio), "{ratio}");
}
