use isopleth::Window;
use ndarray::{Array2, array};

use crate::common::*;

/// Each count spread directly, with mirror images at the edges.
fn convolved(counts: &Array2<f64>, weight: impl Fn(f64) -> f64) -> Array2<f64> {
    let along = |to: usize, from: usize, length: usize| -> f64 {
        let images = (-3..=3).flat_map(|lap| {
            [from as f64, -1.0 - from as f64]
                .map(|image| image + f64::from(2 * lap) * length as f64)
        });
        images.map(|image| weight(to as f64 - image)).sum()
    };
    let (rows, cols) = counts.dim();
    Array2::from_shape_fn((rows, cols), |(i, j)| {
        counts
            .indexed_iter()
            .map(|((k, l), count)| count * along(i, k, rows) * along(j, l, cols))
            .sum()
    })
}

fn counts() -> Array2<f64> {
    Array2::from_shape_fn((7, 11), |(row, col)| {
        ((row * 5 + col * col) % 7).saturating_sub(3) as f64
    })
}

#[test]
fn the_kernel_is_a_reflected_gaussian_averaged_over_cells() {
    let in_cell = |offset: f64| {
        (0..200)
            .map(|step| (-0.5 * ((offset - 0.4975 + f64::from(step) / 200.0) / 1.7).powi(2)).exp())
            .sum()
    };
    let fit = fit("kde", "bandwidth = 1.7", &counted(&counts(), None));
    assert!(distance(fit.density().values(), &convolved(&counts(), in_cell)) < 1e-6);
}

#[test]
fn ash_is_a_reflected_biweight() {
    let fit = fit("ash", "bandwidth = 4", &counted(&counts(), None));
    assert!(
        distance(
            fit.density().values(),
            &convolved(&counts(), |offset| (1.0 - (offset / 4.0).powi(2))
                .max(0.0)
                .powi(2))
        ) < 1e-12
    );
}

#[test]
fn a_histogram_bin_is_spread_over_its_cells_in_the_window() {
    let mask = array![[true, true, true], [false, true, true], [true, true, true]];
    let fit = fit(
        "histogram",
        "bin_width = 2",
        &counted(
            &array![[5.0, 1.0, 2.0], [0.0, 0.0, 0.0], [0.0, 8.0, 3.0]],
            Some(mask),
        ),
    );
    assert!(
        distance(
            fit.density().values(),
            &array![[2.0, 2.0, 1.0], [0.0, 2.0, 1.0], [4.0, 4.0, 3.0]]
        ) < 1e-12
    );
}

#[test]
fn a_flat_density_stays_flat_up_to_a_ragged_coast() {
    let mask = Array2::from_shape_fn((30, 40), |(row, col)| col + (row * row) % 7 > row);
    for method in ["kde", "ash"] {
        let fit = fit(
            method,
            "bandwidth = 5",
            &counted(&mask.mapv(f64::from), Some(mask.clone())),
        );
        let area = Window::new(cells(40, 30), mask.clone()).unwrap().area();
        assert!(
            fit.density()
                .values()
                .iter()
                .zip(&mask)
                .all(|(value, &inside)| !inside || (value * area - 1.0).abs() < 1e-3),
            "{method}"
        );
    }
}

#[test]
fn a_point_on_the_coast_keeps_as_much_mass_as_one_inland() {
    let mut counts = Array2::zeros((20, 60));
    (counts[(10, 10)], counts[(10, 45)]) = (1.0, 1.0);
    let fit = fit(
        "kde",
        "bandwidth = 2",
        &counted(
            &counts,
            Some(Array2::from_shape_fn((20, 60), |(_, col)| col >= 10)),
        ),
    );
    assert!((fit.density().values().slice(ndarray::s![.., ..28]).sum() - 0.5).abs() < 1e-9);
}

#[test]
fn a_bandwidth_far_below_a_cell_gives_the_counts() {
    let fit = fit("kde", "bandwidth = 0.125", &counted(&counts(), None));
    assert!(distance(fit.density().values(), &counts()) < 1e-3);
}
