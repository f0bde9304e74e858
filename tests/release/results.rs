//! A folder of results that the release wrote still passes, and is still written.

use std::fs;

use crate::compare::{assert_csv_kept, assert_json_kept};
use crate::stored::{UserFolder, finish, read_json, stored};

const CSV_FILES: [&str; 5] = ["runs", "summary", "differences", "fits", "expectations"];

#[track_caller]
fn assert_results_kept(folder: &UserFolder) {
    folder.assert_has_released_files("results/stable");
    folder.assert_has_released_files("paper_figures");
    for file in CSV_FILES {
        let name = format!("results/stable/{file}.csv");
        assert_csv_kept(&stored(&name), &folder.path(&name));
    }
    let name = "results/stable/manifest.json";
    assert_json_kept(&read_json(&stored(name)), &folder.json(name), name);
}

#[test]
fn released_results_pass_the_check_on_every_instruction_set() {
    let folder = UserFolder::new();
    folder.run("check stable.toml");
    for instruction_set in ["scalar", "avx2"] {
        let mut command = folder.command("check stable.toml");
        finish(command.env("ISOPLETH_SIMD", instruction_set), 0);
    }
}

#[test]
fn released_results_that_have_not_been_corrected_pass_the_check() {
    UserFolder::new().run("check correctable.toml");
}

#[test]
fn the_check_really_compares_with_the_released_numbers() {
    let folder = UserFolder::new();
    folder.edit("stable.toml", "seed = 2011", "seed = 2012");
    folder.expect(1, "check stable.toml");
}

#[test]
fn a_fresh_run_writes_the_released_files_columns_and_numbers() {
    let folder = UserFolder::new();
    fs::remove_dir_all(folder.path("results")).unwrap();
    folder.run("run stable.toml");
    assert_results_kept(&folder);
}

#[test]
fn a_run_replaces_released_results_in_place() {
    let folder = UserFolder::new();
    folder.run("run stable.toml");
    assert_results_kept(&folder);
    assert!(!folder.path("results/stable.partial").exists());
}

#[test]
fn a_run_with_fewer_replicates_leaves_released_results_alone() {
    let folder = UserFolder::new();
    folder.run("run stable.toml --replicates 1");
    let name = "results/stable/runs.csv";
    assert!(fs::read(stored(name)).unwrap() == fs::read(folder.path(name)).unwrap());
    assert!(folder.path("results/stable.partial/runs.csv").exists());
}
