//! Targets: their samples follow their cell averages, and those match closed forms.

use std::f64::consts::{PI, TAU};

use isopleth::{Extent, Grid, Seed, Target, Window};
use ndarray::{Array2, array};

use crate::common::{Sandbox, distance, project};

const SAMPLE_SIZE: usize = 60_000;
/// The usual rule for when a cell's count is near enough to normal for Pearson's test.
const LEAST_EXPECTED_COUNT: f64 = 5.0;
/// How many standard deviations Pearson's statistic may lie from its mean.
const MOST_DEVIATIONS: f64 = 4.5;

const ASCII_GRID: &str = "ncols 3\nnrows 2\nxllcorner 0.1\nyllcorner 0.2\ncellsize 0.25\n\
                          NODATA_value -1\n1 0 4\n2 -1 3\n";
const TRIANGLE: &str =
    r#"{"type": "Polygon", "coordinates": [[[0.1, 0.1], [0.9, 0.3], [0.4, 1.2], [0.1, 0.1]]]}"#;

/// Reads a target from a folder that also holds three rasters and a polygon.
fn read_target(text: &str) -> isopleth::Result<Target> {
    let sandbox = Sandbox::new();
    sandbox.write("raster.asc", ASCII_GRID);
    sandbox.write("negative.asc", ASCII_GRID.replace("0 4", "0 -4"));
    sandbox.write("shape.geojson", TRIANGLE);
    let column_major = array![[1.0f32, 3.0], [0.0, 2.0]].reversed_axes();
    ndarray_npy::write_npy(sandbox.path("raster.npy"), &column_major).unwrap();
    sandbox.write("t.toml", text);
    Target::read(sandbox.path("t.toml"))
}

fn layered(layers: &str) -> Target {
    read_target(&format!("layer = [{layers}]")).unwrap()
}

/// The target's whole extent, in `side` by `side` cells.
fn square(target: &Target, side: usize) -> Window {
    Window::full(Grid::new(target.extent(), side, side).unwrap())
}

/// Asserts that the masses in the target's four quadrants are in proportion to `expected`.
#[track_caller]
fn assert_quadrants(target: &Target, expected: Array2<f64>, tolerance: f64) {
    let density = target.density(&square(target, 2)).unwrap();
    let error = distance(density.values(), &expected);
    assert!(error < tolerance, "off by {error}: {}", density.values());
}

/// Pearson's test of a large sample against the target's cell averages.
fn assert_samples_follow(target: &Target, window: &Window, name: &str) {
    let density = target.density(window).unwrap();
    let expected = density.values() * (window.grid().cell_area() * SAMPLE_SIZE as f64);
    let sample = target.sample(SAMPLE_SIZE, window, Seed::new(1)).unwrap();
    let found = window.counts(&sample);
    assert_eq!(found.sum(), SAMPLE_SIZE as f64);

    let mut statistic = 0.0;
    let mut cells: f64 = 0.0;
    for (&expected, &found) in expected.iter().zip(&found) {
        assert!(expected > 0.0 || found == 0.0, "{name}");
        if expected > LEAST_EXPECTED_COUNT {
            statistic += (found - expected).powi(2) / expected;
            cells += 1.0;
        }
    }
    let deviations = (statistic - cells) / (2.0 * cells).sqrt();
    assert!(deviations.abs() < MOST_DEVIATIONS, "{name}: {deviations}");
}

#[test]
fn samples_follow_every_kind_of_layer() {
    let stacks = [
        "{ ellipse = { centre = [0.6, 0.5], radii = [0.6, 0.2], angle = 30 } }",
        "{ level = 0.2 }, { disc = { centre = [0.3, 0.3], radius = 0.25 } }, \
         { rectangle = [0.2, 0, 0.4, 0.7], level = 0 }",
        "{ polygon = [[0, 0], [1, 0.1], [0.5, 0.4], [0.8, 1]], \
           holes = [[[0.2, 0.1], [0.5, 0.15], [0.35, 0.3]]] }",
        "{ gaussian = { centre = [0.2, 0.6], sigma = [0.25, 0.08], angle = -40 } }",
        "{ level = 0.1 }, \
         { gaussian = { centre = [0.9, 0.6], sigma = 0.5 }, polygon_file = 'shape.geojson' }",
        "{ ramp = { from = [0.2, 0.1], to = [0.7, 0.6] } }",
        "{ level = 1 }, { raster = 'raster.asc', rectangle = [0.2, 0, 1, 0.6], level = 2 }",
        // A wide, tilted Gaussian is drawn by rejection, and a narrow one directly.
        "{ gaussian = { centre = [0.4, 0.5], sigma = [0.9, 0.25], angle = 35 } }",
        "{ level = 0.1 }, \
         { gaussian = { centre = [0.4, 0.5], sigma = 0.1 }, rectangle = [0, 0, 0.7, 1] }",
    ];
    for layers in stacks {
        let target = layered(layers);
        assert_samples_follow(&target, &square(&target, 14), layers);
    }
}

#[test]
fn samples_follow_every_shipped_target() {
    for entry in std::fs::read_dir(project("synthetic")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "toml") {
            let target = Target::read(&path).unwrap();
            assert_samples_follow(&target, &square(&target, 20), &path.display().to_string());
        }
    }
}

/// 0.3 of the mass in a quarter of a disc in the north-west, and the rest spread evenly.
const MIXTURE: &str = "
    parameters = { part = 0.3 }
    layer = [{}]
    [[component]]
    share = '$part'
    layer = [{ disc = { centre = [0, 1], radius = 0.5 } }]
";

#[test]
fn a_mixture_keeps_its_shares_and_a_window_conditions_it() {
    let target = read_target(MIXTURE).unwrap();
    assert_quadrants(&target, array![[0.475, 0.175], [0.175, 0.175]], 1e-9);

    let mask = Array2::from_shape_fn((12, 12), |(row, col)| row != 2 && col > 1);
    let window = Window::new(square(&target, 12).grid(), mask).unwrap();
    assert_samples_follow(&target, &window, "in a window");
}

#[test]
fn shares_are_of_the_whole_target_when_the_grid_shows_only_a_part() {
    let target = read_target(MIXTURE).unwrap();
    let west = Extent::new(0.0, 0.0, 0.5, 1.0).unwrap();
    let window = Window::full(Grid::new(west, 1, 2).unwrap());
    let density = target.density(&window).unwrap();
    assert!(distance(density.values(), &array![[0.475], [0.175]]) < 1e-4);
}

#[test]
fn cell_averages_match_closed_forms() {
    let triangle = layered("{ polygon = [[0, 0], [1, 0], [0, 1]] }");
    assert_quadrants(&triangle, array![[1.0, 0.0], [2.0, 1.0]], 1e-12);

    let ramp = layered("{ ramp = { from = [0, 0], to = [1, 0] } }");
    assert_quadrants(&ramp, array![[1.0, 3.0], [1.0, 3.0]], 1e-12);

    let raster = layered("{ raster = 'raster.npy' }");
    assert_quadrants(&raster, array![[1.0, 0.0], [3.0, 2.0]], 1e-12);

    // With correlation r, a quadrant of a Gaussian holds 1/4 + asin(r) / (2 pi).
    let tilted = "{ gaussian = { centre = [0.5, 0.5], sigma = [0.06, 0.03], angle = 45 } }";
    let correlation: f64 = (4.0 - 1.0) / (4.0 + 1.0);
    let along = 0.25 + correlation.asin() / TAU;
    let across = 0.5 - along;
    let quadrants = array![[across, along], [along, across]];
    assert_quadrants(&layered(tilted), quadrants, 1e-5);
}

#[test]
fn features_far_smaller_than_a_cell_keep_their_mass() {
    // The south has the mass 0.5 - 0.11 - 0.02 / 2, and the north 0.5.
    let step = layered("{ ramp = { from = [0, 0.11], to = [0, 0.13] } }");
    assert_quadrants(&step, array![[0.5, 0.5], [0.38, 0.38]], 1e-12);

    let spike = layered(
        "{}, { rectangle = [0, 0.5, 0.5, 1], level = 1e5, \
               gaussian = { centre = [0.2, 0.7], sigma = 0.001 } }",
    );
    let spike_mass = 1e5 * 2.0 * PI * 0.001 * 0.001;
    assert_quadrants(&spike, array![[spike_mass, 0.25], [0.25, 0.25]], 1e-6);
}

#[test]
fn a_raster_is_integrated_exactly_where_its_rows_end_within_a_cell() {
    // Its upper row runs from y = 0.45 to 0.7, and its lower row is 0.25 high.
    let west = [1.0 * 0.2, 1.0 * 0.05 + 2.0 * 0.25];
    let east = [4.0 * 0.2, 4.0 * 0.05 + 3.0 * 0.25];
    let quadrants = array![west, east].reversed_axes();
    assert_quadrants(&layered("{ raster = 'raster.asc' }"), quadrants, 1e-12);
}

#[test]
fn an_edge_on_a_grid_line_leaves_no_trace_beyond_it() {
    for row in 0..10 {
        let south = f64::from(row) / 10.0;
        let north = f64::from(row + 1) / 10.0;
        let target = layered(&format!("{{ rectangle = [0, {south}, 1, {north}] }}"));
        let density = target.density(&square(&target, 10)).unwrap();
        let occupied = density.values().iter().filter(|&&value| value > 0.0);
        assert_eq!(occupied.count(), 10, "from {south} to {north}");
    }
}

#[test]
fn a_shape_is_cut_off_at_the_extent_even_where_the_window_goes_on() {
    let target = layered(
        "{ disc = { centre = [0, 0.5], radius = 0.4 }, \
           gaussian = { centre = [0, 0.5], sigma = 0.1 } }",
    );
    let wider = Extent::new(-1.0, 0.0, 1.0, 1.0).unwrap();
    let window = Window::full(Grid::new(wider, 20, 10).unwrap());
    assert_samples_follow(&target, &window, "half of a disc");
}

#[test]
fn the_weighted_uniform_target_has_the_levels_in_the_paper() {
    let target = Target::read(project("synthetic/weighted_uniform.toml")).unwrap();
    let truth = target.density(&square(&target, 128)).unwrap();
    let [high, low, empty] = [[0.3, 0.7], [0.9, 0.9], [0.7, 0.3]]
        .map(|point| truth.values()[truth.grid().cell_of(point).unwrap()]);
    assert!((high - 2.6060).abs() < 5e-5);
    assert!((low - 0.7818).abs() < 5e-5);
    assert_eq!(empty, 0.0);
}

#[test]
fn a_faulty_target_is_refused_with_its_fault() {
    let faults = [
        (
            "layer = [{ rectangle = [0, 0, 1, 1], disc = { centre = [0, 0], radius = 1 } }]",
            "one shape, not `rectangle` and `disc`",
        ),
        (
            "layer = [{ raster = 'raster.asc', ramp = { from = [0, 0], to = [1, 0] } }]",
            "one profile, not `ramp` and `raster`",
        ),
        ("layer = [{ holes = [] }]", "belong to a `polygon`"),
        ("layer = [{ rectangle = [2, 2, 3, 3] }]", "lies outside"),
        ("layer = [{ level = 0 }]", "there is no mass"),
        ("layer = [{ level = nan }]", "give a finite number"),
        ("layer = [{ level = '$top' }]", "unknown parameter `top`"),
        (
            "parameters = { top = '$top' }\nlayer = [{ level = '$top' }]",
            "unknown parameter `top`",
        ),
        (
            "layer = [{ ramp = { from = [1, 1], to = [1, 1] } }]",
            "has no length",
        ),
        (
            "layer = [{ raster = 'negative.asc' }]",
            "-4 in row 0, column 2; a density must be from 0 to 1e50",
        ),
        (
            "component = [{ share = 0.5, layer = [{}] }]",
            "add up to 0.5; make that 1",
        ),
        (
            "component = [{ share = 0.5, layer = [{}] }, { share = 0.75, layer = [{}] }]",
            "add up to 1.25; they may not pass 1",
        ),
    ];
    for (text, fault) in faults {
        let message = read_target(text).unwrap_err().to_string();
        assert!(message.contains(fault), "{text}: {message}");
    }
}

#[test]
fn a_target_that_is_wholly_painted_over_is_refused() {
    let target = layered("{ level = 1 }, { level = 0 }");
    let window = square(&target, 2);
    assert!(target.density(&window).is_err());
    assert!(target.sample(1, &window, Seed::new(1)).is_err());
}
