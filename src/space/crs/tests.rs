use serde_json::Value;

use super::Crs;
use super::ellipsoid::metres_between;
use crate::space::Point;

const BRITISH_GRID: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",
    DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],
    UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
    PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],
    PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],
    PARAMETER["Latitude_Of_Origin",49.0],UNIT["Meter",1.0]]"#;
const LEEDS: Point = [430_000.0, 433_000.0];

fn system(text: &str) -> Crs {
    text.parse()
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn in_degrees(crs: &Crs, point: Point) -> Point {
    crs.convert(point, &Crs::lon_lat()).unwrap()
}

fn metres(first: Point, second: Point) -> f64 {
    metres_between(first.map(f64::to_radians), second.map(f64::to_radians))
}

fn doubt(text: &str, point: Point) -> Option<String> {
    system(text).conversion_doubt(&Crs::lon_lat(), point)
}

/// PROJ's answers, which `.ci/test_proj.py` writes: a text, a point, and its place on WGS 84.
fn stored_answers() -> Vec<(String, Point, Point)> {
    let stored = include_str!("../../../tests/oracle/systems.json");
    let stored: Value = serde_json::from_str(stored).unwrap();
    let mut answers = Vec::new();
    for case in stored["cases"].as_array().unwrap() {
        let point = |key: &str| serde_json::from_value(case[key].clone()).unwrap();
        for text in case["texts"].as_object().unwrap().values() {
            answers.push((
                text.as_str().unwrap().to_owned(),
                point("point"),
                point("place"),
            ));
        }
    }
    assert!(answers.len() > 100);
    answers
}

#[test]
fn each_method_and_notation_agrees_with_proj_in_both_directions() {
    for (text, point, place) in stored_answers() {
        let crs = system(&text);
        let miss = metres(in_degrees(&crs, point), place);
        assert!(miss < 5.0, "{miss} m: {text}");
        let back = Crs::lon_lat().convert(place, &crs).unwrap();
        assert!(metres(in_degrees(&crs, back), place) < 0.05, "{text}");
    }
}

#[test]
fn what_a_system_displays_and_its_text_parse_to_the_same_places() {
    for (text, point, _) in stored_answers() {
        // No EPSG system has this unit, so the result has no code to fall back on.
        let mut definition = system(&text).definition().clone();
        definition.unit *= 1.001;
        let crs = Crs::from_definition(definition).unwrap();
        assert_eq!(crs.code(), None, "{text}");
        assert_eq!(system(&crs.to_string()), crs);
        let written = system(&crs.wkt_at(point));
        let miss = metres(in_degrees(&written, point), in_degrees(&crs, point));
        assert!(miss < 0.1, "{miss} m: {crs}");
    }
}

#[test]
fn text_gets_its_code_however_it_was_saved() {
    let windows = format!("\u{feff}{}\r\n\0", BRITISH_GRID.replace('\n', "\r\n"));
    let round = BRITISH_GRID.replace('[', " (").replace(']', ")");
    let renamed = BRITISH_GRID.replace("British_National_Grid", "Großbritannien");
    for text in [
        BRITISH_GRID,
        &BRITISH_GRID.to_lowercase(),
        &windows,
        &round,
        &renamed,
    ] {
        assert_eq!(Crs::from_wkt(text).unwrap().code(), Some(27700), "{text}");
    }
}

#[test]
fn a_projection_that_looks_alike_does_not_lend_its_datum() {
    let unknown = BRITISH_GRID.replace("D_OSGB_1936", "D_Lilliput");
    assert_eq!(system(&unknown).code(), None);
    let sentence = doubt(&unknown, LEEDS).unwrap();
    // The British datum, on the same ellipsoid, is 110 m from WGS 84 there.
    assert!(
        sentence.contains("D_Lilliput is not known") && sentence.contains("about 110 m"),
        "{sentence}"
    );
}

#[test]
fn a_text_that_contradicts_its_code_is_believed() {
    let cited = BRITISH_GRID.replace("1.0]]", r#"1.0],AUTHORITY["EPSG","27700"]]"#);
    let moved = system(&cited.replace("400000.0", "401000.0"));
    let [x, _] = moved.convert(LEEDS, &system(&cited)).unwrap();
    assert!((x - 429_000.0).abs() < 1e-3, "{x}");
}

#[test]
fn a_stated_shift_is_used_in_each_notation() {
    let [major, minor] = [6_378_137.0, 6_356_752.314_245];
    let spheroid = r#"SPHEROID["WGS 84",6378137,298.257223563]"#;
    let geographic = |name: &str, more: &str| {
        format!(r#"GEOGCS["G",DATUM["{name}",{spheroid}{more}],UNIT["degree",0.0174532925199433]]"#)
    };
    let bound = format!(
        r#"BOUNDCRS[SOURCECRS[{}],TARGETCRS[{}],ABRIDGEDTRANSFORMATION["T",
        METHOD["Coordinate Frame rotation"],PARAMETER["Y-axis translation",100],
        PARAMETER["Z-axis rotation",-1],PARAMETER["Scale difference",1]]]"#,
        geographic("Own", ""),
        geographic("WGS_1984", "")
    );
    let string = format!("+proj=longlat +a={major} +b={minor} +towgs84=0,100,0,0,0,1,0");
    for text in [
        geographic("Own", ",TOWGS84[0,100,0,0,0,1,0]"),
        bound,
        string,
    ] {
        let [longitude, _] = in_degrees(&system(&text), [0.0, 0.0]);
        let expected = (100.0_f64 / major).to_degrees() + 1.0 / 3600.0;
        assert!((longitude - expected).abs() < 1e-8, "{longitude}: {text}");
    }
}

#[test]
fn a_doubt_names_its_cause_and_size_and_only_where_the_datum_changes() {
    let kansas = [500e3, 4300e3];
    let sentence = doubt("EPSG:26714", kansas).unwrap();
    assert!(
        sentence.contains("NAD27 needs a grid") && sentence.contains("about 7 m"),
        "{sentence}"
    );
    assert_eq!(
        system("26714").conversion_doubt(&system("4267"), kansas),
        None
    );
    assert_eq!(doubt("EPSG:27700", LEEDS), None);
    assert!(
        doubt("EPSG:31300", [150e3, 170e3])
            .unwrap()
            .contains("740 m")
    );
    assert_eq!(doubt("+proj=sinu +R=6371007.181", LEEDS), None);
    let unnamed = doubt("+proj=longlat +ellps=bessel", [139.7, 35.7]).unwrap();
    assert!(
        unnamed.contains("names no datum") && unnamed.contains("about 4"),
        "{unnamed}"
    );
}

#[test]
fn compound_and_older_names_give_the_horizontal_system() {
    for (name, code) in [
        ("EPSG:27700+5701", 27700),
        ("EPSG:7405", 27700),
        ("urn:ogc:def:crs,crs:EPSG::32633,crs:EPSG::5773", 32633),
        ("http://www.opengis.net/def/crs/EPSG/0/2056", 2056),
        ("+init=epsg:2056", 2056),
        ("ESRI:102100", 3857),
    ] {
        assert_eq!(system(name).code(), Some(code), "{name}");
    }
    assert!(system("EPSG:4979").is_geographic());
    let albers = system("esri:102003");
    assert_eq!(system(&albers.to_string()), albers);
    assert!(metres(in_degrees(&albers, [0.0, 0.0]), [-96.0, 37.5]) < 0.01);
}

#[test]
fn arcinfo_gives_a_cone_in_degrees_minutes_and_seconds() {
    let text = "Projection ALBERS\r\nDatum NAD83\r\nUnits METERS\r\nParameters\r\n\
        29 30 0.0 /* 1st standard parallel\r\n45 30 0.0\r\n-96 0 0.0\r\n23 0 0.0\r\n0.0\r\n0.0";
    assert_eq!(Crs::from_wkt(text).unwrap().code(), Some(5070));
}

#[test]
fn the_near_conformal_cone_gives_the_example_of_its_guidance_note() {
    let place = [
        34.0 + 8.0 / 60.0 + 11.291 / 3600.0,
        37.0 + 31.0 / 60.0 + 17.625 / 3600.0,
    ];
    let [x, y] = system("4227").convert(place, &system("22700")).unwrap();
    assert!((x - 15_707.96).hypot(y - 623_165.96) < 0.1, "{x} {y}");
}

#[test]
fn the_polar_variant_c_gives_the_example_of_its_guidance_note() {
    let place = [
        140.0 + 4.0 / 60.0 + 17.04 / 3600.0,
        -(66.0 + 36.0 / 60.0 + 18.82 / 3600.0),
    ];
    let [x, y] = system("4636").convert(place, &system("2985")).unwrap();
    assert!((x - 303_169.52).hypot(y - 244_055.72) < 0.1, "{x} {y}");
}

#[test]
fn what_cannot_be_converted_is_refused_with_its_reason() {
    for (text, reason) in [
        ("EPSG:4978", "three-dimensional"),
        ("EPSG:5701", "heights"),
        ("EPSG:3052", "West Orientated"),
        ("ESRI:102999", ".prj"),
        (
            "+proj=tmerc +ellps=bessel +nadgrids=local.gsb",
            "grid local.gsb",
        ),
        (
            &BRITISH_GRID.replace("Transverse_Mercator", "Fuller"),
            "`Fuller`",
        ),
        (&BRITISH_GRID.replace("Scale_Factor", "Tilt"), "`Tilt`"),
        (&BRITISH_GRID[..200], "brackets close"),
        (&"A[".repeat(9999), "nested"),
        (
            r#"LOCAL_CS["Site",UNIT["Meter",1]]"#,
            "neither geographic nor projected",
        ),
    ] {
        let message = text.parse::<Crs>().unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}
