//! From a file's rows to events placed on a grid, with a report of every choice and every dropped
//! row.
//!
//! `load` takes the steps in order. `read` parses the rows of the columns that `columns` chose,
//! `system` decides what the coordinates are, `project` brings them into a plane, `grid` covers
//! them with cells, and `site` reads the window and the covariates on to those cells.

mod cell;
mod column_names;
mod columns;
mod correction;
mod dates;
mod events;
mod grid;
mod load;
mod number;
mod project;
mod random_split;
mod read;
mod report;
mod request;
mod site;
mod split;
mod strays;
mod system;
mod table;

pub use events::Events;
pub use load::Data;
pub(crate) use random_split::{RandomSplit, SplitUnit};
pub use report::{Dropped, LoadReport};
pub use request::{CrsChoice, DataRequest};
pub use site::Transform;
pub(crate) use site::{CovariateFile, Site, SiteFiles};
pub(crate) use split::{Partition, Split};
