//! An experiment, with Python functions among its estimators.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use isopleth::{
    Control, Density, Error, Estimator, Experiment, Fit, Problem, Progress, Registry, Result,
    Results, Runner, Workspace,
};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::{Value, json};

use crate::messages;
use crate::request::copy_array;
use crate::supervisor::{Caller, supervise_with};

/// A spec, and the flags of `isopleth run`.
#[derive(FromPyObject)]
pub struct Options {
    spec: PathBuf,
    functions: Vec<Function>,
    estimator: Vec<String>,
    data: Vec<String>,
    replicates: Option<usize>,
    save_estimates: bool,
    out: Option<PathBuf>,
    no_cache: bool,
    allow_external: bool,
    threads: usize,
}

#[derive(FromPyObject)]
struct Function {
    name: String,
    /// Takes the parts of a problem as keywords, and gives an [`Answer`].
    call: Py<PyAny>,
    version: Option<String>,
}

#[derive(FromPyObject)]
enum Answer {
    Failure(String),
    Estimate {
        #[pyo3(from_py_with = copy_array)]
        values: Array2<f64>,
        layers: Vec<Layer>,
        seconds: f64,
    },
}

/// A further map, already in the unit of the normalised density.
#[derive(FromPyObject)]
struct Layer {
    name: String,
    #[pyo3(from_py_with = copy_array)]
    values: Array2<f64>,
}

impl Function {
    fn into_estimator(self, caller: &Caller) -> Estimator {
        let caller = caller.clone();
        let function = Arc::new(self.call);
        let fit = move |problem: &Problem| {
            let function = function.clone();
            let copy = problem.clone();
            match caller.call(move |py| ask(function.bind(py), &copy))? {
                Answer::Failure(message) => Err(Error::failure(message)),
                Answer::Estimate {
                    values,
                    layers,
                    seconds,
                } => {
                    let mut fit = Fit::new(Density::new(problem.window(), values)?);
                    for layer in layers {
                        fit = fit.with_layer(&layer.name, layer.values);
                    }
                    Ok(fit.with_seconds(seconds))
                }
            }
        };
        match self.version {
            // Two functions may both be at version 1, so the name is a part of it.
            Some(version) => {
                Estimator::from_versioned_function(&format!("{:?} {version}", self.name), fit)
            }
            None => Estimator::from_function(fit),
        }
    }
}

fn ask(function: &Bound<PyAny>, problem: &Problem) -> PyResult<Answer> {
    let py = function.py();
    let points = problem.points().iter();
    let places: Vec<_> = points.clone().map(|(place, _)| place).collect();
    let weights = PyArray1::from_iter(py, points.map(|(_, weight)| weight));
    let channels = problem.covariates().channels().iter();
    let covariates: Vec<_> = channels.map(|channel| channel.to_pyarray(py)).collect();
    let [west, south, east, north] = problem.grid().extent().into();

    let parts = PyDict::new(py);
    parts.set_item("points", Array2::from(places).into_pyarray(py))?;
    parts.set_item("weights", weights)?;
    parts.set_item("counts", problem.counts().into_pyarray(py))?;
    parts.set_item("window", problem.window().mask().to_pyarray(py))?;
    parts.set_item("extent", (west, south, east, north))?;
    parts.set_item("covariates", covariates)?;
    parts.set_item("seed", problem.integer_seed())?;
    function.call((), Some(&parts))?.extract()
}

/// Runs a spec, and describes the results in JSON. `progress` is called with the number of fits
/// that are over, and the number in all.
#[pyfunction]
pub fn run(py: Python, mut options: Options, progress: Py<PyAny>) -> PyResult<String> {
    let finished = AtomicUsize::new(0);
    let planned = AtomicUsize::new(0);
    let tick = |py: Python| {
        let counts = [&finished, &planned].map(|count| count.load(Ordering::Relaxed));
        progress.call1(py, (counts[0], counts[1])).map(drop)
    };
    let listener = |step| {
        if let Progress::Fits { done, total, .. } = step {
            finished.fetch_max(done, Ordering::Relaxed);
            planned.store(total, Ordering::Relaxed);
        }
    };
    let control = Control::new().with_threads(options.threads);
    supervise_with(py, &control, tick, |caller| {
        let experiment = options.take_experiment(caller)?;
        if let Some(out) = &options.out {
            experiment.prepare_output(out)?;
        }
        let mut runner = Runner::new(experiment)
            .allow_external(options.allow_external)
            .with_progress(listener);
        if let Some(out) = options.out.as_ref().filter(|_| !options.no_cache) {
            runner = runner.with_cache(Workspace::under(out));
        }
        if let Some(out) = options.out.as_ref().filter(|_| options.save_estimates) {
            runner = runner.with_saved_estimates(Workspace::under(out));
        }
        let results = runner.run()?;
        // An interrupt in the last fit can pass for that fit's failure, before the work is cancelled.
        // This call fails after any interrupt, so such results are never written.
        caller.call(|_| Ok(()))?;
        Ok(options.finish(&results)?.to_string())
    })
}

impl Options {
    fn take_experiment(&mut self, caller: &Caller) -> Result<Experiment> {
        let mut experiment = Experiment::read(&self.spec, &Registry::default())?;
        for function in self.functions.drain(..) {
            let name = function.name.clone();
            experiment = experiment.with_estimator(&name, function.into_estimator(caller))?;
        }
        if let Some(replicates) = self.replicates {
            experiment = experiment.with_replicates(replicates)?;
        }
        experiment.with_part(&self.estimator, &self.data)
    }

    /// Writes the results, if they have a place, and describes them.
    fn finish(&self, results: &Results) -> Result<Value> {
        let mut warnings = results.experiment().warnings();
        warnings.extend(results.warnings());
        let mut folders = None;
        let mut estimates = None;
        if let Some(out) = &self.out {
            let written = results.write(out)?;
            warnings.extend(written.warnings);
            estimates = (written.estimates).map(|path| path.to_string_lossy().into_owned());
            let paths = [written.results, written.figures];
            folders = Some(paths.map(|path| path.to_string_lossy().into_owned()));
        }
        Ok(json!({
            "name": results.experiment().name(),
            "text": results.to_text(),
            "runs": results.scores(),
            "summary": results.summary(),
            "differences": results.differences(),
            "failures": results.failure_rows(),
            "fits": results.fit_count(),
            "cached": results.cached(),
            "warnings": messages(&warnings),
            "folders": folders,
            "estimates": estimates,
        }))
    }
}
