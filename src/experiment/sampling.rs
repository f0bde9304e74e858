//! Where a data set's points come from, and how each replicate draws its share of them.
//!
//! Each draw has a random stream of its own, named by its purpose, the data set, the size and the
//! replicate. So adding a size, a data set or an estimator changes no other sample.

use ndarray::Array2;

use super::site::SharedSite;
use crate::data::{Data, Events, Partition, RandomSplit};
use crate::error::Result;
use crate::estimator::Problem;
use crate::metric::Needs;
use crate::numeric::random::{Seed, permutation};
use crate::space::Points;
use crate::target::{Target, Truth};

/// The name of the data set in the spec that repeats a single map.
pub(crate) const MAPPED_NAME: &str = "points";
/// Stands for the size in a stream that must not depend on it.
const ANY_SIZE: usize = 0;

pub(super) enum Source {
    Target {
        target: Target,
        truth: Truth,
    },
    /// Real points with the same parts in every replicate.
    Fixed {
        train: Points,
        validation: Option<Points>,
        test: Option<Points>,
    },
    /// Real points, of which each replicate holds out some at random.
    Shuffled {
        points: Points,
        split: RandomSplit,
    },
}

/// One replicate's points.
pub(crate) struct Sample {
    pub problem: Problem,
    /// The weight of the held-out events in each cell.
    pub events: Option<Array2<f64>>,
}

/// The real points that one replicate does not fit.
#[derive(Default)]
pub(crate) struct HeldOut {
    pub validation: Option<Points>,
    pub test: Option<Points>,
}

/// The random streams of one replicate of one data set.
pub(super) struct Streams<'a> {
    pub root: Seed,
    pub data_name: &'a str,
    pub replicate: usize,
}

impl Streams<'_> {
    /// Which events are held out. All sizes of one replicate are scored on the same ones.
    fn test_events(&self, split: &RandomSplit) -> Vec<bool> {
        split.draw(self.seed("split", ANY_SIZE))
    }

    fn seed(&self, purpose: &str, n: usize) -> Seed {
        self.root
            .derive(purpose)
            .derive(self.data_name)
            .derive(n)
            .derive(self.replicate)
    }
}

impl Source {
    pub fn of_events(events: Events, partition: Partition) -> Self {
        match partition {
            Partition::Shuffled(split) => Self::Shuffled {
                points: events.into_points(),
                split,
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

    /// The number of points there are to train on, or `None` for a target, which has no end of them.
    pub fn available(&self) -> Option<usize> {
        match self {
            Self::Target { .. } => None,
            Self::Fixed { train, .. } => Some(train.len()),
            Self::Shuffled { points, split } => Some(points.len() - split.held_out),
        }
    }

    pub fn truth(&self) -> Option<&Truth> {
        match self {
            Self::Target { truth, .. } => Some(truth),
            _ => None,
        }
    }

    pub fn offers(&self, needs: Needs) -> bool {
        match needs {
            Needs::Nothing => true,
            Needs::TrueRegion => self.truth().is_some_and(|truth| truth.region.is_some()),
            Needs::Truth | Needs::Interval => self.truth().is_some(),
            Needs::Events => !matches!(self, Self::Fixed { test: None, .. }),
        }
    }

    /// What the sharing of points among replicates adds to the variance of a mean, as a share of
    /// one replicate's variance (Nadeau and Bengio 2003). `None` if all replicates have the very
    /// same points.
    pub fn overlap(&self, n: usize) -> Option<f64> {
        match self {
            Self::Target { .. } => Some(0.0),
            Self::Fixed { train, .. } => (n < train.len()).then_some(0.0),
            Self::Shuffled { points, split } => {
                Some(split.held_out as f64 / (points.len() - split.held_out) as f64)
            }
        }
    }

    /// The test events, if every replicate of this size has the very same points to fit and score.
    pub fn fixed_test(&self, n: usize) -> Option<&Points> {
        match self {
            Self::Fixed { train, test, .. } if n == train.len() => test.as_ref(),
            _ => None,
        }
    }

    /// Whether it is split at random, with repeated locations that stay on one side.
    pub fn joins_copies(&self) -> bool {
        matches!(self, Self::Shuffled { split, .. } if split.joins_copies())
    }

    pub fn held_out(&self, streams: &Streams) -> HeldOut {
        match self {
            Self::Target { .. } => HeldOut::default(),
            Self::Fixed {
                validation, test, ..
            } => HeldOut {
                validation: validation.clone(),
                test: test.clone(),
            },
            Self::Shuffled { points, split } => {
                let is_test = streams.test_events(split);
                HeldOut {
                    validation: None,
                    test: Some(points.select(|event| is_test[event])),
                }
            }
        }
    }

    /// Draws `n` points to fit, and the events that score the fit.
    pub fn sample(&self, site: &SharedSite, n: usize, streams: &Streams) -> Result<Sample> {
        let sample_seed = streams.seed("sample", n);
        match self {
            Self::Target { target, truth } => {
                let points = target.sample(n, &site.window, sample_seed)?;
                Ok(Sample {
                    problem: site.problem(&points, streams.seed("fit", n))?,
                    events: Some(truth.density.values().clone()),
                })
            }
            Self::Fixed {
                train,
                validation,
                test,
            } => {
                let mut problem = if n == train.len() {
                    whole_problem(site, train, streams)?
                } else {
                    let points = draw_at_random(train, n, sample_seed);
                    site.problem(&points, streams.seed("fit", n))?
                };
                if let Some(validation) = validation {
                    problem = problem.with_validation(validation)?;
                }
                Ok(Sample {
                    problem,
                    events: test.as_ref().map(|test| site.window.counts(test)),
                })
            }
            Self::Shuffled { points, split } => {
                let is_test = streams.test_events(split);
                let test = points.select(|event| is_test[event]);
                let others = points.select(|event| !is_test[event]);
                let train = draw_at_random(&others, n, sample_seed);
                Ok(Sample {
                    problem: site.problem(&train, streams.seed("fit", n))?,
                    events: Some(site.window.counts(&test)),
                })
            }
        }
    }
}

/// The problem of fitting all the points. Its seed ignores their number, so that the folds are the
/// same whether copies of a location come as rows or as a weight.
fn whole_problem(site: &SharedSite, points: &Points, streams: &Streams) -> Result<Problem> {
    site.problem(points, streams.seed("fit", ANY_SIZE))
}

impl Data {
    /// The problem of fitting all these events, with their window, covariates and valid region. Its
    /// seed is the one that the command line's `fit` uses.
    pub fn problem(&self) -> Result<Problem> {
        let streams = Streams {
            root: Seed::new(0),
            data_name: MAPPED_NAME,
            replicate: 1,
        };
        whole_problem(&self.site.clone().into(), self.events.points(), &streams)
    }
}

/// Draws `count` of the points without replacement, and keeps their order.
fn draw_at_random(points: &Points, count: usize, seed: Seed) -> Points {
    let ranks = permutation(points.len(), &mut seed.generator());
    points.select(|index| ranks[index] < count)
}
