//! `fit` maps one file of points.

use std::fs::File;
use std::io::BufReader;

use ndarray::{Array3, s};
use serde_json::json;

use crate::common::*;

/// Three points in the north-west, one on the north-east corner, one outside and one without x.
const POINTS: &str = "x,y\n3.5,13.5\n4.5,12.5\n3.25,12.75\n32,16\n40,1\n,2\n";

fn fitted() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", POINTS);
    sandbox
        .run("fit p.csv --out map --method kde --set bandwidth=1 --extent 0,0,32,16 --grid 32x16");
    sandbox
}

#[test]
fn the_density_has_north_in_its_first_row_and_counts_a_point_on_the_corner() {
    let density = fitted().npy("map/density.npy");
    assert_eq!(density.dim(), (16, 32));
    assert_near(density.slice(s![..8, ..16]).sum(), 0.75, 1e-4);
    assert_near(density.slice(s![..8, 16..]).sum(), 0.25, 1e-4);
}

#[test]
fn the_summary_says_what_was_done() {
    let summary = fitted().json("map/fit.json");
    assert_eq!(summary["points_used"], 4);
    assert_eq!(summary["points_dropped"], 2);
    assert_eq!(summary["extent"], json!([0.0, 0.0, 32.0, 16.0]));
    assert_eq!(summary["settings"], json!({ "bandwidth": 1.0 }));
}

/// The pixels of `map.png`, by row, column and colour channel.
fn read_picture(sandbox: &Sandbox) -> Array3<u8> {
    let file = BufReader::new(File::open(sandbox.path("map/map.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    Array3::from_shape_vec((frame.height as usize, frame.width as usize, 3), bytes).unwrap()
}

/// Whether a pixel is one of the greens and yellows at the top of the colour scale.
fn is_bright([_, green, blue]: [u8; 3]) -> bool {
    green > 170 && blue < 130
}

#[test]
fn the_picture_has_north_at_the_top() {
    let picture = read_picture(&fitted());
    let (height, width, _) = picture.dim();
    // Only the western half is searched, because the colour bar is in the east.
    let mut bright_rows = Vec::new();
    for row in 0..height {
        for col in 0..width / 2 {
            let pixel = std::array::from_fn(|channel| picture[(row, col, channel)]);
            if is_bright(pixel) {
                bright_rows.push(row);
            }
        }
    }
    let lowest = bright_rows.last().expect("some pixel is bright");
    assert!(*lowest < height / 2);
}

#[test]
fn bad_flags_are_refused_before_anything_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", POINTS);
    for (flags, words) in [
        ("--method kdee", "did you mean `kde`"),
        ("--method kde --set bandwith=1", "did you mean `bandwidth`"),
        ("--method kde --set bandwidth=wide", "give a number"),
        ("--grid 1000000x1000000", "limit"),
        ("--extent 1,1,0,0", "west < east"),
        ("--extent 100,100,101,101", "no point lies in the window"),
        ("--weight count", "`x`, `y`"),
    ] {
        sandbox.refuses(&format!("fit p.csv --out map {flags}"), &[words]);
    }
    assert!(!sandbox.path("map").exists());
}
