//! Where a run's files go, and the manifest that says what a folder of results holds.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{html, latex, markdown, panels, rows};
use crate::error::{Error, Result, require};
use crate::io::file::{self, Batch, MEGABYTE};
use crate::run::Results;
use crate::spec::{Experiment, Figure};

/// The version of the layout and the columns of stored results. Raise it only with a reader for the older ones.
pub(crate) const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Manifest {
    format_version: u32,
    replicates: usize,
    failed_fits: usize,
    figures: Vec<String>,
}

impl Manifest {
    fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join("manifest.json");
        let read = || {
            let damaged = |error| {
                Error::input(format!(
                    "the manifest is damaged ({error}); restore it, or move its folder away"
                ))
            };
            let value: serde_json::Value =
                serde_json::from_slice(&file::read(&path, MEGABYTE)?).map_err(damaged)?;
            require!(
                value["format_version"]
                    .as_u64()
                    .is_none_or(|version| version <= u64::from(FORMAT_VERSION)),
                "these results are in format {}, from a newer isopleth; upgrade, or choose another --out",
                value["format_version"]
            );
            serde_json::from_value(value).map_err(damaged)
        };
        path.exists()
            .then(read)
            .transpose()
            .map_err(|error| error.context(path.display()))
    }
}

/// The two folders of one experiment.
pub(crate) struct Store {
    pub results: PathBuf,
    pub figures: PathBuf,
}

impl Store {
    fn at(out: &Path, name: &str) -> Self {
        Self {
            results: out.join("results").join(name),
            figures: out.join("paper_figures").join(name),
        }
    }

    /// Checks, before the work starts, that its results will have somewhere to go.
    pub fn prepare(out: &Path, experiment: &Experiment) -> Result<()> {
        Manifest::read(&Self::at(out, &experiment.name).results)?;
        file::prepare_folder(&out.join("results"))
            .and(file::prepare_folder(&out.join("paper_figures")))
    }

    /// The folder of an experiment's stored results, which must exist in a format that this version reads.
    pub fn baseline(out: &Path, experiment: &Experiment) -> Result<PathBuf> {
        let folder = Self::at(out, &experiment.name).results;
        require!(
            Manifest::read(&folder)?.is_some(),
            "{} holds no results to check against; `isopleth run` the spec first, or give its --out",
            folder.display()
        );
        Ok(folder)
    }

    /// The experiment's own folders; or, with the reason, ones beside them if those hold a fuller run.
    pub fn choose(out: &Path, results: &Results) -> Result<(Self, Option<String>)> {
        let (experiment, own) = (results.experiment, Self::at(out, &results.experiment.name));
        let reason = Manifest::read(&own.results)?.and_then(|stored| {
            let thinner = (experiment.replicates < stored.replicates)
                .then(|| format!("has {} replicates", stored.replicates));
            thinner.or((results.failures() > stored.failed_fits)
                .then(|| "has fewer failed fits".to_owned()))
        });
        Ok(match reason {
            None => (own, None),
            Some(reason) => {
                let reason = format!(
                    "{} {reason}, so it was left as it is; to replace it, delete it first",
                    own.results.display()
                );
                (
                    Self::at(out, &format!("{}.partial", experiment.name)),
                    Some(reason),
                )
            }
        })
    }

    /// Writes all files, or if that fails, none. The caller must hold the workspace's lock.
    pub fn write(&self, results: &Results) -> Result<()> {
        let experiment = results.experiment;
        let draw = |figure| {
            let scene = panels::sheet(results, figure)?.lay_out();
            Ok((scene.to_png()?, scene.to_svg()?))
        };
        let pictures: Vec<_> = experiment
            .figures
            .par_iter()
            .map(draw)
            .collect::<Result<_>>()?;
        let earlier = Manifest::read(&self.results)?
            .map(|manifest| manifest.figures)
            .unwrap_or_default();
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            replicates: experiment.replicates,
            failed_fits: results.failures(),
            figures: experiment
                .figures
                .iter()
                .map(|figure| figure.name.clone())
                .collect(),
        };
        let texts = [
            ("runs.csv", rows::runs(results)),
            ("summary.csv", rows::summary(results)),
            ("fits.csv", rows::fits(results)),
            ("differences.csv", rows::differences(results)),
            ("expectations.csv", rows::expectations(results)),
            ("table.md", markdown::document(results).into()),
            ("table.tex", latex::document(results).into()),
            (
                "report.html",
                html::document(results, pictures.iter().map(|(png, _)| &png[..])).into(),
            ),
        ];

        [&self.results, &self.figures]
            .into_iter()
            .for_each(|folder| file::sweep(folder));
        let mut batch = Batch::default();
        texts
            .into_iter()
            .try_for_each(|(name, bytes)| batch.add(self.results.join(name), bytes))?;
        for (name, (png, svg)) in manifest.figures.iter().zip(pictures) {
            batch.add(self.figures.join(format!("{name}.png")), png)?;
            batch.add(self.figures.join(format!("{name}.svg")), svg)?;
        }
        batch.add_json(self.results.join("manifest.json"), &manifest)?;
        batch.commit()?;

        // A figure that the spec no longer has would pass for a current one.
        let is_current = |name: &str| {
            manifest
                .figures
                .iter()
                .any(|other| other.eq_ignore_ascii_case(name))
        };
        for name in earlier
            .iter()
            .filter(|name| Figure::is_name(name) && !is_current(name))
        {
            for ending in ["png", "svg"] {
                std::fs::remove_file(self.figures.join(format!("{name}.{ending}"))).ok();
            }
        }
        Ok(())
    }
}
