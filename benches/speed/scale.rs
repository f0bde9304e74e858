//! How each method's time grows with the problem, and the default method at its usual grid.

use isopleth::{Covariates, Fit, Problem, Registry};
use ndarray::Array2;

use crate::{REPEATS, fit, once, peak_megabytes, sampled, timed};

/// A fit that takes more seconds than this is timed only once, to keep the benchmark short.
const LONG_FIT: f64 = 2.0;
const UNREFINED: &str = "refine = false";

pub fn run_growth() {
    let registry = Registry::default();
    let methods = registry
        .names()
        .into_iter()
        .filter(|&method| method != "external");
    compare_sizes(methods, 4000, 128);
}

/// At the larger of these sizes, a solver's arrays no longer fit the cache.
pub fn run_tv_growth() {
    compare_sizes(["tv", "modified_tv", "sharp_tv"], 100_000, 256);
}

/// Times each method on `n` points and a square grid, and then on ten times the points and cells.
fn compare_sizes<'a>(methods: impl IntoIterator<Item = &'a str>, n: usize, side: usize) {
    let large_n = 10 * n;
    let large_side = (side as f64 * 10f64.sqrt()).round() as usize;
    println!(
        "  with selection, on two threads: {n} points on {side} x {side}, \
         then {large_n} on {large_side} x {large_side}"
    );
    for method in methods {
        let small = seconds_to_fit(method, &sampled("weighted_uniform", n, [side; 2]));
        let large = seconds_to_fit(
            method,
            &sampled("weighted_uniform", large_n, [large_side; 2]),
        );
        let growth = large / small;
        println!("  {method:12} {small:7.3} s {large:7.3} s, {growth:.0} times as long");
    }
}

fn seconds_to_fit(method: &str, problem: &Problem) -> f64 {
    let mut channels = Vec::new();
    if method == "nonlocal_h1" {
        channels.push(patchwork(problem.grid().rows()));
    }
    let (first_seconds, _) = once(2, || fit_afresh(method, problem, &channels));
    if first_seconds > LONG_FIT {
        return first_seconds;
    }
    let (shortest_seconds, _) = timed(2, || fit_afresh(method, problem, &channels));
    shortest_seconds
}

/// Fits with new covariates, because they keep the eigenvectors that were computed from them.
fn fit_afresh(method: &str, problem: &Problem, channels: &[Array2<f64>]) -> Fit {
    let problem = problem
        .clone()
        .with_covariates(Covariates::new(channels.to_vec()))
        .expect("the covariates have the shape of the grid");
    fit(method, "", &problem)
}

/// A square image of 10 x 10 blocks, in five shades.
fn patchwork(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side, side), |(row, col)| {
        let block_row = 10 * row / side;
        let block_col = 10 * col / side;
        ((7 * block_row + 3 * block_col) % 5) as f64
    })
}

pub fn run_auto() {
    for n in [1000, 16_000, 1_000_000] {
        let [unrefined, auto, learned] =
            [("auto", UNREFINED), ("auto", ""), ("learned", "")].map(|(method, settings)| {
                let mut shortest = f64::INFINITY;
                for _ in 0..REPEATS {
                    // A problem keeps its sorted points, so each run needs a fresh one.
                    let problem = sampled("weighted_uniform", n, [128, 128]);
                    let (seconds, _) = once(1, || fit(method, settings, &problem));
                    shortest = shortest.min(seconds);
                }
                shortest
            });
        println!(
            "  n = {n}, 128 x 128, one thread: learned {learned:.3} s; auto {auto:.2} s, \
             which is {:.2} of its time with {UNREFINED}",
            auto / unrefined
        );
    }
}

pub fn run_million() {
    let problem = sampled("weighted_uniform", 1_000_000, [1024, 1024]);
    let methods = ["kde", "tv", "learned", "auto"].map(|method| (method, ""));
    for (method, settings) in methods.into_iter().chain([("auto", UNREFINED)]) {
        let (seconds, _) = once(2, || fit(method, settings, &problem));
        println!(
            "  {method} {settings}, a million points on 1024 x 1024: {seconds:.1} s on two \
             threads; peak memory so far {}",
            peak_megabytes()
        );
    }
}
