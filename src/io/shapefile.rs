//! Points and polygons from ESRI shapefiles. The shapes are in the `.shp` file, their order in the
//! `.shx` file, their attributes in the `.dbf` file and their system in the `.prj` file.

use std::io::{BufReader, Cursor, Read};

use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, ReadableShape, Shape};

use super::dbf::Attributes;
use super::file::{self, MEGABYTE};
use super::geometry::Geometry;
use super::row_source::{
    self, Cell, Companions, Features, Format, Input, Layout, LentRow, RowSource, Search, Selection,
    Visitor, find_name,
};
use super::stored::{Stored, StoredReader};
use super::{guarded, text};
use crate::error::{Error, Result, require};
use crate::space::{Crs, Point};

pub(super) const FORMAT: Format = Format { recognises, open };

/// The number that a `.shp` file starts with.
const FILE_CODE: u32 = 9994;
const FILE_HEADER_BYTES: u64 = 100;
/// Where the file's header has the file's length, and the type of its shapes.
const LENGTH_OFFSET: usize = 24;
const TYPE_OFFSET: usize = 32;
/// A record's header has its number, and then its length. An entry of the index is as long, and has
/// the record's position and then its length.
const RECORD_HEADER_BYTES: usize = 8;
/// In a record of several points, the counts follow the shape's type and its bounding box.
const COUNTS_OFFSET: usize = 36;
const POINT_BYTES: usize = 16;
/// The format marks missing measures with numbers below this, and some writers mark missing
/// coordinates in the same way.
const NO_DATA: f64 = -1e38;
const ROW_NOUN: &str = "record";

fn damaged(cause: impl std::fmt::Display) -> Error {
    row_source::damaged("the shapefile", cause)
}

/// A length or a position in bytes. The format counts them in 16-bit words.
fn bytes_at(header: &[u8], offset: usize) -> u64 {
    let words = header[offset..].first_chunk().copied().unwrap_or_default();
    2 * u64::from(u32::from_be_bytes(words))
}

/// Checks a record's counts against its length, since the decoder allocates what they claim.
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

fn open(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    search.require_no_layer()?;
    let shapes = input.store()?;
    let header = shapes.bytes(0, FILE_HEADER_BYTES as usize);
    let header = header.map_err(damaged)?;
    let end = bytes_at(&header, LENGTH_OFFSET);
    if end > shapes.len() {
        return Err(damaged("it is shorter than its header says"));
    }
    // The types with heights and measures are 10 and 20 above the plain ones.
    let has_sought_geometries = match header[TYPE_OFFSET] % 10 {
        1 | 8 => !search.wants_polygons(),
        5 => search.wants_polygons(),
        _ => false,
    };
    let projection = input.path.with_extension("prj");
    let crs = read_crs(&input.companions).map_err(|error| error.context(projection.display()))?;
    Ok(Box::new(ShapeSource {
        records: Records {
            shapes: BufReader::new(shapes.reader_at(FILE_HEADER_BYTES)),
            index: (input.companions)("shx")?.and_then(|index| open_index(&index)),
            position: FILE_HEADER_BYTES,
            end,
            contents: Vec::new(),
        },
        attributes: Attributes::open(&input.companions)?,
        crs,
        has_sought_geometries,
    }))
}

fn read_crs(companions: &Companions) -> Result<Option<Crs>> {
    let Some(stored) = companions("prj")? else {
        return Ok(None);
    };
    let bytes = file::read_from(stored.reader_at(0), stored.len(), MEGABYTE)?;
    let wkt = text::decode(bytes)?;
    guarded(|| Crs::from_wkt(&wkt)).map(Some)
}

/// The entries of a `.shx` file, if it is whole.
fn open_index(index: &Stored) -> Option<BufReader<StoredReader>> {
    let header = index.bytes(0, FILE_HEADER_BYTES as usize).ok()?;
    (bytes_at(&header, LENGTH_OFFSET) == index.len())
        .then(|| BufReader::new(index.reader_at(FILE_HEADER_BYTES)))
}

/// The records of a `.shp` file. They follow the index if there is one, because an editor may put
/// a changed shape at the end of the file and leave the old one in its place.
struct Records {
    shapes: BufReader<StoredReader>,
    index: Option<BufReader<StoredReader>>,
    position: u64,
    end: u64,
    contents: Vec<u8>,
}

impl Records {
    fn next_shape(&mut self) -> Result<Option<Shape>> {
        let mut header = [0; RECORD_HEADER_BYTES];
        if let Some(index) = &mut self.index {
            if index.read_exact(&mut header).is_err() {
                return Ok(None);
            }
            let start = bytes_at(&header, 0);
            let step = start as i64 - self.position as i64;
            self.shapes.seek_relative(step).map_err(damaged)?;
            self.position = start;
        } else if self.position >= self.end {
            return Ok(None);
        }

        self.shapes.read_exact(&mut header).map_err(damaged)?;
        let length = bytes_at(&header, 4);
        self.position += RECORD_HEADER_BYTES as u64 + length;
        let misfit = || damaged("a record does not fit its length");
        if self.position > self.shapes.get_ref().len() {
            return Err(misfit());
        }
        self.contents.resize(length as usize, 0);
        self.shapes
            .read_exact(&mut self.contents)
            .map_err(damaged)?;
        check_counts(&self.contents).ok_or_else(misfit)?;
        guarded(|| {
            Shape::read_from(&mut Cursor::new(&self.contents), length as i32).map_err(damaged)
        })
        .map(Some)
    }
}

struct ShapeSource {
    records: Records,
    /// The `.dbf` file, which need not exist unless an attribute is asked for.
    attributes: Option<Attributes>,
    crs: Option<Crs>,
    has_sought_geometries: bool,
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
            crs: self.crs.as_ref(),
            is_degrees_by_default: false,
        })
    }

    fn has_sought_geometries(&self) -> bool {
        self.has_sought_geometries
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        let names = self.attributes.as_ref().map_or(&[][..], Attributes::names);
        require!(
            self.attributes.is_some(),
            "there is no field `{name}`, since the shapefile's .dbf file is missing or empty; put \
             it beside the .shp file"
        );
        find_name("field", name, names)
    }

    fn visit_rows(mut self: Box<Self>, selection: &Selection, visit: &mut Visitor) -> Result<()> {
        // A table of the wrong length does no harm unless its values are read.
        let needs_table = !selection.others.is_empty();
        let mut geometry = Geometry::default();
        let mut number = 0;
        while let Some(shape) = self.records.next_shape()? {
            number += 1;
            if let Some(attributes) = &mut self.attributes {
                match attributes.advance()? {
                    true if attributes.is_deleted() => continue,
                    false if needs_table => {
                        return Err(damaged("its table has fewer rows than it has shapes"));
                    }
                    _ => {}
                }
            }
            geometry.clear();
            add_shape(&shape, &mut geometry);
            let attributes = self.attributes.as_ref();
            visit(&LentRow {
                noun: ROW_NOUN,
                number,
                geometry: &geometry,
                cell: &|column| attributes.map_or(Cell::MISSING, |row| row.cell(column)),
            })?;
        }
        // Rows and shapes that are both left over show that the index is that of an older file.
        let has_unread_shapes = self.records.position < self.records.end;
        if let Some(attributes) = &mut self.attributes
            && (needs_table || has_unread_shapes)
            && attributes.advance()?
        {
            return Err(damaged("its table has more rows than it lists shapes"));
        }
        Ok(())
    }
}

fn add_shape(shape: &Shape, geometry: &mut Geometry) {
    let points = &mut geometry.points;
    match shape {
        Shape::NullShape => {}
        Shape::Point(point) => points.push(known_point(point)),
        Shape::PointM(point) => points.push(known_point(point)),
        Shape::PointZ(point) => points.push(known_point(point)),
        Shape::Multipoint(all) => points.extend(all.points().iter().map(known_point)),
        Shape::MultipointM(all) => points.extend(all.points().iter().map(known_point)),
        Shape::MultipointZ(all) => points.extend(all.points().iter().map(known_point)),
        Shape::Polygon(polygon) => geometry.add_loose_rings(to_rings(polygon.rings())),
        Shape::PolygonM(polygon) => geometry.add_loose_rings(to_rings(polygon.rings())),
        Shape::PolygonZ(polygon) => geometry.add_loose_rings(to_rings(polygon.rings())),
        _ => geometry.has_lines = true,
    }
}

fn known_point(point: &impl HasXY) -> Option<Point> {
    (point.x() > NO_DATA && point.y() > NO_DATA).then(|| to_point(point))
}

fn to_rings(rings: &[PolygonRing<impl HasXY>]) -> Vec<Vec<Point>> {
    rings
        .iter()
        .map(|ring| ring.points().iter().map(to_point).collect())
        .collect()
}
