//! The fits of a run that failed, for a program to read.

use serde::Serialize;

use super::results::Results;

/// One fit that failed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FailureRow {
    /// The data set's name.
    pub data: String,
    /// The number of points to fit.
    pub n: usize,
    /// The estimator's name.
    pub estimator: String,
    /// The replicate, counted from 1.
    pub replicate: usize,
    /// What went wrong.
    pub message: String,
}

impl Results {
    /// Every fit that failed, with its message.
    pub fn failure_rows(&self) -> Vec<FailureRow> {
        let experiment = self.experiment();
        let mut rows = Vec::new();
        for (job, outcome) in &self.outcomes {
            if let Err(error) = outcome {
                rows.push(FailureRow {
                    data: experiment.data_name(job.case.data).to_owned(),
                    n: job.case.n,
                    estimator: experiment.estimator_name(job.case.estimator).to_owned(),
                    replicate: job.replicate,
                    message: error.to_string(),
                });
            }
        }
        rows
    }
}
