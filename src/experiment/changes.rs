//! Changes to the estimators of an experiment that is already put together.

use super::{Experiment, Label, NamedEstimator};
use crate::error::{Result, require};

impl Experiment {
    pub(crate) fn require_estimator(&self) -> Result<()> {
        require!(!self.estimators.is_empty(), at "estimator", "there is no estimator; add one");
        Ok(())
    }

    pub(crate) fn use_usual_figures(&mut self) {
        self.figures = self.usual_figures();
    }

    fn baseline_name(&self) -> Option<String> {
        Some(self.estimator_name(self.baseline?).to_owned())
    }

    pub(crate) fn set_baseline(&mut self, name: Option<&str>) -> Result<()> {
        self.baseline = None;
        let Some(name) = name else {
            return Ok(());
        };
        let labels: Vec<&Label> = self.estimators.iter().map(|named| &named.label).collect();
        let baseline =
            Label::find_estimator(name, &labels).map_err(|error| error.at("baseline"))?;
        require!(
            self.estimators[baseline].is_scored,
            at "baseline",
            "the baseline is not scored; remove its `scored = false`"
        );
        self.baseline = Some(baseline);
        Ok(())
    }

    /// Puts more estimators in their places. That moves the others, so the expectations and the
    /// figures are dropped, for the caller to make again.
    pub(crate) fn insert_estimators(&mut self, added: Vec<NamedEstimator>) -> Result<()> {
        for named in &added {
            let mut earlier = self.estimators.iter();
            require!(
                !earlier.any(|other| other.label.clashes_with(&named.label)),
                at "name",
                "the name `{}` is used twice; give the new estimator its own `name`",
                named.label.base
            );
        }
        let baseline = self.baseline_name();
        self.estimators.extend(added);
        NamedEstimator::sort(&mut self.estimators);
        self.expectations.clear();
        self.figures.clear();
        self.set_baseline(baseline.as_deref())?;
        self.check_size()
    }
}
