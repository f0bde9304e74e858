//! The geometries and coordinate systems of GeoJSON (RFC 7946) and of Esri's JSON.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error as _, IgnoredAny, SeqAccess, Visitor};
use serde_json::Value;

use super::object::Object;
use crate::error::{Error, Result};
use crate::io::geometry::{Geometry, Rings};
use crate::io::guarded;
use crate::io::text::excerpt;
use crate::space::{Crs, Point};

/// Esri's older codes for the web's Mercator, and EPSG's.
const ESRI_WEB_MERCATOR: [u64; 2] = [102_100, 102_113];
const WEB_MERCATOR: u64 = 3857;

/// A coordinate, which portals also write as text. It is `None` if null or empty.
struct Coordinate(Option<f64>);

impl<'a> Deserialize<'a> for Coordinate {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Null => Ok(Self(None)),
            Value::Number(number) => Ok(Self(number.as_f64())),
            Value::String(text) if text.is_empty() => Ok(Self(None)),
            Value::String(text) if let Ok(value) = text.trim().parse() => Ok(Self(Some(value))),
            _ => Err(D::Error::custom("a coordinate is not a number")),
        }
    }
}

/// A position without any altitude, if it has both x and y.
struct Position(Option<Point>);

impl<'a> Deserialize<'a> for Position {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(None))
    }
}

impl<'a> Visitor<'a> for Position {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a position")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> std::result::Result<Self, A::Error> {
        let x = items.next_element()?.and_then(|Coordinate(x)| x);
        let y = items.next_element()?.and_then(|Coordinate(y)| y);
        while items.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Self(x.zip(y).map(Point::from)))
    }
}

/// Whether an object is a GeoJSON geometry that stands by itself.
pub(super) fn is_geometry(object: &Object) -> bool {
    let kind = object.string("type").unwrap_or_default();
    let single = kind.strip_prefix("Multi").unwrap_or(&kind);
    let is_simple = matches!(single, "Point" | "LineString" | "Polygon");
    (is_simple && object.has("coordinates")) || kind == "GeometryCollection"
}

pub(super) fn is_feature(object: &Object) -> bool {
    let has_columns = object.has("properties") || object.has("attributes");
    (has_columns && (object.has("geometry") || object.0.len() == 1))
        || object.get("type") == Some("\"Feature\"")
}

/// Adds the parts of a geometry, or notes why they cannot be read.
pub(super) fn read_geometry(text: &str, geometry: &mut Geometry) {
    if let Err(error) = Object::parse(text).and_then(|object| add_geometry(&object, geometry)) {
        // The place that the parser gives is within this geometry, and not within the file.
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        geometry.fault = Some(format!(
            "the geometry is not valid GeoJSON ({}); correct or remove it",
            excerpt(cause)
        ));
    }
}

fn add_geometry(object: &Object, geometry: &mut Geometry) -> serde_json::Result<()> {
    let Some(kind) = object.string("type") else {
        return add_esri_geometry(object, geometry);
    };
    let coordinates = object.get("coordinates").unwrap_or("[]");
    match kind.as_ref() {
        "Point" => geometry
            .points
            .push(serde_json::from_str::<Position>(coordinates)?.0),
        "MultiPoint" => add_points(coordinates, geometry)?,
        "LineString" | "MultiLineString" => {
            geometry.has_lines |= coordinates.contains(|sign: char| sign.is_ascii_digit());
        }
        "Polygon" => geometry.add_polygon(to_rings(serde_json::from_str(coordinates)?)?),
        "MultiPolygon" => {
            for rings in serde_json::from_str::<Vec<_>>(coordinates)? {
                geometry.add_polygon(to_rings(rings)?);
            }
        }
        "GeometryCollection" => {
            let members = object.get("geometries").unwrap_or("[]");
            for member in serde_json::from_str::<Vec<Object>>(members)? {
                add_geometry(&member, geometry)?;
            }
        }
        other => return Err(serde_json::Error::custom(format!("its type is `{other}`"))),
    }
    Ok(())
}

fn add_esri_geometry(object: &Object, geometry: &mut Geometry) -> serde_json::Result<()> {
    if object.has("x") {
        let Coordinate(x) = serde_json::from_str(object.get("x").unwrap_or("null"))?;
        let Coordinate(y) = serde_json::from_str(object.get("y").unwrap_or("null"))?;
        geometry.points.push(x.zip(y).map(Point::from));
    } else if let Some(points) = object.get("points") {
        add_points(points, geometry)?;
    } else if let Some(rings) = object.get("rings") {
        geometry.add_loose_rings(to_rings(serde_json::from_str(rings)?)?);
    } else if object.has("paths") {
        geometry.has_lines = true;
    } else if !object.0.is_empty() {
        return Err(serde_json::Error::custom("it has no type"));
    }
    Ok(())
}

fn add_points(text: &str, geometry: &mut Geometry) -> serde_json::Result<()> {
    let positions: Vec<Position> = serde_json::from_str(text)?;
    geometry
        .points
        .extend(positions.iter().map(|position| position.0));
    Ok(())
}

fn to_rings(rings: Vec<Vec<Position>>) -> serde_json::Result<Rings> {
    let rings = rings.into_iter();
    let rings = rings.map(|ring| ring.iter().map(|position| position.0).collect());
    rings
        .collect::<Option<_>>()
        .ok_or_else(|| serde_json::Error::custom("a polygon's vertex lacks a coordinate"))
}

/// The text of the member that names an object's system: Esri's, or the `crs` that was standard
/// until 2016 and is still written.
pub(super) fn system_member<'a>(object: &Object<'a>) -> Option<&'a str> {
    object.get("crs").or_else(|| object.get("spatialReference"))
}

/// The system that such a member gives.
pub(super) fn to_crs(member: &str) -> Result<Crs> {
    let system: Value = serde_json::from_str(member).unwrap_or_default();
    let properties = &system["properties"];
    let esri_code = system["latestWkid"].as_u64().or(system["wkid"].as_u64());
    if let Some(name) = properties["name"].as_str().or(system.as_str()) {
        name.parse()
    } else if !properties["code"].is_null() {
        properties["code"].to_string().replace('"', "").parse()
    } else if let Some(wkt) = system["wkt"].as_str() {
        guarded(|| Crs::from_wkt(wkt))
    } else if let Some(code) = esri_code {
        let is_mercator = ESRI_WEB_MERCATOR.contains(&code);
        let code = if is_mercator { WEB_MERCATOR } else { code };
        code.to_string().parse()
    } else {
        Err(Error::input(format!(
            "the file's system, `{}`, has no name or code; give it one, such as `EPSG:27700`",
            excerpt(member)
        )))
    }
}
