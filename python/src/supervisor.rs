//! Runs the library's work with the GIL released, while the calling thread watches for Ctrl-C.
//!
//! The library's threads never take the GIL. What they need of Python they send to the calling
//! thread, and wait for. So they cannot deadlock with it, Ctrl-C reaches a user's function as it
//! would any other code, and that function need not be safe for threads.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use isopleth::{Control, Error, Result};
use pyo3::prelude::*;

use crate::{IsoplethError, to_exception};

/// How often signals are checked and progress is shown. A user does not notice this wait.
const PAUSE: Duration = Duration::from_millis(50);

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

enum Message {
    Call(Call),
    Finished,
}

/// The way from the library's threads to the thread that called from Python.
#[derive(Clone)]
pub struct Caller(Sender<Message>);

impl Caller {
    /// Has the calling thread do something. An exception there cancels all the work, and is raised
    /// in place of its result.
    pub fn call<T: Send + 'static>(
        &self,
        action: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        let (sender, answer) = mpsc::channel();
        let call: Call = Box::new(move |py| {
            sender.send(action(py)?).ok();
            Ok(())
        });
        self.0.send(Message::Call(call)).ok();
        answer
            .recv()
            .map_err(|_| Error::failure("the work was interrupted"))
    }
}

/// Tells the calling thread that the work is over, even if it ends by a panic.
struct FinishOnDrop(Caller);

impl Drop for FinishOnDrop {
    fn drop(&mut self) {
        self.0.0.send(Message::Finished).ok();
    }
}

/// As [`supervise_with`], on all cores and with no progress to show.
pub fn supervise<T: Send>(
    py: Python,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> PyResult<T> {
    supervise_with(py, &Control::new(), |_| Ok(()), work)
}

/// Does the work, and calls `tick` meanwhile. No thread outlives the call.
pub fn supervise_with<T: Send>(
    py: Python,
    control: &Control,
    tick: impl Fn(Python) -> PyResult<()> + Sync,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let (sender, messages) = mpsc::channel();
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
                let finish = FinishOnDrop(Caller(sender));
                control.run(|| work(&finish.0))
            })?;
            let served = serve(&messages, &tick);
            if served.is_err() {
                control.cancel();
            }
            // This drops the calls that still wait, which frees the threads that sent them.
            drop(messages);
            let outcome = worker.join();
            served?;
            match outcome {
                Ok(result) => result.map_err(to_exception),
                Err(_) => Err(IsoplethError::new_err(
                    "isopleth met a fault of its own; please report it, with the lines that it \
                     printed to standard error",
                )),
            }
        })
    })
}

/// Answers calls until the work ends, or Python raises an exception.
fn serve(messages: &Receiver<Message>, tick: &impl Fn(Python) -> PyResult<()>) -> PyResult<()> {
    loop {
        let call = match messages.recv_timeout(PAUSE) {
            Ok(Message::Call(call)) => Some(call),
            Err(RecvTimeoutError::Timeout) => None,
            Ok(Message::Finished) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        let served = Python::try_attach(|py| {
            py.check_signals()?;
            tick(py)?;
            call.map_or(Ok(()), |call| call(py))
        });
        served.unwrap_or_else(|| Err(IsoplethError::new_err("Python is shutting down")))?;
    }
}
