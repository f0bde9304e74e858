//! Polygons on a set of points, as minimum-cost cycles in a graph (Huo and Lu 2004).
//!
//! The polygons all go once round a *spine*, which is a line segment or a single centre, and their
//! whole boundary can be seen from it. In a domain of area 1, each has
//!
//! ```text
//! coverage  P = its share of the points' weight,
//! size      B = area + vertex_penalty * vertices + perimeter_penalty * perimeter.
//! ```
//!
//! Both are sums over the polygon's edges. So the polygon that minimises B - lambda P is a cycle of
//! least cost in the graph of possible edges.
//!
//! [`Graph`] holds those edges, `minimum` finds the cycle for one lambda, and [`Frontier`] searches
//! over lambda.

mod edge_sweep;
mod enclosure;
mod fenwick;
mod frontier;
mod graph;
mod lattice;
mod minimum;
mod outline;
mod rules;
mod segment;
mod sweep;
#[cfg(test)]
mod tests;
mod vertex_sweep;

pub(crate) use enclosure::CountedPoint;
pub(crate) use frontier::{Frontier, Tangent};
pub(crate) use graph::Graph;
pub(crate) use lattice::{Lattice, Site, ring_edges};
pub(crate) use minimum::CycleSolver;
pub(crate) use outline::{Outline, relative_entropy};
pub(crate) use rules::{AngleRange, Rules};
pub(crate) use segment::{Segment, is_inside_hull};
