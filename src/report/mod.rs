//! Tables and figures, all derived from a run's results.

pub(crate) mod atlas;
mod figure;
mod html;
mod latex;
mod markdown;
pub(crate) mod number;
mod panels;
mod rows;
pub(crate) mod store;
pub(crate) mod tables;
