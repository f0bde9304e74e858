//! The arrays of a run: each estimate, truth and sample as an npy file, and an index of them all.
//!
//! An array is written as soon as it is made, so that memory holds only the fits in progress. Where
//! the results go is known only at the end, so until then the files wait in the workspace.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{fs, io};

use ndarray::{Array1, Array2};
use ndarray_npy::WriteNpyExt;

use super::folders::FORMAT_VERSION;
use super::workspace::Workspace;
use crate::error::{Error, Result};
use crate::estimator::Fit;
use crate::experiment::{Draw, Experiment, HeldOut, Job};
use crate::io::child::PrivateFolder;
use crate::io::number::exact;
use crate::io::rows::{self, guard};
use crate::io::{file, npy};
use crate::space::Points;

/// The name of the arrays' folder, inside that of the results.
pub(crate) const ESTIMATES_FOLDER: &str = "estimates";
const INDEX: &str = "index.csv";
const COLUMNS: [&str; 14] = [
    "format_version",
    "data",
    "n",
    "estimator",
    "replicate",
    "kind",
    "layer",
    "file",
    "west",
    "south",
    "east",
    "north",
    "cols",
    "rows",
];
/// The most letters of a name in that of a file, which must stay within 255 bytes.
const LONGEST_SLUG: usize = 40;

/// What one array is of. A truth has no size or replicate, and a sample no estimator.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Subject {
    data: usize,
    n: Option<usize>,
    replicate: Option<usize>,
    estimator: Option<usize>,
    kind: String,
    layer: Option<String>,
}

impl Subject {
    fn of(draw: Draw, kind: &str) -> Self {
        Self {
            data: draw.data,
            n: Some(draw.n),
            replicate: Some(draw.replicate),
            kind: kind.to_owned(),
            ..Self::default()
        }
    }

    /// Positions keep apart the names that have one slug.
    fn file_name(&self, experiment: &Experiment) -> String {
        let mut parts = vec![format!(
            "d{}_{}",
            self.data + 1,
            slug(experiment.data_name(self.data))
        )];
        parts.extend(self.n.map(|n| format!("n{n}")));
        parts.extend(self.replicate.map(|replicate| format!("r{replicate}")));
        if let Some(estimator) = self.estimator {
            parts.push(format!(
                "e{}_{}",
                estimator + 1,
                slug(experiment.estimator_name(estimator))
            ));
        }
        parts.push(self.kind.clone());
        parts.extend(self.layer.clone());
        parts.join("-") + ".npy"
    }

    fn row(&self, experiment: &Experiment, file_name: &str) -> Vec<String> {
        let grid = experiment.data[self.data].site.window.grid();
        let number =
            |value: Option<usize>| value.map(|value| value.to_string()).unwrap_or_default();
        let estimator = self
            .estimator
            .map(|estimator| experiment.estimator_name(estimator));
        let mut row = vec![
            FORMAT_VERSION.to_string(),
            guard(experiment.data_name(self.data)),
            number(self.n),
            guard(estimator.unwrap_or_default()),
            number(self.replicate),
            self.kind.clone(),
            self.layer.clone().unwrap_or_default(),
            file_name.to_owned(),
        ];
        row.extend(<[f64; 4]>::from(grid.extent()).map(exact));
        row.extend([grid.cols().to_string(), grid.rows().to_string()]);
        row
    }
}

/// The ASCII letters and digits of a name, in lower case, with `_` between its words.
fn slug(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut slug = words.join("_").to_ascii_lowercase();
    slug.truncate(LONGEST_SLUG);
    slug
}

/// The arrays of one run. What is left in the workspace is removed when this is dropped.
pub(crate) struct SavedEstimates {
    folder: PrivateFolder,
    file_names: Mutex<BTreeMap<Subject, String>>,
    first_error: OnceLock<Error>,
}

impl SavedEstimates {
    /// Saves what the jobs are given, so that a full disk shows before any fit.
    pub(super) fn start(
        workspace: &Workspace,
        experiment: &Experiment,
        jobs: &[Job],
    ) -> Result<Self> {
        workspace.prepare()?;
        let saved = Self {
            folder: PrivateFolder::new(workspace.path(), "estimates-").map_err(unwritable)?,
            file_names: Mutex::default(),
            first_error: OnceLock::new(),
        };
        for (data, set) in experiment.data.iter().enumerate() {
            let subject = |kind: &str| Subject {
                data,
                kind: kind.to_owned(),
                ..Subject::default()
            };
            saved.add(experiment, subject("window"), set.site.window.mask());
            if let Some(truth) = set.truth() {
                saved.add(experiment, subject("truth"), truth.density.values());
            }
        }
        let draws: BTreeSet<Draw> = jobs.iter().map(|job| job.draw()).collect();
        for draw in draws {
            saved.add_sample(experiment, draw);
            saved.check()?;
        }
        Ok(saved)
    }

    fn add_sample(&self, experiment: &Experiment, draw: Draw) {
        // A sample that cannot be drawn is reported by each of its jobs.
        let Ok(sample) = experiment.sample_of(draw) else {
            return;
        };
        self.add_points(experiment, draw, "sample", sample.problem.points());
        let HeldOut { validation, test } =
            experiment.data[draw.data].held_out(experiment.seed, draw.replicate);
        for (kind, points) in [("validation", validation), ("test", test)] {
            if let Some(points) = points {
                self.add_points(experiment, draw, kind, &points);
            }
        }
    }

    /// Saves a row of x and y for each point, and their weights unless all are 1.
    fn add_points(&self, experiment: &Experiment, draw: Draw, kind: &str, points: &Points) {
        let locations = Array2::from(points.locations().to_vec());
        self.add(experiment, Subject::of(draw, kind), &locations);
        let weights: Array1<f64> = points.iter().map(|(_, weight)| weight).collect();
        if weights.iter().any(|&weight| weight != 1.0) {
            self.add(
                experiment,
                Subject::of(draw, &format!("{kind}_weights")),
                &weights,
            );
        }
    }

    pub(super) fn add_fit(&self, experiment: &Experiment, job: Job, fit: &Fit) {
        let subject = |kind: &str, layer: Option<&str>| Subject {
            estimator: Some(job.case.estimator),
            layer: layer.map(str::to_owned),
            ..Subject::of(job.draw(), kind)
        };
        self.add(
            experiment,
            subject("estimate", None),
            fit.density().values(),
        );
        for name in fit.layer_names() {
            if let Some(values) = fit.layer(name) {
                self.add(experiment, subject("layer", Some(name)), values);
            }
        }
    }

    /// A fit that cannot be saved still has its scores, so an error is only kept for later.
    fn add(&self, experiment: &Experiment, subject: Subject, array: &impl WriteNpyExt) {
        let name = subject.file_name(experiment);
        if let Err(error) = fs::write(self.folder.path().join(&name), npy::encode(array)) {
            self.first_error.get_or_init(|| unwritable(error));
        }
        let mut file_names = self
            .file_names
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        file_names.insert(subject, name);
    }

    fn check(&self) -> Result<()> {
        self.first_error.get().cloned().map_or(Ok(()), Err)
    }

    /// Puts the arrays in a folder. The index comes last, so one that is there lists whole files.
    pub fn publish(&self, experiment: &Experiment, folder: &Path) -> Result<()> {
        self.check()?;
        file::write(&folder.join(".gitignore"), "*\n")?;
        let mut index = csv::Writer::from_writer(Vec::new());
        index
            .write_record(COLUMNS)
            .expect("memory takes every write");
        let file_names = self
            .file_names
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for (subject, name) in file_names.iter() {
            link_or_copy(&self.folder.path().join(name), &folder.join(name)).map_err(unwritable)?;
            index
                .write_record(subject.row(experiment, name))
                .expect("memory takes every write");
        }
        file::write(
            &folder.join(INDEX),
            index.into_inner().expect("memory takes every write"),
        )
    }
}

/// A link takes no space, but only some file systems have them, and none to another.
fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    // A file that is there may be a link to `from`, which a copy would empty.
    match fs::remove_file(to) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}

/// Removes the arrays that a folder's index lists, and nothing else. Says whether it had an index.
pub(crate) fn remove_estimates(folder: &Path) -> Result<bool> {
    let index = folder.join(INDEX);
    if !index.exists() {
        return Ok(false);
    }
    let mut names = Vec::new();
    rows::read(&index, ["file"], |[name]| {
        names.push(name.to_owned());
        Ok(())
    })
    .map_err(|error| error.context(format!("delete {} first", folder.display())))?;
    fs::remove_file(index).map_err(unwritable)?;
    // Anyone may have edited the index, so its names must not be paths.
    for name in names {
        if name.ends_with(".npy") && !name.contains(std::path::is_separator) {
            fs::remove_file(folder.join(name)).ok();
        }
    }
    if fs::read_dir(folder).is_ok_and(|entries| entries.count() == 1) {
        fs::remove_file(folder.join(".gitignore")).ok();
    }
    fs::remove_dir(folder).ok();
    Ok(true)
}

fn unwritable(error: io::Error) -> Error {
    let message = format!(
        "cannot save the estimates ({error}); check the permissions and the free space of the `out` folder"
    );
    Error::failure(message).advising(&["out"])
}
