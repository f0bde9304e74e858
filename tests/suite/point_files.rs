//! Files of points as portals, spreadsheets and GIS programs write them.

use crate::common::*;

fn points() -> Vec<[f64; 2]> {
    town([-75.5698, 6.2572], 60)
}

fn clean() -> String {
    lines("lon,lat\n", "{x},{y}", &points())
}

fn utf16(text: &str, encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(encode)
        .collect()
}

/// Asserts that each file gives the clean file's map, and that the program says these words.
#[track_caller]
fn assert_same<T: AsRef<[u8]>>(files: impl IntoIterator<Item = (T, &'static str)>) {
    let sandbox = Sandbox::new();
    let wanted = sandbox.write("clean.csv", clean()).map("clean.csv").density;
    for (bytes, words) in files {
        let start = String::from_utf8_lossy(&bytes.as_ref()[..150]).into_owned();
        let map = sandbox.write("export.dat", bytes).map("export.dat");
        assert!(
            map.density == wanted && map.said.contains(words),
            "{start}\n{}",
            map.said
        );
    }
}

#[test]
fn encodings_and_line_ends_do_not_matter() {
    let named = lines("dirección,lon,lat\n", "Peñol,{x},{y}", &points());
    let files = [
        format!("\u{feff}{}", clean()).into_bytes(),
        utf16(&named.replace(',', "\t"), u16::to_le_bytes),
        utf16(&named, u16::to_be_bytes),
        named.chars().map(|c| c as u8).collect(),
        clean().replace('\n', "\r\n").into_bytes(),
        clean().replace('\n', "\r").into_bytes(),
    ];
    assert_same(files.map(|file| (file, "60 used")));

    let (sandbox, spec) = (
        Sandbox::new(),
        format!("title = \"Peñol\"\n{DATA}{}", estimator("K", "kde", "")),
    );
    for bytes in [
        utf16(&spec, u16::to_le_bytes),
        spec.replace('\n', "\r").chars().map(|c| c as u8).collect(),
        format!("\u{feff}{spec}").into_bytes(),
    ] {
        assert!(
            sandbox
                .write("s.toml", bytes)
                .run("s.toml")
                .stdout
                .starts_with("Peñol\n")
        );
    }
}

#[test]
fn delimiters_titles_comments_and_padding_do_not_matter() {
    let with = |header, pattern| lines(header, pattern, &points());
    let files = [
        with("lon;lat\n", "{x};{y}").replace('.', ","),
        with("sep=;\nlon;lat;note\n", "{x};{y};a, b, c"),
        with("lon,lat\n", "\"{x}\",\"{y}\"").replace('.', ","),
        with("lon\tlat\n", "{x}\t{y}"),
        with("lon|lat\n", "{x}|{y}"),
        with("  lon    lat\n", "  {x}   {y} "),
        with(
            "Burglaries, 2018\n\n# exported 1.2.2019\nid,lon,lat\n",
            "7, {x} , \"{y}\"\n\n# checked\n,,",
        ),
        with("note,lon,lat,\n", "\"two\nlines, \"\"quoted\"\"\",{x},{y},"),
        with("", "{x},{y}"),
        with("", "{x};{y}").replace('.', ","),
        with("# lon lat\n", "{x} {y}"),
    ];
    assert_same(files.map(|file| (file, "60 used")));
}

#[test]
fn the_coordinates_are_found_and_named() {
    let with = |header, pattern| lines(header, pattern, &points());
    assert_same([
        (
            with("Latitude,Longitude\n", "{y},{x}"),
            "x from `Longitude`, y from `Latitude`",
        ),
        (with("lat,lng\n", "{y},{x}"), "`lng`"),
        (with("latitud,longitud\n", "{y},{x}"), "`longitud`"),
        (with("Year,X,Y\n", "2018,{x},{y}"), "x from `X`"),
        (
            with(
                "X Coordinate,Y Coordinate,Latitude,Longitude,Location\n",
                "1146000,1895000,{y},{x},STREET",
            ),
            "`Longitude`",
        ),
        (with("id,Location\n", "1,\"({y}, {x})\""), "latitude first"),
        (with("id;geo_point_2d\n", "1;{y}, {x}"), "latitude first"),
        (
            with("Location,the_geom\n", "ALLEY,POINT ({x} {y})"),
            "`the_geom`, assuming x or longitude first",
        ),
    ]);
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        with("Easting,Northing,lon,lat\n", "{y}e4,{x}e4,{x},{y}"),
    );
    assert!(
        sandbox
            .map("p.csv --x easting --y 2")
            .said
            .contains("x from `Easting`, y from `Northing`")
    );
    assert!(
        sandbox
            .write("p.csv", "x;y\n421.997;426.757\n423.134;426.601\n")
            .map("p.csv")
            .said
            .contains("group thousands")
    );
}

#[test]
fn missing_coordinates_are_counted_and_garbled_ones_refused() {
    assert_same([(
        clean() + ",6.2\nNA,NA\n-75.5,NaN\n",
        "3 with no coordinates or no weight (lines 62, 63, 64)",
    )]);
    let sandbox = Sandbox::new();
    for (text, words) in [
        (
            clean() + "12.3.4,6.2\n",
            &["p.csv", "line 62", "12.3.4"][..],
        ),
        (
            clean().replace('\n', "\r\n") + "inf,6.2\r\n",
            &["line 62", "inf"],
        ),
        (clean() + "-75,5,6,2\n", &["line 62"]),
        (
            lines("note,lon,lat\n\"open", "a,{x},{y}", &points()),
            &["p.csv"],
        ),
        (
            "id,price,rooms\n1,20.5,3\n2,30.5,4\n".into(),
            &["`id`, `price`, `rooms`", "--x"],
        ),
        ("x,y\n".into(), &["no point"]),
        (String::new(), &["p.csv"]),
    ] {
        sandbox
            .write("p.csv", text)
            .refuses("fit p.csv --out map", words);
    }
}

#[test]
fn geojson_arrays_shapefiles_and_pipes_give_the_same_map() {
    let feature = |geometry: &str| {
        format!(r#"{{"type":"Feature","properties":null,"geometry":{geometry}}},"#)
    };
    let collection = |crs: &str, features: String| {
        format!(
            r#"{{"type":"FeatureCollection",{crs}"features":[{features}{}]}}"#,
            feature("null").trim_end_matches(',')
        )
    };
    let singles = lines(
        "",
        &feature(r#"{"type":"Point","coordinates":[{x},{y},1500]}"#),
        &points(),
    );
    let many = feature(&format!(
        r#"{{"type":"MultiPoint","coordinates":{:?}}}"#,
        points()
    ));
    let old = r#""crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:OGC:1.3:CRS84"}},"#;
    assert_same([
        (collection("", singles), "1 dropped"),
        (collection(old, many), "60 used"),
    ]);

    let sandbox = Sandbox::new();
    let wanted = sandbox.write("clean.csv", clean()).map("clean.csv").density;
    ndarray_npy::write_npy(sandbox.path("p.npy"), &ndarray::Array2::from(points())).unwrap();
    let shapes: Vec<_> = points()
        .iter()
        .map(|&[x, y]| shapefile::PointZ::new(x, y, 9.0, 0.0))
        .collect();
    shapefile::ShapeWriter::from_path(sandbox.path("p.shp"))
        .unwrap()
        .write_shapes(&shapes)
        .unwrap();
    assert!(sandbox.map("p.npy").density == wanted && sandbox.map("p.shp").density == wanted);

    let mut piped = sandbox.command("fit - --out piped --method kde --set bandwidth=200");
    assert!(
        piped
            .stdin(std::fs::File::open(sandbox.path("clean.csv")).unwrap())
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_eq!(sandbox.npy("piped/density.npy"), wanted);
    sandbox.run("piped/spec.toml");
}

#[test]
fn dates_split_the_points_in_any_common_notation() {
    let sandbox = Sandbox::new();
    let write = |dates: [&str; 2], format: &str| {
        let rows =
            |date: &str, points: &[[f64; 2]]| lines("", &format!("{date},{{x}},{{y}}"), points);
        let split = format!("split = {{ column = \"when\", test_from = 2018-07-01{format} }}");
        sandbox.write(
            "p.csv",
            format!(
                "when,lon,lat\n{}{}",
                rows(dates[0], &points()[..35]),
                rows(dates[1], &points()[35..])
            ),
        );
        sandbox.write(
            "s.toml",
            format!(
                "[[data]]\npoints = \"p.csv\"\ngrid = [8, 8]\n{split}\n{}",
                estimator("K", "kde", "")
            ),
        )
    };
    for dates in [
        ["2018-06", "2018-07"],
        ["06/30/2018 11:45:00 PM", "07/14/2018 04:45:00 PM"],
        ["09.06.2018", "02.07.2018"],
        ["30/06/2018 23:59", "01/07/2018 00:00"],
        ["2018-07-01T01:00:00+02:00", "2018-07-01T00:00:00.000Z"],
        ["1530403199999", "1530403200000"],
    ] {
        assert!(
            write(dates, "").run("s.toml").stdout.contains("n = 35"),
            "{dates:?}"
        );
    }
    write(["09/06/2018", "02/07/2018"], "").refuses("s.toml", &["day or the month", "date_format"]);
    assert!(
        write(["09/06/2018", "02/07/2018"], ", date_format = \"%d/%m/%Y\"")
            .run("s.toml")
            .stdout
            .contains("n = 35")
    );
    write(["2018-06-01", "2018-13-45"], "").refuses("s.toml", &["line 37", "2018-13-45"]);
}

#[test]
fn a_weight_column_is_the_same_as_copies() {
    let sandbox = Sandbox::new();
    let copies = sandbox
        .write("a.csv", clean() + &lines("", "{x},{y}", &points()[..20]))
        .map("a.csv --extent=-75.6,6.23,-75.54,6.29");
    let weighted = lines("lon,lat,n\n", "{x},{y},2", &points()[..20])
        + &lines("", "{x},{y},1", &points()[20..]);
    let weighted = sandbox
        .write("b.csv", weighted)
        .map("b.csv --weight n --extent=-75.6,6.23,-75.54,6.29");
    assert!(
        distance(&copies.density, &weighted.density) < 1e-12
            && copies.said.contains("60 distinct locations")
    );
    sandbox.run("fit a.csv --out a");
    sandbox.run("fit b.csv --out b --weight n");
    assert_eq!(sandbox.npy("a/density.npy"), sandbox.npy("b/density.npy"));
}

#[test]
fn the_written_spec_repeats_the_fit_and_survives_once_edited() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.csv", clean())
        .run("fit p.csv --out map --method kde --set folds=4");
    sandbox.run("map/spec.toml");
    let chosen = sandbox
        .csv("results/spec/fits.csv")
        .into_iter()
        .find(|row| row["key"] == "bandwidth")
        .unwrap();
    assert_eq!(
        chosen["value"],
        sandbox.json("map/fit.json")["settings"]["bandwidth"].to_string()
    );
    let edited = sandbox.read("map/spec.toml") + "# mine\n";
    assert!(
        sandbox
            .write("map/spec.toml", &edited)
            .map("p.csv")
            .said
            .contains("has been edited")
    );
    assert_eq!(sandbox.read("map/spec.toml"), edited);
}
