//! Coordinate reference systems.
//!
//! Each notation is read into one [`Definition`]: a datum, a projection, a unit and axes. A point
//! is converted by undoing one projection, shifting the datum by way of WGS 84, and applying the
//! other projection. The codes and the shifts are those of the EPSG registry.

mod arcinfo;
mod area;
mod datum;
mod definition;
mod doubt;
mod ellipsoid;
mod formulas;
mod helmert;
mod link;
mod method;
mod names;
mod proj_string;
mod projector;
mod projjson;
mod registry;
mod shift;
mod system;
mod wkt;
mod wkt_tree;
mod wkt_writer;

pub(crate) use datum::Datum;
pub(crate) use definition::Definition;
pub(crate) use ellipsoid::Ellipsoid;
pub(crate) use method::Projection;
pub use system::Crs;

#[cfg(test)]
mod tests;
