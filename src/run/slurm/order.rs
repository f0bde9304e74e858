//! What an array's tasks are told to do. Only the build that wrote an order reads it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::experiment::Part;

#[derive(Serialize, Deserialize)]
pub(super) struct Order {
    pub spec: PathBuf,
    pub replicates: usize,
    pub part: Part,
    pub cache: PathBuf,
    /// The jobs of each task.
    pub tasks: Vec<Vec<Assignment>>,
}

/// One job of a task.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Assignment {
    /// The job's position in the plan.
    pub position: usize,
    /// Its key in the cache, by which the task knows that it has the same problem.
    pub key: String,
}

/// The file in which a task says why the job with this key failed.
pub(super) fn failure_note(folder: &Path, key: &str) -> PathBuf {
    folder.join(format!("{key}.failed"))
}

/// How the name of the file ends that a task leaves as its last act.
pub(super) const END_MARK: &str = "ended";
