//! The files that the release wrote, and temporary copies of them to run the program in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The path of a stored file, which a test may only read.
pub fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/release/stored")
        .join(name)
}

pub fn read_text(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub fn read_json(path: &Path) -> Value {
    serde_json::from_str(&read_text(path)).unwrap()
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let destination = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &destination);
        } else {
            fs::copy(entry.path(), destination).unwrap();
        }
    }
}

/// Runs a command to its end, asserts its exit status, and returns its standard output.
#[track_caller]
pub fn finish(command: &mut Command, status: i32) -> String {
    let output = command.output().unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(
        output.status.code(),
        Some(status),
        "{command:?}\n{stdout}{stderr}"
    );
    stdout
}

/// A temporary copy of all the stored files, like the folder of a user who has just upgraded.
pub struct UserFolder(TempDir);

impl UserFolder {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        copy_folder(&stored(""), folder.path());
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn json(&self, name: &str) -> Value {
        read_json(&self.path(name))
    }

    /// Replaces text in a file, which must contain it.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = read_text(&self.path(name));
        assert!(text.contains(old), "{name} lacks {old}");
        fs::write(self.path(name), text.replace(old, new)).unwrap();
    }

    /// The program with these arguments, which are split at white space.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isopleth"));
        command.args(arguments.split_whitespace());
        command.current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> String {
        finish(&mut self.command(arguments), status)
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        self.expect(0, arguments)
    }

    /// Asserts that this folder has each file that the release wrote under `folder`.
    #[track_caller]
    pub fn assert_has_released_files(&self, folder: &str) {
        let list = read_text(&stored("written_files.txt"));
        let names: Vec<&str> = list
            .lines()
            .filter(|name| Path::new(name).starts_with(folder))
            .collect();
        assert!(!names.is_empty(), "the release wrote nothing in {folder}");
        for name in names {
            let size = fs::metadata(self.path(name)).map_or(0, |metadata| metadata.len());
            assert!(size > 0, "{name} is missing or empty");
        }
    }
}
