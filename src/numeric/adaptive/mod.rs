//! Smoothers that adapt to the place, by a first estimate (the pilot) or by covariates.

mod bilateral;
mod features;
mod guided;
mod logistic;
mod regression;
mod surroundings;
mod variable_width;

pub(crate) use bilateral::bilateral_filter;
pub(crate) use guided::guided_kernel;
pub(crate) use regression::Regression;
pub(crate) use surroundings::SurroundingsRegression;
pub(crate) use variable_width::variable_width_kernel;
