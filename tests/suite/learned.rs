//! `learned`, and what it adds to `auto`: accuracy and intervals, on scenes that are not shipped.

use isopleth::{DataRequest, Fit, Grid, Points, Problem, Seed, Window};
use ndarray::{Array2, Zip};
use rand::RngExt;

use crate::auto::{disc, drawn, drawn_with};
use crate::common::*;

fn squared_error(fit: &Fit, truth: &Array2<f64>) -> f64 {
    (fit.density().values() - truth / truth.sum()).pow2().sum()
}

/// The share of the cells whose truth the interval holds.
fn coverage(fit: &Fit, truth: &Array2<f64>) -> f64 {
    let interval = fit.interval().unwrap();
    let truth = truth / truth.sum();
    let cells = Zip::from(interval.lower()).and(interval.upper());
    let covered = cells
        .and(&truth)
        .map_collect(|lower, upper, truth| f64::from((lower..=upper).contains(&truth)));
    covered.mean().unwrap()
}

/// A bright triangle and an empty strip, on a background.
fn triangle_and_strip(side: usize) -> Array2<f64> {
    Array2::from_shape_fn((side, side), |(row, col)| {
        let [y, x] = [row, col].map(|index| (index as f64 + 0.5) / side as f64);
        if x + 0.2 * y > 0.92 {
            0.0
        } else if y < 0.8 && y > 0.1 + 2.0 * (x - 0.4).abs() {
            4.0
        } else {
            1.0
        }
    })
}

/// The mean of a score over six samples. One would not do, since the errors of nearby cells go
/// together.
fn mean_over_samples(truth: &Array2<f64>, n: usize, score: impl Fn(&Problem) -> f64) -> f64 {
    let scores = (0..6).map(|seed| score(&drawn_with(seed, truth, n)));
    scores.sum::<f64>() / 6.0
}

#[test]
fn on_edges_auto_beats_the_unrefined_mixture_and_the_network_alone_matches_it() {
    let truth = triangle_and_strip(96);
    let error = |method, settings| {
        mean_over_samples(&truth, 3000, |problem| {
            squared_error(&fit(method, settings, problem), &truth)
        })
    };
    let unrefined = error("auto", "refine = false");
    for (method, most) in [("auto", 0.9), ("learned", 1.05)] {
        let ratio = error(method, "") / unrefined;
        assert!(ratio < most, "{method}: {ratio}");
    }
}

#[test]
fn intervals_hold_the_truth_even_where_it_is_zero_and_narrow_with_more_points() {
    let truth = triangle_and_strip(64);
    for method in ["auto", "learned"] {
        let [few, many] = [500, 8000].map(|n| {
            let covered = |problem: &Problem| coverage(&fit(method, "", problem), &truth);
            let coverage = mean_over_samples(&truth, n, covered);
            assert!(coverage > 0.85, "{method}, n = {n}: {coverage}");
            let fit = fit(method, "", &drawn(&truth, n));
            (fit.layer("upper").unwrap() - fit.layer("lower").unwrap()).sum()
        });
        assert!(many < 0.5 * few, "{method}: {few}, {many}");
    }
}

#[test]
fn the_bounds_hold_the_estimate_and_are_zero_outside_the_window() {
    let mask = Array2::from_shape_fn((21, 37), |(row, col)| row + col > 12 && col != 20);
    let many = mask.mapv(f64::from) * disc(37).slice(ndarray::s![..21, ..]);
    let mut one = Array2::zeros(mask.dim());
    one[(15, 15)] = 1.0;
    for method in ["auto", "learned"] {
        for counts in [&many, &one] {
            let fit = fit(method, "", &counted(counts, Some(mask.clone())));
            let interval = fit.interval().unwrap();
            for (cell, &estimate) in fit.density().values().indexed_iter() {
                let bounds = interval.lower()[cell]..=interval.upper()[cell];
                assert!(bounds.contains(&estimate) && *bounds.start() >= 0.0);
                assert_eq!(*bounds.end() > 0.0, mask[cell], "{method}");
            }
        }
    }
}

#[test]
fn copies_and_the_scale_of_the_weights_do_not_narrow_the_interval() {
    let problem = drawn(&disc(32), 400);
    let locations: Vec<_> = problem.points().iter().map(|(point, _)| point).collect();
    let heavy = Points::weighted(locations, vec![1e30; 400]).unwrap();
    let heavy = Problem::new(&heavy, problem.window().clone(), problem.seed()).unwrap();
    for method in ["auto", "learned"] {
        let [plain, heavy] = [&problem, &heavy].map(|problem| fit(method, "", problem));
        let change = plain.layer("upper").unwrap() - heavy.layer("upper").unwrap();
        assert!(change.abs().sum() < 1e-3, "{method}");
    }
}

#[test]
fn with_validation_points_copies_are_still_the_same_as_weights() {
    let places = |seed| -> Vec<_> {
        let problem = drawn_with(seed, &disc(32), 300);
        problem.points().iter().map(|(point, _)| point).collect()
    };
    let as_copies: fn(Vec<_>) -> Points = |places| Points::new(places.repeat(4)).unwrap();
    let as_weights = |places| Points::weighted(places, vec![4.0; 300]).unwrap();
    let [from_copies, from_weights] = [as_copies, as_weights].map(|points| {
        let window = Window::full(cells(32, 32));
        let problem = Problem::new(&points(places(1)), window, Seed::new(0)).unwrap();
        let problem = problem.with_validation(&points(places(2))).unwrap();
        fit("auto", "", &problem)
    });
    assert_eq!(from_copies.density(), from_weights.density());
}

#[test]
fn weights_carry_mass_where_the_locations_are_even() {
    let problem = drawn(&Array2::ones((48, 48)), 3000);
    let truth = disc(48);
    let (locations, weights) = problem
        .points()
        .iter()
        .map(|(point, _)| (point, truth[problem.grid().cell_of(point).unwrap()]))
        .unzip();
    let points = Points::weighted(locations, weights).unwrap();
    let problem = Problem::new(&points, problem.window().clone(), problem.seed()).unwrap();
    let error = distance(fit("learned", "", &problem).density().values(), &truth);
    assert!(error < 0.15, "{error}");
}

#[test]
fn a_fine_grid_with_few_points_is_as_accurate_as_a_coarse_one() {
    let coarse = drawn(&disc(100), 1000);
    let fine_grid = Grid::new(coarse.grid().extent(), 400, 400).unwrap();
    let fine = Problem::new(coarse.points(), Window::full(fine_grid), Seed::new(0)).unwrap();
    let coarse_fit = fit("learned", "", &coarse);
    let fine_fit = fit("learned", "", &fine);
    assert_eq!(fine_fit.diagnostics()["coarsenings"], 2);
    for layer in ["lower", "upper"] {
        let [coarse, fine] = [&coarse_fit, &fine_fit].map(|fit| fit.layer(layer).unwrap());
        assert_near(fine.mean().unwrap() / coarse.mean().unwrap(), 1.0, 0.01);
    }
    let blocks = fine_fit.density().values().exact_chunks((4, 4));
    let block_sums = Zip::from(blocks).map_collect(|block| block.sum());
    assert!(distance(&block_sums, coarse_fit.density().values()) < 0.03);
}

#[test]
fn auto_refines_when_the_folds_are_scored_by_likelihood_alone() {
    // The stack then keeps no whole maps, so each fold's mixture is fitted again.
    let truth = triangle_and_strip(64);
    let problem = drawn(&truth, 2000);
    let refined = fit("auto", "criterion = 'likelihood'", &problem);
    let unrefined = fit("auto", "criterion = 'likelihood'\nrefine = false", &problem);
    assert!(refined.diagnostics()["refinement_share"].as_f64().unwrap() > 0.7);
    assert!(unrefined.interval().is_none());
    assert!(squared_error(&refined, &truth) < squared_error(&unrefined, &truth));
}

/// Fits half of a file's locations, and returns the error that the counts of the other half show,
/// over the error that the interval admits to. Both are root mean squares.
fn error_over_admitted_error(file: &str, method: &str) -> f64 {
    let data = DataRequest::new(project(file)).load().unwrap();
    let mut locations = places(&data);
    locations.sort_by(|a, b| a.partial_cmp(b).unwrap());
    locations.dedup();
    let mut random = Seed::new(4).generator();
    let (fitted, held_out): (Vec<_>, Vec<_>) = locations.iter().partition(|_| random.random());

    let extent = data.window().grid().extent();
    let window = Window::full(Grid::new(extent, 128, 128).unwrap());
    let points = Points::new(fitted).unwrap();
    let fit = fit(
        method,
        "",
        &Problem::new(&points, window.clone(), Seed::new(0)).unwrap(),
    );
    let counts = window.counts(&Points::new(held_out).unwrap());
    let to_counts = counts.sum() * window.grid().cell_area();
    let expected = fit.density().values() * to_counts;
    let interval = fit.interval().unwrap();

    // A Poisson count's squared miss, less the count, is on average its mean's squared error.
    let squared_errors = (&counts - &expected).pow2() - &counts;
    // A normal variable's 90% interval is 3.29 standard deviations wide.
    let admitted = ((interval.upper() - interval.lower()) * to_counts / 3.29).pow2();
    // Without these weights, a few crowded cells would decide the answer.
    let weights = 1.0 / (&expected + expected.mean().unwrap());
    ((squared_errors * &weights).sum() / (admitted * &weights).sum()).sqrt()
}

#[test]
fn on_real_points_the_intervals_agree_with_held_out_counts() {
    for file in [
        "data/lucas_county_house_sales.csv",
        "data/leeds_burglary.csv",
        "data/ridgecrest_2019_earthquakes.csv",
    ] {
        for method in ["auto", "learned"] {
            let ratio = error_over_admitted_error(file, method);
            assert!((0.8..1.2).contains(&ratio), "{file}, {method}: {ratio}");
        }
    }
}
