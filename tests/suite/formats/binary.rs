//! What is particular to workbooks, GeoPackage and Parquet.

use super::*;

fn labels(name: &str, column: &str) -> Vec<String> {
    let data = request(&sample(name)).with_label(column).load().unwrap();
    data.events().labels().unwrap().to_vec()
}

#[test]
fn dates_and_times_are_given_in_iso_form() {
    for (name, column, expected) in [
        (
            "years.xlsx",
            "time",
            ["2018-05-04T00:00:00", "2018-05-04T12:30:00"],
        ),
        ("years.xlsx", "day", ["2018-05-04", "2018-05-04"]),
        ("years.xlsx", "clock", ["00:00:00", "12:30:00"]),
        (
            "pandas.parquet",
            "time",
            ["2018-05-04T00:00:00", "2018-05-04T12:30:00"],
        ),
        (
            "types.parquet",
            "time",
            ["2018-05-04T00:00:00Z", "2018-05-04T12:30:00Z"],
        ),
        ("types.parquet", "day", ["2018-05-04", "2018-05-04"]),
    ] {
        assert_eq!(labels(name, column)[..2], expected, "{name}, {column}");
    }
}

#[test]
fn a_sheets_rows_have_the_numbers_that_a_spreadsheet_shows() {
    // A title, a blank row and the header stand above the data.
    let data = request(&sample("report.xlsx")).load().unwrap();
    assert_eq!(data.events().rows()[0], 4);
}

#[test]
fn a_geopackage_gives_its_keys_its_long_texts_and_its_added_columns() {
    assert_eq!(labels("layers.gpkg", "FID")[..3], ["1", "2", "3"]);
    for (row, note) in labels("layers.gpkg", "note").iter().enumerate() {
        assert_eq!(*note, "x".repeat((row % 8).pow(4)));
    }
    assert_eq!(labels("layers.gpkg", "added, \"late\""), ["3"; 40]);
}

#[test]
fn a_geopackage_with_unfinished_changes_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("p.gpkg", sample_bytes("layers.gpkg"));
    sandbox.write("p.gpkg-wal", "");
    assert!(request(&sandbox.path("p.gpkg")).load().is_ok());
    sandbox.write("p.gpkg-wal", [1; 1000]);
    assert_refused(request(&sandbox.path("p.gpkg")).load(), "close the program");
}

#[test]
fn geoparquet_is_in_the_system_that_it_names() {
    let data = request(&sample("utm.geoparquet")).load().unwrap();
    assert_eq!(data.crs().unwrap().code(), Some(32630));
}

#[test]
fn a_header_that_starts_like_parquet_is_text() {
    assert_eq!(
        weights(&load("PAR1,x,y\n1,200,300\n2,400,500\n").unwrap()).len(),
        2
    );
}

#[test]
fn a_sheet_that_repeats_a_cell_without_bound_is_refused() {
    let content = "<table><table-row number-rows-repeated='1000000'>\
                   <table-cell number-columns-repeated='90' value='1'/></table-row></table>";
    let book = zipped(&[("mimetype", b""), ("content.xml", content.as_bytes())]);
    assert_refused(load(book), "90000000 cells, past the limit");
}
