use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use isopleth::{Extent, Fit, Grid, Points, Problem, Registry, Seed, Target, Window};
use ndarray::Array2;
use serde_json::Value;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn oracle(name: &str) -> Value {
    serde_json::from_slice(&fs::read(project(&format!("tests/oracle/{name}.json"))).unwrap())
        .unwrap()
}

pub fn array(value: &Value) -> Array2<f64> {
    let rows: Vec<Vec<f64>> = serde_json::from_value(value.clone()).unwrap();
    Array2::from_shape_vec((rows.len(), rows[0].len()), rows.concat()).unwrap()
}

/// A grid of unit cells.
pub fn cells(cols: usize, rows: usize) -> Grid {
    Grid::new(
        Extent::new(0.0, 0.0, cols as f64, rows as f64).unwrap(),
        cols,
        rows,
    )
    .unwrap()
}

/// The problem whose counts on unit cells are `counts`.
pub fn counted(counts: &Array2<f64>, mask: Option<Array2<bool>>) -> Problem {
    let grid = cells(counts.ncols(), counts.nrows());
    let (locations, weights) = counts
        .indexed_iter()
        .filter(|(_, w)| **w > 0.0)
        .map(|(cell, &w)| (grid.centre(cell), w))
        .unzip();
    let window = mask.map_or(Window::full(grid), |mask| Window::new(grid, mask).unwrap());
    Problem::new(
        &Points::weighted(locations, weights).unwrap(),
        window,
        Seed::new(0),
    )
    .unwrap()
}

pub fn fit(method: &str, settings: &str, problem: &Problem) -> Fit {
    Registry::default()
        .estimator(method, settings)
        .unwrap()
        .fit(problem)
        .unwrap_or_else(|error| panic!("{method}: {error}"))
}

pub fn setting(fit: &Fit, key: &str) -> f64 {
    fit.settings()[key].as_f64().unwrap()
}

pub fn distance(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    (a / a.sum() - b / b.sum()).abs().sum()
}

/// A sample of a shipped target, on a square grid.
pub fn sampled(target: &str, n: usize, side: usize, seed: u64) -> Problem {
    let target = Target::read(project(&format!("synthetic/{target}.toml"))).unwrap();
    let window = Window::full(Grid::new(target.extent(), side, side).unwrap());
    Problem::new(
        &target.sample(n, &window, Seed::new(seed)).unwrap(),
        window,
        Seed::new(0),
    )
    .unwrap()
}

pub const TARGET: &str =
    "[[layer]]\nlevel = 0.2\n[[layer]]\nrectangle = [0.1, 0.5, 0.5, 0.9]\nregion = true\n";
pub const DATA: &str =
    "[[data]]\nname = \"square\"\ntarget = \"target.toml\"\nsizes = [100, 300]\ngrid = [24, 24]\n";

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// A temporary folder to run the program in. It starts with `target.toml`.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("target.toml", TARGET);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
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

    pub fn csv(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_path(self.path(name))
            .unwrap()
            .deserialize()
            .map(Result::unwrap)
            .collect()
    }

    /// The program with these arguments, split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isopleth"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        let output = Output {
            status: output.status.code().unwrap(),
            stdout,
            stderr,
        };
        assert_eq!(
            output.status, status,
            "isopleth {arguments}\n{}{}",
            output.stdout, output.stderr
        );
        output
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Output {
        self.expect(0, arguments)
    }

    /// Asserts that the program calls its input bad, in words that include all of `words`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        let message = self.expect(2, arguments).stderr;
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{words:?} not all in:\n{message}"
        );
    }

    /// The bytes of each file in a folder, but for the report, which holds times.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file() && !path.ends_with("report.html"));
        entries
            .map(|path| {
                (
                    path.file_name().unwrap().to_string_lossy().into_owned(),
                    fs::read(&path).unwrap(),
                )
            })
            .collect()
    }
}

impl Output {
    /// The numbers of fits in a run, and of those that came from the cache.
    pub fn fits(&self) -> [usize; 2] {
        let line = self
            .stderr
            .lines()
            .find(|line| line.contains("from the cache"))
            .unwrap();
        [0, 2].map(|word| line.split(' ').nth(word).unwrap().parse().unwrap())
    }
}

pub fn estimator(name: &str, method: &str, settings: &str) -> String {
    format!("[[estimator]]\nname = {name:?}\nmethod = {method:?}\n{settings}\n")
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(is_done: impl Fn() -> bool) {
    for _ in 0..6000 {
        if is_done() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("it never happened");
}

/// A round cluster of longitudes and latitudes, with a standard deviation of 500 m on the ground.
pub fn town([longitude, latitude]: [f64; 2], count: usize) -> Vec<[f64; 2]> {
    let place = |index: usize| {
        let radius = 500.0 * (-2.0 * ((index as f64 + 0.5) / count as f64).ln()).sqrt() / 111_195.0;
        let (sin, cos) = (2.399963 * index as f64).sin_cos();
        let east = (longitude + radius * cos / latitude.to_radians().cos() + 540.0) % 360.0 - 180.0;
        [east, latitude + radius * sin].map(|degrees| (degrees * 1e6).round() / 1e6)
    };
    (0..count).map(place).collect()
}

/// A header, and a line for each point from a pattern with `{x}` and `{y}` in it.
pub fn lines(header: &str, pattern: &str, points: &[[f64; 2]]) -> String {
    let line = |[x, y]: &[f64; 2]| {
        pattern
            .replace("{x}", &x.to_string())
            .replace("{y}", &y.to_string())
            + "\n"
    };
    format!("{header}{}", points.iter().map(line).collect::<String>())
}

pub struct Map {
    pub density: Array2<f64>,
    pub summary: Value,
    pub said: String,
}

impl Sandbox {
    /// Maps a file with a quick method.
    #[track_caller]
    pub fn map(&self, arguments: &str) -> Map {
        let output = self.run(&format!(
            "fit {arguments} --out map --method kde --set bandwidth=200"
        ));
        Map {
            density: self.npy("map/density.npy"),
            summary: self.json("map/fit.json"),
            said: output.stdout + &output.stderr,
        }
    }
}
