//! Finds the files that a script imports from beside it, so that an edit of one voids cached fits.
//!
//! It knows no language. A file counts if it has the script's ending and the script has its name as
//! a word, as in `import helper` or `source("helper.R")`. So do all such files in a folder that the
//! script names, which covers a Python package. A file too many only costs a fit that was not needed.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::io::file::{self, MEGABYTE};

/// A larger file is data or a compiled program, and is not searched.
const LARGEST_SCRIPT: u64 = MEGABYTE;
/// The search ends here, in case a word names a folder of installed libraries.
const MOST_IMPORTS: usize = 1000;

/// The files that the scripts import, and those that these import, in order of name.
pub(super) fn of(scripts: &[PathBuf]) -> Vec<PathBuf> {
    let mut seen: BTreeSet<PathBuf> = scripts.iter().cloned().collect();
    let mut unread = scripts.to_vec();
    while let Some(script) = unread.pop()
        && seen.len() < MOST_IMPORTS
    {
        for import in direct_imports(&script) {
            if seen.insert(import.clone()) {
                unread.push(import);
            }
        }
    }
    seen.into_iter()
        .filter(|path| !scripts.contains(path))
        .collect()
}

fn direct_imports(script: &Path) -> Vec<PathBuf> {
    let (Some(folder), Ok(bytes)) = (script.parent(), file::read(script, LARGEST_SCRIPT)) else {
        return Vec::new();
    };
    let text = String::from_utf8_lossy(&bytes);
    let mut imports = Vec::new();
    for neighbour in contents(folder) {
        let name = neighbour.file_stem().unwrap_or_default().to_string_lossy();
        if !has_word(&text, &name) {
            continue;
        }
        if neighbour.is_dir() {
            imports.extend(contents(&neighbour));
        } else {
            imports.push(neighbour);
        }
    }
    imports.retain(|path| path.extension() == script.extension() && path.is_file());
    imports
}

fn has_word(text: &str, word: &str) -> bool {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    text.match_indices(word).any(|(start, _)| {
        let before = &text[..start];
        let after = &text[start + word.len()..];
        !before.ends_with(is_in_word) && !after.starts_with(is_in_word)
    })
}

/// The paths in a folder, in order of name.
fn contents(folder: &Path) -> BTreeSet<PathBuf> {
    // The dot stands for the current folder if `folder` is empty.
    let entries = fs::read_dir(folder.join("."))
        .into_iter()
        .flatten()
        .flatten();
    entries
        .map(|entry| folder.join(entry.file_name()))
        .collect()
}
