//! What the tables of a run say, beyond the numbers themselves.

use crate::common::{Sandbox, assert_mentions, assert_omits, number_in};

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

/// The error of a histogram of 16 cells on the uniform density has a mean of exactly 15 / n.
const UNIFORM: &str = "
replicates = 30
metrics = ['ise', 'log_likelihood']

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

#[test]
fn a_histogram_without_bias_converges_at_the_rate_one_over_n() {
    let sandbox = Sandbox::new();
    let tables = markdown(&sandbox, UNIFORM, 0);
    let rates = sandbox.csv("results/spec/rates.csv");
    assert_eq!(rates.len(), 1);
    assert_eq!(rates[0]["metric"], "ise");
    let [slope, low, high] = ["slope", "low", "high"].map(|column| number_in(&rates[0], column));
    assert!(low < -1.0 && -1.0 < high && high - low < 0.2, "{rates:?}");
    let cell = format!("<td>{slope:.2} [{low:.2}, {high:.2}]</td>");
    assert_mentions(&sandbox.read("results/spec/report.html"), &cell);
    assert_mentions(&tables, "Flat square: rate of convergence");
}

#[test]
fn one_size_gives_a_file_of_rates_with_no_rows() {
    let sandbox = Sandbox::new();
    assert_omits(&markdown(&sandbox, STEP, 0), "convergence");
    assert!(sandbox.csv("results/spec/rates.csv").is_empty());
}

#[test]
fn a_cached_fit_keeps_its_time_which_stays_out_of_the_paper_figures() {
    let sandbox = Sandbox::new();
    markdown(&sandbox, STEP, 0);
    let first = sandbox.read("results/spec/times.csv");
    assert!(first.starts_with("data,n,estimator,replicate,seconds\nstep,1000,"));
    let times = sandbox.csv("results/spec/times.csv");
    assert_eq!(times.len(), 6);
    assert!(times.iter().all(|row| number_in(row, "seconds") > 0.0));
    sandbox.run("spec.toml");
    assert_eq!(sandbox.read("results/spec/times.csv"), first);

    assert_mentions(&sandbox.read("results/spec/times.svg"), "Cells");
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
        "| my_bins | 1.50 † | | My bins |",
    );
}

#[test]
fn a_table_that_is_gone_loses_its_latex_file_but_a_users_copy_stays() {
    let sandbox = Sandbox::new();
    markdown(&sandbox, STEP, 0);
    let table = sandbox.read("results/spec/tables/step-pai.tex");
    assert_mentions(&table, r"\label{tab:spec:step-pai}");
    sandbox.write("results/spec/tables/mine.tex", table);
    markdown(&sandbox, &STEP.replace("'pai', ", ""), 0);
    let files = sandbox.files("results/spec/tables");
    assert!(files.contains_key("mine.tex") && files.contains_key("step-pei.tex"));
    assert!(!files.contains_key("step-pai.tex"));
}
