//! Slurm's quirks, and what an interruption leaves behind. Slurm's commands are mocks here.

#![cfg(unix)]

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use rustix::process::{Pid, Signal, kill_process};

use crate::common::*;

const RUN: &str = "run s.toml --slurm 2";
const PATIENCE: &str = "ISOPLETH_SLURM_PATIENCE";
const EXTERNAL_FIT: &str =
    "fit p.csv --out map --method external --set command=[\"sh\",\"m.sh\"] --allow-external";

/// A folder with a spec of two fits, and an external method that waits for the file `go`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["s.toml", "p.csv"] {
        fs::copy(
            project("tests/samples/slurm").join(name),
            sandbox.path(name),
        )
        .unwrap();
    }
    let script = r#"(while test -e m.sh && ! test -e go; do sleep 0.1; done) &
        echo "$! $1" > soon; mv soon started; wait; cp "$1/window.npy" "$1/density.npy""#;
    sandbox.write("m.sh", script).write("log", "");
    fs::create_dir(sandbox.path("bin")).unwrap();
    sandbox
}

/// Puts a script of the test's own in the place of one of the mocks.
fn replace_mock(sandbox: &Sandbox, name: &str, script: &str) {
    let name = format!("bin/{name}");
    sandbox.write(&name, format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(sandbox.path(&name), Permissions::from_mode(0o755)).unwrap();
}

fn with_mocks(sandbox: &Sandbox, arguments: &str, variables: &[(&str, &str)]) -> Command {
    let mut folders = vec![sandbox.path("bin"), project("tests/samples/slurm/bin")];
    folders.extend(std::env::split_paths(&std::env::var_os("PATH").unwrap()));
    let mut command = sandbox.command(arguments);
    command
        .env("PATH", std::env::join_paths(folders).unwrap())
        .env("MOCK_LOG", sandbox.path("log"))
        .envs(variables.iter().copied());
    command
}

/// A run in the background, which is killed if the test fails.
struct Running<'a> {
    sandbox: &'a Sandbox,
    child: Child,
}

impl<'a> Running<'a> {
    fn start(sandbox: &'a Sandbox, mut command: Command) -> Self {
        // If the tests run under `nohup`, this keeps the child from inheriting that.
        signal_hook::flag::register(Signal::HUP.as_raw(), Arc::default()).unwrap();
        let errors = File::create(sandbox.path("said")).unwrap();
        let child = command
            .stdout(Stdio::null())
            .stderr(errors)
            .spawn()
            .unwrap();
        Self { sandbox, child }
    }

    fn send(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends a signal, asserts that the run dies of it, and gives what the run said.
    fn end_by(mut self, signal: Signal) -> String {
        self.send(signal);
        assert_eq!(self.child.wait().unwrap().signal(), Some(signal.as_raw()));
        self.sandbox.read("said")
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

fn array_folders(sandbox: &Sandbox) -> Vec<PathBuf> {
    let entries = fs::read_dir(sandbox.path(".isopleth/slurm")).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn mode_of(path: &Path) -> u32 {
    fs::metadata(path).unwrap().mode() & 0o777
}

/// Whether a process lives. A zombie has ended.
fn is_running(pid: &str) -> bool {
    let output = Output::of(Command::new("ps").args(["-o", "stat=", "-p", pid.trim()]));
    output.status == 0 && !output.stdout.trim().starts_with('Z')
}

#[test]
fn fits_that_the_file_system_shows_late_are_not_lost() {
    let sandbox = sandbox();
    let output = Output::of(&mut with_mocks(&sandbox, RUN, &[("MOCK_LAG", "3")]));
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_eq!(output.fits().cached, 2);
    assert_eq!(array_folders(&sandbox).len(), 0);
}

#[test]
fn fits_that_never_come_are_given_up() {
    let sandbox = sandbox();
    replace_mock(&sandbox, "sbatch", "echo 77");
    let output = Output::of(&mut with_mocks(&sandbox, RUN, &[(PATIENCE, "0.2")]));
    assert_eq!(output.status, 1);
    assert_mentions(&output.stderr, "task 77_1 was lost");
    assert_eq!(array_folders(&sandbox).len(), 1);

    let output = Output::of(&mut with_mocks(&sandbox, RUN, &[(PATIENCE, "long")]));
    assert_eq!(output.status, 2);
    assert_mentions(&output.stderr, PATIENCE);
}

#[test]
fn the_fits_of_a_cancelled_task_are_not_waited_for() {
    let sandbox = sandbox();
    replace_mock(&sandbox, "sbatch", "echo 77");
    let squeue = r#"case "$*" in *CANCELLED*) printf 'aborted 0\naborted 1\n';; esac"#;
    replace_mock(&sandbox, "squeue", squeue);
    let _run = Running::start(&sandbox, with_mocks(&sandbox, RUN, &[(PATIENCE, "3600")]));
    wait_until(|| sandbox.read("said").contains("task 77_0 was lost"));
}

#[test]
fn the_pauses_between_looks_at_the_queue_double() {
    let sandbox = sandbox();
    let run = Running::start(
        &sandbox,
        with_mocks(&sandbox, RUN, &[("MOCK_PENDING", "1")]),
    );
    wait_until(|| sandbox.read("log").matches(" squeue ").count() >= 4);
    run.end_by(Signal::TERM);
    let log = sandbox.read("log");
    let times: Vec<f64> = log
        .lines()
        .filter_map(|line| {
            line.split_once(" squeue ")?
                .0
                .trim_end_matches(".N")
                .parse()
                .ok()
        })
        .collect();
    // A busy machine can only lengthen the pauses, which are 0.5, 1 and 2 s.
    assert!(times[3] - times[0] >= 3.0, "{log}");
}

#[test]
fn an_interrupt_cancels_the_array_and_removes_its_private_folder() {
    for signal in [Signal::TERM, Signal::HUP] {
        let sandbox = sandbox();
        let variables = [("MOCK_PENDING", "1"), ("MOCK_CLUSTER", ";far")];
        let run = Running::start(&sandbox, with_mocks(&sandbox, RUN, &variables));
        wait_until(|| sandbox.read("log").contains("squeue"));
        assert_eq!(mode_of(&array_folders(&sandbox)[0]), 0o700);
        assert_omits(&run.end_by(signal), "scancel");
        assert_mentions(&sandbox.read("log"), "scancel --clusters=far 77");
        assert_eq!(array_folders(&sandbox).len(), 0);
    }
}

#[test]
fn scancel_inherits_no_filter_and_its_failure_is_reported() {
    let sandbox = sandbox();
    let variables = [
        ("MOCK_PENDING", "1"),
        ("MOCK_SCANCEL_FAILS", "1"),
        ("SCANCEL_STATE", "PENDING"),
    ];
    let run = Running::start(&sandbox, with_mocks(&sandbox, RUN, &variables));
    wait_until(|| sandbox.read("log").contains("squeue"));
    let said = run.end_by(Signal::TERM);
    assert_mentions(&said, "Socket timed out");
    assert_mentions(&said, "`scancel 77`");
    assert_omits(&sandbox.read("log"), "SCANCEL_STATE");
}

#[test]
fn sbatch_inherits_an_account_but_no_order_to_wait() {
    let sandbox = sandbox();
    replace_mock(&sandbox, "sbatch", "env | grep ^SBATCH_ > log; exit 1");
    let variables = [("SBATCH_WAIT", "1"), ("SBATCH_ACCOUNT", "ours")];
    assert_eq!(
        Output::of(&mut with_mocks(&sandbox, RUN, &variables)).status,
        2
    );
    assert_mentions(&sandbox.read("log"), "SBATCH_ACCOUNT=ours");
    assert_omits(&sandbox.read("log"), "SBATCH_WAIT");
    assert_eq!(array_folders(&sandbox).len(), 0);
}

#[test]
fn options_that_would_lose_the_array_are_refused_in_any_spelling() {
    let sandbox = sandbox();
    let options = "--quiet --qui -Q -vQ --wait -W -HW --test-only --test --array=1-3 --arr=1 -a1 \
                   -Oa1 --wrap=true --help -V -- other.sh";
    for option in options.split(' ') {
        let arguments = format!("{RUN} --sbatch={option}");
        let output = Output::of(&mut with_mocks(&sandbox, &arguments, &[]));
        assert_eq!(output.status, 2, "{option}");
        assert_mentions(&output.stderr, &format!("`{option}`"));
    }
    assert_eq!(sandbox.read("log"), "");
}

#[test]
fn options_that_only_look_like_those_are_passed_on() {
    let sandbox = sandbox();
    let options = "--wait-all-nodes=1 --qos=Q -JQWa -vp main --account a";
    let arguments = format!("{RUN} --sbatch={}", options.replace(' ', " --sbatch="));
    let output = Output::of(&mut with_mocks(&sandbox, &arguments, &[]));
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_mentions(&sandbox.read("log"), options);
}

/// Interrupts an `sbatch` that hangs after it has run `first`, and gives what the run said.
fn interrupt_sbatch(sandbox: &Sandbox, first: &str) -> String {
    let script = format!("{first}; echo $$ > soon; mv soon pid; exec sleep 100");
    replace_mock(sandbox, "sbatch", &script);
    let run = Running::start(sandbox, with_mocks(sandbox, RUN, &[]));
    wait_until(|| sandbox.path("pid").exists());
    run.send(Signal::TERM);
    wait_until(|| !is_running(&sandbox.read("pid")));
    run.end_by(Signal::TERM)
}

#[test]
fn a_signal_stops_a_hanging_sbatch_and_cancels_the_array_that_it_named() {
    let sandbox = sandbox();
    interrupt_sbatch(&sandbox, "echo 77");
    assert_mentions(&sandbox.read("log"), "scancel 77");
}

#[test]
fn a_signal_before_sbatch_has_named_an_array_says_how_to_find_it() {
    assert_mentions(&interrupt_sbatch(&sandbox(), "true"), "squeue --me");
}

#[test]
fn every_signal_ends_an_external_method_and_removes_its_private_folder() {
    for signal in [Signal::HUP, Signal::QUIT, Signal::INT, Signal::TERM] {
        let sandbox = sandbox();
        let run = Running::start(&sandbox, sandbox.command(EXTERNAL_FIT));
        wait_until(|| sandbox.path("started").exists());
        let started = sandbox.read("started");
        let (grandchild, folder) = started.trim().split_once(' ').unwrap();
        let mode = mode_of(Path::new(folder));
        assert!(is_running(grandchild));
        run.end_by(signal);
        wait_until(|| !is_running(grandchild));
        assert_eq!(mode, 0o700);
        assert!(!Path::new(folder).exists());
    }
}

#[test]
fn a_hang_up_is_ignored_under_nohup() {
    let sandbox = sandbox();
    let mut command = Command::new("nohup");
    command
        .arg(env!("CARGO_BIN_EXE_isopleth"))
        .args(EXTERNAL_FIT.split(' '))
        .current_dir(sandbox.path(""));
    let mut run = Running::start(&sandbox, command);
    wait_until(|| sandbox.path("started").exists());
    run.send(Signal::HUP);
    sandbox.write("go", "");
    assert!(run.child.wait().unwrap().success());
}

#[test]
fn an_interrupt_leaves_no_unfinished_file() {
    let sandbox = sandbox();
    fs::create_dir(sandbox.path("map")).unwrap();
    let names = || {
        let entries = fs::read_dir(sandbox.path("map")).unwrap().flatten();
        Vec::from_iter(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()))
    };
    let fit = "fit p.csv --out map --grid 512x512 --method kde --set bandwidth=20";
    let mut run = Running::start(&sandbox, sandbox.command(fit));
    // The figure is drawn between the first file and the last, so this is nearly always in time.
    wait_until(|| !names().is_empty());
    run.send(Signal::TERM);
    run.child.wait().unwrap();
    assert_omits(&names().join(" "), "unfinished");
}
