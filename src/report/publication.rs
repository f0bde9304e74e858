//! What a run gives for a paper: each figure in every format, each table in a LaTeX file of its own,
//! the rates of convergence, and the times.

use std::fs;
use std::path::{Path, PathBuf};

use super::figure::Sheet;
use super::{latex, rates, times};
use crate::error::Result;
use crate::io::file::{self, Batch};
use crate::run::Results;

/// The folder of the LaTeX files, within that of the results.
const TABLES_FOLDER: &str = "tables";
/// The name of the figure of accuracy against time. It lies among the results, since every file in
/// the folder of figures is the same on every run.
const TIMES_FIGURE: &str = "times";

/// One figure, in each format.
pub(super) struct Picture {
    pub png: Vec<u8>,
    svg: String,
    pdf: Vec<u8>,
}

impl Picture {
    pub const ENDINGS: [&str; 3] = ["png", "svg", "pdf"];

    pub fn of(sheet: &Sheet) -> Result<Self> {
        let scene = sheet.lay_out();
        Ok(Self {
            png: scene.to_png()?,
            svg: scene.to_svg()?,
            pdf: sheet.lay_out_for_print().to_pdf()?,
        })
    }

    pub fn add_to(&self, batch: &mut Batch, folder: &Path, name: &str) -> Result<()> {
        let contents = [&self.png, self.svg.as_bytes(), &self.pdf];
        for (ending, bytes) in Self::ENDINGS.into_iter().zip(contents) {
            batch.add(folder.join(format!("{name}.{ending}")), bytes)?;
        }
        Ok(())
    }
}

/// The files for a paper that have been added to a batch.
pub(super) struct Publication {
    times_figure: Option<Picture>,
    /// The files of an earlier run that none of these replaces.
    outdated: Vec<PathBuf>,
}

impl Publication {
    /// Adds `rates.csv`, `times.csv`, the figure of times and `tables/*.tex` to a folder of results.
    pub fn add(results: &Results, folder: &Path, batch: &mut Batch) -> Result<Self> {
        batch.add(folder.join("rates.csv"), rates::csv(results))?;
        batch.add(folder.join("times.csv"), times::csv(results))?;

        let tables_folder = folder.join(TABLES_FOLDER);
        file::sweep(&tables_folder);
        let mut outdated = written_tables(&tables_folder);
        for table in latex::table_files(results) {
            let path = tables_folder.join(format!("{}.tex", table.name));
            outdated.retain(|earlier| *earlier != path);
            batch.add(path, table.text)?;
        }

        let times_figure = times::sheet(results)
            .as_ref()
            .map(Picture::of)
            .transpose()?;
        match &times_figure {
            Some(picture) => picture.add_to(batch, folder, TIMES_FIGURE)?,
            None => outdated.extend(
                Picture::ENDINGS.map(|ending| folder.join(TIMES_FIGURE).with_extension(ending)),
            ),
        }
        Ok(Self {
            times_figure,
            outdated,
        })
    }

    pub fn times_png(&self) -> Option<&[u8]> {
        Some(&self.times_figure.as_ref()?.png)
    }

    /// Removes the files that would pass for current ones. Call it once the batch is committed.
    pub fn remove_outdated(self) {
        for path in self.outdated {
            fs::remove_file(path).ok();
        }
    }
}

/// The tables that an earlier run wrote. A file of the user's, such as a renamed copy, is not one.
fn written_tables(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let paths = entries.map(|entry| entry.path());
    paths.filter(|path| is_written_table(path)).collect()
}

fn is_written_table(path: &Path) -> bool {
    let file_name = path.file_name().and_then(|name| name.to_str());
    let Some(name) = file_name.and_then(|name| name.strip_suffix(".tex")) else {
        return false;
    };
    path.is_file()
        && fs::read_to_string(path).is_ok_and(|text| text.starts_with(&latex::first_line(name)))
}
