//! What is derived from a finished fit.

mod densest;

pub use densest::DensestRegion;
