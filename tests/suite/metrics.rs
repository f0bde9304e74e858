//! Each metric has the value that its formula gives, on cases small enough to work out by hand.

use crate::common::*;

/// A row of cells of area 4. The true density is 3/16 in cell 0, 1/16 in cell 1 and 0 beyond.
/// The true region is the cells 1 to 4.
const ROW_TARGET: &str = "
extent = [0, 0, 16, 2]
layer = [
    { rectangle = [0, 0, 2, 2], level = 3 },
    { rectangle = [2, 0, 4, 2], level = 1, region = true },
    { rectangle = [4, 0, 10, 2], level = 0, region = true },
]";

/// The cells 0 to 5 of the eight. Their area of 24 is neither 1 nor the grid's.
const ROW_WINDOW: &str = "\
ncols 8
nrows 1
xllcorner 0
yllcorner 0
cellsize 2
1 1 1 1 1 1 0 0
";

/// Any sample lies in the first bin, so the estimate is exactly 1/12 in the cells 0 to 2.
const ROW_SPEC: &str = "
scoring = { area_share = 0.25, floor = 0.1 }

[[data]]
target = 'target.toml'
sizes = 50
grid = [8, 1]
window = 'window.asc'

[[estimator]]
method = 'histogram'
bin_width = 6
";

fn mean(sandbox: &Sandbox, metric: &str) -> f64 {
    let summary = sandbox.csv("results/s/summary.csv");
    let row = summary.iter().find(|row| row["metric"] == metric).unwrap();
    number_in(row, "mean")
}

#[track_caller]
fn assert_score_on_row(metric: &str, expected: f64) {
    let sandbox = Sandbox::new();
    sandbox.write("target.toml", ROW_TARGET);
    sandbox.write("window.asc", ROW_WINDOW);
    sandbox.write("s.toml", format!("metrics = ['{metric}']\n{ROW_SPEC}"));
    sandbox.run("s.toml");
    assert_near(mean(&sandbox, metric), expected, 1e-12);
}

#[test]
fn squared_errors_are_integrated_and_made_relative_to_the_window() {
    // The errors in the cells 0 to 2 are -5/48, 1/48 and 4/48.
    let ise = 4.0 * (25.0 + 1.0 + 16.0) / (48.0 * 48.0);
    assert_score_on_row("ise", ise);
    assert_score_on_row("relative_ise", 24.0 * ise);
}

#[test]
fn the_floor_is_mixed_in_on_the_window_only() {
    // In 240ths, the six cells have 19, 19, 19, 1, 1 and 1, and the truth is 45 and 15.
    let squares = 26.0 * 26.0 + 4.0 * 4.0 + 19.0 * 19.0 + 3.0;
    assert_score_on_row("floored_ise", 4.0 * squares / (240.0 * 240.0));
}

#[test]
fn absolute_errors_are_integrated_and_averaged_over_the_cells_of_the_window() {
    let iae = 4.0 * (5.0 + 1.0 + 4.0) / 48.0;
    assert_score_on_row("iae", iae);
    assert_score_on_row("mae", iae / 6.0);
}

#[test]
fn stray_mass_is_the_mass_where_the_truth_is_zero() {
    assert_score_on_row("stray_mass", 4.0 / 12.0);
}

#[test]
fn iou_divides_the_cells_in_both_regions_by_those_in_either() {
    assert_score_on_row("iou", 2.0 / 5.0);
}

#[test]
fn two_empty_regions_agree() {
    // The marked square holds no cell's centre, and a flat estimate has no dense region.
    let target = "layer = [{}, { rectangle = [0, 0, 0.01, 0.01], region = true }]";
    let flat = estimator("Flat", "histogram", "bin_width = 1");
    let sandbox = Sandbox::new();
    sandbox.write("target.toml", target);
    sandbox.write("s.toml", format!("metrics = ['iou']\n{DATA}{flat}"));
    sandbox.run("s.toml");
    assert_eq!(mean(&sandbox, "iou"), 1.0);
}

#[test]
fn the_densities_on_each_side_of_the_region_are_relative_to_uniform() {
    assert_score_on_row("density_inside", 24.0 / 12.0);
    assert_score_on_row("density_outside", 0.0);
}

#[test]
fn scores_of_events_are_expectations_under_a_target() {
    // Wherever an event can fall, the estimate is twice the uniform density.
    assert_score_on_row("log_likelihood", f64::ln(0.9 * 2.0 + 0.1));
    // The hot spots are half of each of three tied cells. At best they would be cell 0 and half
    // of cell 1.
    assert_score_on_row("pai", 0.5 / 0.25);
    assert_score_on_row("pei", 0.5 / (0.75 + 0.125));
}

#[test]
fn held_out_points_are_scored_with_a_floor_and_counted() {
    let points = "\
x,y,w,year
0.5,0.5,1,2016
0.6,0.5,1,2016
0.4,0.4,3,2017
1.5,0.5,1,2017
1.5,0.5,9,2018
";
    let spec = "
[[data]]
points = 'p.csv'
weight = 'w'
split = { column = 'year', train = 2016, test = 2017 }
extent = [0, 0, 2, 1]
cell = 1

[[estimator]]
method = 'histogram'
bin_width = 1
";
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", points);
    sandbox.write("s.toml", spec);
    let printed = sandbox.run("s.toml").stdout;

    // A weight of 3 falls where the estimate is twice uniform, and a weight of 1 where it is 0.
    let expected = (3.0 * f64::ln(1.999) + f64::ln(0.001)) / 4.0;
    assert_near(mean(&sandbox, "log_likelihood"), expected, 1e-12);
    assert_mentions(&printed, "floor of 0.001");
    assert_mentions(&printed, "25%");
}

/// Scores a histogram of the old events in a row of ten cells by the new events. The window is the
/// first eight cells.
fn score_hot_spots(area_share: f64) -> Sandbox {
    let mut points = String::from("x,y,part\n");
    for (part, counts) in [("old", [5, 2, 2, 0]), ("new", [2, 1, 3, 4])] {
        for (cell, count) in counts.into_iter().enumerate() {
            points += &format!("{cell}.5,0.5,{part}\n").repeat(count);
        }
    }
    let spec = "
metrics = ['pai', 'pei']

[[data]]
points = 'p.csv'
extent = [0, 0, 10, 1]
grid = [10, 1]
window = 'window.asc'
split = { column = 'part', test = 'new' }

[[estimator]]
method = 'histogram'
bin_width = 1
";
    let window = "ncols 10\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 1 1 1 1 1 1 1 0 0\n";
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", points);
    sandbox.write("window.asc", window);
    sandbox.write("s.toml", format!("scoring.area_share = {area_share}{spec}"));
    sandbox.run("s.toml");
    sandbox
}

#[test]
fn hot_spot_scores_match_a_count_by_hand() {
    // The hot spots are cell 0, and half each of the cells 1 and 2, which tie. They catch 4 of the
    // 10 new events. The best two cells hold 7.
    let sandbox = score_hot_spots(0.25);
    assert_near(mean(&sandbox, "pai"), 0.4 / 0.25, 1e-12);
    assert_near(mean(&sandbox, "pei"), 4.0 / 7.0, 1e-12);
}

#[test]
fn cells_outside_the_window_do_not_tie_with_empty_ones_inside() {
    // The cells 0 to 2 catch 6 events. The fourth hot spot is a fifth each of the five empty cells
    // in the window, which hold the other 4.
    let sandbox = score_hot_spots(0.5);
    assert_near(mean(&sandbox, "pai"), 0.68 / 0.5, 1e-12);
}

#[test]
fn the_hellinger_distance_is_that_of_the_cells_probabilities() {
    // The truth gives the cells 3/4, 1/4 and 0, and the estimate gives each 1/3.
    let affinity = (1.0_f64 / 4.0).sqrt() + (1.0_f64 / 12.0).sqrt();
    assert_score_on_row("hellinger", (1.0 - affinity).sqrt());
}

#[test]
fn the_kl_divergence_runs_from_the_truth_to_the_floored_estimate() {
    // The floor leaves 0.9 / 3 + 0.1 / 6 = 19/60 in each of the truth's two cells.
    let divergence = 0.75 * (45.0_f64 / 19.0).ln() + 0.25 * (15.0_f64 / 19.0).ln();
    assert_score_on_row("kl", divergence);
}
