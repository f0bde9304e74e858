//! The files that are embedded in the program, under paths that start with `builtin:`.
//!
//! Users write a name, such as `builtin:cross`. It is short for the file's place in the project,
//! `builtin:synthetic/cross.toml`, from which the paths inside the file start as they do in a
//! checkout. Nothing is unpacked: `file` serves these paths from memory.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(crate) const PREFIX: &str = "builtin:";

/// Each file's place in the project, with its contents, in order of place.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/builtin_files.rs"));

/// What a `builtin:` name stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltinKind {
    /// A known density, for a data set's `target`.
    Target,
    /// Real points, polygons or a raster, for `points`, `window`, `covariates` and the like.
    Data,
    /// An experiment, to run, to check or to `include`.
    Spec,
}

impl BuiltinKind {
    pub(crate) const ALL: [Self; 3] = [Self::Target, Self::Data, Self::Spec];

    /// The word for it: `target`, `data set` or `spec`.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Target => "target",
            Self::Data => "data set",
            Self::Spec => "spec",
        }
    }

    /// The files of this kind that have names, which those that only serve another do not.
    pub(crate) fn entries(self) -> impl Iterator<Item = Entry> {
        let (folder, endings): (&str, &[&str]) = match self {
            Self::Target => ("synthetic/", &["toml"]),
            Self::Data => ("data/", &["asc", "csv", "geojson", "png"]),
            Self::Spec => ("experiments/", &["toml"]),
        };
        FILES.iter().filter_map(move |&(place, bytes)| {
            let (name, ending) = place.strip_prefix(folder)?.rsplit_once('.')?;
            let entry = Entry { name, place, bytes };
            endings.contains(&ending).then_some(entry)
        })
    }

    fn find(self, name: &str) -> Result<Entry> {
        if let Some(entry) = self.entries().find(|entry| entry.name == name) {
            return Ok(entry);
        }
        let known: Vec<&str> = self.entries().map(|entry| entry.name).collect();
        let error = Error::unknown(&format!("builtin {}", self.noun()), name, &known);
        let mut kinds = Self::ALL.into_iter();
        match kinds.find(|kind| kind.entries().any(|entry| entry.name == name)) {
            Some(kind) => Err(error.context(format!("`{name}` is a {}", kind.noun()))),
            None => Err(error),
        }
    }
}

/// A file that has a name.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub place: &'static str,
    pub bytes: &'static [u8],
}

/// What follows `builtin:` in a path, if that is how it starts.
pub(crate) fn strip_prefix(path: &Path) -> Option<&str> {
    path.to_str()?.strip_prefix(PREFIX)
}

pub(crate) fn is_builtin(path: &Path) -> bool {
    strip_prefix(path).is_some()
}

/// The path to open for one that a document in `folder` gives.
pub(crate) fn locate(folder: &Path, path: &Path, kind: BuiltinKind) -> Result<PathBuf> {
    let place = match (strip_prefix(path), strip_prefix(folder)) {
        (Some(name), _) if is_name(name) => kind.find(name)?.place.to_owned(),
        (Some(place), _) => normalise(place),
        (None, Some(folder)) => normalise(&format!("{folder}/{}", path.display())),
        (None, None) => return Ok(folder.join(path)),
    };
    Ok(format!("{PREFIX}{place}").into())
}

/// The contents of an embedded file, or `None` for a path on the disk. A bare name is taken for a
/// data set's, since the readers of targets and specs [`locate`] theirs first.
pub(super) fn contents(path: &Path) -> Result<Option<&'static [u8]>> {
    let Some(rest) = strip_prefix(path) else {
        return Ok(None);
    };
    if is_name(rest) {
        return Ok(Some(BuiltinKind::Data.find(rest)?.bytes));
    }
    let wanted = normalise(rest);
    match FILES.iter().find(|(place, _)| *place == wanted) {
        Some(&(_, bytes)) => Ok(Some(bytes)),
        None => Err(Error::input(
            "no such file is built in; give a name with no folder, such as `builtin:cross`",
        )),
    }
}

/// The file's place in place of a data set's name, so that its ending tells its format.
pub(super) fn in_full(path: &Path) -> PathBuf {
    locate(Path::new(""), path, BuiltinKind::Data).unwrap_or_else(|_| path.to_owned())
}

fn is_name(text: &str) -> bool {
    !text.contains(std::path::is_separator)
}

/// A place with `/` between its parts, and no `..` among them.
fn normalise(place: &str) -> String {
    let mut parts = Vec::new();
    for part in place.split(std::path::is_separator) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            part => parts.push(part),
        }
    }
    parts.join("/")
}
