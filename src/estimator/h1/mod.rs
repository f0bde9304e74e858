//! Likelihood with quadratic penalties (Smith et al. 2010; Woodworth et al. 2014).
//!
//! For counts w, all three methods minimise
//!
//! ```text
//! -sum w ln p + (beta / 2) sum z |grad p|^2 + (alpha / 2) p'Ap    over p >= 0 with sum p = 1,
//! ```
//!
//! where z weighs each difference between neighbours, and A is a graph Laplacian from an image.

mod local;
mod model;
mod nonlocal;
mod nonlocal_search;
mod plain;
mod selection;
mod solver;
mod weighted;

pub(super) use nonlocal::NonlocalH1;
pub(super) use plain::H1;
pub(super) use weighted::WeightedH1;
