//! A program can do what the command line does, and gets the same files.

mod embedding;

use std::sync::{Arc, Mutex};

use isopleth::{
    Better, Check, DataRequest, DataSet, DensityMap, Evidence, Experiment, ExperimentBuilder, Grid,
    MapWriter, Metric, Needs, Progress, Registry, Runner, StoredResults, Target, Workspace,
};

use crate::common::*;

/// Two kernels on the square, as a spec.
fn spec(narrow_bandwidth: f64) -> String {
    let narrow = estimator("Narrow", "kde", &format!("bandwidth = {narrow_bandwidth}"));
    let selected = estimator("Selected", "kde", "");
    format!("seed = 7\nreplicates = 3\nbaseline = \"Narrow\"\n{DATA}{selected}{narrow}")
}

/// The same as `spec(0.02)`, in code.
fn builder(sandbox: &Sandbox, registry: &Registry) -> ExperimentBuilder {
    let target = Target::read(sandbox.path("target.toml")).unwrap();
    let grid = Grid::new(target.extent(), 24, 24).unwrap();
    let narrow = registry.estimator("kde", "bandwidth = 0.02").unwrap();
    ExperimentBuilder::new("spec")
        .with_seed(7)
        .with_replicates(3)
        .with_baseline("Narrow")
        .with_data(DataSet::from_target("square", target, grid, &[300, 100]).unwrap())
        .with_estimator("Narrow", narrow)
        .with_estimator("Selected", registry.estimator("kde", "").unwrap())
}

fn parse(sandbox: &Sandbox, text: &str) -> Experiment {
    Experiment::parse(text, sandbox.path("spec.toml"), &Registry::default()).unwrap()
}

fn write_town(sandbox: &Sandbox) -> DataRequest {
    let text = lines("lon,lat\n", "{x},{y}", &town([-1.5, 53.8], 200));
    sandbox.write("town.csv", text);
    DataRequest::new(sandbox.path("town.csv"))
}

#[test]
fn a_built_experiment_writes_the_files_of_its_spec() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", spec(0.02)).run("spec.toml");

    let registry = Registry::default();
    let experiment = builder(&sandbox, &registry).build(&registry).unwrap();
    let results = Runner::new(experiment).run().unwrap();
    results.write(sandbox.path("built")).unwrap();

    for folder in ["results/spec", "paper_figures/spec"] {
        let expected = sandbox.files(folder);
        assert!(expected.len() >= 2);
        assert!(sandbox.files(&format!("built/{folder}")) == expected);
    }
}

#[test]
fn the_rows_are_those_of_the_csv_files() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", spec(0.02)).run("spec.toml");
    let results = Runner::new(parse(&sandbox, &spec(0.02))).run().unwrap();

    let runs = sandbox.csv("results/spec/runs.csv");
    assert_eq!(results.scores().len(), 24);
    for (row, stored) in results.scores().iter().zip(&runs) {
        assert_eq!(row.estimator, stored["estimator"]);
        assert_eq!(row.metric, stored["metric"]);
        assert_eq!(row.value, number_in(stored, "value"));
    }
    let summary = sandbox.csv("results/spec/summary.csv");
    assert_eq!(results.summary().len(), 8);
    for (row, stored) in results.summary().iter().zip(&summary) {
        assert_eq!(row.mean, Some(number_in(stored, "mean")));
        assert_eq!(row.se, Some(number_in(stored, "se")));
    }
    let differences = sandbox.csv("results/spec/differences.csv");
    assert_eq!(results.differences().len(), 4);
    for (row, stored) in results.differences().iter().zip(&differences) {
        assert_eq!(row.low, Some(number_in(stored, "low")));
        assert_eq!(row.high, Some(number_in(stored, "high")));
    }
}

#[test]
fn progress_counts_every_fit_once() {
    let sandbox = Sandbox::new();
    let heard = Mutex::new(Vec::new());
    let runner = Runner::new(parse(&sandbox, &spec(0.02))).with_progress(|progress| {
        if let Progress::Fits { done, total, .. } = progress {
            assert_eq!(total, 12);
            heard.lock().unwrap().push(done);
        }
    });
    runner.run().unwrap();
    let mut heard = heard.lock().unwrap().clone();
    heard.sort_unstable();
    assert_eq!(heard, Vec::from_iter(0..=12));
}

#[test]
fn a_runner_writes_nothing_unless_it_has_a_cache() {
    let sandbox = Sandbox::new();
    let workspace = Workspace::under(sandbox.path(""));
    let experiment = Arc::new(parse(&sandbox, &spec(0.02)));
    Runner::new(experiment.clone()).run().unwrap();
    assert!(!workspace.path().exists());

    let runner = Runner::new(experiment).with_cache(workspace.clone());
    assert_eq!(runner.run().unwrap().cached(), 0);
    assert_eq!(runner.run().unwrap().cached(), 12);
    assert_eq!(workspace.usage().own_fits, 12);
}

#[test]
fn a_check_names_the_estimator_that_moved() {
    let sandbox = Sandbox::new();
    sandbox.write("spec.toml", spec(0.02)).run("spec.toml");
    let unchanged = parse(&sandbox, &spec(0.02));
    let stored = StoredResults::read(sandbox.path(""), &unchanged).unwrap();
    let check = Runner::new(unchanged).check(&stored, Check::USUAL_TOLERANCE);
    assert!(check.unwrap().passed());

    let changed = Runner::new(parse(&sandbox, &spec(0.03)));
    let check = changed.check(&stored, Check::USUAL_TOLERANCE).unwrap();
    assert_eq!(check.findings().len(), 4);
    for finding in check.findings() {
        assert_eq!(finding.estimator(), "Narrow");
    }
}

/// Gives the same score to every estimate.
struct Constant(f64);

impl Metric for Constant {
    const NAME: &'static str = "constant";
    const NEEDS: Needs = Needs::Nothing;
    const BETTER: Option<Better> = None;

    fn score(&self, _evidence: &Evidence) -> Option<f64> {
        Some(self.0)
    }
}

#[test]
fn a_registered_metric_is_known_to_specs_and_to_the_schema() {
    let sandbox = Sandbox::new();
    let registry = Registry::default().with_metric(Constant(2.5));
    let text = format!("metrics = [\"constant\"]\n{}", spec(0.02));
    let experiment = Experiment::parse(&text, sandbox.path("spec.toml"), &registry).unwrap();
    let summary = Runner::new(experiment).run().unwrap().summary();
    assert_eq!(summary.len(), 4);
    assert!(summary.iter().all(|row| row.mean == Some(2.5)));
    assert_mentions(&registry.schema().to_string(), "\"constant\"");
}

#[test]
fn a_score_that_is_not_finite_fails_its_fit() {
    let sandbox = Sandbox::new();
    let registry = Registry::default().with_metric(Constant(f64::NAN));
    let builder = builder(&sandbox, &registry).with_metrics(&["constant"]);
    let results = Runner::new(builder.build(&registry).unwrap())
        .run()
        .unwrap();
    assert_eq!(results.failures(), 12);
    assert_mentions(&results.warnings()[0].to_string(), "`constant` gave NaN");
}

#[test]
fn a_builder_refuses_what_a_spec_refuses() {
    let sandbox = Sandbox::new();
    let registry = Registry::default();
    let kernel = registry.estimator("kde", "").unwrap();
    let needs_covariate = registry.estimator("nonlocal_h1", "").unwrap();
    let start = || builder(&sandbox, &registry);
    for (builder, words) in [
        (start().with_estimator("Narrow", kernel), "used twice"),
        (start().with_estimator("N", needs_covariate), "covariate"),
        (start().with_baseline("Narow"), "did you mean `Narrow`"),
        (start().with_metrics(&["ise", "ise"]), "listed twice"),
        (start().with_replicates(0), "`replicates` is 0"),
        (ExperimentBuilder::new("empty"), "no data set"),
        (ExperimentBuilder::new("../away"), "cannot name a folder"),
    ] {
        let error = builder.build(&registry).err().expect(words);
        assert!(error.is_input());
        assert_mentions(&error.to_string(), words);
    }
}

#[test]
fn a_fixed_split_scores_the_held_out_events_alone() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        "x,y\n0.5,0.5\n0.5,0.5\n0.5,0.5\n1.5,0.5\n1.5,0.5\n",
    );
    let extent = cells(2, 1).extent();
    let request = DataRequest::new(sandbox.path("p.csv")).with_extent(extent);
    let data = request.with_grid(2, 1).load().unwrap();
    assert!(DataSet::from_fixed_split("p", data.clone(), &[5]).is_err());

    let registry = Registry::default();
    let histogram = registry.estimator("histogram", "bin_width = 1").unwrap();
    let experiment = ExperimentBuilder::new("split")
        .with_data(DataSet::from_fixed_split("p", data, &[4]).unwrap())
        .with_estimator("H", histogram)
        .build(&registry);
    let scores = Runner::new(experiment.unwrap()).run().unwrap().scores();
    // One of the four fitted events is in the east, which is half the uniform density there.
    assert_eq!(scores[0].n, 4);
    assert_near(scores[0].value, (0.999 * 0.5 + 0.001_f64).ln(), 1e-12);
}

#[test]
fn another_program_starts_only_with_consent() {
    let sandbox = Sandbox::new();
    let external = estimator("E", "external", "command = [\"touch\", \"started\"]");
    let runner = Runner::new(parse(&sandbox, &format!("{DATA}{external}")));
    let error = runner.run().err().unwrap();
    assert_eq!(error.options(), ["allow_external"]);
    assert_omits(&error.to_string(), "--");
    assert!(!sandbox.path("started").exists());

    runner.allow_external(true).run().unwrap();
    assert_eq!(sandbox.path("started").exists(), cfg!(unix));
}

#[test]
fn a_map_has_the_files_of_the_fit_command() {
    let sandbox = Sandbox::new();
    let data = write_town(&sandbox).with_cell(100.0).load().unwrap();
    sandbox.run("fit town.csv --out command --method kde --cell 100 --shares 0.4");

    let kernel = Registry::default().estimator("kde", "").unwrap();
    let map = DensityMap::new(data, &kernel).unwrap();
    let writer = MapWriter::new(sandbox.path("program"));
    writer.with_shares(&[0.4]).unwrap().write(&map).unwrap();

    let mut expected = sandbox.files("command");
    let mut found = sandbox.files("program");
    assert_eq!(found.len(), 6);
    // It holds the time of the fit.
    expected.remove("fit.json");
    found.remove("fit.json");
    assert!(found == expected);
}
