//! Where a data set's points come from, and how each replicate draws its share of them.

use std::sync::Arc;

use ndarray::Array2;

use super::DataSet;
use super::data::Size;
use crate::data::{Events, Partition, Site};
use crate::error::{Error, Result, require};
use crate::estimator::{Covariates, Problem};

use crate::metric::Needs;
use crate::numeric::random::{Seed, permutation};
use crate::space::{Crs, Points, Window};
use crate::target::{Target, Truth};

pub(super) enum Source {
    Target(Target, Truth),
    /// Real points with the same parts in every replicate.
    Fixed {
        train: Points,
        validation: Option<Points>,
        test: Option<Points>,
    },
    /// Real points, of which each replicate holds out this many at random.
    Shuffled {
        points: Points,
        held_out: usize,
    },
}

/// One replicate's points.
pub(crate) struct Draw {
    pub problem: Problem,
    /// The weight of held-out events in each cell.
    pub events: Option<Array2<f64>>,
}

/// A site whose covariates, and the bases made from them, are shared by all its problems.
pub(crate) struct SharedSite {
    pub window: Arc<Window>,
    pub crs: Option<Crs>,
    pub covariates: Covariates,
    pub valid_region: Option<Arc<Array2<bool>>>,
}

impl From<Site> for SharedSite {
    fn from(site: Site) -> Self {
        Self {
            window: site.window,
            crs: site.crs,
            covariates: Covariates::new(site.covariates),
            valid_region: site.valid_region,
        }
    }
}

impl SharedSite {
    fn problem(&self, points: &Points, seed: Seed) -> Result<Problem> {
        let problem = Problem::new(points, self.window.clone(), seed)?
            .with_covariates(self.covariates.clone())?;
        match &self.valid_region {
            Some(cells) => problem.with_valid_region(cells.clone()),
            None => Ok(problem),
        }
    }
}

impl Source {
    pub fn of_events(events: Events, partition: Partition) -> Self {
        match partition {
            Partition::Shuffled { held_out } => Self::Shuffled {
                points: events.into_points(),
                held_out,
            },
            // A whole file is moved, since a copy would double the memory that it takes.
            Partition::Fixed { train, .. } if train.len() == events.len() => Self::Fixed {
                train: events.into_points(),
                validation: None,
                test: None,
            },
            Partition::Fixed {
                train,
                validation,
                test,
            } => Self::Fixed {
                train: events.select(&train).into_points(),
                validation: validation.map(|rows| events.select(&rows).into_points()),
                test: test.map(|rows| events.select(&rows).into_points()),
            },
        }
    }

    /// The number of training points that a size stands for.
    pub fn resolve(&self, Size(size): Size) -> Result<usize> {
        let available = match self {
            Self::Target(..) => {
                return size.ok_or_else(|| {
                    Error::input("a target needs `sizes` in numbers, such as [1000, 4000]")
                });
            }
            Self::Fixed { train, .. } => train.len(),
            Self::Shuffled { points, held_out } => points.len() - held_out,
        };
        let size = size.unwrap_or(available);
        require!(
            size <= available,
            "there are {available} points to train on, not {size}; give a smaller size, or \"all\""
        );
        Ok(size)
    }
}

/// Parts the points at random into `count` and the rest.
fn part(points: &Points, count: usize, seed: Seed) -> (Points, Points) {
    if count == points.len() {
        return (points.clone(), Points::default());
    }
    let ranks = permutation(points.len(), &mut seed.generator());
    (
        points.select(|index| ranks[index] < count),
        points.select(|index| ranks[index] >= count),
    )
}

impl DataSet {
    pub fn truth(&self) -> Option<&Truth> {
        match &self.source {
            Source::Target(_, truth) => Some(truth),
            _ => None,
        }
    }

    pub fn offers(&self, needs: Needs) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::TrueRegion => self.truth().is_some_and(|truth| truth.region.is_some()),
            Needs::Truth => self.truth().is_some(),
            Needs::Events => !matches!(self.source, Source::Fixed { test: None, .. }),
        }
    }

    /// What the sharing of points among replicates adds to the variance of a mean, as a share of one replicate's
    /// variance (Nadeau and Bengio 2003). Nothing if all replicates have the very same points.
    pub fn overlap(&self, n: usize) -> Option<f64> {
        match &self.source {
            Source::Target(..) => Some(0.0),
            Source::Fixed { train, .. } => (n < train.len()).then_some(0.0),
            Source::Shuffled { points, held_out } => {
                Some(*held_out as f64 / (points.len() - held_out) as f64)
            }
        }
    }

    /// A problem on this site with one made-up point, for checking what a method needs before anything runs.
    pub(super) fn probe(&self) -> Result<Problem> {
        let window = &self.site.window;
        let first = window
            .mask()
            .indexed_iter()
            .filter(|(_, inside)| **inside)
            .take(1);
        self.site.problem(
            &Points::gather(first.map(|(cell, _)| (window.grid().centre(cell), 1.0))),
            Seed::new(0),
        )
    }

    pub fn draw(&self, root: Seed, n: usize, replicate: usize) -> Result<Draw> {
        let stream = |purpose: &str, n: usize| {
            root.derive(purpose)
                .derive(&self.label.name)
                .derive(n)
                .derive(replicate)
        };
        let (points, validation, events) = match &self.source {
            Source::Target(target, truth) => (
                target.sample(n, &self.site.window, stream("sample", n))?,
                None,
                Some(truth.density.values().clone()),
            ),
            Source::Fixed {
                train,
                validation,
                test,
            } => (
                part(train, n, stream("sample", n)).0,
                validation.as_ref(),
                test.as_ref().map(|test| self.site.window.counts(test)),
            ),
            Source::Shuffled { points, held_out } => {
                // All sizes of one replicate are scored on the same points.
                let (test, train) = part(points, *held_out, stream("split", 0));
                (
                    part(&train, n, stream("sample", n)).0,
                    None,
                    Some(self.site.window.counts(&test)),
                )
            }
        };
        // The folds of a whole file must not depend on whether its copies are rows or weights.
        let is_whole = matches!(&self.source, Source::Fixed { train, .. } if train.len() == n);
        let mut problem = self
            .site
            .problem(&points, stream("fit", if is_whole { 0 } else { n }))?;
        if let Some(validation) = validation {
            problem = problem.with_validation(validation)?;
        }
        Ok(Draw { problem, events })
    }
}
