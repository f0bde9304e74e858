//! How each method's time grows with the problem, and the default method at its usual grid.

use isopleth::{Covariates, Registry};
use ndarray::Array2;

use crate::{fit, once, peak_megabytes, sampled, timed};

pub fn run_growth() {
    println!("  with selection, on two threads: 4000 points on 128 x 128, then 40000 on 405 x 405");
    for method in Registry::default()
        .names()
        .into_iter()
        .filter(|name| *name != "external")
    {
        let [small, large] = [(4000, 128), (40_000, 405)].map(|(n, side)| {
            let problem = sampled("weighted_uniform", n, [side, side]);
            let image = Array2::from_shape_fn((side, side), |(row, col)| {
                ((10 * row / side * 7 + 10 * col / side * 3) % 5) as f64
            });
            let channels = if method == "nonlocal_h1" {
                vec![image]
            } else {
                Vec::new()
            };
            let work = || {
                problem
                    .clone()
                    .with_covariates(Covariates::new(channels.clone()))
                    .map(|problem| fit(method, "", &problem))
            };
            Some(once(2, work).0)
                .filter(|&seconds| seconds > 2.0)
                .unwrap_or_else(|| timed(2, work).0)
        });
        println!(
            "  {method:12} {small:7.3} s {large:7.3} s, {:.0} times as long",
            large / small
        );
    }
}

pub fn run_auto() {
    for n in [1000, 16_000, 1_000_000] {
        // A fresh problem each time, since a problem keeps its sorted points.
        let times = [0; 3]
            .map(|_| sampled("weighted_uniform", n, [128, 128]))
            .map(|problem| once(1, || fit("auto", "", &problem)).0);
        println!(
            "  n = {n}, 128 x 128: {:.2} s on one thread",
            times.into_iter().fold(f64::INFINITY, f64::min)
        );
    }
}

pub fn run_million() {
    let problem = sampled("weighted_uniform", 1_000_000, [1024, 1024]);
    for method in ["kde", "tv", "auto"] {
        let seconds = once(2, || fit(method, "", &problem)).0;
        println!(
            "  {method}, a million points on 1024 x 1024: {seconds:.1} s on two threads; peak memory {}",
            peak_megabytes()
        );
    }
}
