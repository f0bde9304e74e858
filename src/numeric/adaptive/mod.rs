//! Smoothers that adapt to the place, by a first estimate (the pilot) or by covariates.

mod bilateral;
mod guided;
mod regression;
mod variable_width;

pub(crate) use bilateral::bilateral_filter;
pub(crate) use guided::guided_kernel;
pub(crate) use regression::Regression;
pub(crate) use variable_width::variable_width_kernel;
