//! Rasters as GIS programs write them. What GDAL reads from each is in `gdal.json`, beside them.

#![cfg(unix)]

use std::fs;

use ndarray::{Array2, Array3, Axis, array, s};
use ndarray_npy::{read_npy, write_npy};
use serde_json::Value;

use crate::common::*;

const GRAB: &str = "--out map --method external --set command=[\"sh\",\"m.sh\"] --allow-external";
/// What stands for NaN here and in `gdal.json`, so that arrays with gaps can be compared.
const GAP: f64 = -1.0;
/// The flags that make a cell of each pixel of the samples that have 32 x 32.
const ON_PIXELS: &str = "p.csv --extent 500000,5000000,500320,5000320 --grid 32x32";

/// A folder with all the samples, and a method that copies its inputs out for the test to read.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for folder in ["", "made"] {
        fs::create_dir_all(sandbox.path(folder)).unwrap();
        for entry in fs::read_dir(project("tests/samples/rasters").join(folder)).unwrap() {
            let entry = entry.unwrap();
            if entry.path().is_file() {
                fs::copy(entry.path(), sandbox.path(folder).join(entry.file_name())).unwrap();
            }
        }
    }
    let script = r#"rm -f covariate_*; cp "$1"/*.npy .; cp "$1/window.npy" "$1/density.npy""#;
    sandbox.write("m.sh", script);
    sandbox
}

/// The bands that a method gets in a fit with these arguments.
fn seen(sandbox: &Sandbox, arguments: &str) -> Vec<Array2<f64>> {
    sandbox.run(&format!("fit {arguments} {GRAB}"));
    let names = (1..).map(|number| format!("covariate_{number}.npy"));
    let mut bands = Vec::new();
    for name in names.take_while(|name| sandbox.path(name).exists()) {
        let band = sandbox.npy(&name);
        bands.push(band.mapv(|value| if value.is_nan() { GAP } else { value }));
    }
    bands
}

fn window(sandbox: &Sandbox, arguments: &str) -> Array2<bool> {
    sandbox.run(&format!("fit {arguments} {GRAB}"));
    read_npy(sandbox.path("window.npy")).unwrap()
}

fn gdal_bands(sandbox: &Sandbox, file: &str) -> Vec<Array2<f64>> {
    let Value::Array(bands) = sandbox.json("gdal.json")[file].take() else {
        panic!("GDAL has not read {file}");
    };
    bands.iter().map(array).collect()
}

/// The greatest difference between our reading of a file and GDAL's of `original`. The grid leaves
/// out the first row and column, so that a raster that is only stretched over it fails.
fn difference(sandbox: &Sandbox, file: &str, original: &str) -> f64 {
    let expected = gdal_bands(sandbox, original);
    let (rows, cols) = expected[0].dim();
    let east = 500_000 + 10 * cols;
    let north = 5_000_000 + 10 * (rows - 1);
    let grid = format!(
        "--extent 500010,5000000,{east},{north} --grid {}x{}",
        cols - 1,
        rows - 1
    );
    let found = seen(sandbox, &format!("p.csv {grid} --covariate {file}"));
    assert_eq!(found.len(), expected.len(), "{file}");
    let mut greatest = 0.0;
    for (found, expected) in found.iter().zip(&expected) {
        let differences = (found - &expected.slice(s![1.., 1..])).abs();
        greatest = differences.into_iter().fold(greatest, f64::max);
    }
    greatest
}

#[track_caller]
fn assert_read_as_by_gdal(files: &[&str]) {
    let sandbox = sandbox();
    for file in files {
        assert_eq!(difference(&sandbox, file, file), 0.0, "{file}");
    }
}

#[test]
fn every_layout_and_depth_is_read() {
    assert_read_as_by_gdal(&[
        "nbits12.tif",
        "made/big_endian.tif",
        "made/strips.tif",
        "made/planes.tif",
        "made/seven_bits.tif",
        "made/one_bit.tif",
    ]);
}

#[test]
fn a_tiffs_palette_and_inverted_greys_give_the_stored_numbers() {
    assert_read_as_by_gdal(&["made/palette.tif", "made/inverted.tif"]);
}

#[test]
fn a_pictures_palette_gives_its_colours() {
    let sandbox = sandbox();
    fs::remove_file(sandbox.path("made/palette.png.aux.xml")).unwrap();
    let flags = ON_PIXELS.replace("32x32", "18x17");
    let bands = seen(&sandbox, &format!("{flags} --covariate made/palette.png"));
    let first_pixel: Vec<f64> = bands.iter().map(|band| band[(0, 0)]).collect();
    assert_eq!(first_pixel, [0.0, 90.0, 0.0]);
}

#[test]
fn a_tiff_compressed_as_jpeg_gives_red_green_and_blue() {
    // Decoders differ by a few levels in how they round and interpolate.
    assert!(difference(&sandbox(), "made/lossy.tif", "made/lossy.tif") <= 4.0);
}

#[test]
fn masks_and_alpha_bands_make_gaps() {
    assert_read_as_by_gdal(&[
        "made/alpha.tif",
        "made/cloud.tif",
        "made/inner_mask.tif",
        "made/outer_mask.tif",
    ]);
}

#[test]
fn an_alpha_band_does_not_widen_a_window() {
    let sandbox = sandbox();
    let with_alpha = window(&sandbox, "p.csv --window mask_alpha.tif --grid 32x32");
    assert_eq!(
        with_alpha.iter().filter(|&&is_inside| is_inside).count(),
        512
    );
    assert_eq!(
        with_alpha,
        window(&sandbox, "p.csv --window mask.tif --grid 32x32")
    );
}

#[test]
fn no_data_may_be_stated_beside_the_file_or_rounded_or_left_out() {
    assert_read_as_by_gdal(&[
        "sidecar_nodata.tif",
        "nodata_6_digits.tif",
        "sparse_nodata.tif",
        "made/sparse_zeros.tif",
        "made/sparse_planes.tif",
    ]);
}

#[test]
fn an_ascii_grids_no_data_may_be_rounded_but_a_near_measurement_is_kept() {
    let sandbox = sandbox();
    for (stated, cell, expected) in [
        ("-3.4028234663852886e+38", "-3.40282e+38", GAP),
        ("-2.14748e+09", "-2147483648", GAP),
        ("-inf", "-Inf", GAP),
        ("-9999", "-9999.01", -9999.01),
    ] {
        let header = "ncols 2\nnrows 1\nxllcorner 500000\nyllcorner 5000000\ncellsize 320";
        sandbox.write(
            "r.asc",
            format!("{header}\nNODATA_value {stated}\n1 {cell}\n"),
        );
        let flags = "p.csv --extent 500000,5000000,500640,5000320 --grid 2x1 --covariate r.asc";
        assert_eq!(seen(&sandbox, flags), [array![[1.0, expected]]]);
    }
}

#[test]
fn every_way_of_placing_a_raster_is_read() {
    assert_read_as_by_gdal(&[
        "UP.PNG",
        "tfw.tif",
        "made/point.tif",
        "made/auxiliary.tif",
        "made/auxiliary.png",
        "made/turned.tif",
        "made/moved.tif",
    ]);
}

#[test]
fn a_world_file_may_have_any_of_its_names() {
    let sandbox = sandbox();
    let world_file = sandbox.read("tfw.tfw");
    for (raster, beside) in [("a.tif", "a.tifw"), ("b.tiff", "b.wld"), ("c.TIF", "C.Tfw")] {
        fs::copy(sandbox.path("tfw.tif"), sandbox.path(raster)).unwrap();
        sandbox.write(beside, &world_file);
        assert_eq!(difference(&sandbox, raster, "tfw.tif"), 0.0, "{beside}");
    }
}

#[test]
fn a_system_may_be_named_beside_the_raster() {
    let sandbox = sandbox();
    let auxiliary = sandbox.read("made/auxiliary.png.aux.xml");
    let wkt = &auxiliary[auxiliary.find("PROJCS").unwrap()..auxiliary.find("</SRS>").unwrap()];
    sandbox.write("tfw.prj", wkt);
    sandbox.write(
        "few.csv",
        "x,y\n500027,5000027\n500127,5000080\n500050,5000130\n",
    );
    for file in ["made/auxiliary.tif", "made/auxiliary.png", "tfw.tif"] {
        let map = sandbox.map(&format!("few.csv --grid 8x8 --window {file}"));
        assert_eq!(map.summary["crs"], "EPSG:32633", "{file}");
    }
}

#[test]
fn a_tiff_that_does_not_say_where_it_lies_is_read_as_an_image_is() {
    let sandbox = sandbox();
    let plain = seen(&sandbox, &format!("{ON_PIXELS} --covariate plain.tif"));
    assert_eq!(plain, gdal_bands(&sandbox, "plain.tif"));

    sandbox.write("cells.csv", "x,y\n60,50\n250,190\n260,200\n450,330\n");
    let flags = "cells.csv --extent 0,0,512,384 --grid 64x48 --window tissue_mask";
    let from_png = window(&sandbox, &format!("{flags}.png"));
    assert_eq!(window(&sandbox, &format!("{flags}.tif")), from_png);
}

#[test]
fn a_tiff_with_a_world_file_in_degrees_covers_a_town() {
    let sandbox = sandbox();
    sandbox.write(
        "town.csv",
        lines("lon,lat\n", "{x},{y}", &town([-1.55, 53.8], 50)),
    );
    let bands = seen(&sandbox, "town.csv --grid 8x8 --covariate world.tif");
    assert!(bands[0].iter().all(|&value| value != GAP));
}

#[test]
fn a_countrys_raster_serves_a_town() {
    let sandbox = sandbox();
    sandbox.write(
        "town.csv",
        lines("lon,lat\n", "{x},{y}", &town([-1.55, 53.8], 50)),
    );
    let bands = seen(
        &sandbox,
        "town.csv --grid 8x8 --covariate country_raster.tif",
    );
    assert_eq!(bands, [Array2::<f64>::zeros((8, 8))]);
}

#[test]
fn a_global_raster_is_read_on_both_sides_of_the_antimeridian() {
    // In this Mercator projection of the Pacific, the antimeridian is at x = 3,339,585.
    let sandbox = sandbox();
    sandbox.write("fiji.csv", "x,y\n3339000,-1900000\n");
    let flags = "fiji.csv --crs EPSG:3832 --extent 3319585,-1910000,3359585,-1890000 --grid 4x1";
    let bands = seen(&sandbox, &format!("{flags} --covariate made/globe.tif"));
    assert_eq!(bands, [array![[1.0, 1.0, 2.0, 2.0]]]);
}

#[test]
fn an_arrays_bands_may_come_first_or_last() {
    let sandbox = sandbox();
    let first: Array3<u8> = read_npy(sandbox.path("bands_first.npy")).unwrap();
    write_npy(
        sandbox.path("last.npy"),
        &first.view().permuted_axes([1, 2, 0]),
    )
    .unwrap();
    let bands = first.axis_iter(Axis(0));
    let expected: Vec<_> = bands.map(|band| band.mapv(f64::from)).collect();
    for file in ["bands_first.npy", "last.npy"] {
        assert_eq!(
            seen(&sandbox, &format!("{ON_PIXELS} --covariate {file}")),
            expected
        );
    }

    write_npy(sandbox.path("either.npy"), &Array3::<f64>::ones((8, 8, 8))).unwrap();
    let command = format!("fit {ON_PIXELS} {GRAB} --covariate either.npy");
    sandbox.refuses(&command, &["either.npy", "first or last"]);
}

#[test]
fn an_array_of_half_floats_is_read() {
    let sandbox = sandbox();
    // These are the bits of 1 and of -2.5. The header's `<u2` is then changed to `<f2`.
    write_npy(sandbox.path("half.npy"), &array![[0x3c00u16, 0xc100]]).unwrap();
    let mut bytes = fs::read(sandbox.path("half.npy")).unwrap();
    let start = bytes.windows(3).position(|word| word == b"<u2").unwrap();
    bytes[start + 1] = b'f';
    sandbox.write("half.npy", bytes);
    let flags = format!("{} --covariate half.npy", ON_PIXELS.replace("32x32", "2x1"));
    assert_eq!(seen(&sandbox, &flags), [array![[1.0, -2.5]]]);
}

/// The JPEG with EXIF data that hold one tag, the orientation.
fn with_orientation(jpeg: &[u8], orientation: u8) -> Vec<u8> {
    let segment_start = b"\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
    [
        &jpeg[..2],
        segment_start,
        &[orientation],
        &[0; 6],
        &jpeg[2..],
    ]
    .concat()
}

#[test]
fn a_photograph_is_turned_upright_unless_a_world_file_places_it() {
    let sandbox = sandbox();
    let jpeg = fs::read(sandbox.path("made/photograph.jpg")).unwrap();
    let flags = format!("{} --covariate r.jpg", ON_PIXELS.replace("32x32", "2x2"));
    let corners = |orientation| {
        sandbox.write("r.jpg", with_orientation(&jpeg, orientation));
        seen(&sandbox, &flags)[0].flatten().to_vec()
    };
    let [a, b, c, d] = corners(1)[..] else {
        panic!("there are four cells");
    };
    assert!(a < b && b < c && c < d);
    // Each is the north-west, north-east, south-west and south-east, by EXIF's table.
    let upright = [
        [b, a, d, c],
        [d, c, b, a],
        [c, d, a, b],
        [a, c, b, d],
        [c, a, d, b],
        [d, b, c, a],
        [b, d, a, c],
    ];
    for (orientation, expected) in (2..).zip(upright) {
        assert_eq!(corners(orientation), expected, "{orientation}");
    }
    sandbox.write("r.jgw", "20 0 0 -20 500010 5000310");
    assert_eq!(corners(6), [a, b, c, d]);
}

#[test]
fn what_cannot_be_read_is_refused_with_the_command_that_mends_it() {
    let sandbox = sandbox();
    for (file, advice) in [
        ("made/refused_half.tif", "gdal_translate -ot Float64"),
        ("made/refused_24_bits.tif", "gdal_translate -ot Float64"),
        ("made/refused_fax.tif", "gdal_translate IN"),
        ("made/refused_rotated.tif", "gdalwarp -dstalpha"),
        ("made/refused_points.tif", "gdalwarp -dstalpha"),
        ("made/refused_points.png", "gdalwarp -dstalpha"),
    ] {
        sandbox.refuses(
            &format!("fit {ON_PIXELS} {GRAB} --covariate {file}"),
            &[file, advice],
        );
    }
}
