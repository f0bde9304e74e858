//! KML, GPX and QuakeML, as programs other than GDAL write them.

use super::*;

const PLACES: [Point; 3] = [[-1.55, 53.8], [-1.56, 53.81], [-1.54, 53.79]];

#[test]
fn kml_gives_the_points_of_all_its_folders_and_tracks() {
    let text = r#"<k:kml xmlns:k="k" xmlns:gx="gx"><k:Document>
        <k:LookAt><k:longitude>9</k:longitude><k:latitude>9</k:latitude></k:LookAt>
        <k:Folder><k:name>B&B</k:name><k:Placemark>
          <k:TimeSpan><k:begin>1970-01-01T00:00:01Z</k:begin></k:TimeSpan>
          <k:ExtendedData>
          <k:Data name="n"><k:value><![CDATA[2]]></k:value></k:Data></k:ExtendedData>
          <k:MultiGeometry><k:Point><k:coordinates> -1.55, 53.8, 7
          </k:coordinates></k:Point></k:MultiGeometry></k:Placemark></k:Folder>
        <k:Folder><k:name>Roads</k:name><k:Placemark><k:LineString/></k:Placemark></k:Folder>
        <k:Folder><k:name>Walk</k:name><k:Placemark><gx:Track>
          <k:when>1970-01-01T00:00:02Z</k:when><k:when>1970-01-01T00:00:03Z</k:when>
          <gx:coord>-1.56 53.81 0</gx:coord><gx:coord>-1.54 53.79 0</gx:coord>
        </gx:Track></k:Placemark></k:Folder></k:Document></k:kml>"#;
    let data = load_with(text, |request| {
        request.with_time("time").with_label("folder")
    })
    .unwrap();
    assert_eq!(events(&data), events_at(&PLACES));
    assert_eq!(data.events().times().unwrap(), [1.0, 2.0, 3.0]);
    assert_eq!(data.events().labels().unwrap(), ["B&B", "Walk", "Walk"]);
    assert_eq!(
        weights(&load_with(text, |request| request.with_weight("n")).unwrap()),
        [2.0]
    );

    let decimal_commas = text.replace("-1.55, 53.8, 7", "-1,55,53,8");
    assert_refused(load(decimal_commas), "placemark 1: `-1,55,53,8`");
    assert_refused(load("<kml><NetworkLink/></kml>"), "links are not followed");
}

#[test]
fn gpx_gives_a_track_without_its_few_waypoints() {
    let fixes = lines(
        "",
        r#"<trkpt lat="{y}" lon="{x}"><ele>4</ele></trkpt>"#,
        &PLACES,
    );
    let text =
        format!(r#"<gpx><wpt lat="53.7" lon="-1.5"/><trk><trkseg>{fixes}</trkseg></trk></gpx>"#);
    assert_eq!(events(&load(&text).unwrap()), events_at(&PLACES));
    assert_eq!(
        weights(&load_with(&text, |request| request.with_weight("ele")).unwrap()),
        [4.0; 3]
    );
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let start = b"<?xml version='1.0' encoding='windows-1251'?><gpx><wpt lat='1' lon='2'><name>";
    let text = [&start[..], b"\xc4\xee\xed</name></wpt></gpx>"].concat();
    let data = load_with(text, |request| request.with_label("name")).unwrap();
    assert_eq!(data.events().labels().unwrap(), ["Дон"]);
}

fn origin(id: &str, [x, y]: Point, second: u32) -> String {
    format!(
        "<origin publicID='{id}'><time><value>1970-01-01T00:00:0{second}Z</value></time>\
         <latitude><uncertainty>9</uncertainty><value>{y}</value></latitude>\
         <longitude><value>{x}</value></longitude></origin>\
         <magnitude publicID='m{id}'><mag><value>{second}.5</value></mag></magnitude>"
    )
}

#[test]
fn quakeml_gives_the_preferred_origin_and_magnitude_of_each_event() {
    let text = format!(
        "<q:quakeml xmlns:q='q'><eventParameters><event>{}{}\
         <preferredOriginID>b</preferredOriginID>\
         <preferredMagnitudeID>ma</preferredMagnitudeID></event><event>{}</event><event/>\
         </eventParameters></q:quakeml>",
        origin("a", PLACES[2], 1),
        origin("b", PLACES[0], 2),
        origin("c", PLACES[1], 3),
    );
    let data = load_with(&text, |request| {
        request.with_time("time").with_magnitude("mag")
    })
    .unwrap();
    assert_eq!(events(&data), events_at(&PLACES[..2]));
    assert_eq!(data.events().times().unwrap(), [2.0, 3.0]);
    assert_eq!(data.events().magnitudes().unwrap(), [1.5, 3.5]);
    assert_eq!(data.report().rows_read(), 3);
    assert_refused(
        load(text.replace(">b<", ">lost<")),
        "event 1: its preferred origin",
    );
}

#[test]
fn xml_may_not_nest_without_bound() {
    assert_refused(
        load(format!("<kml>{}", "<Folder>".repeat(100_000))),
        "limit",
    );
}
