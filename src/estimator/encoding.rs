//! A fit as bytes, exact to the last bit, for the cache and for stored maps. A change here
//! needs a new version of the latter.
//!
//! The layout is the length of a JSON header, the header, and then the values of the density and of
//! each layer as little-endian `f64`.

use std::collections::BTreeMap;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::curve::Curve;
use super::fit::Fit;
use super::record::Record;
use crate::space::{Density, Grid, Point, Polygon, Region};

/// All of a fit but the values of its maps.
#[derive(Serialize, Deserialize)]
struct Header {
    layers: Vec<String>,
    curves: BTreeMap<String, Vec<Curve>>,
    regions: BTreeMap<String, Vec<StoredRegion>>,
    record: Record,
}

#[derive(Serialize, Deserialize)]
struct StoredRegion(Vec<StoredPolygon>);

#[derive(Serialize, Deserialize)]
struct StoredPolygon {
    outer: Vec<Point>,
    holes: Vec<Vec<Point>>,
}

impl From<&Region> for StoredRegion {
    fn from(region: &Region) -> Self {
        let polygons = region.polygons.iter().map(|polygon| StoredPolygon {
            outer: polygon.outer.clone(),
            holes: polygon.holes.clone(),
        });
        Self(polygons.collect())
    }
}

impl From<StoredRegion> for Region {
    fn from(StoredRegion(polygons): StoredRegion) -> Self {
        let polygons = polygons
            .into_iter()
            .map(|StoredPolygon { outer, holes }| Polygon { outer, holes })
            .collect();
        Self { polygons }
    }
}

impl Fit {
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut regions = BTreeMap::new();
        for (name, list) in &self.regions {
            regions.insert(name.clone(), list.iter().map(StoredRegion::from).collect());
        }
        let header = Header {
            layers: self.layers.keys().cloned().collect(),
            curves: self.curves.clone(),
            regions,
            record: self.record.clone(),
        };
        let header = serde_json::to_vec(&header).expect("all keys are text");

        let mut bytes = header.len().to_le_bytes().to_vec();
        bytes.extend(header);
        for map in std::iter::once(self.density.values()).chain(self.layers.values()) {
            bytes.extend(map.iter().flat_map(|value| value.to_le_bytes()));
        }
        bytes
    }

    /// `None` if the bytes are not those of a fit on this grid.
    pub(crate) fn from_bytes(bytes: &[u8], grid: Grid) -> Option<Self> {
        let (&header_length, rest) = bytes.split_first_chunk()?;
        let (header, mut rest) = rest.split_at_checked(usize::from_le_bytes(header_length))?;
        let header: Header = serde_json::from_slice(header).ok()?;

        let density = Density::restore(grid, take_map(&mut rest, grid)?);
        let mut layers = BTreeMap::new();
        for name in header.layers {
            layers.insert(name, take_map(&mut rest, grid)?);
        }
        let mut regions = BTreeMap::new();
        for (name, list) in header.regions {
            regions.insert(name, list.into_iter().map(Region::from).collect());
        }
        rest.is_empty().then_some(Self {
            density,
            layers,
            curves: header.curves,
            regions,
            record: header.record,
        })
    }
}

/// Takes one value for each cell off the front of `bytes`.
fn take_map(bytes: &mut &[u8], grid: Grid) -> Option<Array2<f64>> {
    let length = size_of::<f64>() * grid.rows() * grid.cols();
    let (chunks, _) = bytes.split_off(..length)?.as_chunks();
    let values = chunks.iter().copied().map(f64::from_le_bytes).collect();
    Array2::from_shape_vec(grid.shape(), values).ok()
}
