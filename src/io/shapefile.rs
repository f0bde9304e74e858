//! Points and polygons from ESRI shapefiles. The shapes are in the `.shp` file, and their
//! attributes are in the `.dbf` file beside it.

use std::borrow::Cow;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use shapefile::dbase::{self, FieldValue};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::file::{self, MEGABYTE};
use super::guarded;
use super::row_source::{
    Cell, Features, Format, Input, Layout, Row, RowSource, Selection, Visitor, not_points,
};
use super::sample::Clues;
use crate::error::{Error, Result};
use crate::numeric::sort::sort_by_number;
use crate::space::{Point, Polygon, Region};

pub(super) const FORMAT: Format = Format { recognises, open };

/// The format's own limit on each of its files.
const MAX_BYTES: u64 = 2048 * MEGABYTE;
/// The number that a `.shp` file starts with.
const FILE_CODE: u32 = 9994;
const FILE_HEADER_BYTES: usize = 100;
/// A record's header has its number, and then its length in 16-bit words.
const RECORD_HEADER_BYTES: usize = 8;
/// In a record of several points, the counts follow the shape's type and its bounding box.
const COUNTS_OFFSET: usize = 36;
const POINT_BYTES: usize = 16;
/// The format marks missing measures with numbers below this, and some writers mark missing
/// coordinates in the same way.
const NO_DATA: f64 = -1e38;
const ROW_NOUN: &str = "record";

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!(
        "the shapefile is damaged or incomplete ({cause}); export it again"
    ))
}

/// Calls `visit` with each shape of a `.shp` file and its number, counted from 1.
fn visit_shapes(bytes: &[u8], mut visit: impl FnMut(u64, Shape) -> Result<()>) -> Result<()> {
    check_records(bytes).ok_or_else(|| damaged("a record does not fit its length"))?;
    guarded(|| {
        let mut reader = ShapeReader::new(Cursor::new(bytes)).map_err(damaged)?;
        for (number, shape) in (1..).zip(reader.iter_shapes()) {
            visit(number, shape.map_err(damaged)?)?;
        }
        Ok(())
    })
}

/// Checks each record's counts against its length, since the decoder allocates what they claim.
fn check_records(bytes: &[u8]) -> Option<()> {
    let mut rest = bytes.get(FILE_HEADER_BYTES..)?;
    while !rest.is_empty() {
        let (header, contents) = rest.split_at_checked(RECORD_HEADER_BYTES)?;
        let length = 2 * u32::from_be_bytes(*header.last_chunk()?) as usize;
        let (record, later) = contents.split_at_checked(length)?;
        check_counts(record)?;
        rest = later;
    }
    Some(())
}

fn check_counts(record: &[u8]) -> Option<()> {
    let part_count;
    let point_count;
    match integer_at(record, 0)? {
        // A null shape, or a single point: plain, with a height or with a measure.
        0 | 1 | 11 | 21 => return Some(()),
        // A multipoint of the same three kinds.
        8 | 18 | 28 => {
            part_count = 0;
            point_count = integer_at(record, COUNTS_OFFSET)?;
        }
        _ => {
            part_count = integer_at(record, COUNTS_OFFSET)?;
            point_count = integer_at(record, COUNTS_OFFSET + 4)?;
        }
    }
    let part_starts: Vec<usize> = (0..part_count)
        .map(|part| integer_at(record, COUNTS_OFFSET + 8 + 4 * part))
        .collect::<Option<_>>()?;
    let is_consistent = POINT_BYTES * point_count <= record.len()
        && part_starts.is_sorted()
        && part_starts.last().is_none_or(|&last| last < point_count);
    is_consistent.then_some(())
}

fn integer_at(record: &[u8], offset: usize) -> Option<usize> {
    let bytes = record.get(offset..)?.first_chunk()?;
    Some(u32::from_le_bytes(*bytes) as usize)
}

fn to_point(point: &impl HasXY) -> Point {
    [point.x(), point.y()]
}

fn recognises(input: &Input) -> bool {
    input.signature.starts_with(&FILE_CODE.to_be_bytes())
}

fn open(input: Input, _: &Clues) -> Result<Box<dyn RowSource>> {
    let capitalised = input.path.with_extension("DBF");
    Ok(Box::new(ShapeSource {
        shapes: file::read(&input.path, MAX_BYTES)?,
        attribute_path: if capitalised.exists() {
            capitalised
        } else {
            input.path.with_extension("dbf")
        },
        columns: Vec::new(),
    }))
}

struct ShapeSource {
    /// The bytes of the `.shp` file.
    shapes: Vec<u8>,
    /// The `.dbf` file, which need not exist unless an attribute is asked for.
    attribute_path: PathBuf,
    /// The values of each attribute that has been asked for.
    columns: Vec<Vec<String>>,
}

impl RowSource for ShapeSource {
    fn row_noun(&self) -> &'static str {
        ROW_NOUN
    }

    fn layout(&self) -> Layout<'_> {
        Layout::Features(Features {
            format: "a shapefile",
            geometries: "shapes",
            origin: "the shapes' points",
            crs: None,
            is_degrees_by_default: false,
        })
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        let bytes = file::read(&self.attribute_path, MAX_BYTES)
            .map_err(|error| error.context(self.attribute_path.display()))?;
        self.columns
            .push(guarded(|| decode_attribute(&bytes, name))?);
        Ok(self.columns.len() - 1)
    }

    fn visit_rows(self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        visit_shapes(&self.shapes, |number, shape| {
            visit(&ShapeRow {
                number,
                columns: &self.columns,
                points: points_of(&shape),
            })
        })
    }
}

/// One field of a `.dbf` file, as text. Its name may be given in any case.
fn decode_attribute(bytes: &[u8], name: &str) -> Result<Vec<String>> {
    let mut reader = dbase::ReaderBuilder::new()
        .with_encoding(dbase::UnicodeLossy)
        .build(Cursor::new(bytes))
        .map_err(damaged)?;
    let names: Vec<String> = reader
        .fields()
        .iter()
        .map(|field| field.name().to_owned())
        .collect();
    let Some(field) = names.iter().find(|other| other.eq_ignore_ascii_case(name)) else {
        return Err(Error::unknown("field", name, &names));
    };
    let mut values = Vec::new();
    for record in reader.iter_records() {
        let record = record.map_err(damaged)?;
        values.push(record.get(field).map(to_text).unwrap_or_default());
    }
    Ok(values)
}

fn to_text(value: &FieldValue) -> String {
    match value {
        FieldValue::Character(Some(text)) | FieldValue::Memo(text) => text.trim().to_owned(),
        FieldValue::Numeric(Some(value))
        | FieldValue::Double(value)
        | FieldValue::Currency(value) => value.to_string(),
        FieldValue::Float(Some(value)) => value.to_string(),
        FieldValue::Integer(value) => value.to_string(),
        FieldValue::Logical(Some(value)) => value.to_string(),
        FieldValue::Date(Some(date)) => {
            format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day())
        }
        _ => String::new(),
    }
}

/// A shape's points, unless it is a line or a polygon.
fn points_of(shape: &Shape) -> Option<Vec<Option<Point>>> {
    Some(match shape {
        Shape::NullShape => vec![None],
        Shape::Point(point) => vec![known_point(point)],
        Shape::PointM(point) => vec![known_point(point)],
        Shape::PointZ(point) => vec![known_point(point)],
        Shape::Multipoint(all) => all.points().iter().map(known_point).collect(),
        Shape::MultipointM(all) => all.points().iter().map(known_point).collect(),
        Shape::MultipointZ(all) => all.points().iter().map(known_point).collect(),
        _ => return None,
    })
}

fn known_point(point: &impl HasXY) -> Option<Point> {
    (point.x() > NO_DATA).then(|| to_point(point))
}

struct ShapeRow<'a> {
    number: u64,
    columns: &'a [Vec<String>],
    points: Option<Vec<Option<Point>>>,
}

impl ShapeRow<'_> {
    fn index(&self) -> usize {
        self.number as usize - 1
    }
}

impl Row for ShapeRow<'_> {
    fn number(&self) -> u64 {
        self.number
    }

    fn check(&self) -> Result<()> {
        if self.points.is_none() {
            return Err(not_points(ROW_NOUN, self.number));
        }
        if self.columns.iter().any(|all| all.len() <= self.index()) {
            return Err(damaged("its table has fewer rows than it has shapes"));
        }
        Ok(())
    }

    fn cell(&self, column: usize) -> Cell<'_> {
        let value = self.columns[column].get(self.index());
        Cell::Text(Cow::Borrowed(value.map_or("", String::as_str)))
    }

    fn points(&self) -> &[Option<Point>] {
        self.points.as_deref().unwrap_or_default()
    }
}

/// All the polygons of a `.shp` file. Other shapes are passed over.
pub(super) fn read_polygons(path: &Path) -> Result<Vec<Polygon>> {
    let mut polygons = Vec::new();
    visit_shapes(&file::read(path, MAX_BYTES)?, |_, shape| {
        match shape {
            Shape::Polygon(polygon) => polygons.extend(nest_rings(polygon.rings())?),
            Shape::PolygonM(polygon) => polygons.extend(nest_rings(polygon.rings())?),
            Shape::PolygonZ(polygon) => polygons.extend(nest_rings(polygon.rings())?),
            _ => {}
        }
        Ok(())
    })?;
    Ok(polygons)
}

/// Sorts a record's rings, which come in any order, into polygons with holes.
///
/// The rings are taken from the largest down. One that lies in an earlier polygon is a hole in the
/// smallest such. Any other, an island within a hole included, starts a polygon.
fn nest_rings(rings: &[PolygonRing<impl HasXY>]) -> Result<Vec<Polygon>> {
    let mut outlines = Vec::new();
    for ring in rings {
        let vertices = ring.points().iter().map(to_point).collect();
        outlines.push(Polygon::new(vertices, Vec::new())?);
    }
    sort_by_number(&mut outlines, |outline| -outline.area());

    // Each of these regions has exactly one polygon.
    let mut regions: Vec<Region> = Vec::new();
    for outline in outlines {
        let enclosing = regions
            .iter_mut()
            .rfind(|region| encloses(region, &outline.outer));
        match enclosing {
            Some(region) => region.polygons[0].holes.push(outline.outer),
            None => regions.push(Region {
                polygons: vec![outline],
            }),
        }
    }
    Ok(regions
        .into_iter()
        .flat_map(|region| region.polygons)
        .collect())
}

/// Whether a ring lies in a region. A hole may touch its outer ring at one vertex, so two of its
/// first three decide.
fn encloses(region: &Region, ring: &[Point]) -> bool {
    let first_three = ring.iter().take(3);
    let inside = first_three.filter(|&&vertex| region.contains(vertex));
    inside.count() >= 2
}
