//! The usual titles of panels, and the figures of an experiment that asks for none.

use super::{Case, Colours, Experiment, Figure, Fill, Job, MAX_PANELS, Overlay, Panel, View};

impl Experiment {
    /// The title of a view of one job. Its spaces round `=` do not break across lines.
    pub(crate) fn panel_title(&self, view: &View, job: Job, names_replicate: bool) -> String {
        let estimator = self.estimator_name(job.case.estimator);
        let subject = match view {
            View::Map {
                fill: Fill::Layer(layer),
                ..
            } => format!("{estimator}: {layer}"),
            View::Map { fill, .. } if view.fit().is_none() => match fill {
                Fill::Truth => "Truth".to_owned(),
                Fill::Covariate => "Covariate".to_owned(),
                _ => "Sample".to_owned(),
            },
            _ => estimator.to_owned(),
        };
        let mut parts = vec![subject];
        if self.data.len() > 1 {
            parts.push(self.data_name(job.case.data).to_owned());
        }
        if view.needs_points() {
            parts.push(format!("n\u{a0}=\u{a0}{}", job.case.n));
        }
        if names_replicate {
            parts.push(format!("replicate\u{a0}{}", job.replicate));
        }
        parts.join(", ")
    }

    /// One figure for each data set.
    pub(super) fn usual_figures(&self) -> Vec<Figure> {
        let mut figures = Vec::new();
        for data in 0..self.data.len() {
            let name = match self.data.len() {
                1 => "comparison".to_owned(),
                _ => format!("comparison_{}", data + 1),
            };
            let panels = self.usual_panels(data);
            figures.push(Figure {
                name,
                title: Some(self.title.clone()),
                columns: Figure::usual_columns(panels.len()),
                colours: Colours::default(),
                panels,
            });
        }
        figures
    }

    /// A data set's truth, its largest sample, and every estimate from that sample.
    fn usual_panels(&self, data: usize) -> Vec<Panel> {
        let set = &self.data[data];
        let n = *set.sizes.last().expect("a data set has at least one size");
        let first_case = Case {
            data,
            n,
            estimator: 0,
        };
        let mut panels = Vec::new();
        if set.truth().is_some() {
            panels.push(self.first_map(first_case, Fill::Truth, Vec::new()));
        }
        panels.push(self.first_map(first_case, Fill::Nothing, vec![Overlay::Points]));
        for estimator in 0..self.estimators.len() {
            let case = first_case.with_estimator(estimator);
            if self.estimator(case).is_some() {
                panels.push(self.first_map(case, Fill::Estimate, Vec::new()));
            }
        }
        panels.truncate(MAX_PANELS);
        panels
    }

    /// A map of a case's first replicate.
    fn first_map(&self, case: Case, fill: Fill, overlays: Vec<Overlay>) -> Panel {
        let job = Job { case, replicate: 1 };
        let view = View::Map {
            job,
            fill,
            overlays,
        };
        Panel {
            title: self.panel_title(&view, job, false),
            view,
        }
    }
}
