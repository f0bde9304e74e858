//! Means, standard errors and paired intervals, and the verdicts that follow from them.

use isopleth::{Grid, Points, Problem, Seed, Window};
use ndarray::Array1;

use crate::common::*;

/// Quantiles of Student's distribution for the four degrees of freedom of five replicates.
const STUDENT_97_5: f64 = 2.776445105;
const STUDENT_90: f64 = 1.533206274;
/// The same for the mean of 100 values.
const STUDENT_97_5_OF_100: f64 = 1.984216952;

/// The mark of an estimator that beats all its rivals.
const WINNER: &str = "†";

fn kernel(name: &str, bandwidth: f64) -> String {
    estimator(name, "kde", &format!("bandwidth = {bandwidth}"))
}

/// A kernel of a fitting width, which is the baseline, and one so wide that it is flat.
fn fair_and_flat() -> String {
    kernel("Fair", 0.08) + &kernel("Flat", 10.0)
}

/// Runs five replicates with `Fair` as the baseline, and returns the printed table.
fn compare(sandbox: &Sandbox, rest_of_spec: &str) -> String {
    let spec = format!("replicates = 5\nbaseline = 'Fair'\n{rest_of_spec}");
    sandbox.write("s.toml", spec);
    sandbox.run("s.toml").stdout
}

/// An estimator's score in each replicate of 100 points.
fn scores(sandbox: &Sandbox, estimator: &str) -> Array1<f64> {
    let mut runs = sandbox.csv("results/s/runs.csv");
    runs.retain(|row| row["estimator"] == estimator && row["n"] == "100");
    runs.iter().map(|row| number_in(row, "value")).collect()
}

fn standard_error(values: &Array1<f64>) -> f64 {
    values.std(1.0) / (values.len() as f64).sqrt()
}

/// The first row of an estimator's differences from the baseline.
fn difference_of(sandbox: &Sandbox, estimator: &str) -> CsvRow {
    let mut rows = sandbox.csv("results/s/differences.csv").into_iter();
    rows.find(|row| row["estimator"] == estimator).unwrap()
}

#[test]
fn the_summary_is_the_mean_and_standard_error_of_the_runs() {
    let sandbox = Sandbox::new();
    compare(
        &sandbox,
        &format!("metrics = ['ise']\n{DATA}{}", fair_and_flat()),
    );

    let start = "data,n,estimator,metric,mean,se,replicates\nsquare,100,Fair,ise,";
    assert!(sandbox.read("results/s/summary.csv").starts_with(start));
    let row = &sandbox.csv("results/s/summary.csv")[0];
    let scores = scores(&sandbox, "Fair");
    assert_near(number_in(row, "mean"), scores.mean().unwrap(), 1e-12);
    assert_near(number_in(row, "se"), standard_error(&scores), 1e-12);
}

#[test]
fn differences_are_paired_and_have_students_interval_at_the_given_level() {
    for (scoring, quantile) in [("", STUDENT_97_5), ("scoring.confidence = 0.8", STUDENT_90)] {
        let sandbox = Sandbox::new();
        let estimators = fair_and_flat();
        compare(
            &sandbox,
            &format!("metrics = ['ise']\n{scoring}\n{DATA}{estimators}"),
        );

        let differences = scores(&sandbox, "Flat") - scores(&sandbox, "Fair");
        let mean = differences.mean().unwrap();
        let half_width = quantile * standard_error(&differences);
        let row = difference_of(&sandbox, "Flat");
        assert_near(number_in(&row, "difference"), mean, 1e-7);
        assert_near(number_in(&row, "low"), mean - half_width, 1e-7);
        assert_near(number_in(&row, "high"), mean + half_width, 1e-7);
    }
}

#[test]
#[cfg(unix)]
fn a_replicate_in_which_one_side_failed_is_left_out_of_the_pairs() {
    let sandbox = Sandbox::new();
    ndarray_npy::write_npy(
        sandbox.path("flat.npy"),
        &ndarray::Array2::<f64>::ones((24, 24)),
    )
    .unwrap();
    // On one thread the replicates run in order, and this script fails only in the first.
    let script = "mkdir started && exit 1; cp flat.npy \"$1/density.npy\"";
    sandbox.write("flat.sh", script);
    let data = DATA.replace("100, 300", "100");
    let flat = estimator("Flat", "external", "command = ['sh', 'flat.sh']");
    let head = "replicates = 6\nbaseline = 'Fair'\nmetrics = ['ise']";
    sandbox.write(
        "s.toml",
        format!("{head}\n{data}{}{flat}", kernel("Fair", 0.08)),
    );
    sandbox.expect(1, "s.toml --allow-external --threads 1");

    let differences = scores(&sandbox, "Flat") - scores(&sandbox, "Fair").slice(ndarray::s![1..]);
    let high = differences.mean().unwrap() + STUDENT_97_5 * standard_error(&differences);
    assert_near(
        number_in(&difference_of(&sandbox, "Flat"), "high"),
        high,
        1e-7,
    );
}

#[test]
fn a_verdict_follows_the_direction_in_which_its_metric_is_better() {
    let sandbox = Sandbox::new();
    // The ground is empty, so that a flat estimate has stray mass.
    sandbox.edit("target.toml", "level = 0.2", "level = 0");
    let metrics = "metrics = ['ise', 'relative_ise', 'iae', 'mae', 'stray_mass', \
                   'log_likelihood', 'pai', 'pei', 'iou', 'density_inside', 'density_outside']";
    let flat = estimator("Flat", "histogram", "bin_width = 1");
    compare(
        &sandbox,
        &format!("{metrics}\n{DATA}{}{flat}", kernel("Fair", 0.08)),
    );
    assert_verdicts(&sandbox, "worse");

    sandbox.edit("s.toml", "baseline = 'Fair'", "baseline = 'Flat'");
    sandbox.run("s.toml");
    assert_verdicts(&sandbox, "better");
}

/// Asserts the verdict on every metric that has a better direction, and none on the others.
#[track_caller]
fn assert_verdicts(sandbox: &Sandbox, verdict: &str) {
    let rows = sandbox.csv("results/s/differences.csv");
    assert!(rows.iter().any(|row| row["metric"] == "iou"));
    for row in rows {
        let has_direction = !row["metric"].starts_with("density_");
        let expected = if has_direction { verdict } else { "" };
        assert_eq!(row["verdict"], expected, "{row:?}");
    }
}

#[test]
fn an_interval_that_holds_zero_gives_no_verdict() {
    let sandbox = Sandbox::new();
    // At this level, five replicates cannot tell two nearby bandwidths apart.
    let head = "metrics = ['ise']\nscoring.confidence = 0.9999";
    let estimators = kernel("Fair", 0.08) + &kernel("Near", 0.07);
    let table = compare(&sandbox, &format!("{head}\n{DATA}{estimators}"));

    let row = difference_of(&sandbox, "Near");
    assert!(number_in(&row, "low") < 0.0 && 0.0 < number_in(&row, "high"));
    assert_eq!(row["verdict"], "");
    assert_omits(&table, WINNER);
}

#[test]
fn a_winner_beats_every_scored_rival_and_has_at_least_one() {
    let sandbox = Sandbox::new();
    let alone = format!("metrics = ['ise']\n{DATA}{}", kernel("Fair", 0.08));
    assert_omits(&compare(&sandbox, &alone), WINNER);

    let with_twin = alone + &kernel("Flat", 10.0) + &kernel("Twin", 0.08);
    assert_omits(&compare(&sandbox, &with_twin), WINNER);
    let tie = difference_of(&sandbox, "Twin");
    assert_eq!(tie["difference"], "0");
    assert_eq!(tie["verdict"], "");

    let table = compare(&sandbox, &format!("{with_twin}scored = false\n"));
    assert_mentions(&table, WINNER);
    for line in table.lines().filter(|line| line.starts_with("  ")) {
        let is_score_of_fair = line.contains("Fair") && line.contains('±');
        assert_eq!(line.contains(WINNER), is_score_of_fair, "{table}");
    }
}

/// Compares `Fair` and `Flat` on a file of 200 points, whose column `half` alternates.
fn compare_on_file(sandbox: &Sandbox, data_keys: &str) -> String {
    let mut points = String::from("x,y,half\n");
    for (row, ([x, y], _)) in sampled("square", 200, 8, 1).points().iter().enumerate() {
        points += &format!("{x},{y},{}\n", row % 2);
    }
    sandbox.write("p.csv", points);
    let data = format!("[[data]]\npoints = 'p.csv'\ngrid = [16, 16]\n{data_keys}\n");
    compare(sandbox, &(data + &fair_and_flat()))
}

/// The half-width of the interval on `Flat`.
fn half_width(sandbox: &Sandbox) -> f64 {
    let row = difference_of(sandbox, "Flat");
    number_in(&row, "high") - number_in(&row, "difference")
}

const FIXED_SPLIT: &str = "split = { column = 'half', test = 1 }\nextent = [0, 0, 1, 1]";

#[test]
fn a_fixed_split_gets_the_interval_of_a_mean_over_its_test_locations() {
    let sandbox = Sandbox::new();
    let table = compare_on_file(&sandbox, FIXED_SPLIT);
    assert_mentions(&table, "bootstrap");

    // A flat map scores 0 everywhere, so each location's difference is the score of `Fair` there.
    let all = sampled("square", 200, 8, 1);
    let locations = all.points().iter().map(|(location, _)| location);
    let train = Points::new(locations.step_by(2).collect()).unwrap();
    let window = Window::full(Grid::new(all.grid().extent(), 16, 16).unwrap());
    let problem = Problem::new(&train, window.clone(), Seed::new(0)).unwrap();
    let fair = fit("kde", "bandwidth = 0.08", &problem);
    let mut scores = Vec::new();
    for (location, _) in all.points().iter().skip(1).step_by(2) {
        let density = fair.density().values()[window.cell_of(location).unwrap()];
        scores.push((0.999 * density + 0.001).ln());
    }
    let scores = Array1::from(scores);

    let row = difference_of(&sandbox, "Flat");
    assert_near(number_in(&row, "difference"), -scores.mean().unwrap(), 1e-6);
    // The standard error from 200 resamples is itself uncertain by 5%.
    let expected = STUDENT_97_5_OF_100 * standard_error(&scores);
    assert_near(half_width(&sandbox) / expected, 1.0, 0.15);
}

#[test]
fn copies_of_the_test_locations_do_not_narrow_the_interval() {
    let sandbox = Sandbox::new();
    compare_on_file(&sandbox, FIXED_SPLIT);
    let once = half_width(&sandbox);

    let points = sandbox.read("p.csv");
    let (header, rows) = points.split_once('\n').unwrap();
    sandbox.write("p.csv", format!("{header}\n{}", rows.repeat(4)));
    sandbox.run("s.toml");
    assert_near(half_width(&sandbox), once, 1e-9);
}

#[test]
fn a_handful_of_test_locations_gives_no_interval() {
    let sandbox = Sandbox::new();
    compare_on_file(&sandbox, FIXED_SPLIT);
    let points = sandbox.read("p.csv");
    let first_rows: Vec<&str> = points.lines().take(21).collect();
    sandbox.write("p.csv", first_rows.join("\n"));
    assert_omits(&sandbox.run("s.toml").stdout, WINNER);
    assert_eq!(difference_of(&sandbox, "Flat")["low"], "");
}

#[test]
fn a_kernel_far_too_narrow_wins_only_if_copies_are_split() {
    let sandbox = Sandbox::new();
    let mut rows = String::new();
    for ([x, y], _) in sampled("square", 80, 8, 1).points().iter() {
        rows += &format!("{x},{y}\n");
    }
    sandbox.write("p.csv", format!("x,y\n{}", rows.repeat(4)));
    let estimators = kernel("Fair", 0.1) + &kernel("Narrow", 0.002);
    for (ties, verdict) in [("", "worse"), (", ties = 'split'", "better")] {
        let split = format!("split = {{ test_share = 0.25{ties} }}");
        compare(
            &sandbox,
            &format!("[[data]]\npoints = 'p.csv'\n{split}\n{estimators}"),
        );
        assert_eq!(difference_of(&sandbox, "Narrow")["verdict"], verdict);
    }
}

#[test]
fn a_data_set_may_take_only_some_of_the_metrics() {
    let sandbox = Sandbox::new();
    compare(
        &sandbox,
        &format!("{DATA}metrics = ['ise']\n{}", fair_and_flat()),
    );
    let runs = sandbox.read("results/s/runs.csv");
    assert_mentions(&runs, ",ise,");
    assert_omits(&runs, "log_likelihood");

    sandbox.edit("s.toml", "'ise'", "'iae'");
    sandbox.refuses("s.toml", &["`square` lists `iae`", "add it there too"]);
}

/// The half-width of the interval on `Flat`, over what independent replicates would give.
fn widening(sandbox: &Sandbox) -> f64 {
    // A flat map always scores 0, so the differences have the standard error of `Fair`.
    let se = number_in(&sandbox.csv("results/s/summary.csv")[0], "se");
    half_width(sandbox) / (STUDENT_97_5 * se)
}

#[test]
fn subsamples_of_a_fixed_training_set_get_the_plain_interval() {
    let sandbox = Sandbox::new();
    compare_on_file(
        &sandbox,
        "split = { column = 'half', test = 1 }\nsizes = 50",
    );
    assert_near(widening(&sandbox), 1.0, 1e-4);
}

#[test]
fn random_splits_of_one_file_get_a_wider_interval() {
    let sandbox = Sandbox::new();
    compare_on_file(&sandbox, "split = { test_share = 0.2 }");
    // Nadeau and Bengio's correction, for 5 splits into 40 test and 160 training points.
    let expected = f64::sqrt(1.0 + 5.0 * 40.0 / 160.0);
    assert_near(widening(&sandbox), expected, 1e-4);
}
