//! Differences between estimators on the same samples, with Student's intervals.

use std::cmp::Ordering;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{Mean, Results};
use crate::metric::Metric;
use crate::spec::{Case, Job};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Difference {
    pub mean: Mean,
    /// None for one pair, or where the replicates are not different samples.
    pub interval: Option<[f64; 2]>,
}

impl Difference {
    /// The side of 0 on which the whole interval lies.
    fn side(&self) -> Option<Ordering> {
        let [low, high] = self.interval?;
        (low > 0.0)
            .then_some(Ordering::Greater)
            .or((high < 0.0).then_some(Ordering::Less))
    }

    /// Whether the first estimator is the better, if the interval tells.
    pub fn is_better(&self, metric: &Metric) -> Option<bool> {
        Some(self.side()? == metric.better?)
    }
}

impl Results<'_> {
    /// A case's scores minus those of the entrant `other`, over the replicates in which both succeeded.
    pub fn difference(&self, case: Case, other: usize, metric: &Metric) -> Option<Difference> {
        let score = |case, replicate| {
            self.outcomes
                .get(&Job { case, replicate })?
                .as_ref()
                .ok()?
                .scores
                .get(metric.name)
        };
        let pair = |replicate| {
            Some(
                score(case, replicate)?
                    - score(
                        Case {
                            entrant: other,
                            ..case
                        },
                        replicate,
                    )?,
            )
        };
        let mean = Mean::of((1..=self.experiment.replicates_of(case)).filter_map(pair))?;
        let interval = mean
            .se
            .zip(self.experiment.data[case.data].overlap(case.n))
            .and_then(|(se, overlap)| {
                let student = StudentsT::new(0.0, 1.0, (mean.count - 1) as f64).ok()?;
                let quantile = student.inverse_cdf(0.5 + self.experiment.scoring.confidence / 2.0);
                let reach = quantile * se * (1.0 + overlap * mean.count as f64).sqrt();
                Some([mean.value - reach, mean.value + reach])
            });
        Some(Difference { mean, interval })
    }

    /// A case's difference from the spec's baseline, unless it is the baseline.
    pub fn gain(&self, case: Case, metric: &Metric) -> Option<Difference> {
        let baseline = self
            .experiment
            .baseline
            .filter(|&baseline| baseline != case.entrant)?;
        self.difference(case, baseline, metric)
    }

    /// Whether the paired intervals put a case ahead of each of its rivals, of which there must be one.
    pub fn wins(&self, case: Case, metric: &Metric) -> bool {
        let is_rival = |&entrant: &usize| {
            entrant != case.entrant && self.experiment.is_scored(Case { entrant, ..case })
        };
        let mut rivals = (0..self.experiment.entrants.len())
            .filter(is_rival)
            .peekable();
        let beats = |rival| {
            self.difference(case, rival, metric)
                .and_then(|difference| difference.is_better(metric))
        };
        rivals.peek().is_some() && rivals.all(|rival| beats(rival) == Some(true))
    }
}
