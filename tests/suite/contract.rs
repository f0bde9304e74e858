//! What every registered method must do, with no settings given.

use isopleth::{Extent, Fit, Grid, Points, Problem, Registry, Seed, Window};
use ndarray::{Array2, s};
use rand::RngExt;

use crate::common::*;

fn methods() -> Vec<&'static str> {
    // `external` is whatever program it is given.
    Registry::default()
        .names()
        .into_iter()
        .filter(|name| *name != "external")
        .collect()
}

/// A cluster in the north-west of a 32 x 16 grid, on a thin background.
fn locations() -> Vec<[f64; 2]> {
    let mut random = Seed::new(5).generator();
    let mut draw = |[west, south, east, north]: [f64; 4]| {
        [
            random.random_range(west..east),
            random.random_range(south..north),
        ]
    };
    (0..300)
        .map(|index| {
            draw(if index < 220 {
                [2.0, 9.0, 10.0, 15.0]
            } else {
                [0.0, 0.0, 32.0, 16.0]
            })
        })
        .collect()
}

fn problem(points: &Points, window: Window) -> Problem {
    let image = Array2::from_shape_fn(window.grid().shape(), |(row, col)| {
        f64::from(row < 7 && col < 11) + ((row * col) % 5) as f64 / 20.0
    });
    Problem::new(points, window, Seed::new(1))
        .unwrap()
        .with_covariates(isopleth::Covariates::new(vec![image]))
        .unwrap()
}

fn usual() -> Problem {
    problem(
        &Points::new(locations()).unwrap(),
        Window::full(cells(32, 16)),
    )
}

fn assert_is_density(method: &str, fit: &Fit, window: &Window) {
    let values = fit.density().values();
    assert_eq!(values.dim(), window.grid().shape(), "{method}");
    assert!(
        values
            .iter()
            .zip(window.mask())
            .all(|(&value, &inside)| value >= 0.0 && (inside || value == 0.0)),
        "{method}"
    );
    assert!(
        (values.sum() * window.grid().cell_area() - 1.0).abs() < 1e-9,
        "{method}"
    );
}

#[test]
fn a_cluster_in_the_north_west_stays_there() {
    for method in methods() {
        let fit = fit(method, "", &usual());
        assert_is_density(method, &fit, usual().window());
        assert!(fit.converged(), "{method}");
        let mass = fit.density().values().slice(s![..8, ..12]).sum();
        assert!(mass > 0.5, "{method}: {mass}");
    }
}

#[test]
fn mass_stays_inside_the_window() {
    // A hole in the cluster, a channel that cuts the window in two, and an island of one cell.
    let mask = Array2::from_shape_fn((16, 32), |(row, col)| {
        (row, col) == (8, 21)
            || !((3..5).contains(&row) && (5..7).contains(&col) || (20..23).contains(&col))
    });
    let problem = problem(
        &Points::new(locations()).unwrap(),
        Window::new(cells(32, 16), mask).unwrap(),
    );
    for method in methods() {
        assert_is_density(method, &fit(method, "", &problem), problem.window());
    }
}

#[test]
fn a_fit_repeats_exactly_on_any_number_of_threads_and_in_any_order_of_points() {
    let reversed = problem(
        &Points::new(locations().into_iter().rev().collect()).unwrap(),
        Window::full(cells(32, 16)),
    );
    let on = |threads, method, problem: &Problem| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| fit(method, "", problem))
    };
    for method in methods() {
        assert_eq!(
            on(1, method, &usual()).density(),
            on(3, method, &reversed).density(),
            "{method}"
        );
    }
}

#[test]
fn weight_two_is_the_same_as_two_copies() {
    let copies = Points::new([locations(), locations()[..100].to_vec()].concat()).unwrap();
    let weighted = Points::weighted(
        locations(),
        (0..300)
            .map(|index| if index < 100 { 2.0 } else { 1.0 })
            .collect(),
    )
    .unwrap();
    for method in methods() {
        let [a, b] = [&copies, &weighted]
            .map(|points| fit(method, "", &problem(points, Window::full(cells(32, 16)))));
        assert_eq!(a.density(), b.density(), "{method}");
    }
}

#[test]
fn the_units_and_origin_of_the_coordinates_do_not_matter() {
    let points = Points::new(
        locations()
            .iter()
            .map(|[x, y]| [5e6 + 1000.0 * x, 1000.0 * y - 5e6])
            .collect(),
    )
    .unwrap();
    let grid = Grid::new(
        Extent::new(5e6, -5e6, 5e6 + 32e3, 16e3 - 5e6).unwrap(),
        32,
        16,
    )
    .unwrap();
    for method in methods() {
        let (near, far) = (
            fit(method, "", &usual()),
            fit(method, "", &problem(&points, Window::full(grid))),
        );
        let change = distance(near.density().values(), far.density().values());
        assert!(change < 1e-3, "{method}: {change}");
    }
}

#[test]
fn degenerate_samples_give_a_density_or_a_clear_error() {
    let samples: [Vec<[f64; 2]>; 7] = [
        vec![[3.5, 4.5]],
        vec![[3.5, 4.5]; 40],
        vec![[0.0, 0.0], [32.0, 16.0]],
        vec![[3.1, 4.1], [3.2, 4.3], [3.4, 4.2]],
        (0..5)
            .map(|i| [f64::from(i * i), f64::from(3 * i)])
            .collect(),
        (0..60).map(|i| [f64::from(i) / 2.0, 7.0]).collect(),
        locations()
            .iter()
            .take(100)
            .enumerate()
            .map(|(index, &[x, y])| [x, if index < 80 { 12.0 } else { y }])
            .collect(),
    ];
    let extent = cells(32, 16).extent();
    for method in methods() {
        let estimator = Registry::default().estimator(method, "").unwrap();
        for (sample, [cols, rows]) in samples
            .iter()
            .flat_map(|sample| [[32, 16], [1, 1], [7, 1]].map(|shape| (sample, shape)))
        {
            let problem = problem(
                &Points::new(sample.clone()).unwrap(),
                Window::full(Grid::new(extent, cols, rows).unwrap()),
            );
            match estimator.fit(&problem) {
                Ok(fit) => assert_is_density(method, &fit, problem.window()),
                Err(error) => {
                    assert!(
                        error.is_input() && error.to_string().contains("; "),
                        "{method} on {sample:?}: {error}"
                    )
                }
            }
        }
    }
    assert!(
        Problem::new(&Points::default(), Window::full(cells(2, 2)), Seed::new(0))
            .unwrap_err()
            .is_input()
    );
}

#[test]
fn help_describes_every_method_and_setting() {
    let sandbox = Sandbox::new();
    let list = sandbox.run("methods").stdout;
    for method in methods() {
        assert!(
            list.lines()
                .any(|line| line.starts_with(method) && line.ends_with('.')),
            "{method}"
        );
        let help = sandbox.run(&format!("methods {method}")).stdout;
        for key in fit(method, "", &usual()).settings().keys() {
            let entry = help
                .split("\n\n  ")
                .find(|entry| entry.split([' ', '\n']).next() == Some(key));
            assert!(
                entry.is_some_and(|entry| entry
                    .lines()
                    .nth(1)
                    .is_some_and(|about| about.ends_with('.')))
                    || help.lines().next().unwrap().contains(&format!("`{key}`")),
                "{method}: {key}"
            );
        }
    }
}
