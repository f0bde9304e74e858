//! The default TV solver against the paper's, on one thread and at equal accuracy.

use isopleth::Fit;

use crate::{fit, sampled, timed};

/// The root-mean-square error to reach, in units of the mean density.
const ACCURACY: f64 = 1e-3;
/// The paper's selection tries 25 values on ten folds.
const PAPER_SOLVES: f64 = 250.0;

pub fn run() {
    for n in [1000, 4000, 16000] {
        let problem = sampled("weighted_uniform", n, [128, 128]);
        let (selection, selected) = timed(1, || fit("tv", "", &problem));
        let solve = |settings: &str| {
            fit(
                "tv",
                &format!("mu = {}\n{settings}", selected.settings()["mu"]),
                &problem,
            )
        };
        let exact = solve("tolerance = 0\nmax_iterations = 40000");
        let error = |fit: &Fit| {
            (fit.density().values() - exact.density().values())
                .pow2()
                .mean()
                .unwrap_or(0.0)
                .sqrt()
        };

        // Each solver gets the fewest iterations that reach the accuracy, to within a tenth.
        let [fast, paper] = ["primal_dual", "split_bregman"].map(|solver| {
            let capped = |iterations: f64| {
                solve(&format!(
                    "solver = '{solver}'\ntolerance = 0\nmax_iterations = {}",
                    iterations as usize
                ))
            };
            let mut enough = 100.0;
            for factor in [2.0f64, 1.4, 1.2, 1.1] {
                enough /= if factor == 2.0 { 1.0 } else { factor };
                while error(&capped(enough)) > ACCURACY {
                    enough *= factor;
                }
            }
            timed(1, || capped(enough)).0
        });
        let (certified, last) = timed(1, || solve(""));
        println!(
            "  n = {n}: Split Bregman {paper:.3} s; primal-dual {fast:.4} s, {:.0} times faster",
            paper / fast
        );
        println!(
            "    stopping on its own gap: {certified:.4} s, {:.0} times faster, error {:.1e}",
            paper / certified,
            error(&last)
        );
        println!(
            "    ten-fold selection and fit: {selection:.3} s, {:.0} times faster than 250 solves",
            PAPER_SOLVES * paper / selection
        );
    }
}
