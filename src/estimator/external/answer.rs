//! The files in which an external program leaves its fit: `density.npy`, and perhaps `fit.json` and
//! the layers that it names.

use std::collections::BTreeMap;
use std::path::Path;

use ndarray::{Array2, Axis};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::error::{Error, Result, require};
use crate::estimator::{Curve, Fit, Problem};
use crate::io::file::{self, MEGABYTE};
use crate::io::npy;
use crate::space::{Density, Point, Polygon, Region};

const DENSITY: &str = "density.npy";
const REPORT: &str = "fit.json";
/// Room for regions with a few hundred thousand corners.
const LARGEST_REPORT: u64 = 16 * MEGABYTE;

/// What a program may leave in `fit.json`. Other keys are its own affair.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Report {
    settings: Map<String, Value>,
    converged: Option<bool>,
    seconds: Option<f64>,
    /// The named parts stand under a key of their own, since programs already use `layers` and the
    /// like for their own ends.
    named_parts: NamedParts,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct NamedParts {
    /// Each is in `NAME.npy`, at the scale of `density.npy`.
    layers: Vec<String>,
    curves: BTreeMap<String, WireCurve>,
    /// Under each name, a list of regions. A region is a list of polygons, as the coordinates of a
    /// GeoJSON MultiPolygon are.
    regions: BTreeMap<String, Vec<Vec<Rings>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireCurve {
    columns: Vec<String>,
    rows: Vec<Vec<f64>>,
}

/// A polygon's outer ring, and then its holes.
type Rings = Vec<Vec<Point>>;

pub(super) fn read(problem: &Problem, folder: &Path) -> Result<Fit> {
    require!(
        folder.join(DENSITY).is_file(),
        "the program wrote no {DENSITY}; write it in the folder that is its last argument"
    );
    let values =
        read_map(problem, &folder.join(DENSITY)).map_err(|error| error.context(DENSITY))?;
    let density = Density::new(problem.window(), values.clone());
    let mut fit = Fit::new(density.map_err(|error| error.context(DENSITY))?);

    let report = read_report(&folder.join(REPORT))?;
    let record = fit.record_mut();
    record.converged = report.converged.unwrap_or(true);
    record.chosen = report.settings;
    record.seconds = report.seconds.unwrap_or(0.0);

    let parts = report.named_parts;
    for name in &parts.layers {
        let layer = read_layer(problem, folder, name, &values);
        fit = fit.with_layer(name, layer?);
    }
    add_curves_and_regions(fit, parts).map_err(|error| error.context(REPORT))
}

fn read_report(path: &Path) -> Result<Report> {
    if !path.exists() {
        return Ok(Report::default());
    }
    let bytes = file::read(path, LARGEST_REPORT).map_err(|error| error.context(REPORT))?;
    serde_json::from_slice(&bytes).map_err(|error| Error::failure(format!("{REPORT}: {error}")))
}

/// Reads an array that must have two dimensions.
fn read_map(problem: &Problem, path: &Path) -> Result<Array2<f64>> {
    let bands = npy::read_bands(path)?;
    require!(
        bands.len_of(Axis(2)) == 1,
        "the array has three dimensions; the grid needs the shape {:?}",
        problem.grid().shape()
    );
    Ok(bands.index_axis_move(Axis(2), 0))
}

/// Reads a layer, and treats it as the density was treated: 0 outside the window, and divided by
/// the integral of `raw_density`.
fn read_layer(
    problem: &Problem,
    folder: &Path,
    name: &str,
    raw_density: &Array2<f64>,
) -> Result<Array2<f64>> {
    require!(
        Fit::is_part_name(name),
        "{REPORT}: no layer can be called `{name}`; use lower-case letters, digits and `_`"
    );
    let file = format!("{name}.npy");
    let mut layer = read_map(problem, &folder.join(&file)).map_err(|error| error.context(&file))?;
    let mask = problem.window().mask();
    require!(
        layer.dim() == mask.dim(),
        "{file}: the array has the shape {:?}; the grid needs {:?}",
        layer.dim(),
        mask.dim()
    );
    let inside = raw_density.iter().zip(mask).filter(|(_, inside)| **inside);
    let sum: f64 = inside.map(|(value, _)| value).sum();
    let integral = sum * problem.grid().cell_area();
    layer.zip_mut_with(mask, |value, &is_inside| {
        *value = if is_inside { *value / integral } else { 0.0 };
    });
    Ok(layer)
}

fn add_curves_and_regions(mut fit: Fit, parts: NamedParts) -> Result<Fit> {
    for (name, wire) in parts.curves {
        let curve = Curve::from_rows(wire.columns, &wire.rows);
        fit = fit.with_curve(&name, curve.map_err(|error| error.context(&name))?);
    }
    for (name, wires) in parts.regions {
        let regions: Result<Vec<Region>> = wires.into_iter().map(to_region).collect();
        fit = fit.with_regions(&name, regions.map_err(|error| error.context(&name))?);
    }
    Ok(fit)
}

fn to_region(wire: Vec<Rings>) -> Result<Region> {
    let mut polygons = Vec::new();
    for mut rings in wire {
        require!(
            !rings.is_empty(),
            "a polygon has no ring; give its outer one first"
        );
        let outer = rings.remove(0);
        polygons.push(Polygon::new(outer, rings)?);
    }
    Ok(Region { polygons })
}
