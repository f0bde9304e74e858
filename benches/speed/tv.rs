//! The default TV solver against the paper's, on one thread and at equal accuracy.

use isopleth::{Fit, Problem};

use crate::{fit, sampled, timed};

/// The root-mean-square error to reach. The target has an area of 1, so this is in units of the
/// mean density.
const ACCURACY: f64 = 1e-3;
/// The paper's selection tries 25 values on ten folds.
const PAPER_SOLVES: f64 = 250.0;

pub fn run() {
    for n in [1000, 4000, 16000] {
        compare_solvers(n);
    }
}

fn compare_solvers(n: usize) {
    let problem = sampled("weighted_uniform", n, [128, 128]);
    let (selection_seconds, selected) = timed(1, || fit("tv", "", &problem));
    let case = Case::new(problem, &selected);
    let our_seconds = case.seconds_to_reach_accuracy("primal_dual");
    let paper_seconds = case.seconds_to_reach_accuracy("split_bregman");
    let (certified_seconds, certified) = timed(1, || case.solve(""));

    println!(
        "  n = {n}: Split Bregman {paper_seconds:.3} s; primal-dual {our_seconds:.4} s, \
         {:.0} times faster",
        paper_seconds / our_seconds
    );
    println!(
        "    stopping on its own gap: {certified_seconds:.4} s, {:.0} times faster, error {:.1e}",
        paper_seconds / certified_seconds,
        case.error(&certified)
    );
    println!(
        "    ten-fold selection and fit: {selection_seconds:.3} s, \
         {:.0} times faster than {PAPER_SOLVES} solves",
        PAPER_SOLVES * paper_seconds / selection_seconds
    );
}

/// A problem at a fixed mu, with its solution.
struct Case {
    problem: Problem,
    /// The line of settings that fixes mu.
    fixed_mu: String,
    /// The fit after far more iterations than the accuracy needs.
    exact: Fit,
}

impl Case {
    fn new(problem: Problem, selected: &Fit) -> Self {
        let fixed_mu = format!("mu = {}", selected.settings()["mu"]);
        let settings = format!("{fixed_mu}\ntolerance = 0\nmax_iterations = 40000");
        Self {
            exact: fit("tv", &settings, &problem),
            problem,
            fixed_mu,
        }
    }

    fn solve(&self, settings: &str) -> Fit {
        fit(
            "tv",
            &format!("{}\n{settings}", self.fixed_mu),
            &self.problem,
        )
    }

    fn solve_in(&self, solver: &str, iterations: usize) -> Fit {
        self.solve(&format!(
            "solver = '{solver}'\ntolerance = 0\nmax_iterations = {iterations}"
        ))
    }

    /// The root-mean-square difference from the solution.
    fn error(&self, fit: &Fit) -> f64 {
        let difference = fit.density().values() - self.exact.density().values();
        difference.pow2().mean().expect("the grid has cells").sqrt()
    }

    fn seconds_to_reach_accuracy(&self, solver: &str) -> f64 {
        let iterations = self.iterations_to_reach_accuracy(solver);
        let (seconds, _) = timed(1, || self.solve_in(solver, iterations));
        seconds
    }

    /// The fewest iterations that reach the accuracy, to within about a tenth. It doubles them until
    /// they do, and then steps back and up again by ever smaller factors.
    fn iterations_to_reach_accuracy(&self, solver: &str) -> usize {
        let mut enough = self.raise_until_accurate(solver, 100.0, 2.0);
        for factor in [1.4, 1.2, 1.1] {
            enough = self.raise_until_accurate(solver, enough / factor, factor);
        }
        enough as usize
    }

    fn raise_until_accurate(&self, solver: &str, mut iterations: f64, factor: f64) -> f64 {
        while self.error(&self.solve_in(solver, iterations as usize)) > ACCURACY {
            iterations *= factor;
        }
        iterations
    }
}
