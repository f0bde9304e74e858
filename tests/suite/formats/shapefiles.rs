//! The parts of a shapefile, as editors leave them.

use super::*;

/// The number of records in each sample.
const RECORDS: usize = 36;

/// A sandbox with a copy of a sample shapefile, as `p.shp`.
fn copy_of(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for ending in ["shp", "shx", "dbf", "prj"] {
        sandbox.write(
            &format!("p.{ending}"),
            sample_bytes(&format!("{name}.{ending}")),
        );
    }
    sandbox
}

#[test]
fn deleted_records_are_not_points() {
    // GDAL reads 26 features.
    assert_eq!(
        request(&sample("deleted.shp"))
            .load()
            .unwrap()
            .events()
            .len(),
        26
    );
}

#[test]
fn a_null_date_is_missing_and_spoils_no_other_field() {
    let request = request(&sample("null_date.shp")).with_weight("w");
    let data = request.with_label("closed").load().unwrap();
    assert_eq!(data.events().len(), RECORDS);
    assert_eq!(data.events().labels().unwrap()[1..3], ["2020-01-02", ""]);
}

#[test]
fn the_encoding_comes_from_the_cpg_file_or_the_language_byte() {
    let data = request(&sample("cp1252.shp")).with_weight("größe").load();
    assert_eq!(weights(&data.unwrap())[..3], [1.0, 2.0, 3.0]);

    // The same bytes are other letters in Cyrillic's code page.
    let sandbox = copy_of("cp1252");
    let in_cyrillic = request(&sandbox.path("p.shp")).with_weight("grцЯe");
    assert_refused(in_cyrillic.load(), "unknown field");
    sandbox.write("p.cpg", "ANSI 1251\r\n");
    assert!(in_cyrillic.load().is_ok());
    let mut table = sample_bytes("cp1252.dbf");
    table[29] = 0xc9;
    sandbox.write("p.cpg", "").write("p.dbf", table);
    assert!(in_cyrillic.load().is_ok());
}

#[test]
fn a_shape_that_was_moved_to_the_end_of_the_file_counts_once() {
    const HEADER: usize = 100;
    const POINT_RECORD: usize = 28;
    let in_words = |bytes: usize| (bytes as u32 / 2).to_be_bytes();
    let mut shapes = sample_bytes("cp1252.shp");
    let mut index = sample_bytes("cp1252.shx");
    index[HEADER..HEADER + 4].copy_from_slice(&in_words(shapes.len()));
    shapes.extend_from_within(HEADER..HEADER + POINT_RECORD);
    let length = in_words(shapes.len());
    shapes[24..28].copy_from_slice(&length);

    let sandbox = copy_of("cp1252");
    sandbox.write("p.shp", shapes).write("p.shx", index);
    let edited = request(&sandbox.path("p.shp")).load().unwrap();
    assert_eq!(
        events(&edited),
        events(&request(&sample("cp1252.shp")).load().unwrap())
    );
}

#[test]
fn a_table_that_does_not_match_the_shapes_gives_no_weights() {
    let sandbox = copy_of("cp1252");
    let mut table = sample_bytes("cp1252.dbf");
    table[4] -= 1;
    sandbox.write("p.dbf", table);
    let request = request(&sandbox.path("p.shp"));
    assert_eq!(request.load().unwrap().events().len(), RECORDS);
    assert_refused(request.with_weight("größe").load(), "fewer rows");
}

#[test]
fn a_zipped_shapefile_keeps_its_system() {
    let [shapes, system] = ["cp1252.shp", "cp1252.prj"].map(sample_bytes);
    let data = load(zipped(&[("a/P.shp", &shapes), ("a/p.PRJ", &system)])).unwrap();
    assert_eq!(data.crs().unwrap().code(), Some(32633));
}
