//! GeoJSON: points and polygons in, and regions out.

use std::path::Path;

use geojson::{Feature, GeoJson, Geometry, GeometryValue, JsonObject, Position};
use serde_json::{Value, json};

use super::file::{self, MEGABYTE};
use super::points::{Columns, Coordinates, Table};
use super::text;
use crate::error::{Error, Result, require};
use crate::space::{Crs, Point, Polygon, Region};

pub(super) const LIMIT: u64 = 1024 * MEGABYTE;

/// The features of a file, and the system in its `crs` member, which was standard until 2016.
fn parse(bytes: Vec<u8>) -> Result<(Vec<Feature>, Option<Crs>)> {
    let invalid = |error| {
        Error::input(format!(
            "this is not valid GeoJSON, or is nested past the limit of 128 levels ({error}); export it again"
        ))
    };
    let (features, members): (_, Option<JsonObject>) = match text::decode(bytes)?
        .parse()
        .map_err(invalid)?
    {
        GeoJson::Geometry(geometry) => (vec![geometry.clone().into()], geometry.foreign_members),
        GeoJson::Feature(feature) => (vec![feature.clone()], feature.foreign_members),
        GeoJson::FeatureCollection(all) => (all.features, all.foreign_members),
    };
    let crs = members
        .as_ref()
        .and_then(|members| members.get("crs"))
        .filter(|crs| !crs.is_null())
        .map(|crs| {
            let properties = &crs["properties"];
            properties["name"].as_str().map_or_else(
                || properties["code"].to_string().replace('"', "").parse(),
                str::parse,
            )
        });
    Ok((features, crs.transpose()?))
}

/// The simple geometries in a geometry.
fn parts(geometry: &Geometry) -> Vec<&GeometryValue> {
    match &geometry.value {
        GeometryValue::GeometryCollection { geometries } => {
            geometries.iter().flat_map(parts).collect()
        }
        value => vec![value],
    }
}

fn point(position: &Position) -> Option<Point> {
    position.as_slice().first_chunk().copied()
}

pub(super) fn read_points(bytes: Vec<u8>, columns: Columns) -> Result<Table> {
    require!(
        columns.x.or(columns.y).is_none(),
        "GeoJSON has its coordinates in its geometries; do not name columns for x and y"
    );
    let (features, crs) = parse(bytes)?;
    for name in [columns.weight, columns.label]
        .into_iter()
        .flatten()
        .filter(|name| {
            !features
                .iter()
                .any(|feature| feature.contains_property(name))
        })
    {
        let known: Vec<&String> = features
            .iter()
            .take(1)
            .flat_map(|feature| feature.properties_iter().map(|(key, _)| key))
            .collect();
        require!(
            features.is_empty(),
            "{}",
            Error::unknown("property", name, &known)
        );
    }
    let mut table = Table::new(
        "feature",
        "the features' points",
        crs.map_or(Coordinates::LikelyLonLat, Coordinates::Declared),
    );
    for (number, feature) in (1..).zip(&features) {
        let text = |name: &str| {
            feature
                .property(name)
                .filter(|value| !value.is_null())
                .map(|value| value.as_str().map_or(value.to_string(), str::to_owned))
        };
        let weight = columns
            .weight
            .map_or(Some("1".to_owned()), text)
            .filter(|text| !text.is_empty())
            .map(|text| {
                text.trim().parse().map_err(|_| {
                    Error::input(format!(
                        "feature {number}: the weight `{}` is not a number; correct it",
                        text::excerpt(&text)
                    ))
                })
            });
        let (weight, mut points) = (weight.transpose()?, Vec::new());
        for part in feature.geometry.iter().flat_map(parts) {
            match part {
                GeometryValue::Point { coordinates } => points.push(point(coordinates)),
                GeometryValue::MultiPoint { coordinates } => {
                    points.extend(coordinates.iter().map(point))
                }
                _ => {
                    return Err(Error::input(format!(
                        "feature {number} is a line or a polygon; give points, and polygons as the window"
                    )));
                }
            }
        }
        points.resize(points.len().max(1), None);
        points.into_iter().try_for_each(|point| {
            table.push(
                number,
                point,
                weight,
                columns.label.map(|name| text(name).unwrap_or_default()),
            )
        })?;
    }
    Ok(table)
}

/// All the polygons in a file, and the system that it names.
pub(super) fn read_polygons(path: &Path) -> Result<(Vec<Polygon>, Option<Crs>)> {
    let (features, crs) = parse(file::read(path, LIMIT)?)?;
    let mut polygons = Vec::new();
    for part in features
        .iter()
        .filter_map(|feature| feature.geometry.as_ref())
        .flat_map(parts)
    {
        let all = match part {
            GeometryValue::Polygon { coordinates } => std::slice::from_ref(coordinates),
            GeometryValue::MultiPolygon { coordinates } => coordinates,
            _ => continue,
        };
        for rings in all.iter().filter(|rings| !rings.is_empty()) {
            let rings: Option<Vec<Vec<Point>>> = rings
                .iter()
                .map(|ring| ring.iter().map(point).collect())
                .collect();
            let mut rings = rings.ok_or_else(|| {
                Error::input("a polygon's vertex lacks a coordinate; give x and y")
            })?;
            polygons.push(Polygon::new(rings.remove(0), rings)?);
        }
    }
    Ok((polygons, crs))
}

/// A collection with one MultiPolygon for each region, which has its properties beside it.
pub(crate) fn encode(regions: impl IntoIterator<Item = (Region, Value)>) -> String {
    let feature = |(region, properties): (Region, Value)| {
        let closed =
            |ring: &Vec<Point>| ring.iter().chain(ring.first()).copied().collect::<Vec<_>>();
        let polygons: Vec<Vec<_>> = region
            .polygons
            .iter()
            .map(|polygon| polygon.rings().map(closed).collect())
            .collect();
        json!({ "type": "Feature", "properties": properties, "geometry": { "type": "MultiPolygon", "coordinates": polygons } }).to_string()
    };
    format!(
        "{{\"type\":\"FeatureCollection\",\"features\":[\n{}\n]}}\n",
        regions
            .into_iter()
            .map(feature)
            .collect::<Vec<_>>()
            .join(",\n")
    )
}
