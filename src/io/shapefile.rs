//! Points and polygons from ESRI shapefiles.

use std::io::Cursor;
use std::path::Path;

use shapefile::dbase::{self, FieldValue};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::file::{self, MEGABYTE};
use super::points::{Columns, Coordinates, Table};
use super::{guarded, text};
use crate::error::{Error, Result, require};
use crate::space::{Point, Polygon, Region};

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "the shapefile is damaged or incomplete ({error}); export it again"
    ))
}

/// Checks each record's counts against its length, since the decoder allocates whatever they claim.
fn check_counts(bytes: &[u8]) -> Option<()> {
    let mut rest = bytes.get(100..)?;
    while !rest.is_empty() {
        let length = 2 * u32::from_be_bytes(*rest.get(4..)?.first_chunk()?) as usize;
        let record;
        (record, rest) = rest.get(8..)?.split_at_checked(length)?;
        let word = |at: usize| Some(u32::from_le_bytes(*record.get(at..)?.first_chunk()?) as usize);
        let (parts, points) = match word(0)? {
            0 | 1 | 11 | 21 => (0, 0),
            8 | 18 | 28 => (0, word(36)?),
            _ => (word(36)?, word(40)?),
        };
        let starts: Vec<usize> = (0..parts)
            .map(|part| word(44 + 4 * part))
            .collect::<Option<_>>()?;
        (16 * points <= length
            && starts.is_sorted()
            && starts.last().is_none_or(|&last| last < points))
        .then_some(())?;
    }
    Some(())
}

/// Calls `visit` with each shape and its number.
fn each_shape(path: &Path, mut visit: impl FnMut(u64, Shape) -> Result<()>) -> Result<()> {
    let bytes = file::read(path, 2048 * MEGABYTE)?;
    check_counts(&bytes).ok_or_else(|| damaged("a record does not fit its length"))?;
    guarded(|| {
        (1..)
            .zip(
                ShapeReader::new(Cursor::new(&bytes))
                    .map_err(damaged)?
                    .iter_shapes(),
            )
            .try_for_each(|(number, shape)| visit(number, shape.map_err(damaged)?))
    })
}

fn place(point: &impl HasXY) -> Point {
    [point.x(), point.y()]
}

/// One field of the attribute table, as text.
fn field(path: &Path, name: &str) -> Result<Vec<String>> {
    let table = path.with_extension(if path.with_extension("DBF").exists() {
        "DBF"
    } else {
        "dbf"
    });
    let bytes =
        file::read(&table, 2048 * MEGABYTE).map_err(|error| error.context(table.display()))?;
    guarded(|| {
        let mut reader = dbase::ReaderBuilder::new()
            .with_encoding(dbase::UnicodeLossy)
            .build(Cursor::new(bytes))
            .map_err(damaged)?;
        let names: Vec<String> = reader
            .fields()
            .iter()
            .map(|field| field.name().to_owned())
            .collect();
        let name = names
            .iter()
            .find(|other| other.eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::unknown("field", name, &names))?;
        let text = |record: dbase::Record| match record.get(name) {
            Some(FieldValue::Character(Some(text)) | FieldValue::Memo(text)) => {
                text.trim().to_owned()
            }
            Some(
                FieldValue::Numeric(Some(value))
                | FieldValue::Double(value)
                | FieldValue::Currency(value),
            ) => value.to_string(),
            Some(FieldValue::Float(Some(value))) => value.to_string(),
            Some(FieldValue::Integer(value)) => value.to_string(),
            Some(FieldValue::Logical(Some(value))) => value.to_string(),
            Some(FieldValue::Date(Some(date))) => {
                format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day())
            }
            _ => String::new(),
        };
        reader
            .iter_records()
            .map(|record| record.map(text).map_err(damaged))
            .collect()
    })
}

pub(super) fn read_points(path: &Path, columns: Columns) -> Result<Table> {
    require!(
        columns.x.or(columns.y).is_none(),
        "a shapefile has its coordinates in its shapes; do not name columns for x and y"
    );
    let [weights, labels] =
        [columns.weight, columns.label].map(|name| name.map(|name| field(path, name)).transpose());
    let (weights, labels, mut table) = (
        weights?,
        labels?,
        Table::new("record", "the shapes' points", Coordinates::Plane),
    );
    each_shape(path, |number, shape| {
        let points: Vec<Point> = match shape {
            Shape::NullShape => vec![[f64::NAN; 2]],
            Shape::Point(point) => vec![place(&point)],
            Shape::PointM(point) => vec![place(&point)],
            Shape::PointZ(point) => vec![place(&point)],
            Shape::Multipoint(all) => all.points().iter().map(place).collect(),
            Shape::MultipointM(all) => all.points().iter().map(place).collect(),
            Shape::MultipointZ(all) => all.points().iter().map(place).collect(),
            _ => {
                return Err(Error::input(format!(
                    "record {number} is a line or a polygon; give points, and polygons as the window"
                )));
            }
        };
        let value = |values: &Vec<String>| {
            values
                .get(number as usize - 1)
                .cloned()
                .ok_or_else(|| damaged("its table has fewer rows than it has shapes"))
        };
        let weight = Some(weights.as_ref().map_or(Ok("1".into()), value)?)
            .filter(|text| !text.is_empty())
            .map(|text| {
                text.parse().map_err(|_| {
                    Error::input(format!(
                        "record {number}: the weight `{}` is not a number; correct it",
                        text::excerpt(&text)
                    ))
                })
            });
        let (weight, label) = (weight.transpose()?, labels.as_ref().map(value).transpose()?);
        // Some writers mark a missing coordinate with the most negative number.
        points.into_iter().try_for_each(|point| {
            table.push(
                number,
                Some(point).filter(|point| point[0] > -1e38),
                weight,
                label.clone(),
            )
        })
    })?;
    Ok(table)
}

/// A record's rings come in any order, so each hole goes to the smallest outer ring round it.
fn assemble(rings: &[PolygonRing<impl HasXY>]) -> Result<Vec<Polygon>> {
    let mut rings: Vec<Polygon> = rings
        .iter()
        .map(|ring| Polygon::new(ring.points().iter().map(place).collect(), Vec::new()))
        .collect::<Result<_>>()?;
    rings.sort_by(|a, b| b.area().total_cmp(&a.area()));
    let mut regions: Vec<Region> = Vec::new();
    for ring in rings {
        // A hole may touch its outer ring at a vertex, so most of the first few decide.
        let is_around = |region: &&mut Region| {
            2 * ring
                .outer
                .iter()
                .take(3)
                .filter(|&&vertex| region.contains(vertex))
                .count()
                > 3
        };
        match regions.iter_mut().rev().find(is_around) {
            Some(region) => region.polygons[0].holes.push(ring.outer),
            None => regions.push(Region {
                polygons: vec![ring],
            }),
        }
    }
    Ok(regions
        .into_iter()
        .flat_map(|region| region.polygons)
        .collect())
}

pub(super) fn read_polygons(path: &Path) -> Result<Vec<Polygon>> {
    let mut polygons = Vec::new();
    each_shape(path, |_, shape| {
        polygons.extend(match shape {
            Shape::Polygon(polygon) => assemble(polygon.rings())?,
            Shape::PolygonM(polygon) => assemble(polygon.rings())?,
            Shape::PolygonZ(polygon) => assemble(polygon.rings())?,
            _ => Vec::new(),
        });
        Ok(())
    })?;
    Ok(polygons)
}
