//! Tables, figures and pages, all derived from a run's results or from one map.

mod csv_file;
mod figure;
mod html;
mod latex;
mod map;
mod markdown;
pub(crate) mod number;
mod panels;
mod publication;
mod rates;
mod rows;
mod store;
mod tables;
mod times;

pub use map::MapWriter;
pub use store::Written;
