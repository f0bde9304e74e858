//! Branch and bound against the paper's table, and whole fits of `hcr`.

use isopleth::Problem;

use crate::{fit, peak_megabytes, sampled, timed};

const GRID: [usize; 2] = [200, 200];
/// Values of lambda whose polygons run from the core of the cross to most of the window.
const LAMBDAS: [f64; 5] = [0.1, 0.2, 0.4, 0.8, 1.3];
/// Branch and bound is so quick that it must go through them this often to take a measurable time.
const BRANCH_AND_BOUND_REPEATS: usize = 20;

pub fn run() {
    compare_solvers();
    time_whole_fits();
}

fn compare_solvers() {
    let problem = sampled("cross", 1000, GRID);
    let repeated = LAMBDAS.repeat(BRANCH_AND_BOUND_REPEATS);
    let fast = seconds_per_lambda("branch_and_bound", &repeated, &problem);
    let table = seconds_per_lambda("table", &LAMBDAS, &problem);
    println!(
        "  N = 1000, one lambda: table {table:.3} s; branch and bound {fast:.5} s, \
         {:.0} times faster",
        table / fast
    );
}

/// Both solvers first build the same graph, so the time of a fit that traces nothing is taken off.
fn seconds_per_lambda(solver: &str, lambdas: &[f64], problem: &Problem) -> f64 {
    let with_trace = seconds_to_trace(solver, lambdas, problem);
    let without_trace = seconds_to_trace(solver, &[], problem);
    (with_trace - without_trace) / lambdas.len() as f64
}

fn seconds_to_trace(solver: &str, lambdas: &[f64], problem: &Problem) -> f64 {
    let settings =
        format!("centre = [0.5, 0.5]\nlambda = 1\nsolver = '{solver}'\ntrace = {lambdas:?}");
    let (seconds, _) = timed(1, || fit("hcr", &settings, problem));
    seconds
}

fn time_whole_fits() {
    let problem = sampled("cross", 7357, GRID);
    for (name, settings) in [
        ("centre given", "centre = [0.5, 0.5]"),
        ("centre found", ""),
    ] {
        let (seconds, _) = timed(2, || fit("hcr", settings, &problem));
        println!("  N = 7357, {name}: {seconds:.2} s on two threads");
    }
    println!("  peak memory: {}", peak_megabytes());
}

/// A fit to so many points that only some of them may be vertices.
pub fn run_large() {
    let problem = sampled("cross", 100_000, GRID);
    let (seconds, fit) = timed(2, || fit("hcr", "", &problem));
    let coverage = fit.diagnostics()["coverage"].as_f64().unwrap_or(0.0);
    println!(
        "  N = 100000: {seconds:.2} s on two threads, coverage {coverage:.3} (truth 0.64); \
         peak memory {}",
        peak_megabytes()
    );
}
