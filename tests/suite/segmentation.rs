//! `mbo` and `potts` find regions and levels, and any other fit has a region by a threshold.

use isopleth::{Fit, Points, Problem, Seed};
use ndarray::Array2;

use crate::common::{Sandbox, counted, distance, fit, project, sampled, setting};

const RING_GRID: (usize, usize) = (45, 61);

/// The counts in each cell of a ring and of the ground round it.
struct Rates {
    ring: f64,
    ground: f64,
}

fn ring_cells() -> Array2<bool> {
    Array2::from_shape_fn(RING_GRID, |(row, col)| {
        let radius = (row as f64 - 21.0).hypot(col as f64 - 25.0);
        (8.0..18.0).contains(&radius)
    })
}

/// A ring with no noise.
fn ring_problem(Rates { ring, ground }: Rates) -> Problem {
    let counts = ring_cells().mapv(|is_ring| if is_ring { ring } else { ground });
    counted(&counts, None)
}

/// The intersection over union of a fit's region and the ring.
fn overlap_with_ring(fit: &Fit, problem: &Problem) -> f64 {
    let found = fit.region(problem).cells(problem.grid());
    let intersection = (&found & &ring_cells()).mapv(f64::from).sum();
    let union = (&found | &ring_cells()).mapv(f64::from).sum();
    intersection / union
}

fn diagnostic(fit: &Fit, key: &str) -> f64 {
    fit.diagnostics()[key].as_f64().unwrap()
}

#[test]
fn every_way_of_segmenting_recovers_a_clean_ring_with_its_hole() {
    let problem = ring_problem(Rates {
        ring: 0.9,
        ground: 0.1,
    });
    for (method, settings) in [
        ("mbo", "mu = 0.1"),
        ("mbo", "mu = 0.1\nstart = 'paper'"),
        ("mbo", "mu = 0.1\nboundary = 'dirichlet'"),
        ("mbo", "mu = 0.1\nadaptive_timestepping = true"),
        ("mbo", "mu = 0.1\ncoarsenings = 1\ntimestep = 1"),
        ("potts", "levels = 2\ngamma = 0.3"),
        ("kde", "bandwidth = 2"),
    ] {
        let fit = fit(method, settings, &problem);
        let overlap = overlap_with_ring(&fit, &problem);
        assert!(overlap > 0.88, "{method} {settings}: {overlap}");
        let polygons = fit.region(&problem).polygons;
        assert_eq!(polygons.len(), 1, "{method} {settings}");
        assert_eq!(polygons[0].holes.len(), 1, "{method} {settings}");
    }
}

#[test]
fn the_two_densities_are_the_counted_ones() {
    let problem = sampled("three_shapes", 1500, 100, 1);
    let fit = fit("mbo", "mu = 0.1", &problem);
    let indicator = fit.region(&problem).cells(problem.grid()).mapv(f64::from);
    let share_of_events = (problem.counts() * &indicator).sum() / 1500.0;
    let share_of_area = indicator.mean().unwrap();
    let inside = share_of_events / share_of_area;
    let outside = (1.0 - share_of_events) / (1.0 - share_of_area);
    assert!((diagnostic(&fit, "density_inside") - inside).abs() < 1e-9);
    assert!((diagnostic(&fit, "density_outside") - outside).abs() < 1e-9);
}

#[test]
fn no_events_outside_is_a_case_of_the_general_model() {
    let problem = ring_problem(Rates {
        ring: 1.0,
        ground: 0.0,
    });
    for settings in ["mu = 0.1", "mu = 1.1\nmodel = 'valid_region'"] {
        let fit = fit("mbo", settings, &problem);
        assert!(overlap_with_ring(&fit, &problem) > 0.9, "{settings}");
        assert!(diagnostic(&fit, "density_outside") < 0.05, "{settings}");
    }
}

#[test]
fn a_valid_region_encloses_every_event() {
    let problem = sampled("valid_region", 2000, 160, 2);
    let region = fit("mbo", "model = 'valid_region'\nmu = 1.1", &problem).region(&problem);
    for (point, _) in problem.points().iter() {
        assert!(region.contains(point), "{point:?}");
    }
    let in_the_hole = [380.0, 225.0];
    let in_a_corner = [5.0, 5.0];
    assert!(!region.contains(in_the_hole));
    assert!(!region.contains(in_a_corner));
}

/// The islands and holes of a fit's region.
fn piece_count(settings: &str, problem: &Problem) -> usize {
    let polygons = fit("mbo", settings, problem).region(problem).polygons;
    polygons.iter().map(|polygon| 1 + polygon.holes.len()).sum()
}

#[test]
fn a_region_has_the_true_pieces_and_no_specks() {
    let problem = sampled("three_shapes", 1500, 100, 1);
    let settings = "mu = 0.2\ntimestep = 0.8";
    assert_eq!(piece_count(settings, &problem), 3);
    assert!(piece_count(&format!("{settings}\nkeep_specks = true"), &problem) > 3);
}

#[test]
fn a_valid_region_has_its_lake_as_its_only_hole() {
    let problem = sampled("valid_region", 4500, 300, 1);
    let [cleaned, kept] = [false, true].map(|keep_specks| {
        let settings = format!("model = 'valid_region'\nmu = 1.1\nkeep_specks = {keep_specks}");
        let polygons = fit("mbo", &settings, &problem).region(&problem).polygons;
        polygons.iter().flat_map(|polygon| &polygon.holes).count()
    });
    assert_eq!(cleaned, 1);
    assert!(kept > 1);
}

#[test]
fn an_empty_or_full_region_is_a_status_with_a_uniform_density() {
    let problem = ring_problem(Rates {
        ring: 2.0,
        ground: 1.0,
    });
    for (method, settings, status) in [
        ("mbo", "mu = 1e-6\ntimestep = 400", "empty"),
        ("mbo", "mu = 1\nmodel = 'valid_region'", "full"),
        ("potts", "levels = 2\ngamma = 1e6", "empty"),
    ] {
        let fit = fit(method, settings, &problem);
        assert_eq!(fit.diagnostics()["region"], status, "{settings}");
        assert!(fit.warnings()[0].contains(status));
        assert!(distance(fit.density().values(), &Array2::ones(RING_GRID)) < 1e-12);
        for side in ["density_inside", "density_outside"] {
            assert!((diagnostic(&fit, side) - 1.0).abs() < 1e-9, "{settings}");
        }
    }
}

#[test]
fn a_price_on_the_perimeter_selects_a_smaller_mu() {
    let problem = sampled("three_shapes", 1500, 100, 3);
    let free = fit("mbo", "xi = 0\nfolds = 3", &problem);
    let priced = fit("mbo", "xi = 0.5\nfolds = 3", &problem);
    assert!(setting(&priced, "mu") < setting(&free, "mu"));
}

#[test]
fn the_unit_of_the_weights_does_not_change_a_selected_segmentation() {
    let problem = sampled("three_shapes", 600, 48, 5);
    let locations = problem.points().iter().map(|(point, _)| point).collect();
    let points = Points::weighted(locations, vec![64.0; 600]).unwrap();
    let heavy = Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap();
    for method in ["mbo", "potts"] {
        let expected = fit(method, "folds = 3", &problem);
        let found = fit(method, "folds = 3", &heavy);
        assert_eq!(expected.diagnostics()["region"], "found");
        let change = distance(found.density().values(), expected.density().values());
        assert!(change < 1e-9, "{method}: {change}");
    }
}

#[test]
fn potts_selects_as_many_levels_as_there_are() {
    let problem = sampled("weighted_uniform", 8000, 48, 4);
    let fit = fit("potts", "folds = 3", &problem);
    assert_eq!(fit.diagnostics()["levels_found"], 3);
    assert_eq!(fit.regions("contours").len(), 2);
    for (point, level, tolerance) in [
        ([0.3, 0.7], 2.606, 0.15),
        ([0.9, 0.9], 0.7818, 0.05),
        ([0.7, 0.3], 0.0, 0.05),
    ] {
        let cell = problem.grid().cell_of(point).unwrap();
        let density = fit.density().values()[cell];
        assert!((density - level).abs() < tolerance, "{point:?}: {density}");
    }
}

#[test]
fn each_contour_of_potts_encloses_the_levels_above_one() {
    let steps = Array2::from_shape_fn((12, 30), |(_, col)| [9.0, 1.0, 4.0][col / 10]);
    let problem = counted(&steps, None);
    let fit = fit("potts", "levels = 3\ngamma = 0.1", &problem);
    let contours = fit.regions("contours");
    assert_eq!(contours.len(), 2);
    for (contour, level) in contours.iter().zip([1.0, 4.0]) {
        let above = steps.mapv(|count| count > level);
        assert_eq!(contour.cells(problem.grid()), above);
    }
}

#[test]
fn a_fault_is_not_diffused_away_when_no_setting_is_given() {
    let earthquakes = std::fs::read(project("data/ridgecrest_2019_earthquakes.csv")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", earthquakes);
    sandbox.run("fit p.csv --out map --method mbo");
    let found = &sandbox.json("map/fit.json")["diagnostics"];
    assert!(found["density_inside"].as_f64().unwrap() > 5.0, "{found}");
    assert!(found["density_outside"].as_f64().unwrap() < 0.3, "{found}");
}
