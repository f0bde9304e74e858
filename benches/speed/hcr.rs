//! Branch and bound against the paper's table, and whole fits of `hcr`.

use crate::{fit, peak_megabytes, sampled, timed};

pub fn run() {
    // Both solvers share the cost of counting, so a lambda's own cost is what more of them add.
    let problem = sampled("cross", 1000, [200, 200]);
    let per_lambda = |solver: &str, repeats: usize| {
        let trace = [0.1, 0.2, 0.4, 0.8, 1.3].repeat(repeats);
        let time = |trace: &[f64]| {
            timed(1, || {
                fit(
                    "hcr",
                    &format!(
                        "centre = [0.5, 0.5]\nlambda = 1\nsolver = '{solver}'\ntrace = {trace:?}"
                    ),
                    &problem,
                )
            })
            .0
        };
        (time(&trace) - time(&[])) / trace.len() as f64
    };
    let (fast, table) = (per_lambda("branch_and_bound", 20), per_lambda("table", 1));
    println!(
        "  N = 1000, one lambda: table {table:.3} s; branch and bound {fast:.5} s, {:.0} times faster",
        table / fast
    );

    let problem = sampled("cross", 7357, [200, 200]);
    for (name, settings) in [
        ("centre given", "centre = [0.5, 0.5]"),
        ("centre found", ""),
    ] {
        println!(
            "  N = 7357, {name}: {:.2} s on two threads",
            timed(2, || fit("hcr", settings, &problem)).0
        );
    }
    println!("  peak memory: {}", peak_megabytes());
}

pub fn run_large() {
    let problem = sampled("cross", 100_000, [200, 200]);
    let (seconds, fit) = timed(2, || fit("hcr", "", &problem));
    println!(
        "  N = 100000: {seconds:.2} s on two threads, coverage {:.3} (truth 0.64); peak memory {}",
        fit.diagnostics()["coverage"].as_f64().unwrap_or(0.0),
        peak_megabytes()
    );
}
