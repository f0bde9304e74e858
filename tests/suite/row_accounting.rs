//! Every row of a file is used or is dropped for one reason, and what is written is read again.

use isopleth::{CrsChoice, Data, DataRequest, Point, Polygon, Region};
use ndarray::Array2;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};
use shapefile::PolygonRing;

use crate::common::{Sandbox, cells};

/// The number of unit cells along each side of the grid.
const SIDE: usize = 8;

fn quick_and_seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A request that takes a file's numbers as they are, on the grid of unit cells.
fn on_unit_cells(sandbox: &Sandbox, name: &str) -> DataRequest {
    DataRequest::new(sandbox.path(name))
        .with_crs(CrsChoice::Plain)
        .with_extent(cells(SIDE, SIDE).extent())
        .with_grid(SIDE, SIDE)
}

fn dropped_count(data: &Data) -> usize {
    data.report().dropped().iter().map(|all| all.count()).sum()
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Line {
    Usable,
    NoCoordinate,
    NoWeight,
    ZeroWeight,
    Outside,
    Stray,
    Comment,
    Empty,
}

impl Line {
    const ALL: [Self; 8] = [
        Self::Usable,
        Self::NoCoordinate,
        Self::NoWeight,
        Self::ZeroWeight,
        Self::Outside,
        Self::Stray,
        Self::Comment,
        Self::Empty,
    ];

    fn is_row(self) -> bool {
        !matches!(self, Self::Comment | Self::Empty)
    }

    /// The line's text. Its label, time, magnitude and any weight all give its number.
    fn text(self, number: u32) -> String {
        let y = f64::from(number % 7) + 0.5;
        let start = match self {
            Self::Usable => format!("1.5,{y},{number}"),
            Self::NoCoordinate => format!("NA,{y},1"),
            Self::NoWeight => format!("1.5,{y},"),
            Self::ZeroWeight => format!("1.5,{y},0"),
            Self::Outside => format!("8.5,{y},1"),
            Self::Stray => format!("9000,{y},1"),
            Self::Comment => return "# checked\n".to_owned(),
            Self::Empty => return "\n".to_owned(),
        };
        format!("{start},case {number},1970-01-01 00:00:{number:02},{number}\n")
    }
}

fn write_points(sandbox: &Sandbox, points: &[Point]) {
    let rows: Vec<String> = points.iter().map(|[x, y]| format!("{x},{y}\n")).collect();
    let text = format!("x,y\n{}", rows.concat());
    sandbox.write("p.csv", &text);
    sandbox.write("p.tsv", text.replace(',', "\t"));
    sandbox.write("p.txt", text.replace(',', ";").replace('.', ","));

    let geometry = json!({ "type": "MultiPoint", "coordinates": points });
    sandbox.write("p.geojson", geometry.to_string());

    ndarray_npy::write_npy(sandbox.path("p.npy"), &Array2::from(points.to_vec())).unwrap();

    let shapes: Vec<_> = points
        .iter()
        .map(|&[x, y]| shapefile::Point::new(x, y))
        .collect();
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("p.shp")).unwrap();
    writer.write_shapes(&shapes).unwrap();
}

fn closed_rings(polygon: &Polygon) -> Vec<Vec<Point>> {
    let rings = std::iter::once(&polygon.outer).chain(&polygon.holes);
    rings.map(|ring| [ring, &ring[..1]].concat()).collect()
}

fn write_polygons(sandbox: &Sandbox, region: &Region) {
    let polygons: Vec<_> = region.polygons.iter().map(closed_rings).collect();
    let geometry: Value = json!({ "type": "MultiPolygon", "coordinates": polygons });
    sandbox.write("w.geojson", geometry.to_string());

    // All the rings go in one record, the holes first, so the reader has to nest them.
    let mut rings = Vec::new();
    for polygon in &polygons {
        for (index, ring) in polygon.iter().enumerate() {
            let vertices = ring.iter().map(|&[x, y]| shapefile::Point::new(x, y));
            match index {
                0 => rings.push(PolygonRing::Outer(vertices.collect())),
                _ => rings.insert(0, PolygonRing::Inner(vertices.collect())),
            }
        }
    }
    let writer = shapefile::ShapeWriter::from_path(sandbox.path("w.shp")).unwrap();
    let shape = shapefile::Polygon::with_rings(rings);
    writer.write_shapes(&[shape]).unwrap();
}

/// Square frames round the grid's centre, each one cell wide, from the outermost inwards.
fn frames(is_filled: &[bool]) -> Array2<bool> {
    Array2::from_shape_fn((SIDE, SIDE), |(row, col)| {
        is_filled[row.min(col).min(SIDE - 1 - row).min(SIDE - 1 - col)]
    })
}

proptest! {
    #![proptest_config(quick_and_seeded())]

    #[test]
    fn rows_are_used_or_dropped_and_keep_their_columns(
        mut lines in vec(select(&Line::ALL[..]), 0..50),
    ) {
        lines.insert(0, Line::Usable);
        let mut text = "x,y,count,case,when,size\n".to_owned();
        let mut usable = Vec::new();
        for (number, line) in (2..).zip(&lines) {
            text += &line.text(number);
            if *line == Line::Usable {
                usable.push(number);
            }
        }
        let sandbox = Sandbox::new();
        sandbox.write("p.csv", text);
        let data = on_unit_cells(&sandbox, "p.csv")
            .with_weight("count")
            .with_label("case")
            .with_time("when")
            .with_magnitude("size")
            .load()
            .unwrap();

        let rows = lines.iter().filter(|line| line.is_row()).count();
        let events = data.events();
        prop_assert_eq!(data.report().rows_read(), rows);
        prop_assert_eq!(events.len() + dropped_count(&data), rows);
        prop_assert_eq!(events.rows(), &usable);

        let numbers: Vec<f64> = usable.iter().copied().map(f64::from).collect();
        let labels: Vec<String> = usable.iter().map(|number| format!("case {number}")).collect();
        let weights: Vec<f64> = events.points().iter().map(|(_, weight)| weight).collect();
        prop_assert_eq!(&weights, &numbers);
        prop_assert_eq!(events.times().unwrap(), &numbers);
        prop_assert_eq!(events.magnitudes().unwrap(), &numbers);
        prop_assert_eq!(events.labels().unwrap(), &labels);
    }

    #[test]
    fn rows_in_degrees_are_used_or_dropped(
        offsets in vec([0.0..0.1, 0.0..0.1], 40..80),
        placeholders in vec(select(&["0,0", "999,999", "92.3,-41.9", ","][..]), 0..=2),
    ) {
        let mut text = "lon,lat\n".to_owned();
        for [east, north] in &offsets {
            text += &format!("{},{}\n", -87.7 + east, 41.9 + north);
        }
        for placeholder in &placeholders {
            text += &format!("{placeholder}\n");
        }
        let sandbox = Sandbox::new();
        let data = DataRequest::new(sandbox.write("p.csv", text).path("p.csv")).load().unwrap();

        // A line with nothing but a delimiter is no row.
        let unplaced = placeholders.iter().filter(|&&line| line != ",").count();
        prop_assert_eq!(data.events().len(), offsets.len());
        prop_assert_eq!(dropped_count(&data), unplaced);
        prop_assert_eq!(data.report().rows_read(), offsets.len() + unplaced);
    }

    #[test]
    fn points_that_are_written_are_read_again(points in vec([0.0..8.0, 0.0..8.0], 1..30)) {
        let sandbox = Sandbox::new();
        write_points(&sandbox, &points);
        for name in ["p.csv", "p.tsv", "p.txt", "p.geojson", "p.npy", "p.shp"] {
            let data = on_unit_cells(&sandbox, name).load().unwrap();
            let read: Vec<Point> = data.events().points().iter().map(|(point, _)| point).collect();
            prop_assert_eq!(&read, &points, "{}", name);
        }
    }

    #[test]
    fn polygons_that_are_written_are_read_again(mut is_filled in vec(any::<bool>(), SIDE / 2)) {
        is_filled[0] = true;
        let mask = frames(&is_filled);
        let sandbox = Sandbox::new();
        sandbox.write("p.csv", "x,y\n0.5,0.5\n");
        write_polygons(&sandbox, &Region::from_cells(cells(SIDE, SIDE), &mask));
        for name in ["w.geojson", "w.shp"] {
            let request = on_unit_cells(&sandbox, "p.csv").with_window(sandbox.path(name));
            let data = request.load().unwrap();
            prop_assert_eq!(data.window().mask(), &mask, "{}", name);
        }
    }
}
