//! Estimates two-dimensional densities with sharp edges from points, and compares the estimators reproducibly.
//!
//! ```
//! use isopleth::{Extent, Grid, Points, Problem, Registry, Seed, Window};
//!
//! let points = Points::new(vec![[0.2, 0.8], [0.25, 0.7], [0.3, 0.85], [0.7, 0.2]])?;
//! let window = Window::full(Grid::new(Extent::UNIT, 32, 32)?);
//! let problem = Problem::new(&points, window, Seed::new(1))?;
//! let fit = Registry::default().estimator("kde", "bandwidth = 0.1")?.fit(&problem)?;
//!
//! // Row 0 is in the north.
//! assert!(fit.density().values()[(6, 8)] > fit.density().values()[(25, 8)]);
//! # Ok::<(), isopleth::Error>(())
//! ```
//!
//! The library does all that the command line does:
//!
//! | To | Use |
//! |---|---|
//! | Load a file of points | [`DataRequest`] |
//! | Load points, polygons or rasters from memory | [`Columns`], [`Geodata`] |
//! | Map it, and write the map's files | [`DensityMap`], [`MapWriter`] |
//! | Read or build an experiment | [`Experiment::read`], [`ExperimentBuilder`] |
//! | Run it, read its scores and write its report | [`Runner`], [`Results`] |
//! | Check it against stored results | [`Runner::check`] |
//! | Add a method or a metric | [`Method`], [`Metric`], [`Registry`] |
//! | Use a function as a method | [`Estimator::from_function`] |
//! | Watch or cancel long work | [`Control`] |

// Each module uses only those above it. The blank lines keep rustfmt from sorting them.
mod error;

mod space;

mod numeric;

mod io;

mod data;

mod target;

mod estimator;

mod analysis;

mod metric;

mod registry;

mod experiment;

mod spec;

mod run;

mod report;

mod cli;

pub use analysis::DensestRegion;
pub use cli::{main, main_with_arguments};
pub use data::{
    AxisOrder, CrsChoice, Data, DataRequest, Dropped, Events, Filter, Geodata, LoadReport,
    Transform,
};
pub use error::{Error, Result, Warning};
pub use estimator::{
    ArrayCounts, Choice, Covariates, Criterion, CrossValidation, Curve, Estimator, Fit, FitSize,
    Interval, Method, Problem, Selection, Ties,
};
pub use experiment::{DataSet, Experiment, ExperimentBuilder, Scale};
pub use io::builtin::BuiltinKind;
pub use io::points::{Column, Columns};
pub use metric::{Better, Evidence, Metric, Needs, Scoring};
pub use numeric::control::Control;
pub use numeric::random::Seed;
pub use numeric::search::Ladder;
pub use registry::Registry;
pub use report::{MapWriter, Written};
pub use run::{
    CacheUsage, Check, DensityMap, DifferenceRow, FailureRow, Finding, Progress, Results, Runner,
    ScoreRow, StoredResults, SummaryRow, Workspace, declare_shared_library,
};
pub use space::{Crs, Density, Extent, Grid, Point, Points, Polygon, Region, Window};
pub use spec::Builtin;
pub use target::Target;

/// Has the compiler check the examples in the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
