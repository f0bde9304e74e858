//! Every format of points and of polygons gives what the plain file gives.

mod archives;
mod binary;
mod json;
mod layers;
mod shapefiles;
mod windows;
mod xml;

use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use isopleth::{Data, DataRequest, Point, Result};
use zip::write::SimpleFileOptions;

use crate::common::*;

/// A file that `make.py` wrote beside it, with the rows of `plain.csv`.
pub fn sample(name: &str) -> PathBuf {
    project("tests/samples/formats").join(name)
}

pub fn sample_bytes(name: &str) -> Vec<u8> {
    fs::read(sample(name)).unwrap()
}

fn request(path: &Path) -> DataRequest {
    DataRequest::new(path).with_grid(8, 8)
}

/// Loads a file with these contents, whose name says nothing of its format.
fn load_with(contents: impl AsRef<[u8]>, adjust: fn(DataRequest) -> DataRequest) -> Result<Data> {
    let sandbox = Sandbox::new();
    adjust(request(
        &sandbox.write("download", contents).path("download"),
    ))
    .load()
}

fn load(contents: impl AsRef<[u8]>) -> Result<Data> {
    load_with(contents, |request| request)
}

fn with_all_columns(request: DataRequest) -> DataRequest {
    request
        .with_weight("cases")
        .with_label("name")
        .with_time("time")
}

/// Each event's place and weight.
fn events(data: &Data) -> Vec<(Point, f64)> {
    data.events().points().iter().collect()
}

fn weights(data: &Data) -> Vec<f64> {
    events(data).iter().map(|&(_, weight)| weight).collect()
}

/// The events of a table of longitudes and latitudes.
fn events_at(points: &[Point]) -> Vec<(Point, f64)> {
    events(&load(lines("lon,lat\n", "{x},{y}", points)).unwrap())
}

/// Asserts that a file has the places, weights, labels and times of `plain.csv`, to the last bit.
#[track_caller]
fn assert_is_plain(contents: impl AsRef<[u8]>, case: &str) {
    let plain = load_with(sample_bytes("plain.csv"), with_all_columns).unwrap();
    let data =
        load_with(contents, with_all_columns).unwrap_or_else(|error| panic!("{case}: {error}"));
    assert_eq!(events(&data), events(&plain), "{case}");
    assert_eq!(data.events().labels(), plain.events().labels(), "{case}");
    assert_eq!(data.events().times(), plain.events().times(), "{case}");
    assert_eq!(
        data.report().rows_read(),
        plain.report().rows_read(),
        "{case}"
    );
}

#[track_caller]
fn assert_refused(outcome: Result<Data>, words: &str) {
    let error = outcome.map(drop).unwrap_err();
    assert!(error.is_input(), "{error}");
    assert_mentions(&error.to_string(), words);
}

pub fn gzipped(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer
            .start_file(*name, SimpleFileOptions::default())
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The samples that hold all of `plain.csv`, as their only layer or their most plausible.
const SAMPLES: [&str; 19] = [
    "calc.ods",
    "duckdb.parquet",
    "layers.gpkg",
    "layers.kmz",
    "lz4.parquet",
    "old.xls",
    "pandas.parquet",
    "plain.csv",
    "points.geojsons",
    "points.geoparquet",
    "points.gpx",
    "points.kml",
    "points_arrow.geoparquet",
    "polars.parquet",
    "records.json",
    "report.xlsx",
    "shapefiles.zip",
    "types.parquet",
    "years.xlsx",
];

#[test]
fn every_writer_gives_the_rows_of_the_plain_file() {
    for name in SAMPLES {
        assert_is_plain(sample_bytes(name), name);
    }
}

#[test]
fn every_format_is_read_from_inside_gzip_and_zip() {
    for name in SAMPLES {
        assert_is_plain(gzipped(sample_bytes(name)), name);
        assert_is_plain(zipped(&[(name, &sample_bytes(name))]), name);
    }
}

#[test]
fn formats_that_are_not_read_in_order_come_through_a_pipe() {
    let sandbox = Sandbox::new();
    let plain = sandbox
        .write("p.csv", sample_bytes("plain.csv"))
        .map("p.csv --grid 8x8");
    for name in [
        "layers.gpkg",
        "polars.parquet",
        "report.xlsx",
        "shapefiles.zip",
    ] {
        let mut command =
            sandbox.command("fit - --out piped --grid 8x8 --method kde --set bandwidth=200");
        let output = Output::of(command.stdin(fs::File::open(sample(name)).unwrap()));
        assert_eq!(output.status, 0, "{name}: {}", output.stderr);
        assert_eq!(sandbox.npy("piped/density.npy"), plain.density, "{name}");
    }
}

#[test]
fn text_formats_are_read_as_windows_saves_them() {
    for name in [
        "points.geojsons",
        "points.gpx",
        "points.kml",
        "records.json",
    ] {
        let text = String::from_utf8(sample_bytes(name))
            .unwrap()
            .replace('\n', "\r\n");
        let marked = format!("\u{feff}{text}");
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let latin: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
        for bytes in [marked.into_bytes(), little, big, latin] {
            assert_is_plain(bytes, name);
        }
    }
}

#[test]
fn a_file_that_is_cut_short_never_gives_fewer_rows() {
    let mut files = vec![("gzip", gzipped(sample_bytes("plain.csv")))];
    // A table or a sequence that is cut at the end of a line is a shorter one, and sound.
    let whole = SAMPLES
        .iter()
        .filter(|name| !["plain.csv", "points.geojsons"].contains(name));
    files.extend(whole.map(|name| (*name, sample_bytes(name))));
    for (name, bytes) in files {
        for tenths in 1..10 {
            let start = &bytes[..bytes.len() * tenths / 10];
            if load(start).is_ok() {
                assert_is_plain(start, name);
            }
        }
        assert!(load(&bytes[..bytes.len() / 2]).is_err(), "{name}");
    }
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (start, name) in [
        (&b"\xfd7zXZ\0\0"[..], "xz"),
        (b"BZh91AY&SY", "bzip2"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"ARROW1\0\0", "Feather"),
        (b"fgb\x03fgb\0", "FlatGeobuf"),
        (&gzipped(b"X\n\0\0\0\x03"), "RDS"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html>\n<html lang=en><p>404<br>", "a web page"),
        (b"<?xml version='1.0'?><osm/>", "`osm`"),
        (br#"{"type":"Topology","arcs":[]}"#, "TopoJSON"),
        (&sample_bytes("brotli.parquet"), "Brotli"),
    ] {
        assert_refused(load(start), name);
    }
}
