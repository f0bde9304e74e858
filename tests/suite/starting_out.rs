//! What a new user meets first: the starter spec, and the schema that an editor reads.

use std::fs;

use crate::common::*;

#[test]
fn the_starter_spec_runs_and_checks_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    fs::remove_file(sandbox.path("target.toml")).unwrap();
    for command in [
        "new first.toml",
        "run first.toml",
        "check first.toml --replicates 1",
    ] {
        assert_omits(&sandbox.run(command).stderr, "warning");
    }
}

#[test]
fn new_leaves_an_existing_file_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("first.toml", "mine");
    sandbox.refuses("new first.toml", &["exists"]);
    assert_eq!(sandbox.read("first.toml"), "mine");
}

#[test]
fn the_committed_schema_is_current() {
    let committed = fs::read_to_string(project("spec.schema.json")).unwrap();
    let printed = Sandbox::new().run("schema").stdout;
    assert!(
        printed == committed,
        "run `cargo run -- schema > spec.schema.json`"
    );
}

#[cfg(unix)]
#[test]
fn bash_completes_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("script", sandbox.run("completions bash").stdout);
    let typing = "source ./script; COMP_WORDS=(isopleth fit --skip); COMP_CWORD=2; \
                  _isopleth isopleth --skip fit; echo $COMPREPLY";
    let mut bash = std::process::Command::new("bash");
    let output = Output::of(bash.args(["-c", typing]).current_dir(sandbox.path("")));
    assert_eq!(output.stdout, "--skip-bad-rows\n");
}
