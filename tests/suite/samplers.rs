use isopleth::{Grid, Seed, Target, Window};
use ndarray::{Array2, array};

use crate::common::*;

fn target(text: &str) -> Target {
    let sandbox = Sandbox::new();
    sandbox.write(
        "raster.asc",
        "ncols 3\nnrows 2\nxllcorner 0.1\nyllcorner 0.2\ncellsize 0.25\nNODATA_value -1\n1 0 4\n2 -1 3\n",
    );
    sandbox.write(
        "shape.geojson",
        r#"{"type": "Polygon", "coordinates": [[[0.1, 0.1], [0.9, 0.3], [0.4, 1.2], [0.1, 0.1]]]}"#,
    );
    ndarray_npy::write_npy(
        sandbox.path("raster.npy"),
        &array![[1.0f32, 3.0], [0.0, 2.0]].reversed_axes(),
    )
    .unwrap();
    Target::read(sandbox.write("t.toml", text).path("t.toml")).unwrap()
}

fn square(target: &Target, side: usize) -> Window {
    Window::full(Grid::new(target.extent(), side, side).unwrap())
}

fn assert_samples_follow(target: &Target, window: &Window, name: &str) {
    const COUNT: usize = 60_000;
    let expected =
        target.density(window).unwrap().values() * (window.grid().cell_area() * COUNT as f64);
    let found = window.counts(&target.sample(COUNT, window, Seed::new(1)).unwrap());
    assert_eq!(found.sum(), COUNT as f64);
    assert!(
        expected
            .iter()
            .zip(&found)
            .all(|(&expected, &found)| expected > 0.0 || found == 0.0),
        "{name}"
    );
    // Pearson's statistic, within 4.5 standard deviations of its mean.
    let terms: Vec<f64> = expected
        .iter()
        .zip(&found)
        .filter(|(e, _)| **e > 5.0)
        .map(|(e, f)| (f - e).powi(2) / e)
        .collect();
    let deviations =
        (terms.iter().sum::<f64>() - terms.len() as f64) / (2.0 * terms.len() as f64).sqrt();
    assert!(deviations.abs() < 4.5, "{name}: {deviations}");
}

#[test]
fn samples_follow_every_kind_of_layer() {
    let layers = [
        "{ ellipse = { centre = [0.6, 0.5], radii = [0.6, 0.2], angle = 30 } }",
        "{ level = 0.2 }, { disc = { centre = [0.3, 0.3], radius = 0.25 } }, { rectangle = [0.2, 0, 0.4, 0.7], level = 0 }",
        "{ polygon = [[0, 0], [1, 0.1], [0.5, 0.4], [0.8, 1]], holes = [[[0.2, 0.1], [0.5, 0.15], [0.35, 0.3]]] }",
        "{ gaussian = { centre = [0.2, 0.6], sigma = [0.25, 0.08], angle = -40 } }",
        "{ level = 0.1 }, { gaussian = { centre = [0.9, 0.6], sigma = 0.5 }, polygon_file = 'shape.geojson' }",
        "{ ramp = { from = [0.2, 0.1], to = [0.7, 0.6] } }",
        "{ level = 1 }, { raster = 'raster.asc', rectangle = [0.2, 0, 1, 0.6], level = 2 }",
    ];
    for layers in layers {
        let target = target(&format!("layer = [{layers}]"));
        assert_samples_follow(&target, &square(&target, 14), layers);
    }
}

#[test]
fn samples_follow_every_shipped_target() {
    for entry in std::fs::read_dir(project("synthetic")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "toml") {
            let target = Target::read(&path).unwrap();
            assert_samples_follow(&target, &square(&target, 20), &path.display().to_string());
        }
    }
}

#[test]
fn a_mixture_keeps_its_shares_and_a_window_conditions_it() {
    let text = "parameters = { part = 0.3 }\nlayer = [{}]\n[[component]]\nshare = '$part'\nlayer = [{ disc = { centre = [0, 1], radius = 0.5 } }]";
    let target = target(text);
    let masses = target.density(&square(&target, 2)).unwrap().values() / 4.0;
    assert!(distance(&masses, &array![[0.475, 0.175], [0.175, 0.175]]) < 1e-9);
    let mask = Array2::from_shape_fn((12, 12), |(row, col)| row != 2 && col > 1);
    assert_samples_follow(
        &target,
        &Window::new(square(&target, 12).grid(), mask).unwrap(),
        "in a window",
    );
}

#[test]
fn cell_averages_match_closed_forms() {
    let masses = |layer: &str| {
        let target = target(&format!("layer = [{layer}]"));
        target
            .density(&square(&target, 2))
            .unwrap()
            .values()
            .clone()
    };
    assert!(
        distance(
            &masses("{ polygon = [[0, 0], [1, 0], [0, 1]] }"),
            &array![[1.0, 0.0], [2.0, 1.0]]
        ) < 1e-12
    );
    assert!(
        distance(
            &masses("{ ramp = { from = [0, 0], to = [1, 0] } }"),
            &array![[1.0, 3.0], [1.0, 3.0]]
        ) < 1e-12
    );
    assert!(
        distance(
            &masses("{ raster = 'raster.npy' }"),
            &array![[1.0, 0.0], [3.0, 2.0]]
        ) < 1e-12
    );
    // With correlation r, a quadrant of a Gaussian holds 1/4 + asin(r) / (2 pi). Here r = (4 - 1) / (4 + 1).
    let same = 0.25 + 0.6f64.asin() / std::f64::consts::TAU;
    let tilted = masses("{ gaussian = { centre = [0.5, 0.5], sigma = [0.06, 0.03], angle = 45 } }");
    assert!(distance(&tilted, &array![[0.5 - same, same], [same, 0.5 - same]]) < 1e-5);
}

#[test]
fn the_weighted_uniform_target_has_the_levels_in_the_paper() {
    let target = Target::read(project("synthetic/weighted_uniform.toml")).unwrap();
    let truth = target.density(&square(&target, 128)).unwrap();
    let at = |point| truth.values()[truth.grid().cell_of(point).unwrap()];
    assert!(
        (at([0.3, 0.7]) - 2.6060).abs() < 5e-5
            && (at([0.9, 0.9]) - 0.7818).abs() < 5e-5
            && at([0.7, 0.3]) == 0.0
    );
}
