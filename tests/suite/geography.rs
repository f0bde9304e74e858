use isopleth::{Covariates, Problem, Registry};
use ndarray::Array2;

use crate::common::*;

fn with_valid_region(oracle: &serde_json::Value) -> Problem {
    let problem = counted(
        &array(&oracle["counts"]),
        oracle
            .get("mask")
            .map(|mask| array(mask).mapv(|inside| inside > 0.0)),
    );
    oracle.get("valid").iter().fold(problem, |problem, valid| {
        problem
            .with_valid_region(array(valid).mapv(|valid| valid > 0.0))
            .unwrap()
    })
}

#[test]
fn each_method_matches_its_oracles_in_the_units_of_its_paper() {
    let cases = [
        ("h1", &["beta"][..], "tolerance = 1e-9", 1e-5),
        (
            "weighted_h1",
            &["beta", "epsilon"],
            "tolerance = 1e-9",
            1e-5,
        ),
        (
            "modified_tv",
            &["alpha", "lambda"],
            "tolerance = 1e-5",
            4e-3,
        ),
        (
            "modified_tv",
            &["alpha", "lambda"],
            "tolerance = 1e-5\nsolver = 'split_bregman'",
            4e-3,
        ),
    ];
    for (method, keys, rest, nearness) in cases {
        for number in [1, 2] {
            let oracle = oracle(&format!("{method}_{number}"));
            let settings: String = keys
                .iter()
                .map(|key| format!("{key} = {}\n", oracle[key]))
                .collect();
            let fit = fit(method, &(settings + rest), &with_valid_region(&oracle));
            let error = distance(fit.density().values(), &array(&oracle["p"]));
            assert!(
                fit.converged() && error < nearness,
                "{method} {number} {rest}: {error}, {:?}",
                fit.diagnostics()
            );
        }
    }
}

#[test]
fn a_valid_region_keeps_mass_out_of_the_sea() {
    let oracle = oracle("coast");
    let (problem, sea) = (with_valid_region(&oracle), 1.0 - array(&oracle["valid"]));
    let events = problem.points().total_weight();
    let (beta, alpha) = (format!("beta = {}", 30.0 * events * 1200.0), 5.0 * events);
    let in_sea = |method: &str, settings: &str| {
        (fit(method, settings, &problem).density().values() * &sea).sum()
    };
    assert!((in_sea("h1", &beta) - 0.12).abs() < 0.01 && in_sea("weighted_h1", &beta) < 1e-5);
    assert!(
        (in_sea("tv", &format!("mu = {}", 1.0 / alpha)) - 0.069).abs() < 0.005
            && in_sea("modified_tv", &format!("alpha = {alpha}")) < 1e-4
    );
    assert!(
        in_sea(
            "weighted_h1",
            &format!("{beta}\nvalid_region = 'estimated'")
        ) < in_sea("h1", &beta)
    );
}

/// Scattered blocks of houses, and a few events in some of them.
fn town() -> (Array2<f64>, Problem) {
    let houses = Array2::from_shape_fn((36, 48), |(row, col)| {
        f64::from((row / 4 * 5 + col / 4 * 3) % 7 < 2)
    });
    let counts = Array2::from_shape_fn(houses.dim(), |(row, col)| {
        houses[(row, col)] * f64::from((row * 31 + col * 17) % 11 == 0)
    });
    (houses, counted(&counts, None))
}

#[test]
fn an_informative_image_is_used_and_a_shuffled_one_is_not() {
    let (houses, problem) = town();
    let problem = problem
        .with_covariates(Covariates::new(vec![houses.clone()]))
        .unwrap();
    let on_houses = |settings: &str| {
        (fit(
            "nonlocal_h1",
            &format!("patch_radius = 1\nfolds = 3\n{settings}"),
            &problem,
        )
        .density()
        .values()
            * &houses)
            .sum()
    };
    assert!(
        on_houses("") > 0.8 && on_houses("shuffle = true") < 0.6,
        "{} {}",
        on_houses(""),
        on_houses("shuffle = true")
    );
}

#[test]
fn awkward_images_give_a_result_or_a_clear_error() {
    let (houses, problem) = town();
    let gaps = Array2::from_shape_fn(houses.dim(), |(row, col)| {
        if (row + col) % 5 == 0 {
            f64::NAN
        } else {
            houses[(row, col)]
        }
    });
    let settings = "alpha = 1e4\nbeta = 0";
    let fit_on = |channels: Vec<Array2<f64>>, more: &str| {
        fit(
            "nonlocal_h1",
            &format!("{settings}\n{more}"),
            &problem
                .clone()
                .with_covariates(Covariates::new(channels))
                .unwrap(),
        )
    };
    assert!(fit_on(vec![houses.mapv(|_| 7.3)], "").warnings()[0].contains("alike"));
    assert_eq!(
        fit_on(vec![houses.clone()], "patch_radius = 0").settings()["eigenvectors"],
        2
    );
    assert!(
        fit_on(
            vec![gaps.clone(), houses.mapv(|_| 1.0)],
            "normalisation = 'symmetric'"
        )
        .converged()
    );
    assert!(fit_on(vec![gaps], "sigma = 0.01").converged());
    let empty = problem
        .clone()
        .with_covariates(Covariates::new(vec![houses.mapv(|_| f64::NAN)]));
    assert!(empty.unwrap_err().to_string().contains("no data"));
    let none = Registry::default()
        .estimator("nonlocal_h1", settings)
        .unwrap()
        .fit(&problem);
    assert!(none.unwrap_err().to_string().contains("--covariate"));
}

#[test]
fn too_large_a_basis_is_refused_with_settings_that_fit() {
    let sandbox = Sandbox::new();
    ndarray_npy::write_npy(sandbox.path("image.npy"), &town().0).unwrap();
    let data = DATA.replace("[24, 24]", "[1000, 500]");
    sandbox.write("spec.toml", format!("{data}covariates = 'image.npy'\n[[estimator]]\nmethod = 'nonlocal_h1'\nlandmarks = 2000\neigenvectors = 1000\n"));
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
    let data = "[[data]]\npoints = 'p.csv'\nextent = [0, 0, 6, 1]\ncell = 1\ncorrect_to = 'houses.asc'\nsplit = { column = 'part', test = 'b' }\n";
    let output = sandbox
        .write(
            "spec.toml",
            format!("{data}[[estimator]]\nmethod = 'histogram'\nbin_width = 1\n"),
        )
        .run("spec.toml");
    assert!(output.stderr.contains("moved 2 events and dropped 2"));
    let row = &sandbox.csv("results/spec/summary.csv")[0];
    assert!(row["n"] == "2" && (row["mean"].parse::<f64>().unwrap() - 5.995f64.ln()).abs() < 1e-12);
}
