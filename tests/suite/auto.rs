//! `sharp_tv` and `auto` on samples of known densities.

use isopleth::{Covariates, Fit, Grid, Points, Problem, Seed, Window};
use ndarray::{Array2, Zip, s};
use rand::RngExt;

use crate::common::{cells, counted, distance, fit, sampled, setting};

/// A sample of a density that is constant on each cell, drawn by rejection.
fn drawn(truth: &Array2<f64>, count: usize) -> Problem {
    let grid = cells(truth.ncols(), truth.nrows());
    let mut random = Seed::new(11).generator();
    let highest = truth.iter().copied().fold(0.0, f64::max);
    let mut locations = Vec::new();
    while locations.len() < count {
        let x = random.random_range(0.0..truth.ncols() as f64);
        let y = random.random_range(0.0..truth.nrows() as f64);
        if random.random_range(0.0..highest) < truth[grid.cell_of([x, y]).unwrap()] {
            locations.push([x, y]);
        }
    }
    let points = Points::new(locations).unwrap();
    Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
}

/// A disc of height 5 on a background of 1, a little off the centre.
fn disc(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side, side), |(row, col)| {
        let [y, x] = [row, col].map(|index| (index as f64 + 0.5) / side as f64 - 0.45);
        if y.hypot(x) < 0.25 { 5.0 } else { 1.0 }
    })
}

fn squared_error(method: &str, problem: &Problem, truth: &Array2<f64>) -> f64 {
    let fit = fit(method, "", problem);
    (fit.density().values() - truth / truth.sum()).pow2().sum()
}

/// The squared error of `auto` over that of `kde`.
fn error_relative_to_kernel(truth: &Array2<f64>, count: usize) -> f64 {
    let problem = drawn(truth, count);
    squared_error("auto", &problem, truth) / squared_error("kde", &problem, truth)
}

fn auto_with_covariates(problem: Problem, channels: Vec<Array2<f64>>) -> Fit {
    let problem = problem.with_covariates(Covariates::new(channels)).unwrap();
    fit("auto", "", &problem)
}

fn family_weight(fit: &Fit, family: &str) -> f64 {
    fit.settings()["weights"][family].as_f64().unwrap()
}

/// The problem with a second copy of its first `count` points.
fn with_copies(problem: &Problem, count: usize) -> Problem {
    let mut locations: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    locations.extend_from_within(..count);
    let points = Points::new(locations).unwrap();
    Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap()
}

#[test]
fn sharp_tv_leaves_no_spike_and_keeps_the_jump() {
    let truth = disc(96);
    let problem = drawn(&truth, 1500);
    let maps =
        ["sharp_tv", "tv"].map(|method| fit(method, "", &problem).density().values() * truth.sum());

    let heights_in_disc = maps
        .each_ref()
        .map(|map| map.slice(s![30..56, 30..56]).mean().unwrap());
    let [sharp, plain] = heights_in_disc;
    assert!(
        (sharp - 5.0).abs() < 0.35 && sharp > plain,
        "{sharp}, {plain}"
    );

    let peaks_in_background = maps
        .each_ref()
        .map(|map| map.slice(s![76.., ..]).iter().copied().fold(0.0, f64::max));
    let [sharp, plain] = peaks_in_background;
    assert!(sharp < 1.5 && sharp < plain, "{sharp}, {plain}");
}

#[test]
fn auto_beats_the_kernel_on_an_edge_at_any_resolution() {
    for side in [48, 300] {
        let ratio = error_relative_to_kernel(&disc(side), 3000);
        assert!(ratio < 0.7, "{side} cells: {ratio}");
    }
}

#[test]
fn auto_matches_the_kernel_on_a_wave() {
    let wave = Array2::from_shape_fn((64, 64), |(row, col)| {
        2.0 + (row as f64 / 9.0).sin() * (col as f64 / 12.0).cos()
    });
    let ratio = error_relative_to_kernel(&wave, 8000);
    assert!(ratio < 1.05, "{ratio}");
}

#[test]
fn the_weights_go_to_a_covariate_only_if_it_helps() {
    let mut random = Seed::new(2).generator();
    let [truth, noise] = std::array::from_fn(|_| {
        Array2::from_shape_simple_fn((48, 48), || if random.random_bool(0.3) { 6.0 } else { 0.5 })
    });
    // With its sign changed, the truth is of use only to the regression.
    for (covariate, helps) in [(truth.clone(), true), (-&truth, true), (noise, false)] {
        let fit = auto_with_covariates(drawn(&truth, 2000), vec![covariate]);
        let weights = fit.settings()["weights"].as_object().unwrap();
        let total: f64 = weights.values().filter_map(|weight| weight.as_f64()).sum();
        assert!((total - 1.0).abs() < 1e-9);

        let is_near_truth = distance(fit.density().values(), &truth) < 0.15;
        assert_eq!(is_near_truth, helps, "{weights:?}");
        assert_eq!(
            family_weight(&fit, "covariates") > 0.5,
            helps,
            "{weights:?}"
        );
    }
}

#[test]
fn copies_do_not_collapse_the_smoothing() {
    let truth = disc(64);
    let problem = drawn(&truth, 1000);
    for method in ["auto", "sharp_tv"] {
        let without_copies = squared_error(method, &problem, &truth);
        let all_copied = squared_error(method, &with_copies(&problem, 1000), &truth);
        let some_copied = squared_error(method, &with_copies(&problem, 300), &truth);
        assert!((all_copied / without_copies - 1.0).abs() < 1e-6, "{method}");
        assert!(some_copied < 1.5 * without_copies, "{method}");
    }
}

#[test]
fn a_covariate_that_is_the_density_is_used_as_it_is() {
    // So few points could not teach a regression its shape.
    let mut random = Seed::new(3).generator();
    let truth = Array2::from_shape_simple_fn((24, 24), || random.random_range(0.0..1.0f64).powi(4));
    let fit = auto_with_covariates(drawn(&truth, 150), vec![-disc(24), truth.clone()]);
    let error = distance(fit.density().values(), &truth);
    assert!(error < 0.15, "{error}");
}

#[test]
fn auto_blurs_a_single_location_by_one_cell_and_says_so() {
    let mut counts = Array2::zeros((9, 9));
    counts[(4, 4)] = 3.0;
    let problem = counted(&counts, None);
    let auto = fit("auto", "", &problem);
    let kernel = fit("kde", "bandwidth = 1", &problem);
    assert!(distance(auto.density().values(), kernel.density().values()) < 1e-9);
    assert!(auto.warnings()[0].contains("one location"));
}

#[test]
fn sharp_tv_takes_its_bandwidth_in_the_units_of_the_grid() {
    // With no penalty to speak of and no rounds, only the first blur is left.
    let problem = sampled("weighted_uniform", 500, 32, 1);
    let sharp = fit(
        "sharp_tv",
        "bandwidth = 0.04\npenalty = 1e-6\nrounds = 0",
        &problem,
    );
    let kernel = fit("kde", "bandwidth = 0.04", &problem);
    let error = distance(sharp.density().values(), kernel.density().values());
    assert!(error < 0.02, "{error}");
}

#[test]
fn sharp_tv_at_its_selected_settings_gives_the_same_map() {
    let problem = sampled("weighted_uniform", 500, 24, 1);
    let selected = fit("sharp_tv", "", &problem);
    let bandwidth = setting(&selected, "bandwidth");
    let penalty = setting(&selected, "penalty");
    let settings = format!("bandwidth = {bandwidth:e}\npenalty = {penalty:e}");
    let fixed = fit("sharp_tv", &settings, &problem);
    assert_eq!(fixed.density().values(), selected.density().values());
}

#[test]
fn sharp_tv_gives_the_same_map_on_a_finer_grid() {
    let settings = "bandwidth = 2\npenalty = 1.5";
    let coarse = drawn(&disc(32), 1000);
    let fine_grid = Grid::new(coarse.grid().extent(), 128, 128).unwrap();
    let fine = Problem::new(coarse.points(), Window::full(fine_grid), Seed::new(0)).unwrap();

    let coarse_fit = fit("sharp_tv", settings, &coarse);
    let fine_fit = fit("sharp_tv", settings, &fine);
    let blocks = fine_fit.density().values().exact_chunks((4, 4));
    let block_sums = Zip::from(blocks).map_collect(|block| block.sum());
    let error = distance(&block_sums, coarse_fit.density().values());
    assert!(error < 0.02, "{error}");
}

#[test]
fn sharp_tv_says_when_it_runs_out_of_iterations() {
    let problem = drawn(&disc(16), 300);
    let settings = "bandwidth = 1\npenalty = 2";
    assert!(fit("sharp_tv", settings, &problem).converged());
    let hurried = format!("{settings}\nmax_iterations = 2");
    assert!(!fit("sharp_tv", &hurried, &problem).converged());
}

#[test]
fn auto_reports_the_gap_of_its_solves() {
    let fit = fit("auto", "", &drawn(&disc(32), 2000));
    let gap = fit.diagnostics()["gap"].as_f64().unwrap();
    assert!(fit.converged() && gap > 0.0, "{gap}");
}
