//! JSON records and features, in the shapes that portals and libraries give them.

use super::*;

const PLACES: [Point; 3] = [[-1.55, 53.8], [-1.56, 53.81], [-1.54, 53.79]];

/// A record for each of the places, parted by `separator`.
fn records(pattern: &str, separator: &str) -> String {
    lines("", pattern, &PLACES)
        .trim_end()
        .replace('\n', separator)
}

#[test]
fn records_are_read_in_arrays_in_wrappers_and_one_to_a_line() {
    let flat = records(r#"{"lon":{x},"lat":{y}}"#, ",");
    let socrata = r#"{"id":"a]\"}","location":{"latitude":"{y}","longitude":"{x}"}}"#;
    let nested_point = r#"{"id":1,"place":{"type":"Point","coordinates":[ {x}, {y} ]}}"#;
    let feature = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":["{x}",{y}]}}"#;
    let bare_feature = r#"{"type":"Feature","geometry":null,"properties":{"lon":{x},"lat":{y}}}"#;
    for text in [
        format!("[{flat}]"),
        format!("[{}]", records(socrata, ",\n")),
        format!("[{}]", records(nested_point, ",")),
        format!(r#"{{"ok":true,"result":{{"fields":[{{"id":"lon"}}],"records":[{flat}]}},"n":3}}"#),
        records(
            r#"{"tags":[{"a":1}],"lon":{x},"lat":{y},"z":[NaN,-Infinity]}"#,
            "\n",
        ),
        format!("\u{1e}{}\n", records(feature, "\n\u{1e}")),
        format!("[{}]", records(feature, ",")),
        format!(r#"{{"features":[{}]}}"#, records(bare_feature, ",")),
        records("\"[{x}, {y}]\"", "\n"),
        records("[{x} {y}];a", "\n").replace(' ', ", "),
    ] {
        let data = load(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(events(&data), events_at(&PLACES), "{text}");
    }
}

#[test]
fn a_key_may_be_missing_from_a_record_and_first_come_late() {
    let unweighted = r#"{"lon":-1.5,"lat":53.8},"#.repeat(1000);
    let text = format!(r#"[{{}},{unweighted}{{"lat":53.81,"lon":-1.51,"Cases":2.5}}]"#);
    let data = load_with(text, |request| request.with_weight("cases")).unwrap();
    assert_eq!(weights(&data), [2.5]);
    assert_eq!(data.report().rows_read(), 1002);
}

#[test]
fn a_system_is_honoured_wherever_it_stands() {
    let point = r#""type":"Point","coordinates":[430000,433000]"#;
    let crs = r#""crs":{"type":"name","properties":{"name":"EPSG:27700"}}"#;
    let esri = r#""features":[{"attributes":{"n":1},"geometry":{"x":430000,"y":433000}}]"#;
    for text in [
        format!(r#"{{"features":[{{"type":"Feature","geometry":{{{point}}}}}],{crs}}}"#),
        format!(r#"{{"type":"Feature","geometry":{{{point},{crs}}}}}"#),
        format!(r#"{{"data":{{{crs},"features":[{{{point}}}]}}}}"#),
        format!(r#"{{"fields":[{{"name":"n"}}],"spatialReference":{{"wkid":27700}},{esri}}}"#),
    ] {
        assert_eq!(
            load(&text).unwrap().crs().unwrap().code(),
            Some(27700),
            "{text}"
        );
    }
}

#[test]
fn an_empty_point_is_dropped_and_counted() {
    let text = String::from_utf8(sample_bytes("empty_point.geojson")).unwrap();
    let data = load(&text).unwrap();
    assert_eq!(data.report().rows_read(), text.matches("\"Point\"").count());
    assert_eq!(data.events().len(), data.report().rows_read() - 1);
}

#[test]
fn json_that_has_no_records_is_refused_with_what_it_has() {
    let by_column = r#"{"lon":{"0":-1.5,"1":-1.6},"lat":{"0":53.8,"1":53.9}}"#;
    assert_refused(load(by_column), "orient=\"records\"");
    assert_refused(
        load(r#"{"error":{"message":"Token required"}}"#),
        "Token required",
    );
    assert_refused(load(r#"[{"lon":1,"lat":2},{"lon":1,"lat":}]"#), "record 2");
    assert_refused(load("// Cases\n[{\"lon\":1,\"lat\":2}]"), "a comment");
    let bad_point = r#"{"type":"Feature","geometry":{"type":"Point","coordinates":[1,"north"]}}"#;
    assert_refused(load(bad_point), "feature 1: the geometry is not valid");
}
