//! Runs an experiment's jobs, here or on Slurm, with a cache; and checks results against stored
//! ones. Each job's numbers depend on its seed alone.

mod cache;
mod check;
mod estimates;
mod failures;
mod fingerprint;
mod folders;
mod ignored;
mod included;
mod intervals;
mod map;
mod mean;
mod paired;
mod plan;
mod program;
mod progress;
mod results;
mod rows;
mod runner;
mod samples;
mod scores;
mod slurm;
mod workspace;

pub(crate) use check::REVISION;
pub use check::{Check, Finding, StoredResults};
pub(crate) use estimates::{ESTIMATES_FOLDER, remove_estimates};
pub use failures::FailureRow;
pub(crate) use folders::{FORMAT_VERSION, Folders, Manifest};
pub use map::DensityMap;
pub(crate) use mean::Mean;
pub(crate) use program::build_name;
pub use program::declare_shared_library;
pub use progress::Progress;
pub(crate) use results::Outcome;
pub use results::Results;
pub use rows::{DifferenceRow, ScoreRow, SummaryRow};
pub use runner::Runner;
pub(crate) use slurm::{SlurmOptions, run_task};
pub use workspace::{CacheUsage, Workspace};
