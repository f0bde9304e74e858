//! Which points a window holds.

use super::*;

#[test]
fn every_point_inside_a_window_is_used_in_the_nearest_cell() {
    let plain = sample("seafront.csv").load().unwrap();
    let window = project("tests/samples/points/coast.geojson");
    let data = sample("seafront.csv")
        .with_window(window)
        .with_cell(400.0)
        .load()
        .unwrap();
    assert_eq!(data.events().len(), 300);

    let grid = data.window().grid();
    let distance_to_cell = |[x, y]: Point, cell| {
        let [centre_x, centre_y] = grid.centre(cell);
        let beyond = |offset: f64| (offset.abs() - 200.0).max(0.0);
        beyond(x - centre_x).hypot(beyond(y - centre_y))
    };
    let mut moved = 0;
    for (before, after) in places(&plain).into_iter().zip(places(&data)) {
        let inside = data
            .window()
            .mask()
            .indexed_iter()
            .filter(|(_, inside)| **inside);
        let least = inside
            .map(|(cell, _)| distance_to_cell(before, cell))
            .fold(f64::MAX, f64::min);
        assert_near(
            (before[0] - after[0]).hypot(before[1] - after[1]),
            least,
            1.0,
        );
        moved += usize::from(before != after);
    }
    assert!(moved > 10, "{moved}");
}

#[test]
fn a_point_on_the_outline_or_on_an_islet_is_inside_and_one_in_a_hole_is_not() {
    let sandbox = Sandbox::new();
    let triangle = json!([
        [[0, 0], [10, 0], [0, 10], [0, 0]],
        [[1, 1], [4, 1], [1, 4], [1, 1]]
    ]);
    let islet = json!([[[9.8, 9.8], [9.9, 9.8], [9.9, 9.9], [9.8, 9.8]]]);
    let window = json!({ "type": "MultiPolygon", "coordinates": [triangle, islet] });
    sandbox.write("w.json", window.to_string());
    sandbox.write(
        "p.csv",
        "x,y\n10,0\n0,10\n5.5,4.5\n9.89,9.81\n1.6,1.6\n6.1,6.1\n",
    );
    let request = DataRequest::new(sandbox.path("p.csv")).with_window(sandbox.path("w.json"));
    let data = request
        .with_crs(CrsChoice::Plain)
        .with_grid(10, 10)
        .load()
        .unwrap();
    assert_eq!(data.events().rows(), [2, 3, 4, 5]);
    assert_mentions(&said(&data), "narrower than a cell");
}

#[test]
fn a_window_of_the_whole_world_serves_one_town_anywhere() {
    let sandbox = Sandbox::with_samples("points");
    assert_mentions(
        &sandbox.map("clean.csv --window countries.geojson").said,
        "150 used",
    );

    // The land is the half of the globe to the west of each town.
    for [longitude, latitude] in [LEEDS, [179.999, -16.8], [25.0, 78.2]] {
        let west = longitude - 179.0;
        let ring = json!([
            [west, -89],
            [longitude, -89],
            [longitude, 89],
            [west, 89],
            [west, -89]
        ]);
        sandbox.write(
            "w.json",
            json!({ "type": "Polygon", "coordinates": [ring] }).to_string(),
        );
        let points = town([longitude, latitude], 100);
        sandbox.write("p.csv", lines("lon,lat\n", "{x},{y}", &points));
        let on_land = points
            .iter()
            .filter(|[x, _]| (longitude - 1.0..=longitude).contains(x));
        let used = sandbox.map("p.csv --window w.json").summary["points_used"].as_f64();
        assert_near(used.unwrap(), on_land.count() as f64 + 1.0, 1.0);
    }
}

#[test]
fn pixels_whose_rows_run_down_are_noticed_and_can_be_stated() {
    let sandbox = Sandbox::with_samples("points");
    let upwards = sandbox
        .map("cells_pixels.csv --window tissue_mask.png")
        .said;
    assert_mentions(&upwards, "121 points lie outside");
    assert_mentions(&upwards, "--y-down");
    let downwards = sandbox
        .map("cells_pixels.csv --window tissue_mask.png --y-down")
        .said;
    assert_mentions(&downwards, "200 used");
    assert_omits(&downwards, "upside down");

    // The array lies over the image: the mask's top half is white, and so are the least y.
    sandbox.write("top.csv", "x,y\n0.5,0.5\n3.5,1.5\n");
    let mask = ndarray::array![[1.0, 1.0], [0.0, 0.0]];
    ndarray_npy::write_npy(sandbox.path("top.npy"), &mask).unwrap();
    let map = sandbox.map("top.csv --window top.npy --y-down --extent 0,0,4,4 --grid 2x2");
    assert_eq!(map.density.mapv(|value| f64::from(value > 0.0)), mask);
}
