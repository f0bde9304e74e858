//! Covariates of every format, seen as an external method gets them.

#![cfg(unix)]

use ndarray::{Array2, array};

use crate::common::*;

const FIT: &str = "fit p.csv --out map --extent 0,0,4,2 --grid 4x2 --method external \
                   --set command=[\"sh\",\"m.sh\"] --allow-external";
/// What stands for NaN here, so that arrays with gaps can be compared.
const GAP: f64 = -1.0;

/// A folder with one point, and a method that copies its covariates out for the test to read.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n1,1\n");
    sandbox.write(
        "m.sh",
        r#"cp "$1"/covariate_* .; cp "$1/window.npy" "$1/density.npy""#,
    );
    sandbox
}

/// The first band of a file, as the method gets it.
fn seen(sandbox: &Sandbox, file: &str) -> Array2<f64> {
    sandbox.run(&format!("{FIT} --covariate {file}"));
    sandbox
        .npy("covariate_1.npy")
        .mapv(|value| if value.is_nan() { GAP } else { value })
}

fn png(width: u32, height: u32, pixels: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    png::Encoder::new(&mut bytes, width, height)
        .write_header()
        .unwrap()
        .write_image_data(pixels)
        .unwrap();
    bytes
}

#[test]
fn a_coarser_raster_with_another_extent_gives_the_pixel_under_each_cell() {
    let sandbox = sandbox();
    sandbox.write(
        "coarse.asc",
        "ncols 3\nnrows 2\nxllcorner -2\nyllcorner 0\ncellsize 2\nNODATA_value -9\n7 7 7\n7 5 -9\n",
    );
    assert_eq!(
        seen(&sandbox, "coarse.asc"),
        array![[5.0, 5.0, GAP, GAP], [5.0, 5.0, GAP, GAP]]
    );
}

#[test]
fn a_finer_raster_is_averaged() {
    let sandbox = sandbox();
    let fine = Array2::from_shape_fn((4, 8), |(row, col)| (10 * row + col) as i32);
    ndarray_npy::write_npy(sandbox.path("fine.npy"), &fine).unwrap();
    assert_eq!(
        seen(&sandbox, "fine.npy"),
        array![[5.5, 7.5, 9.5, 11.5], [25.5, 27.5, 29.5, 31.5]]
    );
}

#[test]
fn an_image_is_placed_by_its_world_file() {
    let sandbox = sandbox();
    sandbox.write("image.png", png(3, 1, &[0, 255, 51]));
    sandbox.write("image.pgw", "2\n0\n0\n-2\n-1\n1\n");
    assert_eq!(
        seen(&sandbox, "image.png"),
        array![[255.0, 255.0, 51.0, 51.0], [255.0, 255.0, 51.0, 51.0]]
    );
}

#[test]
fn a_raster_that_misses_the_window_is_refused() {
    let sandbox = sandbox();
    sandbox.write(
        "half.asc",
        "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n1\n",
    );
    sandbox.refuses(
        &format!("{FIT} --covariate half.asc"),
        &["half.asc", "misses 50%"],
    );
}

#[test]
fn a_raster_in_degrees_is_brought_into_the_points_system() {
    // Longitude 3 is the central meridian of this zone, where x is 500,000.
    let sandbox = sandbox();
    sandbox.write("p.csv", "x,y\n500100,5000100\n");
    sandbox.write(
        "r.asc",
        "ncols 2\nnrows 1\nxllcorner 1\nyllcorner 44\ncellsize 2\n1 2\n",
    );
    sandbox.run(&format!(
        "{} --crs EPSG:32631 --covariate r.asc",
        FIT.replace("0,0,4,2", "499000,5000000,503000,5002000")
    ));
    assert_eq!(
        sandbox.npy("covariate_1.npy"),
        array![[1.0, 2.0, 2.0, 2.0], [1.0, 2.0, 2.0, 2.0]]
    );
}

#[test]
fn what_would_unpack_past_the_limits_is_refused_from_its_header() {
    let sandbox = sandbox();
    let mut bomb = Vec::new();
    png::Encoder::new(&mut bomb, 330_000, 330_000)
        .write_header()
        .unwrap()
        .write_chunk(png::chunk::IDAT, &[0x78, 0x9c])
        .unwrap();
    sandbox.write("bomb.png", bomb);
    sandbox.write(
        "bomb.asc",
        "ncols 1000000\nnrows 1000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n",
    );
    let brackets = "[".repeat(100_000);
    let deep = format!(r#"{{"type":"Polygon","coordinates":{brackets}"#);
    sandbox.write("deep.geojson", deep);
    for flag in [
        "--covariate bomb.png",
        "--covariate bomb.asc",
        "--window deep.geojson",
    ] {
        sandbox.refuses(&format!("{FIT} {flag}"), &["limit"]);
    }
}

#[test]
fn a_sample_past_the_limit_is_refused_before_it_is_drawn() {
    let spec = DATA.replace("300", "1000000000000") + &estimator("K", "kde", "");
    sandbox()
        .write("s.toml", spec)
        .refuses("s.toml", &["limit"]);
}
