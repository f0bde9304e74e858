//! `isopleth._core`: the library's public API, as the Python package calls it. The package turns
//! its users' objects into the plain values that are taken here.

mod map;
mod request;
mod run;
mod supervisor;

use std::ffi::OsString;
use std::path::PathBuf;

use isopleth::{Registry, Warning};
use pyo3::prelude::*;

pyo3::import_exception!(isopleth._errors, InputError);
pyo3::import_exception!(isopleth._errors, IsoplethError);

fn to_exception(error: isopleth::Error) -> PyErr {
    if error.is_input() {
        InputError::new_err(error.to_string())
    } else {
        IsoplethError::new_err(error.to_string())
    }
}

fn messages(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(ToString::to_string).collect()
}

/// Each method's name, with the keys of its settings.
#[pyfunction]
fn methods() -> PyResult<Vec<(&'static str, Vec<String>)>> {
    let registry = Registry::default();
    let mut methods = Vec::new();
    for name in registry.names() {
        methods.push((name, registry.setting_names(name).map_err(to_exception)?));
    }
    Ok(methods)
}

#[pyfunction]
fn declare_shared_library(library: PathBuf, command: Vec<String>) {
    isopleth::declare_shared_library(&library, &command);
}

/// Runs the command line, and returns its status.
#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| isopleth::main_with_arguments(&Registry::default(), arguments))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{command_line, declare_shared_library, map::Map, methods, run::run};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
