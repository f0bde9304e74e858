//! A method in any language: another program, which gets its problem in a folder and leaves its
//! answer there.

mod answer;
mod imports;
mod job;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Fit, Method, Problem, Selection};
use crate::error::{Error, Result, require, require_within};
use crate::io::child::{self, PrivateFolder};

/// How much of the end of a program's error output is kept, in bytes: a long traceback's worth.
const KEPT_OUTPUT: u64 = 4000;

/// Another program, in any language, which runs only if `allow_external` is given.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct External {
    /// The program and its arguments. It starts in the spec's folder, without a shell, and gets a job's folder too.
    command: Vec<String>,
    /// A table that is passed on in job.json.
    #[serde(default)]
    settings: Map<String, Value>,
    /// Files that the program reads, besides those in `command` and the scripts that they import from beside them. A change in any of them refits.
    #[serde(default)]
    inputs: Vec<PathBuf>,
    /// The seconds after which the program is stopped, and the fit has failed.
    #[serde(default = "usual_timeout")]
    timeout: f64,
    /// Where the program starts.
    #[serde(skip)]
    folder: PathBuf,
}

fn usual_timeout() -> f64 {
    600.0
}

impl Method for External {
    const NAME: &'static str = "external";
    const RUNS_PROGRAMS: bool = true;

    fn default_selection() -> Option<Selection> {
        None
    }

    fn validate(&self) -> Result<()> {
        require!(
            self.command.first().is_some_and(|program| !program.is_empty()),
            at "command",
            "`command` is empty; give a program and its arguments, such as \
             [\"python3\", \"method.py\"]"
        );
        require_within("timeout", self.timeout, 0.001..=1e8)
    }

    fn locate(&mut self, folder: &Path) -> Result<Vec<PathBuf>> {
        // The dot stands for the current folder if `folder` is empty.
        self.folder = std::path::absolute(folder.join("."))
            .map_err(|error| Error::input(format!("cannot find the spec's folder ({error})")))?;
        // Any word of the command may be a file, such as the script.
        let mut files: Vec<PathBuf> = self.command.iter().map(|word| folder.join(word)).collect();
        files.retain(|path| path.is_file());
        files.extend(imports::of(&files));
        for input in &self.inputs {
            let path = folder.join(input);
            require!(
                path.is_file(),
                at "inputs",
                "{} is not a file; check the path, which starts from the spec",
                input.display()
            );
            files.push(path);
        }
        Ok(files)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let temporary =
            PrivateFolder::new(&std::env::temp_dir(), "isopleth-").map_err(no_temporary_files)?;
        let folder = temporary.path();
        let mut log = tempfile::tempfile().map_err(no_temporary_files)?;
        job::write(problem, &self.settings, folder)?;
        let outcome = self
            .run(folder, &log)
            .and_then(|()| answer::read(problem, folder));

        let output = without_folder(&end_of(&mut log).unwrap_or_default(), folder);
        match outcome {
            Ok(mut fit) => {
                fit.record_mut().log = output;
                Ok(fit)
            }
            Err(error) => {
                let mut message = without_folder(&error.to_string(), folder);
                if !output.is_empty() {
                    message += &format!(". Its error output:\n{output}");
                }
                Err(Error::failure(message))
            }
        }
    }
}

impl External {
    fn run(&self, job_folder: &Path, log: &File) -> Result<()> {
        let name = &self.command[0];
        let timeout = Duration::from_secs_f64(self.timeout);
        let status = self
            .command_for(job_folder, log)
            .and_then(|mut command| child::run_within(&mut command, timeout));
        let fault = match status {
            Ok(Some(status)) if status.success() => return Ok(()),
            Ok(Some(status)) => format!("`{name}` ended with {status}"),
            Ok(None) => format!(
                "`{name}` was stopped at its time limit of {} s; raise `timeout`",
                self.timeout
            ),
            Err(error) => {
                format!("cannot start `{name}` ({error}); install it, or correct `command`")
            }
        };
        Err(Error::failure(fault))
    }

    fn command_for(&self, job_folder: &Path, log: &File) -> io::Result<Command> {
        // A path starts from the spec's folder, and a bare name is looked up in PATH.
        let program = Path::new(&self.command[0]);
        let mut command = if program.components().count() > 1 {
            Command::new(self.folder.join(program))
        } else {
            Command::new(program)
        };
        command
            .args(&self.command[1..])
            .arg(job_folder)
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log.try_clone()?);
        Ok(command)
    }
}

fn no_temporary_files(error: io::Error) -> Error {
    Error::failure(format!(
        "cannot make a temporary folder ({error}); check TMPDIR"
    ))
}

/// The job's folder has another name in every run, which must not reach the stored results.
fn without_folder(text: &str, folder: &Path) -> String {
    text.replace(folder.to_string_lossy().as_ref(), "JOB")
}

/// The end of a log, without the control characters that could upset a terminal.
fn end_of(log: &mut File) -> io::Result<String> {
    let length = log.metadata()?.len();
    log.seek(SeekFrom::Start(length.saturating_sub(KEPT_OUTPUT)))?;
    let mut bytes = Vec::new();
    log.take(KEPT_OUTPUT).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(text
        .trim()
        .replace(|letter: char| letter.is_control() && letter != '\n', " "))
}
