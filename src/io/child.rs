//! Other programs, run with a time limit, and the cleaning up that an interrupt owes them.

use std::collections::BTreeMap;
use std::io;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

type Duties = BTreeMap<u64, Box<dyn FnOnce() + Send>>;

fn duties() -> MutexGuard<'static, Duties> {
    static DUTIES: Mutex<Duties> = Mutex::new(BTreeMap::new());
    DUTIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Something to be done if the program is interrupted while this value lives.
pub(crate) struct OnInterrupt(u64);

impl OnInterrupt {
    /// Calls `start`, which returns its result and how to undo it. No interrupt falls between the two.
    pub fn guard<T, E, D: FnOnce() + Send + 'static>(
        start: impl FnOnce() -> Result<(T, D), E>,
    ) -> Result<(T, Self), E> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let (mut duties, number) = (duties(), NEXT.fetch_add(1, Ordering::Relaxed));
        let (started, duty) = start()?;
        duties.insert(number, Box::new(duty));
        Ok((started, Self(number)))
    }

    /// Does all that is owed. Nothing more starts while the value returned lives.
    pub fn discharge() -> impl Sized {
        let mut duties = duties();
        std::mem::take(&mut *duties)
            .into_values()
            .for_each(|duty| duty());
        duties
    }
}

impl Drop for OnInterrupt {
    fn drop(&mut self) {
        duties().remove(&self.0);
    }
}

#[cfg(unix)]
fn stop_group(leader: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(leader) = Pid::from_raw(leader as i32) {
        kill_process_group(leader, Signal::KILL).ok();
    }
}

#[cfg(not(unix))]
fn stop_group(_: u32) {}

/// Runs a command to its end. Past the limit, stops it with all that it started, and gives no status.
pub(crate) fn run_within(command: &mut Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let (mut child, _guard) = OnInterrupt::guard(|| {
        command.spawn().map(|child| {
            let leader = child.id();
            (child, move || stop_group(leader))
        })
    })?;
    let start = Instant::now();
    while start.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(
            (start.elapsed() / 50).clamp(Duration::from_millis(1), Duration::from_millis(100)),
        );
    }
    stop_group(child.id());
    child.kill().ok();
    child.wait().map(|_| None)
}
