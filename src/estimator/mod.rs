//! Density estimators: the trait, the registry, selection by cross-validation, and the methods.

// What all methods share.
mod cell_shape;
mod configured;
mod covariates;
mod curve;
mod encoding;
mod fit;
mod interval;
mod memory;
mod method;
mod problem;
mod record;
mod regions;
mod registry;
mod selection;
mod side_input;
mod skew;
mod smoother;
mod valid_region;

// One file or folder for each method, or family of methods.
mod ash;
mod auto;
mod external;
mod h1;
mod hcr;
mod histogram;
mod kde;
mod kernel_bootstrap;
mod learned;
mod mbo;
mod potts;
mod tv;

pub(crate) use cell_shape::oblong_aspect;
pub use configured::Estimator;
pub use covariates::Covariates;
pub use curve::Curve;
pub(crate) use curve::{Drawing, DrawnLine, LineStyle};
pub use fit::Fit;
pub(crate) use fit::{CONTOURS, DENSE_REGION, FRONTIER_CURVE, SELECTION_CURVES};
pub use interval::Interval;
pub use memory::{ArrayCounts, FitSize};
pub use method::Method;
pub use problem::Problem;
pub(crate) use record::Record;
pub(crate) use regions::MeanDensities;
pub(crate) use registry::{MethodEntry, Methods};
pub use selection::{Choice, Criterion, CrossValidation, Selection, Ties};
pub(crate) use side_input::SideInput;

/// The built-in methods, in the order in which help lists them.
pub(crate) fn built_in_methods() -> Methods {
    Methods::default()
        .with::<histogram::Histogram>()
        .with::<ash::Ash>()
        .with::<kde::Kde>()
        .with::<tv::Tv>()
        .with::<tv::ModifiedTv>()
        .with::<h1::H1>()
        .with::<h1::WeightedH1>()
        .with::<h1::NonlocalH1>()
        .with::<mbo::Mbo>()
        .with::<potts::Potts>()
        .with::<hcr::Hcr>()
        .with::<tv::SharpTv>()
        .with::<learned::Learned>()
        .with::<auto::Auto>()
        .with::<external::External>()
}
