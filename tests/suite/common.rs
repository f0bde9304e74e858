//! What the tests share: small problems, and a temporary folder to run the program in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use isopleth::{
    Data, DataRequest, Density, Extent, Fit, Grid, Points, Problem, Registry, Seed, Target, Window,
};
use ndarray::Array2;
use serde_json::Value;

/// The path of a file in the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The stored answers of an independent program, from `tests/oracle/`.
pub fn oracle(name: &str) -> Value {
    let bytes = fs::read(project(&format!("tests/oracle/{name}.json"))).unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

/// The array that a JSON list of rows holds.
pub fn array(value: &Value) -> Array2<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(value.clone()).unwrap();
    Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat()).unwrap()
}

/// A grid of unit cells.
pub fn cells(cols: usize, rows: usize) -> Grid {
    let extent = Extent::new(0.0, 0.0, cols as f64, rows as f64).unwrap();
    Grid::new(extent, cols, rows).unwrap()
}

/// The problem whose counts on unit cells are `counts`.
pub fn counted(counts: &Array2<f64>, mask: Option<Array2<bool>>) -> Problem {
    let grid = cells(counts.ncols(), counts.nrows());
    let mut locations = Vec::new();
    let mut weights = Vec::new();
    for (cell, &count) in counts.indexed_iter() {
        if count > 0.0 {
            locations.push(grid.centre(cell));
            weights.push(count);
        }
    }
    let points = Points::weighted(locations, weights).unwrap();
    let window = match mask {
        Some(mask) => Window::new(grid, mask).unwrap(),
        None => Window::full(grid),
    };
    Problem::new(&points, window, Seed::new(0)).unwrap()
}

/// A sample of a shipped target, on a square grid.
pub fn sampled(target: &str, n: usize, side: usize, seed: u64) -> Problem {
    let target = Target::read(project(&format!("synthetic/{target}.toml"))).unwrap();
    let window = Window::full(Grid::new(target.extent(), side, side).unwrap());
    let points = target.sample(n, &window, Seed::new(seed)).unwrap();
    Problem::new(&points, window, Seed::new(0)).unwrap()
}

/// Fits a built-in method, whose settings are given in TOML.
pub fn fit(method: &str, settings: &str, problem: &Problem) -> Fit {
    let estimator = Registry::default().estimator(method, settings).unwrap();
    estimator
        .fit(problem)
        .unwrap_or_else(|error| panic!("{method}: {error}"))
}

/// The value of a numeric setting that a fit was given or selected.
pub fn setting(fit: &Fit, key: &str) -> f64 {
    fit.settings()[key].as_f64().unwrap()
}

/// The standard deviations of a density along x and y, with each cell's mass spread over the cell.
pub fn spreads(density: &Density) -> [f64; 2] {
    let grid = density.grid();
    let cell_sides = [grid.cell_width(), grid.cell_height()];
    [0, 1].map(|axis| {
        let mut mean = 0.0;
        let mut mean_square = cell_sides[axis].powi(2) / 12.0;
        for (cell, value) in density.values().indexed_iter() {
            let position = grid.centre(cell)[axis];
            mean += value * grid.cell_area() * position;
            mean_square += value * grid.cell_area() * position * position;
        }
        (mean_square - mean * mean).sqrt()
    })
}

pub fn warns_of_cell_shape(fit: &Fit) -> bool {
    let mut warnings = fit.warnings().iter();
    warnings.any(|warning| warning.contains("not square"))
}

/// The L1 distance between two arrays, after each is scaled to a sum of 1.
pub fn distance(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    (a / a.sum() - b / b.sum()).abs().sum()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_mentions(text: &str, words: &str) {
    assert!(text.contains(words), "{words:?} is not in:\n{text}");
}

#[track_caller]
pub fn assert_omits(text: &str, words: &str) {
    assert!(!text.contains(words), "{words:?} is in:\n{text}");
}

/// A target with a dense square in its north-west.
pub const TARGET: &str = "\
[[layer]]
level = 0.2
[[layer]]
rectangle = [0.1, 0.5, 0.5, 0.9]
region = true
";

/// The part of a spec that draws two sizes of sample from `target.toml`.
pub const DATA: &str = r#"[[data]]
name = "square"
target = "target.toml"
sizes = [100, 300]
grid = [24, 24]
"#;

/// The part of a spec that enters one estimator.
pub fn estimator(name: &str, method: &str, settings: &str) -> String {
    format!("[[estimator]]\nname = {name:?}\nmethod = {method:?}\n{settings}\n")
}

/// How the program ended, and what it printed.
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The fits of a run.
pub struct FitCounts {
    /// Those that it had to compute.
    pub fresh: usize,
    /// Those that it found in the cache.
    pub cached: usize,
}

impl Output {
    /// Runs a command to its end.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Reads the line that starts like "12 fits, 8 from the cache".
    pub fn fits(&self) -> FitCounts {
        let mut lines = self.stderr.lines();
        let line = lines.find(|line| line.contains("from the cache")).unwrap();
        let words: Vec<&str> = line.split(' ').collect();
        let [total, _, cached, ..] = words[..] else {
            panic!("no counts in {line:?}");
        };
        let total: usize = total.parse().unwrap();
        let cached: usize = cached.parse().unwrap();
        FitCounts {
            fresh: total - cached,
            cached,
        }
    }
}

/// A row of a CSV file, by the names of its columns.
pub type CsvRow = BTreeMap<String, String>;

/// The number in one column of a row.
#[track_caller]
pub fn number_in(row: &CsvRow, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// What `isopleth fit` wrote and printed.
pub struct Map {
    pub density: Array2<f64>,
    /// The content of `fit.json`.
    pub summary: Value,
    /// Standard output, and then standard error.
    pub said: String,
}

/// A temporary folder to run the program in. It starts with `target.toml`.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("target.toml", TARGET);
        sandbox
    }

    /// A sandbox that also holds the files of a folder in `tests/samples/`.
    pub fn with_samples(folder: &str) -> Self {
        let sandbox = Self::new();
        for entry in fs::read_dir(project(&format!("tests/samples/{folder}"))).unwrap() {
            let entry = entry.unwrap();
            if entry.path().is_file() {
                fs::copy(entry.path(), sandbox.0.path().join(entry.file_name())).unwrap();
            }
        }
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    /// Replaces text in a file, which must contain it.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert_mentions(&text, old);
        self.write(name, text.replace(old, new));
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn npy(&self, name: &str) -> Array2<f64> {
        ndarray_npy::read_npy(self.path(name)).unwrap()
    }

    pub fn csv(&self, name: &str) -> Vec<CsvRow> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.deserialize().map(Result::unwrap).collect()
    }

    /// The bytes of each file in a folder. The report and the other files of times are left out.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(folder)).unwrap() {
            let entry = entry.unwrap();
            let name = entry.file_name().to_string_lossy().into_owned();
            if entry.path().is_file() && name != "report.html" && !name.starts_with("times.") {
                files.insert(name, fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    /// The program with these arguments, split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isopleth"));
        command.args(arguments.split(' '));
        command.current_dir(self.0.path());
        command
    }

    /// Runs the program, and asserts its exit status.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> Output {
        let output = Output::of(&mut self.command(arguments));
        assert_eq!(
            output.status, status,
            "isopleth {arguments}\n{}{}",
            output.stdout, output.stderr
        );
        output
    }

    /// Runs the program, and asserts that it succeeds.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Output {
        self.expect(0, arguments)
    }

    /// Asserts that the program calls its input bad, in words that include all of `words`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        let message = self.expect(2, arguments).stderr;
        for word in words {
            assert_mentions(&message, word);
        }
    }

    /// Maps a file with a quick method.
    #[track_caller]
    pub fn map(&self, arguments: &str) -> Map {
        let command = format!("fit {arguments} --out map --method kde --set bandwidth=200");
        let output = self.run(&command);
        Map {
            density: self.npy("map/density.npy"),
            summary: self.json("map/fit.json"),
            said: output.stdout + &output.stderr,
        }
    }
}

/// Loads a file of this text, after `adjust` has added to the request.
pub fn load_text(
    text: &str,
    adjust: impl FnOnce(DataRequest) -> DataRequest,
) -> isopleth::Result<Data> {
    let sandbox = Sandbox::new();
    adjust(DataRequest::new(sandbox.write("p.csv", text).path("p.csv"))).load()
}

/// The places of the events that were loaded.
pub fn places(data: &Data) -> Vec<[f64; 2]> {
    data.events()
        .points()
        .iter()
        .map(|(point, _)| point)
        .collect()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: isopleth::Result<T>, words: &str) {
    assert_mentions(&outcome.unwrap_err().to_string(), words);
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(is_done: impl Fn() -> bool) {
    // Only a failing test waits this long, so the limit can allow for a very busy machine.
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_done() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A round cluster of longitudes and latitudes, with a standard deviation of 500 m on the ground.
pub fn town([longitude, latitude]: [f64; 2], count: usize) -> Vec<[f64; 2]> {
    const DEVIATION_IN_METRES: f64 = 500.0;
    const METRES_PER_DEGREE: f64 = 111_195.0;
    /// Turning by this angle from one point to the next spreads them evenly round the centre.
    const GOLDEN_ANGLE: f64 = 2.399963;

    let mut points = Vec::new();
    for index in 0..count {
        // The radii are the quantiles of the distance from the centre of a round Gaussian.
        let share_beyond = (index as f64 + 0.5) / count as f64;
        let metres = DEVIATION_IN_METRES * (-2.0 * share_beyond.ln()).sqrt();
        let degrees = metres / METRES_PER_DEGREE;
        let (sin, cos) = (GOLDEN_ANGLE * index as f64).sin_cos();
        let east = longitude + degrees * cos / latitude.to_radians().cos();
        let wrapped_east = (east + 540.0) % 360.0 - 180.0;
        let north = latitude + degrees * sin;
        points.push([to_six_decimals(wrapped_east), to_six_decimals(north)]);
    }
    points
}

fn to_six_decimals(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}

/// A header, and a line for each point from a pattern with `{x}` and `{y}` in it.
pub fn lines(header: &str, pattern: &str, points: &[[f64; 2]]) -> String {
    let mut text = header.to_owned();
    for [x, y] in points {
        let with_x = pattern.replace("{x}", &x.to_string());
        text += &with_x.replace("{y}", &y.to_string());
        text.push('\n');
    }
    text
}
