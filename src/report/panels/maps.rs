//! The contents of a panel that is a map. What a failed fit would have given is left out.

use crate::error::Result;
use crate::experiment::{Fill, Job, Overlay, key_in_words};
use crate::report::figure::{Map, Outline};
use crate::run::Results;
use crate::space::Region;

pub(super) fn map<'a>(
    results: &'a Results,
    job: Job,
    fill: &Fill,
    overlays: &[Overlay],
) -> Result<Map<'a>> {
    let set = &results.experiment.data[job.case.data];
    let fit = results.fit(job);
    let mut map = Map {
        y_down: set.site.y_down,
        window: &set.site.window,
        axes: set.axes.each_ref().map(|axis| key_in_words(axis)),
        density: None,
        backdrop: &[],
        points: None,
        outlines: Vec::new(),
    };
    match fill {
        Fill::Nothing => {}
        Fill::Truth => map.density = set.truth().map(|truth| truth.density.values()),
        Fill::Estimate => map.density = fit.map(|fit| fit.density().values()),
        Fill::Layer(name) => map.density = fit.and_then(|fit| fit.layer(name)),
        Fill::Covariate => map.backdrop = set.site.covariates.channels(),
    }
    for overlay in overlays {
        add_overlay(&mut map, results, job, overlay)?;
    }
    Ok(map)
}

/// A run keeps no samples, so one that is needed is drawn again from its seed.
fn add_overlay(map: &mut Map, results: &Results, job: Job, overlay: &Overlay) -> Result<()> {
    let experiment = results.experiment();
    match (overlay, results.fit(job)) {
        (Overlay::Points, _) => {
            map.points = Some(experiment.sample(job)?.problem.points().clone());
        }
        (Overlay::TrueRegion, _) => {
            let truth = experiment.data[job.case.data].truth();
            if let Some(cells) = truth.and_then(|truth| truth.region.as_ref()) {
                let region = Region::from_cells(map.window.grid(), cells);
                map.outlines.push((Outline::TrueRegion, region));
            }
        }
        (Overlay::Region, Some(fit)) => {
            let region = fit.region(&experiment.sample(job)?.problem);
            map.outlines.push((Outline::Region, region));
        }
        (Overlay::Regions(name), Some(fit)) => {
            for region in fit.regions(name) {
                map.outlines.push((Outline::Contour, region.clone()));
            }
        }
        (Overlay::Region | Overlay::Regions(_), None) => {}
    }
    Ok(())
}
