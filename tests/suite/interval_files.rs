//! The files of a fit's interval.

use isopleth::{DataRequest, Density, DensityMap, Estimator, Extent, Fit, MapWriter};
use tiff::decoder::{Decoder, DecodingResult};

use crate::common::*;

const FILES: [&str; 5] = [
    "lower.npy",
    "upper.npy",
    "lower.tif",
    "upper.tif",
    "uncertainty.png",
];
const FIT: &str = "p.csv --grid 6x5";
const BOOTSTRAP: &str = "--set bootstrap=20";

fn sandbox_with_town() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        lines("lon,lat\n", "{x},{y}", &town([-1.5, 53.8], 60)),
    );
    sandbox
}

fn tiff_values(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    let file = std::fs::File::open(sandbox.path(name)).unwrap();
    match Decoder::new(file).unwrap().read_image().unwrap() {
        DecodingResult::F64(values) => values,
        _ => panic!("{name} does not hold doubles"),
    }
}

#[test]
fn each_bound_is_an_array_and_a_geotiff_until_a_fit_has_no_interval() {
    let sandbox = sandbox_with_town();
    sandbox.map(&format!("{FIT} {BOOTSTRAP}"));
    for bound in ["lower", "upper"] {
        let array = sandbox.npy(&format!("map/{bound}.npy"));
        let tiff = tiff_values(&sandbox, &format!("map/{bound}.tif"));
        assert_eq!(tiff, array.as_slice().unwrap());
    }
    assert!(sandbox.files("map")["uncertainty.png"].starts_with(b"\x89PNG"));

    sandbox.write("map/upper.tif.aux.xml", "statistics of the earlier bound");
    sandbox.map(FIT);
    for name in FILES.into_iter().chain(["upper.tif.aux.xml"]) {
        assert!(!sandbox.path(&format!("map/{name}")).exists(), "{name}");
    }

    // No fit wrote this one.
    sandbox.write("map/upper.tif", "the user's own");
    sandbox.map(FIT);
    assert!(sandbox.path("map/upper.tif").exists());
}

#[test]
fn bounds_that_cross_are_saved_as_layers_with_a_warning_and_no_picture() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n0.1,0.1\n0.7,0.2\n0.7,0.8\n");
    let request = DataRequest::new(sandbox.path("p.csv")).with_extent(Extent::UNIT);
    let crossed = Estimator::from_function(|problem| {
        let density = Density::new(problem.window(), problem.counts())?;
        let values = density.values().clone();
        Ok(Fit::new(density).with_interval(2.0 * &values, values))
    });
    let map = DensityMap::new(request.with_grid(2, 2).load().unwrap(), &crossed).unwrap();
    let warnings = MapWriter::new(sandbox.path("map")).write(&map).unwrap();
    let text: String = warnings.iter().map(ToString::to_string).collect();
    assert_mentions(&text, "`lower` is above `upper`");
    for name in FILES {
        let is_written = sandbox.path(&format!("map/{name}")).exists();
        assert_eq!(is_written, name.ends_with(".npy"), "{name}");
    }
}

#[test]
fn a_run_draws_and_saves_the_bounds() {
    let sandbox = Sandbox::new();
    let kernel = estimator("K", "kde", "bandwidth = 0.1\nbootstrap = 20");
    let figure =
        "[[figure]]\nname = 'f'\npanel = [{ show = 'estimate', n = 100, layer = 'upper' }]";
    sandbox.write("s.toml", format!("replicates = 1\n{DATA}{kernel}{figure}"));
    assert_omits(
        &sandbox.run("run s.toml --save-estimates").stderr,
        "warning",
    );
    assert_mentions(&sandbox.read("paper_figures/s/f.svg"), "K: upper");

    let index = sandbox.csv("results/s/estimates/index.csv");
    let [lower, upper] = ["lower", "upper"].map(|layer| {
        let row = index.iter().find(|row| row["layer"] == layer).unwrap();
        sandbox.npy(&format!("results/s/estimates/{}", row["file"]))
    });
    assert!(lower.sum() < upper.sum());
}
