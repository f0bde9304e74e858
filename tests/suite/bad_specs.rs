use crate::common::*;

#[test]
fn each_mistake_is_refused_with_its_line_and_a_remedy() {
    let good = format!(
        "replicates = 2\n{DATA}[[estimator]]\nmethod = 'tv'\nmu = 0.01\n[[figure]]\nname = 'f'\n[[figure.panel]]\nshow = 'sample'\nn = 100\n"
    );
    let mistakes: &[(&str, &str, &[&str])] = &[
        (
            "replicates",
            "replicats",
            &["spec.toml:1:", "did you mean `replicates`"],
        ),
        (
            "replicates = 2",
            "replicates = 0",
            &["spec.toml:1:", "from 1"],
        ),
        (
            "replicates = 2",
            "replicates = 'two'",
            &["spec.toml:1:", "whole number"],
        ),
        (
            "replicates = 2",
            "replicates = 999999",
            &["spec.toml:1:", "limit"],
        ),
        (
            "replicates = 2",
            "metrics = ['ise', 'mise']",
            &["spec.toml:1:19", "did you mean `ise`"],
        ),
        (
            "replicates = 2",
            "replicates = = 2",
            &["spec.toml:1:", "not valid TOML"],
        ),
        (
            "target.toml",
            "gone.toml",
            &["spec.toml:4:", "gone.toml", "check the path"],
        ),
        ("sizes", "size", &["spec.toml:5:", "did you mean `sizes`"]),
        ("100, 300", "1000000000000", &["spec.toml:5:", "limit"]),
        ("[24, 24]", "[1000000, 1000000]", &["spec.toml:6:", "limit"]),
        ("[24, 24]", "[24, 24, 24]", &["spec.toml:6:", "give two"]),
        ("'tv'", "'tvv'", &["spec.toml:8:", "did you mean `tv`"]),
        ("mu = 0.01", "mu = -1", &["spec.toml:9:", "above 0"]),
        ("mu = 0.01", "mu = nan", &["spec.toml:9:", "above 0"]),
        (
            "mu = 0.01",
            "muu = 1",
            &["spec.toml:9:", "did you mean `mu`"],
        ),
        ("mu = 0.01", "folds = 1", &["spec.toml:9:", "from 2"]),
        (
            "mu = 0.01",
            "solver = 'bregman'",
            &["spec.toml:9:", "`split_bregman`"],
        ),
        (
            "mu = 0.01",
            "sweep = { mu = [1, 0] }",
            &["spec.toml:9:", "above 0"],
        ),
        (
            "mu = 0.01",
            "[[estimator]]\nmethod = 'tv'",
            &["spec.toml:9:", "used twice"],
        ),
        ("name = 'f'", "name = '../f'", &["spec.toml:11:", "letters"]),
        ("n = 100", "n = 200", &["spec.toml:14:", "[100, 300]"]),
    ];
    let sandbox = Sandbox::new();
    for (right, wrong, words) in mistakes {
        sandbox
            .write("spec.toml", good.replace(right, wrong))
            .refuses("spec.toml", words);
    }
    assert!(!sandbox.path("results").exists());
    sandbox.write("spec.toml", good).run("spec.toml");
}

#[test]
fn a_mistake_in_a_target_points_into_the_target() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "spec.toml",
        format!("{DATA}[[estimator]]\nmethod = 'kde'\n"),
    );
    for (layer, words) in [
        ("levle = 1", "did you mean `level`"),
        ("level = -1", "from 0"),
        ("level = '$high'", "unknown parameter"),
        ("rectangle = [2, 2, 3, 3]", "outside"),
        ("disc = { centre = [0, 0], radius = 0 }", "above 0"),
        ("polygon = [[0, 0], [1, 1]]", "at least three"),
    ] {
        sandbox
            .write("target.toml", format!("[[layer]]\n{layer}\n"))
            .refuses("spec.toml", &["target.toml:", words]);
    }
}

#[test]
fn a_bad_second_spec_stops_the_first_from_running() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.toml", format!("{DATA}[[estimator]]\nmethod = 'kde'\n"))
        .write("b.toml", DATA)
        .refuses("a.toml b.toml", &["b.toml", "`estimator`"]);
    assert!(!sandbox.path("results").exists());
}
