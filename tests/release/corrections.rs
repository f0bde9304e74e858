//! Where a default has changed, `check` names a setting, and that setting gives the released results.

use crate::stored::UserFolder;

const SPEC: &str = "corrected.toml";
/// The estimators of the stored spec, each with a setting that it needs to give the released results.
const SETTINGS: [(&str, &str); 8] = [
    ("TV", "tolerance = 2e-4"),
    ("Modified TV", "tolerance = 2e-4"),
    ("Sharp TV", "tolerance = 2e-4"),
    ("Auto", "refine = false"),
    ("MBO", "keep_specks = true"),
    ("Auto on many", "refine = false"),
    ("MBO on many", "all_folds = true"),
    ("Non-local H1", "transform = \"none\""),
];

/// A user's folder whose spec has the released split, and these settings.
fn with_settings(settings: &[(&str, &str)]) -> UserFolder {
    let folder = UserFolder::new();
    folder.edit(SPEC, "test_share", "ties = \"split\", test_share");
    for (estimator, setting) in settings {
        let name_line = format!("name = \"{estimator}\"\n");
        folder.edit(SPEC, &name_line, &format!("{name_line}{setting}\n"));
    }
    folder
}

#[test]
fn the_settings_together_give_the_released_results() {
    with_settings(&SETTINGS).run(&format!("check {SPEC}"));
}

#[test]
fn without_any_one_setting_the_check_fails_and_names_it() {
    for left_out in 0..SETTINGS.len() {
        let mut settings = SETTINGS.to_vec();
        let (estimator, setting) = settings.remove(left_out);
        let printed = with_settings(&settings).expect(1, &format!("check {SPEC}"));
        assert!(
            printed.contains(&format!("`{setting}` gives the earlier results")),
            "{estimator}: {printed}"
        );
    }
}
