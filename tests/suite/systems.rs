//! Coordinate systems, as codes and as text, agree with PROJ. The places here are those that PROJ
//! and GDAL give for the files in `tests/samples/systems/`.

use std::fs;

use serde_json::Value;

use crate::common::*;

/// About 3 m.
const NEAR: f64 = 3e-5;

fn with_samples() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in fs::read_dir(project("tests/samples/systems")).unwrap() {
        let path = entry.unwrap().path();
        fs::copy(
            &path,
            sandbox.path(path.file_name().unwrap().to_str().unwrap()),
        )
        .unwrap();
    }
    sandbox
}

fn features(sandbox: &Sandbox) -> Vec<Value> {
    serde_json::from_value(sandbox.json("map/regions.geojson")["features"].clone()).unwrap()
}

/// The rings of each polygon of a feature.
fn polygons(feature: &Value) -> Vec<Vec<Vec<[f64; 2]>>> {
    serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap()
}

/// The longitude and latitude at which the regions put the middle of an extent.
fn middle_of(sandbox: &Sandbox, arguments: &str, [x, y]: [f64; 2]) -> [f64; 2] {
    let extent = format!("{},{},{},{}", x - 450.0, y - 450.0, x + 450.0, y + 450.0);
    sandbox.map(&format!(
        "{arguments} --extent {extent} --grid 16x16 --shares 1"
    ));
    let corners = &polygons(&features(sandbox)[0])[0][0][1..];
    assert_eq!(corners.len(), 4);
    [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).sum::<f64>() / 4.0)
}

#[track_caller]
fn assert_at(found: [f64; 2], expected: [f64; 2]) {
    assert_near(found[0], expected[0], NEAR);
    assert_near(found[1], expected[1], NEAR);
}

#[test]
fn a_shapefile_in_esri_text_keeps_its_datum() {
    let sandbox = with_samples();
    let place = middle_of(&sandbox, "datum_2100.shp", [473_500.0, 4_205_600.0]);
    assert_at(place, [23.699873, 38.000274]);
    assert_eq!(sandbox.json("map/fit.json")["crs"], "EPSG:2100");
}

#[test]
fn degrees_on_an_old_datum_are_shifted_before_they_are_projected() {
    let sandbox = with_samples();
    sandbox.run("fit datum_4301.shp --out map --method kde --set bandwidth=10 --grid 128x128");
    let density = sandbox.npy("map/density.npy");
    let summary = sandbox.json("map/fit.json");
    assert_eq!(summary["crs"], "EPSG:32654");
    let [west, south, east, north]: [f64; 4] =
        serde_json::from_value(summary["extent"].clone()).unwrap();
    let mut mean = [0.0; 2];
    for ((row, column), value) in density.indexed_iter() {
        let share = value / density.sum();
        mean[0] += share * (west + (east - west) * (column as f64 + 0.5) / 128.0);
        mean[1] += share * (north - (north - south) * (row as f64 + 0.5) / 128.0);
    }
    let expected = [382276.3, 3949306.9];
    assert_near(mean[0], expected[0], 3.0);
    assert_near(mean[1], expected[1], 3.0);
}

#[test]
fn a_window_in_esri_text_holds_its_points() {
    let sandbox = with_samples();
    for arguments in [
        "greek.csv --crs EPSG:2100 --window greek_window.shp",
        "gk3_lonlat.csv --window gk3_window.shp",
    ] {
        assert_eq!(sandbox.map(arguments).summary["points_used"], 100);
    }
}

#[test]
fn the_korean_datum_is_shifted_by_its_code_and_by_its_text() {
    let sandbox = with_samples();
    for arguments in ["seoul.csv --crs EPSG:5174", "seoul_towgs84.shp"] {
        let place = middle_of(&sandbox, arguments, [198_500.0, 451_500.0]);
        assert_at(place, [126.98381, 37.56578]);
    }
}

#[test]
fn text_gets_the_code_of_its_own_datum_and_horizontal_part() {
    let sandbox = with_samples();
    for (arguments, code) in [
        ("pampa.csv", "EPSG:9284"),
        ("compound.shp", "EPSG:32633"),
        ("compound_urn.geojson", "EPSG:32633"),
        ("p.csv --covariate arcinfo.asc", "EPSG:32633"),
        ("umlaut.shp", "EPSG:25833"),
    ] {
        assert_eq!(sandbox.map(arguments).summary["crs"], code, "{arguments}");
    }
}

#[test]
fn a_system_with_no_code_is_written_to_the_geotiff_and_the_spec() {
    let sandbox = with_samples();
    sandbox.edit("umlaut.prj", "500000.0", "500001.0");
    let string = "+proj=laea\t+lat_0=52\t+lon_0=10\t+ellps=GRS80";
    for (arguments, words) in [
        ("umlaut.shp".to_owned(), "500001"),
        (format!("greek.csv --crs {string}"), "+lat_0=52"),
    ] {
        let first = sandbox.map(&arguments);
        assert_mentions(first.summary["crs"].as_str().unwrap(), words);
        sandbox.run("run map/spec.toml --out again");

        // Points with no system of their own take that of a raster.
        fs::copy(sandbox.path("map/density.tif"), sandbox.path("first.tif")).unwrap();
        let points = if words == "500001" {
            "p.csv"
        } else {
            "greek.csv"
        };
        let second = sandbox.map(&format!("{points} --window first.tif"));
        assert_mentions(second.summary["crs"].as_str().unwrap(), words);
    }
}

#[test]
fn areas_in_web_mercator_are_those_on_the_ground() {
    let sandbox = with_samples();
    let map = sandbox.map("gk3_lonlat.csv --crs EPSG:3857 --shares 1");
    let [west, south, east, north]: [f64; 4] =
        serde_json::from_value(map.summary["extent"].clone()).unwrap();
    let properties = &features(&sandbox)[0]["properties"];
    let scale = properties["area"].as_f64().unwrap() / ((east - west) * (north - south));
    // By PROJ, 2,025,285 square units of the projection here are 880,259 square metres.
    assert_near(scale, 880_259.0 / 2_025_285.0, 1e-4);
    assert_near(properties["area_share"].as_f64().unwrap(), 1.0, 1e-6);
}

#[test]
fn regions_are_cut_at_the_antimeridian_and_run_anticlockwise() {
    let sandbox = with_samples();
    for (name, reaches_pole) in [("fiji.csv", false), ("pole.csv", true)] {
        sandbox.run(&format!(
            "fit {name} --out map --method kde --grid 32x32 --shares 0.9"
        ));
        let polygons = polygons(&features(&sandbox)[0]);
        let vertices = polygons.concat().concat();
        assert!(vertices.iter().all(|vertex| vertex[0].abs() <= 180.0));
        for edge in [-180.0, 180.0] {
            assert!(vertices.iter().any(|vertex| vertex[0] == edge), "{name}");
        }
        assert_eq!(
            vertices.iter().any(|vertex| vertex[1] == 90.0),
            reaches_pole
        );
        for rings in &polygons {
            let steps = rings[0].windows(2);
            let twice_area: f64 = steps.map(|s| s[0][0] * s[1][1] - s[1][0] * s[0][1]).sum();
            assert!(twice_area > 0.0, "{name}");
        }
    }
}

#[test]
fn the_unit_key_of_a_geotiff_overrules_its_code() {
    let sandbox = with_samples();
    let place = middle_of(
        &sandbox,
        "feet.csv --covariate feet.tif",
        [1_640_945.0, 16_404_724.0],
    );
    assert_at(place, [-122.997964, 45.154917]);
}

#[test]
fn a_geotiff_may_give_its_projection_by_parameters() {
    let sandbox = with_samples();
    sandbox.write(
        "leeds.csv",
        lines("lon,lat\n", "{x},{y}", &town([-1.55, 53.8], 50)),
    );
    let map = sandbox.map("leeds.csv --window sinu.tif");
    assert_eq!(map.summary["points_used"], 50);
    let map = sandbox.map("p.csv --crs EPSG:32633 --covariate sinusoidal.tif");
    assert_eq!(map.summary["points_used"], 36);
}

#[test]
fn regions_on_a_datum_that_needs_a_grid_come_with_a_warning() {
    let sandbox = with_samples();
    let said = sandbox.map("p.csv --crs EPSG:26714").said;
    assert_mentions(&said, "NAD27 needs a grid");
    assert_omits(&sandbox.map("p.csv --crs EPSG:32614").said, "datum");
}

#[test]
fn a_refit_removes_what_a_gis_noted_of_the_earlier_map() {
    let sandbox = with_samples();
    sandbox.map("p.csv");
    let stale = [
        "density.tif.ovr",
        "density.tif.aux.xml",
        "density.tif.msk",
        "map.png.aux.xml",
    ];
    for name in stale.iter().chain(&["other.tif.ovr"]) {
        sandbox.write(&format!("map/{name}"), "earlier");
    }
    sandbox.map("p.csv");
    for name in stale {
        assert!(!sandbox.path(&format!("map/{name}")).exists(), "{name}");
    }
    assert!(sandbox.path("map/other.tif.ovr").exists());
}
