use isopleth::{Covariates, Points, Problem, Seed, Window};
use ndarray::{Array2, s};
use rand::RngExt;

use crate::common::*;

/// A sample of a density that is constant on each cell.
fn drawn(truth: &Array2<f64>, count: usize) -> Problem {
    let (grid, mut random) = (
        cells(truth.ncols(), truth.nrows()),
        Seed::new(11).generator(),
    );
    let most = truth.fold(0.0, |most: f64, &value| most.max(value));
    let propose = || {
        let point = [
            random.random_range(0.0..truth.ncols() as f64),
            random.random_range(0.0..truth.nrows() as f64),
        ];
        (random.random_range(0.0..most) < truth[grid.cell_of(point).unwrap()]).then_some(point)
    };
    let points = Points::new(
        std::iter::repeat_with(propose)
            .flatten()
            .take(count)
            .collect(),
    )
    .unwrap();
    Problem::new(&points, Window::full(grid), Seed::new(0)).unwrap()
}

fn disc(side: usize) -> Array2<f64> {
    let from_centre = |index: usize| (index as f64 + 0.5) / side as f64 - 0.45;
    Array2::from_shape_fn((side, side), |(row, col)| {
        if from_centre(row).hypot(from_centre(col)) < 0.25 {
            5.0
        } else {
            1.0
        }
    })
}

fn error(method: &str, problem: &Problem, truth: &Array2<f64>) -> f64 {
    let fit = fit(method, "", problem);
    (fit.density().values() - truth / truth.sum()).pow2().sum()
}

#[test]
fn sharp_tv_leaves_no_spike_and_keeps_the_jump() {
    let (truth, problem) = (disc(96), drawn(&disc(96), 1500));
    let [sharp, plain] =
        ["sharp_tv", "tv"].map(|method| fit(method, "", &problem).density().values() * truth.sum());
    let (level, peak) = (
        |map: &Array2<f64>| map.slice(s![30..56, 30..56]).mean().unwrap(),
        |map: &Array2<f64>| map.slice(s![76.., ..]).fold(0.0, |a: f64, &b| a.max(b)),
    );
    assert!(
        (level(&sharp) - 5.0).abs() < 0.35 && level(&sharp) > level(&plain),
        "{} {}",
        level(&sharp),
        level(&plain)
    );
    assert!(
        peak(&sharp) < 1.5 && peak(&sharp) < peak(&plain),
        "{} {}",
        peak(&sharp),
        peak(&plain)
    );
}

#[test]
fn auto_beats_the_kernel_on_an_edge_at_any_resolution_and_matches_it_on_a_wave() {
    for side in [48, 300] {
        let (truth, problem) = (disc(side), drawn(&disc(side), 3000));
        assert!(
            error("auto", &problem, &truth) < 0.7 * error("kde", &problem, &truth),
            "{side}"
        );
    }
    let wave = Array2::from_shape_fn((64, 64), |(row, col)| {
        2.0 + (row as f64 / 9.0).sin() * (col as f64 / 12.0).cos()
    });
    assert!(
        error("auto", &drawn(&wave, 8000), &wave) < 1.05 * error("kde", &drawn(&wave, 8000), &wave)
    );
}

#[test]
fn the_weights_go_to_a_covariate_only_if_it_helps() {
    let mut random = Seed::new(2).generator();
    let [truth, noise] = [0; 2].map(|_| {
        Array2::from_shape_simple_fn((48, 48), || if random.random_bool(0.3) { 6.0 } else { 0.5 })
    });
    // With its sign changed, only the regression can use it.
    for (image, helps) in [(truth.clone(), true), (-&truth, true), (noise, false)] {
        let fit = fit(
            "auto",
            "",
            &drawn(&truth, 2000)
                .with_covariates(Covariates::new(vec![image]))
                .unwrap(),
        );
        let weights = fit.settings()["weights"].as_object().unwrap();
        assert!(
            (weights
                .values()
                .map(|weight| weight.as_f64().unwrap())
                .sum::<f64>()
                - 1.0)
                .abs()
                < 1e-9
        );
        assert_eq!(
            distance(fit.density().values(), &truth) < 0.15,
            helps,
            "{weights:?}"
        );
        assert_eq!(
            weights["covariates"].as_f64().unwrap() > 0.5,
            helps,
            "{weights:?}"
        );
    }
}

#[test]
fn copies_do_not_collapse_the_smoothing() {
    let (truth, problem) = (disc(64), drawn(&disc(64), 1000));
    let with_copies = |count: usize| {
        let points = problem
            .points()
            .iter()
            .chain(problem.points().iter().take(count))
            .map(|(point, _)| point);
        Problem::new(
            &Points::new(points.collect()).unwrap(),
            problem.window().clone(),
            Seed::new(0),
        )
        .unwrap()
    };
    for method in ["auto", "sharp_tv"] {
        let alone = error(method, &problem, &truth);
        assert!(
            (error(method, &with_copies(1000), &truth) / alone - 1.0).abs() < 1e-6,
            "{method}"
        );
        assert!(
            error(method, &with_copies(300), &truth) < 1.5 * alone,
            "{method}"
        );
    }
}
