//! `check` passes on unchanged results, and says what is amiss with any others.

use crate::common::*;

const RUNS: &str = "results/s/runs.csv";
const FITS: &str = "results/s/fits.csv";
const SUMMARY: &str = "results/s/summary.csv";

/// A folder with the spec `s.toml` and its results. CSV files escape the name `=TV`, so `check`
/// has to read it back.
fn with_results() -> Sandbox {
    let tv = estimator("=TV", "tv", "mu = 0.002");
    let kernel = estimator("Kernel", "kde", "");
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", format!("replicates = 3\n{DATA}{tv}{kernel}"));
    sandbox.run("s.toml");
    sandbox
}

/// Asserts that the check fails, and returns what it printed.
#[track_caller]
fn failed_check(sandbox: &Sandbox) -> String {
    sandbox.expect(1, "check s.toml").stdout
}

/// Multiplies the value at the end of the row of a stored file that starts with `start`.
fn scale_stored_value(sandbox: &Sandbox, file: &str, start: &str, factor: f64) {
    let text = sandbox.read(file);
    let row = text.lines().find(|row| row.starts_with(start)).unwrap();
    let (keys, value) = row.rsplit_once(',').unwrap();
    let value: f64 = value.parse().unwrap();
    sandbox.edit(file, row, &format!("{keys},{}", factor * value));
}

#[test]
fn one_percent_in_a_penalty_fails_and_says_what_moved() {
    let sandbox = with_results();
    let before = sandbox.files("results/s");
    assert_mentions(&sandbox.run("check s.toml").stdout, "s: ok");

    sandbox.edit("s.toml", "mu = 0.002", "mu = 0.00202");
    let printed = sandbox.expect(1, "check s.toml --replicates 1").stdout;
    assert_mentions(&printed, "=TV on square with n = 300: ise moved in 1 of 1");
    assert_mentions(&printed, "%");
    assert_omits(&printed, "Kernel");

    sandbox.run("check s.toml --tolerance 0.1");
    assert_eq!(sandbox.files("results/s"), before);
}

#[test]
fn the_committed_table_passes_on_every_instruction_set() {
    for instruction_set in ["scalar", "avx2", "widest"] {
        let mut command = Sandbox::new().command("check experiments/table1.toml --replicates 1");
        command.current_dir(project(""));
        command.env("ISOPLETH_SIMD", instruction_set);
        let output = Output::of(&mut command);
        assert_eq!(output.status, 0, "{instruction_set}: {}", output.stdout);
    }
}

/// The error is flattest at the selected penalty, so this is the hardest change to see.
#[test]
fn one_percent_from_the_selected_penalty_fails() {
    let target = project("synthetic/weighted_uniform.toml");
    let tv = estimator("TV", "tv", "");
    let spec = format!("[[data]]\ntarget = {target:?}\nsizes = 4000\n{tv}");
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", &spec);
    sandbox.run("s.toml");
    let fits = sandbox.csv(FITS);
    let row = fits.iter().find(|row| row["key"] == "mu").unwrap();
    let mu = number_in(row, "value");

    sandbox.write("s.toml", format!("{spec}mu = {mu}"));
    sandbox.run("check s.toml");
    sandbox.write("s.toml", format!("{spec}mu = {}", 1.01 * mu));
    failed_check(&sandbox);
}

#[test]
fn a_selected_setting_may_move_by_one_part_in_ten_thousand_either_way() {
    for (factor, status) in [(0.9998, 1), (0.99995, 0), (1.00005, 0), (1.0002, 1)] {
        let sandbox = with_results();
        scale_stored_value(&sandbox, FITS, "square,100,Kernel,2,bandwidth,", factor);
        let printed = sandbox.expect(status, "check s.toml").stdout;
        if status == 1 {
            assert_mentions(&printed, "bandwidth moved in 1 of 3");
        }
    }
}

#[test]
fn the_replicate_that_moved_most_is_named() {
    let sandbox = with_results();
    scale_stored_value(&sandbox, RUNS, "square,100,Kernel,1,ise,", 1.1);
    scale_stored_value(&sandbox, RUNS, "square,100,Kernel,2,ise,", 0.5);
    scale_stored_value(&sandbox, RUNS, "square,100,Kernel,3,ise,", 1.2);
    let printed = failed_check(&sandbox);
    assert_mentions(&printed, "ise moved in 3 of 3");
    assert_mentions(&printed, "replicate 2");
}

#[test]
fn a_stored_value_that_is_not_a_number_fails() {
    let sandbox = with_results();
    scale_stored_value(&sandbox, RUNS, "square,100,Kernel,1,ise,", f64::NAN);
    assert_mentions(&failed_check(&sandbox), "ise moved in 1 of 3");
}

#[test]
fn rounding_noise_in_the_place_of_zero_passes() {
    // The target is nowhere 0, so the stray mass is exactly 0.
    let kernel = estimator("Kernel", "kde", "");
    let sandbox = Sandbox::new();
    sandbox.write(
        "s.toml",
        format!("metrics = ['stray_mass']\n{DATA}{kernel}"),
    );
    sandbox.run("s.toml");

    sandbox.edit(RUNS, "stray_mass,0\n", "stray_mass,1e-14\n");
    sandbox.run("check s.toml");
    sandbox.edit(RUNS, "1e-14", "1e-10");
    failed_check(&sandbox);
}

#[test]
fn swapped_replicates_fail_although_their_mean_is_the_same() {
    let sandbox = with_results();
    sandbox.edit(RUNS, ",1,ise", ",first,ise");
    sandbox.edit(RUNS, ",2,ise", ",1,ise");
    sandbox.edit(RUNS, ",first,ise", ",2,ise");
    assert_mentions(&failed_check(&sandbox), "ise moved in 2 of 3");
}

#[test]
fn a_summary_that_is_wrong_or_incomplete_fails() {
    let sandbox = with_results();
    let summary = sandbox.read(SUMMARY);
    sandbox.write(SUMMARY, summary.replacen(",ise,0.", ",ise,9.", 1));
    assert_mentions(&failed_check(&sandbox), "summary.csv");

    let (without_last_row, _) = summary.trim_end().rsplit_once('\n').unwrap();
    sandbox.write(SUMMARY, without_last_row);
    assert_mentions(&failed_check(&sandbox), "summary.csv");
}

#[test]
fn rows_that_only_one_side_has_fail() {
    let sandbox = with_results();
    let printed = sandbox.expect(1, "check s.toml --replicates 4").stdout;
    assert_mentions(&printed, "no stored value for replicate 4");

    sandbox.edit("s.toml", "Kernel", "Other");
    let printed = failed_check(&sandbox);
    assert_mentions(
        &printed,
        "Kernel on square with n = 100: ise is stored, but",
    );
}

#[test]
fn a_fit_that_fails_again_fails_the_check() {
    // No bandwidth can be selected from one point.
    let data = DATA.replace("100, 300", "1, 300");
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", data + &estimator("Kernel", "kde", ""));
    sandbox.expect(1, "s.toml");
    assert_mentions(&failed_check(&sandbox), "one location");
}

#[test]
fn damaged_or_missing_results_are_refused() {
    let sandbox = with_results();
    let runs = sandbox.read(RUNS);
    sandbox.write(RUNS, format!("{runs}square,100,Kernel,4,ise,soon\n"));
    sandbox.refuses("check s.toml", &["runs.csv", "line 26", "soon"]);

    sandbox.write(RUNS, format!("{runs}square,100,Kernel,3,ise,0.5\n"));
    sandbox.refuses("check s.toml", &["runs.csv", "line 26", "twice"]);

    sandbox.refuses(
        "check s.toml --out elsewhere",
        &["no results to check against"],
    );
}

#[test]
fn bounds_hold_the_mean_of_all_replicates_even_when_one_is_run() {
    let sandbox = with_results();
    let mean = number_in(&sandbox.csv(SUMMARY)[0], "mean");
    let below = 0.999 * mean;
    let above = 1.001 * mean;
    let expectation = "[[expect]]\nestimator = '=TV'\nn = 100\nmetric = 'ise'\n";
    let spec = sandbox.read("s.toml") + expectation;

    sandbox.write("s.toml", format!("{spec}min = {below}\nmax = {above}"));
    sandbox.run("check s.toml --replicates 1");

    for bound in [format!("max = {below}"), format!("min = {above}")] {
        sandbox.write("s.toml", format!("{spec}{bound}"));
        let printed = sandbox.expect(1, "check s.toml --replicates 1").stdout;
        assert_mentions(&printed, "outside the expected bounds");
    }
}

#[test]
fn bounds_hold_fresh_values_in_the_place_of_stored_ones() {
    let sandbox = with_results();
    let mean = number_in(&sandbox.csv(SUMMARY)[0], "mean");
    let expectation = "[[expect]]\nestimator = '=TV'\nn = 100\nmetric = 'ise'\n";
    let bounds = format!("min = {}\nmax = {}", 0.999 * mean, 1.001 * mean);
    sandbox.write("s.toml", sandbox.read("s.toml") + expectation + &bounds);
    sandbox.edit("s.toml", "mu = 0.002", "mu = 0.02");
    assert_mentions(&failed_check(&sandbox), "outside the expected bounds");
}

/// A folder in which the spec that `fit` wrote has been run. Its fit has no score.
fn with_results_of_a_map(settings: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", lines("x,y\n", "{x},{y}", &town([0.0, 50.0], 200)));
    sandbox.run(&format!("fit p.csv --out map --method kde{settings}"));
    sandbox.run("run map/spec.toml");
    sandbox
}

/// Makes results look as the first release wrote them: with no revision and no fingerprints.
fn date_back(sandbox: &Sandbox, name: &str) {
    let manifest_file = format!("results/{name}/manifest.json");
    let mut manifest = sandbox.json(&manifest_file);
    manifest.as_object_mut().unwrap().remove("revision");
    sandbox.write(&manifest_file, manifest.to_string());

    let fits_file = format!("results/{name}/fits.csv");
    let fits = sandbox.read(&fits_file);
    let rows = fits.split_inclusive('\n');
    let kept: String = rows.filter(|row| !row.contains(",estimate.")).collect();
    sandbox.write(&fits_file, kept);
}

#[test]
fn a_fit_with_no_score_is_checked_by_its_fingerprint() {
    let sandbox = with_results_of_a_map(" --set bandwidth=200");
    assert_mentions(&sandbox.run("check map/spec.toml").stdout, "compared 4 ");
    sandbox.edit("map/spec.toml", "bandwidth = 200", "bandwidth = 202");
    let printed = sandbox.expect(1, "check map/spec.toml").stdout;
    assert_mentions(&printed, "estimate.mean_square moved");
}

#[test]
fn earlier_results_with_no_fingerprint_pass_only_if_something_is_compared() {
    let sandbox = with_results_of_a_map("");
    date_back(&sandbox, "spec");
    assert_mentions(&sandbox.run("check map/spec.toml").stdout, "compared 1 ");

    let spec = sandbox.read("map/spec.toml");
    let fixed = estimator("Fixed", "kde", "bandwidth = 200");
    sandbox.write("map/spec.toml", format!("{spec}\n{fixed}"));
    let printed = sandbox.run("check map/spec.toml").stdout;
    assert_mentions(&printed, "note: Fixed on points");

    sandbox.write("map/spec.toml", spec + "bandwidth = 200\n");
    let printed = sandbox.expect(1, "check map/spec.toml").stdout;
    assert_mentions(&printed, "no stored value to be compared with");
}

#[test]
fn results_of_an_earlier_release_that_moved_are_explained() {
    let sandbox = Sandbox::new();
    let rows = lines("", "{x},{y}", &town([0.0, 50.0], 50));
    sandbox.write("p.csv", format!("x,y\n{}", rows.repeat(2)));
    let data = "[[data]]\npoints = 'p.csv'\nsplit = { test_share = 0.2, ties = 'split' }\n";
    sandbox.write("s.toml", data.to_owned() + &estimator("Kernel", "kde", ""));
    sandbox.run("s.toml");
    sandbox.edit("s.toml", ", ties = 'split'", "");
    assert_omits(&failed_check(&sandbox), "earlier release");

    date_back(&sandbox, "s");
    assert_mentions(
        &failed_check(&sandbox),
        "`ties = \"split\"` in the `split` gives",
    );
}
