//! Angles, counts and comment marks as people write them.

use super::*;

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
