//! Stopping long work from another thread, and seeing how far it has got.
//!
//! The work runs on a pool of its own, whose threads know their [`Control`]. Solvers call
//! [`stop_if_cancelled`] between steps, which unwinds the stack once the work is cancelled. So no
//! solver returns a half-made result, and none needs to pass an error on.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::error::{Error, Result};

thread_local! {
    /// The control of the pool that this thread belongs to, if it has one.
    static CURRENT: OnceCell<Control> = const { OnceCell::new() };
}

/// Runs work, such as a fit or an experiment, that another thread can watch and cancel. Clones
/// control the same work.
///
/// ```
/// use isopleth::{Control, DataRequest};
///
/// let control = Control::new();
/// // A clone would do this on another thread, while the work runs.
/// control.cancel();
/// let outcome = control.run(|| DataRequest::new("data/leeds_burglary.csv").load());
/// assert!(outcome.is_err() && control.is_cancelled());
/// ```
#[derive(Debug, Clone, Default)]
pub struct Control {
    state: Arc<State>,
    /// 0 stands for one for each core.
    threads: usize,
}

#[derive(Debug, Default)]
struct State {
    is_cancelled: AtomicBool,
    trials: AtomicUsize,
}

impl Control {
    /// A control whose work has one thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of threads, which changes no result. 0 stands for one for each core.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Does the work on new threads, which have all ended when this returns. It is therefore safe
    /// in a process that forks between calls.
    ///
    /// Fails if the work is cancelled. That unwinds its threads, so it needs the default setting
    /// `panic = "unwind"`.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads);
        let outcome = pool.build_scoped(
            |thread| {
                CURRENT.with(|current| current.set(self.clone()).ok());
                thread.run();
            },
            |pool| catch_unwind(AssertUnwindSafe(|| pool.install(work))),
        );
        match outcome {
            _ if self.is_cancelled() => Err(Error::failure("the work was cancelled")),
            Ok(Ok(result)) => result,
            Ok(Err(panic)) => resume_unwind(panic),
            Err(error) => Err(Error::failure(format!(
                "cannot start the threads ({error}); give fewer `threads`"
            ))
            .advising(&["threads"])),
        }
    }

    /// Asks the work to stop, for good. Solvers stop at their next step, and the programs of
    /// `external` estimators are ended. Fits that are already in a cache stay there.
    pub fn cancel(&self) {
        self.state.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.state.is_cancelled.load(Ordering::Relaxed)
    }

    /// How many settings cross-validation has scored so far. It shows that a single fit is moving,
    /// since a search does not know beforehand how many it will try.
    pub fn trials(&self) -> usize {
        self.state.trials.load(Ordering::Relaxed)
    }
}

/// Whether the work that this thread is doing has been cancelled.
pub(crate) fn is_cancelled() -> bool {
    CURRENT.with(|current| current.get().is_some_and(Control::is_cancelled))
}

/// Unwinds to [`Control::run`] if the work has been cancelled. Unlike a panic, it prints nothing.
/// It is kept out of line, so that it does not change how the loop round it is compiled.
#[inline(never)]
pub(crate) fn stop_if_cancelled() {
    if is_cancelled() {
        resume_unwind(Box::new("cancelled"));
    }
}

/// Counts one setting that cross-validation has scored.
pub(crate) fn count_trial() {
    CURRENT.with(|current| {
        if let Some(control) = current.get() {
            control.state.trials.fetch_add(1, Ordering::Relaxed);
        }
    });
}
