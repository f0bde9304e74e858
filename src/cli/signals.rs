//! The signals that ask the program to end.

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;

use super::console::print_progress;
use crate::io::child::OnInterrupt;

/// On any of them, stops external programs, cancels Slurm arrays and removes unfinished files, and
/// then dies of the signal.
pub(super) fn clean_up_on_interrupt() {
    let mut caught = vec![SIGINT, SIGTERM, SIGQUIT];
    // Catching an ignored hang-up would undo `nohup`.
    if is_hang_up_ignored() == Some(false) {
        caught.push(SIGHUP);
    }
    let Ok(mut signals) = Signals::new(caught) else {
        return;
    };
    std::thread::spawn(move || {
        if let Some(signal) = signals.forever().next() {
            let _hold = OnInterrupt::run_cleanups(|warning| {
                print_progress(format_args!("warning: {warning}"));
            });
            signal_hook::low_level::emulate_default_handler(signal).ok();
        }
    });
}

/// Whether this process was started with SIGHUP ignored. `sigaction` would tell, but needs `unsafe`.
fn is_hang_up_ignored() -> Option<bool> {
    let Ok(status) = std::fs::read_to_string("/proc/self/status") else {
        return does_child_survive_hang_up();
    };
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some(mask & (1 << (SIGHUP - 1)) != 0)
}

/// The slower test, for systems with no `/proc`: a child inherits the signals that are ignored.
fn does_child_survive_hang_up() -> Option<bool> {
    let mut shell = std::process::Command::new("/bin/sh");
    let status = shell.args(["-c", "kill -HUP $$"]).status().ok()?;
    Some(status.success())
}
