use isopleth::Seed;
use rand::RngExt;

use crate::common::*;

/// One to three cuts, repeats, flipped bytes and swollen numbers, mostly near the start, where headers are.
fn damage(mut bytes: Vec<u8>, random: &mut impl RngExt) -> Vec<u8> {
    for _ in 0..random.random_range(1..=3) {
        let at = (random.random::<f64>().powi(2) * bytes.len() as f64) as usize;
        let end = bytes.len().min(at + random.random_range(1..5));
        match random.random_range(0..6) {
            0 => bytes.truncate(end),
            1 => drop(bytes.drain(at..end)),
            2 => bytes[at..end].fill(0xff),
            3 => bytes[at..end].fill(0),
            4 => drop(bytes.splice(at..at, *b"99999999999")),
            _ => bytes[at..end]
                .iter_mut()
                .for_each(|byte| *byte ^= 1 << random.random_range(0..8)),
        }
    }
    bytes
}

#[test]
fn no_reader_panics() {
    let (sandbox, points) = (Sandbox::new(), town([2.35, 48.85], 12));
    let ring = [
        [2.3, 48.8],
        [2.3, 48.9],
        [2.4, 48.9],
        [2.4, 48.8],
        [2.3, 48.8],
    ];
    sandbox
        .write("p.csv", lines("id,lon,lat\n", "\"a\",{x},{y}", &points))
        .map("p.csv --grid 6x6");
    sandbox.write("r.tif", &sandbox.files("map")["density.tif"]);
    sandbox.write(
        "p.geojson",
        format!(r#"{{"type":"MultiPoint","coordinates":{points:?}}}"#),
    );
    sandbox.write(
        "w.geojson",
        format!(r#"{{"type":"Polygon","coordinates":[{ring:?}]}}"#),
    );
    sandbox.write(
        "r.asc",
        "ncols 2\nnrows 2\nxllcorner 2\nyllcorner 48\ncellsize 1\n1 2\n3 4\n",
    );
    sandbox.write(
        "r.jpg",
        std::fs::read(project("tests/samples/ramp.jpg")).unwrap(),
    );
    png::Encoder::new(std::fs::File::create(sandbox.path("r.png")).unwrap(), 2, 2)
        .write_header()
        .unwrap()
        .write_image_data(&[1, 2, 3, 4])
        .unwrap();
    ndarray_npy::write_npy(
        sandbox.path("p.npy"),
        &ndarray::Array2::from(points.clone()),
    )
    .unwrap();
    let shapes = |points: &[[f64; 2]]| {
        points
            .iter()
            .map(|&[x, y]| shapefile::Point::new(x, y))
            .collect::<Vec<_>>()
    };
    let writer = |name| shapefile::ShapeWriter::from_path(sandbox.path(name)).unwrap();
    writer("p.shp").write_shapes(&shapes(&points)).unwrap();
    writer("w.shp")
        .write_shapes(&[shapefile::Polygon::new(shapefile::PolygonRing::Outer(
            shapes(&ring),
        ))])
        .unwrap();

    let fit = |arguments: &str| {
        format!(
            "fit {arguments} --out map --method nonlocal_h1 --grid 6x6 --extent 2.3,48.8,2.4,48.9"
        )
    };
    for name in [
        "p.csv",
        "p.geojson",
        "p.npy",
        "p.shp",
        "w.geojson",
        "w.shp",
        "r.tif",
        "r.asc",
        "r.png",
        "r.jpg",
    ] {
        // With no covariate the method is refused, but only after the file has been read, which keeps this quick.
        let command = fit(&if name.starts_with('p') {
            name.to_owned()
        } else {
            format!("p.csv --window {name}")
        });
        sandbox.refuses(&command, &["needs a map or an image"]);
        let (whole, mut random) = (
            std::fs::read(sandbox.path(name)).unwrap(),
            Seed::new(7).derive(name).generator(),
        );
        for trial in 0..150 {
            let said = sandbox
                .write(name, damage(whole.clone(), &mut random))
                .expect(2, &command)
                .stderr;
            assert!(said.starts_with("error: "), "{name}, trial {trial}: {said}");
        }
        sandbox.write(name, whole);
    }
}
