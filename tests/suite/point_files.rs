//! Files of points as portals, spreadsheets and GIS programs write them.

use std::fs::File;

use isopleth::Point;
use ndarray::Array2;

use crate::common::{DATA, Sandbox, distance, estimator, lines, town};

fn points() -> Vec<Point> {
    town([-75.5698, 6.2572], 60)
}

/// The points under a header, each in a pattern with `{x}` and `{y}` in it.
fn table(header: &str, pattern: &str) -> String {
    lines(header, pattern, &points())
}

fn clean() -> String {
    table("lon,lat\n", "{x},{y}")
}

fn with_decimal_commas(text: String) -> String {
    text.replace('.', ",")
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(to_bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|sign| sign as u8).collect()
}

fn clean_density() -> Array2<f64> {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", clean()).map("clean.csv").density
}

/// Asserts that a file gives the clean file's map, and that the program says these words.
#[track_caller]
fn assert_same_map(contents: impl AsRef<[u8]>, words: &str) {
    let sandbox = Sandbox::new();
    let map = sandbox.write("export.dat", &contents).map("export.dat");
    let text = String::from_utf8_lossy(contents.as_ref());
    assert!(map.density == clean_density(), "{text:.150}\n{}", map.said);
    assert!(map.said.contains(words), "{text:.150}\n{}", map.said);
}

#[test]
fn encodings_and_line_ends_of_points_do_not_matter() {
    let accented = table("dirección,lon,lat\n", "Peñol,{x},{y}");
    for file in [
        format!("\u{feff}{}", clean()).into_bytes(),
        utf16(&accented.replace(',', "\t"), u16::to_le_bytes),
        utf16(&accented, u16::to_be_bytes),
        latin1(&accented),
        clean().replace('\n', "\r\n").into_bytes(),
        clean().replace('\n', "\r").into_bytes(),
    ] {
        assert_same_map(file, "60 used");
    }
}

#[test]
fn encodings_and_line_ends_of_a_spec_do_not_matter() {
    let sandbox = Sandbox::new();
    let spec = format!("title = \"Peñol\"\n{DATA}{}", estimator("K", "kde", ""));
    for file in [
        utf16(&spec, u16::to_le_bytes),
        latin1(&spec.replace('\n', "\r")),
        format!("\u{feff}{spec}").into_bytes(),
    ] {
        let output = sandbox.write("s.toml", file).run("s.toml");
        assert!(output.stdout.starts_with("Peñol\n"), "{}", output.stdout);
    }
}

#[test]
fn delimiters_titles_comments_and_padding_do_not_matter() {
    for file in [
        with_decimal_commas(table("lon;lat\n", "{x};{y}")),
        table("sep=;\nlon;lat;note\n", "{x};{y};a, b, c"),
        with_decimal_commas(table("lon,lat\n", "\"{x}\",\"{y}\"")),
        table("lon\tlat\n", "{x}\t{y}"),
        table("lon|lat\n", "{x}|{y}"),
        table("  lon    lat\n", "  {x}   {y} "),
        table(
            "Burglaries, 2018\n\n# exported 1.2.2019\nid,lon,lat\n",
            "7, {x} , \"{y}\"\n\n# checked\n,,",
        ),
        table("note,lon,lat,\n", "\"two\nlines, \"\"quoted\"\"\",{x},{y},"),
        table("", "{x},{y}"),
        with_decimal_commas(table("", "{x};{y}")),
        table("# lon lat\n", "{x} {y}"),
    ] {
        assert_same_map(file, "60 used");
    }
}

#[test]
fn the_coordinates_are_found_and_named() {
    for (header, pattern, words) in [
        (
            "Latitude,Longitude\n",
            "{y},{x}",
            "x from `Longitude`, y from `Latitude`",
        ),
        ("lat,lng\n", "{y},{x}", "`lng`"),
        ("latitud,longitud\n", "{y},{x}", "`longitud`"),
        ("Year,X,Y\n", "2018,{x},{y}", "x from `X`"),
        (
            "X Coordinate,Y Coordinate,Latitude,Longitude,Location\n",
            "1146000,1895000,{y},{x},STREET",
            "`Longitude`",
        ),
        ("id,Location\n", "1,\"({y}, {x})\"", "latitude first"),
        ("id;geo_point_2d\n", "1;{y}, {x}", "latitude first"),
        (
            "Location,the_geom\n",
            "ALLEY,POINT ({x} {y})",
            "`the_geom`, assuming x or longitude first",
        ),
    ] {
        assert_same_map(table(header, pattern), words);
    }
}

#[test]
fn a_column_is_given_by_its_name_in_any_case_or_by_its_number() {
    let sandbox = Sandbox::new();
    let file = table("Easting,Northing,lon,lat\n", "{y}e4,{x}e4,{x},{y}");
    let map = sandbox.write("p.csv", file).map("p.csv --x easting --y 2");
    assert!(map.said.contains("x from `Easting`, y from `Northing`"));
}

#[test]
fn points_that_may_group_thousands_are_remarked_on() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x;y\n421.997;426.757\n423.134;426.601\n");
    assert!(sandbox.map("p.csv").said.contains("group thousands"));
}

#[test]
fn missing_coordinates_are_counted() {
    assert_same_map(
        clean() + ",6.2\nNA,NA\n-75.5,NaN\n",
        "3 with no coordinates or no weight (lines 62, 63, 64)",
    );
}

#[track_caller]
fn assert_refused(contents: &str, words: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", contents);
    sandbox.refuses("fit p.csv --out map", words);
}

#[test]
fn garbled_files_are_refused() {
    assert_refused(&(clean() + "12.3.4,6.2\n"), &["p.csv", "line 62", "12.3.4"]);
    let from_windows = clean().replace('\n', "\r\n");
    assert_refused(&(from_windows + "inf,6.2\r\n"), &["line 62", "inf"]);
    assert_refused(&(clean() + "-75,5,6,2\n"), &["line 62"]);
    assert_refused(&table("note,lon,lat\n\"open", "a,{x},{y}"), &["p.csv"]);
    assert_refused(
        "id,price,rooms\n1,20.5,3\n2,30.5,4\n",
        &["`id`, `price`, `rooms`", "`x` and `y`"],
    );
    assert_refused("x,y\n", &["no point"]);
    assert_refused("", &["p.csv", "empty"]);
}

fn feature(geometry: &str) -> String {
    format!(r#"{{"type":"Feature","properties":null,"geometry":{geometry}}}"#)
}

/// A collection of features, with one more that has no geometry. `members` end with a comma.
fn collection(members: &str, features: &[String]) -> String {
    let features = format!("{},{}", features.join(","), feature("null"));
    format!(r#"{{"type":"FeatureCollection",{members}"features":[{features}]}}"#)
}

#[test]
fn geojson_gives_the_same_map() {
    let with_heights: Vec<String> = points()
        .iter()
        .map(|[x, y]| format!(r#"{{"type":"Point","coordinates":[{x},{y},1500]}}"#))
        .map(|geometry| feature(&geometry))
        .collect();
    assert_same_map(collection("", &with_heights), "1 dropped");

    let multipoint = format!(r#"{{"type":"MultiPoint","coordinates":{:?}}}"#, points());
    let crs = r#""crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}},"#;
    assert_same_map(collection(crs, &[feature(&multipoint)]), "60 used");
}

#[test]
fn arrays_and_shapefiles_give_the_same_map() {
    let sandbox = Sandbox::new();
    ndarray_npy::write_npy(sandbox.path("p.npy"), &Array2::from(points())).unwrap();
    assert!(sandbox.map("p.npy").density == clean_density());

    let shapes: Vec<_> = points()
        .iter()
        .map(|&[x, y]| shapefile::PointZ::new(x, y, 9.0, 0.0))
        .collect();
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("p.shp")).unwrap();
    writer.write_shapes(&shapes).unwrap();
    assert!(sandbox.map("p.shp").density == clean_density());
}

#[test]
fn a_pipe_gives_the_same_map_and_a_spec_that_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("clean.csv", clean());
    let output = sandbox
        .command("fit - --out piped --method kde --set bandwidth=200")
        .stdin(File::open(sandbox.path("clean.csv")).unwrap())
        .output()
        .unwrap();
    assert!(output.status.success());
    assert_eq!(sandbox.npy("piped/density.npy"), clean_density());
    sandbox.run("piped/spec.toml");
}

/// A spec that tests from July 2018, on 35 points with an `early` date and 25 with a `late` one.
fn split_by_date(early: &str, late: &str, format: Option<&str>) -> Sandbox {
    let early_rows = lines("", &format!("{early},{{x}},{{y}}"), &points()[..35]);
    let late_rows = lines("", &format!("{late},{{x}},{{y}}"), &points()[35..]);
    let format = format.map_or(String::new(), |format| {
        format!(", date_format = {format:?}")
    });
    let data = format!(
        "[[data]]\npoints = \"p.csv\"\ngrid = [8, 8]\n\
         split = {{ column = \"when\", test_from = 2018-07-01{format} }}\n"
    );
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", format!("when,lon,lat\n{early_rows}{late_rows}"));
    sandbox.write("s.toml", data + &estimator("K", "kde", ""));
    sandbox
}

#[test]
fn dates_split_the_points_in_any_common_notation() {
    for [early, late] in [
        ["2018-06", "2018-07"],
        ["06/30/2018 11:45:00 PM", "07/14/2018 04:45:00 PM"],
        ["09.06.2018", "02.07.2018"],
        ["30/06/2018 23:59", "01/07/2018 00:00"],
        ["2018-07-01T01:00:00+02:00", "2018-07-01T00:00:00.000Z"],
        ["1530403199999", "1530403200000"],
    ] {
        let output = split_by_date(early, late, None).run("s.toml");
        assert!(output.stdout.contains("n = 35"), "{early}, {late}");
    }
}

#[test]
fn ambiguous_dates_need_a_format_and_impossible_ones_are_refused() {
    split_by_date("09/06/2018", "02/07/2018", None)
        .refuses("s.toml", &["day or the month", "date_format"]);
    let output = split_by_date("09/06/2018", "02/07/2018", Some("%d/%m/%Y")).run("s.toml");
    assert!(output.stdout.contains("n = 35"));
    split_by_date("2018-06-01", "2018-13-45", None).refuses("s.toml", &["line 37", "2018-13-45"]);
}

#[test]
fn a_weight_column_is_the_same_as_copies() {
    let sandbox = Sandbox::new();
    let repeated = lines("", "{x},{y}", &points()[..20]);
    sandbox.write("a.csv", clean() + &repeated);
    let twice = lines("", "{x},{y},2", &points()[..20]);
    let once = lines("", "{x},{y},1", &points()[20..]);
    sandbox.write("b.csv", format!("lon,lat,n\n{twice}{once}"));

    let copies = sandbox.map("a.csv --extent=-75.6,6.23,-75.54,6.29");
    let weighted = sandbox.map("b.csv --weight n --extent=-75.6,6.23,-75.54,6.29");
    assert!(distance(&copies.density, &weighted.density) < 1e-12);
    assert!(copies.said.contains("60 distinct locations"));

    // The same holds when the extent, the method and its settings are chosen from the points.
    sandbox.run("fit a.csv --out a");
    sandbox.run("fit b.csv --out b --weight n");
    assert_eq!(sandbox.npy("a/density.npy"), sandbox.npy("b/density.npy"));
}

#[test]
fn the_written_spec_repeats_the_fit_and_survives_once_edited() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", clean());
    sandbox.run("fit p.csv --out map --method kde --set folds=4");
    sandbox.run("map/spec.toml");
    let rows = sandbox.csv("results/spec/fits.csv");
    let repeated = rows.iter().find(|row| row["key"] == "bandwidth").unwrap();
    let original = &sandbox.json("map/fit.json")["settings"]["bandwidth"];
    assert_eq!(repeated["value"], original.to_string());

    let edited = sandbox.read("map/spec.toml") + "# mine\n";
    sandbox.write("map/spec.toml", &edited);
    assert!(sandbox.map("p.csv").said.contains("has been edited"));
    assert_eq!(sandbox.read("map/spec.toml"), edited);
}
