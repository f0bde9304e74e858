//! Each method's stated need against the memory that it takes.

use std::process::Command;

use isopleth::{Covariates, Registry};
use ndarray::Array2;

use crate::{once, peak_kilobytes, sampled};

const POINTS: usize = 40_000;
const SIDE: usize = 405;
/// The variable that tells a process of this benchmark which method to measure.
const METHOD_VARIABLE: &str = "ISOPLETH_BENCH_METHOD";

pub fn run() {
    match std::env::var(METHOD_VARIABLE) {
        Ok(method) => measure(&method),
        Err(_) => measure_each(),
    }
}

/// Each method gets a process of its own, so that the peak is its own.
fn measure_each() {
    println!("  with selection, on two threads: {POINTS} points on {SIDE} x {SIDE}");
    let program = std::env::current_exe().expect("the program knows its path");
    for method in Registry::default().names() {
        if method == "external" {
            continue;
        }
        let mut command = Command::new(&program);
        let status = command.arg("memory").env(METHOD_VARIABLE, method).status();
        assert!(
            status.is_ok_and(|status| status.success()),
            "{method} failed"
        );
    }
}

fn measure(method: &str) {
    let mut problem = sampled("weighted_uniform", POINTS, [SIDE, SIDE]);
    if method == "nonlocal_h1" {
        let stripes = Array2::from_shape_fn((SIDE, SIDE), |(row, col)| (row * col % 97) as f64);
        problem = problem
            .with_covariates(Covariates::new(vec![stripes]))
            .expect("the covariate has the shape of the grid");
    }
    let estimator = Registry::default()
        .estimator(method, "")
        .expect("the defaults are valid");
    let Some(before) = peak_kilobytes() else {
        println!("  the peak memory is not known on this system");
        return;
    };
    let (_, need) = once(2, || {
        estimator.fit(&problem).expect("the problem can be fitted");
        estimator.memory_need(&problem) >> 20
    });
    let taken = (peak_kilobytes().unwrap_or(before) - before) >> 10;
    println!("  {method:12} states {need:4} MB and takes {taken:4} MB");
    assert!(taken <= need, "{method} takes more than it states");
}
