//! A spec's `include`: the samples and the stored scores of another spec, with more estimators.

use std::path::{Path, PathBuf};

use super::figure::WireFigure;
use super::{WireExperiment, estimator};
use crate::error::{Error, Result, require};
use crate::experiment::{Experiment, ExperimentBuilder, Included, check_text};
use crate::io::builtin::{self, BuiltinKind, PREFIX};
use crate::io::document::{Document, convert};
use crate::io::file;
use crate::numeric::random::Seed;
use crate::registry::Registry;

impl WireExperiment {
    /// The experiment of a spec that includes the one at `path`.
    pub(super) fn build_on(
        self,
        path: &Path,
        name: &str,
        folder: &Path,
        registry: &Registry,
    ) -> Result<Experiment> {
        let loaded = read_included(path, name, folder, registry);
        let (mut experiment, included) = loaded.map_err(|error| error.at("include"))?;
        self.check_same_samples(&experiment, &included.name)?;
        if let Some(names) = &self.metrics {
            keep_metrics(&mut experiment, names, &included.name)?;
        }
        experiment.extend(name, included);
        require!(
            !experiment.data.is_empty(),
            at "include",
            "no metric scores the included spec, so it has nothing to compare with; include another"
        );

        if let Some(title) = self.title {
            check_text("title", &title)?;
            experiment.title = title;
        }
        if let (Some(own), Some(note)) = (self.description, &mut experiment.description) {
            *note = format!("{own}\n\n{note}");
        }
        if let Some(replicates) = self.replicates {
            experiment = experiment.with_replicates(replicates)?;
        }

        let mut builder = ExperimentBuilder::new(name);
        builder.data = std::mem::take(&mut experiment.data);
        for (index, table) in self.estimator.into_iter().enumerate() {
            let outcome = estimator::add(table, folder, registry, &mut builder).and_then(|()| {
                let mut own = builder.assigned.iter();
                own.try_for_each(|named| experiment.check_new_label(&named.label))
            });
            outcome.map_err(|error| error.at_entry("estimator", index))?;
        }
        experiment.data = builder.data;
        experiment.insert_estimators(builder.assigned)?;
        Ok(experiment)
    }

    /// Refuses the keys under which the stored scores would not hold.
    fn check_same_samples(&self, included: &Experiment, name: &str) -> Result<()> {
        let changes = [
            ("data", !self.data.is_empty()),
            (
                "seed",
                self.seed
                    .is_some_and(|seed| Seed::new(seed) != included.seed),
            ),
            ("scoring", self.scoring.is_some()),
        ];
        for (key, is_changed) in changes {
            require!(
                !is_changed,
                at key,
                "the stored scores hold only for the `{key}` of {name}; remove `{key}`, or copy \
                 that spec and fit all its estimators again"
            );
        }
        Ok(())
    }
}

fn read_included(
    path: &Path,
    own_name: &str,
    folder: &Path,
    registry: &Registry,
) -> Result<(Experiment, Included)> {
    let document = Document::read(&builtin::locate(folder, path, BuiltinKind::Spec)?)?;
    let stem = document
        .path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let name = path.display().to_string();
    require!(
        builtin::is_builtin(&document.path) || !stem.eq_ignore_ascii_case(own_name),
        "{name} has this spec's name, so their results would share a folder; rename one"
    );
    let experiment = document.interpret(|table| {
        let wire: WireExperiment = convert(table)?;
        require!(
            wire.include.is_none(),
            at "include",
            "a spec that is included cannot have an `include`; include the first spec itself"
        );
        let baseline = wire.baseline.clone();
        let mut experiment = wire.build(&stem, document.folder(), registry)?;
        experiment.set_baseline(baseline.as_deref())?;
        Ok(experiment)
    })?;
    let Some(results) = find_results(&document.path) else {
        return Err(Error::input(format!(
            "{name} has no stored results; run it, so that results/{stem} is in its folder or in \
             the one above"
        )));
    };
    Ok((experiment, Included { name, results }))
}

/// The folder of a spec's stored results: under the spec's own folder, or under the one above.
fn find_results(spec: &Path) -> Option<PathBuf> {
    let folders = ["results", "../results"].map(|root| spec.with_file_name(root));
    let name = spec.file_stem()?;
    let mut candidates = folders.into_iter().map(|root| root.join(name));
    candidates.find(|folder| file::is_file(&folder.join("runs.csv")))
}

/// Keeps only the named metrics, each of which must have stored scores.
fn keep_metrics(experiment: &mut Experiment, names: &[String], included: &str) -> Result<()> {
    require!(!names.is_empty(), at "metrics", "`metrics` is empty; name one, or leave the key out");
    let stored: Vec<&str> = experiment
        .metrics
        .iter()
        .map(|metric| metric.name)
        .collect();
    for (index, name) in names.iter().enumerate() {
        if !stored.contains(&name.as_str()) {
            let message = format!(
                "{included} has no stored scores by `{name}`; choose among {stored:?}, or copy \
                 that spec and fit all its estimators again"
            );
            return Err(Error::input(message).at_entry("metrics", index));
        }
    }
    experiment
        .metrics
        .retain(|metric| names.iter().any(|name| name == metric.name));
    Ok(())
}

impl Experiment {
    /// Turns a spec's own experiment into one that includes it, under another name.
    fn extend(&mut self, name: &str, included: Included) {
        self.name = name.to_owned();
        self.title = format!("{}, with {name}", self.title);
        let source = included.name.clone();
        self.rest_on(included);
        let labels = self.estimators.iter().map(|named| &named.label);
        let mut rivals: Vec<&str> = labels.map(|label| label.base.as_str()).collect();
        rivals.dedup();
        self.description = Some(format!(
            "These were not fitted here, and have the stored scores of {source} on the same \
             samples: {}.",
            rivals.join("; ")
        ));
    }

    pub(super) fn include_itself_if_builtin(&mut self) {
        let Some(results) = self.shipped_results() else {
            return;
        };
        let name = format!("{PREFIX}{}", self.name);
        let title = self.title.clone();
        if let Some(spec) = &mut self.spec {
            spec.path = format!("{}_extended.toml", self.name).into();
            spec.text = format!("include = \"{name}\"\n");
        }
        self.extend(
            &format!("{}_extended", self.name),
            Included { name, results },
        );
        self.title = title;
    }

    /// The embedded folder of results, if this is a shipped spec that has one.
    pub(crate) fn shipped_results(&self) -> Option<PathBuf> {
        let spec = self.spec.as_ref()?;
        builtin::is_builtin(&spec.path).then(|| find_results(&spec.path))?
    }

    /// The figures if none is asked for. Stored scores come with no maps, so they are ranked.
    pub(super) fn use_default_figures(&mut self) {
        if self.included.is_none() {
            return self.use_usual_figures();
        }
        self.figures.clear();
        for metric in &self.metrics {
            let metric = metric.name;
            let name = format!("ranking_{metric}");
            let table = toml::toml! {
                name = name
                panel = [{ show = "ranking", metric = metric }]
            };
            // A metric with no better side, or with too many rows to read, gets no ranking.
            let figure = convert(table).and_then(|wire: WireFigure| wire.build(self, &[]));
            self.figures.extend(figure.ok());
        }
    }
}
