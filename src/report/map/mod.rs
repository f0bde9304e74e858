//! Writes the folder of one map: arrays, a GeoTIFF, regions, a picture, a summary and a spec.

mod inputs;
mod picture;
mod regions;
mod sidecars;
mod snapshot;
mod summary;
mod uncertainty;

use std::fs;
use std::path::{Path, PathBuf};

use ndarray::Array2;

use crate::analysis::DensestRegion;
use crate::data::Data;
use crate::error::{Result, Warning, require};
use crate::estimator::{Fit, Interval};
use crate::experiment::Scale;
use crate::io::file::{self, Batch};
use crate::io::npy;
use crate::io::number::percent;
use crate::io::raster::geotiff;
use crate::run::DensityMap;
use crate::space::Crs;
use crate::spec::RepeatSpec;
use inputs::SavedSite;
use summary::EarlierSummary;

const DENSITY_ARRAY: &str = "density.npy";
const DENSITY_TIFF: &str = "density.tif";
const REGIONS: &str = "regions.geojson";
const PICTURE: &str = "map.png";
const UNCERTAINTY_PICTURE: &str = "uncertainty.png";
/// What only a fit with an interval has, besides the arrays of its two layers.
const INTERVAL_FILES: [&str; 3] = ["lower.tif", "upper.tif", UNCERTAINTY_PICTURE];
const SAVED_POINTS: &str = "points.npy";
const SPEC: &str = "spec.toml";
const SUMMARY: &str = "fit.json";

/// Writes a [`DensityMap`] to a folder, as the command line's `fit` does.
///
/// The files are `density.npy`, `density.tif`, `regions.geojson`, `map.png`, `fit.json`, and a
/// `spec.toml` that repeats the fit. Each further layer of the fit is `NAME.npy`, and each further
/// list of regions `NAME.geojson`. A fit with an [`Interval`] also has `lower.tif`, `upper.tif` and
/// `uncertainty.png`. If any input was in memory, the spec reads `points.npy` and `input_*.npy`
/// beside it.
#[derive(Debug, Clone)]
#[must_use]
pub struct MapWriter {
    folder: PathBuf,
    shares: Option<Vec<f64>>,
    scale: Option<Scale>,
}

impl MapWriter {
    /// A writer for this folder, which need not exist yet.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            shares: None,
            scale: None,
        }
    }

    /// Outlines the densest regions that hold these shares of the estimate's mass. Without this,
    /// the regions are the method's own, or else those of a quarter, a half and three quarters.
    pub fn with_shares(mut self, shares: &[f64]) -> Result<Self> {
        for &share in shares {
            DensestRegion::check_share(share)?;
        }
        self.shares = Some(shares.to_vec());
        Ok(self)
    }

    /// Sets the pictures' colour scale. Without this, it is logarithmic if the map has high peaks.
    pub fn with_scale(mut self, scale: Scale) -> Self {
        self.scale = Some(scale);
        self
    }

    /// Checks that a map of these events could be written, so that a long fit does not end with
    /// nowhere to go. It makes the folder.
    pub fn prepare(&self, data: &Data) -> Result<()> {
        for name in [DENSITY_ARRAY, DENSITY_TIFF, REGIONS, PICTURE, SAVED_POINTS] {
            self.refuse_input(data, name)?;
        }
        file::prepare_folder(&self.folder)
    }

    /// Writes the files, and returns what the user should hear of. If one cannot be written, none
    /// is replaced.
    pub fn write(&self, map: &DensityMap) -> Result<Vec<Warning>> {
        self.prepare(map.data())?;
        let earlier = EarlierSummary::read(&self.folder.join(SUMMARY));
        let mut batch = Batch::default();
        self.add_density(map, &mut batch)?;
        batch.add(self.folder.join(PICTURE), picture::png(map, self.scale)?)?;
        let mut warnings = Vec::new();
        let regions = regions::main_geojson(map, self.shares.as_deref(), &mut warnings)?;
        batch.add(self.folder.join(REGIONS), regions)?;
        let mut part_files = self.add_named_parts(map, &mut batch)?;
        if let Some(interval) = map.fit().interval() {
            self.add_interval(map, interval, &mut batch)?;
            part_files.extend(INTERVAL_FILES.map(str::to_owned));
        } else if let Some(fault) = map.fit().interval_fault() {
            warnings.push(Warning::new(format!(
                "there is no {UNCERTAINTY_PICTURE}, nor a GeoTIFF of any bound, since {fault}"
            )));
        }

        let spec_path = self.folder.join(SPEC);
        if earlier.allows_replacing(&spec_path) {
            self.add_spec(map, &mut batch)?;
        } else {
            warnings.push(Warning::new(format!(
                "{} has been edited, so it was left as it is",
                spec_path.display()
            )));
        }
        let summary = summary::of(map, batch.fingerprint(SPEC), &part_files);
        batch.add_json(self.folder.join(SUMMARY), &summary)?;
        batch.commit()?;

        // An earlier method's layer would pass for one of this map.
        for name in earlier.part_files() {
            if !part_files.contains(name) && self.refuse_input(map.data(), name).is_ok() {
                fs::remove_file(self.folder.join(name)).ok();
            }
        }
        let mut rasters = vec![DENSITY_TIFF, PICTURE];
        for name in INTERVAL_FILES {
            if earlier
                .part_files()
                .chain(&part_files)
                .any(|ours| ours == name)
            {
                rasters.push(name);
            }
        }
        for name in rasters {
            warnings.extend(self.remove_sidecars(map.data(), name));
        }
        Ok(warnings)
    }

    /// Removes what a GIS noted of the file that was replaced, which would show the earlier map.
    fn remove_sidecars(&self, data: &Data, name: &str) -> Vec<Warning> {
        let mut warnings = Vec::new();
        for sidecar in sidecars::of(name) {
            let path = self.folder.join(&sidecar);
            if path.is_file()
                && self.refuse_input(data, &sidecar).is_ok()
                && let Err(error) = fs::remove_file(&path)
            {
                warnings.push(Warning::new(format!(
                    "{} belongs to the earlier map, and cannot be removed ({error}); remove it \
                     before you open {name}",
                    path.display()
                )));
            }
        }
        warnings
    }

    /// Refuses to replace a file that the map was made from.
    fn refuse_input(&self, data: &Data, name: &str) -> Result<()> {
        let Ok(output) = self.folder.join(name).canonicalize() else {
            return Ok(());
        };
        for input in data.request.paths() {
            require!(
                !is_same_file(&input, &output),
                advising["out"],
                "the fit would overwrite its own input {}; choose another `out` folder",
                output.display()
            );
        }
        Ok(())
    }

    fn add_density(&self, map: &DensityMap, batch: &mut Batch) -> Result<()> {
        let density = map.fit().density();
        let tiff = encode_tiff(map, density.values(), "probability density")?;
        batch.add(
            self.folder.join(DENSITY_ARRAY),
            encode_array(map, density.values()),
        )?;
        batch.add(self.folder.join(DENSITY_TIFF), tiff)
    }

    /// Adds the [`INTERVAL_FILES`].
    fn add_interval(&self, map: &DensityMap, interval: Interval, batch: &mut Batch) -> Result<()> {
        for name in INTERVAL_FILES {
            self.refuse_input(map.data(), name)?;
        }
        let level = percent(Interval::LEVEL);
        for (name, bound) in interval.named_bounds() {
            let description =
                format!("{name} bound of a {level} interval for the probability density");
            let tiff = encode_tiff(map, bound, &description)?;
            batch.add(self.folder.join(format!("{name}.tif")), tiff)?;
        }
        let picture = uncertainty::png(map, interval, self.scale)?;
        batch.add(self.folder.join(UNCERTAINTY_PICTURE), picture)
    }

    /// Adds a file for each layer and each further list of regions, and returns the files' names.
    fn add_named_parts(&self, map: &DensityMap, batch: &mut Batch) -> Result<Vec<String>> {
        let fit: &Fit = map.fit();
        let mut files = Vec::new();
        for name in fit.layer_names() {
            let bytes = fit
                .layer(name)
                .map(|layer| encode_array(map, layer))
                .unwrap_or_default();
            files.push((format!("{name}.npy"), bytes));
        }
        for name in regions::further_names(fit) {
            let text = regions::named_geojson(map, name)?;
            files.push((format!("{name}.geojson"), text.into_bytes()));
        }
        let mut names = Vec::new();
        for (name, bytes) in files {
            self.refuse_input(map.data(), &name)?;
            batch.add(self.folder.join(&name), bytes)?;
            names.push(name);
        }
        Ok(names)
    }

    /// What came through a pipe or from memory cannot be read again, so it is saved beside the spec.
    fn add_spec(&self, map: &DensityMap, batch: &mut Batch) -> Result<()> {
        let request = &map.data().request;
        let mut site = SavedSite::default();
        if request.has_input_in_memory() {
            site = SavedSite::of(map);
        }
        for (name, bytes) in site.files {
            self.refuse_input(map.data(), &name)?;
            batch.add(self.folder.join(name), bytes)?;
        }
        let came_through_pipe = !request.points.iter().all(|path| file::is_file(path));
        let saves_points = came_through_pipe || request.has_input_in_memory();
        if saves_points {
            let points = map.problem().points().iter();
            let rows: Vec<[f64; 3]> = points.map(|([x, y], weight)| [x, y, weight]).collect();
            batch.add(
                self.folder.join(SAVED_POINTS),
                npy::encode(&Array2::from(rows)),
            )?;
        }
        let spec = RepeatSpec {
            data: map.data(),
            estimator: map.estimator(),
            folder: &self.folder,
            saved_points: saves_points.then_some(SAVED_POINTS),
            saved_site: site.keys,
        };
        batch.add(self.folder.join(SPEC), spec.text())
    }
}

/// A GeoTIFF of values in the unit of the density.
fn encode_tiff(map: &DensityMap, values: &Array2<f64>, description: &str) -> Result<Vec<u8>> {
    let window = map.data().window();
    let crs = map.data().crs();
    let mut unit = format!("1/{}2", crs.map_or("unit", Crs::unit));
    if crs.is_some_and(|crs| !crs.keeps_areas(window.grid().extent())) {
        unit += " of the projection, not of the ground";
    }
    geotiff::encode(values, window, crs, description, &unit)
}

/// An array with the top of the picture in row 0, so that it lies over the user's image.
fn encode_array(map: &DensityMap, values: &Array2<f64>) -> Vec<u8> {
    let mut view = values.view();
    if map.data().site.y_down {
        view.invert_axis(ndarray::Axis(0));
    }
    npy::encode(&view)
}

fn is_same_file(path: &Path, canonical: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| path == canonical)
}
