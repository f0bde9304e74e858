//! The units of an experiment's work. Data sets and estimators are given by their positions.

/// A data set at one size, and an estimator: what one line of the summary is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Case {
    pub data: usize,
    pub n: usize,
    pub estimator: usize,
}

impl Case {
    /// Another estimator on the same samples.
    pub fn with_estimator(self, estimator: usize) -> Self {
        Self { estimator, ..self }
    }
}

/// One fit. Replicates count from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Job {
    pub case: Case,
    pub replicate: usize,
}

impl Job {
    pub fn draw(self) -> Draw {
        Draw {
            data: self.case.data,
            n: self.case.n,
            replicate: self.replicate,
        }
    }
}

/// One sample, which all estimators share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Draw {
    pub data: usize,
    pub n: usize,
    pub replicate: usize,
}
