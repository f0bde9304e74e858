//! Speed, as ratios measured in one run. `cargo bench -- NAME` runs one benchmark.

mod h1;
mod hcr;
mod mbo;
mod scale;
mod tv;

use std::time::Instant;

use isopleth::{Fit, Grid, Problem, Registry, Seed, Target, Window};

const BENCHMARKS: &[(&str, fn())] = &[
    ("tv", tv::run),
    ("mbo", mbo::run),
    ("hcr", hcr::run),
    ("hcr_large", hcr::run_large),
    ("h1", h1::run),
    ("nystrom", h1::run_nystrom),
    ("auto", scale::run_auto),
    ("growth", scale::run_growth),
    ("million", scale::run_million),
];

fn main() {
    let wanted = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    if let Some((name, run)) = BENCHMARKS.iter().find(|(name, _)| *name == wanted) {
        println!("{name}");
        return run();
    }
    // Each runs in a process of its own, so that the peak memory is its own.
    for (name, _) in BENCHMARKS {
        let status = std::env::current_exe()
            .and_then(|program| std::process::Command::new(program).arg(name).status());
        assert!(
            status.is_ok_and(|status| status.success()),
            "the benchmark {name} failed"
        );
    }
}

/// The most memory that this process has held, where the system says.
fn peak_megabytes() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    });
    kilobytes.map_or("not known on this system".into(), |kilobytes| {
        format!("{} MB", kilobytes / 1024)
    })
}

/// A sample of a shipped target, on a seed that no experiment uses.
fn sampled(target: &str, n: usize, [cols, rows]: [usize; 2]) -> Problem {
    let target = Target::read(format!(
        "{}/synthetic/{target}.toml",
        env!("CARGO_MANIFEST_DIR")
    ))
    .expect("the target is shipped");
    let window = Window::full(
        Grid::new(target.extent(), cols, rows).expect("the grid is within the limits"),
    );
    let points = target
        .sample(n, &window, Seed::new(7))
        .expect("the target has mass");
    Problem::new(&points, window, Seed::new(7)).expect("the sample lies in the window")
}

fn fit(method: &str, settings: &str, problem: &Problem) -> Fit {
    Registry::default()
        .estimator(method, settings)
        .and_then(|estimator| estimator.fit(problem))
        .expect("the settings are valid")
}

/// The time in seconds, with the result.
fn once<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> (f64, T) {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .expect("threads can start");
    let start = Instant::now();
    let result = pool.install(&work);
    (start.elapsed().as_secs_f64(), result)
}

/// The shortest of three times.
fn timed<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> (f64, T) {
    let (first, second) = (once(threads, &work).0, once(threads, &work).0);
    let (third, result) = once(threads, &work);
    (first.min(second).min(third), result)
}
