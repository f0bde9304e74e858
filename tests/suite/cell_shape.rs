//! Settings that are lengths, on cells that are not square.

use isopleth::{Extent, Grid, Point, Points, Problem, Seed, Window};

use crate::common::*;

/// Each method with a length of 6, and the standard deviation that a lone point then gets. The
/// variances of the biweight kernel and of a bin are their squared width over 7 and over 12.
const LENGTHS: [(&str, &str, f64); 3] = [
    ("kde", "bandwidth = 6", 6.0),
    ("ash", "bandwidth = 6", 2.268),
    ("histogram", "bin_width = 6", 1.732),
];

/// Points on a square of side 120, which is cut into these numbers of cells.
fn problem(locations: Vec<Point>, cols: usize, rows: usize) -> Problem {
    let extent = Extent::new(0.0, 0.0, 120.0, 120.0).unwrap();
    let window = Window::full(Grid::new(extent, cols, rows).unwrap());
    Problem::new(&Points::new(locations).unwrap(), window, Seed::new(0)).unwrap()
}

fn lone_point(cols: usize, rows: usize) -> Problem {
    problem(vec![[60.1, 60.1]], cols, rows)
}

#[test]
fn with_a_common_unit_a_length_is_the_same_along_x_and_y() {
    for [cols, rows] in [[240, 120], [120, 360]] {
        let problem = lone_point(cols, rows).with_common_unit();
        for (method, settings, deviation) in LENGTHS {
            let fit = fit(method, settings, &problem);
            for spread in spreads(fit.density()) {
                assert_near(spread, deviation, 0.03);
            }
            assert!(fit.warnings().is_empty(), "{method}");
        }
    }
}

#[test]
fn without_one_it_spans_as_many_cells_along_each_and_the_fit_says_so() {
    let problem = lone_point(240, 120);
    for (method, settings, deviation) in LENGTHS {
        let fit = fit(method, settings, &problem);
        let [along_x, along_y] = spreads(fit.density());
        assert_near(along_x, deviation, 0.03);
        assert_near(along_y, 2.0 * deviation, 0.06);
        assert!(fit.warnings()[0].contains("2.00 times as long"), "{method}");
    }
}

#[test]
fn cells_that_are_all_but_square_count_as_square() {
    let unknown = lone_point(201, 200);
    let known = unknown.clone().with_common_unit();
    for (method, settings, _) in LENGTHS {
        let [first, second] = [&unknown, &known].map(|problem| fit(method, settings, problem));
        assert_eq!(first.density(), second.density(), "{method}");
        assert!(first.warnings().is_empty(), "{method}");
    }
}

#[test]
fn the_blur_of_sharp_tv_is_round() {
    let settings = "bandwidth = 2\npenalty = 1e-9\nrounds = 0";
    let fit = fit(
        "sharp_tv",
        settings,
        &lone_point(240, 120).with_common_unit(),
    );
    for spread in spreads(fit.density()) {
        assert_near(spread, 2.0, 0.15);
    }
}

#[test]
fn the_exclusion_radius_of_hcr_is_one_length() {
    let corners = vec![[50.0, 60.0], [70.0, 60.0], [60.0, 50.0], [60.0, 70.0]];
    let unknown = problem(corners, 240, 120);
    let known = unknown.clone().with_common_unit();
    let settings = |radius: f64| format!("centre = [60, 60]\nexclusion_radius = {radius}");
    let is_accepted = |radius: f64, problem: &Problem| {
        let estimator = isopleth::Registry::default().estimator("hcr", &settings(radius));
        estimator.unwrap().fit(problem).is_ok()
    };
    // Every corner is 10 from the centre, but two are only half as many cells from it.
    assert!(is_accepted(9.0, &known));
    assert!(!is_accepted(11.0, &known));
    assert!(!is_accepted(9.0, &unknown));
    assert!(warns_of_cell_shape(&fit("hcr", &settings(4.0), &unknown)));
}

#[test]
fn a_coordinate_system_gives_a_common_unit() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n430600,433600\n430500,433700\n");
    let command = "fit p.csv --method kde --set bandwidth=50 --grid 60x30 \
                   --extent 430000,433000,431200,434200";
    let unknown = sandbox.run(&format!("{command} --out unknown"));
    assert!(unknown.stderr.contains("not square"), "{}", unknown.stderr);
    let known = sandbox.run(&format!("{command} --out known --crs EPSG:27700"));
    assert!(!known.stderr.contains("not square"), "{}", known.stderr);
}
