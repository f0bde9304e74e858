//! Points in degrees or in a named system land where they should, with their true shapes and areas.

use std::f64::consts::{LN_2, TAU};

use isopleth::{Extent, Point};
use ndarray::{Array2, Axis};
use serde_json::{Value, json};

use crate::common::{Map, Sandbox, lines, town};

/// The standard deviation of a `town`, in metres.
const TOWN_SPREAD: f64 = 500.0;
/// The bandwidth with which `Sandbox::map` smooths, in metres.
const BANDWIDTH: f64 = 200.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// The Ordnance Survey's worked example is Caister water tower. This is its place in degrees.
const TOWER: Point = [1.716074, 52.658008];
/// The tower's place on the British National Grid.
const TOWER_ON_GRID: Point = [651_409.9, 313_177.3];
/// A system in US survey feet, as ESRI writes it. Its origin is at 74° W, 40° 10' N.
const LONG_ISLAND_FEET: &str = concat!(
    r#"PROJCS["NAD_1983_StatePlane_New_York_Long_Island_FIPS_3104_Feet","#,
    r#"GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983","#,
    r#"SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],"#,
    r#"UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],"#,
    r#"PARAMETER["False_Easting",984250.0],PARAMETER["False_Northing",0.0],"#,
    r#"PARAMETER["Central_Meridian",-74.0],PARAMETER["Standard_Parallel_1",40.66666666666666],"#,
    r#"PARAMETER["Standard_Parallel_2",41.03333333333333],"#,
    r#"PARAMETER["Latitude_Of_Origin",40.16666666666666],UNIT["Foot_US",0.3048006096012192]]"#,
);

fn degrees(points: &[Point]) -> String {
    lines("lon,lat\n", "{x},{y}", points)
}

fn extent_of(map: &Map) -> Extent {
    serde_json::from_value(map.summary["extent"].clone()).unwrap()
}

/// The map's standard deviation along x and along y.
fn spread(map: &Map) -> [f64; 2] {
    let extent = extent_of(map);
    [
        deviation(&map.density.sum_axis(Axis(0)).to_vec(), extent.width()),
        deviation(&map.density.sum_axis(Axis(1)).to_vec(), extent.height()),
    ]
}

/// The standard deviation of masses that are evenly spaced along a side of this length.
fn deviation(masses: &[f64], length: f64) -> f64 {
    let total: f64 = masses.iter().sum();
    let mut mean = 0.0;
    let mut mean_square = 0.0;
    for (cell, mass) in masses.iter().enumerate() {
        let position = length * cell as f64 / masses.len() as f64;
        mean += position * mass / total;
        mean_square += position * position * mass / total;
    }
    (mean_square - mean * mean).sqrt()
}

fn ring([west, south, east, north]: [f64; 4]) -> Value {
    json!([
        [west, south],
        [east, south],
        [east, north],
        [west, north],
        [west, south]
    ])
}

fn count_within(points: &[Point], [west, south, east, north]: [f64; 4]) -> usize {
    points
        .iter()
        .filter(|[x, y]| (west..east).contains(x) && (south..north).contains(y))
        .count()
}

fn first_region(sandbox: &Sandbox) -> Value {
    sandbox.json("map/regions.geojson")["features"][0].clone()
}

fn vertices(region: &Value) -> Vec<Point> {
    let coordinates = region["geometry"]["coordinates"].clone();
    let polygons: Vec<Vec<Vec<Point>>> = serde_json::from_value(coordinates).unwrap();
    polygons.concat().concat()
}

#[test]
fn a_circle_on_the_ground_stays_a_circle_anywhere() {
    let expected = TOWN_SPREAD.hypot(BANDWIDTH);
    for centre in [
        [10.75, 69.9],
        [-90.0, 35.1],
        [180.0, -16.8],
        [0.0, 51.5],
        [151.2, -33.9],
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("p.csv", degrees(&town(centre, 400)));
        let map = sandbox.map("p.csv");
        for found in spread(&map) {
            assert!((found / expected - 1.0).abs() < 0.02, "{centre:?}: {found}");
        }
        assert_eq!(map.summary["points_dropped"], 0);
    }
}

#[test]
fn regions_are_in_degrees_and_hold_their_shares() {
    let centre = [10.75, 59.9];
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&town(centre, 400)));
    sandbox.map("p.csv --shares 0.5");
    let region = first_region(&sandbox);

    // The estimate is the town blurred by 200 m. Half of a Gaussian lies within sqrt(2 ln 2)
    // standard deviations, which here is 634 m, and so do 221 of the town's points.
    let expected_area = TAU * LN_2 * (TOWN_SPREAD.powi(2) + 200.0_f64.powi(2));
    let area = region["properties"]["area"].as_f64().unwrap();
    assert!((area / expected_area - 1.0).abs() < 0.03, "{area}");
    let count = region["properties"]["count"].as_u64().unwrap();
    assert!((217..=225).contains(&count), "{count}");

    let vertices = vertices(&region);
    assert!(vertices.len() > 4);
    for [longitude, latitude] in vertices {
        let east = (longitude - centre[0]) * centre[1].to_radians().cos();
        let radius = east.hypot(latitude - centre[1]) * METRES_PER_DEGREE;
        assert!(radius < 685.0, "{radius}");
    }
}

#[test]
fn points_all_over_the_globe_need_a_stated_system() {
    let globe: Vec<Point> = (0..200)
        .map(|index| {
            let longitude = f64::from(index * 37 % 360) - 179.5;
            let latitude = f64::from(index * 11 % 140) - 69.5;
            [longitude, latitude]
        })
        .collect();
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&globe));
    sandbox.refuses("fit p.csv --out map", &["equal-area", "--crs"]);
    sandbox.run("fit p.csv --out map --method kde --crs EPSG:6933");
}

#[test]
fn longitudes_and_latitudes_out_of_range_are_refused() {
    let sandbox = Sandbox::new();
    let city = town([-118.2, 34.0], 30);
    sandbox.write("p.csv", lines("lon,lat\n", "{y},{x}", &city));
    sandbox.refuses("fit p.csv --out map", &["line 2", "swapped"]);
    sandbox.write("p.csv", degrees(&[TOWER_ON_GRID]));
    sandbox.refuses("fit p.csv --out map", &["is no longitude", "`crs`"]);
}

#[test]
fn strays_are_named_and_do_not_stretch_the_map() {
    let sandbox = Sandbox::new();
    let city = degrees(&town([-87.7, 41.9], 300));
    let clean = sandbox.write("p.csv", &city).map("p.csv");
    sandbox.write("p.csv", city + "0,0\n0,0\n-91.68,36.62\n");
    let map = sandbox.map("p.csv");
    assert!(map.density == clean.density, "{}", map.said);
    assert_eq!(map.summary["points_dropped"], 3);
    assert!(map.said.contains("strays"), "{}", map.said);
    assert!(map.said.contains("304"), "{}", map.said);
}

#[test]
fn a_window_across_a_zone_border_shares_the_points_projection() {
    let points = town([-89.999, 35.1], 300);
    let land = [-90.05, 35.08, -89.995, 35.12];
    let lake = [-90.003, 35.098, -89.999, 35.102];
    let island = [-89.992, 35.09, -89.97, 35.11];
    let window = json!({
        "type": "MultiPolygon",
        "coordinates": [[ring(land), ring(lake)], [ring(island)]],
    });
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&points));
    sandbox.write("w.geojson", window.to_string());
    let map = sandbox.map("p.csv --window w.geojson --cell 10");

    // The window's edge follows the cells, so a few points near it may fall on the other side.
    let inside =
        count_within(&points, land) - count_within(&points, lake) + count_within(&points, island);
    let used = map.summary["points_used"].as_u64().unwrap() as usize;
    assert!(used.abs_diff(inside) <= 3, "{used} for {inside}");
    assert_eq!(map.summary["points_dropped"], points.len() - used);
    assert!((map.density.sum() * 10.0 * 10.0 - 1.0).abs() < 1e-9);
}

#[test]
fn a_window_that_holds_no_point_is_refused() {
    let window = json!({ "type": "Polygon", "coordinates": [ring([-90.5, 35.0, -90.4, 35.1])] });
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&town([-89.999, 35.1], 300)));
    sandbox.write("w.geojson", window.to_string());
    sandbox.refuses(
        "fit p.csv --out map --window w.geojson",
        &["the points span", "the window"],
    );
}

#[test]
fn degrees_are_projected_to_a_stated_system() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&[TOWER]));
    let extent = extent_of(&sandbox.map("p.csv --crs EPSG:27700 --grid 9x9"));
    let east_error = extent.west() + extent.width() / 2.0 - TOWER_ON_GRID[0];
    let north_error = extent.south() + extent.height() / 2.0 - TOWER_ON_GRID[1];
    assert!(east_error.hypot(north_error) < 10.0, "{extent}");

    sandbox.refuses("fit p.csv --out map --crs EPSG:1", &["EPSG:1"]);
}

#[test]
fn the_system_that_geojson_names_is_honoured() {
    let file = json!({
        "type": "MultiPoint",
        "crs": { "type": "name", "properties": { "name": "urn:ogc:def:crs:EPSG::27700" } },
        "coordinates": [TOWER_ON_GRID],
    });
    let sandbox = Sandbox::new();
    let map = sandbox.write("p.json", file.to_string()).map("p.json");
    assert_eq!(map.summary["crs"], "EPSG:27700");
}

#[test]
fn an_extent_keeps_x_and_y_from_being_taken_for_degrees() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", lines("x,y\n", "{x},{y}", &town(TOWER, 50)));
    let map = sandbox.map("p.csv --extent 1,52,2,53");
    assert_eq!(map.summary["crs"], Value::Null);
    assert_eq!(extent_of(&map), Extent::new(1.0, 52.0, 2.0, 53.0).unwrap());
}

#[test]
fn a_shapefile_in_feet_lands_where_its_prj_says() {
    let sandbox = Sandbox::new();
    let corners = [-500.0, 500.0].map(|offset| shapefile::Point::new(984_250.0 + offset, offset));
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("p.shp")).unwrap();
    writer.write_shapes(&corners).unwrap();
    sandbox.write("p.prj", LONG_ISLAND_FEET);
    sandbox.map("p.shp --extent 983250,-1000,985250,1000 --grid 1x1 --shares 1");

    // The region is a square of 2000 feet round the system's origin.
    let region = first_region(&sandbox);
    let area = region["properties"]["area"].as_f64().unwrap();
    assert!((area - 609.6012f64.powi(2)).abs() < 1.0, "{area}");
    let [longitude, latitude] = vertices(&region)[0];
    assert!(((longitude + 74.0).abs() - 0.003579).abs() < 1e-5);
    assert!(((latitude - 40.166667).abs() - 0.002745).abs() < 1e-5);
}

#[test]
fn the_north_west_stays_there_through_a_geotiff() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n400250,401350\n");
    sandbox.run(
        "fit p.csv --out first --crs EPSG:27700 --extent 400000,400000,403200,401600 \
         --grid 32x16 --method histogram --set bin_width=800",
    );
    let map = sandbox.map("p.csv --window first/density.tif");
    assert_eq!(map.summary["crs"], "EPSG:27700");
    let extent = Extent::new(400_000.0, 400_000.0, 403_200.0, 401_600.0).unwrap();
    assert_eq!(extent_of(&map), extent);

    let (rows, cols) = map.density.dim();
    let north_west_bin =
        Array2::from_shape_fn((rows, cols), |(row, col)| row < rows / 2 && col < cols / 4);
    assert_eq!(map.density.mapv(|value| value > 0.0), north_west_bin);
}

fn chicago() -> Vec<Point> {
    town([-87.65, 41.88], 60)
}

#[test]
fn an_unlikely_place_or_a_distorting_system_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&chicago()));
    assert!(!sandbox.map("p.csv").said.contains("warning"));
    let swapped = sandbox.map("p.csv --x lat --y lon");
    assert!(swapped.said.contains("Antarctica"));
    // Mercator's areas grow as one over the squared cosine of the latitude.
    let mercator = sandbox.map("p.csv --crs EPSG:3857");
    assert!(mercator.said.contains("areas here at 1.8"));
}

#[test]
fn a_bandwidth_in_the_wrong_unit_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", degrees(&chicago()));
    for (bandwidth, words) in [("0.01", "too small to smooth"), ("1e6", "the map is flat")] {
        let command = format!("fit p.csv --out map --method kde --set bandwidth={bandwidth}");
        assert!(sandbox.run(&command).stderr.contains(words), "{bandwidth}");
    }
}

#[test]
fn a_guess_of_the_system_and_the_order_is_said() {
    let sandbox = Sandbox::new();
    let named = sandbox.write("p.csv", degrees(&chicago())).map("p.csv");
    assert!(!named.said.contains("guessed"));

    sandbox.write("p.csv", lines("", "{y},{x}", &chicago()));
    let bare = sandbox.map("p.csv");
    assert!(bare.density == named.density);
    assert!(bare.said.contains("swapped"));
    assert!(bare.said.contains("guessed"));
}
