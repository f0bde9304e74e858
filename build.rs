//! Lists the targets, data sets, specs and stored results that `builtin:` names stand for, so that
//! the compiler embeds them.
//!
//! The files are copied first, and cargo is not told to watch most of them. Otherwise each edit of
//! a shipped spec, and each run of one, would rebuild the program and so empty its cache. The
//! copies are renewed when the source or the leaderboard's results change, or by `touch build.rs`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Those files of a folder of results that a check or an `include` reads.
const STORED_FILES: [&str; 6] = [
    "fits.csv",
    "manifest.json",
    "resamples.csv",
    "runs.csv",
    "samples.csv",
    "summary.csv",
];

fn main() -> io::Result<()> {
    for watched in ["build.rs", "src", "results/leaderboard"] {
        // Cargo takes a missing path to have changed, every time.
        if Path::new(watched).exists() {
            println!("cargo::rerun-if-changed={watched}");
        }
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    let mut list = "&[\n".to_owned();
    for (index, path) in shipped_files()?.iter().enumerate() {
        fs::write(out.join(format!("builtin_{index}")), fs::read(path)?)?;
        list += &format!(
            "({path:?}, include_bytes!(concat!(env!(\"OUT_DIR\"), \"/builtin_{index}\"))),\n"
        );
    }
    fs::write(out.join("builtin_files.rs"), list + "]")
}

fn shipped_files() -> io::Result<Vec<String>> {
    let mut paths = files_in("synthetic")?;
    paths.extend(files_in("data")?);
    for spec in files_in("experiments")? {
        let file_name = spec.trim_start_matches("experiments/");
        let Some(name) = file_name.strip_suffix(".toml") else {
            continue;
        };
        let stored = STORED_FILES.map(|file| format!("results/{name}/{file}"));
        paths.extend(stored.into_iter().filter(|path| Path::new(path).is_file()));
        paths.push(spec);
    }
    paths.sort();
    Ok(paths)
}

/// The files directly in a folder, but for hidden ones and prose.
fn files_in(folder: &str) -> io::Result<Vec<String>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_file() && !name.starts_with('.') && !name.ends_with(".md") {
            paths.push(format!("{folder}/{name}"));
        }
    }
    Ok(paths)
}
