//! What every registered method must do, with no settings given.

use isopleth::{
    Covariates, Curve, Density, Extent, Fit, Grid, Method, Point, Points, Problem, Registry,
    Result, Seed, Selection, Window,
};
use ndarray::{Array2, s};
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::common::*;

fn methods() -> Vec<&'static str> {
    let mut names = Registry::default().names();
    // `external` is whatever program it is given.
    names.retain(|&name| name != "external");
    names
}

/// Points drawn uniformly from a rectangle.
fn scatter(count: usize, [west, south, east, north]: [f64; 4], seed: u64) -> Vec<Point> {
    let mut random = Seed::new(seed).generator();
    let mut locations = Vec::new();
    for _ in 0..count {
        let x = random.random_range(west..east);
        let y = random.random_range(south..north);
        locations.push([x, y]);
    }
    locations
}

/// A cluster in the north-west of the usual extent, on a thin background.
fn cluster(count: usize) -> Vec<Point> {
    let background = count / 4;
    let mut locations = scatter(count - background, [2.0, 9.0, 10.0, 15.0], 5);
    locations.extend(scatter(background, [0.0, 0.0, 32.0, 16.0], 6));
    locations
}

fn usual_locations() -> Vec<Point> {
    cluster(300)
}

fn usual_window() -> Window {
    Window::full(cells(32, 16))
}

/// The usual extent, cut into another number of cells.
fn regridded_window(cols: usize, rows: usize) -> Window {
    let extent = usual_window().grid().extent();
    Window::full(Grid::new(extent, cols, rows).unwrap())
}

/// A problem whose covariate is bright over the cluster, and has some texture everywhere.
fn weighted_problem(points: &Points, window: Window) -> Problem {
    let (rows, cols) = window.grid().shape();
    let image = Array2::from_shape_fn((rows, cols), |(row, col)| {
        let is_over_cluster = 16 * row < 7 * rows && 32 * col < 11 * cols;
        let texture = ((row * col) % 5) as f64 / 20.0;
        f64::from(is_over_cluster) + texture
    });
    let problem = Problem::new(points, window, Seed::new(1)).unwrap();
    let covariates = Covariates::new(vec![image]);
    problem.with_covariates(covariates).unwrap()
}

fn problem(locations: Vec<Point>, window: Window) -> Problem {
    weighted_problem(&Points::new(locations).unwrap(), window)
}

fn usual_problem() -> Problem {
    problem(usual_locations(), usual_window())
}

#[track_caller]
fn assert_is_density(method: &str, fit: &Fit, window: &Window) {
    let values = fit.density().values();
    assert_eq!(values.dim(), window.grid().shape(), "{method}");
    for (&value, &is_inside) in values.iter().zip(window.mask()) {
        assert!(value >= 0.0, "{method}: {value}");
        assert!(is_inside || value == 0.0, "{method}: {value} outside");
    }
    let mass = values.sum() * window.grid().cell_area();
    assert!((mass - 1.0).abs() < 1e-9, "{method}: {mass}");
}

#[test]
fn a_cluster_in_the_north_west_stays_there() {
    let problem = usual_problem();
    for method in methods() {
        let fit = fit(method, "", &problem);
        assert_is_density(method, &fit, problem.window());
        assert!(fit.converged(), "{method}");
        let mass = fit.density().values().slice(s![..8, ..12]).sum();
        assert!(mass > 0.5, "{method}: {mass}");
    }
}

#[test]
fn a_window_may_have_holes_and_several_parts() {
    let mut mask = Array2::from_elem((16, 32), true);
    // A hole in the cluster, a channel that cuts the window in two, and an island of one cell.
    mask.slice_mut(s![3..5, 5..7]).fill(false);
    mask.slice_mut(s![.., 20..23]).fill(false);
    mask[(8, 21)] = true;
    let window = Window::new(cells(32, 16), mask).unwrap();
    let problem = problem(usual_locations(), window);
    for method in methods() {
        assert_is_density(method, &fit(method, "", &problem), problem.window());
    }
}

/// The share of the points of `island_problem` that lie on its island.
const ISLAND_SHARE: f64 = 0.25;

/// How far the island's mass may be from that share. Smoothing moves a little mass on purpose.
const ISLAND_TOLERANCE: f64 = 0.03;

/// A thin island in the west, and far from it a broad mainland.
///
/// `Density::new` sets the sea to 0 and rescales the rest, so a leak never shows as mass in the
/// sea. It shows as mass that the island lacks, since every cell of the island is on the coast.
fn island_problem() -> Problem {
    let mut mask = Array2::from_elem((16, 32), false);
    mask.slice_mut(s![2..14, 4]).fill(true);
    mask.slice_mut(s![.., 20..]).fill(true);
    let mut locations = scatter(100, [4.0, 2.0, 5.0, 14.0], 7);
    locations.extend(scatter(300, [20.0, 0.0, 32.0, 16.0], 8));
    problem(locations, Window::new(cells(32, 16), mask).unwrap())
}

fn island_mass(fit: &Fit) -> f64 {
    fit.density().values().slice(s![.., ..16]).sum()
}

#[test]
fn mass_stays_inside_the_window() {
    let problem = island_problem();
    for method in methods() {
        let fit = fit(method, "", &problem);
        assert_is_density(method, &fit, problem.window());
        let mass = island_mass(&fit);
        assert!(
            (mass - ISLAND_SHARE).abs() < ISLAND_TOLERANCE,
            "{method}: {mass}"
        );
    }
}

/// A kernel that ignores the window, and is masked afterwards.
#[derive(Serialize, Deserialize, JsonSchema)]
struct LeakyKernel {}

impl Method for LeakyKernel {
    const NAME: &'static str = "leaky_kernel";

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let whole_grid = Window::full(problem.grid());
        let unbounded = Problem::new(problem.points(), whole_grid, problem.seed())?;
        let leaked = fit("kde", "", &unbounded).density().values().clone();
        Ok(Fit::new(Density::new(problem.window(), leaked)?))
    }
}

#[test]
fn the_island_exposes_a_method_that_leaks_and_is_masked_afterwards() {
    let problem = island_problem();
    let fit = LeakyKernel {}.fit(&problem).unwrap();
    assert_is_density(LeakyKernel::NAME, &fit, problem.window());
    let mass = island_mass(&fit);
    assert!(mass < ISLAND_SHARE - ISLAND_TOLERANCE, "{mass}");
}

fn fit_on_threads(threads: usize, method: &str, settings: &str, problem: &Problem) -> Fit {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let pool = builder.build().unwrap();
    pool.install(|| fit(method, settings, problem))
}

/// Asserts that one thread gives the same bits as three that get the points in reverse.
#[track_caller]
fn assert_repeats_exactly(method: &str, settings: &str, locations: &[Point], window: &Window) {
    // Each problem is built anew, since a problem's covariates keep their eigenvectors.
    let forwards = problem(locations.to_vec(), window.clone());
    let backwards = problem(locations.iter().rev().copied().collect(), window.clone());
    let alone = fit_on_threads(1, method, settings, &forwards);
    let shared = fit_on_threads(3, method, settings, &backwards);
    assert!(alone.density() == shared.density(), "{method}");
    assert_eq!(alone.settings(), shared.settings(), "{method}");
}

#[test]
fn a_fit_repeats_exactly_on_any_number_of_threads_and_in_any_order_of_points() {
    // Nyström's extension gives threads blocks of 1024 cells, and this grid has five. Two would
    // not do, because a sum of two terms is the same in either order.
    let window = regridded_window(96, 48);
    // Rayon sorts up to 2000 points on one thread.
    let locations = cluster(2500);
    for method in methods() {
        assert_repeats_exactly(method, "", &locations, &window);
    }
    // Selection may decide against the image, and then the eigenvectors would not count.
    let with_image = "alpha = 1e5\nbeta = 1e5\ntail = 1\neigenvectors = 20";
    assert_repeats_exactly("nonlocal_h1", with_image, &locations, &window);
}

#[test]
fn h1_repeats_exactly_where_threads_share_a_solve() {
    // The solver gives threads bands of 16,384 cells, and this grid has four.
    let window = regridded_window(320, 160);
    assert_repeats_exactly("h1", "beta = 1e10", &cluster(5000), &window);
}

#[test]
fn threshold_dynamics_repeat_exactly_where_threads_share_the_diffusion() {
    // Diffusion gives threads groups of 32,768 cells, and this grid has three.
    let window = regridded_window(384, 192);
    assert_repeats_exactly(
        "mbo",
        "coarsenings = 0\nfolds = 2",
        &cluster(20_000),
        &window,
    );
}

#[test]
fn weight_two_is_the_same_as_two_copies() {
    let doubled = 100;
    let mut copies = usual_locations();
    copies.extend_from_within(..doubled);
    let with_copies = problem(copies, usual_window());

    let mut weights = vec![1.0; usual_locations().len()];
    weights[..doubled].fill(2.0);
    let weighted = Points::weighted(usual_locations(), weights).unwrap();
    let with_weights = weighted_problem(&weighted, usual_window());

    for method in methods() {
        let from_copies = fit(method, "", &with_copies);
        let from_weights = fit(method, "", &with_weights);
        assert_eq!(from_copies.density(), from_weights.density(), "{method}");
    }
}

#[test]
fn the_units_and_origin_of_the_coordinates_do_not_matter() {
    let mut locations = usual_locations();
    for [x, y] in &mut locations {
        *x = 1000.0 * *x + 5e6;
        *y = 1000.0 * *y - 5e6;
    }
    let extent = Extent::new(5e6, -5e6, 32e3 + 5e6, 16e3 - 5e6).unwrap();
    let in_metres = problem(locations, Window::full(Grid::new(extent, 32, 16).unwrap()));

    for method in methods() {
        let usual = fit(method, "", &usual_problem());
        let moved = fit(method, "", &in_metres);
        let change = distance(usual.density().values(), moved.density().values());
        assert!(change < 1e-3, "{method}: {change}");
    }
}

/// A sample whose weight is uniform: many light points in the west, and a few heavy ones in the
/// east. The light ones fill their cells, so a region estimated from the sample is finely resolved,
/// and has an island round each heavy one.
fn noise_problem() -> Problem {
    let mut locations = scatter(1200, [0.0, 0.0, 8.0, 16.0], 9);
    let mut weights = vec![1.0; 1200];
    locations.extend(scatter(90, [8.0, 0.0, 32.0, 16.0], 10));
    weights.extend([40.0; 90]);
    let points = Points::weighted(locations, weights).unwrap();
    weighted_problem(&points, regridded_window(48, 24))
}

/// How far a fit's held-out loss may lie below that of separate fits, in nats per event. The two
/// differ a little, since folds are solved loosely and scale some settings to their size.
const LOSS_TOLERANCE: f64 = 0.05;

/// The settings that give a method the folds and the loss of `Problem::cross_validation`.
fn usual_selection() -> String {
    toml::to_string(&Selection::default()).unwrap()
}

/// The least held-out loss that a fit's searches met, if it reports any.
fn reported_loss(fit: &Fit) -> Option<f64> {
    let trials = fit.curves("selection").iter().flat_map(Curve::rows);
    trials.map(|trial| trial[1]).reduce(f64::min)
}

/// The held-out loss at a fit's selected settings, from fits that are given training points only.
fn loss_of_separate_fits(method: &str, selected: &Fit, problem: &Problem) -> f64 {
    let settings = toml::to_string(selected.selected_settings()).unwrap();
    let training_problem = |points: &Points| Ok(weighted_problem(points, problem.window().clone()));
    let mut folds = problem.cross_validation(training_problem).unwrap();
    let loss =
        folds.loss(|training| Ok(fit(method, &settings, training).density().values().clone()));
    loss.unwrap()
}

/// The Kullback-Leibler divergence from the uniform density to a fit.
fn divergence_from_uniform(fit: &Fit, window: &Window) -> f64 {
    let relative = fit.density().values() * window.area();
    -relative.ln().mean().unwrap()
}

#[test]
fn nothing_that_a_fold_is_scored_on_shapes_its_fit() {
    let problem = noise_problem();
    let mut leaks = Vec::new();
    for method in methods() {
        // A method that takes no folds refuses these settings.
        let Ok(estimator) = Registry::default().estimator(method, &usual_selection()) else {
            continue;
        };
        let fit = estimator.fit(&problem).unwrap();
        let optimism = match reported_loss(&fit) {
            Some(reported) => loss_of_separate_fits(method, &fit, &problem) - reported,
            // With no loss to read, a leak shows as a map that follows the noise.
            None => divergence_from_uniform(&fit, problem.window()),
        };
        if optimism > LOSS_TOLERANCE {
            leaks.push((method, optimism));
        }
    }
    assert_eq!(leaks, []);
}

/// Every subset of the settings that a method selects on a problem, at the values selected.
fn ways_to_fix_settings(method: &str, problem: &Problem) -> Vec<toml::Table> {
    let mut subsets = vec![toml::Table::new()];
    for (key, value) in fit(method, "", problem).selected_settings() {
        // A mixture's table of weights cannot be given.
        if value.is_object() {
            continue;
        }
        for mut subset in subsets.clone() {
            subset.insert(key.clone(), toml::Value::try_from(value).unwrap());
            subsets.push(subset);
        }
    }
    subsets
}

#[test]
fn a_setting_is_reported_as_selected_only_if_the_points_decided_it() {
    let usual = usual_problem();
    let sparse = problem(cluster(20), regridded_window(96, 48));
    let mut false_reports = Vec::new();
    for method in methods() {
        for given in ways_to_fix_settings(method, &usual) {
            let settings = given.to_string();
            let on_usual = fit(method, &settings, &usual);
            let has_cross_validated = on_usual.settings().contains_key("folds");
            for (key, value) in on_usual.selected_settings() {
                // Without folds, the value can only come from a rule, which other points change.
                let is_from_points = has_cross_validated
                    || fit(method, &settings, &sparse).settings()[key] != *value;
                if given.contains_key(key) || !is_from_points {
                    false_reports.push(format!("{method}: {key}, given {settings:?}"));
                }
            }
        }
    }
    assert!(false_reports.is_empty(), "{false_reports:#?}");
}

/// The standard deviation of a map along y, over that along x.
fn elongation(fit: &Fit) -> f64 {
    let [along_x, along_y] = spreads(fit.density());
    along_y / along_x
}

#[test]
fn oblong_cells_leave_a_map_its_shape_or_are_warned_of() {
    let locations = scatter(60, [13.0, 5.0, 19.0, 11.0], 10);
    let square = problem(locations.clone(), regridded_window(64, 32)).with_common_unit();
    let oblong = problem(locations, regridded_window(128, 32)).with_common_unit();
    for method in methods() {
        let on_square = fit(method, "", &square);
        assert!(!warns_of_cell_shape(&on_square), "{method}");
        let on_oblong = fit(method, "", &oblong);
        let distortion = elongation(&on_oblong) / elongation(&on_square);
        assert!(
            warns_of_cell_shape(&on_oblong) || (distortion - 1.0).abs() < 0.03,
            "{method}: {distortion}"
        );
    }
}

fn degenerate_samples() -> [Vec<Point>; 7] {
    let one_point = vec![[3.5, 4.5]];
    let one_location = vec![[3.5, 4.5]; 40];
    let two_corners = vec![[0.0, 0.0], [32.0, 16.0]];
    let one_cell = vec![[3.1, 4.1], [3.2, 4.3], [3.4, 4.2]];
    let parabola = (0..5).map(|i| [f64::from(i * i), f64::from(3 * i)]);
    let line = (0..60).map(|i| [f64::from(i) / 2.0, 7.0]);
    let mut mostly_a_line = usual_locations()[..100].to_vec();
    for [_, y] in &mut mostly_a_line[..80] {
        *y = 12.0;
    }
    [
        one_point,
        one_location,
        two_corners,
        one_cell,
        parabola.collect(),
        line.collect(),
        mostly_a_line,
    ]
}

#[track_caller]
fn assert_gives_density_or_remedy(method: &str, problem: &Problem) {
    let estimator = Registry::default().estimator(method, "").unwrap();
    match estimator.fit(problem) {
        Ok(fit) => assert_is_density(method, &fit, problem.window()),
        Err(error) => {
            // A message gives its remedy after a semicolon.
            let has_remedy = error.to_string().contains("; ");
            assert!(
                error.is_input() && has_remedy,
                "{method} on {:?}: {error}",
                problem.points()
            );
        }
    }
}

#[test]
fn degenerate_samples_give_a_density_or_a_clear_error() {
    for sample in degenerate_samples() {
        for [cols, rows] in [[32, 16], [1, 1], [7, 1]] {
            let problem = problem(sample.clone(), regridded_window(cols, rows));
            for method in methods() {
                assert_gives_density_or_remedy(method, &problem);
            }
        }
    }
}

#[test]
fn a_problem_without_points_is_refused() {
    let empty = Problem::new(&Points::default(), usual_window(), Seed::new(0));
    assert!(empty.unwrap_err().is_input());
}

/// Whether a method's help names a setting in its first line, or has an entry with a sentence.
fn describes_setting(help: &str, key: &str) -> bool {
    let summary = help.lines().next().unwrap();
    if summary.contains(&format!("`{key}`")) {
        return true;
    }
    for entry in help.split("\n\n  ") {
        if entry.split_whitespace().next() == Some(key) {
            let description = entry.lines().nth(1).unwrap_or_default();
            return description.ends_with('.');
        }
    }
    false
}

#[test]
fn help_describes_every_method_and_setting() {
    let sandbox = Sandbox::new();
    let list = sandbox.run("methods").stdout;
    for method in methods() {
        let line = list.lines().find(|line| line.starts_with(method));
        assert!(line.is_some_and(|line| line.ends_with('.')), "{method}");

        let help = sandbox.run(&format!("methods {method}")).stdout;
        for key in fit(method, "", &usual_problem()).settings().keys() {
            assert!(describes_setting(&help, key), "{method}: {key}");
        }
    }
}
