//! From a file's rows to events placed on a grid, with a report of every choice and every dropped
//! row.

mod dates;
mod events;
mod load;
mod locate;
mod report;
mod request;
mod site;
mod split;

pub use events::Events;
pub use load::Data;
pub use report::{Dropped, LoadReport};
pub use request::{CrsChoice, DataRequest};
pub use site::Transform;
pub(crate) use site::{CovariateFile, Site, SiteFiles};
pub(crate) use split::{Partition, Split};
