//! The headings of an experiment and its parts, the usual titles of panels, and
//! the figures of an experiment that asks for none.

use super::heading::{self, key_in_words};
use super::{
    Case, Colours, Experiment, Figure, Fill, Job, Label, MAX_PANELS, Overlay, Panel, View,
};

impl Experiment {
    /// The title, in words if it is only the name of the spec's file.
    pub(crate) fn heading(&self) -> String {
        if self.title == self.name {
            heading::of_file_name(&self.title)
        } else {
            self.title.clone()
        }
    }

    /// What tables and figures call a data set.
    pub(crate) fn data_heading(&self, data: usize) -> String {
        let labels = self.data.iter().map(|set| &set.label);
        distinct_heading(&self.data[data].label, labels, Label::data_heading)
    }

    /// What tables and figures call an estimator.
    pub(crate) fn estimator_heading(&self, estimator: usize) -> String {
        let labels = self.estimators.iter().map(|named| &named.label);
        distinct_heading(
            &self.estimators[estimator].label,
            labels,
            Label::estimator_heading,
        )
    }

    /// The heading that a data set's variants along one swept key share.
    pub(crate) fn data_heading_without(&self, data: usize, key: &str) -> String {
        let labels: Vec<Label> = self.data.iter().map(|set| set.label.without(key)).collect();
        distinct_heading(&labels[data], labels.iter(), Label::data_heading)
    }

    /// The heading that an estimator's variants along one swept key share.
    pub(crate) fn estimator_heading_without(&self, estimator: usize, key: &str) -> String {
        let labels: Vec<Label> = self
            .estimators
            .iter()
            .map(|named| named.label.without(key))
            .collect();
        distinct_heading(&labels[estimator], labels.iter(), Label::estimator_heading)
    }

    /// The title of a view of one job. Its spaces round `=` do not break across lines.
    pub(crate) fn panel_title(&self, view: &View, job: Job, names_replicate: bool) -> String {
        let estimator = self.estimator_heading(job.case.estimator);
        let subject = match view {
            View::Map {
                fill: Fill::Layer(layer),
                ..
            } => format!("{estimator}: {}", key_in_words(layer)),
            View::Map { fill, .. } if view.fit().is_none() => match fill {
                Fill::Truth => "Truth".to_owned(),
                Fill::Covariate => "Covariate".to_owned(),
                _ => "Sample".to_owned(),
            },
            _ => estimator,
        };
        let mut parts = vec![subject];
        if self.data.len() > 1 {
            parts.push(self.data_heading(job.case.data));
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
                title: Some(self.heading()),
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

/// A label's heading, or its name if another label has the same heading.
fn distinct_heading<'a>(
    label: &Label,
    all: impl Iterator<Item = &'a Label>,
    heading_of: fn(&Label) -> String,
) -> String {
    let heading = heading_of(label);
    let mut others = all.filter(|other| other.name != label.name);
    if heading != label.name && others.any(|other| heading_of(other) == heading) {
        label.name.clone()
    } else {
        heading
    }
}
