//! A replicate's numbers depend on the seed and on its own names, and on nothing else in the run.

use std::collections::BTreeSet;

use crate::common::*;

const KERNEL: &str = "[[estimator]]\nname = 'Kernel'\nmethod = 'kde'\n";
const TV: &str = "[[estimator]]\nname = 'TV'\nmethod = 'tv'\nfolds = 3\n";

fn run_on_threads(threads: usize, spec: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", spec);
    sandbox.run(&format!("spec.toml --threads {threads}"));
    sandbox
}

/// The rows of `runs.csv` that a spec gives.
fn runs(spec: &str) -> Vec<CsvRow> {
    run_on_threads(2, spec).csv("results/spec/runs.csv")
}

#[test]
fn neither_the_threads_nor_the_order_of_estimators_change_a_byte() {
    let first = run_on_threads(1, &format!("replicates = 3\n{DATA}{KERNEL}{TV}"));
    let second = run_on_threads(5, &format!("replicates = 3\n{DATA}{TV}{KERNEL}"));
    for file in [
        "summary.csv",
        "runs.csv",
        "fits.csv",
        "table.md",
        "manifest.json",
    ] {
        let name = format!("results/spec/{file}");
        assert_eq!(first.read(&name), second.read(&name));
    }
    assert!(first.files("paper_figures/spec") == second.files("paper_figures/spec"));
}

#[test]
fn adding_anything_changes_no_other_number() {
    let one_size = DATA.replace("100, 300", "300");
    let small = runs(&format!("replicates = 2\n{one_size}{KERNEL}"));
    let other_data = DATA.replace("square", "other");
    let large = runs(&format!("replicates = 3\n{other_data}{DATA}{TV}{KERNEL}"));

    assert_eq!(small.len(), 4);
    for row in &small {
        assert!(large.contains(row), "{row:?}");
    }
}

#[test]
fn every_replicate_and_data_set_has_its_own_sample() {
    let other_data = DATA.replace("square", "other");
    let rows = runs(&format!("replicates = 3\n{other_data}{DATA}{KERNEL}"));
    let distinct: BTreeSet<&String> = rows.iter().map(|row| &row["value"]).collect();
    assert_eq!(distinct.len(), rows.len());
}

fn scores(rows: &[CsvRow], estimator: &str) -> Vec<f64> {
    rows.iter()
        .filter(|row| row["estimator"] == estimator)
        .map(|row| number_in(row, "value"))
        .collect()
}

#[test]
fn all_estimators_see_the_same_samples_and_the_seed_changes_them() {
    let twin = KERNEL.replace("Kernel", "Twin");
    let first = runs(&format!("seed = 1\n{DATA}{KERNEL}{twin}"));
    let second = runs(&format!("seed = 2\n{DATA}{KERNEL}{twin}"));
    assert_eq!(scores(&first, "Kernel"), scores(&first, "Twin"));
    assert_ne!(scores(&first, "Kernel"), scores(&second, "Kernel"));
}

/// Stored results are compared replicate by replicate, so the random streams may never change.
#[test]
fn a_seed_gives_the_same_bits_in_every_release() {
    let problem = sampled("weighted_uniform", 1, 8, 2011);
    let (location, _) = problem.points().iter().next().unwrap();
    assert_eq!(location, [0.4095300049823172, 0.08765930091795737]);
}
