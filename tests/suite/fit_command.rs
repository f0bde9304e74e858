use crate::common::*;

const POINTS: &str = "x,y\n3.5,13.5\n4.5,12.5\n3.25,12.75\n32,16\n40,1\n,2\n";

#[test]
fn fit_writes_a_density_a_map_and_what_it_did() {
    let sandbox = Sandbox::new();
    sandbox
        .write("p.csv", POINTS)
        .run("fit p.csv --out map --method kde --set bandwidth=1 --extent 0,0,32,16 --grid 32x16");
    let (density, summary) = (sandbox.npy("map/density.npy"), sandbox.json("map/fit.json"));
    assert_eq!(density.dim(), (16, 32));
    assert!((density.slice(ndarray::s![..8, ..16]).sum() - 0.75).abs() < 1e-4);
    assert!(
        (density.slice(ndarray::s![..8, 16..]).sum() - 0.25).abs() < 1e-4,
        "the north-east corner counts"
    );
    assert_eq!(
        (&summary["points_used"], &summary["points_dropped"]),
        (&4.into(), &2.into())
    );
    assert_eq!(summary["extent"], serde_json::json!([0.0, 0.0, 32.0, 16.0]));
    assert_eq!(summary["settings"], serde_json::json!({ "bandwidth": 1.0 }));

    // In the western half of the picture, the bright colours are all in the north.
    let mut reader = png::Decoder::new(std::io::Cursor::new(
        sandbox.files("map")["map.png"].clone(),
    ))
    .read_info()
    .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    let (width, height) = (frame.width as usize, frame.height as usize);
    let bright = pixels
        .chunks(3)
        .enumerate()
        .filter(|(index, rgb)| rgb[1] > 170 && rgb[2] < 130 && index % width < width * 4 / 5);
    let places: Vec<usize> = bright
        .map(|(index, _)| index)
        .filter(|index| index % width < width / 2)
        .collect();
    assert!(!places.is_empty() && places.iter().all(|index| index / width < height / 2));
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
