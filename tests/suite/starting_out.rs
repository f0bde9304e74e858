use crate::common::*;

#[test]
fn the_starter_spec_runs_and_checks_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    std::fs::remove_file(sandbox.path("target.toml")).unwrap();
    for command in [
        "new first.toml",
        "run first.toml",
        "check first.toml --replicates 1",
    ] {
        assert!(
            !sandbox.run(command).stderr.contains("warning"),
            "{command}"
        );
    }
    sandbox
        .write("first.toml", "mine")
        .refuses("new first.toml", &["exists"]);
    assert_eq!(sandbox.read("first.toml"), "mine");
}

#[test]
fn the_committed_schema_is_current() {
    let committed = std::fs::read_to_string(project("spec.schema.json")).unwrap();
    assert!(
        Sandbox::new().run("schema").stdout == committed,
        "run `cargo run -- schema > spec.schema.json`"
    );
}
