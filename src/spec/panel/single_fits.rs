//! Panels about one sample or one fit: maps, and the charts of a fit's curves.

use super::{Show, WireOverlay, WirePanel};
use crate::error::{Result, require, require_within};
use crate::estimator::{CONTOURS, FRONTIER_CURVE, Fit};
use crate::experiment::{Case, DataSet, Experiment, Fill, Job, MAX_PANELS, Overlay, Panel, View};
use crate::metric::Needs;
use crate::spec::names::{pick_data, pick_estimators, pick_sizes};

impl WirePanel {
    /// One panel for each data set, estimator, size and replicate, in that order.
    pub(super) fn single_fits(&self, experiment: &Experiment) -> Result<Vec<Panel>> {
        self.check_part_names()?;
        let replicates = self.replicate.as_ref().map_or(&[1][..], |list| &list.0);
        for &replicate in replicates {
            require_within("replicate", replicate, 1..=experiment.replicates)?;
        }

        let mut panels = Vec::new();
        for data in pick_data(&experiment.data, self.data.as_ref())? {
            self.check_data(&experiment.data[data])?;
            for case in self.cases_on(experiment, data)? {
                for &replicate in replicates {
                    let job = Job { case, replicate };
                    let view = self.view(job);
                    let title = experiment.panel_title(&view, job, replicates != [1]);
                    panels.push(Panel { title, view });
                }
                // The figure refuses this many, so there is no need to make the rest.
                if panels.len() > MAX_PANELS {
                    return Ok(panels);
                }
            }
        }
        Ok(panels)
    }

    /// The cases of a data set that give different panels.
    fn cases_on(&self, experiment: &Experiment, data: usize) -> Result<Vec<Case>> {
        let mut estimators = pick_estimators(experiment, self.estimator.as_ref())?;
        let mut sizes = pick_sizes(&experiment.data[data], self.n.as_ref())?;
        if !self.shows_estimator() {
            estimators.truncate(1);
            if !self.all_overlays().contains(&Overlay::Points) {
                sizes.truncate(1);
            }
        }
        if self.shows_estimator() {
            self.leave_out_stored(experiment, &mut estimators)?;
        }
        let mut cases = Vec::new();
        for estimator in estimators {
            for &n in &sizes {
                let case = Case { data, n, estimator };
                if !self.shows_estimator() || experiment.estimator(case).is_some() {
                    cases.push(case);
                }
            }
        }
        Ok(cases)
    }

    /// An included estimator has no fits to show, so a panel must not name one.
    fn leave_out_stored(&self, experiment: &Experiment, estimators: &mut Vec<usize>) -> Result<()> {
        for &estimator in estimators.iter() {
            require!(
                self.estimator.is_none() || !experiment.estimators[estimator].is_stored,
                at "estimator",
                "only the scores of `{}` are stored, not its estimates; to show one, add an \
                 [[estimator]] with its method, another `name` and `scored = false`",
                experiment.estimator_name(estimator)
            );
        }
        estimators.retain(|&estimator| !experiment.estimators[estimator].is_stored);
        Ok(())
    }

    fn view(&self, job: Job) -> View {
        let fill = match self.show {
            Show::Selection => return View::Selection(job),
            Show::Curve | Show::Frontier => {
                let name = self.curve.as_deref().unwrap_or(FRONTIER_CURVE).to_owned();
                return View::Curve { job, name };
            }
            Show::Truth => Fill::Truth,
            Show::Covariate => Fill::Covariate,
            Show::Sample => Fill::Nothing,
            _ => self.layer.clone().map_or(Fill::Estimate, Fill::Layer),
        };
        View::Map {
            job,
            fill,
            overlays: self.all_overlays(),
        }
    }

    /// What `overlay` and `regions` ask for, and the points of a sample.
    fn all_overlays(&self) -> Vec<Overlay> {
        let mut overlays = Vec::new();
        for overlay in self.overlays() {
            overlays.push(match overlay {
                WireOverlay::Points => Overlay::Points,
                WireOverlay::TrueRegion => Overlay::TrueRegion,
                WireOverlay::Region => Overlay::Region,
                WireOverlay::Contours => Overlay::Regions(CONTOURS.to_owned()),
            });
        }
        for name in self.regions.iter().flat_map(|list| &list.0) {
            overlays.push(Overlay::Regions(name.clone()));
        }
        if self.show == Show::Sample {
            overlays.push(Overlay::Points);
        }
        overlays
    }

    /// Which parts a fit has is known only once it is made, but some names no part can have.
    fn check_part_names(&self) -> Result<()> {
        require!(
            self.show != Show::Curve || self.curve.is_some(),
            at "show",
            "the key `curve` is missing; add it, with the name of one of the fit's curves"
        );
        let regions = self.regions.iter().flat_map(|list| &list.0);
        let keyed_names = regions
            .map(|name| ("regions", name))
            .chain(self.layer.iter().map(|name| ("layer", name)))
            .chain(self.curve.iter().map(|name| ("curve", name)));
        for (key, name) in keyed_names {
            require!(
                Fit::is_part_name(name),
                at key,
                "no part of a fit can be called `{name}`; give the name that the method gives it"
            );
        }
        Ok(())
    }

    /// Checks that a data set has what the panel shows.
    fn check_data(&self, set: &DataSet) -> Result<()> {
        let name = &set.label.name;
        require!(
            self.show != Show::Truth || set.truth().is_some(),
            at "show",
            "`{name}` has no `target`, so no truth to show"
        );
        require!(
            !self.overlays().contains(&WireOverlay::TrueRegion) || set.offers(Needs::TrueRegion),
            at "overlay",
            "`{name}` has no true region; mark a layer of its target with `region = true`"
        );
        require!(
            self.show != Show::Covariate || !set.site.covariates.channels().is_empty(),
            at "show",
            "`{name}` has no `covariates` to show"
        );
        Ok(())
    }
}
