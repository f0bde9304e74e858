//! One feature's geometry, in the same form whichever format it comes from.

use crate::error::Result;
use crate::numeric::sort::sort_by_number;
use crate::space::{Point, Polygon, Region};

/// How many edges of a ring vote on whether it lies in another. It may touch the other, so one is
/// too few.
const VOTING_EDGES: usize = 3;

/// A polygon's outer ring, and then its holes.
pub(crate) type Rings = Vec<Vec<Point>>;

/// The parts of a geometry, with any collections opened.
#[derive(Default)]
pub(super) struct Geometry {
    /// `None` is a point that the file marks as missing.
    pub points: Vec<Option<Point>>,
    pub polygons: Vec<Rings>,
    pub has_lines: bool,
    /// Why the geometry cannot be read, and the remedy.
    pub fault: Option<String>,
}

impl Geometry {
    /// Empties it for the next feature, and keeps its buffers.
    pub fn clear(&mut self) {
        self.points.clear();
        self.polygons.clear();
        self.has_lines = false;
        self.fault = None;
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
            && self.polygons.is_empty()
            && !self.has_lines
            && self.fault.is_none()
    }

    /// Whether it has polygons if those are sought, and else whether it has points.
    pub fn is_sought(&self, wants_polygons: bool) -> bool {
        if wants_polygons {
            !self.polygons.is_empty()
        } else {
            self.points.iter().any(Option::is_some)
        }
    }

    /// Adds a polygon, unless it is empty.
    pub fn add_polygon(&mut self, rings: Rings) {
        if rings.iter().any(|ring| !ring.is_empty()) {
            self.polygons.push(rings);
        }
    }

    /// Adds rings that come in any order, with nothing to say which are holes.
    pub fn add_loose_rings(&mut self, rings: Vec<Vec<Point>>) {
        match nest_rings(rings) {
            Ok(polygons) => {
                for Polygon { outer, mut holes } in polygons {
                    holes.insert(0, outer);
                    self.polygons.push(holes);
                }
            }
            Err(error) => self.fault = Some(error.to_string()),
        }
    }
}

/// Whether a ring has under three distinct vertices, as simplifying leaves of a small island.
fn is_collapsed(ring: &[Point]) -> bool {
    let mut others = ring.iter().filter(|&vertex| *vertex != ring[0]);
    let second = others.next();
    others.all(|vertex| Some(vertex) == second)
}

/// The polygon without its collapsed holes, or `None` if its outer ring has collapsed.
pub(super) fn to_polygon(rings: &Rings) -> Result<Option<Polygon>> {
    match rings.split_first() {
        Some((outer, holes)) if !is_collapsed(outer) => {
            let holes = holes.iter().filter(|hole| !is_collapsed(hole));
            Polygon::new(outer.clone(), holes.cloned().collect()).map(Some)
        }
        _ => Ok(None),
    }
}

/// Sorts rings into polygons with holes.
///
/// The rings are taken from the largest down. One that lies in an earlier polygon is a hole in the
/// smallest such. Any other, an island within a hole included, starts a polygon.
fn nest_rings(rings: Vec<Vec<Point>>) -> Result<Vec<Polygon>> {
    let mut outlines = Vec::new();
    for mut ring in rings {
        ring.dedup();
        if !is_collapsed(&ring) {
            outlines.push(Polygon::new(ring, Vec::new())?);
        }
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

/// Whether a ring lies in a region. Rings may touch at their vertices, so the middles of edges
/// decide, taken from all round the ring.
fn encloses(region: &Region, ring: &[Point]) -> bool {
    let inside = (0..VOTING_EDGES).filter(|voter| {
        let index = voter * ring.len() / VOTING_EDGES;
        let from = ring[index];
        let to = ring[(index + 1) % ring.len()];
        region.contains([from[0].midpoint(to[0]), from[1].midpoint(to[1])])
    });
    2 * inside.count() > VOTING_EDGES
}
