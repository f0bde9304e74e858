//! Rows that lie far from the rest, or are not independent of them.

use super::*;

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
