//! Finds what a spec gave or asked for that had no effect on a run.

use super::results::Results;
use crate::estimator::{Fit, SELECTION_CURVES, SideInput};
use crate::experiment::{Experiment, Fill, Overlay, View};

impl Results {
    /// A remark for each side input of a data set that none of its fits read. That only some read
    /// it is the point of a comparison, and gets no remark.
    pub(super) fn ignored_inputs(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        for data in 0..self.experiment.data.len() {
            for input in SideInput::ALL {
                if self.all_fits_ignore(data, input) && !self.experiment.shows(data, input) {
                    remarks.push(format!(
                        "{}: every estimator ignored the `{}`; leave that out, or add {}",
                        self.experiment.data_name(data),
                        input.key()[0],
                        input.users()
                    ));
                }
            }
        }
        remarks
    }

    fn all_fits_ignore(&self, data: usize, input: SideInput) -> bool {
        let on_data = self
            .outcomes
            .iter()
            .filter(|(job, _)| job.case.data == data);
        let mut outcomes = on_data.map(|(_, outcome)| outcome).peekable();
        // An included estimator might have read it, as might one outside a part or one that failed.
        self.experiment.included.is_none()
            && self.experiment.part.is_none()
            && outcomes.peek().is_some()
            && outcomes.all(|outcome| {
                let outcome = outcome.as_ref();
                outcome.is_ok_and(|outcome| outcome.record.ignored.contains(&input))
            })
    }

    /// A remark for each layer, curve or list of regions that a panel asks for and its fit lacks.
    pub(super) fn missing_parts(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        for figure in &self.experiment.figures {
            for panel in &figure.panels {
                let Some(job) = panel.view.fit() else {
                    continue;
                };
                let Some(fit) = self.fit(job) else {
                    continue;
                };
                for part in parts_missing_from(fit, &panel.view) {
                    remarks.push(format!(
                        "figure `{}`: {} has no {part}, so that is not drawn; remove it from the \
                         panel, or name another estimator",
                        figure.name,
                        self.experiment.describe(job.case)
                    ));
                }
            }
        }
        remarks.dedup();
        remarks
    }
}

impl Experiment {
    /// Whether a figure shows a side input of a data set, which is a use of it too.
    fn shows(&self, data: usize, input: SideInput) -> bool {
        let mut panels = self.figures.iter().flat_map(|figure| &figure.panels);
        input == SideInput::Covariates
            && panels.any(|panel| {
                matches!(&panel.view, View::Map { job, fill: Fill::Covariate, .. } if job.case.data == data)
            })
    }
}

fn parts_missing_from(fit: &Fit, view: &View) -> Vec<String> {
    let mut missing = Vec::new();
    match view {
        View::Map { fill, overlays, .. } => {
            if let Fill::Layer(name) = fill
                && fit.layer(name).is_none()
            {
                missing.push(format!("layer named `{name}`"));
            }
            for overlay in overlays {
                if let Overlay::Regions(name) = overlay
                    && fit.regions(name).is_empty()
                {
                    missing.push(format!("regions named `{name}`"));
                }
            }
        }
        View::Selection(_) if fit.curves(SELECTION_CURVES).is_empty() => {
            missing.push("curve of `selection`".to_owned());
        }
        View::Curve { name, .. } if fit.curves(name).is_empty() => {
            missing.push(format!("curve named `{name}`"));
        }
        _ => {}
    }
    missing
}
