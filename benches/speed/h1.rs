//! The H1 solvers and Nyström's extension, on a grid the size of the paper's.

use isopleth::Covariates;
use ndarray::Array2;

use crate::{fit, peak_megabytes, sampled, timed};

pub fn run() {
    let problem = sampled("coast", 5000, [600, 500]);
    let (seconds, solved) = timed(1, || fit("h1", "beta = 1.5e11", &problem));
    println!(
        "  500 x 600, certified to {}: {seconds:.2} s on one thread",
        solved.settings()["tolerance"]
    );

    let problem = sampled("weighted_uniform", 1000, [100, 100]);
    let (fast, exact) = timed(1, || fit("h1", "beta = 1e8", &problem));
    for timestep in [0.1, 0.01] {
        let (slow, split) = timed(1, || {
            fit(
                "h1",
                &format!("beta = 1e8\nsolver = 'splitting'\ntimestep = {timestep}"),
                &problem,
            )
        });
        let distance = (split.density().values() - exact.density().values())
            .abs()
            .sum()
            * problem.grid().cell_area();
        println!(
            "  100 x 100, splitting at timestep {timestep}: {:.0} times as long, and {distance:.4} from the optimum in L1",
            slow / fast
        );
    }
}

pub fn run_nystrom() {
    // Blocks of uneven texture, so that no two landmarks are alike and the rank is full.
    let problem = sampled("coast", 300_000, [600, 500]);
    let counts = problem.counts();
    let image = Array2::from_shape_fn((500, 600), |(row, col)| {
        ((row / 17 * 7 + col / 23 * 3) % 5) as f64 + counts[(row, col)].sqrt()
    });
    let (seconds, count) = timed(2, || {
        Covariates::new(vec![image.clone()])
            .eigenvectors(problem.window(), 300)
            .map_or(0, |vectors| vectors.dim().0)
    });
    println!(
        "  500 x 600, 400 landmarks, {count} eigenvectors: {seconds:.2} s on two threads; peak memory {}",
        peak_megabytes()
    );
}
