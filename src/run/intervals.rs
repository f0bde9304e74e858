//! Tells an estimator that gives no interval, and so has no score of one, from one that failed.

use super::results::Results;
use crate::experiment::{Case, Expectation};
use crate::metric::{MetricEntry, Needs};

impl Results {
    /// Whether a metric has no score of a case because it scores intervals, and the case gave none.
    pub(crate) fn gives_no_interval(&self, case: Case, metric: &MetricEntry) -> bool {
        let has_fits = self.experiment.is_stored(case) || self.replicates(case).next().is_some();
        metric.needs == Needs::Interval && has_fits && self.mean(case, metric).is_none()
    }

    /// Whether an expectation is about intervals, and any of its fits gave none. The others may have
    /// been the easy ones, so their mean keeps no bound.
    pub(crate) fn misses_intervals(&self, expectation: &Expectation) -> bool {
        let metric = &expectation.metric;
        let mut cases = vec![expectation.case];
        if let Some(against) = expectation.against {
            cases.push(expectation.case.with_estimator(against.estimator));
        }
        let mut fits = cases
            .into_iter()
            .flat_map(|case| self.scored_replicates(case));
        metric.needs == Needs::Interval
            && fits.any(|(_, scores)| !scores.by_metric.contains_key(metric.name))
    }

    /// A remark if intervals are to be scored and nothing gave one. That only some estimators give
    /// one is usual, and gets no remark.
    pub(super) fn unscored_intervals(&self) -> Option<String> {
        let experiment = self.experiment();
        // An estimator outside a part might give one.
        if experiment.part.is_some() || experiment.included.is_some() {
            return None;
        }
        let mut unscored = None;
        for case in experiment.cases() {
            let metrics = experiment.metrics_for(case.data);
            for metric in metrics.filter(|metric| metric.needs == Needs::Interval) {
                if !self.gives_no_interval(case, metric) {
                    return None;
                }
                unscored.get_or_insert(metric.name);
            }
        }
        Some(format!(
            "no estimator gives an interval, so `{}` has no scores; add one that does, such as \
             `kde` with `bootstrap = 200`",
            unscored?
        ))
    }
}
