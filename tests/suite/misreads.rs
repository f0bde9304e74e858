//! Files that could give a wrong map with no error: each gives the right one, or says what it guessed.

mod far_rows;
mod notation;
mod systems;
mod windows;

use isopleth::{AxisOrder, CrsChoice, Data, DataRequest, Extent, Point};
use serde_json::json;

use crate::common::*;

/// Where the samples that are set in these cities have their peaks.
const LEEDS: Point = [-1.56, 53.81];
const CHICAGO: Point = [-87.71, 41.86];

fn sample(name: &str) -> DataRequest {
    DataRequest::new(project(&format!("tests/samples/points/{name}")))
}

#[track_caller]
fn assert_centred(data: &Data, [longitude, latitude]: Point) {
    let centre = data.report().centre().unwrap();
    assert_near(centre[0], longitude, 0.01);
    assert_near(centre[1], latitude, 0.01);
}

fn in_system(request: DataRequest, crs: &str) -> DataRequest {
    request.with_crs(crs.parse().unwrap())
}

fn said(data: &Data) -> String {
    format!("{:?}", data.report())
}

/// Asserts that a file has the places of `clean.csv`, to the metres that its digits allow.
#[track_caller]
fn assert_like_clean(data: &Data, metres: f64) {
    let clean = places(&sample("clean.csv").load().unwrap());
    assert_eq!(data.events().len(), clean.len(), "{}", said(data));
    for ([x, y], [clean_x, clean_y]) in places(data).into_iter().zip(clean) {
        assert!((x - clean_x).hypot(y - clean_y) <= metres, "{}", said(data));
    }
}
