//! Other programs, run with a time limit, and stopped if this one is interrupted.

use std::collections::BTreeMap;
use std::io;
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The pause between checks on a child is its time so far over this number, so that waiting adds
/// about 2% to the time measured.
const PAUSE_DIVISOR: u32 = 50;
/// The shortest pause, which keeps the wait from taking a core.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
/// The longest pause, and so the most by which a time limit is overrun.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// What to run on an interrupt, by the ids of the guards.
type Cleanups = BTreeMap<u64, Box<dyn FnOnce() + Send>>;

fn lock_cleanups() -> MutexGuard<'static, Cleanups> {
    static CLEANUPS: Mutex<Cleanups> = Mutex::new(BTreeMap::new());
    CLEANUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A guard: if the program is interrupted while it lives, its cleanup is run.
pub(crate) struct OnInterrupt {
    id: u64,
}

impl OnInterrupt {
    /// Calls `start`, which returns its result and the cleanup that undoes it. The lock is held
    /// meanwhile, so that no interrupt falls between starting something and noting its cleanup.
    pub fn guard<T, E, Cleanup: FnOnce() + Send + 'static>(
        start: impl FnOnce() -> Result<(T, Cleanup), E>,
    ) -> Result<(T, Self), E> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let mut cleanups = lock_cleanups();
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let (started, cleanup) = start()?;
        cleanups.insert(id, Box::new(cleanup));
        Ok((started, Self { id }))
    }

    /// Runs the cleanup of every live guard. The value returned holds the lock: keep it until the
    /// program exits, so that no other thread starts anything more.
    pub fn run_cleanups() -> impl Sized {
        let mut cleanups = lock_cleanups();
        while let Some((_, cleanup)) = cleanups.pop_first() {
            cleanup();
        }
        cleanups
    }
}

impl Drop for OnInterrupt {
    fn drop(&mut self) {
        lock_cleanups().remove(&self.id);
    }
}

/// Runs a command to its end. Past the limit, stops it with all that it started, and gives no
/// status.
pub(crate) fn run_within(command: &mut Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let (mut child, _guard) = spawn_group(command)?;
    let start = Instant::now();
    while start.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        let pause = start.elapsed() / PAUSE_DIVISOR;
        std::thread::sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
    }
    stop_group(child.id());
    // Where there are no process groups, this at least stops the child itself.
    child.kill().ok();
    child.wait()?;
    Ok(None)
}

/// Starts a command as the leader of a process group, so that one signal stops its children too.
fn spawn_group(command: &mut Command) -> io::Result<(Child, OnInterrupt)> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    OnInterrupt::guard(|| {
        let child = command.spawn()?;
        let leader = child.id();
        Ok((child, move || stop_group(leader)))
    })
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
