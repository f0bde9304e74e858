//! Which columns, order and system the coordinates are taken to have.

use super::*;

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
