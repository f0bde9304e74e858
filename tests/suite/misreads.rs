//! Files that could give a wrong map with no error: each gives the right one, or says what it guessed.

use isopleth::{AxisOrder, CrsChoice, Data, DataRequest, Extent, Point};
use serde_json::json;

use crate::common::*;

/// Where the samples that are set in these cities have their peaks.
const LEEDS: Point = [-1.56, 53.81];
const CHICAGO: Point = [-87.71, 41.86];

fn sample(name: &str) -> DataRequest {
    DataRequest::new(project(&format!("tests/samples/points/{name}")))
}

#[track_caller]
fn assert_centred(data: &Data, [longitude, latitude]: Point) {
    let centre = data.report().centre().unwrap();
    assert_near(centre[0], longitude, 0.01);
    assert_near(centre[1], latitude, 0.01);
}

fn in_system(request: DataRequest, crs: &str) -> DataRequest {
    request.with_crs(crs.parse().unwrap())
}

fn said(data: &Data) -> String {
    format!("{:?}", data.report())
}

/// Asserts that a file has the places of `clean.csv`, to the metres that its digits allow.
#[track_caller]
fn assert_like_clean(data: &Data, metres: f64) {
    let clean = places(&sample("clean.csv").load().unwrap());
    assert_eq!(data.events().len(), clean.len(), "{}", said(data));
    for ([x, y], [clean_x, clean_y]) in places(data).into_iter().zip(clean) {
        assert!((x - clean_x).hypot(y - clean_y) <= metres, "{}", said(data));
    }
}

#[test]
fn projected_columns_are_taken_only_where_they_agree_with_the_degrees() {
    let other_system = in_system(sample("both_pairs.csv"), "EPSG:32616")
        .load()
        .unwrap();
    assert_centred(&other_system, CHICAGO);
    let own_system = in_system(sample("both_pairs.csv"), "EPSG:3435")
        .load()
        .unwrap();
    assert_eq!(places(&own_system)[0], [1_153_893.0, 1_892_577.0]);

    let degrees = Extent::new(-87.8, 41.8, -87.6, 41.9).unwrap();
    assert_centred(
        &sample("both_pairs.csv")
            .with_extent(degrees)
            .load()
            .unwrap(),
        CHICAGO,
    );
    let feet = Extent::new(1.1e6, 1.8e6, 1.2e6, 1.9e6).unwrap();
    assert_eq!(
        sample("both_pairs.csv")
            .with_extent(feet)
            .load()
            .unwrap()
            .events()
            .len(),
        150
    );
}

#[test]
fn degrees_called_x_and_y_are_not_taken_for_metres() {
    let data = in_system(sample("xy_degrees.csv"), "EPSG:32616")
        .load()
        .unwrap();
    assert_centred(&data, CHICAGO);
    assert_mentions(&said(&data), "look like degrees");
    let wide = in_system(sample("wide_xy.csv"), "EPSG:32633")
        .load()
        .unwrap();
    assert_mentions(&said(&wide), "could be degrees");
}

#[test]
fn a_file_that_contradicts_its_numbers_or_the_flags_is_refused() {
    let sandbox = Sandbox::new();
    let file = |code: u32| {
        let crs = json!({ "type": "name", "properties": { "name": format!("EPSG:{code}") } });
        json!({ "type": "MultiPoint", "crs": crs, "coordinates": town(LEEDS, 30) }).to_string()
    };
    sandbox.write("p.json", file(27700));
    sandbox.refuses("fit p.json --out o", &["look like longitude", "--crs"]);
    assert_mentions(&sandbox.map("p.json --crs EPSG:4326").said, "53.81° N");
    sandbox.write("p.json", file(4277));
    sandbox.refuses("fit p.json --out o --crs EPSG:4326", &["another datum"]);

    sandbox.write("p.csv", lines("lon,lat\n", "{x},{y}", &town(LEEDS, 30)));
    sandbox.refuses("fit p.csv --out o --order yx", &["contradicts the names"]);
    sandbox.refuses("fit p.csv --out o --y-down", &["on a map"]);
    sandbox.write(
        "p.csv",
        "x,y,utm_zone\n5e5,6e6,30U\n5.1e5,6e6,30T\n3e5,6e6,31U\n",
    );
    sandbox.refuses(
        "fit p.csv --out o",
        &["line 4", "different coordinate systems"],
    );
    assert_mentions(&sandbox.map("p.csv --where utm_zone!=31U").said, "2 used");
}

#[test]
fn a_far_repeated_placeholder_is_dropped_at_any_share() {
    for (name, count) in [("zeros_nyc.csv", 8), ("zeros_7_of_200.csv", 7)] {
        let data = sample(name).load().unwrap();
        assert_eq!(data.events().len(), 200 - count);
        assert_mentions(data.report().dropped()[0].reason(), "placeholder");
    }
    let city = lines("", "{x},{y}", &town([-73.96, 40.71], 60));
    for header in ["lon,lat\n", "X,Y\n"] {
        let clean = load_text(&format!("{header}{city}"), |request| request).unwrap();
        for placeholders in ["0,0\n", "-1,-1\n", "-98.58,39.83\n", "0,0\n-74.5,43.0\n"] {
            for copies in [2, 30, 600] {
                let text = format!("{header}{}{city}", placeholders.repeat(copies));
                let data = load_text(&text, |request| request.with_keep_strays(true)).unwrap();
                assert_eq!(places(&data), places(&clean), "{placeholders} x {copies}");
                assert_eq!(data.window(), clean.window());
            }
        }
    }
}

#[test]
fn far_rows_that_are_too_many_to_drop_are_warned_of() {
    let city = town(LEEDS, 100);
    let flipped: Vec<Point> = city[..10].iter().map(|&[x, y]| [-x, y]).collect();
    let text = lines("lon,lat\n", "{x},{y}", &city);
    assert_omits(&said(&load_text(&text, |all| all).unwrap()), "speck");
    let data = load_text(&lines(&text, "{x},{y}", &flipped), |all| all).unwrap();
    assert_mentions(
        &said(&data),
        "a speck of the map, since others are far away, such as line 1",
    );
}

#[test]
fn far_points_are_kept_if_they_are_heavy_or_a_town_or_asked_for() {
    assert_eq!(
        sample("heavy_far.csv")
            .with_weight("cases")
            .load()
            .unwrap()
            .events()
            .len(),
        101
    );
    assert_eq!(
        sample("second_town.csv").load().unwrap().events().len(),
        500
    );

    let sandbox = Sandbox::with_samples("points");
    let without_weights = sandbox.map("heavy_far.csv").said;
    assert_mentions(&without_weights, "100 used");
    assert_mentions(&without_weights, "--keep-strays");
    assert_mentions(&sandbox.map("heavy_far.csv --keep-strays").said, "101 used");
}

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
fn a_row_that_starts_with_a_comment_mark_never_vanishes() {
    assert_eq!(
        sample("hash_first_cell.csv").load().unwrap().events().len(),
        150
    );
    let rows = "#4 Mill Road,1.5,2.5\n# 5 Mill Road,2.5,3.5\n# a comment\n6 Mill Road,3.5,1.5\n";
    for header in ["address,x,y\n", ""] {
        let data = load_text(&format!("{header}{rows}"), |request| request).unwrap();
        assert_eq!(places(&data), [[1.5, 2.5], [3.5, 1.5]]);
        assert_eq!(data.report().rows_read(), 3);
    }
    let all_marked = load_text("unit,x,y\n# 1,1.5,2.5\n# 2,3.5,1.5\n", |request| request);
    assert_eq!(all_marked.unwrap().events().len(), 2);
}

#[test]
fn degrees_minutes_and_hemispheres_give_the_same_places() {
    for (name, metres) in [
        ("ddm.csv", 2.0),
        ("dms.csv", 3.0),
        ("dms_sp.csv", 3.0),
        ("hemisphere_columns.csv", 0.0),
    ] {
        assert_like_clean(&sample(name).load().unwrap(), metres);
    }
    assert_centred(
        &sample("hemisphere_header.csv").load().unwrap(),
        [-70.61, -33.39],
    );
    assert_centred(
        &sample("deg_min_columns.csv").load().unwrap(),
        [11.47, 55.46],
    );
}

#[test]
fn an_angle_is_read_in_any_notation_and_the_letters_decide_the_order() {
    for (header, row) in [
        ("lat\tlon", "33 24.6 S\t0 30 W"),
        ("lat\tlon", "-33 24.6\t-0 30"),
        ("lat\tlon", "-33:24:36\t-0:30:00"),
        ("lat\tlon", "S33°24,6′\tW0°30′"),
        ("lat\tlon", "33º 24' 36'' s\t0º 30' 0'' w"),
        ("lat\tlon", "33d24m36sS\t0d30m00sW"),
        ("lat\tlon", "33-24-36S\t000-30-00W"),
        ("lat\tlon", "33Â°24'36\"S\t0Â°30'W"),
        ("lon\tlat", "33.41 South\t0.5 West"),
        ("x\ty", "33.41S\t0.5W"),
        ("", "33.41S\t0.5W"),
        ("", "-0 30\t-33 24.6"),
        ("", "33.41\tS\t0.5\tW"),
        ("", "S\t33.41\tW\t0.5"),
        ("id\tplace", "a\t33°24'36\"S 0°30'00\"W"),
        ("id\tplace", "a\tW 0 30.0 S 33 24.6"),
        ("id\tplace", "a\t0.5° W, 33.41° S"),
        (
            "LatD\tLatM\tLatS\tNS\tLonD\tLonM\tLonS\tEW",
            "33\t24\t36\tS\t0\t30\t0\tW",
        ),
        ("LATDEG\tLATMIN\tLONDEG\tLONMIN", "-33\t24.6\t0\t-30"),
        ("Lat\tMin\tLon\tMin", "-33\t24.6\t-0\t30"),
        ("lon_hem\tlat_hem\tid\tlat\tlon", "W\tS\ta\t33.41\t0.5"),
        ("", "33\t24.6\tS\t0\t30\tW"),
        ("", "0\t30\t0\tW\t33\t24\t36\tS"),
        ("lat\tlon", "33S24.6\t0W30.0"),
        ("a\tb\tlat\tlon", "W\tS\t33.41\t0.5"),
        ("lat\tlon\tside", "-33.41\t0.5\tW"),
        ("lat\tlon\tstreet\tarrest", "-33.41\t-0.5\tE\tN"),
        ("South\tWest", "33.41\t0.5"),
        ("N\tE", "-33.41\t-0.5"),
        ("LATN\tLONW", "-33.41\t0.5"),
        (
            "Breite Grad\tBreite Minuten\tLänge Grad\tLänge Minuten",
            "-33\t24,6\t-0\t30",
        ),
        (
            "id\t.geo",
            "a\t{\"type\":\"Point\",\"coordinates\":[-0.5,-33.41]}",
        ),
        ("lat_south\tlon_west", "33.41\t0.5"),
        ("Latitude (°S)\tLongitude (°W)", "-33.41\t-0.5"),
        ("lat_s\tlon_s\tstreet_dir", "-33.41\t-0.5\tE"),
        ("lat\tlat_min\tlat_max\tlon", "-33.41\t-34\t-33\t-0.5"),
    ] {
        let text = format!("{header}\n{row}\n{row}\n");
        let data =
            load_text(&text, |request| request).unwrap_or_else(|error| panic!("{text}{error}"));
        let [longitude, latitude] = data.report().centre().unwrap();
        assert!(
            (longitude + 0.5).hypot(latitude + 33.41) < 1e-6,
            "{text}{}",
            said(&data)
        );
    }
    for (text, words) in [
        ("lat,lon\n53 61.2,1 30\n53 59.2,1 30\n", "`53 61.2`"),
        ("lat,lon\n53.8N,1.5N\n", "E or W"),
        ("lat,a,lon,b\n53.8,N,1.5,O\n", "east in some languages"),
        ("53,48.6,-1,33.6\n53,49.6,-1,34.6\n", "may be minutes"),
        ("lat_rad,lon_rad\n0.94,-0.03\n", "radians"),
        ("id,lat,lon\na,53.8,(1.5)\n", "`lon` holds `(1.5)`"),
        ("lat,NS,lon,EW\n53.8,N,-1.5,E\n", "not the hemisphere"),
    ] {
        assert_refused(load_text(text, |request| request), words);
    }
}

#[test]
fn a_unit_or_a_quantity_in_the_name_rules_out_degrees() {
    assert!(sample("stage_mm.csv").load().unwrap().crs().is_none());
    for (header, is_on_map) in [
        ("X (µm),Y (µm)", false),
        ("height,weight", false),
        ("POINT_X,POINT_Y", true),
    ] {
        let text = lines(&format!("{header}\n"), "{x},{y}", &town([170.0, 70.0], 20));
        let data = load_text(&text, |request| request).unwrap();
        assert_eq!(data.crs().is_some(), is_on_map, "{header}");
    }
}

#[test]
fn the_centre_and_each_guess_are_printed_with_the_flag_that_overrides_it() {
    let sandbox = Sandbox::with_samples("points");
    for (file, guess, flags, centre) in [
        (
            "nohead_latlon.csv",
            "1.56° S, 53.81° E",
            "--order yx",
            "53.81° N, 1.56° W",
        ),
        (
            "pair_lonlat.csv",
            "41.86° N, 87.71° W",
            "--order yx",
            "87.71° S, 41.86° E",
        ),
        (
            "wide_xy.csv",
            "no degrees",
            "--crs EPSG:4326",
            "59.70° N, 9.83° E",
        ),
    ] {
        let guessed = sandbox.map(file).said;
        assert_mentions(&guessed, guess);
        assert_mentions(&guessed, flags);
        let stated = sandbox.map(&format!("{file} {flags}")).said;
        assert_mentions(&stated, centre);
        assert_mentions(
            &sandbox.read("map/spec.toml"),
            flags.split(' ').nth(1).unwrap(),
        );
    }
    assert_omits(&sandbox.map("clean.csv").said, "guess");

    let swapped =
        json!({ "type": "MultiPoint", "coordinates": [[34.05, -118.3], [34.06, -118.31]] });
    assert_refused(
        load_text(&swapped.to_string(), |request| request),
        "`order`",
    );
    let data = load_text(&swapped.to_string(), |request| {
        request.with_order(AxisOrder::Yx)
    });
    assert_centred(&data.unwrap(), [-118.305, 34.055]);
}

#[test]
fn well_known_text_keeps_the_system_that_it_names() {
    let text = "id\tgeom\na\tSRID=27700;POINT(429000 435000)\nb\tSRID=27700;POINT(429100 435100)\n";
    assert_centred(&load_text(text, |request| request).unwrap(), LEEDS);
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

#[test]
fn a_count_has_the_notation_of_its_file() {
    let total = |data: Data| data.events().points().total_weight();
    let data = sample("thousands_weight.csv")
        .with_weight("cases")
        .load()
        .unwrap();
    assert_eq!(total(data), 19.0 * 1.5 + 40.0 * 2.0 + 1200.0);
    for (text, expected) in [
        ("x;y;n\n1,5;2,5;1.200\n2,5;3,5;1.000.000\n", 1_001_200.0),
        ("x;y;n\n1,5;2,5;1.200\n2,5;3,5;0.5\n", 1.7),
        ("x,y,n\n1.5,2.5,\"1,200\"\n2.5,3.5,1 000\n", 2200.0),
        ("x,y,n\n1.5,2.5,1.200\n2.5,3.5,1\n", 2.2),
    ] {
        assert_eq!(
            total(load_text(text, |all| all.with_weight("n")).unwrap()),
            expected,
            "{text}"
        );
    }
    for text in [
        "x;y;n\n1.5;2.5;1,200\n2.5;3.5;1\n",
        "x;y;n\n421.997;2,5;1\n2,5;3,5;1\n",
    ] {
        assert_refused(
            load_text(text, |all| all.with_weight("n")),
            "decimals or thousands",
        );
    }
}

#[test]
fn a_track_is_warned_of_and_sorted_events_are_not() {
    assert_mentions(
        &said(&sample("gps_track.csv").load().unwrap()),
        "not independent",
    );
    for name in [
        "leeds_burglary",
        "lucas_county_house_sales",
        "ridgecrest_2019_earthquakes",
        "yellowstone_trees",
    ] {
        let data = DataRequest::new(project(&format!("data/{name}.csv")))
            .load()
            .unwrap();
        assert_omits(&said(&data), "not independent");
    }
}
