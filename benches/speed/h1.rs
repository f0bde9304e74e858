//! The H1 solvers and Nyström's extension, on a grid the size of the paper's.

use isopleth::Covariates;
use ndarray::Array2;

use crate::{fit, peak_megabytes, sampled, timed};

const ROWS: usize = 500;
const COLS: usize = 600;

pub fn run() {
    time_interior_point();
    compare_splitting();
}

fn time_interior_point() {
    let problem = sampled("coast", 5000, [COLS, ROWS]);
    let (seconds, solved) = timed(1, || fit("h1", "beta = 1.5e11", &problem));
    let tolerance = &solved.settings()["tolerance"];
    println!("  {ROWS} x {COLS}, certified to {tolerance}: {seconds:.2} s on one thread");
}

/// The paper's scheme is too slow for the large grid.
fn compare_splitting() {
    let problem = sampled("weighted_uniform", 1000, [100, 100]);
    let (optimum_seconds, optimum) = timed(1, || fit("h1", "beta = 1e8", &problem));
    for timestep in [0.1, 0.01] {
        let settings = format!("beta = 1e8\nsolver = 'splitting'\ntimestep = {timestep}");
        let (seconds, at_rest) = timed(1, || fit("h1", &settings, &problem));
        let slowdown = seconds / optimum_seconds;
        let difference = at_rest.density().values() - optimum.density().values();
        let distance = difference.abs().sum() * problem.grid().cell_area();
        println!(
            "  100 x 100, splitting at timestep {timestep}: {slowdown:.0} times as long, and \
             {distance:.4} from the optimum in L1"
        );
    }
}

pub fn run_nystrom() {
    // Blocks with a sample's counts as noise, so that no two landmarks are alike and the rank is
    // full.
    let problem = sampled("coast", 300_000, [COLS, ROWS]);
    let counts = problem.counts();
    let image = Array2::from_shape_fn((ROWS, COLS), |(row, col)| {
        let block_level = (row / 17 * 7 + col / 23 * 3) % 5;
        block_level as f64 + counts[(row, col)].sqrt()
    });
    let (seconds, count) = timed(2, || {
        let covariates = Covariates::new(vec![image.clone()]);
        let eigenvectors = covariates.eigenvectors(problem.window(), 300);
        let (count, _, _) = eigenvectors.expect("the basis fits in memory").dim();
        count
    });
    println!(
        "  {ROWS} x {COLS}, 400 landmarks, {count} eigenvectors: {seconds:.2} s on two threads; \
         peak memory {}",
        peak_megabytes()
    );
}
