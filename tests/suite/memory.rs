//! A fit that cannot have the memory it needs is refused, with a grid that would fit.

use isopleth::Registry;

use crate::common::*;

const VARIABLE: &str = "ISOPLETH_MEMORY_MB";
const FIT: &str = "fit p.csv --out map --crs none --extent 0,0,1,1 --threads 2";

fn sandbox_with_points() -> Sandbox {
    let problem = sampled("weighted_uniform", 200, 8, 1);
    let points: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", lines("x,y\n", "{x},{y}", &points));
    sandbox
}

fn with_megabytes(sandbox: &Sandbox, megabytes: &str, arguments: &str) -> Output {
    Output::of(sandbox.command(arguments).env(VARIABLE, megabytes))
}

#[track_caller]
fn between<'a>(text: &'a str, opening: &str, closing: &str) -> &'a str {
    assert_mentions(text, opening);
    let (_, rest) = text.split_once(opening).unwrap();
    rest.split_once(closing).unwrap().0
}

/// The grid that a refusal advises, as the flag takes it.
fn advised_grid(refusal: &Output) -> String {
    assert_eq!(refusal.status, 2, "{}", refusal.stderr);
    between(&refusal.stderr, "a `grid` of ", " would fit").replace(' ', "")
}

#[test]
fn a_fit_is_refused_before_it_writes_and_the_advised_grid_fits() {
    let sandbox = sandbox_with_points();
    let fit_on =
        |grid: &str| with_megabytes(&sandbox, "50", &format!("{FIT} --method kde --grid {grid}"));
    let refusal = fit_on("4000x2000");
    assert_mentions(
        &refusal.stderr,
        "4000 x 2000 cells, and 50 MB are available",
    );
    assert_mentions(&refusal.stderr, "`grid` is --grid");
    assert!(!sandbox.path("map").exists());
    assert_eq!(fit_on(&advised_grid(&refusal)).status, 0);
}

#[test]
fn a_run_refuses_the_fits_that_are_too_large_and_does_the_others() {
    let large = DATA
        .replace("square", "large")
        .replace("24, 24", "900, 900");
    let kernel = estimator("K", "kde", "");
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.toml",
        format!("replicates = 1\n{DATA}{large}{kernel}"),
    );
    let output = with_megabytes(&sandbox, "50", "spec.toml");
    assert_eq!(output.status, 1, "{}", output.stderr);
    assert_mentions(&output.stderr, "would fit");
    let scores = sandbox.read("results/spec/runs.csv");
    assert_mentions(&scores, "square,300,K");
    assert_omits(&scores, "large");
}

#[test]
fn a_bound_that_is_no_number_is_refused() {
    let output = with_megabytes(&sandbox_with_points(), "4GB", FIT);
    assert_eq!(output.status, 2);
    assert_mentions(&output.stderr, "ISOPLETH_MEMORY_MB is `4GB`");
}

#[test]
fn the_help_of_a_method_states_its_need() {
    let help = Sandbox::new().run("methods auto").stdout;
    assert_mentions(&help, "MB for 1000000 points on 1024 x 1024 cells");
}

#[test]
fn a_need_counts_folds_only_if_something_is_selected() {
    let problem = sampled("weighted_uniform", 200, 512, 1);
    let [fixed, few, many] = ["mu = 1\nfolds = 50", "folds = 5", "folds = 50"].map(|settings| {
        let estimator = Registry::default().estimator("tv", settings).unwrap();
        estimator.memory_need(&problem)
    });
    assert!(fixed < few && few < many, "{fixed}, {few}, {many}");
}

/// Only Linux tells how much memory there is.
#[cfg(target_os = "linux")]
mod with_the_memory_that_is_found {
    use std::process::Command;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    use isopleth::{Density, Experiment, Fit, FitSize, Method, Problem, Runner};
    use schemars::JsonSchema;
    use serde::{Deserialize, Serialize};

    use super::*;

    static RUNNING: AtomicUsize = AtomicUsize::new(0);
    static MOST_RUNNING: AtomicUsize = AtomicUsize::new(0);

    /// States a need, and counts how many of its fits run at once.
    #[derive(Serialize, Deserialize, JsonSchema)]
    struct Hungry {
        megabytes: u64,
    }

    impl Method for Hungry {
        const NAME: &'static str = "hungry";

        fn memory_need(&self, _: FitSize) -> u64 {
            self.megabytes << 20
        }

        fn fit(&self, problem: &Problem) -> isopleth::Result<Fit> {
            let running = RUNNING.fetch_add(1, Ordering::SeqCst) + 1;
            MOST_RUNNING.fetch_max(running, Ordering::SeqCst);
            std::thread::sleep(Duration::from_millis(30));
            RUNNING.fetch_sub(1, Ordering::SeqCst);
            Ok(Fit::new(Density::new(problem.window(), problem.counts())?))
        }
    }

    #[test]
    fn the_library_refuses_one_fit_and_takes_turns_with_several() {
        let registry = Registry::default().with::<Hungry>();
        let petabyte = registry.estimator("hungry", "megabytes = 1_000_000_000");
        let outcome = petabyte.unwrap().fit(&sampled("square", 10, 8, 1));
        let refusal = outcome.err().unwrap().to_string();
        assert_omits(&refusal, "--");
        assert_eq!(MOST_RUNNING.load(Ordering::SeqCst), 0);

        let available: u64 = between(&refusal, ", and ", " MB").parse().unwrap();
        let over_half = format!("megabytes = {}", available * 2 / 3);
        let hungry = estimator("H", "hungry", &over_half);
        let sandbox = Sandbox::new();
        let spec = format!("replicates = 3\n{DATA}{hungry}");
        let experiment = Experiment::parse(&spec, sandbox.path("spec.toml"), &registry).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build();
        let results = pool.unwrap().install(|| Runner::new(experiment).run());
        assert_eq!(results.unwrap().failures(), 0);
        assert_eq!(MOST_RUNNING.load(Ordering::SeqCst), 1);
    }

    /// Past this limit an allocation fails and the program aborts, so a need that is too low shows.
    #[test]
    fn the_advised_grid_fits_under_a_limit_on_the_address_space() {
        let sandbox = sandbox_with_points();
        for method in [
            "histogram",
            // The map is flat, so each of its densest regions is the whole grid.
            "histogram --set bin_width=1",
            "kde --set folds=3",
            "tv --set mu=1e-3 --set max_iterations=5",
        ] {
            let fit_on = |grid: &str| {
                let script =
                    format!("ulimit -v 400000; exec \"$0\" {FIT} --method {method} --grid {grid}");
                let mut shell = Command::new("sh");
                shell.args(["-c", &script, env!("CARGO_BIN_EXE_isopleth")]);
                Output::of(shell.current_dir(sandbox.path("")))
            };
            let output = fit_on(&advised_grid(&fit_on("4096x4096")));
            assert_eq!(output.status, 0, "{method}: {}", output.stderr);
        }
    }
}
