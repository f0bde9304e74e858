//! Other programs, run with a time limit, and what is undone if this one is interrupted: they are
//! stopped, and their folders removed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, io};

use crate::error::Warning;
use crate::numeric::control::is_cancelled;

/// The pause between checks on a child is its time so far over this number, so that waiting adds
/// about 2% to the time measured.
const PAUSE_DIVISOR: u32 = 50;
/// The shortest pause, which keeps the wait from taking a core.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
/// The longest pause, and so the most by which a time limit is overrun.
const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// How often a folder's removal is tried. A program that was just stopped may add one more file.
const REMOVAL_ATTEMPTS: usize = 5;

/// What to run on an interrupt, by the ids of the guards. Each may say what it could not undo.
type Cleanups = BTreeMap<u64, Box<dyn FnOnce() -> Option<Warning> + Send>>;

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
        let mut cleanups = lock_cleanups();
        let (started, cleanup) = start()?;
        let guard = Self::insert(&mut cleanups, || {
            cleanup();
            None
        });
        Ok((started, guard))
    }

    /// Guards what has yet to start, with a cleanup that warns if it fails.
    pub fn new(cleanup: impl FnOnce() -> Option<Warning> + Send + 'static) -> Self {
        Self::insert(&mut lock_cleanups(), cleanup)
    }

    fn insert(
        cleanups: &mut Cleanups,
        cleanup: impl FnOnce() -> Option<Warning> + Send + 'static,
    ) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        cleanups.insert(id, Box::new(cleanup));
        Self { id }
    }

    /// Makes an interrupt wait until the value returned is dropped. Meanwhile this thread must
    /// neither make nor drop a guard.
    pub fn postpone() -> impl Sized {
        lock_cleanups()
    }

    /// Runs the cleanup of every live guard, the latest first. The value returned holds the lock:
    /// keep it until the program exits, so that no other thread starts anything more.
    pub fn run_cleanups(warn: impl Fn(Warning)) -> impl Sized {
        let mut cleanups = lock_cleanups();
        while let Some((_, cleanup)) = cleanups.pop_last() {
            if let Some(warning) = cleanup() {
                warn(warning);
            }
        }
        cleanups
    }
}

impl Drop for OnInterrupt {
    fn drop(&mut self) {
        lock_cleanups().remove(&self.id);
    }
}

/// A new folder that only its owner can enter. It is removed when dropped, or on an interrupt.
pub(crate) struct PrivateFolder {
    folder: tempfile::TempDir,
    _removal: OnInterrupt,
}

impl PrivateFolder {
    /// Makes it in `parent`, with a name that starts with `prefix`.
    pub fn new(parent: &Path, prefix: &str) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(prefix);
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let (folder, removal) = OnInterrupt::guard(|| -> io::Result<_> {
            let folder = builder.tempdir_in(parent)?;
            let path = folder.path().to_owned();
            Ok((folder, move || remove_folder(&path)))
        })?;
        Ok(Self {
            folder,
            _removal: removal,
        })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Leaves it on the disk for good.
    pub fn keep(self) -> PathBuf {
        self.folder.keep()
    }
}

fn remove_folder(path: &Path) {
    for _ in 0..REMOVAL_ATTEMPTS {
        if fs::remove_dir_all(path).is_ok() {
            return;
        }
        std::thread::sleep(LONGEST_PAUSE);
    }
}

/// Runs a command to its end. Past the limit, or if the work is cancelled, stops it with all that it
/// started, and gives no status.
pub(crate) fn run_within(command: &mut Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let (child, _guard) = OnInterrupt::guard(|| -> io::Result<_> {
        let child = spawn_group(command)?;
        let leader = child.id();
        Ok((child, move || stop_group(leader)))
    })?;
    wait_within(child, limit)
}

/// As [`run_within`], for a cleanup: it runs during the interrupt, and so can have no guard.
pub(crate) fn run_in_cleanup(
    command: &mut Command,
    limit: Duration,
) -> io::Result<Option<ExitStatus>> {
    wait_within(spawn_group(command)?, limit)
}

fn wait_within(mut child: Child, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while start.elapsed() < limit && !is_cancelled() {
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
fn spawn_group(command: &mut Command) -> io::Result<Child> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command.spawn()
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
