//! A fit's layers, curves and regions reach the cache, the figures and the files under any name.

use std::sync::Arc;

use isopleth::{
    Curve, DataRequest, Density, DensityMap, Experiment, Fit, MapWriter, Method, Polygon, Problem,
    Region, Registry, Result, Runner, Workspace,
};
use serde_json::json;

use crate::common::*;

/// The counts, with one part of each kind.
#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct WithParts {}

impl Method for WithParts {
    const NAME: &'static str = "with_parts";

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let density = Density::new(problem.window(), problem.counts())?;
        let upper = 2.0 * density.values();
        let triangle = Polygon::new(vec![[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]], Vec::new())?;
        let corner = Region {
            polygons: vec![triangle],
        };
        let trace = Curve::new(["step", "residual"], [[1.0, 0.5], [2.0, 0.25]]);
        Ok(Fit::new(density)
            .with_layer("upper", upper)
            .with_curve("trace", trace)
            .with_regions("corner", vec![corner]))
    }
}

fn write_points(sandbox: &Sandbox) {
    sandbox.write("p.csv", "x,y\n0.1,0.1\n0.7,0.2\n0.7,0.8\n0.8,0.9\n");
}

fn request_points(sandbox: &Sandbox) -> DataRequest {
    write_points(sandbox);
    DataRequest::new(sandbox.path("p.csv"))
        .with_extent(isopleth::Extent::UNIT)
        .with_grid(2, 2)
}

fn write_map(sandbox: &Sandbox, method: &str) {
    let registry = Registry::default().with::<WithParts>();
    let data = request_points(sandbox).load().unwrap();
    let map = DensityMap::new(data, &registry.estimator(method, "").unwrap()).unwrap();
    MapWriter::new(sandbox.path("map")).write(&map).unwrap();
}

#[test]
fn a_map_writes_each_part() {
    let sandbox = Sandbox::new();
    write_map(&sandbox, "with_parts");
    let density = sandbox.npy("map/density.npy");
    assert_eq!(sandbox.npy("map/upper.npy"), 2.0 * density);

    let corner = &sandbox.json("map/corner.geojson")["features"][0]["properties"];
    assert_eq!(corner["area"], 0.125);
    assert_eq!(corner["count"], 1);

    let trace = json!([{ "columns": ["step", "residual"], "rows": [[1.0, 0.5], [2.0, 0.25]] }]);
    assert_eq!(sandbox.json("map/fit.json")["curves"]["trace"], trace);
}

#[test]
fn a_later_map_removes_the_parts_of_an_earlier_one_and_nothing_else() {
    let sandbox = Sandbox::new();
    write_map(&sandbox, "with_parts");
    sandbox.write("map/mine.npy", "not ours");
    sandbox.edit(
        "map/fit.json",
        "\"upper.npy\"",
        "\"upper.npy\", \"../p.csv\"",
    );
    write_map(&sandbox, "histogram");
    assert!(!sandbox.path("map/upper.npy").exists());
    assert!(!sandbox.path("map/corner.geojson").exists());
    assert!(sandbox.path("map/mine.npy").exists());
    assert!(sandbox.path("p.csv").exists());
}

#[test]
fn figures_draw_the_parts_alike_from_the_cache() {
    let sandbox = Sandbox::new();
    let figures = r#"
        [[figure]]
        name = "plain"
        panel = [{ show = "estimate", n = 100, title = "T" }]
        [[figure]]
        name = "layer"
        panel = [{ show = "estimate", n = 100, title = "T", layer = "upper" }]
        [[figure]]
        name = "regions"
        panel = [{ show = "estimate", n = 100, title = "T", regions = "corner" }]
        [[figure]]
        name = "curve"
        panel = [{ show = "curve", n = 100, curve = "trace" }]
    "#;
    let text = format!("{DATA}{}{figures}", estimator("P", "with_parts", ""));
    let registry = Registry::default().with::<WithParts>();
    let experiment = Experiment::parse(&text, sandbox.path("s.toml"), &registry).unwrap();
    let runner = Runner::new(Arc::new(experiment)).with_cache(Workspace::under(sandbox.path("")));
    runner.run().unwrap().write(sandbox.path("fresh")).unwrap();
    let cached = runner.run().unwrap();
    assert_eq!(cached.cached(), 2);
    cached.write(sandbox.path("cached")).unwrap();

    let pictures = sandbox.files("fresh/paper_figures/s");
    assert!(pictures == sandbox.files("cached/paper_figures/s"));
    assert!(pictures["layer.png"] != pictures["plain.png"]);
    assert!(pictures["regions.png"] != pictures["plain.png"]);
    assert_mentions(&sandbox.read("fresh/paper_figures/s/curve.svg"), "residual");
}

/// Maps the points with a program that copies the folder `answer` into its job.
#[cfg(unix)]
fn map_externally(sandbox: &Sandbox, named_parts: serde_json::Value, status: i32) -> Output {
    write_points(sandbox);
    std::fs::create_dir_all(sandbox.path("answer")).unwrap();
    let values = ndarray::array![[1.0, 1.0], [1.0, 5.0]];
    ndarray_npy::write_npy(sandbox.path("answer/density.npy"), &values).unwrap();
    ndarray_npy::write_npy(sandbox.path("answer/upper.npy"), &(3.0 * &values)).unwrap();
    // A key of the program's own, which happens to be called `layers`, is no concern of ours.
    let report = json!({ "layers": 12, "named_parts": named_parts });
    sandbox.write("answer/fit.json", report.to_string());
    sandbox.write("copy.sh", "cp answer/* \"$1\"");
    sandbox.expect(
        status,
        "fit p.csv --out map --extent 0,0,1,1 --grid 2x2 --method external \
         --set command=\"sh\",\"copy.sh\" --allow-external",
    )
}

#[cfg(unix)]
#[test]
fn an_external_program_can_give_each_kind_of_part() {
    let sandbox = Sandbox::new();
    let parts = json!({
        "layers": ["upper"],
        "curves": { "trace": { "columns": ["step", "residual"], "rows": [[1, 0.5]] } },
        "regions": { "corner": [[[[[0, 0], [0.5, 0], [0, 0.5]]]]] },
    });
    map_externally(&sandbox, parts, 0);
    // The density integrates to 2 as given, so both arrays are halved.
    let upper = ndarray::array![[1.5, 1.5], [1.5, 7.5]];
    assert_eq!(sandbox.npy("map/upper.npy"), upper);
    let curves = &sandbox.json("map/fit.json")["curves"];
    assert_eq!(curves["trace"][0]["rows"], json!([[1.0, 0.5]]));
    let corner = &sandbox.json("map/corner.geojson")["features"][0];
    assert_eq!(corner["properties"]["area"], 0.125);
}

#[cfg(unix)]
#[test]
fn a_bad_external_part_fails_the_fit() {
    for (parts, words) in [
        (json!({ "layers": ["lower"] }), "lower.npy"),
        (json!({ "layers": ["../p"] }), "no layer can be called"),
        (json!({ "regions": { "a": [[[]]] } }), "no ring"),
        (json!({ "layer": ["upper"] }), "unknown field `layer`"),
        (
            json!({ "curves": { "a": { "columns": ["x", "y"], "rows": [[1]] } } }),
            "2 columns",
        ),
    ] {
        assert_mentions(&map_externally(&Sandbox::new(), parts, 1).stderr, words);
    }
}
