//! What the tables of a run say, beyond the numbers themselves.

use crate::common::{Sandbox, assert_mentions, assert_omits};

/// The density is 1.5 in the west and 0.5 in the east, so the flat estimate has an error of 0.25.
const STEP: &str = "
replicates = 3
metrics = ['pai', 'pei', 'log_likelihood', 'ise']
baseline = 'Flat'

[[data]]
name = 'step'
target = { layer = [{}, { rectangle = [0, 0, 0.5, 1], level = 3 }] }
sizes = [1000]
grid = [2, 2]

[[estimator]]
name = 'Flat'
method = 'histogram'
bin_width = 100

[[estimator]]
name = 'Cells'
method = 'histogram'
bin_width = 0.5

[[expect]]
estimator = 'Flat'
metric = 'ise'
published = 0.3
published_se = 0.025
min = 0.1
max = 0.2
";

/// Runs a spec, and returns its `table.md` with the padding of the columns taken out.
fn markdown(sandbox: &Sandbox, spec: &str, status: i32) -> String {
    sandbox.write("spec.toml", spec).expect(status, "spec.toml");
    let text = sandbox.read("results/spec/table.md");
    let words: Vec<&str> = text.split_whitespace().collect();
    words.join(" ")
}

#[test]
fn the_winner_is_marked_and_its_difference_has_a_verdict() {
    let sandbox = Sandbox::new();
    let tables = markdown(&sandbox, STEP, 0);
    assert_mentions(&tables, "| Cells | 1.50 † | | Flat | 1.00 |");
    assert_mentions(&tables, r"| Cells | -0.247 \[-0.249, -0.246\] better |");
    let differences = sandbox.csv("results/spec/differences.csv");
    assert_eq!(differences[0]["verdict"], "better");
}

#[test]
fn the_legend_says_each_thing_once_and_in_one_order() {
    assert_mentions(
        &markdown(&Sandbox::new(), STEP, 0),
        "over 3 replicates. Log-likelihood is above the uniform density, with a floor of 0.001. \
         Hot spots cover 5% of the area. † beats every other estimator",
    );
}

#[test]
fn an_expectation_shows_the_published_digits_and_the_broken_bound() {
    let tables = markdown(&Sandbox::new(), STEP, 0);
    assert_mentions(&tables, "| 0.2500 | 0.300 ± 0.025 | ≥ 0.1, ≤ 0.2 | NO |");
    assert_mentions(&tables, "| Flat, published | 0.300 ± 0.025 |");
    assert_omits(&tables, "Cells, published");
}

#[test]
fn a_mean_of_only_some_replicates_says_how_many() {
    // No bandwidth can be selected in a replicate that holds out the one point that is apart.
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n1,1\n1,1\n1,1\n3,3\n");
    let spec = "
        replicates = 12
        estimator = [{ method = 'kde' }]
        [[data]]
        points = 'p.csv'
        split = { test_share = 0.25, ties = 'split' }
        extent = [0, 0, 4, 4]
        cell = 1
    ";
    let tables = markdown(&sandbox, spec, 1);
    let succeeded = &sandbox.csv("results/spec/summary.csv")[0]["replicates"];
    assert_mentions(&tables, &format!("({succeeded} fits)"));
}

#[test]
fn tables_and_figures_show_words_and_the_csv_files_keep_the_keys() {
    let sandbox = Sandbox::new();
    let spec = STEP.replace("'step'", "'one_step'").replace(
        "name = 'Cells'",
        "name = 'own_cells'\nsweep = { eps = [1e-12] }",
    );
    let tables = markdown(&sandbox, &spec, 0);
    assert_mentions(&tables, "## One step: MISE");
    assert_mentions(&tables, "| Own cells (eps = 1e-12) |");
    assert_omits(&tables, "_");
    assert_omits(&sandbox.read("paper_figures/spec/comparison.svg"), "_");
    let summary = sandbox.read("results/spec/summary.csv");
    assert_mentions(&summary, "one_step,1000,own_cells (eps = 0.000000000001),");
}

#[test]
fn names_that_would_look_alike_stay_apart() {
    let spec = STEP
        .replace("'Flat'", "'My bins'")
        .replace("'Cells'", "'my_bins'");
    assert_mentions(
        &markdown(&Sandbox::new(), &spec, 0),
        "| My bins | 1.00 | | my_bins | 1.50 † |",
    );
}
