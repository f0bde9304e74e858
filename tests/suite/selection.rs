use isopleth::{Points, Problem, Seed, Target};

use crate::common::*;

#[test]
fn a_validation_set_picks_the_bandwidth_that_a_scan_picks() {
    let (train, held) = (
        sampled("weighted_uniform", 800, 48, 1),
        sampled("weighted_uniform", 800, 48, 2),
    );
    let problem = train.clone().with_validation(held.points()).unwrap();
    for criterion in ["likelihood", "least_squares"] {
        let loss = |bandwidth: &f64| {
            let u = fit("kde", &format!("bandwidth = {bandwidth}"), &train)
                .density()
                .values()
                .clone();
            let each = if criterion == "likelihood" {
                u.mapv(|u| -(0.9 * u + 0.1).ln())
            } else {
                u.pow2().mean().unwrap() - 2.0 * &u
            };
            (each * held.counts()).sum()
        };
        let best = (0..150)
            .map(|step| 0.01 * 1.02f64.powi(step))
            .min_by(|a, b| loss(a).total_cmp(&loss(b)))
            .unwrap();
        let chosen = setting(
            &fit("kde", &format!("criterion = '{criterion}'"), &problem),
            "bandwidth",
        );
        assert!(
            (chosen / best).ln().abs() < 0.05,
            "{criterion}: {chosen} against {best}"
        );
    }
}

#[test]
fn cross_validation_comes_near_the_error_of_the_best_setting() {
    let problem = sampled("weighted_uniform", 4000, 48, 3);
    let truth = Target::read(project("synthetic/weighted_uniform.toml"))
        .unwrap()
        .density(problem.window())
        .unwrap();
    for (method, key, lowest) in [
        ("kde", "bandwidth", 0.005),
        ("ash", "bandwidth", 0.02),
        ("tv", "mu", 2e-5),
    ] {
        let error = |settings: &str| {
            (fit(method, settings, &problem).density().values() - truth.values())
                .pow2()
                .sum()
        };
        let best = (0..25)
            .map(|step| error(&format!("{key} = {:e}", lowest * 1.2f64.powi(step))))
            .fold(f64::INFINITY, f64::min);
        assert!(
            error("criterion = 'least_squares'") < 1.25 * best,
            "{method}"
        );
    }
}

#[test]
fn fixing_a_setting_at_its_selected_value_gives_the_same_density() {
    let problem = sampled("weighted_uniform", 600, 32, 4);
    for (method, key) in [
        ("kde", "bandwidth"),
        ("histogram", "bin_width"),
        ("tv", "mu"),
    ] {
        let selected = fit(method, "", &problem);
        assert_eq!(
            selected.density(),
            fit(
                method,
                &format!("{key} = {:e}", setting(&selected, key)),
                &problem
            )
            .density()
        );
    }
}

#[test]
fn copies_do_not_collapse_the_smoothing_unless_they_are_split() {
    let problem = sampled("weighted_uniform", 1000, 64, 5);
    let locations: Vec<[f64; 2]> = problem.points().iter().map(|(point, _)| point).collect();
    let bandwidth = |copies: usize, settings: &str| {
        let points = Points::new([&locations[..], &locations[..copies]].concat()).unwrap();
        setting(
            &fit(
                "kde",
                settings,
                &Problem::new(&points, problem.window().clone(), Seed::new(0)).unwrap(),
            ),
            "bandwidth",
        )
    };
    let plain = bandwidth(0, "");
    assert!((bandwidth(300, "") / plain - 1.0).abs() < 0.2);
    assert!((bandwidth(1000, "") / plain - 1.0).abs() < 1e-9);
    assert!(bandwidth(1000, "ties = 'split'") < 0.2 * plain);
}

#[test]
fn a_search_that_ends_on_its_limit_warns() {
    let points = Points::new((0..50).map(|i| [3.2 + f64::from(i) / 100.0, 3.5]).collect()).unwrap();
    let fit = fit(
        "ash",
        "",
        &Problem::new(&points, isopleth::Window::full(cells(16, 16)), Seed::new(0)).unwrap(),
    );
    assert!(fit.warnings()[0].contains("limit"));
}
