//! Speed, as ratios measured in one run. `cargo bench -- NAME` runs one benchmark.

mod h1;
mod hcr;
mod mbo;
mod memory;
mod scale;
mod tv;

use std::process::Command;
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
    ("tv_growth", scale::run_tv_growth),
    ("million", scale::run_million),
    ("memory", memory::run),
];
/// No experiment uses this seed.
const SEED: u64 = 7;
/// Other work on the machine can only lengthen a time, so the shortest of a few is reported.
const REPEATS: usize = 3;

fn main() {
    // Cargo passes flags of its own, such as `--bench`.
    let wanted = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
        .unwrap_or_default();
    match BENCHMARKS.iter().find(|(name, _)| *name == wanted) {
        Some((name, run)) => {
            println!("{name}");
            run();
        }
        None => run_all(),
    }
}

/// Runs each benchmark in a process of its own, so that the peak memory is its own.
fn run_all() {
    let program = std::env::current_exe().expect("the program knows its path");
    for (name, _) in BENCHMARKS {
        let status = Command::new(&program).arg(name).status();
        let succeeded = status.is_ok_and(|status| status.success());
        assert!(succeeded, "the benchmark {name} failed");
    }
}

/// The most memory that this process has held, as text.
fn peak_megabytes() -> String {
    match peak_kilobytes() {
        Some(kilobytes) => format!("{} MB", kilobytes / 1024),
        None => "not known on this system".to_owned(),
    }
}

/// The peak resident set size, which only Linux reports in this way.
fn peak_kilobytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    peak.split_whitespace().next()?.parse().ok()
}

/// A sample of `n` points from a shipped target.
fn sampled(target: &str, n: usize, grid: [usize; 2]) -> Problem {
    sampled_with(Seed::new(SEED), target, n, grid)
}

fn sampled_with(seed: Seed, target: &str, n: usize, [cols, rows]: [usize; 2]) -> Problem {
    let path = format!("{}/synthetic/{target}.toml", env!("CARGO_MANIFEST_DIR"));
    let target = Target::read(path).expect("the target is shipped");
    let grid = Grid::new(target.extent(), cols, rows).expect("the grid is within the limits");
    let window = Window::full(grid);
    let points = target
        .sample(n, &window, seed)
        .expect("the target has mass");
    Problem::new(&points, window, seed).expect("the sample lies in the window")
}

fn fit(method: &str, settings: &str, problem: &Problem) -> Fit {
    let estimator = Registry::default()
        .estimator(method, settings)
        .expect("the settings are valid");
    estimator.fit(problem).expect("the problem can be fitted")
}

/// The seconds that one run of `work` takes on this many threads, and its result.
fn once<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> (f64, T) {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .expect("threads can start");
    let start = Instant::now();
    let result = pool.install(&work);
    (start.elapsed().as_secs_f64(), result)
}

/// Like [`once`], with the shortest time of several runs.
fn timed<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> (f64, T) {
    // Only the last result is kept, so that earlier ones do not add to the peak memory.
    let mut shortest = f64::INFINITY;
    for _ in 1..REPEATS {
        let (seconds, _) = once(threads, &work);
        shortest = shortest.min(seconds);
    }
    let (seconds, result) = once(threads, &work);
    (shortest.min(seconds), result)
}
