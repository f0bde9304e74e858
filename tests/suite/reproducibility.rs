use crate::common::*;

const KERNEL: &str = "[[estimator]]\nname = 'Kernel'\nmethod = 'kde'\n";
const TV: &str = "[[estimator]]\nname = 'TV'\nmethod = 'tv'\nfolds = 3\n";

fn run(spec: &str, threads: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("spec.toml", spec)
        .run(&format!("spec.toml --threads {threads}"));
    sandbox
}

#[test]
fn neither_the_threads_nor_the_order_of_estimators_change_a_byte() {
    let (a, b) = (
        run(&format!("replicates = 3\n{DATA}{KERNEL}{TV}"), 1),
        run(&format!("replicates = 3\n{DATA}{TV}{KERNEL}"), 5),
    );
    for file in [
        "summary.csv",
        "runs.csv",
        "fits.csv",
        "table.md",
        "manifest.json",
    ] {
        assert_eq!(
            a.read(&format!("results/spec/{file}")),
            b.read(&format!("results/spec/{file}"))
        );
    }
    assert!(a.files("paper_figures/spec") == b.files("paper_figures/spec"));
}

#[test]
fn adding_anything_changes_no_other_number() {
    let small = run(
        &format!(
            "replicates = 2\n{}{KERNEL}",
            DATA.replace("100, 300", "300")
        ),
        2,
    )
    .csv("results/spec/runs.csv");
    let large = run(
        &format!(
            "replicates = 3\n{}{DATA}{TV}{KERNEL}",
            DATA.replace("square", "other")
        ),
        2,
    )
    .csv("results/spec/runs.csv");
    assert_eq!(small.len(), 4);
    assert!(small.iter().all(|row| large.contains(row)));
    let mut values: Vec<&String> = large.iter().map(|row| &row["value"]).collect();
    values.sort();
    values.dedup();
    assert_eq!(
        values.len(),
        large.len(),
        "every replicate and data set has its own sample"
    );
}

#[test]
fn all_estimators_see_the_same_samples_and_the_seed_changes_them() {
    let values = |seed: u64, name: &str| -> Vec<String> {
        let rows = run(
            &format!(
                "seed = {seed}\n{DATA}{KERNEL}{}",
                KERNEL.replace("Kernel", "Twin")
            ),
            2,
        )
        .csv("results/spec/runs.csv");
        rows.iter()
            .filter(|row| row["estimator"] == name)
            .map(|row| row["value"].clone())
            .collect()
    };
    assert_eq!(values(1, "Kernel"), values(1, "Twin"));
    assert_ne!(values(1, "Kernel"), values(2, "Kernel"));
}

/// Stored results are compared replicate by replicate, so the random streams may never change.
#[test]
fn a_seed_gives_the_same_bits_in_every_release() {
    let first = sampled("weighted_uniform", 1, 8, 2011)
        .points()
        .iter()
        .next()
        .unwrap()
        .0;
    assert_eq!(first, [0.4095300049823172, 0.08765930091795737]);
}
