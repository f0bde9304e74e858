//! What is derived from finished fits.

mod densest;
mod rate;

pub use densest::DensestRegion;
pub(crate) use rate::{ErrorAtSize, Rate};
