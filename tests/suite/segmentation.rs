use isopleth::{Fit, Problem};
use ndarray::Array2;

use crate::common::*;

/// A ring of the given rate on a ground of another, with no noise.
fn ring(inside: f64, outside: f64) -> (Array2<bool>, Problem) {
    let cells = Array2::from_shape_fn((45, 61), |(row, col)| {
        (8.0..18.0).contains(&(row as f64 - 21.0).hypot(col as f64 - 25.0))
    });
    let problem = counted(
        &cells.mapv(|cell| if cell { inside } else { outside }),
        None,
    );
    (cells, problem)
}

fn overlap(fit: &Fit, problem: &Problem, truth: &Array2<bool>) -> f64 {
    let found = fit.region(problem).cells(problem.grid());
    (&found & truth).mapv(f64::from).sum() / (&found | truth).mapv(f64::from).sum()
}

#[test]
fn every_way_of_segmenting_recovers_a_clean_ring_with_its_hole() {
    let (truth, problem) = ring(0.9, 0.1);
    let variants = [
        "",
        "start = 'paper'",
        "boundary = 'dirichlet'",
        "adaptive_timestepping = true",
        "coarsenings = 1\ntimestep = 1",
    ];
    let mbo = variants.map(|variant| ("mbo", format!("mu = 0.1\n{variant}")));
    for (method, settings) in mbo.into_iter().chain([
        ("potts", "levels = 2\ngamma = 0.3".into()),
        ("kde", "bandwidth = 2".into()),
    ]) {
        let fit = fit(method, &settings, &problem);
        let region = fit.region(&problem);
        assert!(
            overlap(&fit, &problem, &truth) > 0.88,
            "{method} {settings}: {}",
            overlap(&fit, &problem, &truth)
        );
        assert_eq!(
            (region.polygons.len(), region.polygons[0].holes.len()),
            (1, 1),
            "{method} {settings}"
        );
    }
}

#[test]
fn the_two_densities_are_the_counted_ones() {
    let problem = sampled("three_shapes", 1500, 100, 1);
    let fit = fit("mbo", "mu = 0.1", &problem);
    let inside = fit.region(&problem).cells(problem.grid()).mapv(f64::from);
    let (events, area) = (
        (problem.counts() * &inside).sum() / 1500.0,
        inside.mean().unwrap(),
    );
    assert!((fit.diagnostics()["density_inside"].as_f64().unwrap() - events / area).abs() < 1e-9);
    assert!(
        (fit.diagnostics()["density_outside"].as_f64().unwrap() - (1.0 - events) / (1.0 - area))
            .abs()
            < 1e-9
    );
}

#[test]
fn no_events_outside_is_a_case_of_the_general_model() {
    let (truth, problem) = ring(1.0, 0.0);
    for settings in ["mu = 0.1", "mu = 1.1\nmodel = 'valid_region'"] {
        let fit = fit("mbo", settings, &problem);
        assert!(overlap(&fit, &problem, &truth) > 0.9, "{settings}");
        assert!(
            fit.diagnostics()["density_outside"].as_f64().unwrap() < 0.05,
            "{settings}"
        );
    }
}

#[test]
fn a_valid_region_encloses_every_event() {
    let problem = sampled("valid_region", 2000, 160, 2);
    let region = fit("mbo", "model = 'valid_region'\nmu = 1.1", &problem).region(&problem);
    assert!(
        problem
            .points()
            .iter()
            .all(|(point, _)| region.contains(point))
    );
    assert!(!region.contains([380.0, 225.0]) && !region.contains([5.0, 5.0]));
}

#[test]
fn an_empty_or_full_region_is_a_status_with_a_uniform_density() {
    let cases = [
        ("mbo", "mu = 1e-6\ntimestep = 400", "empty"),
        ("mbo", "mu = 1\nmodel = 'valid_region'", "full"),
        ("potts", "levels = 2\ngamma = 1e6", "empty"),
    ];
    for (method, settings, status) in cases {
        let fit = fit(method, settings, &ring(2.0, 1.0).1);
        assert_eq!(fit.diagnostics()["region"], status, "{settings}");
        assert!(fit.warnings()[0].contains(status));
        assert!(distance(fit.density().values(), &Array2::ones((45, 61))) < 1e-12);
    }
}

#[test]
fn a_price_on_the_perimeter_selects_a_smaller_mu() {
    let problem = sampled("three_shapes", 1500, 100, 3);
    let mu = |xi: f64| {
        setting(
            &fit("mbo", &format!("xi = {xi}\nfolds = 3"), &problem),
            "mu",
        )
    };
    assert!(mu(0.5) < mu(0.0));
}

#[test]
fn potts_selects_as_many_levels_as_there_are() {
    let problem = sampled("weighted_uniform", 8000, 48, 4);
    let fit = fit("potts", "folds = 3", &problem);
    assert_eq!(fit.diagnostics()["levels_found"], 3);
    let at = |point| fit.density().values()[problem.grid().cell_of(point).unwrap()];
    assert!(
        (at([0.3, 0.7]) - 2.606).abs() < 0.15
            && (at([0.9, 0.9]) - 0.7818).abs() < 0.05
            && at([0.7, 0.3]) < 0.05
    );
}

#[test]
fn a_fault_is_not_diffused_away_when_no_setting_is_given() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        std::fs::read(project("data/ridgecrest_2019_earthquakes.csv")).unwrap(),
    );
    sandbox.run("fit p.csv --out map --method mbo");
    let found = &sandbox.json("map/fit.json")["diagnostics"];
    assert!(
        found["density_inside"].as_f64().unwrap() > 5.0
            && found["density_outside"].as_f64().unwrap() < 0.3,
        "{found}"
    );
}
