//! The default TV solver against the paper's, with the paper's lambda and gamma, on one thread.
//!
//! Every time is that of a whole fit, from the points to the density.

use isopleth::{Fit, Problem, Registry, Seed};

use crate::{SEED, fit, once, sampled_with, timed};

/// The root-mean-square error to reach. The target has an area of 1, so this is in units of the
/// mean density.
const ACCURACY: f64 = 1e-3;
/// Either solver needs several times as many iterations on one sample as on another.
const SAMPLES: u64 = 5;

/// The seconds that each solver takes for one task.
#[derive(Clone, Copy)]
struct Times {
    split_bregman: f64,
    primal_dual: f64,
}

pub fn run() {
    for n in [1000, 4000, 16000] {
        println!("  n = {n}, {SAMPLES} samples on 128 x 128");
        compare_solvers(n);
    }
}

fn compare_solvers(n: usize) {
    let problems = (SEED..SEED + SAMPLES)
        .map(|seed| sampled_with(Seed::new(seed), "weighted_uniform", n, [128, 128]));
    let cases: Vec<Case> = problems.map(Case::new).collect();

    let mut to_accuracy = Vec::new();
    let mut to_own_stop = Vec::new();
    let mut worst_error: f64 = 0.0;
    for case in &cases {
        let split_bregman = case.seconds_to_reach_accuracy("split_bregman");
        to_accuracy.push(Times {
            split_bregman,
            primal_dual: case.seconds_to_reach_accuracy("primal_dual"),
        });
        let (primal_dual, stopped) = case.timed_solve("");
        to_own_stop.push(Times {
            split_bregman,
            primal_dual,
        });
        worst_error = worst_error.max(case.error(&stopped));
    }
    report("one solve, both cut off at an error of 0.001", &to_accuracy);
    report("the same, but ours stops by itself", &to_own_stop);
    println!("      its error is then at most {worst_error:.1e}");

    let selection = time_selection(&cases[0].problem);
    report(
        "selection and fit, the same search on the first sample",
        &[selection],
    );
}

/// Both solvers get the same search, warm starts and stopping rule.
fn time_selection(problem: &Problem) -> Times {
    let (split_bregman, _) = once(1, || fit("tv", "solver = 'split_bregman'", problem));
    let (primal_dual, _) = timed(1, || fit("tv", "", problem));
    Times {
        split_bregman,
        primal_dual,
    }
}

/// Prints the mean times, their ratio, and the ratio on each sample.
fn report(task: &str, times: &[Times]) {
    let count = times.len() as f64;
    let theirs = times.iter().map(|each| each.split_bregman).sum::<f64>() / count;
    let ours = times.iter().map(|each| each.primal_dual).sum::<f64>() / count;
    let ratios: Vec<f64> = times
        .iter()
        .map(|each| each.split_bregman / each.primal_dual)
        .collect();
    println!("    {task}");
    println!(
        "      Split Bregman {theirs:.3} s, primal-dual {ours:.4} s: {:.0} times as fast {ratios:.0?}",
        theirs / ours
    );
}

/// A problem at the mu that cross-validation selects, with its solution.
struct Case {
    problem: Problem,
    /// The line of settings that fixes mu.
    fixed_mu: String,
    /// The fit after far more iterations than the accuracy needs.
    exact: Fit,
}

impl Case {
    fn new(problem: Problem) -> Self {
        let fixed_mu = format!("mu = {}", fit("tv", "", &problem).settings()["mu"]);
        let settings = format!("{fixed_mu}\ntolerance = 0\nmax_iterations = 10000");
        Self {
            exact: fit("tv", &settings, &problem),
            problem,
            fixed_mu,
        }
    }

    /// The time leaves out the reading of the settings.
    fn timed_solve(&self, settings: &str) -> (f64, Fit) {
        let estimator = Registry::default()
            .estimator("tv", &format!("{}\n{settings}", self.fixed_mu))
            .expect("the settings are valid");
        let (seconds, fit) = timed(1, || estimator.fit(&self.problem));
        (seconds, fit.expect("the problem can be fitted"))
    }

    /// The root-mean-square difference from the solution.
    fn error(&self, fit: &Fit) -> f64 {
        let difference = fit.density().values() - self.exact.density().values();
        difference.pow2().mean().expect("the grid has cells").sqrt()
    }

    fn error_after(&self, solver: &str, iterations: f64) -> f64 {
        let settings = format!("{}\n{}", self.fixed_mu, cut_off(solver, iterations));
        self.error(&fit("tv", &settings, &self.problem))
    }

    fn seconds_to_reach_accuracy(&self, solver: &str) -> f64 {
        let iterations = self.iterations_to_reach_accuracy(solver);
        let (seconds, _) = self.timed_solve(&cut_off(solver, iterations));
        seconds
    }

    /// The fewest iterations that reach the accuracy, to within a twentieth. It doubles them until
    /// they do, and then bisects.
    fn iterations_to_reach_accuracy(&self, solver: &str) -> f64 {
        let mut enough = 50.0;
        while self.error_after(solver, enough) > ACCURACY {
            enough *= 2.0;
        }
        let mut too_few = enough / 2.0;
        while enough > 1.05 * too_few {
            let middle = (too_few * enough).sqrt();
            if self.error_after(solver, middle) > ACCURACY {
                too_few = middle;
            } else {
                enough = middle;
            }
        }
        enough
    }
}

/// The settings that run a solver for so many iterations.
fn cut_off(solver: &str, iterations: f64) -> String {
    format!("solver = '{solver}'\ntolerance = 0\nmax_iterations = {iterations:.0}")
}
