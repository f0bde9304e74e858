//! The kernel's bootstrap interval.

use isopleth::{Control, Fit, Points, Problem, Registry, Seed, Target, Window};
use ndarray::{Array2, Zip};

use crate::common::*;

const SETTINGS: &str = "bandwidth = 0.06\nbootstrap = 40";

fn bounds(fit: &Fit) -> [Array2<f64>; 2] {
    let interval = fit.interval().unwrap();
    [interval.lower().clone(), interval.upper().clone()]
}

/// 400 locations in a row of two unit cells, of which 100 are in the first. Each is there `copies`
/// times.
fn two_cells(copies: usize) -> Problem {
    let mut locations = Vec::new();
    for index in 0..400 {
        let x = if index < 100 { 0.5 } else { 1.5 };
        let y = (f64::from(index) + 0.5) / 400.0;
        locations.extend(vec![[x, y]; copies]);
    }
    let points = Points::new(locations).unwrap();
    Problem::new(&points, Window::full(cells(2, 1)), Seed::new(1)).unwrap()
}

#[test]
fn with_no_smoothing_the_bounds_are_the_binomial_quantiles_whatever_the_copies() {
    for copies in [1, 9] {
        let fit = fit(
            "kde",
            "bandwidth = 0.01\nbootstrap = 1000",
            &two_cells(copies),
        );
        let [lower, upper] = bounds(&fit);
        // The 5% and 95% quantiles of 400 draws at 1/4 are 86 and 114. Those of 1000 resamples
        // have a standard error of 0.6, and those of an 80% or a 95% interval are 3 away.
        assert_near(400.0 * lower[(0, 0)], 86.0, 1.5);
        assert_near(400.0 * upper[(0, 0)], 114.0, 1.5);
    }
}

#[test]
fn the_bounds_allow_for_the_bias_of_the_kernel() {
    // The kernel takes the first cell from 1/4 to 1/2 - g/4, and twicing to 1/2 - (2g - g^2)/4.
    let fit = fit("kde", "bandwidth = 0.7\nbootstrap = 1000", &two_cells(1));
    let gain = 4.0 * (0.5 - fit.density().values()[(0, 0)]);
    let twiced_gain = 2.0 * gain - gain * gain;
    let [lower, upper] = bounds(&fit);
    assert_near(
        lower[(0, 0)],
        0.5 - twiced_gain * (0.5 - 86.0 / 400.0),
        1.5 / 400.0,
    );
    assert_near(
        upper[(0, 0)],
        0.5 - gain * (0.5 - 114.0 / 400.0),
        1.5 / 400.0,
    );
}

#[test]
fn the_interval_of_a_smooth_target_covers_most_cells() {
    let problem = sampled("two_bumps", 2000, 24, 1);
    let target = Target::read(project("synthetic/two_bumps.toml")).unwrap();
    let truth = target.density(problem.window()).unwrap();
    let [lower, upper] = bounds(&fit("kde", "bootstrap = 100", &problem));
    let covered = Zip::from(&lower)
        .and(truth.values())
        .and(&upper)
        .map_collect(|low, truth, high| f64::from(low <= truth && truth <= high));
    assert!(covered.mean().unwrap() > 0.85, "{:?}", covered.mean());
}

#[test]
fn the_bounds_enclose_an_unchanged_estimate_and_are_zero_outside_the_window() {
    let counts = Array2::from_shape_fn((7, 9), |(row, col)| f64::from(row < 4 && col > 1));
    let mask = Array2::from_shape_fn((7, 9), |(_, col)| col > 0);
    let problem = counted(&counts, Some(mask));
    let with_interval = fit("kde", "bandwidth = 0.8\nbootstrap = 20", &problem);
    let plain = fit("kde", "bandwidth = 0.8", &problem);
    assert_eq!(with_interval.density(), plain.density());
    assert!(plain.interval().is_none() && with_interval.warnings().is_empty());

    let [lower, upper] = bounds(&with_interval);
    for (cell, &estimate) in plain.density().values().indexed_iter() {
        assert!(0.0 <= lower[cell] && lower[cell] <= estimate && estimate <= upper[cell]);
    }
    assert!(upper.column(0).iter().all(|bound| bound.to_bits() == 0));
}

#[test]
fn the_bounds_depend_on_the_seed_and_not_on_the_threads() {
    let problem = sampled("weighted_uniform", 300, 12, 1);
    let [one, three] = [1, 3].map(|threads| {
        let control = Control::new().with_threads(threads);
        control
            .run(|| Ok(bounds(&fit("kde", SETTINGS, &problem))))
            .unwrap()
    });
    assert_eq!(one, three);
    let reseeded = Problem::new(problem.points(), problem.window().clone(), Seed::new(99));
    assert_ne!(one, bounds(&fit("kde", SETTINGS, &reseeded.unwrap())));
}

#[test]
fn few_locations_get_a_warning() {
    let fit = fit("kde", SETTINGS, &sampled("weighted_uniform", 5, 12, 1));
    assert_mentions(&fit.warnings().concat(), "too narrow");
}

#[test]
fn too_few_or_too_many_resamples_are_refused() {
    for resamples in [0, 19, 10_001] {
        let outcome = Registry::default().estimator("kde", &format!("bootstrap = {resamples}"));
        assert_refused(outcome.map(drop), "from 20 to 10000");
    }
}

#[test]
fn the_need_of_memory_counts_the_two_tails_and_not_every_resample() {
    let problem = sampled("weighted_uniform", 50, 100, 1);
    let [few, many] = [200, 2200].map(|resamples| {
        let estimator = Registry::default().estimator("kde", &format!("bootstrap = {resamples}"));
        estimator.unwrap().memory_need(&problem)
    });
    assert_eq!(many - few, 200 * 100 * 100 * 8);
}
