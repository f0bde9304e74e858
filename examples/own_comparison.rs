//! Runs a whole comparison from a program, with a method and a metric of its own:
//!
//! ```text
//! cargo run --example own_comparison -- OUT
//! ```
//!
//! It prints the paired differences, writes the tables and figures under OUT, and then checks that
//! a fresh run gives the same. In another crate it depends on isopleth, ndarray, schemars and serde.

use std::path::PathBuf;
use std::sync::Arc;

use isopleth::{
    Better, Check, DataRequest, DataSet, Density, Error, Evidence, Experiment, ExperimentBuilder,
    Fit, Grid, Method, Metric, Needs, Problem, Progress, Registry, Result, Results, Runner,
    StoredResults, Target,
};
use ndarray::{Array2, Zip};

/// Weighted counts, smoothed by averaging each cell with its four neighbours again and again.
#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct RandomWalk {
    /// The number of times that it averages.
    steps: usize,
}

impl Method for RandomWalk {
    const NAME: &'static str = "random_walk";

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let mut values = problem.counts();
        for _ in 0..self.steps {
            values = average_with_neighbours(&values);
        }
        Ok(Fit::new(Density::new(problem.window(), values)?))
    }
}

/// At the edge of the grid, a cell stands in for its missing neighbour.
fn average_with_neighbours(values: &Array2<f64>) -> Array2<f64> {
    let last_row = values.nrows() - 1;
    let last_col = values.ncols() - 1;
    Array2::from_shape_fn(values.dim(), |(row, col)| {
        let north = values[(row.saturating_sub(1), col)];
        let south = values[((row + 1).min(last_row), col)];
        let west = values[(row, col.saturating_sub(1))];
        let east = values[(row, (col + 1).min(last_col))];
        (values[(row, col)] + north + south + west + east) / 5.0
    })
}

/// The largest error in any cell.
struct WorstError;

impl Metric for WorstError {
    const NAME: &'static str = "worst_error";
    const LABEL: &'static str = "Largest error in a cell";
    const NEEDS: Needs = Needs::Truth;
    const BETTER: Option<Better> = Some(Better::Lower);

    fn score(&self, evidence: &Evidence) -> Option<f64> {
        let cells = Zip::from(evidence.estimate()).and(evidence.truth()?.values());
        Some(cells.fold(0.0, |worst: f64, estimate, truth| {
            worst.max((estimate - truth).abs())
        }))
    }
}

fn build_experiment(registry: &Registry) -> Result<Experiment> {
    let project = PathBuf::from(env!("CARGO_MANIFEST_DIR"));
    let target = Target::read(project.join("synthetic/weighted_uniform.toml"))?;
    let grid = Grid::new(target.extent(), 64, 64)?;
    let earthquakes = DataRequest::new(project.join("data/ridgecrest_2019_earthquakes.csv"));

    ExperimentBuilder::new("own_comparison")
        .with_title("A random walk against the kernel")
        .with_data(DataSet::from_target(
            "Plateaus",
            target,
            grid,
            &[1000, 4000],
        )?)
        .with_data(DataSet::from_random_split(
            "Ridgecrest",
            earthquakes.load()?,
            0.2,
        )?)
        .with_estimator("Kernel", registry.estimator("kde", "")?)
        .with_estimator("Walk", registry.estimator("random_walk", "steps = 15")?)
        .with_metrics(&["worst_error", "log_likelihood"])
        .with_baseline("Kernel")
        .with_replicates(5)
        .build(registry)
}

fn report_progress(progress: Progress) {
    if let Progress::Fits { done, total, .. } = progress {
        eprint!("\r{done} of {total} fits");
    }
}

fn print_differences(results: &Results) {
    for row in results.differences() {
        let verdict = match row.is_better {
            Some(true) => "better than",
            Some(false) => "worse than",
            None => "not told apart from",
        };
        println!(
            "{}, n = {}: by {}, {} is {verdict} {} ({:+.4})",
            row.data, row.n, row.metric, row.estimator, row.baseline, row.difference
        );
    }
}

fn main() -> Result<()> {
    let Some(out) = std::env::args_os().nth(1) else {
        return Err(Error::input("give the folder to write in"));
    };
    let registry = Registry::default()
        .with::<RandomWalk>()
        .with_metric(WorstError);
    let experiment = Arc::new(build_experiment(&registry)?);

    let runner = Runner::new(experiment.clone()).with_progress(report_progress);
    let results = runner.run()?;
    eprintln!();
    print_differences(&results);
    let written = results.write(&out)?;
    println!("The report is in {}", written.results.display());

    let stored = StoredResults::read(&out, &experiment)?;
    let check = Runner::new(experiment).check(&stored, Check::USUAL_TOLERANCE)?;
    if let Some(finding) = check.findings().first() {
        return Err(Error::failure(finding.to_string()));
    }
    println!("A fresh run repeats all {} values", check.compared());
    Ok(())
}
