//! GeoJSON: points and polygons in, and regions out.

use std::borrow::Cow;
use std::path::Path;

use geojson::{Feature, GeoJson, Geometry, GeometryValue, JsonObject, Position};
use serde_json::{Value, json};

use super::file::{self, MEGABYTE};
use super::row_source::{
    Cell, Features, Format, Input, Layout, Row, RowSource, Selection, Visitor, not_points,
};
use super::sample::Clues;
use super::text;
use crate::error::{Error, Result};
use crate::space::{Crs, Point, Polygon, Region};

pub(super) const FORMAT: Format = Format { recognises, open };

/// The whole document is parsed in memory, so its size is limited.
const MAX_BYTES: u64 = 1024 * MEGABYTE;
const ROW_NOUN: &str = "feature";

/// The contents of a GeoJSON file.
pub(super) struct Document {
    features: Vec<Feature>,
    /// The system in the `crs` member, which was standard until 2016 and is still written.
    pub crs: Option<Crs>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(file::read(path, MAX_BYTES)?)
    }

    /// Parses a collection of features, a single feature or a bare geometry.
    pub fn decode(bytes: Vec<u8>) -> Result<Self> {
        let parsed = text::decode(bytes)?.parse().map_err(|error| {
            Error::input(format!(
                "this is not valid GeoJSON, or is nested past the limit of 128 levels ({error}); \
                 export it again"
            ))
        })?;
        Ok(match parsed {
            GeoJson::Geometry(geometry) => Self {
                crs: named_crs(geometry.foreign_members.as_ref())?,
                features: vec![geometry.into()],
            },
            GeoJson::Feature(feature) => Self {
                crs: named_crs(feature.foreign_members.as_ref())?,
                features: vec![feature],
            },
            GeoJson::FeatureCollection(collection) => Self {
                crs: named_crs(collection.foreign_members.as_ref())?,
                features: collection.features,
            },
        })
    }

    /// All the polygons. Other geometries are passed over.
    pub fn polygons(&self) -> Result<Vec<Polygon>> {
        let mut polygons = Vec::new();
        for geometry in self.features.iter().flat_map(geometries_of) {
            let members = match geometry {
                GeometryValue::Polygon { coordinates } => std::slice::from_ref(coordinates),
                GeometryValue::MultiPolygon { coordinates } => coordinates,
                _ => continue,
            };
            for rings in members {
                if let Some((outer, holes)) = rings.split_first() {
                    let outer = to_ring(outer)?;
                    let holes = holes.iter().map(|hole| to_ring(hole));
                    polygons.push(Polygon::new(outer, holes.collect::<Result<_>>()?)?);
                }
            }
        }
        Ok(polygons)
    }
}

/// The system that the `crs` member gives, by name or by EPSG code.
fn named_crs(members: Option<&JsonObject>) -> Result<Option<Crs>> {
    let properties = match members.and_then(|members| members.get("crs")) {
        None | Some(Value::Null) => return Ok(None),
        Some(crs) => &crs["properties"],
    };
    let crs = match properties["name"].as_str() {
        Some(name) => name.parse()?,
        None => properties["code"].to_string().replace('"', "").parse()?,
    };
    Ok(Some(crs))
}

/// A feature's geometries, with any collections opened.
fn geometries_of(feature: &Feature) -> Vec<&GeometryValue> {
    feature.geometry.as_ref().map_or_else(Vec::new, flatten)
}

fn flatten(geometry: &Geometry) -> Vec<&GeometryValue> {
    match &geometry.value {
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().flat_map(flatten).collect()
        }
        simple => vec![simple],
    }
}

/// A position without any altitude, if it has both x and y.
fn to_point(position: &Position) -> Option<Point> {
    position.as_slice().first_chunk().copied()
}

fn to_ring(positions: &[Position]) -> Result<Vec<Point>> {
    let ring: Option<Vec<Point>> = positions.iter().map(to_point).collect();
    ring.ok_or_else(|| Error::input("a polygon's vertex lacks a coordinate; give x and y"))
}

/// Whether the first sign is a brace. Skipping the other bytes passes over a byte-order mark, and
/// the zeros of UTF-16.
fn recognises(input: &Input) -> bool {
    input.signature.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'{')
}

fn open(input: Input, _: &Clues) -> Result<Box<dyn RowSource>> {
    Ok(Box::new(FeatureSource {
        document: Document::decode(file::read_from(input.stream, 0, MAX_BYTES)?)?,
        columns: Vec::new(),
    }))
}

struct FeatureSource {
    document: Document,
    /// The names of the properties that have been asked for. Features need not share theirs, so
    /// the file has no list of columns of its own.
    columns: Vec<String>,
}

impl RowSource for FeatureSource {
    fn row_noun(&self) -> &'static str {
        ROW_NOUN
    }

    fn layout(&self) -> Layout<'_> {
        Layout::Features(Features {
            format: "GeoJSON",
            geometries: "geometries",
            origin: "the features' points",
            crs: self.document.crs.as_ref(),
            is_degrees_by_default: true,
        })
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        let features = &self.document.features;
        let is_known = features
            .iter()
            .any(|feature| feature.contains_property(name));
        if !is_known && let Some(first) = features.first() {
            let known: Vec<&String> = first.properties_iter().map(|(key, _)| key).collect();
            return Err(Error::unknown("property", name, &known));
        }
        self.columns.push(name.to_owned());
        Ok(self.columns.len() - 1)
    }

    fn visit_rows(self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        for (number, feature) in (1..).zip(&self.document.features) {
            visit(&FeatureRow {
                number,
                feature,
                columns: &self.columns,
                points: points_of(feature),
            })?;
        }
        Ok(())
    }
}

/// A feature's points, unless it has a line or a polygon. One with no geometry has one missing
/// point.
fn points_of(feature: &Feature) -> Option<Vec<Option<Point>>> {
    let mut points = Vec::new();
    for geometry in geometries_of(feature) {
        match geometry {
            GeometryValue::Point { coordinates } => points.push(to_point(coordinates)),
            GeometryValue::MultiPoint { coordinates } => {
                points.extend(coordinates.iter().map(to_point));
            }
            _ => return None,
        }
    }
    if points.is_empty() {
        points.push(None);
    }
    Some(points)
}

struct FeatureRow<'a> {
    number: u64,
    feature: &'a Feature,
    columns: &'a [String],
    points: Option<Vec<Option<Point>>>,
}

impl Row for FeatureRow<'_> {
    fn number(&self) -> u64 {
        self.number
    }

    fn check(&self) -> Result<()> {
        match self.points {
            Some(_) => Ok(()),
            None => Err(not_points(ROW_NOUN, self.number)),
        }
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        Cell::Text(match self.feature.property(&self.columns[column]) {
            None | Some(Value::Null) => Cow::Borrowed(""),
            Some(Value::String(text)) => Cow::Borrowed(text),
            // A number stays text, since an identifier may have more digits than a float keeps.
            Some(other) => Cow::Owned(other.to_string()),
        })
    }

    fn points(&self) -> &[Option<Point>] {
        self.points.as_deref().unwrap_or_default()
    }
}

/// A collection with one MultiPolygon for each region and its properties, one to a line.
pub(crate) fn encode(regions: impl IntoIterator<Item = (Region, Value)>) -> String {
    let features: Vec<String> = regions
        .into_iter()
        .map(|(region, properties)| encode_feature(&region, &properties))
        .collect();
    format!(
        "{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n",
        features.join(",\n")
    )
}

fn encode_feature(region: &Region, properties: &Value) -> String {
    let polygons: Vec<Vec<Vec<Point>>> = region
        .polygons
        .iter()
        .map(|polygon| polygon.rings().map(|ring| closed(ring)).collect())
        .collect();
    let feature = json!({
        "type": "Feature",
        "properties": properties,
        "geometry": { "type": "MultiPolygon", "coordinates": polygons },
    });
    feature.to_string()
}

/// A ring that ends with its first vertex, as GeoJSON requires.
fn closed(ring: &[Point]) -> Vec<Point> {
    ring.iter().chain(ring.first()).copied().collect()
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::space::{Extent, Grid};

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_region_that_is_written_is_read_again(
            cells in vec(any::<bool>(), 6 * 6),
            corner in -1e6..1e6,
        ) {
            let extent = Extent::new(corner, corner, corner + 1.0, corner + 1.0).unwrap();
            let cells = Array2::from_shape_vec((6, 6), cells).unwrap();
            let region = Region::from_cells(Grid::new(extent, 6, 6).unwrap(), &cells);
            let text = encode([(region.clone(), json!({}))]);
            let read = Document::decode(text.into_bytes()).unwrap().polygons().unwrap();
            prop_assert_eq!(read, region.polygons);
        }
    }
}
