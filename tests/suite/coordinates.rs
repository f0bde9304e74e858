use ndarray::Array2;
use serde_json::{Value, json};

use crate::common::*;

fn degrees(points: &[[f64; 2]]) -> String {
    lines("lon,lat\n", "{x},{y}", points)
}

fn extent(map: &Map) -> [f64; 4] {
    serde_json::from_value(map.summary["extent"].clone()).unwrap()
}

/// The map's standard deviation along x and along y.
fn spread(map: &Map) -> [f64; 2] {
    let ([west, south, east, north], mass) = (extent(map), &map.density / map.density.sum());
    let deviation = |cell: f64, index: fn((usize, usize)) -> usize| {
        let moment = |power| {
            mass.indexed_iter()
                .map(|(at, mass)| mass * (index(at) as f64).powi(power))
                .sum::<f64>()
        };
        cell * (moment(2) - moment(1).powi(2)).sqrt()
    };
    [
        deviation((east - west) / mass.ncols() as f64, |at| at.1),
        deviation((north - south) / mass.nrows() as f64, |at| at.0),
    ]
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

#[test]
fn a_circle_on_the_ground_stays_a_circle_anywhere() {
    for centre in [
        [10.75, 69.9],
        [-90.0, 35.1],
        [180.0, -16.8],
        [0.0, 51.5],
        [151.2, -33.9],
    ] {
        let map = Sandbox::new()
            .write("p.csv", degrees(&town(centre, 400)))
            .map("p.csv");
        assert!(
            spread(&map)
                .iter()
                .all(|spread| (spread / 500f64.hypot(200.0) - 1.0).abs() < 0.02),
            "{centre:?}: {:?}",
            spread(&map)
        );
        assert_eq!(map.summary["points_dropped"], 0);
    }
}

#[test]
fn regions_are_in_degrees_and_hold_their_shares() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.csv", degrees(&town([10.75, 59.9], 400)))
        .map("p.csv --shares 0.5");
    let feature = &sandbox.json("map/regions.geojson")["features"][0];
    // Half of a Gaussian lies within sqrt(2 ln 2) standard deviations.
    let area = std::f64::consts::TAU * 2f64.ln() * 500.0 * 500.0;
    assert!(
        (feature["properties"]["area"].as_f64().unwrap() / area - 1.0).abs() < 0.03,
        "{}",
        feature["properties"]
    );
    assert!((200..205).contains(&feature["properties"]["count"].as_u64().unwrap()));
    let text = feature["geometry"]["coordinates"].to_string();
    let numbers: Vec<f64> = text
        .split(['[', ']', ','])
        .filter_map(|number| number.parse().ok())
        .collect();
    assert!(
        numbers.len() > 8
            && numbers
                .chunks(2)
                .all(|at| ((at[0] - 10.75) * 0.5015).hypot(at[1] - 59.9) * 111_195.0 < 640.0)
    );
}

#[test]
fn points_all_over_the_globe_or_with_swapped_columns_are_refused() {
    let globe: Vec<[f64; 2]> = (0..200)
        .map(|i| {
            [
                f64::from(i * 37 % 360) - 179.5,
                f64::from(i * 11 % 140) - 69.5,
            ]
        })
        .collect();
    let sandbox = Sandbox::new();
    sandbox
        .write("p.csv", degrees(&globe))
        .refuses("fit p.csv --out map", &["equal-area", "--crs"]);
    sandbox.run("fit p.csv --out map --method kde --crs EPSG:6933");
    sandbox
        .write(
            "p.csv",
            lines("lon,lat\n", "{y},{x}", &town([-118.2, 34.0], 30)),
        )
        .refuses("fit p.csv --out map", &["line 2", "swapped"]);
}

#[test]
fn strays_are_named_and_do_not_stretch_the_map() {
    let (sandbox, city) = (Sandbox::new(), degrees(&town([-87.7, 41.9], 300)));
    let wanted = sandbox.write("p.csv", &city).map("p.csv");
    let map = sandbox
        .write("p.csv", city + "0,0\n0,0\n-91.68,36.62\n")
        .map("p.csv");
    assert!(
        map.density == wanted.density && map.summary["points_dropped"] == 3,
        "{}",
        map.said
    );
    assert!(
        map.said.contains("strays") && map.said.contains("304"),
        "{}",
        map.said
    );
}

#[test]
fn a_window_across_a_zone_border_shares_the_points_projection() {
    let (sandbox, points) = (Sandbox::new(), town([-89.999, 35.1], 300));
    let (land, lake, island) = (
        [-90.05, 35.08, -89.995, 35.12],
        [-90.003, 35.098, -89.999, 35.102],
        [-89.992, 35.09, -89.97, 35.11],
    );
    let window = json!({ "type": "MultiPolygon", "coordinates": [[ring(land), ring(lake)], [ring(island)]] });
    let map = sandbox
        .write("p.csv", degrees(&points))
        .write("w.geojson", window.to_string())
        .map("p.csv --window w.geojson --cell 10");
    let within = |[west, south, east, north]: [f64; 4]| {
        points
            .iter()
            .filter(|[x, y]| (west..east).contains(x) && (south..north).contains(y))
            .count()
    };
    let used = map.summary["points_used"].as_u64().unwrap() as usize;
    assert!(
        used.abs_diff(within(land) - within(lake) + within(island)) <= 3
            && map.summary["points_dropped"] == 300 - used
    );
    assert!((map.density.sum() * 100.0 - 1.0).abs() < 1e-9);

    let far = json!({ "type": "Polygon", "coordinates": [ring([-90.5, 35.0, -90.4, 35.1])] });
    sandbox.write("w.geojson", far.to_string()).refuses(
        "fit p.csv --out map --window w.geojson",
        &["the points span", "the window"],
    );
}

#[test]
fn a_stated_system_is_honoured() {
    // The Ordnance Survey's worked example: Caister water tower, whose grid reference is 651409.903, 313177.270.
    let (sandbox, tower) = (Sandbox::new(), [1.716074, 52.658008]);
    let centre = |map: &Map| {
        let [west, south, east, north] = extent(map);
        [(west + east) / 2.0, (south + north) / 2.0]
    };
    let map = sandbox
        .write("p.csv", degrees(&[tower]))
        .map("p.csv --crs EPSG:27700 --grid 9x9");
    assert!(
        (centre(&map)[0] - 651409.9).hypot(centre(&map)[1] - 313177.3) < 10.0,
        "{:?}",
        centre(&map)
    );

    let old = r#"{"type":"MultiPoint","crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::27700"}},"coordinates":[[651409.9,313177.3]]}"#;
    assert_eq!(
        sandbox.write("p.json", old).map("p.json").summary["crs"],
        "EPSG:27700"
    );
    sandbox.refuses("fit p.csv --out map --crs EPSG:1", &["EPSG:1"]);
    sandbox.refuses("fit p.csv --out map --crs EPSG:5513", &["south and west"]);

    let plain = sandbox
        .write("p.csv", lines("x,y\n", "{x},{y}", &town(tower, 50)))
        .map("p.csv --extent 1,52,2,53");
    assert_eq!(
        (&plain.summary["crs"], extent(&plain)),
        (&Value::Null, [1.0, 52.0, 2.0, 53.0])
    );
}

#[test]
fn a_shapefile_in_feet_lands_where_its_prj_says() {
    let prj = r#"PROJCS["NAD_1983_StatePlane_New_York_Long_Island_FIPS_3104_Feet",GEOGCS["GCS_North_American_1983",DATUM["D_North_American_1983",SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",984250.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",-74.0],PARAMETER["Standard_Parallel_1",40.66666666666666],PARAMETER["Standard_Parallel_2",41.03333333333333],PARAMETER["Latitude_Of_Origin",40.16666666666666],UNIT["Foot_US",0.3048006096012192]]"#;
    let sandbox = Sandbox::new();
    let corners =
        [[-500.0, -500.0], [500.0, 500.0]].map(|[x, y]| shapefile::Point::new(984250.0 + x, y));
    shapefile::ShapeWriter::from_path(sandbox.path("p.shp"))
        .unwrap()
        .write_shapes(&corners)
        .unwrap();
    sandbox
        .write("p.prj", prj)
        .map("p.shp --extent 983250,-1000,985250,1000 --grid 1x1 --shares 1");
    let feature = &sandbox.json("map/regions.geojson")["features"][0];
    assert!((feature["properties"]["area"].as_f64().unwrap() - 609.6012f64.powi(2)).abs() < 1.0);
    let corner: [f64; 2] =
        serde_json::from_value(feature["geometry"]["coordinates"][0][0][0].clone()).unwrap();
    // The projection's origin is at 74 W, 40 10' N, and a corner is 304.8 m from it each way.
    assert!(
        ((corner[0] + 74.0).abs() - 0.003579).abs() < 1e-5
            && ((corner[1] - 40.166667).abs() - 0.002745).abs() < 1e-5,
        "{corner:?}"
    );
}

#[test]
fn the_north_west_stays_there_through_a_geotiff() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n400250,401350\n").run("fit p.csv --out first --crs EPSG:27700 --extent 400000,400000,403200,401600 --grid 32x16 --method histogram --set bin_width=800");
    let map = sandbox.map("p.csv --window first/density.tif");
    assert_eq!(
        (&map.summary["crs"], extent(&map)),
        (
            &"EPSG:27700".into(),
            [400000.0, 400000.0, 403200.0, 401600.0]
        )
    );
    let (rows, cols) = map.density.dim();
    assert_eq!(
        map.density.mapv(|value| value > 0.0),
        Array2::from_shape_fn((rows, cols), |(row, col)| row < rows / 2 && col < cols / 4)
    );
}

#[test]
fn guesses_and_unlikely_results_are_said() {
    let (sandbox, city) = (Sandbox::new(), town([-87.65, 41.88], 60));
    let plain = sandbox.write("p.csv", degrees(&city)).map("p.csv");
    assert!(!plain.said.contains("warning") && !plain.said.contains("guessed"));
    assert!(
        sandbox
            .map("p.csv --x lat --y lon")
            .said
            .contains("Antarctica")
    );
    // Mercator's areas grow as one over the squared cosine of the latitude.
    assert!(
        sandbox
            .map("p.csv --crs EPSG:3857")
            .said
            .contains("areas here at 1.8")
    );
    for (bandwidth, words) in [("0.01", "too small to smooth"), ("1e6", "the map is flat")] {
        assert!(
            sandbox
                .run(&format!(
                    "fit p.csv --out map --method kde --set bandwidth={bandwidth}"
                ))
                .stderr
                .contains(words)
        );
    }
    let bare = sandbox
        .write("p.csv", lines("", "{y},{x}", &city))
        .map("p.csv");
    assert!(
        bare.density == plain.density
            && bare.said.contains("swapped")
            && bare.said.contains("guessed")
    );
}
