//! The cache spares work without changing a result, and a run that breaks off harms nothing.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use crate::common::*;

/// A spec with four fits for each method: two replicates of two sizes.
fn spec(methods: &[&str]) -> String {
    let mut spec = format!("replicates = 2\n{DATA}");
    for method in methods {
        spec += &estimator(method, method, "");
    }
    spec
}

/// Writes a spec to `s.toml` and runs it.
#[track_caller]
fn run_spec(sandbox: &Sandbox, spec: &str) -> FitCounts {
    sandbox.write("s.toml", spec);
    sandbox.run("s.toml").fits()
}

/// The files of the finished fits in the cache, which has a folder for each build.
fn cache_entries(sandbox: &Sandbox) -> Vec<PathBuf> {
    let Ok(builds) = fs::read_dir(sandbox.path(".isopleth/cache")) else {
        return Vec::new();
    };
    let mut entries = Vec::new();
    for build in builds {
        for entry in fs::read_dir(build.unwrap().path()).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|ending| ending == "gz") {
                entries.push(path);
            }
        }
    }
    entries
}

/// The bytes of all results and figures.
fn outputs(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let mut files = sandbox.files("results/s");
    files.extend(sandbox.files("paper_figures/s"));
    files
}

/// Runs a shell script in the sandbox, with the program as `$0`.
#[cfg(unix)]
fn run_script(sandbox: &Sandbox, script: &str) -> Output {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script, env!("CARGO_BIN_EXE_isopleth")]);
    command.current_dir(sandbox.path(""));
    Output::of(&mut command)
}

#[test]
fn only_new_work_is_fitted_and_the_cache_changes_no_byte() {
    let sandbox = Sandbox::new();
    assert_eq!(run_spec(&sandbox, &spec(&["tv", "hcr"])).fresh, 8);

    let three_methods = spec(&["kde", "hcr", "tv"]);
    let fits = run_spec(&sandbox, &three_methods);
    assert_eq!(fits.fresh, 4);
    assert_eq!(fits.cached, 8);

    let scores = "metrics = ['iou', 'pai']\nscoring.area_share = 0.1\n";
    let figure = "
[[figure]]
name = 'f'
panel = [
    { show = 'estimate', replicate = 2, overlay = ['region', 'contours'] },
    { show = 'selection', estimator = 'tv' },
]";
    let fits = run_spec(&sandbox, &format!("{scores}{three_methods}{figure}"));
    assert_eq!(fits.fresh, 0);

    let from_cache = outputs(&sandbox);
    assert_eq!(sandbox.run("s.toml --no-cache").fits().fresh, 12);
    assert!(outputs(&sandbox) == from_cache);
}

#[test]
fn clearing_the_cache_leaves_the_results() {
    let sandbox = Sandbox::new();
    run_spec(&sandbox, &spec(&["kde"]));
    let before = outputs(&sandbox);
    assert_mentions(&sandbox.run("cache").stdout, "holds 4 fits");

    sandbox.run("cache --clear");
    assert_mentions(&sandbox.run("cache").stdout, "holds 0 fits");
    assert!(outputs(&sandbox) == before);
}

#[test]
fn a_changed_setting_method_or_target_refits_but_a_default_written_out_does_not() {
    let sandbox = Sandbox::new();
    let kernel = spec(&["kde"]);
    run_spec(&sandbox, &kernel);
    assert_eq!(run_spec(&sandbox, &format!("{kernel}folds = 10")).fresh, 0);
    assert_eq!(run_spec(&sandbox, &format!("{kernel}folds = 9")).fresh, 4);
    assert_eq!(
        run_spec(&sandbox, &format!("{kernel}bandwidth = 0.1")).fresh,
        4
    );

    // These two methods have the same settings, so only their names tell them apart.
    assert_eq!(run_spec(&sandbox, &spec(&["ash"])).fresh, 4);

    sandbox.write("target.toml", format!("{TARGET} "));
    assert_eq!(run_spec(&sandbox, &kernel).fresh, 4);
}

/// A spec whose data set can change in each of its parts while its files stay the same.
const FILE_SPEC: &str = "
seed = 1

[[estimator]]
method = 'kde'

[[data]]
points = 'p.csv'
x = 'x'
y = 'y'
weight = 'w'
split = { column = 'part', train = 0, validation = 1, test = 3 }
extent = [0, 0, 4, 4]
grid = [4, 4]
window = 'west.asc'
valid_region = 'all.asc'
covariates = ['all.asc', 'west.asc', { file = 'ramp.asc', transform = 'sqrt' }]
";

fn with_file_spec() -> Sandbox {
    let mut points = String::from("x,y,other_y,w,other_w,part\n");
    for (row, ([x, y], _)) in sampled("square", 80, 8, 1).points().iter().enumerate() {
        points += &format!("{x},{y},{},1,{},{}\n", 2.0 * y, 1 + row % 3, row % 4);
    }
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", points);
    // The rasters reach past the extent, so that they also cover a larger one.
    let header = "ncols 5\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
    for (name, row) in [
        ("all.asc", "1 1 1 1 1\n"),
        ("west.asc", "1 1 1 0 0\n"),
        ("ramp.asc", "1 2 3 4 5\n"),
    ] {
        sandbox.write(name, format!("{header}{}", row.repeat(5)));
    }
    sandbox
}

#[test]
fn a_change_in_anything_that_a_method_sees_refits() {
    let sandbox = with_file_spec();
    assert_eq!(run_spec(&sandbox, FILE_SPEC).fresh, 1);
    for (old, new) in [
        ("seed = 1", "seed = 2"),
        ("y = 'y'", "y = 'other_y'"),
        ("weight = 'w'", "weight = 'other_w'"),
        ("train = 0", "train = 2"),
        ("validation = 1", "validation = 2"),
        ("extent = [0, 0, 4, 4]", "extent = [0, 0, 4, 5]"),
        ("grid = [4, 4]", "grid = [8, 8]"),
        ("window = 'west.asc'", "window = 'all.asc'"),
        ("valid_region = 'all.asc'", "valid_region = 'west.asc'"),
        ("'sqrt'", "'log1p'"),
    ] {
        let fits = run_spec(&sandbox, &FILE_SPEC.replace(old, new));
        assert_eq!(fits.fresh, 1, "{new}");
    }

    // A method never sees the test points.
    let other_test_points = FILE_SPEC.replace("test = 3", "test = 2");
    assert_eq!(run_spec(&sandbox, &other_test_points).fresh, 0);
}

#[test]
fn the_same_file_in_another_role_refits() {
    let sandbox = with_file_spec();
    let without_masks = FILE_SPEC
        .replace("window = 'west.asc'\n", "")
        .replace("valid_region = 'all.asc'\n", "");
    // All points lie inside this mask, so no role moves or drops one.
    for role in ["correct_to", "window", "valid_region"] {
        let fits = run_spec(&sandbox, &format!("{without_masks}{role} = 'west.asc'"));
        assert_eq!(fits.fresh, 1, "{role}");
    }
}

#[test]
fn another_instruction_set_refits() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde"]));
    for instruction_set in ["avx2", "scalar"] {
        let mut command = sandbox.command("s.toml");
        command.env("ISOPLETH_SIMD", instruction_set);
        assert_eq!(Output::of(&mut command).fits().fresh, 4);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn another_build_of_the_program_refits() {
    let sandbox = Sandbox::new();
    run_spec(&sandbox, &spec(&["kde"]));
    // A shell makes the copy, because a file cannot be started while any thread of this process
    // holds it open for writing.
    let script = "cp \"$0\" rebuilt && echo >> rebuilt && ./rebuilt s.toml";
    assert_eq!(run_script(&sandbox, script).fits().fresh, 4);
}

#[test]
fn damaged_entries_are_refitted() {
    let sandbox = Sandbox::new();
    run_spec(&sandbox, &spec(&["kde"]));
    let before = outputs(&sandbox);
    let [truncated, replaced, flipped, intact] = &cache_entries(&sandbox)[..] else {
        panic!("the cache does not hold four fits");
    };

    let bytes = fs::read(truncated).unwrap();
    fs::write(truncated, &bytes[..bytes.len() - 3]).unwrap();

    fs::copy(intact, replaced).unwrap();

    let mut bytes = fs::read(flipped).unwrap();
    bytes[200] ^= 1;
    fs::write(flipped, bytes).unwrap();

    assert_eq!(sandbox.run("s.toml").fits().fresh, 3);
    assert!(outputs(&sandbox) == before);
}

#[test]
fn a_killed_run_leaves_earlier_results_whole_and_the_next_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde"]));
    sandbox.run("s.toml --no-cache");
    let earlier = outputs(&sandbox);

    sandbox.write("s.toml", spec(&["tv"]));
    sandbox.edit("s.toml", "replicates = 2", "replicates = 100");
    let mut command = sandbox.command("s.toml --threads 1");
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    wait_until(|| cache_entries(&sandbox).len() >= 3);
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(outputs(&sandbox) == earlier);

    let finished = cache_entries(&sandbox).len();
    let fits = sandbox.run("s.toml").fits();
    assert_eq!(fits.cached, finished);
    assert_eq!(fits.fresh, 200 - finished);

    let resumed = outputs(&sandbox);
    sandbox.run("s.toml --no-cache");
    assert!(outputs(&sandbox) == resumed);
}

#[test]
fn several_runs_at_once_all_succeed() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", spec(&["kde", "tv"]));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| sandbox.run("s.toml"));
        }
    });
    let together = outputs(&sandbox);
    sandbox.run("s.toml --no-cache");
    assert!(outputs(&sandbox) == together);
}

#[test]
#[cfg(unix)]
fn a_full_disk_leaves_earlier_results_whole() {
    let sandbox = Sandbox::new();
    run_spec(&sandbox, &spec(&["kde"]));
    let earlier = outputs(&sandbox);

    // A limit on the size of files fails writes as a full disk does.
    sandbox.write("s.toml", spec(&["kde", "tv"]));
    let output = run_script(&sandbox, "trap '' XFSZ; ulimit -f 4; exec \"$0\" s.toml");
    assert_eq!(output.status, 1, "{}", output.stderr);
    assert_mentions(&output.stderr, "not cached");
    assert_mentions(&output.stderr, "free space");
    assert!(outputs(&sandbox) == earlier);

    let fits = sandbox.run("s.toml").fits();
    assert_eq!(fits.fresh + fits.cached, 8);
}
