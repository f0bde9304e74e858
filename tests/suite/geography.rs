//! The H1 methods, and the others that use a valid region or an image.

use isopleth::{Covariates, Error, Fit, Problem, Registry};
use ndarray::Array2;
use serde_json::Value;

use crate::common::*;

/// An oracle's counts, with its window and its valid region if it has them.
fn oracle_problem(oracle: &Value) -> Problem {
    let window = oracle.get("mask").map(flags);
    let problem = counted(&array(&oracle["counts"]), window);
    match oracle.get("valid") {
        Some(valid) => problem.with_valid_region(flags(valid)).unwrap(),
        None => problem,
    }
}

fn flags(zeros_and_ones: &Value) -> Array2<bool> {
    array(zeros_and_ones).mapv(|value| value > 0.0)
}

/// Fits both of a method's oracles, with the settings `keys` read from each.
#[track_caller]
fn assert_matches_oracles(method: &str, keys: &[&str], solver_settings: &str, most_distance: f64) {
    for number in [1, 2] {
        let oracle = oracle(&format!("{method}_{number}"));
        let mut settings = solver_settings.to_owned();
        for key in keys {
            settings += &format!("\n{key} = {}", oracle[key]);
        }
        let fit = fit(method, &settings, &oracle_problem(&oracle));
        assert!(fit.converged(), "{settings}: {:?}", fit.diagnostics());
        let error = distance(fit.density().values(), &array(&oracle["p"]));
        assert!(error < most_distance, "{settings}: {error}");
    }
}

#[track_caller]
fn refusal(method: &str, settings: &str, problem: &Problem) -> Error {
    let estimator = Registry::default().estimator(method, settings).unwrap();
    estimator.fit(problem).unwrap_err()
}

/// The mass that a fit on unit cells puts where `indicator` is 1.
fn mass_on(indicator: &Array2<f64>, fit: &Fit) -> f64 {
    (fit.density().values() * indicator).sum()
}

#[test]
fn each_method_matches_its_oracles_in_the_units_of_its_paper() {
    let tight = "tolerance = 1e-9";
    assert_matches_oracles("h1", &["beta"], tight, 1e-5);
    assert_matches_oracles("weighted_h1", &["beta", "epsilon"], tight, 1e-5);
    for solver in ["", "solver = 'split_bregman'"] {
        let settings = format!("tolerance = 1e-5\n{solver}");
        assert_matches_oracles("modified_tv", &["alpha", "lambda"], &settings, 4e-3);
    }
}

#[test]
fn the_splitting_scheme_rests_near_the_optimum_and_refuses_a_window() {
    let oracle = oracle("h1_1");
    let settings = format!(
        "beta = {}\nsolver = 'splitting'\ntimestep = 0.01",
        oracle["beta"]
    );
    let fit = fit("h1", &settings, &oracle_problem(&oracle));
    let error = distance(fit.density().values(), &array(&oracle["p"]));
    assert!(fit.converged());
    assert!((1e-4..0.01).contains(&error), "{error}");

    let counts = array(&oracle["counts"]);
    let with_window = counted(&counts, Some(counts.mapv(|count| count > 0.0)));
    let message = refusal("h1", &settings, &with_window).to_string();
    assert!(message.contains("cannot keep to a window"), "{message}");
}

#[test]
fn the_selected_beta_smooths_more_than_a_histogram_and_less_than_a_flat_map() {
    let problem = sampled("gaussian", 300, 24, 1);
    let fit = fit("h1", "", &problem);
    assert!(fit.warnings().is_empty(), "{:?}", fit.warnings());
    let reach_in_cells = (setting(&fit, "beta") / (300.0 * 24.0 * 24.0)).sqrt();
    assert!((0.2..5.0).contains(&reach_in_cells), "{reach_in_cells}");
}

#[test]
fn either_solver_reports_that_it_ran_out_of_iterations() {
    let problem = oracle_problem(&oracle("h1_1"));
    for solver in ["interior_point", "splitting"] {
        let settings = format!("beta = 5e4\nsolver = '{solver}'\nmax_iterations = 2");
        assert!(!fit("h1", &settings, &problem).converged(), "{solver}");
    }
}

#[test]
fn the_largest_beta_gives_a_flat_map() {
    let problem = oracle_problem(&oracle("h1_1"));
    let fit = fit("h1", "beta = 1e80", &problem);
    let density = fit.density().values();
    assert!(distance(density, &Array2::ones(density.dim())) < 1e-6);
}

#[test]
fn a_valid_region_keeps_mass_out_of_the_sea() {
    let oracle = oracle("coast");
    let problem = oracle_problem(&oracle);
    let sea = 1.0 - array(&oracle["valid"]);
    let events = problem.points().total_weight();

    let beta = format!("beta = {}", 30.0 * events * sea.len() as f64);
    let h1 = mass_on(&sea, &fit("h1", &beta, &problem));
    assert!((h1 - 0.12).abs() < 0.01, "{h1}");
    let weighted_h1 = mass_on(&sea, &fit("weighted_h1", &beta, &problem));
    assert!(weighted_h1 < 1e-5, "{weighted_h1}");

    let alpha = 5.0 * events;
    let tv = fit("tv", &format!("mu = {}", 1.0 / alpha), &problem);
    assert!((mass_on(&sea, &tv) - 0.069).abs() < 0.005);
    let modified_tv = fit("modified_tv", &format!("alpha = {alpha}"), &problem);
    assert!(mass_on(&sea, &modified_tv) < 1e-4);
}

#[test]
fn a_valid_region_is_estimated_on_request_or_if_none_is_given() {
    let oracle = oracle("coast");
    let with_region = oracle_problem(&oracle);
    let without_region = counted(&array(&oracle["counts"]), None);
    let sea = 1.0 - array(&oracle["valid"]);
    let events = with_region.points().total_weight();
    let beta = format!("beta = {}", 30.0 * events * sea.len() as f64);

    let automatic = fit("weighted_h1", &beta, &without_region);
    let h1 = fit("h1", &beta, &without_region);
    assert!(mass_on(&sea, &automatic) < mass_on(&sea, &h1));

    let settings = format!("{beta}\nvalid_region = 'estimated'");
    let requested = fit("weighted_h1", &settings, &with_region);
    assert_eq!(requested.density().values(), automatic.density().values());

    let error = refusal("weighted_h1", "valid_region = 'given'", &without_region);
    assert_eq!(error.options(), ["valid_region"]);
}

#[test]
fn the_estimated_valid_region_does_not_depend_on_the_unit_of_the_weights() {
    let counts = array(&oracle("coast")["counts"]);
    let [light, heavy] = [1.0, 64.0].map(|scale| {
        let beta = 30.0 * scale * counts.sum() * counts.len() as f64;
        let problem = counted(&(&counts * scale), None);
        fit("weighted_h1", &format!("beta = {beta}"), &problem)
    });
    assert!(distance(light.density().values(), heavy.density().values()) < 1e-6);
}

/// 1 on scattered blocks of houses, and 0 between them.
fn houses() -> Array2<f64> {
    Array2::from_shape_fn((36, 48), |(row, col)| {
        f64::from((row / 4 * 5 + col / 4 * 3) % 7 < 2)
    })
}

/// An event at one house in eleven, and an image with these channels.
fn burglaries(channels: Vec<Array2<f64>>) -> Problem {
    let mut counts = houses();
    for ((row, col), count) in counts.indexed_iter_mut() {
        *count *= f64::from((row * 31 + col * 17) % 11 == 0);
    }
    let covariates = Covariates::new(channels);
    counted(&counts, None).with_covariates(covariates).unwrap()
}

/// Non-local H1 with small patches and few folds, which is quick.
fn fit_nonlocal(settings: &str, problem: &Problem) -> Fit {
    let settings = format!("patch_radius = 1\nfolds = 3\n{settings}");
    fit("nonlocal_h1", &settings, problem)
}

#[test]
fn an_informative_image_is_used_and_a_shuffled_one_is_not() {
    let problem = burglaries(vec![houses()]);
    let informed = fit_nonlocal("", &problem);
    assert!(mass_on(&houses(), &informed) > 0.8);
    assert_eq!(setting(&informed, "tail"), 1000.0);
    assert_eq!(setting(&informed, "beta"), 0.0);
    assert!(informed.warnings().is_empty());

    let shuffled = fit_nonlocal("shuffle = true", &problem);
    assert!(mass_on(&houses(), &shuffled) < 0.6);
}

#[test]
fn a_shorter_basis_is_selected_unless_its_length_is_given() {
    let problem = burglaries(vec![houses()]);
    let selected = fit_nonlocal("beta = 0", &problem);
    assert!(setting(&selected, "eigenvectors") < 50.0);
    let given = fit_nonlocal("beta = 0\neigenvectors = 30", &problem);
    assert_eq!(setting(&given, "eigenvectors"), 30.0);
}

#[test]
fn the_reported_settings_give_the_same_map_again() {
    let problem = burglaries(vec![houses()]);
    for given in ["", "alpha = 1e4", "beta = 1e5", "beta = 1e5\ntail = 1"] {
        let selected = fit_nonlocal(given, &problem);
        let mut reported = String::new();
        for key in ["alpha", "beta", "tail", "eigenvectors"] {
            reported += &format!("{key} = {}\n", selected.settings()[key]);
        }
        let repeated = fit_nonlocal(&reported, &problem);
        let change = distance(selected.density().values(), repeated.density().values());
        assert!(change < 1e-6, "{given}: {change}");
    }
}

#[test]
fn with_alpha_and_beta_given_the_tail_is_heavy() {
    let fit = fit_nonlocal("alpha = 1e4\nbeta = 0", &burglaries(vec![houses()]));
    assert_eq!(setting(&fit, "tail"), 1000.0);
}

#[test]
fn the_tail_and_the_basis_count_as_selected_only_if_rivals_were_tried() {
    let problem = burglaries(vec![houses()]);
    for (given, expected) in [
        ("", "alpha beta eigenvectors tail"),
        ("tail = 1", "alpha beta"),
        ("eigenvectors = 9\nbeta = 0", "alpha tail"),
        ("alpha = 0", "beta"),
        ("alpha = 1e4\nbeta = 0", ""),
    ] {
        let fit = fit_nonlocal(given, &problem);
        let mut keys: Vec<String> = fit.selected_settings().keys().cloned().collect();
        keys.sort();
        assert_eq!(keys.join(" "), expected, "{given}");
    }
}

#[test]
fn a_given_light_tail_still_uses_the_image() {
    let fit = fit_nonlocal("tail = 1\nbeta = 0", &burglaries(vec![houses()]));
    assert!(setting(&fit, "alpha") > 0.0);
}

#[test]
fn with_alpha_at_0_nonlocal_h1_is_plain_h1() {
    let problem = oracle_problem(&oracle("h1_1"));
    let image = Covariates::new(vec![problem.counts()]);
    let problem = problem.with_covariates(image).unwrap();
    let nonlocal = fit_nonlocal("alpha = 0", &problem);
    let plain = fit("h1", "folds = 3", &problem);
    assert_eq!(nonlocal.density().values(), plain.density().values());
}

/// With a constant image and a tail of 1, the penalty is alpha / 2 times the sum of (p - 1/2)^2.
/// For counts 3 and 1, the optimum then has 3 / p - 1 / (1 - p) = alpha (2 p - 1).
#[test]
fn alpha_is_in_the_units_of_its_paper() {
    let image = Covariates::new(vec![Array2::zeros((1, 2))]);
    let problem = counted(&ndarray::array![[3.0, 1.0]], None);
    let problem = problem.with_covariates(image).unwrap();
    let settings = "alpha = 12.5\nbeta = 0\ntail = 1\ntolerance = 1e-12";
    let p = fit_nonlocal(settings, &problem).density().values()[(0, 0)];
    assert!((p - 0.6).abs() < 1e-5, "{p}");
}

/// Non-local H1 with nothing left to select.
fn fit_on_image(channels: Vec<Array2<f64>>, settings: &str) -> Fit {
    let settings = format!("alpha = 1e4\nbeta = 0\n{settings}");
    fit("nonlocal_h1", &settings, &burglaries(channels))
}

#[test]
fn an_image_with_few_distinct_patches_has_few_eigenvectors() {
    let constant = fit_on_image(vec![houses().mapv(|_| 7.3)], "");
    assert!(constant.warnings()[0].contains("alike"));
    let binary = fit_on_image(vec![houses()], "patch_radius = 0\neigenvectors = 9");
    assert_eq!(binary.settings()["eigenvectors"], 2);
}

#[test]
fn an_image_with_gaps_still_gives_a_result() {
    let mut with_gaps = houses();
    for ((row, col), value) in with_gaps.indexed_iter_mut() {
        if (row + col) % 5 == 0 {
            *value = f64::NAN;
        }
    }
    let channels = vec![with_gaps.clone(), Array2::ones(with_gaps.dim())];
    assert!(fit_on_image(channels, "normalisation = 'symmetric'").converged());
    assert!(fit_on_image(vec![with_gaps], "sigma = 0.01").converged());
}

#[test]
fn a_missing_or_empty_image_is_refused() {
    let problem = burglaries(Vec::new());
    let error = refusal("nonlocal_h1", "", &problem);
    assert_eq!(error.options(), ["covariates"]);

    let empty = Covariates::new(vec![houses().mapv(|_| f64::NAN)]);
    let error = problem.with_covariates(empty).unwrap_err();
    assert!(error.to_string().contains("no data"));
}

#[test]
fn too_large_a_basis_is_refused_with_settings_that_fit() {
    let sandbox = Sandbox::new();
    ndarray_npy::write_npy(sandbox.path("image.npy"), &houses()).unwrap();
    let data = DATA.replace("[24, 24]", "[1000, 500]");
    let spec = format!(
        "{data}covariates = 'image.npy'
         [[estimator]]
         method = 'nonlocal_h1'
         landmarks = 2000
         eigenvectors = 1000"
    );
    sandbox.write("spec.toml", spec);
    sandbox.refuses(
        "spec.toml",
        &[
            "spec.toml:8:",
            "4096 MB",
            "landmarks = 1073 with eigenvectors = 536",
        ],
    );
}

#[test]
fn events_move_to_a_housed_cell_within_two_cells_or_are_dropped() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "houses.asc",
        "ncols 6\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n3 0 0 0 0 0\n",
    );
    sandbox.write(
        "p.csv",
        "x,y,part\n0.2,0.5,a\n5.5,0.5,b\n2.9,0.5,a\n3.1,0.5,a\n1.5,0.5,b\n",
    );
    sandbox.write(
        "spec.toml",
        "[[data]]
         points = 'p.csv'
         extent = [0, 0, 6, 1]
         cell = 1
         correct_to = 'houses.asc'
         split = { column = 'part', test = 'b' }
         [[estimator]]
         method = 'histogram'
         bin_width = 1",
    );
    let output = sandbox.run("spec.toml");
    assert!(output.stderr.contains("moved 2 events and dropped 2"));

    let row = &sandbox.csv("results/spec/summary.csv")[0];
    assert_eq!(row["n"], "2");
    // All the mass is in one cell of six, less what the floor spreads over the other five.
    let log_likelihood: f64 = row["mean"].parse().unwrap();
    assert!((log_likelihood - 5.995f64.ln()).abs() < 1e-12);
}
