//! `nonlocal_h1` with a covariate that has a few huge values.

use isopleth::{Covariates, Fit, Problem, Seed};
use ndarray::Array2;
use rand::RngExt;

use crate::common::*;

const SHAPE: (usize, usize) = (40, 40);

/// Households on scattered blocks. One housed cell in fifty is a tower, with a hundred times as many.
fn households() -> Array2<f64> {
    let mut random = Seed::new(1).generator();
    Array2::from_shape_fn(SHAPE, |(row, col)| {
        let is_housed = (row / 4 * 5 + col / 4 * 3) % 7 < 2;
        let storeys = if random.random_bool(0.02) { 100.0 } else { 1.0 };
        f64::from(is_housed) * storeys * random.random_range(5.0..15.0)
    })
}

/// An event in about one housed cell in eight, with this covariate.
fn burglaries(covariate: Array2<f64>) -> Problem {
    let mut random = Seed::new(2).generator();
    let counts = households().mapv(|count| f64::from(count > 0.0 && random.random_bool(0.125)));
    let covariates = Covariates::new(vec![covariate]);
    counted(&counts, None).with_covariates(covariates).unwrap()
}

/// The expected log-likelihood of a fresh event, relative to the uniform density.
fn expected_score(fit: &Fit) -> f64 {
    let housed = households().mapv(|count| f64::from(count > 0.0));
    let relative = fit.density().values() * housed.len() as f64;
    ((0.999 * relative + 0.001).ln() * &housed).sum() / housed.sum()
}

#[test]
fn towers_do_not_hide_the_houses_unless_the_transform_is_turned_off() {
    let problem = burglaries(households());
    let by_default = fit("nonlocal_h1", "", &problem);
    let as_given = fit("nonlocal_h1", "transform = 'none'", &problem);
    let gain = expected_score(&by_default) - expected_score(&as_given);
    eprintln!("{gain}");
    assert!(gain > 0.25, "{gain}");
    assert_eq!(by_default.diagnostics()["log_transformed_channels"], 1);
    assert!(
        !as_given
            .diagnostics()
            .contains_key("log_transformed_channels")
    );
}

#[test]
fn a_covariate_without_a_long_tail_is_left_alone() {
    let problem = burglaries(households().mapv(|count| count.min(15.0)));
    let [by_default, as_given] = ["automatic", "none"].map(|transform| {
        let settings = format!("alpha = 1e4\nbeta = 0\ntransform = '{transform}'");
        fit("nonlocal_h1", &settings, &problem)
    });
    assert_eq!(by_default.density(), as_given.density());
}

/// Asserts that the raw count of households gains a quarter of a nat over `h1`, on each of some
/// samples of 200 burglaries. The grid is the default one.
fn assert_gains_on_leeds(samples: usize) {
    let sandbox = Sandbox::new();
    let points = project("data/leeds_burglary.csv");
    let raster = project("data/leeds_households_100m.asc");
    let spec = format!(
        "replicates = {samples}
         metrics = ['log_likelihood']
         [[data]]
         points = {points:?}
         covariates = {raster:?}
         split = {{ column = 'month', test = '2018-07' }}
         sizes = 200
         [[estimator]]
         method = 'h1'
         [[estimator]]
         method = 'nonlocal_h1'"
    );
    sandbox.write("spec.toml", spec);
    sandbox.run("spec.toml");

    let rows = sandbox.csv("results/spec/runs.csv");
    let [plain, nonlocal] = ["h1", "nonlocal_h1"].map(|method| {
        let own_rows = rows.iter().filter(move |row| row["estimator"] == method);
        own_rows.map(|row| row["value"].parse::<f64>().unwrap())
    });
    let gains: Vec<f64> = nonlocal.zip(plain).map(|(new, old)| new - old).collect();
    println!("gains: {gains:.3?}");
    assert_eq!(gains.len(), samples);
    assert!(gains.iter().all(|&gain| gain >= 0.25));
}

#[test]
fn raw_households_help_on_leeds() {
    assert_gains_on_leeds(1);
}

#[test]
#[ignore = "takes a minute, so only .ci/run runs it"]
fn raw_households_help_on_each_of_ten_leeds_samples() {
    assert_gains_on_leeds(10);
}
