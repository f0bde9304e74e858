//! `sharp_tv` and `auto` on samples of known densities.

use isopleth::{Covariates, Fit, Grid, Points, Problem, Seed, Window};
use ndarray::{Array2, Zip, s};
use rand::RngExt;

use crate::common::{cells, counted, distance, fit, sampled, setting};

/// A sample of a density that is constant on each cell, drawn by rejection.
pub fn drawn(truth: &Array2<f64>, count: usize) -> Problem {
    drawn_with(11, truth, count)
}

pub fn drawn_with(seed: u64, truth: &Array2<f64>, count: usize) -> Problem {
    let grid = cells(truth.ncols(), truth.nrows());
    let mut random = Seed::new(seed).generator();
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
pub fn disc(side: usize) -> Array2<f64> {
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

/// Where the heavy address lies: on the edge of `disc(48)`, at the centre of a cell.
const ADDRESS: [f64; 2] = [33.5, 26.5];

/// A sample of `disc(48)` and the address, with its events as so many rows of this weight. Each of
/// the other points weighs `unit`.
fn with_address(rows: usize, weight: f64, unit: f64) -> Problem {
    let problem = drawn(&disc(48), 1000);
    let mut locations: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    let mut weights = vec![unit; locations.len()];
    locations.extend(vec![ADDRESS; rows]);
    weights.extend(vec![weight; rows]);
    let points = Points::weighted(locations, weights).unwrap();
    Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap()
}

/// The sharp map at fixed settings, scaled to sum to the weight of the points.
fn sharp_counts(problem: &Problem) -> Array2<f64> {
    let fit = fit("sharp_tv", "bandwidth = 2\npenalty = 1", problem);
    fit.density().values() * problem.points().total_weight()
}

#[test]
fn sharp_tv_draws_a_heavy_address_round_and_keeps_its_weight_there() {
    let problem = with_address(100, 1.0, 1.0);
    let added = sharp_counts(&problem) - sharp_counts(&with_address(1, 1.0, 1.0));
    let (row, col) = problem.grid().cell_of(ADDRESS).unwrap();
    let nearby = added.slice(s![row - 5..=row + 5, col - 5..=col + 5]);
    let moment = |down: i32, across: i32| -> f64 {
        let term = |((row, col), value): ((usize, usize), &f64)| {
            value.max(0.0) * (row as f64 - 5.0).powi(down) * (col as f64 - 5.0).powi(across)
        };
        nearby.indexed_iter().map(term).sum()
    };
    // The difference between the variances along the two main axes, over their sum.
    let difference = (moment(2, 0) - moment(0, 2)).hypot(2.0 * moment(1, 1));
    let anisotropy = difference / (moment(2, 0) + moment(0, 2));
    assert!(anisotropy < 0.1, "{anisotropy}");
    assert!((nearby.sum() - 99.0).abs() < 2.0, "{}", nearby.sum());
}

#[test]
fn sharp_tv_leaves_no_specks_at_weights_that_are_merely_uneven() {
    let truth = disc(48);
    let problem = drawn(&truth, 1000);
    let locations = problem.points().iter().map(|(point, _)| point).collect();
    let weights = (0..1000).map(|index| if index % 10 == 0 { 5.0 } else { 1.0 });
    let points = Points::weighted(locations, weights.collect()).unwrap();
    let problem = Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap();
    let fit = fit("sharp_tv", "bandwidth = 2\npenalty = 3", &problem);
    let background = fit.density().values().slice(s![38.., ..]);
    let unevenness = background.std(0.0) / background.mean().unwrap();
    assert!(unevenness < 0.2, "{unevenness}");
}

#[test]
fn a_heavy_address_is_the_same_as_rows_or_as_a_weight_in_any_unit() {
    let as_rows = sharp_counts(&with_address(60, 1.0, 1.0));
    assert_eq!(sharp_counts(&with_address(1, 60.0, 1.0)), as_rows);
    let rescaled = sharp_counts(&with_address(1, 60.0 * 3e-7, 3e-7));
    assert!(distance(&rescaled, &as_rows) < 1e-6);
}

#[test]
fn copies_are_capped_beside_a_validation_set_too() {
    let validation = drawn(&disc(48), 1500);
    let [as_rows, as_weight] = [(300, 1.0), (1, 300.0)].map(|(rows, weight)| {
        let problem = with_address(rows, weight, 1.0).with_validation(validation.points());
        fit("auto", "", &problem.unwrap())
    });
    assert_eq!(as_rows.density().values(), as_weight.density().values());
}

#[test]
fn a_heavy_address_at_the_edge_of_a_window_keeps_its_share() {
    let problem = with_address(1, 1000.0, 1.0);
    let mask = Array2::from_shape_fn((48, 48), |(_, col)| col <= 33);
    let window = Window::new(problem.grid(), mask).unwrap();
    let problem = Problem::new(problem.points(), window, Seed::new(0)).unwrap();
    let misplaced = sharp_counts(&problem) - problem.counts();
    let near_address = misplaced.slice(s![10..34, 24..]).sum();
    assert!(near_address.abs() < 30.0, "{near_address}");
}

#[test]
fn auto_finds_events_that_lie_to_one_side_of_the_marks_in_an_image() {
    let mut random = Seed::new(4).generator();
    let image = Array2::from_shape_simple_fn((32, 32), || random.random_range(-1.0..1.0f64));
    let truth = Array2::from_shape_fn((32, 32), |(row, col)| {
        let east = image[(row, (col + 1).min(31))];
        let west = image[(row, col.saturating_sub(1))];
        (east - west).exp()
    });
    let covariates = Covariates::new(vec![image]);
    let problem = drawn(&truth, 1000).with_covariates(covariates).unwrap();
    let [original, extended] = ["refine = false", ""]
        .map(|settings| distance(fit("auto", settings, &problem).density().values(), &truth));
    assert!(extended < 0.7 * original, "{extended} against {original}");
}
