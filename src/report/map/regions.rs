//! A map's regions as GeoJSON, each with the events, the mass and the area that it holds.

use serde_json::{Value, json};

use crate::error::{Result, Warning};
use crate::estimator::{DENSE_REGION, Fit};
use crate::io::geojson;
use crate::run::DensityMap;
use crate::space::{Crs, Density, Region};

const USUAL_SHARES: [f64; 3] = [0.25, 0.5, 0.75];
/// A region that holds this much more of the mass than was asked for would mislead by its label.
const MISLEADING_EXCESS: f64 = 0.05;

struct Feature {
    region: Region,
    /// A JSON object that says what kind of region it is.
    properties: Value,
}

impl DensityMap {
    /// The features of `regions.geojson`, as GeoJSON but in the grid's own coordinates, and what the
    /// user should hear of them. `shares` are as in [`MapWriter::with_shares`](crate::MapWriter::with_shares).
    pub fn regions_geojson(&self, shares: Option<&[f64]>) -> Result<(String, Vec<Warning>)> {
        let mut warnings = Vec::new();
        let features = main_features(self, shares, &mut warnings)?;
        Ok((geojson::encode(measure(self, features)?), warnings))
    }
}

pub(super) fn main_geojson(
    map: &DensityMap,
    shares: Option<&[f64]>,
    warnings: &mut Vec<Warning>,
) -> Result<String> {
    let features = main_features(map, shares, warnings)?;
    warnings.extend(datum_warning(map));
    encode(map, features)
}

/// The densest regions for some shares. If none are asked for and the method found a region
/// itself, each polygon of that instead.
fn main_features(
    map: &DensityMap,
    shares: Option<&[f64]>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Feature>> {
    let mut features = Vec::new();
    if let (Some(own), None) = (map.fit().own_region(), shares) {
        for polygon in &own.polygons {
            features.push(Feature {
                region: Region {
                    polygons: vec![polygon.clone()],
                },
                properties: json!({ "kind": "method" }),
            });
        }
    } else {
        for &share in shares.unwrap_or(&USUAL_SHARES) {
            let densest = map.densest_region(share)?;
            if densest.mass > share + MISLEADING_EXCESS {
                warnings.push(Warning::new(format!(
                    "the region for a share of {share} holds {:.2} of the mass, since the estimate \
                     is flat at that level; quote its `mass`",
                    densest.mass
                )));
            }
            features.push(Feature {
                region: densest.region,
                properties: json!({
                    "kind": "densest",
                    "requested_share": share,
                    "least_density": densest.least_density,
                }),
            });
        }
    }
    Ok(features)
}

/// The regions are written on WGS 84, which may be some way from the map's own datum.
fn datum_warning(map: &DensityMap) -> Option<Warning> {
    let place = map.problem().points().locations()[0];
    let doubt = map.data().crs()?.conversion_doubt(&Crs::lon_lat(), place)?;
    Some(Warning::new(format!("in the regions' degrees, {doubt}")))
}

/// The names of a fit's regions, but the dense one, which the main file holds.
pub(super) fn further_names(fit: &Fit) -> impl Iterator<Item = &str> {
    fit.region_names().filter(|&name| name != DENSE_REGION)
}

pub(super) fn named_geojson(map: &DensityMap, name: &str) -> Result<String> {
    let features = map.fit().regions(name).iter().map(|region| Feature {
        region: region.clone(),
        properties: json!({ "kind": name }),
    });
    encode(map, features.collect())
}

/// Adds each region's measures, and writes it in degrees if the system is known.
fn encode(map: &DensityMap, features: Vec<Feature>) -> Result<String> {
    let mut measured = measure(map, features)?;
    if let Some(crs) = map.data().crs() {
        let valid_place = map.problem().points().locations()[0];
        for (region, _) in &mut measured {
            *region = crs.to_degrees(region, valid_place)?;
        }
    }
    Ok(geojson::encode(measured))
}

/// Each region, with its measures added to its properties.
fn measure(map: &DensityMap, features: Vec<Feature>) -> Result<Vec<(Region, Value)>> {
    let problem = map.problem();
    let points = problem.points();
    let counts = problem.counts();
    let crs = map.data().crs();
    let area_unit = match crs {
        Some(_) => "m2",
        None => "grid units squared",
    };
    // Any event is a place where the system is sure to be valid.
    let valid_place = points.locations()[0];
    let metres = crs.map_or(1.0, Crs::metres_per_unit);
    let distorting = crs.filter(|crs| !crs.keeps_areas(problem.grid().extent()));
    let window_area = match distorting {
        Some(crs) => {
            let window = Region::from_cells(problem.grid(), problem.window().mask());
            crs.ground_area(&window, valid_place)?
        }
        None => problem.window().area() * metres * metres,
    };

    let mut measured = Vec::new();
    for Feature {
        region,
        mut properties,
    } in features
    {
        let count = region.weight_of(points, &counts, problem.grid());
        let area = match distorting {
            Some(crs) => crs.ground_area(&region, valid_place)?,
            None => region.area() * metres * metres,
        };
        properties["count"] = whole_if_possible(count);
        properties["share"] = json!(count / points.total_weight());
        properties["mass"] = json!(mass_in(&region, map.fit().density()));
        properties["area"] = json!(area);
        properties["area_unit"] = json!(area_unit);
        properties["area_share"] = json!(area / window_area);
        measured.push((region, properties));
    }
    Ok(measured)
}

fn mass_in(region: &Region, density: &Density) -> f64 {
    let values = density.values();
    (region.cell_shares(density.grid()) * values).sum() / values.sum()
}

/// A count of unweighted events is written as 12, not as 12.0.
fn whole_if_possible(count: f64) -> Value {
    if count.fract() == 0.0 {
        json!(count as u64)
    } else {
        json!(count)
    }
}
