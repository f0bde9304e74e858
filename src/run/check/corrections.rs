//! Why results move between releases.
//!
//! Each folder of results records the revision that wrote it. A release that moves any number raises
//! [`REVISION`] and adds a correction here, so that `check` can say why stored results differ.

use crate::estimator::Estimator;
use crate::experiment::{Case, DataSet, Experiment};

/// The revision of the results that this program gives.
pub(crate) const REVISION: u32 = 1;

struct Correction {
    /// The first revision that has it.
    since: u32,
    /// Whether it can move the results of an estimator on a data set.
    affects: fn(&Estimator, &DataSet) -> bool,
    /// What changed, and the setting that gives the earlier results, if there is one.
    reason: &'static str,
}

const CORRECTIONS: &[Correction] = &[Correction {
    since: 1,
    affects: |_, data| data.joins_copies(),
    reason: "`test_share` keeps the copies of a location on one side, since splitting them \
             rewards too little smoothing. `ties = \"split\"` in the `split` gives the earlier \
             results",
}];

/// The known reasons why a case may differ from results of this revision.
pub(super) fn reasons(experiment: &Experiment, case: Case, revision: u32) -> Vec<String> {
    let Some(estimator) = experiment.estimator(case) else {
        return Vec::new();
    };
    let data = &experiment.data[case.data];
    let mut reasons = Vec::new();
    for correction in CORRECTIONS {
        if revision < correction.since && (correction.affects)(estimator, data) {
            reasons.push(format!(
                "the stored results are from an earlier release. In this one, {}",
                correction.reason
            ));
        }
    }
    if revision > REVISION {
        reasons.push("the stored results are from a later release; upgrade".to_owned());
    }
    if estimator.runs_programs() {
        reasons.push(format!(
            "`{}` is another program, and the cache cannot see a change in a library or a file \
             that it loads from elsewhere. Clear the cache before you store new results, and list \
             such files in its `inputs`",
            experiment.estimator_name(case.estimator)
        ));
    }
    reasons
}
