//! Writes a run's folders of results and figures.

use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::{html, latex, markdown, panels, rows, tables};
use crate::error::{Result, Warning};
use crate::experiment::Figure;
use crate::io::file::{self, Batch};
use crate::run::{FORMAT_VERSION, Folders, Manifest, REVISION, Results, Workspace};

/// Where [`Results::write`] put the files.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// The folder of tables, with `report.html`.
    pub results: PathBuf,
    /// The folder of figures.
    pub figures: PathBuf,
    /// What the user should hear of, such as why the usual folders were not used.
    pub warnings: Vec<Warning>,
}

/// One figure, in each format.
struct Picture {
    png: Vec<u8>,
    svg: String,
}

impl Results {
    /// The tables as plain text, for a terminal.
    pub fn to_text(&self) -> String {
        let heading = format!("{}\n{}\n", self.experiment.title, tables::legend(self));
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
    /// `NAME.partial`, with a warning.
    pub fn write(&self, out: impl AsRef<Path>) -> Result<Written> {
        let out = out.as_ref();
        let name = &self.experiment.name;
        self.experiment.prepare_output(out)?;
        let _lock = Workspace::under(out).lock();

        let mut folders = Folders::of(out, name);
        let mut warnings = Vec::new();
        if let Some(stored) = Manifest::read(&folders.results)?
            && let Some(advantage) = self.advantage_of(&stored)
        {
            warnings.push(Warning::new(format!(
                "{} {advantage}, so it was left as it is; to replace it, delete it first",
                folders.results.display()
            )));
            folders = Folders::of(out, &format!("{name}.partial"));
        }
        self.write_into(&folders)?;
        Ok(Written {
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
    fn write_into(&self, folders: &Folders) -> Result<()> {
        let figures = &self.experiment.figures;
        let pictures: Vec<Picture> = figures
            .par_iter()
            .map(|figure| self.draw(figure))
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
        let pngs = pictures.iter().map(|picture| picture.png.as_slice());
        batch.add(
            folders.results.join("report.html"),
            html::document(self, pngs),
        )?;
        for (name, picture) in manifest.figures.iter().zip(pictures) {
            batch.add(folders.figures.join(format!("{name}.png")), picture.png)?;
            batch.add(folders.figures.join(format!("{name}.svg")), picture.svg)?;
        }
        batch.add_json(folders.results.join(Manifest::FILE), &manifest)?;
        batch.commit()?;

        if let Some(earlier) = earlier {
            remove_old_figures(&folders.figures, &earlier.figures, &manifest.figures);
        }
        Ok(())
    }

    fn draw(&self, figure: &Figure) -> Result<Picture> {
        let scene = panels::sheet(self, figure)?.lay_out();
        Ok(Picture {
            png: scene.to_png()?,
            svg: scene.to_svg()?,
        })
    }

    fn add_tables(&self, folder: &Path, batch: &mut Batch) -> Result<()> {
        batch.add(folder.join("runs.csv"), rows::runs(self))?;
        batch.add(folder.join("summary.csv"), rows::summary(self))?;
        batch.add(folder.join("fits.csv"), rows::fits(self))?;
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
            for ending in ["png", "svg"] {
                fs::remove_file(folder.join(format!("{name}.{ending}"))).ok();
            }
        }
    }
}
