//! Writing into a folder that already holds results.

#![cfg(unix)]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use crate::common::*;

/// A folder with a map of 6 x 6 cells.
fn fitted() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.csv",
        lines("lon,lat\n", "{x},{y}", &town([2.35, 48.85], 12)),
    );
    sandbox.map("p.csv --grid 6x6");
    sandbox
}

#[test]
fn a_file_that_is_replaced_keeps_its_permissions() {
    let sandbox = fitted();
    let modes = [
        ("map/density.npy", 0o600),
        ("map/fit.json", 0o664),
        ("map/map.png", 0o440),
    ];
    for (name, mode) in modes {
        fs::set_permissions(sandbox.path(name), Permissions::from_mode(mode)).unwrap();
    }
    assert_eq!(sandbox.map("p.csv --grid 8x8").density.dim(), (8, 8));
    for (name, mode) in modes {
        assert_eq!(
            fs::metadata(sandbox.path(name)).unwrap().mode() & 0o777,
            mode,
            "{name}"
        );
    }
}

#[test]
fn symbolic_links_are_followed_even_to_a_file_that_is_not_there_yet() {
    let sandbox = fitted();
    fs::rename(sandbox.path("map/density.npy"), sandbox.path("kept.npy")).unwrap();
    symlink("kept.npy", sandbox.path("latest.npy")).unwrap();
    symlink("../latest.npy", sandbox.path("map/density.npy")).unwrap();
    fs::remove_file(sandbox.path("map/map.png")).unwrap();
    symlink("../new.png", sandbox.path("map/map.png")).unwrap();

    sandbox.map("p.csv --grid 8x8");
    assert_eq!(sandbox.npy("kept.npy").dim(), (8, 8));
    assert!(sandbox.path("new.png").is_file());
    for link in ["map/density.npy", "latest.npy", "map/map.png"] {
        assert!(sandbox.path(link).is_symlink(), "{link}");
    }
}

#[test]
fn a_link_that_leads_to_no_plain_file_fails_the_fit_and_changes_nothing() {
    for (target, cause) in [("map.png", "loop"), ("..", "not a file")] {
        let sandbox = fitted();
        fs::remove_file(sandbox.path("map/map.png")).unwrap();
        symlink(target, sandbox.path("map/map.png")).unwrap();
        let before = sandbox.files("map");
        let output = sandbox.expect(1, "fit p.csv --grid 8x8 --out map --method kde");
        assert_mentions(&output.stderr, cause);
        assert!(sandbox.files("map") == before);
    }
}
