//! Covariates of every format, seen as an external method gets them.

#![cfg(unix)]

use ndarray::{Array2, array};

use crate::common::*;

const FIT: &str = "fit p.csv --out map --extent 0,0,4,2 --grid 4x2 --method external --set command=[\"sh\",\"m.sh\"] --allow-external";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", "x,y\n1,1\n").write(
        "m.sh",
        "cp \"$1\"/covariate_* .; cp \"$1/window.npy\" \"$1/density.npy\"",
    );
    sandbox
}

fn seen(sandbox: &Sandbox, file: &str) -> Array2<f64> {
    sandbox.run(&format!("{FIT} --covariate {file}"));
    sandbox
        .npy("covariate_1.npy")
        .mapv(|value| if value.is_nan() { -1.0 } else { value })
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
fn a_raster_of_another_cell_size_or_extent_is_resampled() {
    let sandbox = sandbox();
    sandbox.write(
        "coarse.asc",
        "ncols 3\nnrows 2\nxllcorner -2\nyllcorner 0\ncellsize 2\nNODATA_value -9\n7 7 7\n7 5 -9\n",
    );
    assert_eq!(
        seen(&sandbox, "coarse.asc"),
        array![[5.0, 5.0, -1.0, -1.0], [5.0, 5.0, -1.0, -1.0]]
    );
    ndarray_npy::write_npy(
        sandbox.path("fine.npy"),
        &Array2::from_shape_fn((4, 8), |(row, col)| (10 * row + col) as i32),
    )
    .unwrap();
    assert_eq!(
        seen(&sandbox, "fine.npy"),
        array![[5.5, 7.5, 9.5, 11.5], [25.5, 27.5, 29.5, 31.5]]
    );

    sandbox
        .write("image.png", png(3, 1, &[0, 255, 51]))
        .write("image.pgw", "2\n0\n0\n-2\n-1\n1\n");
    let image = seen(&sandbox, "image.png");
    assert_eq!(
        &image / image[(0, 0)],
        array![[1.0, 1.0, 0.2, 0.2], [1.0, 1.0, 0.2, 0.2]]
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
    sandbox.write("p.csv", "x,y\n500100,5000100\n").write(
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
    let (sandbox, mut bomb) = (sandbox(), Vec::new());
    png::Encoder::new(&mut bomb, 330_000, 330_000)
        .write_header()
        .unwrap()
        .write_chunk(png::chunk::IDAT, &[0x78, 0x9c])
        .unwrap();
    sandbox.write("bomb.png", bomb).write(
        "bomb.asc",
        "ncols 1000000\nnrows 1000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n",
    );
    sandbox.write(
        "deep.geojson",
        format!(
            "{{\"type\":\"Polygon\",\"coordinates\":{}",
            "[".repeat(100_000)
        ),
    );
    for flag in [
        "--covariate bomb.png",
        "--covariate bomb.asc",
        "--window deep.geojson",
    ] {
        sandbox.refuses(&format!("{FIT} {flag}"), &["limit"]);
    }
    sandbox
        .write(
            "s.toml",
            DATA.replace("300", "1000000000000") + &estimator("K", "kde", ""),
        )
        .refuses("s.toml", &["limit"]);
}
