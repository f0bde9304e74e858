//! Plain types and geometry. Arrays are `[row][col]`, with row 0 in the north.

mod antimeridian;
mod crs;
mod density;
mod extent;
mod grid;
mod outline;
mod points;
mod projection;
mod raster;
mod region;
mod reproject;
mod resample;
mod resolution;
mod shape;
mod window;

pub use crs::Crs;
pub(crate) use crs::{Datum, Definition, Ellipsoid, Projection};
pub use density::Density;
pub use extent::Extent;
pub use grid::Grid;
pub(crate) use grid::MAX_CELLS;
pub(crate) use outline::{connected_components, neighbours};
pub(crate) use points::MAX_POINTS;
pub use points::Points;
pub(crate) use projection::Distortion;
pub(crate) use raster::Raster;
pub use region::{Polygon, Region};
pub(crate) use resample::{Conversion, Resampled, resample};
pub(crate) use resolution::Resolution;
pub(crate) use shape::Shape;
pub use window::Window;

/// A location, `[x, y]`.
pub type Point = [f64; 2];

/// A stretch `[west, east]` of a horizontal line.
pub(crate) type Span = [f64; 2];
