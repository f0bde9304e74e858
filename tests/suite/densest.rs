//! The densest regions hold their share of the estimate's mass, and of the events to come.

use isopleth::DensestRegion;
use ndarray::array;

use crate::common::*;

#[test]
fn a_region_catches_its_share_of_fresh_points() {
    let fresh = sampled("peaks", 20_000, 128, 0).counts();
    let problems = [1, 2, 3].map(|seed| sampled("peaks", 4000, 128, seed));
    let fits = problems.each_ref().map(|problem| fit("auto", "", problem));
    for share in [0.25, 0.5, 0.75] {
        let mut caught = 0.0;
        for (problem, fit) in problems.iter().zip(&fits) {
            let densest = DensestRegion::find(fit, problem, share).unwrap();
            let density = fit.density().values();
            let inside = density.mapv(|value| f64::from(value >= densest.least_density));

            let mass = (&inside * density).sum() / density.sum();
            assert_near(densest.mass, mass, 1e-9);
            assert!((share..share + 0.01).contains(&mass), "{mass}");
            caught += (inside * &fresh).sum() / fresh.sum();
        }
        assert_near(caught / fits.len() as f64, share, 0.03);
    }
}

#[test]
fn cells_of_equal_density_are_in_or_out_together() {
    let problem = counted(&array![[4.0, 2.0, 2.0], [1.0, 1.0, 0.0]], None);
    let fit = fit("histogram", "bin_width = 1", &problem);
    for (share, mass, area) in [(0.4, 0.4, 1.0), (0.41, 0.8, 3.0), (1.0, 1.0, 5.0)] {
        let densest = DensestRegion::find(&fit, &problem, share).unwrap();
        assert_near(densest.mass, mass, 1e-12);
        assert_near(densest.region.area(), area, 1e-12);
    }
}

#[test]
fn a_map_gives_each_regions_mass_and_warns_where_it_is_far_above_the_share() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n0.5,0.5\n0.6,0.5\n1.5,0.5\n2.5,0.5\n");
    let flags = "--method histogram --set bin_width=1 --extent 0,0,4,1 --cell 1 --crs none";
    let output = sandbox.run(&format!("fit p.csv --out map {flags} --shares 0.5,0.6"));
    let features = &sandbox.json("map/regions.geojson")["features"];
    assert_eq!(features[0]["properties"]["mass"], 0.5);
    assert_eq!(features[1]["properties"]["mass"], 1.0);
    assert_mentions(&output.stderr, "share of 0.6 holds 1.00 of the mass");
    assert_omits(&output.stderr, "share of 0.5");
}
