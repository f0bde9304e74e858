//! Tables as portals and instruments write them: joined, ragged, with lone quotes and bad rows.

use isopleth::DataRequest;
use serde_json::json;

use crate::common::*;

#[test]
fn several_files_and_joined_files_give_the_points_of_all() {
    let sandbox = Sandbox::with_samples("points");
    let twice = sandbox.map("clean.csv clean.csv");
    assert_eq!(twice.summary["points_used"], 300);
    assert_mentions(&twice.said, "given twice");
    sandbox.run("map/spec.toml");
    assert_eq!(sandbox.csv("results/spec/fits.csv")[0]["n"], "300");

    assert_eq!(sandbox.map("concatenated.csv").density, twice.density);
    let clean = sandbox.read("clean.csv");
    sandbox.write(
        "marked.csv",
        format!(
            "{clean}\u{feff}{}",
            clean.replace("lon,lat", "\"Lon\",\"Lat\"")
        ),
    );
    assert_eq!(sandbox.map("marked.csv").density, twice.density);
    assert_eq!(
        sandbox.map("clean.csv hemisphere_columns.csv").density,
        twice.density
    );
}

#[test]
fn a_second_header_in_another_order_stops_even_a_reader_that_skips() {
    let text = "lon,lat\n1.5,50.5\n1.6,50.6\nlat,lon\n50.7,1.7\n";
    let outcome = load_text(text, |request| request.with_skip_bad_rows(true));
    assert_refused(outcome, "line 4: a second header");
}

#[test]
fn files_in_different_systems_meet_and_name_their_own_rows() {
    let sandbox = Sandbox::new();
    // The Ordnance Survey's worked example, in degrees and on the British National Grid.
    sandbox.write("a.csv", "lat,lon\n52.658008,1.716074\n52.66,1.72\n");
    let crs = json!({ "type": "name", "properties": { "name": "EPSG:27700" } });
    let tower = json!({ "type": "Point", "crs": crs, "coordinates": [651_409.9, 313_177.3] });
    sandbox.write("b.json", tower.to_string());
    sandbox.write("c.csv", "lon;lat\n1,71;52,65\nNA;52,65\n");
    let request = DataRequest::new(sandbox.path("a.csv")).with_more_points(sandbox.path("b.json"));
    let data = request
        .with_more_points(sandbox.path("c.csv"))
        .load()
        .unwrap();
    let [first, _, tower, _] = places(&data)[..] else {
        panic!("{:?}", places(&data));
    };
    assert!((first[0] - tower[0]).hypot(first[1] - tower[1]) < 10.0);
    assert_mentions(data.report().dropped()[0].reason(), "line 3 of ");
    assert_mentions(data.report().dropped()[0].reason(), "c.csv");

    sandbox.write("d.csv", "x,y\n651409,313177\n651500,313200\n");
    sandbox.refuses("fit a.csv d.csv --out o", &["only one of", "--crs"]);
    assert_mentions(&sandbox.map("a.csv d.csv --crs EPSG:27700").said, "4 used");
}

#[test]
fn of_two_pairs_the_full_and_numeric_one_is_taken_and_named() {
    let points = town([-1.56, 53.81], 40);
    for (header, filled, others) in [
        (
            "lat,lon,decimalLatitude2,decimalLongitude2",
            "50.1,2.1",
            ",",
        ),
        (
            "latitude,longitude,geo_lat,geo_lon",
            "50.1,2.1",
            "near the mill,see notes",
        ),
        ("lat,lon,Y,X", "50.1,2.1", "0,0"),
    ] {
        let first = lines("", &format!("{filled},{{y}},{{x}}"), &points[..5]);
        let rest = lines("", &format!("{others},{{y}},{{x}}"), &points[5..]);
        let data = load_text(&format!("{header}\n{first}{rest}"), |request| request).unwrap();
        assert_eq!(data.events().len(), 40, "{header}");
        assert_mentions(
            &data.report().guesses()[0].to_string(),
            header.rsplit(',').next().unwrap(),
        );
    }
}

#[test]
fn a_lone_quote_among_tabs_is_text_and_a_proper_one_still_quotes() {
    let sandbox = Sandbox::with_samples("points");
    assert_eq!(
        sandbox.map("gbif_open_quote.csv").density,
        sandbox.map("clean.csv").density
    );
    let filler = "c\t5.5\t6.5\tc\n".repeat(4);
    for rows in [
        "\"Old Mill\t1.5\t2.5\ta\nb\t3.5\t4.5\tb\n",
        "a\t1.5\t2.5\t\"open\nb\t3.5\t4.5\tb\n",
        "\"a\t1.5\t2.5\tb\"\nb\t3.5\t4.5\t3\" of snow\n",
        "\"two\nlines\"\t1.5\t2.5\t\"and\nmore\"\n\"a\ttab\"\t3.5\t4.5\tb\n",
        "a\t1.5\t2.5\t\"two\nlines\"\nb\t3.5\t4.5\tb\n",
    ] {
        let data = load_text(&format!("name\tx\ty\tnote\n{rows}{filler}"), |all| all).unwrap();
        assert_eq!(
            places(&data)[..3],
            [[1.5, 2.5], [3.5, 4.5], [5.5, 6.5]],
            "{rows}"
        );
        assert_eq!(data.report().rows_read(), 6);
    }
}

#[test]
fn bad_rows_stop_the_reading_until_they_are_skipped_and_counted() {
    let sandbox = Sandbox::with_samples("points");
    sandbox.edit("ebird.txt", "OBSERVATION COUNT", "COUNT");
    for (arguments, used, dropped) in [
        ("redacted.csv", 180, 20),
        ("fars6.csv", 188, 12),
        ("trackmate.csv", 150, 1),
        ("ebird.txt --weight COUNT", 142, 8),
    ] {
        sandbox.refuses(
            &format!("fit {arguments} --out o"),
            &["line ", "--skip-bad-rows"],
        );
        let map = sandbox.map(&format!("{arguments} --skip-bad-rows"));
        assert_eq!(map.summary["points_used"], used);
        assert_mentions(&map.said, &format!("{dropped} bad rows"));
        sandbox.run("map/spec.toml");
    }
}

#[test]
fn skipping_does_not_hide_a_fault_of_the_whole_file() {
    let skipping = |request: DataRequest| request.with_skip_bad_rows(true);
    let across_90_west = lines("lon,lat\n", "{y},{x}", &town([-90.002, 35.1], 60));
    assert_refused(load_text(&across_90_west, skipping), "swapped");
    let all_bad = load_text("lon,lat,n\n1.5,50.5,few\n1.6,50.6,many\n", |all| {
        skipping(all.with_weight("n"))
    });
    assert_refused(all_bad, "`few`");
}

#[test]
fn cells_past_the_last_column_are_read_only_if_none_has_slipped() {
    let start = "place,x,y,note\na,1.5,2.5,a\nb,2.5,3.5,b\n";
    let data = load_text(&format!("{start}c,3.5,4.5,wet, dark, 3\n"), |all| all).unwrap();
    assert_eq!(places(&data)[2], [3.5, 4.5]);
    for row in [
        "Mill Road,12,3.5,4.5,c",
        "c,3,5,4,5,c",
        "Mill Road,Leeds,3.5,4.5,c",
    ] {
        assert_refused(
            load_text(&format!("{start}{row}\n"), |all| all),
            "line 4 has",
        );
    }
    let label_may_slip = "x,y,place,kind\n1,2,a,theft\n3,4,b,theft\n5,6,Mill Road,Leeds,theft\n";
    assert_refused(
        load_text(label_may_slip, |all| all.with_label("kind")),
        "line 4 has",
    );
}

#[test]
fn notes_below_a_table_are_counted_and_one_within_it_is_a_bad_row() {
    let rows = "id,x,y\na,1.5,2.5\nb,2.5,3.5\n";
    let data = load_text(&format!("{rows}\nSource: the police\nSTOP\n"), |all| all).unwrap();
    assert_eq!(
        data.report().dropped()[0].reason(),
        "taken for notes below the table (lines 5, 6)"
    );
    assert_refused(
        load_text(&format!("{rows}STOP\nc,1,1\n"), |all| all),
        "line 4",
    );
    assert_refused(load_text(&format!("{rows}c,1.\n"), |all| all), "line 4");
}

#[test]
fn a_missing_weight_in_geojson_is_as_in_a_table() {
    let feature = |weight, x| {
        let geometry = json!({ "type": "Point", "coordinates": [x, 50.5] });
        json!({ "type": "Feature", "properties": { "n": weight }, "geometry": geometry })
    };
    let features = [feature("2", 1.5), feature("n/a", 1.6), feature("0,5", 1.7)];
    let text = json!({ "type": "FeatureCollection", "features": features }).to_string();
    let data = load_text(&text, |request| request.with_weight("n")).unwrap();
    assert_eq!(data.events().points().total_weight(), 2.5);
    assert_eq!(data.report().dropped()[0].count(), 1);
}
