//! Shipped targets, data sets and specs work with no checkout.

use std::fs;

use isopleth::{Experiment, Registry, Runner};

use crate::common::{
    CsvRow, DATA, Sandbox, assert_mentions, assert_near, assert_omits, estimator, project,
};

const PLACES: [(&str, &str); 5] = [
    ("eigenvectors", "synthetic/eigenvectors.toml"),
    ("coast", "synthetic/coast.toml"),
    ("leeds_burglary", "data/leeds_burglary.csv"),
    ("leeds_households_100m", "data/leeds_households_100m.asc"),
    (
        "orange_county_coast_land",
        "data/orange_county_coast_land.geojson",
    ),
];

const EVERY_KEY: &str = r#"
[[data]]
target = "builtin:eigenvectors"
sizes = 100
grid = [12, 12]

[[data]]
target = "builtin:coast"
window = "builtin:orange_county_coast_land"
valid_region = "builtin:orange_county_coast_land"
sizes = 100
grid = [12, 12]

[[data]]
points = "builtin:leeds_burglary"
covariates = "builtin:leeds_households_100m"
correct_to = "builtin:leeds_households_100m"
split = { test_share = 0.2 }
extent = [421000, 425000, 439000, 443000]
cell = 1000

[[estimator]]
method = "kde"

[[figure]]
name = "truth"
panel = [{ show = "truth", data = "coast" }]
"#;

/// Real points on a fixed split, whose intervals come from a bootstrap.
const FIXED_SPLIT: &str = r#"[[data]]
name = "Leeds"
points = "builtin:leeds_burglary"
split = { column = "month", test = "2018-07" }
grid = [12, 12]
replicates = 1
"#;

const NO_MAPS: &str =
    "[[figure]]\nname = \"chart\"\npanel = [{ show = \"metric\", metric = \"ise\" }]\n";

fn mine() -> String {
    estimator("Mine", "ash", "")
}

fn rivals() -> String {
    let estimators = estimator("Kernel", "kde", "") + &estimator("=Bins", "histogram", "");
    format!(
        "seed = 3\nreplicates = 3\nbaseline = \"Kernel\"\n{DATA}{FIXED_SPLIT}{NO_MAPS}{estimators}"
    )
}

/// A sandbox with the stored results of `rivals.toml`, and `mine.toml`, which includes it.
fn with_stored_rivals() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("rivals.toml", rivals())
        .run("run rivals.toml");
    sandbox.write(
        "mine.toml",
        format!("include = \"rivals.toml\"\n{}", mine()),
    );
    sandbox
}

#[test]
fn names_give_the_same_bytes_as_the_files_of_a_checkout() {
    let sandbox = Sandbox::new();
    let mut with_paths = EVERY_KEY.to_owned();
    for (name, place) in PLACES {
        with_paths =
            with_paths.replace(&format!("builtin:{name}"), project(place).to_str().unwrap());
    }
    assert_omits(&with_paths, "builtin:");
    sandbox
        .write("spec.toml", EVERY_KEY)
        .run("run spec.toml --out named");
    sandbox
        .write("spec.toml", with_paths)
        .run("run spec.toml --out copied");
    for folder in ["results/spec", "paper_figures/spec"] {
        let [mut named, mut copied] =
            ["named", "copied"].map(|out| sandbox.files(&format!("{out}/{folder}")));
        named.retain(|name, _| !name.contains("time"));
        copied.retain(|name, _| !name.contains("time"));
        assert!(named == copied, "{folder} differs");
    }
}

#[test]
fn every_shipped_file_is_listed_with_a_summary() {
    let list = Sandbox::new().run("new --list").stdout;
    let mut count = 0;
    for folder in ["synthetic", "data", "experiments"] {
        for entry in fs::read_dir(project(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path
                .extension()
                .is_some_and(|ending| ending != "md" && ending != "npy")
            {
                let name = format!("builtin:{} ", path.file_stem().unwrap().display());
                let lines: Vec<&str> = list
                    .lines()
                    .filter(|line| line.starts_with(&name))
                    .collect();
                assert_eq!(lines.len(), 1, "{name}");
                assert!(!lines[0].ends_with(' '), "{name} has no summary");
                count += 1;
            }
        }
    }
    assert_eq!(list.lines().count(), count);
}

#[test]
fn each_starter_from_a_target_or_a_data_set_is_a_valid_spec() {
    let sandbox = Sandbox::new();
    let list = sandbox.run("new --list").stdout;
    let is_wanted = |line: &&str| !line.contains("  spec  ") || line.starts_with("builtin:table1 ");
    for (index, line) in list.lines().filter(is_wanted).enumerate() {
        let name = line.split(' ').next().unwrap();
        sandbox.run(&format!("new s{index}.toml --from {name}"));
        let path = sandbox.path(&format!("s{index}.toml"));
        assert_mentions(&fs::read_to_string(&path).unwrap(), name);
        if let Err(error) = Experiment::read(path, &Registry::default()) {
            panic!("{name}: {error}");
        }
    }
}

#[test]
fn the_leaderboards_starter_keeps_a_script_that_is_there() {
    let sandbox = Sandbox::new();
    sandbox.run("new first.toml --from leaderboard");
    assert_mentions(
        &sandbox.read("first.toml"),
        "include = \"builtin:leaderboard\"",
    );
    assert_mentions(&sandbox.read("mine.py"), "density.npy");
    sandbox
        .write("mine.py", "my work")
        .run("new second.toml --from builtin:leaderboard");
    assert_eq!(sandbox.read("mine.py"), "my work");
}

#[test]
fn an_unknown_name_is_refused_with_the_nearest() {
    let sandbox = Sandbox::new();
    sandbox.refuses(
        "run builtin:tabel1",
        &["did you mean `table1`", "`leaderboard`"],
    );
    sandbox.refuses("run builtin:cross", &["`cross` is a target"]);
    sandbox.refuses(
        "new a.toml --from builtin:crosss",
        &["did you mean `cross`"],
    );
    sandbox.refuses(
        "fit builtin:leeds_burglery --out map",
        &["did you mean `leeds_burglary`"],
    );
    sandbox.write(
        "spec.toml",
        DATA.replace("target.toml", "builtin:peeks") + &mine(),
    );
    sandbox.refuses("run spec.toml", &["did you mean `peaks`", "spec.toml:3"]);
}

#[test]
fn a_shipped_spec_is_checked_against_its_shipped_results() {
    let check = "check builtin:leaderboard --replicates 1 --data Cross --estimator histogram";
    let stdout = Sandbox::new().run(check).stdout;
    assert_mentions(&stdout, "of 3 fits");
    assert_mentions(&stdout, "ship with isopleth");
}

#[test]
fn included_scores_give_the_tables_of_fitting_everything() {
    let sandbox = with_stored_rivals();
    sandbox
        .write("whole.toml", rivals() + &mine())
        .run("run whole.toml");
    assert_eq!(
        sandbox.run("run mine.toml --no-cache").fits().fresh,
        2 * 3 + 1
    );
    for file in ["runs.csv", "summary.csv", "differences.csv", "samples.csv"] {
        let included = sandbox.read(&format!("results/mine/{file}"));
        assert_eq!(included, sandbox.read(&format!("results/whole/{file}")));
    }
    let differences = sandbox.csv("results/mine/differences.csv");
    let is_bootstrapped = |row: &CsvRow| row["data"] == "Leeds" && !row["low"].is_empty();
    assert_eq!(
        differences
            .iter()
            .filter(|row| is_bootstrapped(row))
            .count(),
        2
    );
    assert_mentions(
        &sandbox.read("paper_figures/mine/ranking_ise.svg"),
        "Kernel",
    );
    assert_mentions(
        &sandbox.run("check mine.toml --replicates 2").stdout,
        "of 5 fits",
    );
}

#[test]
fn an_including_spec_may_drop_metrics_and_expect_against_stored_scores() {
    let sandbox = with_stored_rivals();
    let expect = "[[expect]]\nestimator = \"Mine\"\ndivided_by = \"Kernel\"\nmax = 1e-9\n";
    let spec = format!("metrics = [\"ise\"]\n{}{expect}", sandbox.read("mine.toml"));
    assert_eq!(
        sandbox
            .write("mine.toml", spec)
            .run("run mine.toml")
            .fits()
            .fresh,
        2 * 3
    );
    let runs = sandbox.csv("results/mine/runs.csv");
    assert_eq!(runs.len(), 3 * 2 * 3);
    assert!(runs.iter().all(|row| row["metric"] == "ise"));
    assert_mentions(
        &sandbox.expect(1, "check mine.toml").stdout,
        "divided by that of Kernel",
    );
}

#[test]
fn what_the_stored_scores_do_not_cover_is_refused() {
    let sandbox = with_stored_rivals();
    let map = "[[figure]]\nname = \"f\"\npanel = [{ show = \"estimate\", estimator = \"Kernel\" }]";
    for (keys, words) in [
        ("seed = 4", "only for the `seed`"),
        ("[scoring]\nfloor = 0.1", "only for the `scoring`"),
        (DATA, "only for the `data`"),
        ("replicates = 4", "end at replicate 3"),
        ("metrics = [\"iae\"]", "no stored scores by `iae`"),
        (&estimator("Kernel", "ash", ""), "is taken by rivals.toml"),
        (map, "not its estimates"),
    ] {
        sandbox.write(
            "bad.toml",
            format!("include = \"rivals.toml\"\n{keys}\n{}", mine()),
        );
        sandbox.refuses("run bad.toml", &[words]);
    }
    sandbox.write("bad.toml", "include = \"mine.toml\"");
    sandbox.refuses("run bad.toml", &["cannot have an `include`"]);
}

#[test]
fn stored_scores_of_other_samples_are_refused() {
    let sandbox = with_stored_rivals();
    for (file, old, new) in [
        ("rivals.toml", "seed = 3", "seed = 4"),
        ("rivals.toml", "[24, 24]", "[24, 25]"),
        ("rivals.toml", "test = \"2018-07\"", "test = \"2017-07\""),
        ("target.toml", "0.2", "0.21"),
    ] {
        sandbox.edit(file, old, new);
        sandbox.refuses("run mine.toml", &["is not the sample"]);
        sandbox.edit(file, new, old);
    }
}

#[test]
fn an_estimator_that_is_added_to_the_leaderboard_is_the_only_one_fitted() {
    let registry = Registry::default();
    let settings = "criterion = \"least_squares\"";
    let experiment = Experiment::read("builtin:leaderboard", &registry).unwrap();
    let experiment =
        experiment.with_estimator("Copy", registry.estimator("histogram", settings).unwrap());
    let experiment = experiment.unwrap().with_replicates(1).unwrap();
    let results = Runner::new(experiment.with_part(&[], &["Cross"]).unwrap())
        .run()
        .unwrap();
    assert_eq!(results.fit_count(), 3);
    let scores = results.scores();
    let of = |name: &'static str| {
        scores
            .iter()
            .filter(move |row| row.estimator == name && row.metric == "relative_ise")
    };
    assert_eq!(of("histogram").count(), 3);
    for (fresh, stored) in of("Copy").zip(of("histogram")) {
        assert_near(fresh.value, stored.value, 1e-9);
    }
}

#[test]
fn a_spec_with_no_estimators_runs_once_a_program_adds_them() {
    let sandbox = Sandbox::new();
    let registry = Registry::default();
    let text = format!("baseline = \"B\"\n{DATA}");
    let read = || Experiment::parse(&text, sandbox.path("spec.toml"), &registry).unwrap();
    let error = Runner::new(read()).run().err().unwrap();
    assert_mentions(&error.to_string(), "there is no estimator");

    let kernel = registry.estimator("kde", "bandwidth = 0.1").unwrap();
    let experiment = read().with_estimator("C", kernel.clone()).unwrap();
    let experiment = experiment.with_estimator("B", kernel.clone()).unwrap();
    let results = Runner::new(experiment.with_estimator("A", kernel).unwrap())
        .run()
        .unwrap();
    let differences = results.differences();
    assert_eq!(differences.len(), 2 * 2 * 2);
    assert!(
        differences
            .iter()
            .all(|row| row.baseline == "B" && row.difference == 0.0)
    );
}

#[test]
fn a_map_of_shipped_data_has_a_spec_that_repeats_it() {
    let sandbox = Sandbox::new();
    let files = "builtin:lucas_county_house_sales --window builtin:lucas_county_boundary";
    let map = sandbox.map(&format!("{files} --crs EPSG:32122 --grid 12x12"));
    assert_mentions(
        &sandbox.read("map/spec.toml"),
        "builtin:lucas_county_house_sales",
    );
    sandbox.run("run map/spec.toml --save-estimates");
    let index = sandbox.csv("results/spec/estimates/index.csv");
    let row = index.iter().find(|row| row["kind"] == "estimate").unwrap();
    let path = format!("results/spec/estimates/{}", row["file"]);
    assert_eq!(sandbox.npy(&path), map.density);
}
