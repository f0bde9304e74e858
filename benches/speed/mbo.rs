//! One `mbo` fit on the paper's largest grid, beside the paper's own schedule of sub-steps.

use crate::{fit, peak_megabytes, sampled, timed};

pub fn run() {
    let problem = sampled("coast", 8000, [1000, 600]);
    let caption = "mu = 0.092\ntimestep = 8\ncoarsenings = 2\nstart = 'paper'";
    let adaptive = format!("{caption}\nadaptive_timestepping = true");
    for (name, settings) in [
        ("defaults at mu = 0.05", "mu = 0.05"),
        ("Figure 6's settings", caption),
        ("the same, adaptive", &adaptive),
    ] {
        let (seconds, fit) = timed(2, || fit("mbo", settings, &problem));
        println!(
            "  600 x 1000, {name}: {seconds:.2} s on two threads, {} sub-steps",
            fit.diagnostics()["sub_steps"]
        );
    }
    println!("  peak memory: {}", peak_megabytes());
}
