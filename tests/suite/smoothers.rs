//! `kde`, `ash` and `histogram` against their definitions, and at the edge of a window.

use ndarray::{Array2, array, s};

use crate::common::{counted, distance, fit, sampled, setting};

/// Convolves by direct sums, with a separable kernel that is reflected at the grid's edges.
fn convolved(counts: &Array2<f64>, kernel: fn(f64) -> f64) -> Array2<f64> {
    let (rows, cols) = counts.dim();
    Array2::from_shape_fn((rows, cols), |(row, col)| {
        let mut sum = 0.0;
        for ((from_row, from_col), count) in counts.indexed_iter() {
            let down = reflected_weight(kernel, from_row, row, rows);
            let across = reflected_weight(kernel, from_col, col, cols);
            sum += count * down * across;
        }
        sum
    })
}

/// The weight that a cell and its mirror images give to another, on a line of `length` cells.
fn reflected_weight(kernel: fn(f64) -> f64, from: usize, to: usize, length: usize) -> f64 {
    let mut weight = 0.0;
    // The images repeat at twice the length. The kernels here fade within three such periods.
    for period in -3..=3 {
        let shift = f64::from(period) * 2.0 * length as f64;
        for image in [from as f64, -1.0 - from as f64] {
            weight += kernel(to as f64 - (image + shift));
        }
    }
    weight
}

/// A Gaussian of standard deviation 1.7, integrated over a cell by the midpoint rule.
fn gaussian_over_cell(offset: f64) -> f64 {
    const STEPS: u32 = 200;
    (0..STEPS)
        .map(|step| offset - 0.5 + (f64::from(step) + 0.5) / f64::from(STEPS))
        .map(|x| (-0.5 * (x / 1.7).powi(2)).exp())
        .sum()
}

/// The biweight kernel that reaches 0 at 4 cells.
fn biweight(offset: f64) -> f64 {
    (1.0 - (offset / 4.0).powi(2)).max(0.0).powi(2)
}

/// Counts from 0 to 3, with no symmetry that could hide a swap of the axes.
fn uneven_counts() -> Array2<f64> {
    Array2::from_shape_fn((7, 11), |(row, col)| {
        ((row * 5 + col * col) % 7).saturating_sub(3) as f64
    })
}

#[test]
fn the_kernel_is_a_reflected_gaussian_averaged_over_cells() {
    let counts = uneven_counts();
    let fit = fit("kde", "bandwidth = 1.7", &counted(&counts, None));
    let expected = convolved(&counts, gaussian_over_cell);
    assert!(distance(fit.density().values(), &expected) < 1e-6);
}

#[test]
fn ash_is_a_reflected_biweight() {
    let counts = uneven_counts();
    let fit = fit("ash", "bandwidth = 4", &counted(&counts, None));
    let expected = convolved(&counts, biweight);
    assert!(distance(fit.density().values(), &expected) < 1e-12);
}

#[test]
fn a_histogram_bin_is_spread_over_its_cells_in_the_window() {
    let mask = array![[true, true, true], [false, true, true], [true, true, true]];
    let counts = array![[5.0, 1.0, 2.0], [0.0, 0.0, 0.0], [0.0, 8.0, 3.0]];
    let expected = array![[2.0, 2.0, 1.0], [0.0, 2.0, 1.0], [4.0, 4.0, 3.0]];
    let fit = fit("histogram", "bin_width = 2", &counted(&counts, Some(mask)));
    assert!(distance(fit.density().values(), &expected) < 1e-12);
}

#[test]
fn a_bin_is_the_nearest_whole_number_of_cells_that_fits_the_grid() {
    let problem = counted(&uneven_counts(), None);
    for (width, cells) in [(0.1, 1), (2.4, 2), (2.6, 3), (50.0, 11)] {
        let fit = fit("histogram", &format!("bin_width = {width}"), &problem);
        assert_eq!(fit.diagnostics()["cells_per_bin"], cells, "{width}");
    }
}

#[test]
fn a_flat_density_stays_flat_up_to_a_ragged_coast() {
    let mask = Array2::from_shape_fn((30, 40), |(row, col)| col + (row * row) % 7 > row);
    let counts = mask.mapv(f64::from);
    let problem = counted(&counts, Some(mask));
    let area = problem.window().area();
    for method in ["kde", "ash"] {
        let fit = fit(method, "bandwidth = 5", &problem);
        for (value, count) in fit.density().values().iter().zip(&counts) {
            assert!((value * area - count).abs() < 1e-3, "{method}");
        }
    }
}

#[test]
fn a_point_on_the_coast_keeps_as_much_mass_as_one_inland() {
    let mask = Array2::from_shape_fn((20, 60), |(_, col)| col >= 10);
    let mut counts = Array2::zeros((20, 60));
    counts[(10, 10)] = 1.0;
    counts[(10, 45)] = 1.0;
    let fit = fit("kde", "bandwidth = 2", &counted(&counts, Some(mask)));
    let coastal_mass = fit.density().values().slice(s![.., ..28]).sum();
    assert!((coastal_mass - 0.5).abs() < 1e-9);
}

#[test]
fn a_bandwidth_far_below_a_cell_gives_the_counts() {
    let counts = uneven_counts();
    let fit = fit("kde", "bandwidth = 0.125", &counted(&counts, None));
    assert!(distance(fit.density().values(), &counts) < 1e-3);
}

#[test]
fn only_a_bandwidth_too_small_to_smooth_gets_a_warning() {
    // The cells are 0.1 wide.
    let problem = sampled("square", 50, 10, 1);
    for (method, too_small, enough) in [("kde", 0.01, 0.02), ("ash", 0.09, 0.11)] {
        let warned = fit(method, &format!("bandwidth = {too_small}"), &problem);
        assert!(warned.warnings()[0].contains("too small"), "{method}");
        let quiet = fit(method, &format!("bandwidth = {enough}"), &problem);
        assert!(quiet.warnings().is_empty(), "{method}");
    }
}

#[test]
fn the_selected_width_is_the_one_used_and_shrinks_with_more_points() {
    let few = sampled("three_clusters", 100, 100, 1);
    let many = sampled("three_clusters", 10_000, 100, 1);
    for (method, key) in [
        ("kde", "bandwidth"),
        ("ash", "bandwidth"),
        ("histogram", "bin_width"),
    ] {
        let selected = fit(method, "", &many);
        let width = setting(&selected, key);
        let width_for_few = setting(&fit(method, "", &few), key);
        assert!(width < 0.7 * width_for_few, "{method}: {width}");

        let fixed = fit(method, &format!("{key} = {width:?}"), &many);
        assert_eq!(selected.density().values(), fixed.density().values());
    }
}
