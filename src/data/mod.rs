//! From a file's rows to events placed on a grid, with a report of every choice and every dropped
//! row.
//!
//! `load` takes the steps in order. `read` opens each file, `columns` chooses its coordinates, and
//! `collector` sorts its rows with the help of `row_parser`, `filter` and `time`. Then `system`
//! decides what the coordinates are, `project` brings them into a plane, `grid` covers them with
//! cells, `site` reads the window and the covariates on to those cells, and `outside` drops the
//! events that the window does not hold.

mod angle;
mod area;
mod axis_columns;
mod cell;
mod collector;
mod column_names;
mod columns;
mod correction;
mod edge;
mod events;
mod filter;
mod geodata;
mod grid;
mod hemispheres;
mod independence;
mod load;
mod locate;
mod nearby;
mod number;
mod outside;
mod place;
mod project;
mod random_split;
mod read;
mod report;
mod request;
mod row_names;
mod row_parser;
mod site;
mod snapshot;
mod split;
mod strays;
mod system;
mod table;
mod time;
mod time_columns;

pub use events::Events;
pub use filter::Filter;
pub use geodata::Geodata;
pub use load::Data;
pub(crate) use random_split::{RandomSplit, SplitUnit};
pub(crate) use report::describe_place;
pub use report::{Dropped, LoadReport};
pub use request::{AxisOrder, CrsChoice, DataRequest};
pub use site::Transform;
pub(crate) use site::{CovariateFile, Site, SiteFiles};
pub(crate) use snapshot::DataSnapshot;
pub(crate) use split::{Partition, Split};
