//! A mistake in a spec is refused before anything runs, with its place and a remedy.

use crate::common::*;

/// The tests name the lines of this spec by their numbers.
const GOOD_SPEC: &str = "\
replicates = 2
[[data]]
name = 'square'
target = 'target.toml'
sizes = [100, 300]
grid = [24, 24]
[[estimator]]
method = 'tv'
mu = 0.01
[[figure]]
name = 'f'
[[figure.panel]]
show = 'sample'
n = 100
";

/// Puts `text` in the place of one line of the good spec, and asserts that the error names that
/// line and includes `words`.
#[track_caller]
fn assert_refused(line: usize, text: &str, words: &str) {
    let mut lines: Vec<&str> = GOOD_SPEC.lines().collect();
    lines[line - 1] = text;
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", lines.join("\n"));
    sandbox.refuses("spec.toml", &[&format!("spec.toml:{line}:"), words]);
    assert!(!sandbox.path("results").exists());
}

#[test]
fn the_spec_without_mistakes_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", GOOD_SPEC);
    sandbox.run("spec.toml");
}

#[test]
fn mistakes_in_the_top_level_keys_are_refused() {
    assert_refused(1, "replicats = 2", "did you mean `replicates`");
    assert_refused(1, "replicates = 0", "from 1");
    assert_refused(1, "replicates = 'two'", "whole number");
    assert_refused(1, "replicates = 999999", "limit");
    assert_refused(1, "replicates = = 2", "not valid TOML");
    assert_refused(1, "metrics = ['ise', 'mise']", "did you mean `ise`");
    assert_refused(1, "metrics = ['ise', 'mise']", "spec.toml:1:19");
}

#[test]
fn mistakes_in_a_data_set_are_refused() {
    assert_refused(4, "target = 'gone.toml'", "gone.toml");
    assert_refused(4, "target = 'gone.toml'", "check the path");
    assert_refused(5, "size = [100, 300]", "did you mean `sizes`");
    assert_refused(5, "sizes = [1000000000000]", "limit");
    assert_refused(6, "grid = [1000000, 1000000]", "limit");
    assert_refused(6, "grid = [24, 24, 24]", "give two");
}

#[test]
fn mistakes_in_an_estimator_are_refused() {
    assert_refused(8, "method = 'tvv'", "did you mean `tv`");
    assert_refused(9, "mu = -1", "above 0");
    assert_refused(9, "mu = nan", "above 0");
    assert_refused(9, "muu = 1", "did you mean `mu`");
    assert_refused(9, "folds = 1", "from 2");
    assert_refused(9, "solver = 'bregman'", "`split_bregman`");
    assert_refused(9, "sweep = { mu = [1, 0] }", "above 0");
    assert_refused(9, "[[estimator]]\nmethod = 'tv'", "used twice");
}

#[test]
fn mistakes_in_a_figure_are_refused() {
    assert_refused(11, "name = '../f'", "letters");
    assert_refused(14, "n = 200", "[100, 300]");
}

#[test]
fn a_mistake_in_a_target_points_into_the_target() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", GOOD_SPEC);
    for (layer, words) in [
        ("levle = 1", "did you mean `level`"),
        ("level = -1", "from 0"),
        ("level = '$high'", "unknown parameter"),
        ("rectangle = [2, 2, 3, 3]", "outside"),
        ("disc = { centre = [0, 0], radius = 0 }", "above 0"),
        ("polygon = [[0, 0], [1, 1]]", "at least three"),
    ] {
        sandbox.write("target.toml", format!("[[layer]]\n{layer}\n"));
        sandbox.refuses("spec.toml", &["target.toml:", words]);
    }
}

#[test]
fn a_bad_second_spec_stops_the_first_from_running() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", GOOD_SPEC);
    sandbox.write("b.toml", DATA);
    sandbox.refuses("a.toml b.toml", &["b.toml", "`estimator`"]);
    assert!(!sandbox.path("results").exists());
}
