//! The folders that the release's `fit` wrote are still written, run and replaced.

use std::fs::{self, File};
use std::path::Path;

use ndarray::Array2;
use ndarray_npy::read_npy;
use serde_json::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::compare::{assert_array_kept, assert_json_kept, is_close};
use crate::stored::{UserFolder, read_json, read_text, stored};

const METHODS: [&str; 3] = ["kde", "h1", "hcr"];

/// The command that wrote `fits/METHOD`.
fn fit_command(method: &str) -> String {
    format!(
        "fit inputs/events.csv --x east --y north --weight count --crs EPSG:27700 \
         --extent 430000,433000,432400,434600 --cell 100 --window inputs/land.geojson \
         --method {method} --out fits/{method}"
    )
}

/// A folder in which today's program has written all the fits from nothing.
fn fresh_fits() -> UserFolder {
    let folder = UserFolder::new();
    fs::remove_dir_all(folder.path("fits")).unwrap();
    for method in METHODS {
        folder.run(&fit_command(method));
    }
    folder
}

#[test]
fn fit_writes_the_released_files_and_every_key_of_fit_json() {
    let folder = fresh_fits();
    folder.assert_has_released_files("fits");
    for method in METHODS {
        let name = format!("fits/{method}/fit.json");
        let mut released = read_json(&stored(&name));
        let fresh = folder.json(&name);

        // The wording of warnings is free, and so are the comments in the spec that is hashed.
        assert!(fresh["warnings"][0].is_string(), "a point was dropped");
        assert!(fresh["spec_hash"].is_string());
        released["warnings"] = fresh["warnings"].clone();
        released["spec_hash"] = fresh["spec_hash"].clone();
        assert_json_kept(&released, &fresh, &name);
    }
}

/// What a GIS reads from a GeoTIFF.
struct GeoTiff {
    values: Array2<f64>,
    cell_size: Vec<f64>,
    tie_point: Vec<f64>,
    geo_keys: Vec<u16>,
}

impl GeoTiff {
    fn read(path: &Path) -> Self {
        let mut decoder = Decoder::new(File::open(path).unwrap()).unwrap();
        let (cols, rows) = decoder.dimensions().unwrap();
        let values = match decoder.read_image().unwrap() {
            DecodingResult::F64(values) => values,
            DecodingResult::F32(values) => values.into_iter().map(f64::from).collect(),
            _ => panic!("{} does not hold floats", path.display()),
        };
        Self {
            values: Array2::from_shape_vec((rows as usize, cols as usize), values).unwrap(),
            cell_size: decoder.get_tag_f64_vec(Tag::ModelPixelScaleTag).unwrap(),
            tie_point: decoder.get_tag_f64_vec(Tag::ModelTiepointTag).unwrap(),
            geo_keys: decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap(),
        }
    }
}

#[test]
fn fit_writes_the_released_densities() {
    let folder = fresh_fits();
    for method in METHODS {
        let name = format!("fits/{method}/density.npy");
        let released = read_npy(stored(&name)).unwrap();
        let fresh = read_npy(folder.path(&name)).unwrap();
        assert_array_kept(&released, &fresh, &name);

        let name = format!("fits/{method}/density.tif");
        let released = GeoTiff::read(&stored(&name));
        let fresh = GeoTiff::read(&folder.path(&name));
        assert_array_kept(&released.values, &fresh.values, &name);
        assert_eq!(released.cell_size, fresh.cell_size, "{name}");
        assert_eq!(released.tie_point, fresh.tie_point, "{name}");
        // The directory is a header and then the keys, with four numbers for each.
        for key in released.geo_keys.chunks(4).skip(1) {
            let is_kept = fresh.geo_keys.chunks(4).any(|other| other == key);
            assert!(is_kept, "{name} lacks the key {key:?}");
        }
    }
}

fn features(collection: &Value) -> &[Value] {
    collection["features"].as_array().unwrap()
}

#[test]
fn fit_writes_the_released_polygon_and_the_properties_of_the_densest_regions() {
    let folder = fresh_fits();

    let name = "fits/hcr/regions.geojson";
    let released = read_json(&stored(name));
    let fresh = folder.json(name);
    assert_json_kept(&released, &fresh, name);
    // A relative tolerance on degrees is hundreds of metres, so the vertices are compared exactly.
    assert_eq!(
        features(&released)[0]["geometry"],
        features(&fresh)[0]["geometry"]
    );

    // Where the densest regions are cut is not frozen, but what is said about them is.
    let name = "fits/kde/regions.geojson";
    let released = read_json(&stored(name));
    let fresh = folder.json(name);
    assert_eq!(features(&released).len(), features(&fresh).len());
    for (old, new) in features(&released).iter().zip(features(&fresh)) {
        assert_eq!(old["geometry"]["type"], new["geometry"]["type"]);
        for (key, value) in old["properties"].as_object().unwrap() {
            let fresh_value = &new["properties"][key];
            if value.is_string() || key == "requested_share" {
                assert_eq!(value, fresh_value, "{key}");
            } else {
                assert!(fresh_value.is_number(), "{key}");
            }
        }
    }
}

/// The value of a key in the fits.csv of a run that has one fit.
fn recorded_value(fits: &Path, key: &str) -> f64 {
    let text = read_text(fits);
    let (_, rest) = text.split_once(&format!(",{key},")).unwrap();
    rest.split([',', '\n']).next().unwrap().parse().unwrap()
}

#[test]
fn the_spec_in_a_released_folder_repeats_its_fit() {
    let folder = UserFolder::new();
    for (method, section, key) in [
        ("kde", "settings", "bandwidth"),
        ("h1", "settings", "beta"),
        ("hcr", "diagnostics", "size"),
    ] {
        folder.run(&format!("run fits/{method}/spec.toml --out {method}"));
        let summary = folder.json(&format!("fits/{method}/fit.json"));
        let released = summary[section][key].as_f64().unwrap();
        let fits = folder.path(&format!("{method}/results/spec/fits.csv"));
        let fresh = recorded_value(&fits, key);
        assert!(is_close(released, fresh), "{key}: {released}, {fresh}");
    }
}

#[test]
fn fit_replaces_the_spec_in_a_released_folder_unless_it_was_edited() {
    let folder = UserFolder::new();
    let spec = folder.path("fits/kde/spec.toml");
    folder.run(&format!("{} --set bandwidth=123", fit_command("kde")));
    assert!(read_text(&spec).contains("bandwidth = 123"));

    let folder = UserFolder::new();
    let spec = folder.path("fits/kde/spec.toml");
    folder.edit("fits/kde/spec.toml", "cell = 100.0", "cell = 50.0");
    let edited = read_text(&spec);
    folder.run(&format!("{} --set bandwidth=123", fit_command("kde")));
    assert_eq!(read_text(&spec), edited);
}
