//! What a program needs that has its data in memory, its methods as functions, and a user who may
//! change their mind.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use isopleth::{
    Column, Columns, Control, Data, DataRequest, Density, DensityMap, Estimator, Experiment,
    Extent, Fit, Geodata, Problem, Registry, Runner, Seed, Window, Workspace,
};
use ndarray::{Array2, array};

use crate::common::*;

const LEEDS: [f64; 2] = [-1.55, 53.8];

fn lon_lat(points: &[[f64; 2]]) -> Columns {
    let axis = |axis: usize| Column::Numbers(points.iter().map(|point| point[axis]).collect());
    Columns::new(points.len())
        .with("lon", axis(0))
        .with("lat", axis(1))
}

fn town_map() -> DensityMap {
    let request = DataRequest::from_columns(lon_lat(&town(LEEDS, 60)));
    let data = request.with_grid(12, 12).load().unwrap();
    DensityMap::new(data, &Registry::default().estimator("kde", "").unwrap()).unwrap()
}

fn counts(problem: &Problem) -> isopleth::Result<Fit> {
    Ok(Fit::new(Density::new(problem.window(), problem.counts())?))
}

#[test]
fn columns_and_polygons_in_memory_load_as_files_do() {
    let mut points = town(LEEDS, 60);
    points[4][1] = f64::NAN;
    let mut text = "lon,lat,kind\n".to_owned();
    for (row, [x, y]) in points.iter().enumerate() {
        text += &format!("{x},{y},{}\n", ["a", "b", ""][row % 3]);
    }
    let ring = vec![[-1.7, 53.7], [-1.55, 53.7], [-1.55, 53.9], [-1.7, 53.9]];
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", text);
    let polygon = format!(r#"{{"type": "Polygon", "coordinates": [{ring:?}]}}"#);
    sandbox.write("w.geojson", polygon);

    let kinds = Column::Texts {
        texts: vec!["a".into(), "b".into()],
        codes: (0..60).map(|row| row % 3).collect(),
    };
    let in_memory = DataRequest::from_columns(lon_lat(&points).with("kind", kinds))
        .with_window_data(Geodata::polygons(&[vec![ring]], None).unwrap());
    let in_files = DataRequest::new(sandbox.path("p.csv")).with_window(sandbox.path("w.geojson"));
    let [found, expected] = [in_memory, in_files]
        .map(|request| request.with_filter("kind = b".parse().unwrap()))
        .map(|request| request.load().unwrap());

    let dropped = |data: &Data| Vec::from_iter(data.report().dropped().iter().map(|it| it.count()));
    assert_eq!(places(&found), places(&expected));
    assert_eq!(found.window().mask(), expected.window().mask());
    assert_eq!(dropped(&found), dropped(&expected));
    assert_eq!(dropped(&found).len(), 3);
}

#[test]
fn an_unused_column_is_never_made_in_full_and_a_short_one_is_refused() {
    let columns = lon_lat(&town(LEEDS, 1000)).with_deferred("note", |count| {
        assert!(count < 1000);
        Ok(Column::Numbers(vec![1.0; count]))
    });
    let data = DataRequest::from_columns(columns.clone()).load().unwrap();
    assert_eq!(data.events().len(), 1000);
    let short = columns.with("size", Column::Numbers(vec![1.0]));
    assert_refused(
        DataRequest::from_columns(short).load(),
        "`size` has 1 values",
    );
}

#[test]
fn located_points_fall_where_the_events_did_and_convert_back() {
    let map = town_map();
    let points = town(LEEDS, 60);
    let axes = [0, 1].map(|axis| points.iter().map(|point| point[axis]).collect());
    let request = DataRequest::from_columns(Columns::of_array(axes.into()));
    let located = map.data().locate(&request).unwrap();
    let expected = (1..).zip(places(map.data()).into_iter().map(Some));
    assert_eq!(located, Vec::from_iter(expected));
    let back = map.data().to_input_crs(located[0].1.unwrap()).unwrap();
    assert_near(back[1], points[0][1], 1e-8);
}

#[test]
fn draws_follow_the_density() {
    let window = Window::full(isopleth::Grid::new(Extent::UNIT, 2, 2).unwrap());
    let fit = Fit::new(Density::new(&window, array![[3.0, 0.0], [0.0, 1.0]]).unwrap());
    let draws: Vec<[f64; 2]> = fit.draws(Seed::new(1)).take(10_000).collect();
    assert!(draws.iter().all(|&point| fit.density().at(point) > 0.0));
    // Half of the north-west cell holds 3/8 of the mass.
    let count = draws.iter().filter(|[x, y]| *x < 0.25 && *y > 0.5).count();
    assert!(count.abs_diff(3750) < 200, "{count}");
    assert_eq!(fit.density().at([0.1, 0.9]), 3.0);
    assert_eq!(fit.density().at([-0.1, 0.9]), 0.0);
}

#[test]
fn a_map_comes_back_from_its_bytes_and_cut_ones_are_refused() {
    let map = town_map();
    let bytes = map.to_bytes();
    let registry = Registry::default();
    let restored = DensityMap::from_bytes(&bytes, &registry).unwrap();
    assert_eq!(restored.fit().density(), map.fit().density());
    assert_eq!(restored.summary(), map.summary());
    for length in (0..bytes.len()).step_by(97) {
        let outcome = DensityMap::from_bytes(&bytes[..length], &registry);
        assert_refused(outcome.map(drop), "damaged");
    }
}

fn experiment(sandbox: &Sandbox, estimator: Estimator) -> Experiment {
    sandbox.write("target.toml", TARGET);
    sandbox.write("spec.toml", format!("replicates = 2\n{DATA}"));
    let experiment = Experiment::read(sandbox.path("spec.toml"), &Registry::default()).unwrap();
    experiment.with_estimator("Mine", estimator).unwrap()
}

#[test]
fn a_function_is_cached_only_under_a_version() {
    let sandbox = Sandbox::new();
    let cached = |estimator| {
        let runner = Runner::new(experiment(&sandbox, estimator));
        let results = runner.with_cache(Workspace::under(sandbox.path("."))).run();
        results.unwrap().cached()
    };
    assert_eq!(cached(Estimator::from_function(counts)), 0);
    assert_eq!(cached(Estimator::from_function(counts)), 0);
    assert_eq!(cached(Estimator::from_versioned_function("1", counts)), 0);
    assert_eq!(cached(Estimator::from_versioned_function("1", counts)), 4);
    assert_eq!(cached(Estimator::from_versioned_function("2", counts)), 0);
}

#[test]
fn each_failed_fit_has_a_row_with_its_message() {
    let failing = Estimator::from_function(|problem| match problem.points().len() {
        100 => Err(isopleth::Error::failure("too few")),
        _ => counts(problem),
    });
    let results = Runner::new(experiment(&Sandbox::new(), failing)).run();
    let rows = results.unwrap().failure_rows();
    let found = rows.iter().map(|row| (row.n, row.replicate, &*row.message));
    assert_eq!(
        Vec::from_iter(found),
        [(100, 1, "too few"), (100, 2, "too few")]
    );
}

#[test]
fn a_cancelled_run_starts_no_further_fit() {
    let control = Control::new().with_threads(1);
    let calls = Arc::new(AtomicUsize::new(0));
    let cancelling = Estimator::from_function({
        let control = control.clone();
        let calls = calls.clone();
        move |problem| {
            calls.fetch_add(1, Ordering::Relaxed);
            control.cancel();
            counts(problem)
        }
    });
    let experiment = experiment(&Sandbox::new(), cancelling);
    let error = control.run(|| Runner::new(experiment).run()).err().unwrap();
    assert_mentions(&error.to_string(), "cancelled");
    assert_eq!(calls.load(Ordering::Relaxed), 1);
}

#[test]
fn a_control_counts_trials_and_changes_no_bit() {
    let problem = counted(&Array2::from_elem((6, 6), 2.0), None);
    let control = Control::new();
    let controlled = control.run(|| Ok(fit("kde", "", &problem))).unwrap();
    assert_eq!(controlled.density(), fit("kde", "", &problem).density());
    assert!(control.trials() >= controlled.curves("selection")[0].rows().count());
}

#[test]
fn the_command_line_returns_its_status_without_exiting() {
    let status =
        |arguments: &[&str]| isopleth::main_with_arguments(&Registry::default(), arguments);
    assert_eq!(status(&["--version"]), 0);
    assert_eq!(status(&["methods", "no_such_method"]), 2);
}
