//! How the library reads the cells of a file of points: numbers, pairs, dates and attributes.

use isopleth::{CrsChoice, Data, DataRequest, Point, Result};
use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};

use crate::common::{Sandbox, assert_refused, load_text};

/// 2018-07-01 at midnight, in seconds since 1970.
const JULY_FIRST: f64 = 1_530_403_200.0;
const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// Loads a file's numbers as they are, after `adjust` has added to the request.
fn load_with(text: &str, adjust: impl FnOnce(DataRequest) -> DataRequest) -> Result<Data> {
    load_text(text, |request| {
        adjust(request.with_crs(CrsChoice::Plain).with_grid(4, 4))
    })
}

fn load(text: &str) -> Result<Data> {
    load_with(text, |request| request)
}

#[track_caller]
fn first_point(text: &str) -> Point {
    let data = load(text).unwrap();
    let (point, _) = data.events().points().iter().next().unwrap();
    point
}

fn weights(data: &Data) -> Vec<f64> {
    let points = data.events().points();
    points.iter().map(|(_, weight)| weight).collect()
}

/// A table whose first x is `cell`.
fn with_first_x(cell: &str) -> String {
    format!("x\ty\n{cell}\t1\n2\t3\n")
}

#[test]
fn numbers_are_read_in_any_common_notation() {
    for (cell, value) in [
        ("4,25", 4.25),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("-123,456,789", -123_456_789.0),
        ("1'234.5", 1234.5),
        ("1\u{202f}234,5", 1234.5),
        ("−4.25", -4.25),
        ("4.25°", 4.25),
        ("－４．２５", -4.25),
        ("'4.25", 4.25),
        ("4.25° W", -4.25),
        ("4.25S", -4.25),
        ("4.25 E", 4.25),
    ] {
        assert_eq!(first_point(&with_first_x(cell)), [value, 1.0], "{cell}");
    }
}

#[test]
fn mangled_numbers_are_refused() {
    for cell in [
        "41.878.113",
        "1,23,456",
        "1234,567.5",
        "-4.25W",
        "°",
        "1e999",
    ] {
        assert_refused(load(&with_first_x(cell)), "line 2, `x`");
    }
    assert_refused(load(&with_first_x("1e50")), "below 1e50");
}

#[test]
fn an_ambiguous_comma_is_settled_by_the_rest_of_the_file_or_refused() {
    assert_eq!(first_point("x\ty\n421,997\t1\n2,5\t3\n")[0], 421.997);
    assert_eq!(first_point("x;y\n421,997;1\n2;3\n")[0], 421.997);
    assert_eq!(first_point("x;y\n421,997;1\n1,000,000;3\n")[0], 421_997.0);
    assert_refused(load(&with_first_x("421,997")), "decimals or thousands");
}

#[test]
fn a_pair_has_latitude_first_unless_something_says_otherwise() {
    for (name, cell, point) in [
        ("place", "(40.5, 8.5)", [8.5, 40.5]),
        ("place", "1 MAIN ST\n(40.5, 8.5)", [8.5, 40.5]),
        ("lat_lon", "40.5 8.5", [8.5, 40.5]),
        ("lon_lat", "40.5 8.5", [40.5, 8.5]),
        ("XY", "40.5 8.5", [40.5, 8.5]),
        ("place", "[40.5, 8.5]", [40.5, 8.5]),
        ("place", "SRID=4326;POINT Z (40.5 8.5 3)", [40.5, 8.5]),
    ] {
        let text = format!("id\t{name}\na\t\"{cell}\"\nb\t(NA, NA)\nc\t(41, 9)\n");
        assert_eq!(first_point(&text), point, "{name}: {cell}");
    }
    let beyond_the_poles = "id\tplace\na\t(140.5, 8.5)\nb\t(141, 9)\n";
    assert_eq!(first_point(beyond_the_poles), [140.5, 8.5]);
    let with_a_word = "id\tplace\na\t(40.5, 8.5)\nb\t(41, 9)\nc\thome\n";
    assert_refused(load(with_a_word), "line 4, `place`: `home` is not two");
}

#[test]
fn the_likeliest_columns_are_chosen() {
    for (text, point) in [
        ("startX,endY,startY\n1,2,3\n4,5,6\n", [1.0, 3.0]),
        ("old_x,old_y,x,y\n1,2,3,4\n5,6,7,8\n", [3.0, 4.0]),
        ("x,y,lon,lat\n,,3,4\n,,7,8\n", [3.0, 4.0]),
        ("lon,lat,x,y\n1,2,3,4\n5,6,7,8\n", [3.0, 4.0]),
        ("lat_err,lon_err,lat2,lon2\n1,2,4,3\n5,6,8,7\n", [3.0, 4.0]),
        ("east,x,y\nyes,3,4\nno,7,8\n", [3.0, 4.0]),
        ("across,up\n3,4\n7,8\n", [3.0, 4.0]),
        ("1,2018,3.5,4.5\n2,2019,7.5,8.5\n", [3.5, 4.5]),
        ("3.5,4.5,0.5\n7.5,8.5,0.1\n", [3.5, 4.5]),
        // R writes no name above its row numbers.
        ("x,y\n1,3,4\n2,7,8\n", [3.0, 4.0]),
    ] {
        assert_eq!(first_point(text), point, "{text}");
    }
    let error = load("name,price,rooms\na,3,4\nb,7,8\n").unwrap_err();
    assert_eq!(error.options(), ["x", "y"]);
}

#[test]
fn a_row_with_too_few_or_too_many_cells_is_refused() {
    let start = "x,y\n1,2\n3,4\n5,6\n";
    assert_refused(load(&format!("{start}7\n")), "line 5 has 1 cells");
    assert_refused(load(&format!("{start}7,8,9\n")), "line 5 has 3 cells");
    let open_quote = "x,y,note\n1,2,a\n3,4,\"b\n5,6,c\n7,8,d\n";
    assert_refused(load(open_quote), "line 3: a quote opens");
}

#[test]
fn an_identifier_with_a_comment_mark_is_data() {
    let data = load("id,x,y\n#1,1,2\n# moved,3,4\n#2,5,6\n3,7,8\n").unwrap();
    assert_eq!(data.events().rows(), [2, 4, 5]);
}

fn times(dates: &[&str], format: Option<&str>) -> Result<Vec<f64>> {
    let mut text = "x\ty\twhen\n0\t1\tNA\n".to_owned();
    for date in dates {
        text += &format!("1\t2\t{date}\n");
    }
    let data = load_with(&text, |request| match format {
        Some(format) => request.with_time("when").with_date_format(format),
        None => request.with_time("when"),
    })?;
    let (missing, times) = data.events().times().unwrap().split_first().unwrap();
    assert!(missing.is_nan());
    Ok(times.to_vec())
}

#[test]
fn dates_are_read_as_seconds_in_utc() {
    for (date, after_july_first) in [
        ("2018", -181.0 * DAY),
        ("2018-07", 0.0),
        ("07/2018", 0.0),
        ("20180702", DAY),
        ("2018/07/02 01:00", DAY + HOUR),
        ("02.07.2018", DAY),
        ("13/07/2018", 12.0 * DAY),
        ("07/13/2018, 1:00 PM", 12.0 * DAY + 13.0 * HOUR),
        ("07/07/2018", 6.0 * DAY),
        ("2018-07-01T02:00:00+02:00", 0.0),
        ("2018-07-01 01:00:00 UTC", HOUR),
        ("1530403201", 1.0),
        ("1530403200500", 0.5),
    ] {
        let expected = [JULY_FIRST + after_july_first];
        assert_eq!(times(&[date], None).unwrap(), expected, "{date}");
    }
    assert_eq!(times(&["Jul 2018"], Some("%b %Y")).unwrap(), [JULY_FIRST]);
    assert_refused(times(&["12/07/2018"], None), "the day or the month");
    assert_refused(times(&["2018-07", "soon"], None), "line 4: `soon`");
}

#[test]
fn geojson_properties_give_weights_and_labels() {
    let text = r#"{"type": "FeatureCollection", "features": [
        {"type": "Feature", "properties": {"n": 2, "id": 12345678901234567891},
         "geometry": {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]}},
        {"type": "Feature", "properties": {"n": null},
         "geometry": {"type": "Point", "coordinates": [2, 3]}},
        {"type": "Feature", "properties": {"n": " 3", "id": "c"},
         "geometry": {"type": "Point", "coordinates": [2, 3]}}]}"#;
    let data = load_with(text, |request| request.with_weight("n").with_label("id")).unwrap();
    assert_eq!(weights(&data), [2.0, 2.0, 3.0]);
    assert_eq!(data.events().rows(), [1, 1, 3]);
    assert_eq!(data.events().labels().unwrap()[0], "12345678901234567891");

    let misnamed = load_with(text, |request| request.with_weight("count"));
    assert_refused(misnamed, "unknown property `count`");
    let with_words = load_with(&text.replace(" 3\"", "few\""), |all| all.with_weight("n"));
    assert_refused(with_words, "feature 3: the weight `few`");
    let with_a_line = load(&text.replace("MultiPoint", "LineString"));
    assert_refused(with_a_line, "feature 1 is a line or a polygon");
}

#[test]
fn shapefile_attributes_give_weights_and_a_missing_coordinate_is_dropped() {
    let sandbox = Sandbox::new();
    let table = TableWriterBuilder::new().add_numeric_field("COUNT".try_into().unwrap(), 8, 1);
    let mut writer = shapefile::Writer::from_path(sandbox.path("p.shp"), table).unwrap();
    for (x, count) in [(1.0, 2.5), (f64::MIN, 1.0), (3.0, 4.0)] {
        let mut record = Record::default();
        record.insert("COUNT".to_owned(), FieldValue::Numeric(Some(count)));
        let point = shapefile::Point::new(x, x);
        writer.write_shape_and_record(&point, &record).unwrap();
    }
    drop(writer);

    let request = DataRequest::new(sandbox.path("p.shp")).with_weight("count");
    let data = request.load().unwrap();
    assert_eq!(weights(&data), [2.5, 4.0]);
    assert!(data.report().dropped()[0].reason().ends_with("(record 2)"));
}
