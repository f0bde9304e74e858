//! Every command and flag of the release still works. `external.rs` covers `--allow-external`.

use std::fs::{self, File};
use std::path::Path;

use serde_json::json;

use crate::stored::{UserFolder, finish, read_text};

const COMMANDS: [&str; 7] = ["run", "check", "fit", "methods", "new", "schema", "cache"];

const QUICK_FIT: &str =
    "fit inputs/events.csv --x east --y north --method kde --set bandwidth=100 --cell 100";

/// The number of files in a folder and in all the folders inside it.
fn count_files(folder: &Path) -> usize {
    let Ok(entries) = fs::read_dir(folder) else {
        return 0;
    };
    let mut count = 0;
    for entry in entries {
        let path = entry.unwrap().path();
        count += if path.is_dir() { count_files(&path) } else { 1 };
    }
    count
}

#[test]
fn help_and_the_version_are_printed() {
    let folder = UserFolder::new();
    for request in ["help", "--help", "-h"] {
        let help = folder.run(request);
        for command in COMMANDS {
            assert!(help.contains(command), "{request}: {command}");
        }
    }
    for command in COMMANDS {
        folder.run(&format!("help {command}"));
        folder.run(&format!("{command} --help"));
        folder.run(&format!("{command} -h"));
    }
    for request in ["--version", "-V"] {
        let version = folder.run(request);
        assert!(version.contains(env!("CARGO_PKG_VERSION")));
    }
    folder.expect(2, "run stable.toml --no-such-flag");
}

#[test]
fn methods_lists_the_methods_and_their_settings() {
    let folder = UserFolder::new();
    let list = folder.run("methods");
    for line in read_text(&folder.path("keys/schema_paths.txt")).lines() {
        if let Some(method) = line.strip_prefix("estimator.method=") {
            assert!(list.contains(method), "{method}");
        }
    }
    assert!(folder.run("methods kde").contains("bandwidth"));
}

#[test]
fn new_writes_a_spec_and_run_may_be_left_out() {
    let folder = UserFolder::new();
    folder.run("new first.toml");
    folder.run("first.toml --replicates 1");
    assert!(folder.path("results/first/runs.csv").exists());

    folder.run("--out elsewhere fits/kde/spec.toml");
    assert!(folder.path("elsewhere/results/spec/fits.csv").exists());
}

#[test]
fn run_and_check_take_several_specs_and_their_flags() {
    let folder = UserFolder::new();
    fs::copy(folder.path("stable.toml"), folder.path("second.toml")).unwrap();
    let shared = "stable.toml second.toml --out elsewhere --replicates 1 --threads 2";
    folder.run(&format!("run {shared} --no-cache"));
    let manifest = folder.json("elsewhere/results/second/manifest.json");
    assert_eq!(manifest["replicates"], 1);
    assert_eq!(count_files(&folder.path("elsewhere/.isopleth/cache")), 0);
    folder.run(&format!("check {shared}"));

    // This floor moves each log-likelihood by a little.
    let raised_floor = "seed = 2011\nscoring.floor = 0.00101";
    folder.edit("second.toml", "seed = 2011", raised_floor);
    folder.expect(1, &format!("check {shared}"));
    folder.run(&format!("check {shared} --tolerance 0.5"));
}

#[test]
fn cache_shows_and_clears_the_fits_of_a_run() {
    let folder = UserFolder::new();
    let cache = folder.path("elsewhere/.isopleth/cache");
    folder.run("run fits/kde/spec.toml --out elsewhere");
    folder.run("cache");
    folder.run("cache --out elsewhere");
    assert!(count_files(&cache) > 0);

    folder.run("cache --out elsewhere --clear");
    assert_eq!(count_files(&cache), 0);
    assert!(folder.path("elsewhere/results/spec/fits.csv").exists());
}

#[test]
#[cfg(unix)]
fn run_passes_its_slurm_flags_to_sbatch() {
    // This `sbatch` notes its arguments and refuses the job. The search path holds nothing else,
    // so no real cluster is asked. A shell writes the script, because a file cannot be started
    // while any thread of this process holds it open for writing.
    let folder = UserFolder::new();
    let script = "#!/bin/sh\necho \"$@\" > \"$0.arguments\"\nexit 1";
    let mut install = std::process::Command::new("sh");
    install.arg("-c");
    install.arg("mkdir bin && printf %s \"$0\" > bin/sbatch && chmod +x bin/sbatch");
    finish(install.arg(script).current_dir(folder.path("")), 0);

    let mut command = folder.command("run stable.toml --slurm 3 --sbatch=--time=30 --sbatch=-N1");
    finish(command.env("PATH", folder.path("bin")), 2);
    let arguments = read_text(&folder.path("bin/sbatch.arguments"));
    for argument in ["--array=0-2", "--time=30", "-N1"] {
        assert!(arguments.contains(argument), "{arguments}");
    }
}

#[test]
fn fit_takes_all_its_flags() {
    let folder = UserFolder::new();
    folder.run(
        "fit inputs/events.csv --out map --method weighted_h1 \
         --set beta=1e4 --set valid_region=given --set epsilon=.5 \
         --x east --y 2 --weight count --crs EPSG:27700 \
         --extent 430000,433000,432400,434600 --grid 12x8 --window inputs/land.geojson \
         --covariate inputs/homes.asc --covariate inputs/homes.asc \
         --valid-region inputs/land.geojson --shares 0.4,0.9 --scale log --threads 2",
    );

    let summary = folder.json("map/fit.json");
    assert_eq!(summary["method"], "weighted_h1");
    assert_eq!(summary["settings"]["beta"], 1e4);
    assert_eq!(summary["settings"]["valid_region"], "given");
    assert_eq!(summary["settings"]["epsilon"], 0.5);
    assert_eq!(summary["crs"], "EPSG:27700");
    assert_eq!(summary["grid"], json!([12, 8]));
    assert_eq!(summary["extent"][2], 432_400.0);

    let regions = &folder.json("map/regions.geojson")["features"];
    assert_eq!(regions[0]["properties"]["requested_share"], 0.4);
    assert_eq!(regions[1]["properties"]["requested_share"], 0.9);

    let spec: toml::Table = read_text(&folder.path("map/spec.toml")).parse().unwrap();
    let data = &spec["data"][0];
    assert_eq!(data["weight"].as_str(), Some("count"));
    assert_eq!(data["window"].as_str(), Some("../inputs/land.geojson"));
    assert_eq!(data["covariates"].as_array().unwrap().len(), 2);
}

#[test]
fn fit_draws_its_map_on_either_scale() {
    let folder = UserFolder::new();
    folder.run(&format!("{QUICK_FIT} --scale linear --out linear"));
    folder.run(&format!("{QUICK_FIT} --scale log --out log"));
    let linear = fs::read(folder.path("linear/map.png")).unwrap();
    let log = fs::read(folder.path("log/map.png")).unwrap();
    assert!(linear != log);
}

#[test]
fn fit_takes_a_list_as_a_setting_and_a_negative_extent() {
    let folder = UserFolder::new();
    folder.run(
        "fit inputs/events.csv --x east --y north --crs none --out map --grid 8x8 \
         --extent -1000,-1000,440000,440000 --method kde --set bandwidth=50000",
    );
    assert_eq!(folder.json("map/fit.json")["extent"][0], -1000.0);
    assert!(folder.json("map/fit.json")["crs"].is_null());

    folder.run(
        "fit inputs/events.csv --x east --y north --out map --cell 100 \
         --method hcr --set centre=430650,434100",
    );
    let centre = &folder.json("map/fit.json")["settings"]["centre"];
    assert_eq!(centre, &json!([430_650.0, 434_100.0]));
}

#[test]
fn fit_reads_standard_input_and_uses_auto_by_default() {
    let folder = UserFolder::new();
    let events = File::open(folder.path("inputs/events.csv")).unwrap();
    let mut command = folder.command("fit - --x east --y north --cell 100 --out map");
    finish(command.stdin(events), 0);
    assert_eq!(folder.json("map/fit.json")["method"], "auto");
    assert!(folder.path("map/points.npy").exists());
    folder.run("run map/spec.toml");
}
