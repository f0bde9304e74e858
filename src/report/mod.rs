//! Tables, figures and pages, all derived from a run's results or from one map.

mod figure;
mod html;
mod latex;
mod map;
mod markdown;
pub(crate) mod number;
mod panels;
mod rows;
mod store;
mod tables;

pub use map::MapWriter;
pub use store::Written;
