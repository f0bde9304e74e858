//! Settings that are left out are selected by how well they predict held-out points.

use isopleth::{Points, Problem, Seed, Target, Window};
use ndarray::Array2;

use crate::common::{cells, fit, project, sampled, setting};

/// The estimate with one setting fixed. On the unit square it is also relative to uniform.
fn estimate_at(method: &str, key: &str, value: f64, problem: &Problem) -> Array2<f64> {
    let fit = fit(method, &format!("{key} = {value:e}"), problem);
    fit.density().values().clone()
}

/// The loss that an event in each cell would have.
type Loss = fn(&Array2<f64>) -> Array2<f64>;

fn likelihood_loss(estimate: &Array2<f64>) -> Array2<f64> {
    -(0.9 * estimate + 0.1).ln()
}

fn least_squares_loss(estimate: &Array2<f64>) -> Array2<f64> {
    estimate.pow2().mean().unwrap() - 2.0 * estimate
}

fn best_bandwidth_by_scan(training: &Problem, held_out: &Problem, loss: Loss) -> f64 {
    let mut best_bandwidth = f64::NAN;
    let mut least = f64::INFINITY;
    for step in 0..150 {
        let bandwidth = 0.01 * 1.02f64.powi(step);
        let estimate = estimate_at("kde", "bandwidth", bandwidth, training);
        let total = (loss(&estimate) * held_out.counts()).sum();
        if total < least {
            least = total;
            best_bandwidth = bandwidth;
        }
    }
    best_bandwidth
}

#[test]
fn a_validation_set_picks_the_bandwidth_that_a_scan_picks() {
    let training = sampled("weighted_uniform", 800, 48, 1);
    let held_out = sampled("weighted_uniform", 800, 48, 2);
    let problem = training.clone().with_validation(held_out.points()).unwrap();
    let criteria: [(&str, Loss); 2] = [
        ("criterion = 'likelihood'", likelihood_loss),
        ("criterion = 'least_squares'", least_squares_loss),
    ];
    for (criterion, loss) in criteria {
        let best = best_bandwidth_by_scan(&training, &held_out, loss);
        let selected = setting(&fit("kde", criterion, &problem), "bandwidth");
        assert!(
            (selected / best).ln().abs() < 0.05,
            "{criterion}: {selected} against {best}"
        );
    }
}

#[test]
fn cross_validation_comes_near_the_error_of_the_best_setting() {
    let problem = sampled("weighted_uniform", 4000, 48, 3);
    let target = Target::read(project("synthetic/weighted_uniform.toml")).unwrap();
    let truth = target.density(problem.window()).unwrap();
    for (method, key, lowest) in [
        ("kde", "bandwidth", 0.005),
        ("ash", "bandwidth", 0.02),
        ("tv", "mu", 2e-5),
    ] {
        let mut least_error = f64::INFINITY;
        for step in 0..25 {
            let estimate = estimate_at(method, key, lowest * 1.2f64.powi(step), &problem);
            least_error = least_error.min((estimate - truth.values()).pow2().sum());
        }
        let selected = fit(method, "criterion = 'least_squares'", &problem);
        let error = (selected.density().values() - truth.values()).pow2().sum();
        assert!(error < 1.25 * least_error, "{method}");
    }
}

#[test]
fn fixing_a_setting_at_its_selected_value_gives_the_same_density() {
    let problem = sampled("weighted_uniform", 600, 32, 4);
    for (method, key) in [
        ("kde", "bandwidth"),
        ("histogram", "bin_width"),
        ("tv", "mu"),
    ] {
        let selected = fit(method, "", &problem);
        let fixed = estimate_at(method, key, setting(&selected, key), &problem);
        assert_eq!(selected.density().values(), fixed, "{method}");
    }
}

/// The bandwidth that is selected once the first `copies` points have each been given twice.
fn bandwidth_with_copies(problem: &Problem, copies: usize, settings: &str) -> f64 {
    let mut locations: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    locations.extend_from_within(..copies);
    let points = Points::new(locations).unwrap();
    let copied = Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap();
    setting(&fit("kde", settings, &copied), "bandwidth")
}

#[test]
fn copies_do_not_collapse_the_smoothing_unless_they_are_split() {
    let problem = sampled("weighted_uniform", 1000, 64, 5);
    let plain = bandwidth_with_copies(&problem, 0, "");
    let some_copied = bandwidth_with_copies(&problem, 300, "");
    let all_copied = bandwidth_with_copies(&problem, 1000, "");
    let all_split = bandwidth_with_copies(&problem, 1000, "ties = 'split'");
    assert!((some_copied / plain - 1.0).abs() < 0.2);
    assert!((all_copied / plain - 1.0).abs() < 1e-9);
    assert!(all_split < 0.2 * plain);
}

#[test]
fn a_search_that_ends_on_its_limit_warns() {
    let in_one_cell = (0..50).map(|index| [3.2 + f64::from(index) / 100.0, 3.5]);
    let points = Points::new(in_one_cell.collect()).unwrap();
    let problem = Problem::new(&points, Window::full(cells(16, 16)), Seed::new(0)).unwrap();
    assert!(fit("ash", "", &problem).warnings()[0].contains("limit"));
}

#[test]
fn a_search_that_ends_between_its_limits_does_not_warn() {
    let problem = sampled("weighted_uniform", 600, 32, 4);
    assert!(fit("kde", "", &problem).warnings().is_empty());
}
