use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::common::*;

fn spec(entries: &[&str]) -> String {
    let entries: String = entries
        .iter()
        .map(|method| estimator(method, method, ""))
        .collect();
    format!("replicates = 2\n{DATA}{entries}")
}

fn entries(sandbox: &Sandbox) -> Vec<PathBuf> {
    let list = |folder: PathBuf| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    list(sandbox.path(".isopleth/cache"))
        .flat_map(list)
        .filter(|path| path.extension().is_some_and(|ending| ending == "gz"))
        .collect()
}

fn outputs(sandbox: &Sandbox) -> impl PartialEq + use<> {
    [sandbox.files("results/s"), sandbox.files("paper_figures/s")]
}

#[test]
fn only_new_work_is_fitted_and_the_cache_changes_no_byte() {
    let sandbox = Sandbox::new();
    let figure = "[[figure]]\nname = \"f\"\n[[figure.panel]]\nshow = \"estimate\"\nreplicate = 2\noverlay = [\"region\", \"contours\"]\n[[figure.panel]]\nshow = \"selection\"\nestimator = \"tv\"\n";
    assert_eq!(
        sandbox
            .write("s.toml", spec(&["tv", "hcr"]))
            .run("s.toml")
            .fits(),
        [8, 0]
    );
    assert_eq!(
        sandbox
            .write("s.toml", spec(&["kde", "hcr", "tv"]))
            .run("s.toml")
            .fits(),
        [12, 8]
    );
    let edited = format!(
        "metrics = [\"iou\", \"pai\"]\n{}{figure}",
        spec(&["kde", "hcr", "tv"])
    );
    assert_eq!(
        sandbox.write("s.toml", edited).run("s.toml").fits(),
        [12, 12]
    );
    let cached = outputs(&sandbox);
    assert_eq!(sandbox.run("s.toml --no-cache").fits(), [12, 0]);
    assert!(outputs(&sandbox) == cached);

    assert!(sandbox.run("cache").stdout.contains("holds 12 fits"));
    sandbox.run("cache --clear");
    assert!(sandbox.run("cache").stdout.contains("holds 0 fits") && outputs(&sandbox) == cached);
}

#[test]
fn a_changed_file_setting_or_program_refits() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde"])).run("s.toml");
    assert_eq!(
        sandbox
            .write("s.toml", spec(&["kde"]) + "folds = 10\n")
            .run("s.toml")
            .fits(),
        [4, 4]
    );
    assert_eq!(
        sandbox
            .write("s.toml", spec(&["kde"]) + "folds = 9\n")
            .run("s.toml")
            .fits(),
        [4, 0]
    );
    assert_eq!(
        sandbox
            .write("target.toml", format!("{TARGET} "))
            .run("s.toml")
            .fits(),
        [4, 0]
    );

    // Another process makes the copy, since a file that any thread here holds open for writing cannot be started.
    if cfg!(target_os = "linux") {
        let script = "cp \"$0\" rebuilt && echo >> rebuilt && ./rebuilt s.toml";
        let output = Command::new("sh")
            .args(["-c", script, env!("CARGO_BIN_EXE_isopleth")])
            .current_dir(sandbox.path(""))
            .output();
        assert!(
            String::from_utf8(output.unwrap().stderr)
                .unwrap()
                .contains("4 fits, 0 from the cache")
        );
    }
}

#[test]
fn damaged_entries_are_refitted() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde"])).run("s.toml");
    let (before, entries) = (outputs(&sandbox), entries(&sandbox));
    let mut bytes = fs::read(&entries[0]).unwrap();
    fs::write(&entries[0], &bytes[..bytes.len() - 3]).unwrap();
    fs::copy(&entries[3], &entries[1]).unwrap();
    bytes = fs::read(&entries[2]).unwrap();
    bytes[200] ^= 1;
    fs::write(&entries[2], bytes).unwrap();
    assert_eq!(sandbox.run("s.toml").fits(), [4, 1]);
    assert!(outputs(&sandbox) == before);
}

#[test]
fn a_killed_run_leaves_earlier_results_whole_and_the_next_goes_on() {
    let sandbox = Sandbox::new();
    sandbox
        .write("s.toml", spec(&["kde"]))
        .run("s.toml --no-cache");
    let earlier = outputs(&sandbox);
    sandbox.write(
        "s.toml",
        spec(&["tv"]).replace("replicates = 2", "replicates = 100"),
    );
    let mut child = sandbox
        .command("s.toml --threads 1")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| entries(&sandbox).len() >= 3);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && outputs(&sandbox) == earlier);

    let finished = entries(&sandbox).len();
    assert_eq!(sandbox.run("s.toml").fits(), [200, finished]);
    let resumed = outputs(&sandbox);
    sandbox.run("s.toml --no-cache");
    assert!(outputs(&sandbox) == resumed);
}

#[test]
fn two_runs_at_once_both_succeed() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde", "tv"]));
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(|| sandbox.run("s.toml")))));
    let together = outputs(&sandbox);
    sandbox.run("s.toml --no-cache");
    assert!(outputs(&sandbox) == together);
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_earlier_results_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde"])).run("s.toml");
    let earlier = outputs(&sandbox);
    sandbox.write("s.toml", spec(&["kde", "tv"]));
    // A limit on the size of files fails writes as a full disk does.
    let script = "trap '' XFSZ; ulimit -f 4; exec \"$0\" s.toml";
    let output = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_isopleth")])
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(1)
            && said.contains("not cached")
            && said.contains("free space"),
        "{said}"
    );
    assert!(outputs(&sandbox) == earlier);
    assert_eq!(sandbox.run("s.toml").fits()[0], 8);
}
