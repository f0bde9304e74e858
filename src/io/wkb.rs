//! Geometries in well-known binary, in its ISO form and in PostGIS's extended one.

use super::geometry::Geometry;
use crate::space::Point;

/// Real collections are nested once or twice. The limit keeps the recursion within the stack.
const MAX_DEPTH: u32 = 32;
/// The extended form's flags in a geometry's type.
const HAS_HEIGHT: u32 = 1 << 31;
const HAS_MEASURE: u32 = 1 << 30;
const HAS_SYSTEM: u32 = 1 << 29;

/// Adds the parts of a geometry, or notes why they cannot be read.
pub(super) fn read(bytes: &[u8], geometry: &mut Geometry) {
    let mut reader = Reader {
        rest: bytes,
        is_little_endian: true,
        extra_ordinates: 0,
    };
    if reader.add_geometry(geometry, 0).is_none() && geometry.fault.is_none() {
        geometry.fault = Some("the geometry is damaged; export the file again".to_owned());
    }
}

struct Reader<'a> {
    rest: &'a [u8],
    is_little_endian: bool,
    /// How many numbers follow x and y in each vertex.
    extra_ordinates: u32,
}

impl Reader<'_> {
    /// The next number's bytes, the least significant first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut bytes), rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        if !self.is_little_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn integer(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn vertex(&mut self) -> Option<Point> {
        let x = f64::from_le_bytes(self.take()?);
        let y = f64::from_le_bytes(self.take()?);
        self.rest = self.rest.get(8 * self.extra_ordinates as usize..)?;
        Some([x, y])
    }

    fn vertices(&mut self) -> Option<Vec<Point>> {
        (0..self.integer()?).map(|_| self.vertex()).collect()
    }

    /// Reads a geometry's header, and returns its plain type.
    fn header(&mut self) -> Option<u32> {
        self.is_little_endian = match self.take()? {
            [0] => false,
            [1] => true,
            _ => return None,
        };
        let flagged = self.integer()?;
        if flagged & HAS_SYSTEM != 0 {
            self.integer()?;
        }
        let code = flagged & !(HAS_HEIGHT | HAS_MEASURE | HAS_SYSTEM);
        // ISO adds 1000 for a height, 2000 for a measure, and 3000 for both.
        self.extra_ordinates = match code / 1000 {
            0 => (flagged & (HAS_HEIGHT | HAS_MEASURE)).count_ones(),
            1 | 2 => 1,
            3 => 2,
            _ => return None,
        };
        Some(code % 1000)
    }

    fn add_geometry(&mut self, geometry: &mut Geometry, depth: u32) -> Option<()> {
        match self.header()? {
            // An empty point has NaN for its coordinates.
            1 => {
                let point = Some(self.vertex()?).filter(|[x, y]| !x.is_nan() && !y.is_nan());
                geometry.points.push(point);
            }
            // A line, straight or of arcs.
            2 | 8 => geometry.has_lines |= !self.vertices()?.is_empty(),
            // A polygon or a triangle.
            3 | 17 => {
                let rings = (0..self.integer()?).map(|_| self.vertices());
                geometry.add_polygon(rings.collect::<Option<_>>()?);
            }
            // The collections, and a curve in several pieces.
            4..=7 | 9 | 11 | 12 | 15 | 16 if depth < MAX_DEPTH => {
                for _ in 0..self.integer()? {
                    self.add_geometry(geometry, depth + 1)?;
                }
            }
            10 => {
                let fault = "the geometry is a polygon with curved edges; straighten them, as with \
                             `ogr2ogr -nlt CONVERT_TO_LINEAR new.gpkg FILE`";
                geometry.fault = Some(fault.to_owned());
                return None;
            }
            _ => return None,
        }
        Some(())
    }
}
