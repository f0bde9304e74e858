//! Tables and figures for a journal, rates of convergence, and times.

use crate::common::{Sandbox, assert_mentions, assert_omits, number_in};

/// The error of a histogram of 16 cells on the uniform density has a mean of exactly 15 / n.
const UNIFORM: &str = "
replicates = 30
metrics = ['ise', 'pai']

[[data]]
name = 'flat_square'
target = { layer = [{}] }
sizes = [50, 200, 800]
grid = [4, 4]

[[estimator]]
name = 'fine_bins'
method = 'histogram'
bin_width = 0.25
";

fn one_size() -> String {
    let spec = UNIFORM.replace("[50, 200, 800]", "[50]");
    spec.replace("replicates = 30", "replicates = 2")
}

/// Runs a spec, and returns its `table.md`.
fn run(sandbox: &Sandbox, spec: &str) -> String {
    sandbox.write("spec.toml", spec).run("spec.toml");
    sandbox.read("results/spec/table.md")
}

#[test]
fn a_histogram_without_bias_converges_at_the_rate_one_over_n() {
    let sandbox = Sandbox::new();
    let tables = run(&sandbox, UNIFORM);
    let rates = sandbox.csv("results/spec/rates.csv");
    assert_eq!(rates.len(), 1);
    assert_eq!(rates[0]["metric"], "ise");
    let [slope, low, high] = ["slope", "low", "high"].map(|column| number_in(&rates[0], column));
    // The error is χ² with 15 degrees of freedom, over n. That gives the slope's standard error.
    let se = (2.0 / 15.0 * 2.0 / 30.0_f64).sqrt() / 16.0_f64.ln();
    assert!((slope + 1.0).abs() < 4.0 * se, "{rates:?}");
    assert!((1.4..2.6).contains(&((high - low) / 2.0 / se)), "{rates:?}");
    let cell = format!("<td>{slope:.2} [{low:.2}, {high:.2}]</td>");
    assert_mentions(&sandbox.read("results/spec/report.html"), &cell);
    assert_mentions(&tables, "Flat square: rate of convergence");
}

#[test]
fn one_size_gives_a_file_of_rates_with_no_rows() {
    let sandbox = Sandbox::new();
    assert_omits(&run(&sandbox, &one_size()), "convergence");
    assert!(sandbox.csv("results/spec/rates.csv").is_empty());
}

#[test]
fn a_cached_fit_keeps_its_time_which_stays_out_of_the_paper_figures() {
    let sandbox = Sandbox::new();
    run(&sandbox, &one_size());
    let first = sandbox.read("results/spec/times.csv");
    assert!(first.starts_with("data,n,estimator,replicate,seconds\nflat_square,50,"));
    let times = sandbox.csv("results/spec/times.csv");
    assert_eq!(times.len(), 2);
    assert!(times.iter().all(|row| number_in(row, "seconds") > 0.0));
    sandbox.run("spec.toml");
    assert_eq!(sandbox.read("results/spec/times.csv"), first);

    assert_mentions(&sandbox.read("results/spec/times.svg"), "Fine bins");
    assert_mentions(
        &sandbox.read("results/spec/report.html"),
        "<img alt=\"Accuracy against time",
    );
    assert!(
        sandbox
            .files("paper_figures/spec")
            .into_keys()
            .all(|name| name.starts_with("comparison."))
    );
}

#[test]
fn a_table_that_is_gone_loses_its_latex_file_but_a_users_copy_stays() {
    let sandbox = Sandbox::new();
    run(&sandbox, &one_size());
    let table = sandbox.read("results/spec/tables/flat-square-pai.tex");
    assert_mentions(&table, r"\label{tab:spec:flat-square-pai}");
    sandbox.write("results/spec/tables/mine.tex", table);
    run(&sandbox, &one_size().replace(", 'pai'", ""));
    let files = sandbox.files("results/spec/tables");
    assert!(files.contains_key("mine.tex") && files.contains_key("flat-square-ise.tex"));
    assert!(!files.contains_key("flat-square-pai.tex"));
}
