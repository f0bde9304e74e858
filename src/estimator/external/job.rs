//! The files that give an external program its problem.

use std::path::Path;

use ndarray::{Array1, Array2};
use serde_json::{Map, Value, json};

use crate::error::Result;
use crate::estimator::Problem;
use crate::io::file::Batch;
use crate::io::npy;

pub(super) fn write(problem: &Problem, settings: &Map<String, Value>, folder: &Path) -> Result<()> {
    let points = problem.points();
    let locations = Array2::from(points.locations().to_vec());
    let weights: Array1<f64> = points.iter().map(|(_, weight)| weight).collect();
    let mut batch = Batch::default();
    batch.add(folder.join("points.npy"), npy::encode(&locations))?;
    batch.add(folder.join("weights.npy"), npy::encode(&weights))?;
    batch.add(
        folder.join("window.npy"),
        npy::encode(problem.window().mask()),
    )?;

    let mut covariate_files = Vec::new();
    for (index, channel) in problem.covariates().channels().iter().enumerate() {
        let name = format!("covariate_{}.npy", index + 1);
        batch.add(folder.join(&name), npy::encode(channel))?;
        covariate_files.push(name);
    }

    let grid = problem.grid();
    let description = json!({
        "extent": grid.extent(),
        "rows": grid.rows(),
        "cols": grid.cols(),
        "seed": problem.integer_seed(),
        "settings": settings,
        "covariates": covariate_files,
    });
    batch.add_json(folder.join("job.json"), &description)?;
    batch.commit()
}
