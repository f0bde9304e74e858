//! One `mbo` fit on the paper's largest grid, beside the paper's own schedule of sub-steps.

use crate::{fit, peak_megabytes, sampled, timed};

const THREADS: usize = 2;
/// The settings in the caption of Figure 6 of Kostić and Bertozzi (2013).
const FIGURE_6: &str = "mu = 0.092\ntimestep = 8\ncoarsenings = 2\nstart = 'paper'";

pub fn run() {
    let problem = sampled("coast", 8000, [1000, 600]);
    let adaptive = format!("{FIGURE_6}\nadaptive_timestepping = true");
    let cases = [
        ("defaults at mu = 0.05", "mu = 0.05"),
        ("Figure 6's settings", FIGURE_6),
        ("the same, adaptive", &adaptive),
    ];
    for (name, settings) in cases {
        let (seconds, fit) = timed(THREADS, || fit("mbo", settings, &problem));
        let sub_steps = &fit.diagnostics()["sub_steps"];
        println!("  600 x 1000, {name}: {seconds:.2} s on two threads, {sub_steps} sub-steps");
    }
    println!("  peak memory: {}", peak_megabytes());
}
