//! Where the library lays the grid over a file's points, and which points it then drops or moves.

use isopleth::{CrsChoice, Data, DataRequest, Extent, Point, Transform};

use crate::common::{Sandbox, cells, lines, town};

fn request_for(sandbox: &Sandbox, points: &[Point]) -> DataRequest {
    sandbox.write("p.csv", lines("x,y\n", "{x},{y}", points));
    DataRequest::new(sandbox.path("p.csv"))
}

fn load(points: &[Point]) -> Data {
    request_for(&Sandbox::new(), points).load().unwrap()
}

/// A square of points one unit apart, from a corner.
fn lattice([west, south]: Point, side: usize) -> Vec<Point> {
    (0..side * side)
        .map(|index| [west + (index % side) as f64, south + (index / side) as f64])
        .collect()
}

fn extent(data: &Data) -> Extent {
    data.window().grid().extent()
}

/// An ASCII grid of one cell that holds `value`, with its corner at (`corner`, `corner`).
fn one_cell(corner: f64, side: f64, value: f64) -> String {
    format!("ncols 1\nnrows 1\nxllcorner {corner}\nyllcorner {corner}\ncellsize {side}\n{value}\n")
}

#[test]
fn a_stray_lies_over_four_times_the_size_of_the_rest_away() {
    for (x, used) in [(45.0, 101), (47.0, 100)] {
        let mut points = lattice([1.0, 1.0], 10);
        points.push([x, 5.0]);
        assert_eq!(load(&points).events().len(), used, "{x}");
    }
}

#[test]
fn placeholders_at_the_origin_are_strays_however_many_they_are() {
    let mut points = lattice([1000.0, 1000.0], 5);
    points.extend([[0.0, 0.0]; 30]);
    let data = load(&points);
    assert_eq!(data.events().len(), 25);
    assert!(data.report().dropped()[0].reason().starts_with("strays"));
}

#[test]
fn points_outside_a_given_extent_are_not_called_strays() {
    let sandbox = Sandbox::new();
    let request = request_for(&sandbox, &lattice([0.5, 0.5], 3));
    let data = request.with_extent(cells(2, 3).extent()).load().unwrap();
    assert_eq!(
        data.report().dropped()[0].reason(),
        "outside the window or the extent (lines 4, 7, 10)"
    );
}

#[test]
fn bare_numbers_are_degrees_only_if_they_look_like_one_place() {
    assert!(load(&lattice([40.5, 50.5], 3)).crs().is_some());
    for (points, reason) in [
        (lattice([40.0, 50.0], 3), "whole numbers"),
        (lattice([4.5, 5.5], 3), "near the origin"),
        (lattice([140.5, 30.5], 22), "too wide"),
        (lattice([140.5, 150.5], 3), "out of range"),
    ] {
        assert!(load(&points).crs().is_none(), "{reason}");
    }
}

#[test]
fn bare_numbers_in_antarctica_are_swapped_into_the_americas() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", lines("", "{y},{x}", &town([-74.0, 40.7], 30)));
    let data = DataRequest::new(sandbox.path("p.csv")).load().unwrap();
    assert_eq!(data.crs().unwrap().code(), Some(32618));
}

#[test]
fn more_distinct_locations_get_a_finer_grid() {
    for (side, cols) in [(10, 128), (60, 180), (120, 320)] {
        let sandbox = Sandbox::new();
        let twice = lattice([1.0, 1.0], side).repeat(2);
        let request = request_for(&sandbox, &twice).with_extent(cells(128, 128).extent());
        let found = request.load().unwrap().window().grid().cols();
        // The number is raised a little, to one whose transform is fast.
        assert!((cols..cols + cols / 8).contains(&found), "{side}: {found}");
    }
}

#[test]
fn a_far_larger_window_is_cut_to_the_points() {
    for (side, is_cut) in [(40.0, false), (60.0, true)] {
        let sandbox = Sandbox::new();
        sandbox.write("w.asc", one_cell(0.0, side, 1.0));
        let request = request_for(&sandbox, &lattice([1.0, 1.0], 10));
        let data = request.with_window(sandbox.path("w.asc")).load().unwrap();
        assert_eq!(extent(&data).width() < side, is_cut, "{side}");
    }
}

#[test]
fn a_covariate_that_fits_the_points_gives_the_extent() {
    for (side, is_taken) in [(11.0, true), (12.0, false)] {
        let sandbox = Sandbox::new();
        sandbox.write("c.asc", one_cell(0.0, side, 1.0));
        let request = request_for(&sandbox, &lattice([1.0, 1.0], 10));
        let data = request.with_covariate(sandbox.path("c.asc")).load();
        assert_eq!(extent(&data.unwrap()).width() == side, is_taken, "{side}");
    }
}

#[test]
fn a_covariate_must_cover_the_window_and_suit_its_transform() {
    let sandbox = Sandbox::new();
    let request = request_for(&sandbox, &lattice([1.0, 1.0], 10))
        .with_transformed_covariate(sandbox.path("c.asc"), Transform::Sqrt);
    for (raster, words) in [
        (one_cell(0.0, 9.0, 1.0), "misses"),
        (one_cell(0.0, 11.0, -1.0), "negative values"),
    ] {
        sandbox.write("c.asc", raster);
        let message = request.load().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_correction_moves_events_by_at_most_two_cells() {
    let sandbox = Sandbox::new();
    sandbox.write("houses.asc", one_cell(0.0, 1.0, 1.0));
    let points = [[0.25, 0.75], [2.5, 0.5], [1.5, 1.5], [2.5, 1.5], [3.5, 0.5]];
    let data = request_for(&sandbox, &points)
        .with_crs(CrsChoice::Plain)
        .with_extent(cells(4, 4).extent())
        .with_grid(4, 4)
        .with_correct_to(sandbox.path("houses.asc"))
        .load()
        .unwrap();

    let events = data.events().points().iter();
    let places: Vec<Point> = events.map(|(place, _)| place).collect();
    assert_eq!(places, [[0.25, 0.75], [0.5, 0.5], [0.5, 0.5]]);
    assert_eq!(data.report().dropped()[0].count(), 2);
    assert_eq!(
        data.report().warnings()[0].to_string(),
        "the correction moved 2 events and dropped 2"
    );
}
