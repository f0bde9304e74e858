//! What is ignored is named, and the advice that is given can be followed.

use isopleth::{Density, Fit, Method, Problem, Registry, Result};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::common::*;

const FIT: &str = "fit p.csv --out map --extent 0,0,1,1 --grid 24x24 --crs none";

/// A folder with points on the unit square, and a raster that serves as a covariate or a region.
fn with_points() -> Sandbox {
    let problem = sampled("square", 200, 8, 1);
    let points: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", lines("x,y\n", "{x},{y}", &points));
    let raster = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 0.5\n1 0\n1 1\n";
    sandbox.write("r.asc", raster);
    sandbox
}

#[test]
fn a_map_warns_of_each_input_that_its_method_ignores() {
    let sandbox = with_points();
    for (method, uses_covariates, uses_valid_region) in [
        ("kde", false, false),
        ("auto", true, false),
        ("weighted_h1", false, true),
        ("weighted_h1 --set valid_region=estimated", false, false),
    ] {
        let inputs = "--covariate r.asc --valid-region r.asc";
        let printed = sandbox
            .run(&format!("{FIT} {inputs} --method {method}"))
            .stderr;
        let stored = sandbox.json("map/fit.json")["warnings"].to_string();
        for text in [printed, stored] {
            assert_eq!(
                text.contains("ignored the `covariates`"),
                !uses_covariates,
                "{text}"
            );
            assert_eq!(
                text.contains("ignored the `valid_region`"),
                !uses_valid_region,
                "{text}"
            );
        }
    }
    assert_omits(
        &sandbox.run(&format!("{FIT} --method kde")).stderr,
        "ignored",
    );
}

#[test]
fn a_run_warns_of_an_input_only_if_no_estimator_uses_it() {
    let sandbox = with_points();
    let spec = format!(
        "{DATA}valid_region = 'r.asc'\n{}",
        estimator("K", "kde", "")
    );
    sandbox.write("s.toml", &spec);
    // The second run takes its fits from the cache.
    for _ in 0..2 {
        let printed = sandbox.run("s.toml").stderr;
        assert_mentions(
            &printed,
            "square: every estimator ignored the `valid_region`",
        );
    }
    sandbox.write("s.toml", spec + &estimator("W", "weighted_h1", ""));
    assert_omits(&sandbox.run("s.toml").stderr, "ignored");
}

#[test]
fn a_run_warns_of_what_a_panel_cannot_draw() {
    let sandbox = Sandbox::new();
    let estimators = estimator("K", "kde", "bandwidth = 0.1") + &estimator("P", "potts", "");
    for (panel, part) in [
        (
            "show = 'estimate', overlay = 'contours'",
            "regions named `contours`",
        ),
        (
            "show = 'estimate', estimator = 'K', layer = 'lower'",
            "layer named `lower`",
        ),
        (
            "show = 'frontier', estimator = 'K'",
            "curve named `frontier`",
        ),
        ("show = 'selection'", "curve of `selection`"),
    ] {
        let figure = format!("[[figure]]\nname = 'f'\npanel = [{{ {panel}, n = 300 }}]\n");
        sandbox.write("s.toml", format!("{DATA}{estimators}{figure}"));
        let printed = sandbox.run("s.toml").stderr;
        assert_mentions(&printed, &format!("K on square with n = 300 has no {part}"));
        assert_omits(&printed, "P on square with n = 300 has no");
    }
}

/// A method that never converges, and has no settings.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Restless {}

impl Method for Restless {
    const NAME: &'static str = "restless";

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let flat = Array2::ones(problem.grid().shape());
        Ok(Fit::new(Density::new(problem.window(), flat)?).with_convergence(false))
    }
}

#[test]
fn more_iterations_are_advised_only_where_they_can_be_asked_for() {
    let sandbox = with_points();
    let registry = Registry::default().with::<Restless>();
    for (method, settings, is_advised) in [
        ("restless", "", false),
        ("h1", "beta = 1e6\nmax_iterations = 1", true),
    ] {
        let data = isopleth::DataRequest::new(sandbox.path("p.csv")).with_grid(24, 24);
        let estimator = registry.estimator(method, settings).unwrap();
        let map = isopleth::DensityMap::new(data.load().unwrap(), &estimator).unwrap();
        let warnings = format!("{:?}", map.warnings());
        assert_mentions(&warnings, "before it converged");
        assert_eq!(warnings.contains("max_iterations"), is_advised, "{method}");
    }
}

#[test]
fn a_setting_in_the_wrong_form_gets_the_right_one() {
    let sandbox = with_points();
    for (flags, hint) in [
        (
            "--bandwidth 200",
            "write --set bandwidth=200, and give --method",
        ),
        ("--bandwidth=200 --method ash", "write --set bandwidth=200"),
        (
            "--method kde --set bandwidth 200",
            "write --set bandwidth=200",
        ),
        (
            "--method histogram --bin-width 5",
            "write --set bin_width=5",
        ),
        ("--set bandwidth=200", "give --method with one of ash, kde"),
        ("--windw w.geojson", "--window"),
    ] {
        sandbox.refuses(&format!("{FIT} {flags}"), &[hint]);
    }
}
