//! Plain types and geometry. Arrays are `[row][col]`, with row 0 in the north.

mod crs;
mod density;
mod extent;
mod grid;
mod points;
mod projection;
mod raster;
mod region;
mod shape;
mod window;

pub use crs::Crs;
pub use density::Density;
pub use extent::Extent;
pub use grid::Grid;
pub(crate) use grid::{MAX_CELLS, Resolution};
pub(crate) use points::MAX_POINTS;
pub use points::{Point, Points};
pub(crate) use raster::Raster;
pub use region::{Polygon, Region};
pub(crate) use shape::{Shape, Span};
pub use window::Window;
