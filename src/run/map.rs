//! One estimator fitted to all the events of a file.

use crate::analysis::DensestRegion;
use crate::data::Data;
use crate::error::{Result, Warning};
use crate::estimator::{Estimator, Fit, Problem};

/// An estimate that is nowhere above this multiple of the uniform density is called flat.
const FLAT_PEAK: f64 = 1.02;

/// Events, and the density that an estimator gave them. A [`MapWriter`](crate::MapWriter) saves it.
///
/// ```
/// use isopleth::{DataRequest, DensityMap, Registry};
///
/// let data = DataRequest::new("data/leeds_burglary.csv").with_cell(500.0).load()?;
/// let map = DensityMap::new(data, &Registry::default().estimator("kde", "")?)?;
/// let densest_half = map.densest_region(0.5)?;
/// assert!(densest_half.region.area() < map.data().window().area() / 2.0);
/// # Ok::<(), isopleth::Error>(())
/// ```
pub struct DensityMap {
    data: Data,
    estimator: Estimator,
    problem: Problem,
    fit: Fit,
}

impl DensityMap {
    /// Selects any settings that were left out, and estimates the density.
    pub fn new(data: Data, estimator: &Estimator) -> Result<Self> {
        let problem = data.problem()?;
        Self::fit_problem(data, problem, estimator)
    }

    /// As [`Self::new`], for a caller that already has [`Data::problem`].
    pub(crate) fn fit_problem(data: Data, problem: Problem, estimator: &Estimator) -> Result<Self> {
        let fit = estimator.fit(&problem)?;
        Ok(Self {
            data,
            estimator: estimator.clone(),
            problem,
            fit,
        })
    }

    /// The map of a fit that was made before.
    pub(crate) fn of_fit(data: Data, estimator: Estimator, fit: Fit) -> Result<Self> {
        Ok(Self {
            problem: data.problem()?,
            data,
            estimator,
            fit,
        })
    }

    /// The events, their window, and the report of how they were read.
    pub fn data(&self) -> &Data {
        &self.data
    }

    /// What was fitted.
    pub fn estimator(&self) -> &Estimator {
        &self.estimator
    }

    /// What the estimator was given.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The density, with the settings that gave it.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// The densest part of the map that holds a share of its mass, and so of the events to come.
    pub fn densest_region(&self, share: f64) -> Result<DensestRegion> {
        DensestRegion::find(&self.fit, &self.problem, share)
    }

    /// What the user should hear of the fit. Those of the loading are in [`Data::report`].
    pub fn warnings(&self) -> Vec<Warning> {
        let mut messages = self.fit.record().remarks();
        if self.is_flat() {
            messages.push(
                "the map is flat: the points show no pattern that this method can tell from \
                 chance, so the regions mean nothing"
                    .to_owned(),
            );
        }
        let mut warnings: Vec<Warning> = messages.into_iter().map(Warning::new).collect();
        for input in &self.fit.record().ignored {
            let warning = Warning::new(format!(
                "`{}` ignored the `{}`; leave that out, or choose {}",
                self.estimator.method(),
                input.key()[0],
                input.users()
            ));
            warnings.push(warning.advising(input.key()));
        }
        warnings
    }

    fn is_flat(&self) -> bool {
        let area = self.problem.window().area();
        let values = self.fit.density().values();
        values.iter().all(|value| value * area < FLAT_PEAK)
    }
}
