//! Polygons, as a window, from every format that has them.

use isopleth::Extent;
use ndarray::Array2;

use super::*;

/// Which cells lie in a window, on a grid over `plain.csv`.
#[track_caller]
fn mask(window: &Path) -> Array2<bool> {
    let request = request(&sample("plain.csv")).with_grid(40, 40);
    request
        .with_window(window)
        .load()
        .unwrap()
        .window()
        .mask()
        .to_owned()
}

#[test]
fn every_format_gives_the_window_that_geojson_gives() {
    let expected = mask(&sample("window.geojson"));
    assert!(expected.iter().any(|&is_inside| !is_inside));
    for name in [
        "layers.gpkg",
        "layers.kmz",
        "shapefiles.zip",
        "window.geoparquet",
        "window_arrow.geoparquet",
    ] {
        assert_eq!(mask(&sample(name)), expected, "{name}");
    }
    let sandbox = Sandbox::new();
    sandbox.write("w.geojson.gz", gzipped(sample_bytes("window.geojson")));
    assert_eq!(mask(&sandbox.path("w.geojson.gz")), expected);
}

#[test]
fn a_collapsed_ring_is_skipped() {
    let mut collection: serde_json::Value =
        serde_json::from_slice(&sample_bytes("sliver.geojson")).unwrap();
    collection["features"].as_array_mut().unwrap().pop();
    let sandbox = Sandbox::new();
    sandbox.write("w.geojson", collection.to_string());
    assert_eq!(
        mask(&sample("sliver.geojson")),
        mask(&sandbox.path("w.geojson"))
    );
}

#[test]
fn a_hole_that_repeats_its_first_vertex_stays_a_hole() {
    // The window is a square kilometre, less a hole that GDAL measures as a tenth of it.
    let extent = Extent::new(500_000.0, 5_000_000.0, 501_000.0, 5_001_000.0).unwrap();
    let request = request(&sample("cp1252.shp"))
        .with_extent(extent)
        .with_grid(200, 200);
    let data = request.with_window(sample("dupfirst.shp")).load().unwrap();
    let inside = data
        .window()
        .mask()
        .iter()
        .filter(|&&is_inside| is_inside)
        .count();
    assert_near(inside as f64 / (200.0 * 200.0), 0.9, 0.005);
}

#[test]
fn a_file_of_points_is_no_window() {
    for name in ["points.kml", "pandas.parquet", "records.json"] {
        let request = request(&sample("plain.csv")).with_window(sample(name));
        assert_refused(request.load(), "holds no polygon");
    }
}
