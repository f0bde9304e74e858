//! The metrics of intervals, and runs in which only some estimators give one.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use isopleth::{Density, Estimator, Experiment, Fit, Problem, Registry, Results, Runner};
use ndarray::{Array2, array};

use crate::common::*;

const METRICS: &str =
    "metrics = ['ise', 'coverage', 'hot_coverage', 'interval_score', 'interval_width']\n";

/// A row of five cells of area 4, of which the last is outside the window. The true density in the
/// others is 4, 3, 1 and 0 in units of 1/32, so its mean is 2.
const ROW_TARGET: &str = "
extent = [0, 0, 10, 2]
layer = [
    { rectangle = [0, 0, 2, 2], level = 4 },
    { rectangle = [2, 0, 4, 2], level = 3 },
    { rectangle = [4, 0, 6, 2], level = 1 },
]";
const ROW_WINDOW: &str = "ncols 5\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n1 1 1 1 0\n";
const ROW_SPEC: &str = "
replicates = 2
scoring = { area_share = 0.5 }
[[data]]
target = 'target.toml'
sizes = 50
grid = [5, 1]
window = 'window.asc'
";

fn row_sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("target.toml", ROW_TARGET);
    sandbox.write("window.asc", ROW_WINDOW);
    sandbox
}

/// An estimate that is highest in the second cell, and ties in the first and the third.
fn row_estimate(problem: &Problem) -> Fit {
    Fit::new(Density::new(problem.window(), array![[2.0, 4.0, 2.0, 0.0, 0.0]]).unwrap())
}

fn in_units(values: [f64; 5]) -> Array2<f64> {
    Array2::from(vec![values]) / 32.0
}

fn run_on_row(more: &str, method: impl Fn(&Problem) -> Fit + Send + Sync + 'static) -> Results {
    let sandbox = row_sandbox();
    let text = format!("{METRICS}{ROW_SPEC}{more}");
    let experiment = Experiment::parse(&text, sandbox.path("s.toml"), &Registry::default());
    let function = Estimator::from_function(move |problem| Ok(method(problem)));
    let experiment = experiment.unwrap().with_estimator("Mine", function);
    Runner::new(experiment.unwrap()).run().unwrap()
}

fn means(results: &Results) -> BTreeMap<String, f64> {
    let rows = results.summary().into_iter();
    rows.map(|row| (row.metric, row.mean.unwrap())).collect()
}

fn warnings(results: &Results) -> String {
    let warnings = results.warnings();
    warnings.iter().map(ToString::to_string).collect()
}

const LOWER: [f64; 5] = [4.0, 1.0, 1.5, 0.0, 7.0];
const UPPER: [f64; 5] = [6.0, 2.0, 3.5, 0.0, 9.0];

/// The first and the fourth cell are covered at an end. The second is missed by 1, and the third
/// by 0.5.
#[track_caller]
fn assert_scores_on_row(means: &BTreeMap<String, f64>) {
    assert_near(means["coverage"], 0.5, 1e-12);
    // The two hot cells are the second, and half each of the first and the third.
    assert_near(means["hot_coverage"], 0.25, 1e-12);
    assert_near(means["interval_width"], 5.0 / 4.0 / 2.0, 1e-12);
    assert_near(
        means["interval_score"],
        (5.0 + 20.0 * 1.5) / 4.0 / 2.0,
        1e-12,
    );
}

#[test]
fn each_metric_has_the_value_of_its_formula() {
    let results = run_on_row("", |problem| {
        row_estimate(problem).with_interval(in_units(LOWER), in_units(UPPER))
    });
    assert_scores_on_row(&means(&results));
    assert_eq!(warnings(&results), "");
}

#[cfg(unix)]
#[test]
fn the_bounds_of_an_external_program_are_scaled_with_its_density() {
    let sandbox = row_sandbox();
    std::fs::create_dir(sandbox.path("answer")).unwrap();
    // What lies outside the window has no part in the scale.
    let density = [2.0, 4.0, 2.0, 0.0, 50.0];
    for (name, values) in [("density", density), ("lower", LOWER), ("upper", UPPER)] {
        let path = sandbox.path(&format!("answer/{name}.npy"));
        ndarray_npy::write_npy(path, &(in_units(values) * 777.0)).unwrap();
    }
    sandbox.write(
        "answer/fit.json",
        r#"{"named_parts": {"layers": ["lower", "upper"]}}"#,
    );
    sandbox.write("copy.sh", "cp answer/* \"$1\"");
    let program = estimator("E", "external", "command = ['sh', 'copy.sh']");
    sandbox.write("s.toml", format!("{METRICS}{ROW_SPEC}{program}"));
    sandbox.run("run s.toml --allow-external");
    let rows = sandbox.csv("results/s/summary.csv");
    let means = rows
        .iter()
        .map(|row| (row["metric"].clone(), number_in(row, "mean")));
    assert_scores_on_row(&means.collect());
}

#[test]
fn a_negative_lower_bound_is_scored_as_it_is() {
    let results = run_on_row("", |problem| {
        row_estimate(problem).with_interval(in_units([-1.0; 5]), in_units([5.0; 5]))
    });
    assert_near(means(&results)["interval_score"], 3.0, 1e-12);
}

#[test]
fn bounds_that_make_no_interval_get_a_warning_and_leave_the_fit_valid() {
    for (lower, upper, words) in [
        (Some(LOWER), None, "no `upper`"),
        (None, Some(UPPER), "no `lower`"),
        (Some(UPPER), Some(LOWER), "`lower` is above `upper`"),
        (Some([-2.0; 5]), Some([-1.0; 5]), "`upper` is negative"),
    ] {
        let results = run_on_row("", move |problem| {
            let mut fit = row_estimate(problem);
            for (name, values) in [("lower", lower), ("upper", upper)] {
                if let Some(values) = values {
                    fit = fit.with_layer(name, in_units(values));
                }
            }
            fit
        });
        assert_eq!(results.failures(), 0);
        assert_eq!(Vec::from_iter(means(&results).keys()), ["ise"]);
        assert_mentions(&warnings(&results), words);
    }
}

#[test]
fn a_run_in_which_nothing_gives_an_interval_says_so() {
    let results = run_on_row("", row_estimate);
    assert_mentions(&warnings(&results), "no estimator gives an interval");
}

#[test]
fn a_bound_is_not_kept_by_only_some_of_the_replicates() {
    let is_first = AtomicBool::new(true);
    let results = run_on_row("[[expect]]\nmetric = 'coverage'\nmin = 0", move |problem| {
        let fit = row_estimate(problem);
        if is_first.swap(false, Ordering::Relaxed) {
            return fit;
        }
        fit.with_interval(in_units(LOWER), in_units(UPPER))
    });
    assert_mentions(&warnings(&results), "outside the bounds");
}

/// One estimator with no interval, and two with one. The blurred one misses by far.
fn mixed_spec(more: &str) -> Sandbox {
    let estimators = [
        estimator("Plain", "kde", "bandwidth = 0.05"),
        estimator("Sharp", "kde", "bandwidth = 0.05\nbootstrap = 20"),
        estimator("Blurred", "kde", "bandwidth = 2\nbootstrap = 20"),
    ];
    let sandbox = Sandbox::new();
    let figure =
        "[[figure]]\nname = 'rank'\npanel = [{ show = 'ranking', metric = 'interval_score' }]\n";
    let top = format!("replicates = 3\nbaseline = 'Blurred'\n{METRICS}");
    sandbox.write(
        "s.toml",
        format!("{top}{DATA}{}{figure}{more}", estimators.concat()),
    );
    sandbox
}

/// The lines from the heading that has these words to the next heading.
fn table_of<'a>(tables: &'a str, words: &str) -> &'a str {
    let has_words = |part: &&str| part.lines().next().unwrap().ends_with(words);
    tables.split("\n#").find(has_words).unwrap()
}

#[test]
fn an_estimator_with_no_interval_is_left_out_of_its_scores_without_a_word() {
    let sandbox = mixed_spec("[[expect]]\nestimator = 'Sharp'\nmetric = 'coverage'\nmin = 0.5");
    assert_omits(&sandbox.run("s.toml").stderr, "warning");
    for file in ["runs", "summary", "differences"] {
        let rows = sandbox.csv(&format!("results/s/{file}.csv"));
        let mut plain = rows.iter().filter(|row| row["estimator"] == "Plain");
        assert!(plain.all(|row| row["metric"] == "ise"), "{file}");
    }
    let tables = sandbox.read("results/s/table.md");
    assert_omits(&tables, "failed");
    assert_omits(table_of(&tables, "Interval score"), "Plain");
    let ranking = sandbox.read("paper_figures/s/rank.svg");
    assert_mentions(&ranking, "Sharp");
    assert_omits(&ranking, "Plain");
    sandbox.run("check s.toml");
}

#[test]
fn only_the_interval_score_has_a_winner_and_verdicts() {
    let sandbox = mixed_spec("");
    sandbox.run("s.toml");
    let tables = sandbox.read("results/s/table.md");
    assert_mentions(table_of(&tables, "Interval score"), "†");
    assert_omits(table_of(&tables, "Coverage"), "†");
    let mut rows = sandbox.csv("results/s/differences.csv");
    rows.retain(|row| row["n"] == "300" && row["metric"] != "ise");
    assert_eq!(rows.len(), 4);
    for row in rows {
        assert_eq!(
            row["verdict"] == "better",
            row["metric"] == "interval_score"
        );
    }
}

#[test]
fn an_expectation_of_an_estimator_with_no_interval_fails() {
    for keys in [
        "estimator = 'Plain'",
        "estimator = 'Sharp'\nminus = 'Plain'",
    ] {
        let sandbox = mixed_spec(&format!("[[expect]]\n{keys}\nmetric = 'coverage'\nmax = 1"));
        assert_mentions(&sandbox.run("s.toml").stderr, "outside the bounds");
        assert_mentions(&sandbox.read("results/s/table.md"), "no interval");
        let printed = sandbox.expect(1, "check s.toml").stdout;
        assert_mentions(&printed, "not every fit gave an interval");
    }
}

#[test]
fn stored_scores_of_intervals_are_included_without_a_word_on_the_others() {
    let sandbox = mixed_spec("");
    sandbox.run("s.toml");
    let added = estimator("Added", "histogram", "bin_width = 0.25");
    sandbox.write("more.toml", format!("include = 's.toml'\n{added}"));
    assert_omits(&sandbox.run("more.toml").stderr, "warning");
    let tables = sandbox.read("results/more/table.md");
    assert_omits(&tables, "failed");
    assert_eq!(
        table_of(&tables, "Coverage"),
        table_of(&sandbox.read("results/s/table.md"), "Coverage")
    );
    sandbox.run("check more.toml");
}
