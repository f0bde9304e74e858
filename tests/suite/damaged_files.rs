//! A damaged file of any format is refused with a message, and never ends in a panic.

use std::fs::{self, File};

use isopleth::{DataRequest, Point, Seed};
use ndarray::Array2;
use rand::RngExt;

use crate::common::*;
use crate::formats::{gzipped, sample_bytes, zipped};

/// The damaged copies of each file that are tried. Each costs one run of the program.
const TRIALS: usize = 150;
const POINT_FILES: [&str; 4] = ["p.csv", "p.geojson", "p.npy", "p.shp"];
const WINDOW_FILES: [&str; 6] = ["w.geojson", "w.shp", "r.tif", "r.asc", "r.png", "r.jpg"];
/// With no covariate this method is refused, but only after the files have been read, which keeps
/// each trial quick.
const FLAGS: &str = "--out map --method nonlocal_h1 --grid 6x6 --extent 2.3,48.8,2.4,48.9";
const WINDOW_RING: [Point; 5] = [
    [2.3, 48.8],
    [2.3, 48.9],
    [2.4, 48.9],
    [2.4, 48.8],
    [2.3, 48.8],
];

/// One to three cuts, overwritten or flipped bytes, and swollen numbers.
fn damage(mut bytes: Vec<u8>, random: &mut impl RngExt) -> Vec<u8> {
    for _ in 0..random.random_range(1..=3) {
        // Squaring puts most of the damage near the start, where headers are.
        let start = (random.random::<f64>().powi(2) * bytes.len() as f64) as usize;
        let end = bytes.len().min(start + random.random_range(1..5));
        match random.random_range(0..6) {
            0 => bytes.truncate(end),
            1 => drop(bytes.drain(start..end)),
            2 => bytes[start..end].fill(0xff),
            3 => bytes[start..end].fill(0),
            4 => drop(bytes.splice(start..start, *b"99999999999")),
            _ => {
                for byte in &mut bytes[start..end] {
                    *byte ^= 1 << random.random_range(0..8);
                }
            }
        }
    }
    bytes
}

fn shapefile_points(points: &[Point]) -> Vec<shapefile::Point> {
    points
        .iter()
        .map(|&[x, y]| shapefile::Point::new(x, y))
        .collect()
}

fn write_point_files(sandbox: &Sandbox) {
    let points = town([2.35, 48.85], 12);
    sandbox.write("p.csv", lines("id,lon,lat\n", "\"a\",{x},{y}", &points));
    let geojson = format!(r#"{{"type":"MultiPoint","coordinates":{points:?}}}"#);
    sandbox.write("p.geojson", geojson);
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("p.shp")).unwrap();
    writer.write_shapes(&shapefile_points(&points)).unwrap();
    ndarray_npy::write_npy(sandbox.path("p.npy"), &Array2::from(points)).unwrap();
}

fn write_polygon_files(sandbox: &Sandbox) {
    let geojson = format!(r#"{{"type":"Polygon","coordinates":[{WINDOW_RING:?}]}}"#);
    sandbox.write("w.geojson", geojson);
    let ring = shapefile::PolygonRing::Outer(shapefile_points(&WINDOW_RING));
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("w.shp")).unwrap();
    writer
        .write_shapes(&[shapefile::Polygon::new(ring)])
        .unwrap();
}

/// The GeoTIFF is the program's own map of `p.csv`.
fn write_raster_files(sandbox: &Sandbox) {
    sandbox.map("p.csv --grid 6x6");
    sandbox.write("r.tif", &sandbox.files("map")["density.tif"]);
    let ascii = "ncols 2\nnrows 2\nxllcorner 2\nyllcorner 48\ncellsize 1\n1 2\n3 4\n";
    sandbox.write("r.asc", ascii);
    fs::copy(project("tests/samples/ramp.jpg"), sandbox.path("r.jpg")).unwrap();
    let encoder = png::Encoder::new(File::create(sandbox.path("r.png")).unwrap(), 2, 2);
    let mut writer = encoder.write_header().unwrap();
    writer.write_image_data(&[1, 2, 3, 4]).unwrap();
}

/// Runs the command on damaged copies of the file `name`, and then restores it.
fn assert_damage_is_refused(sandbox: &Sandbox, name: &str, command: &str) {
    sandbox.refuses(command, &["needs a map or an image"]);
    let whole = fs::read(sandbox.path(name)).unwrap();
    let mut random = Seed::new(7).derive(name).generator();
    for trial in 0..TRIALS {
        sandbox.write(name, damage(whole.clone(), &mut random));
        let said = sandbox.expect(2, command).stderr;
        assert!(said.starts_with("error: "), "{name}, trial {trial}: {said}");
    }
    sandbox.write(name, whole);
}

#[test]
fn no_reader_panics() {
    let sandbox = Sandbox::new();
    write_point_files(&sandbox);
    write_polygon_files(&sandbox);
    write_raster_files(&sandbox);
    for name in POINT_FILES {
        assert_damage_is_refused(&sandbox, name, &format!("fit {name} {FLAGS}"));
    }
    for name in WINDOW_FILES {
        let command = format!("fit p.csv --window {name} {FLAGS}");
        assert_damage_is_refused(&sandbox, name, &command);
    }
}

/// The events of a file with these contents, each as its place and its weight.
fn events_in(sandbox: &Sandbox, bytes: &[u8]) -> isopleth::Result<Vec<(Point, f64)>> {
    let request = DataRequest::new(sandbox.write("file", bytes).path("file"));
    let data = request.with_weight("cases").with_grid(4, 4).load()?;
    Ok(data.events().points().iter().collect())
}

#[test]
fn a_format_with_checksums_gives_the_right_points_or_an_error() {
    let sandbox = Sandbox::new();
    let plain = sample_bytes("plain.csv");
    let truth = events_in(&sandbox, &plain).unwrap();
    for (name, whole) in [
        ("gzip", gzipped(&plain)),
        ("zip", zipped(&[("p.csv", &plain)])),
        ("kmz", sample_bytes("layers.kmz")),
        ("ods", sample_bytes("calc.ods")),
        ("shapefile", sample_bytes("shapefiles.zip")),
        ("xlsx", sample_bytes("years.xlsx")),
    ] {
        let mut random = Seed::new(7).derive(name).generator();
        for trial in 0..TRIALS {
            match events_in(&sandbox, &damage(whole.clone(), &mut random)) {
                Ok(events) => assert_eq!(events, truth, "{name}, trial {trial}"),
                Err(error) => assert!(error.is_input(), "{name}, trial {trial}: {error}"),
            }
        }
    }
}

#[test]
fn damage_to_a_format_without_checksums_is_at_worst_bad_input() {
    let sandbox = Sandbox::new();
    for name in [
        "layers.gpkg",
        "lz4.parquet",
        "old.xls",
        "pandas.parquet",
        "points.geojsons",
        "points.geoparquet",
        "points.gpx",
        "points.kml",
        "polars.parquet",
        "records.json",
        "types.parquet",
    ] {
        let mut random = Seed::new(7).derive(name).generator();
        for trial in 0..TRIALS {
            if let Err(error) = events_in(&sandbox, &damage(sample_bytes(name), &mut random)) {
                assert!(error.is_input(), "{name}, trial {trial}: {error}");
            }
        }
    }
}
