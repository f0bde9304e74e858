//! What `fit` writes: one estimate as an array, a GeoTIFF, regions and a map.

use std::path::Path;

use ndarray::Array2;
use serde_json::{Value, json};

use super::figure::{Map, Outline, Plot, Sheet};
use crate::error::Result;
use crate::estimator::{Fit, Problem};
use crate::io::file::Batch;
use crate::io::raster::geotiff;
use crate::io::{geojson, npy};
use crate::space::{Crs, Region};
use crate::spec::{Colours, Scale};

pub(crate) struct Atlas<'a> {
    pub problem: &'a Problem,
    pub fit: &'a Fit,
    pub crs: Option<&'a Crs>,
    /// The shares of the events whose densest regions are wanted, in place of the method's own.
    pub shares: Option<&'a [f64]>,
    /// Left out, it follows the estimate.
    pub scale: Option<Scale>,
    pub axes: [String; 2],
    /// The map's title, and the line under it.
    pub headings: [String; 2],
}

const USUAL_SHARES: [f64; 3] = [0.25, 0.5, 0.75];

impl Atlas<'_> {
    /// The densest cells that hold at least a share of the events, with the density at their edge.
    fn densest(&self, counts: &Array2<f64>, share: f64) -> (Region, Value) {
        let density = self.fit.density().values();
        let mut occupied: Vec<(f64, f64)> = density
            .iter()
            .copied()
            .zip(counts.iter().copied())
            .filter(|(_, count)| *count > 0.0)
            .collect();
        occupied.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut left = share * counts.sum() * (1.0 - 1e-12);
        let last = occupied.iter().find(|(_, count)| {
            left -= count;
            left <= 0.0
        });
        let least = last.map_or(0.0, |(density, _)| *density);
        let cells = density.mapv(|value| value >= least) & self.problem.window().mask();
        (
            Region::from_cells(self.problem.grid(), &cells),
            json!({ "kind": "densest", "requested_share": share, "least_density": least }),
        )
    }

    fn regions(&self) -> Vec<(Region, Value)> {
        let counts = self.problem.counts();
        let mut regions: Vec<(Region, Value)> = match (self.fit.own_region(), self.shares) {
            (Some(own), None) => own
                .polygons
                .iter()
                .map(|polygon| {
                    (
                        Region {
                            polygons: vec![polygon.clone()],
                        },
                        json!({ "kind": "method" }),
                    )
                })
                .collect(),
            (_, shares) => shares
                .unwrap_or(&USUAL_SHARES)
                .iter()
                .map(|&share| self.densest(&counts, share))
                .collect(),
        };
        let (points, metres) = (
            self.problem.points(),
            self.crs.map_or(1.0, Crs::metres_per_unit),
        );
        for (region, properties) in &mut regions {
            let (count, area) = (
                region.weight_of(points, &counts, self.problem.grid()),
                region.area(),
            );
            properties["count"] = if count.fract() == 0.0 {
                json!(count as u64)
            } else {
                json!(count)
            };
            properties["share"] = json!(count / points.total_weight());
            properties["area"] = json!(area * metres * metres);
            properties["area_unit"] = json!(if self.crs.is_some() {
                "m2"
            } else {
                "grid units squared"
            });
            properties["area_share"] = json!(area / self.problem.window().area());
        }
        regions
    }

    /// Adds `density.npy`, `density.tif`, `regions.geojson` and `map.png` to a batch.
    pub fn write(&self, folder: &Path, batch: &mut Batch) -> Result<()> {
        let (density, window, regions) =
            (self.fit.density(), self.problem.window(), self.regions());
        batch.add(folder.join("density.npy"), npy::encode(density.values()))?;
        let unit = format!("1/{}2", self.crs.map_or("unit", Crs::unit));
        batch.add(
            folder.join("density.tif"),
            geotiff::encode(density, window, self.crs, &unit)?,
        )?;

        let outlines = self
            .fit
            .own_region()
            .into_iter()
            .map(|region| (Outline::Region, region.clone()))
            .collect();
        let map = Map {
            window,
            axes: self.axes.clone(),
            density: Some(density.values()),
            backdrop: &[],
            points: None,
            outlines,
        };
        // On a linear scale, high peaks leave all else dark.
        let peaks = density
            .values()
            .iter()
            .filter(|&value| value * window.area() > 10.0)
            .count();
        let scale = self.scale.unwrap_or(if 1000 * peaks > window.cells() {
            Scale::Log
        } else {
            Scale::Linear
        });
        let [title, heading] = self.headings.clone();
        let sheet = Sheet {
            title: Some(title),
            columns: 1,
            colours: Colours {
                scale,
                ..Colours::default()
            },
            zoom: 2.5,
            plots: vec![(heading, Plot::Map(map))],
        };
        batch.add(folder.join("map.png"), sheet.lay_out().to_png()?)?;

        let inland = self.problem.points().locations()[0];
        let in_degrees = |(region, properties): (Region, Value)| {
            Ok((
                self.crs
                    .map_or(Ok(region.clone()), |crs| crs.to_degrees(&region, inland))?,
                properties,
            ))
        };
        batch.add(
            folder.join("regions.geojson"),
            geojson::encode(
                regions
                    .into_iter()
                    .map(in_degrees)
                    .collect::<Result<Vec<_>>>()?,
            ),
        )
    }
}
