//! What a run tells its caller while it works.

/// One step of a run. Any thread may report it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// The run has started, or one more fit has ended, been found in the cache or failed.
    #[non_exhaustive]
    Fits {
        /// The number of fits that are over. Reports from two threads may arrive out of order.
        done: usize,
        /// The number of fits in the run.
        total: usize,
    },
    /// A Slurm job array was submitted.
    #[non_exhaustive]
    Submitted {
        /// Slurm's number for the array.
        array: String,
        /// The number of its tasks.
        tasks: usize,
    },
    /// Slurm was asked how far the array is.
    #[non_exhaustive]
    Tasks {
        /// The number of tasks that are neither queued nor running.
        done: usize,
        /// The number of tasks in the array.
        total: usize,
    },
}

/// A function that hears of progress.
pub(super) type Listener<'a> = dyn Fn(Progress) + Sync + 'a;
