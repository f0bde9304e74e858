//! Writes a run's folders of results and figures.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::publication::{Picture, Publication};
use super::{html, latex, markdown, panels, rows, tables};
use crate::error::{Result, Warning};
use crate::experiment::Figure;
use crate::io::file::{self, Batch};
use crate::run::{
    ESTIMATES_FOLDER, FORMAT_VERSION, Folders, Manifest, REVISION, Results, Workspace,
    remove_estimates,
};

/// Where [`Results::write`] put the files.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// The folder of tables, with `report.html`.
    pub results: PathBuf,
    /// The folder of figures.
    pub figures: PathBuf,
    /// The folder of arrays, if the run saved its estimates.
    pub estimates: Option<PathBuf>,
    /// What the user should hear of, such as why the usual folders were not used.
    pub warnings: Vec<Warning>,
}

impl Results {
    /// The tables as plain text, for a terminal.
    pub fn to_text(&self) -> String {
        let heading = format!("{}\n{}\n", self.experiment.heading(), tables::legend(self));
        let mut parts = vec![heading];
        for table in tables::findings(self).iter().chain(&tables::times(self)) {
            parts.push(table.to_terminal());
        }
        parts.join("\n")
    }

    /// Writes the tables and the report to `results/NAME` under `out`, and the figures to
    /// `paper_figures/NAME`. If a file cannot be written, none is replaced.
    ///
    /// Stored results with more replicates or fewer failures are never replaced. These then go to
    /// `NAME.partial`, with a warning. So does a part of an experiment.
    ///
    /// Arrays that an earlier run saved are removed, unless this one has the same fits and scores.
    pub fn write(&self, out: impl AsRef<Path>) -> Result<Written> {
        let out = out.as_ref();
        let name = &self.experiment.name;
        self.experiment.prepare_output(out)?;
        let _lock = Workspace::under(out).lock();

        let mut folders = Folders::of(out, name);
        let mut warnings = Vec::new();
        if self.experiment.part.is_some() {
            warnings.push(Warning::new(format!(
                "this is only a part of the spec, so it is kept apart from {}",
                folders.results.display()
            )));
            folders = Folders::of(out, &format!("{name}.partial"));
        } else if let Some(stored) = Manifest::read(&folders.results)?
            && let Some(advantage) = self.advantage_of(&stored)
        {
            warnings.push(Warning::new(format!(
                "{} {advantage}, so it was left as it is; to replace it, delete it first",
                folders.results.display()
            )));
            folders = Folders::of(out, &format!("{name}.partial"));
        }
        warnings.extend(self.write_into(&folders)?);
        let estimates = folders.results.join(ESTIMATES_FOLDER);
        if let Some(saved) = &self.estimates {
            saved.publish(&self.experiment, &estimates)?;
        }
        Ok(Written {
            estimates: self.estimates.is_some().then_some(estimates),
            results: folders.results,
            figures: folders.figures,
            warnings,
        })
    }

    /// What makes a stored run fuller than this one, if anything does.
    fn advantage_of(&self, stored: &Manifest) -> Option<String> {
        if stored.replicates > self.experiment.replicates {
            Some(format!("has {} replicates", stored.replicates))
        } else if stored.failed_fits < self.failures() {
            Some("has fewer failed fits".to_owned())
        } else {
            None
        }
    }

    /// The caller must hold the workspace's lock.
    fn write_into(&self, folders: &Folders) -> Result<Option<Warning>> {
        let figures = &self.experiment.figures;
        let pictures: Vec<Picture> = figures
            .par_iter()
            .map(|figure| Picture::of(&panels::sheet(self, figure)?))
            .collect::<Result<_>>()?;
        let earlier = Manifest::read(&folders.results)?;
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            revision: REVISION,
            replicates: self.experiment.replicates,
            failed_fits: self.failures(),
            figures: figures.iter().map(|figure| figure.name.clone()).collect(),
        };

        file::sweep(&folders.results);
        file::sweep(&folders.figures);
        let mut batch = Batch::default();
        self.add_tables(&folders.results, &mut batch)?;
        let publication = Publication::add(self, &folders.results, &mut batch)?;
        let pngs = pictures.iter().map(|picture| picture.png.as_slice());
        batch.add(
            folders.results.join("report.html"),
            html::document(self, pngs, publication.times_png()),
        )?;
        for (name, picture) in manifest.figures.iter().zip(pictures) {
            picture.add_to(&mut batch, &folders.figures, name)?;
        }
        batch.add_json(folders.results.join(Manifest::FILE), &manifest)?;
        let warning = self.remove_stale_estimates(&folders.results, &batch)?;
        batch.commit()?;

        publication.remove_outdated();
        if let Some(earlier) = earlier {
            remove_old_figures(&folders.figures, &earlier.figures, &manifest.figures);
        }
        Ok(warning)
    }

    /// Removes an earlier run's arrays, which would pass for those of the tables in `batch`.
    fn remove_stale_estimates(&self, folder: &Path, batch: &Batch) -> Result<Option<Warning>> {
        let estimates = folder.join(ESTIMATES_FOLDER);
        if self.estimates.is_some() {
            return remove_estimates(&estimates).map(|_| None);
        }
        let is_same = ["runs.csv", "fits.csv", "samples.csv"]
            .iter()
            .all(|name| batch.fingerprint(name) == file::fingerprint(&folder.join(name)));
        if is_same || !remove_estimates(&estimates)? {
            return Ok(None);
        }
        let warning = Warning::new(format!(
            "the arrays in {} were of other fits, and were removed; `save_estimates` writes new ones",
            estimates.display()
        ));
        Ok(Some(warning.advising(&["save_estimates"])))
    }

    fn add_tables(&self, folder: &Path, batch: &mut Batch) -> Result<()> {
        batch.add(folder.join("runs.csv"), rows::runs(self))?;
        batch.add(folder.join("summary.csv"), rows::summary(self))?;
        batch.add(folder.join("fits.csv"), rows::fits(self))?;
        batch.add(folder.join("samples.csv"), rows::samples(self))?;
        batch.add(folder.join("resamples.csv"), rows::resamples(self))?;
        batch.add(folder.join("differences.csv"), rows::differences(self))?;
        batch.add(folder.join("expectations.csv"), rows::expectations(self))?;
        batch.add(folder.join("table.md"), markdown::document(self))?;
        batch.add(folder.join("table.tex"), latex::document(self))
    }
}

/// Removes the figures that the experiment no longer has, which would pass for current ones.
fn remove_old_figures(folder: &Path, earlier: &[String], current: &[String]) {
    for name in earlier {
        let is_current = current.iter().any(|other| other.eq_ignore_ascii_case(name));
        // The names come from a file that anyone may have edited, so they must not be paths.
        if !is_current && Figure::is_name(name) {
            for ending in Picture::ENDINGS {
                fs::remove_file(folder.join(format!("{name}.{ending}"))).ok();
            }
        }
    }
}
