//! A method in any language: another program, which gets its problem and leaves its answer in a folder.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use ndarray::{Array2, Axis};
use rand::Rng;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Fit, Method, Problem};
use crate::error::{Error, Result, require, require_within};
use crate::estimator::Selection;
use crate::io::file::{self, Batch, MEGABYTE};
use crate::io::{child, npy};
use crate::space::Density;

/// How much of the end of a program's error output is kept, in bytes.
const KEPT_OUTPUT: u64 = 4000;

/// Another program, in any language, which runs only with --allow-external.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct External {
    /// The program and its arguments. It starts in the spec's folder, without a shell, and gets a job's folder too.
    command: Vec<String>,
    /// A table that is passed on in job.json.
    #[serde(default)]
    settings: Map<String, Value>,
    /// Files that the program reads, besides those in `command`. A change in any of them refits.
    #[serde(default)]
    inputs: Vec<PathBuf>,
    /// The seconds after which the program is stopped, and the fit has failed.
    #[serde(default = "usual_timeout")]
    timeout: f64,
    #[serde(skip)]
    folder: PathBuf,
}

fn usual_timeout() -> f64 {
    600.0
}

/// What a program may leave in fit.json.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    settings: Map<String, Value>,
    converged: Option<bool>,
    seconds: Option<f64>,
}

impl Method for External {
    const NAME: &'static str = "external";

    fn default_selection() -> Option<Selection> {
        None
    }

    const RUNS_PROGRAMS: bool = true;

    fn validate(&self) -> Result<()> {
        require!(self.command.first().is_some_and(|program| !program.is_empty()), at "command", "`command` is empty; give a program and its arguments, such as [\"python3\", \"method.py\"]");
        require_within("timeout", self.timeout, 0.001..=1e8)
    }

    fn locate(&mut self, folder: &Path) -> Result<Vec<PathBuf>> {
        self.folder = std::path::absolute(folder.join("."))
            .map_err(|error| Error::input(format!("cannot find the spec's folder ({error})")))?;
        for input in &self.inputs {
            require!(folder.join(input).is_file(), at "inputs", "{} is not a file; check the path, which starts from the spec", input.display());
        }
        let named = self
            .command
            .iter()
            .map(Path::new)
            .chain(self.inputs.iter().map(PathBuf::as_path));
        Ok(named
            .map(|path| folder.join(path))
            .filter(|path| path.is_file())
            .collect())
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let no_room = |error| {
            Error::failure(format!(
                "cannot make a temporary folder ({error}); check TMPDIR"
            ))
        };
        let (job, mut log) = (
            tempfile::tempdir().map_err(no_room)?,
            tempfile::tempfile().map_err(no_room)?,
        );
        self.write_job(problem, job.path())?;
        let outcome = self
            .run(job.path(), &log)
            .and_then(|()| read_answer(problem, job.path()));
        // The folder's name differs from run to run, and must not reach the stored results.
        let plain = |text: String| text.replace(job.path().to_string_lossy().as_ref(), "JOB");
        let said = plain(tail(&mut log).unwrap_or_default());
        match outcome {
            Ok(mut fit) => {
                fit.record.log = said;
                Ok(fit)
            }
            Err(error) if said.is_empty() => Err(Error::failure(plain(error.to_string()))),
            Err(error) => Err(Error::failure(format!(
                "{}. Its error output:\n{said}",
                plain(error.to_string())
            ))),
        }
    }
}

impl External {
    fn write_job(&self, problem: &Problem, job: &Path) -> Result<()> {
        let (grid, mut batch) = (problem.grid(), Batch::default());
        let mut add =
            |name: String, bytes: Vec<u8>| batch.add(job.join(&name), bytes).map(|()| name);
        let weights: ndarray::Array1<f64> =
            problem.points().iter().map(|(_, weight)| weight).collect();
        add(
            "points.npy".into(),
            npy::encode(&Array2::from(problem.points().locations().to_vec())),
        )?;
        add("weights.npy".into(), npy::encode(&weights))?;
        add("window.npy".into(), npy::encode(problem.window().mask()))?;
        let channels = (1..).zip(problem.covariates().channels());
        let covariates: Vec<String> = channels
            .map(|(number, channel)| add(format!("covariate_{number}.npy"), npy::encode(channel)))
            .collect::<Result<_>>()?;
        let description = json!({
            "extent": grid.extent(),
            "rows": grid.rows(),
            "cols": grid.cols(),
            // 31 bits, which every language's generator takes.
            "seed": problem.seed().derive("external").generator().next_u32() >> 1,
            "settings": self.settings,
            "covariates": covariates,
        });
        batch.add_json(job.join("job.json"), &description)?;
        batch.commit()
    }

    fn run(&self, job: &Path, log: &File) -> Result<()> {
        let name = &self.command[0];
        let unstarted = |error| {
            Error::failure(format!(
                "cannot start `{name}` ({error}); install it, or correct `command`"
            ))
        };
        let is_path = Path::new(name).components().count() > 1;
        let mut command = Command::new(if is_path {
            self.folder.join(name)
        } else {
            name.into()
        });
        command
            .args(&self.command[1..])
            .arg(job)
            .current_dir(&self.folder);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log.try_clone().map_err(unstarted)?);
        match child::run_within(&mut command, Duration::from_secs_f64(self.timeout))
            .map_err(unstarted)?
        {
            Some(status) if status.success() => Ok(()),
            Some(status) => Err(Error::failure(format!("`{name}` ended with {status}"))),
            None => Err(Error::failure(format!(
                "`{name}` was stopped at its time limit of {} s; raise `timeout`",
                self.timeout
            ))),
        }
    }
}

fn read_answer(problem: &Problem, job: &Path) -> Result<Fit> {
    let (array, summary) = (job.join("density.npy"), job.join("fit.json"));
    require!(
        array.is_file(),
        "the program wrote no density.npy; write it in the folder that is its last argument"
    );
    let density = npy::read_bands(&array).and_then(|bands| {
        require!(
            bands.len_of(Axis(2)) == 1,
            "the array has three dimensions; the grid needs the shape {:?}",
            problem.grid().shape()
        );
        Density::new(problem.window(), bands.index_axis_move(Axis(2), 0))
    });
    let mut fit = Fit::new(density.map_err(|error| error.context("density.npy"))?);
    if summary.exists() {
        let report: Report = serde_json::from_slice(&file::read(&summary, MEGABYTE)?)
            .map_err(|error| Error::failure(format!("fit.json: {error}")))?;
        fit = fit.with_convergence(report.converged.unwrap_or(true));
        (fit.record.chosen, fit.record.seconds) = (report.settings, report.seconds.unwrap_or(0.0));
    }
    Ok(fit)
}

fn tail(log: &mut File) -> std::io::Result<String> {
    let (length, mut bytes) = (log.metadata()?.len(), Vec::new());
    log.seek(SeekFrom::Start(length.saturating_sub(KEPT_OUTPUT)))?;
    log.take(KEPT_OUTPUT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes)
        .trim()
        .replace(|c: char| c.is_control() && c != '\n', " "))
}
