//! Running a part of a spec, and saving its estimates.

use ndarray::Array2;

use crate::common::{CsvRow, DATA, Sandbox, assert_mentions, assert_near, estimator, number_in};

const ARRAYS: &str = "results/spec/estimates";

const TREES: &str = r#"[[data]]
name = "../trees"
points = "builtin:yellowstone_trees"
split = { test_share = 0.25 }
extent = [0, 0, 600, 640]
grid = [10, 8]

[[figure]]
name = "truth"
panel = [{ show = "truth", data = "square" }]

[[expect]]
estimator = "A/b"
metric = "ise"
divided_by = "a_B"
max = 100
"#;

/// Its estimators' names differ only in what a file's name cannot hold.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let estimators = estimator("A/b", "kde", "") + &estimator("a_B", "histogram", "");
    sandbox.write(
        "spec.toml",
        format!("replicates = 2\nbaseline = \"a_B\"\n{DATA}{TREES}{estimators}"),
    );
    sandbox
}

#[test]
fn a_part_has_the_numbers_of_the_whole_and_leaves_its_files_alone() {
    let sandbox = sandbox();
    sandbox.run("run spec.toml");
    let stored = || {
        [
            sandbox.files("results/spec"),
            sandbox.files("paper_figures/spec"),
        ]
    };
    let before = stored();
    for (flags, column, name, file) in [
        ("--estimator A/b", "estimator", "A/b", "runs.csv"),
        ("--data ../trees", "data", "../trees", "differences.csv"),
    ] {
        let output = sandbox.run(&format!("run spec.toml --no-cache {flags}"));
        assert_mentions(&output.stderr, "spec.partial");
        let mut expected = sandbox.csv(&format!("results/spec/{file}"));
        expected.retain(|row| row[column] == name);
        assert!(!expected.is_empty());
        assert_eq!(
            sandbox.csv(&format!("results/spec.partial/{file}")),
            expected
        );
        assert!(stored() == before);
    }
}

#[test]
fn a_check_of_a_part_sees_only_that_part() {
    let sandbox = sandbox();
    sandbox.run("run spec.toml");
    sandbox.edit("spec.toml", "\"kde\"", "\"ash\"");
    assert_mentions(
        &sandbox.run("check spec.toml --estimator a_B").stdout,
        "of 6 fits",
    );
    sandbox.expect(1, "check spec.toml --estimator A/b --data square");
}

#[test]
fn a_part_that_names_nothing_is_refused() {
    let sandbox = sandbox();
    sandbox.refuses("run spec.toml --estimator C", &["`A/b`, `a_B`"]);
    sandbox.refuses("run spec.toml --data sqare", &["did you mean `square`"]);
    sandbox.edit("spec.toml", "\"kde\"", "\"kde\"\ndata = \"square\"");
    sandbox.refuses(
        "run spec.toml --estimator A/b --data ../trees",
        &["fits no chosen"],
    );
}

/// The one array whose row of the index has these cells.
fn saved(sandbox: &Sandbox, cells: &[(&str, &str)]) -> Array2<f64> {
    let mut index = sandbox.csv(&format!("{ARRAYS}/index.csv"));
    index.retain(|row| cells.iter().all(|&(column, cell)| row[column] == cell));
    assert_eq!(index.len(), 1, "{cells:?}");
    sandbox.npy(&format!("{ARRAYS}/{}", index[0]["file"]))
}

fn estimate_of(sandbox: &Sandbox, run: &CsvRow) -> Array2<f64> {
    let cells =
        ["data", "n", "estimator", "replicate"].map(|column| (column, run[column].as_str()));
    saved(sandbox, &cells)
}

#[test]
fn the_saved_arrays_give_the_scores_even_from_the_cache() {
    let sandbox = sandbox();
    sandbox.run("run spec.toml");
    assert_eq!(
        sandbox.run("run spec.toml --save-estimates").fits().fresh,
        0
    );
    let truth = saved(&sandbox, &[("kind", "truth")]);
    let mut compared = 0;
    for run in sandbox.csv("results/spec/runs.csv") {
        let estimate = estimate_of(&sandbox, &run);
        let score = if run["metric"] == "ise" {
            (estimate - &truth).pow2().sum() / (24.0 * 24.0)
        } else if run["data"] == "../trees" {
            let of_kind = |kind| {
                saved(
                    &sandbox,
                    &[
                        ("data", "../trees"),
                        ("kind", kind),
                        ("replicate", &run["replicate"]),
                    ],
                )
            };
            let test = of_kind("test");
            assert_eq!(test.nrows() + of_kind("sample").nrows(), 574);
            let grid = isopleth::Grid::new(
                isopleth::Extent::new(0.0, 0.0, 600.0, 640.0).unwrap(),
                10,
                8,
            )
            .unwrap();
            let logs = test.rows().into_iter().map(|point| {
                let cell = grid.cell_of([point[0], point[1]]).unwrap();
                (0.999 * estimate[cell] * 600.0 * 640.0 + 0.001).ln()
            });
            logs.sum::<f64>() / test.nrows() as f64
        } else {
            continue;
        };
        assert_near(score, number_in(&run, "value"), 1e-10);
        compared += 1;
    }
    assert_eq!(compared, 12);
    assert_eq!(sandbox.read(&format!("{ARRAYS}/.gitignore")), "*\n");
}

#[test]
fn arrays_of_other_fits_are_removed_and_a_users_own_files_are_not() {
    let sandbox = sandbox();
    sandbox.run("run spec.toml --save-estimates");
    sandbox.write(&format!("{ARRAYS}/notes.npy"), "mine");
    let arrays = sandbox.files(ARRAYS);
    sandbox.run("run spec.toml");
    assert!(sandbox.files(ARRAYS) == arrays);

    sandbox.edit("spec.toml", "\"kde\"", "\"ash\"");
    assert_mentions(&sandbox.run("run spec.toml").stderr, "--save-estimates");
    assert_eq!(
        Vec::from_iter(sandbox.files(ARRAYS).into_keys()),
        [".gitignore", "notes.npy"]
    );
}
