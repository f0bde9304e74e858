//! A sheet, a layer or a member is chosen and named, and can be stated.

use super::*;

fn sandbox_with(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, sample_bytes(name));
    sandbox
}

#[test]
fn the_part_that_was_chosen_is_named_with_the_others() {
    for (file, names) in [
        ("years.xlsx", ["2018", "2019"]),
        ("layers.gpkg", ["cases", "utm"]),
    ] {
        let said = sandbox_with(file).map(&format!("{file} --grid 8x8")).said;
        for name in names {
            assert_mentions(&said, &format!("`{name}`"));
        }
    }
}

#[test]
fn a_part_is_stated_by_its_name_or_its_number() {
    for (file, layer, used) in [
        ("years.xlsx", "2019", "10 used"),
        ("years.xlsx", "2", "10 used"),
        ("report.xlsx", "draft", "3 used"),
        ("layers.gpkg", "table", "40 used"),
        ("layers.gpkg", "utm", "40 used"),
        ("points.kml", "cases", "40 used"),
        ("shapefiles.zip", "cases", "40 used"),
    ] {
        let map = sandbox_with(file).map(&format!("{file} --layer {layer} --grid 8x8"));
        assert_mentions(&map.said, used);
    }
}

#[test]
fn a_windows_layer_is_named_and_can_be_stated() {
    let sandbox = sandbox_with("layers.gpkg");
    let both = "layers.gpkg --window layers.gpkg --grid 8x8";
    assert_mentions(&sandbox.map(both).said, "the window is in the layer `land`");
    assert_omits(
        &sandbox.map(&format!("{both} --window-layer land")).said,
        "the window is",
    );
    sandbox.refuses(
        &format!("fit {both} --window-layer sea --out map"),
        &["`land`", "--window-layer"],
    );
}

#[test]
fn a_part_that_the_file_lacks_is_refused() {
    for (file, words) in [
        ("years.xlsx", "`2018`, `2019`"),
        ("plain.csv", "no sheets or layers"),
    ] {
        sandbox_with(file).refuses(&format!("fit {file} --layer 2020 --out map"), &[words]);
    }
}
