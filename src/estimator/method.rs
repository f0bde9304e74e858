//! The trait that every method implements.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::fit::Fit;
use super::memory::{ArrayCounts, FitSize};
use super::problem::Problem;
use super::selection::Selection;
use crate::error::Result;

/// A way to estimate a density. The type that implements it holds the method's settings.
///
/// Its doc comments are its help: `isopleth methods` shows the type's first paragraph, and each
/// field's comment with its default.
pub trait Method: DeserializeOwned + Serialize + JsonSchema + Send + Sync + 'static {
    /// What specs and the command line call it.
    const NAME: &'static str;

    /// [`Method::default_selection`] as TOML, with the keys `folds`, `criterion`, `eps` and `ties`.
    /// Prefer that function, whose values the compiler checks. A method that overrides it leaves
    /// this unused.
    const SELECTION: Option<&'static str> = Some("");

    /// Whether the settings name programs to start, so that the user's consent is asked first.
    const RUNS_PROGRAMS: bool = false;

    /// The method's defaults for [`Problem::cross_validation`], which a spec can change. `None` for
    /// a method that selects nothing, and so does not take those settings.
    fn default_selection() -> Option<Selection> {
        let text = Self::SELECTION?;
        Some(toml::from_str(text).expect("a method's `SELECTION` holds valid settings in TOML"))
    }

    /// Checks the settings, before anything runs. Blame one with [`Error::at`](crate::Error::at).
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// For a method whose settings name files: takes the folder that their paths start from, and
    /// returns the files. A change in any of them voids the cached fits.
    fn locate(&mut self, _folder: &Path) -> Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }

    /// Checks that a data set has what the method needs, such as covariates, before anything runs.
    fn check(&self, _problem: &Problem) -> Result<()> {
        Ok(())
    }

    /// The most bytes that [`Method::fit`] holds at once, beyond the problem itself. A fit that
    /// cannot have them is refused before it starts.
    ///
    /// The default suits a method that keeps a fold's counts and smooths them, as a kernel does.
    fn memory_need(&self, size: FitSize) -> u64 {
        size.bytes_with(ArrayCounts {
            shared: 4,
            per_fold: 1,
            per_thread: 4,
        })
    }

    /// Estimates the density. The result must depend on nothing but the settings and the problem.
    fn fit(&self, problem: &Problem) -> Result<Fit>;
}
