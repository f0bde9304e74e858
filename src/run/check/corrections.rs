//! Why results move between releases.
//!
//! Each folder of results records the revision that wrote it. A release that moves any number raises
//! [`REVISION`] and adds a correction here, so that `check` can say why stored results differ.

use crate::estimator::Estimator;
use crate::experiment::{Case, DataSet, Experiment};

/// The revision of the results that this program gives.
pub(crate) const REVISION: u32 = 3;

struct Correction {
    /// The first revision that has it.
    since: u32,
    /// Whether it can move the results of some fits.
    affects: fn(&Fits) -> bool,
    /// What changed, and the setting that gives the earlier results, if there is one.
    reason: &'static str,
}

const CORRECTIONS: &[Correction] = &[
    Correction {
        since: 1,
        affects: |fits| fits.data.joins_copies(),
        reason: "`test_share` keeps the copies of a location on one side, since splitting them \
                 rewards too little smoothing. `ties = \"split\"` in the `split` gives the earlier \
                 results",
    },
    Correction {
        since: 1,
        affects: |fits| {
            fits.use_one_of(&["tv", "modified_tv", "sharp_tv"]) && fits.leave_out("tolerance")
        },
        reason: "a solve of total variation stops on the error of the map, since a small duality \
                 gap can hide a large error. `tolerance = 2e-4` gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| fits.name("solver", "split_bregman"),
        reason: "Split Bregman has the paper's lambda and gamma, and so stops at another map \
                 within its tolerance. No setting gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| {
            let is_estimated =
                fits.name("valid_region", "estimated") || !fits.data.site.has_valid_region();
            fits.use_one_of(&["weighted_h1", "modified_tv"]) && is_estimated
        },
        reason: "each fold estimates its own valid region, since a shared one told it where its \
                 held-out points lay, and chance gaps in a region are filled. No setting gives \
                 the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| fits.use_one_of(&["nonlocal_h1"]) && fits.leave_out("transform"),
        reason: "`nonlocal_h1` takes the logarithm of a skewed covariate. `transform = \"none\"` \
                 gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| fits.use_one_of(&["mbo"]) && fits.leave_out("keep_specks"),
        reason: "`mbo` removes the small islands and holes that chance explains. \
                 `keep_specks = true` gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| fits.name("model", "valid_region") && fits.leave_out("mu"),
        reason: "each fold of `mbo` finds the scale of a valid region from its own points. Giving \
                 the stored `coarsenings` as a setting gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| fits.use_one_of(&["mbo"]) && fits.n > 20_000 && fits.leave_out("all_folds"),
        reason: "selection on a large sample scores only some of the folds. `all_folds = true` \
                 gives the earlier results",
    },
    Correction {
        since: 1,
        affects: |fits| {
            fits.use_one_of(&["kde", "ash", "histogram", "sharp_tv", "hcr"])
                && fits.data.site.has_oblong_cells_in_one_unit()
        },
        reason: "with a coordinate system, a length is the same along x and y on cells that are \
                 not square. No setting gives the earlier results",
    },
    Correction {
        since: 2,
        affects: |fits| fits.data.report.moved_at_edge > 0,
        reason: "a point inside the window's polygons is used even if the centre of its cell is \
                 outside them. No setting gives the earlier results",
    },
    Correction {
        since: 3,
        affects: |fits| fits.use_one_of(&["auto"]) && fits.leave_out("refine"),
        reason: "`auto` has more candidates, and refines their mixture with a network. \
                 `refine = false` gives the earlier results",
    },
    Correction {
        since: 3,
        affects: |fits| fits.use_one_of(&["sharp_tv"]) && fits.data.truth().is_none(),
        reason: "`sharp_tv` draws a location that is far heavier than its neighbours as a round \
                 spot, and not as a streak. No setting gives the earlier results",
    },
];

/// The fits of one case, as a correction sees them.
struct Fits<'a> {
    estimator: &'a Estimator,
    data: &'a DataSet,
    n: usize,
}

impl Fits<'_> {
    fn use_one_of(&self, methods: &[&str]) -> bool {
        methods.contains(&self.estimator.method())
    }

    fn leave_out(&self, key: &str) -> bool {
        !self.estimator.given_settings().contains_key(key)
    }

    /// Whether the spec gives this choice for a setting.
    fn name(&self, key: &str, choice: &str) -> bool {
        let given = self.estimator.given_settings().get(key);
        given.and_then(toml::Value::as_str) == Some(choice)
    }
}

/// The known reasons why a case may differ from results of this revision.
pub(super) fn reasons(experiment: &Experiment, case: Case, revision: u32) -> Vec<String> {
    let Some(estimator) = experiment.estimator(case) else {
        return Vec::new();
    };
    let fits = Fits {
        estimator,
        data: &experiment.data[case.data],
        n: case.n,
    };
    let mut reasons = Vec::new();
    for correction in CORRECTIONS {
        if revision < correction.since && (correction.affects)(&fits) {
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
