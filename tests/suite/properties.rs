//! Moving, scaling or reordering random points changes an estimate only as it should.
//!
//! `contract.rs` tries every method on one sample. These tests try the quick ones on many.

use isopleth::{Extent, Fit, Grid, Point, Points, Problem, Seed, Window};
use ndarray::{Array2, s};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::common::*;

const COLS: usize = 12;
const ROWS: usize = 9;

/// A method whose one smoothing setting is a length.
const WIDTH_METHODS: [WidthMethod; 3] = [
    WidthMethod {
        name: "kde",
        width_key: "bandwidth",
    },
    WidthMethod {
        name: "ash",
        width_key: "bandwidth",
    },
    WidthMethod {
        name: "histogram",
        width_key: "bin_width",
    },
];

const QUICK_METHODS: [&str; 5] = ["kde", "ash", "histogram", "h1", "tv"];

/// The L1 distance that rounding explains, in a method that does not iterate.
const ROUNDING: f64 = 1e-9;

/// The L1 distance that an iterative solver's stopping rule explains.
const SOLVER_ERROR: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
struct WidthMethod {
    name: &'static str,
    width_key: &'static str,
}

impl WidthMethod {
    fn fit_with_width(self, width: f64, problem: &Problem) -> Fit {
        fit(
            self.name,
            &format!("{} = {width:?}", self.width_key),
            problem,
        )
    }
}

#[derive(Debug, Clone, Copy)]
struct Event {
    location: Point,
    weight: f64,
}

/// An event in the western `cols` of the unit cells. It keeps off their borders, so that rounding
/// never carries it into another cell.
fn event(cols: usize) -> impl Strategy<Value = Event> {
    let x = (0..cols, 0.05..0.95).prop_map(|(cell, offset)| cell as f64 + offset);
    let y = (0..ROWS, 0.05..0.95).prop_map(|(cell, offset)| cell as f64 + offset);
    (x, y, 0.5..3.0).prop_map(|(x, y, weight)| Event {
        location: [x, y],
        weight,
    })
}

/// Events that are denser in the west, so that there is something to estimate.
fn events() -> impl Strategy<Value = Vec<Event>> {
    let mixture = prop_oneof![event(3), event(COLS)];
    proptest::collection::vec(mixture, 20..120)
}

/// Events of which some share a location, and the same events in another order.
fn events_in_two_orders() -> impl Strategy<Value = (Vec<Event>, Vec<Event>)> {
    events().prop_flat_map(|mut events| {
        for index in 1..5 {
            events[index].location = events[0].location;
        }
        (Just(events.clone()), Just(events).prop_shuffle())
    })
}

fn problem_on(grid: Grid, events: &[Event]) -> Problem {
    let locations = events.iter().map(|event| event.location).collect();
    let weights = events.iter().map(|event| event.weight).collect();
    let points = Points::weighted(locations, weights).unwrap();
    Problem::new(&points, Window::full(grid), Seed::new(1)).unwrap()
}

fn problem(events: &[Event]) -> Problem {
    problem_on(cells(COLS, ROWS), events)
}

fn moved(events: &[Event], new_location: impl Fn(Point) -> Point) -> Vec<Event> {
    let mut events = events.to_vec();
    for event in &mut events {
        event.location = new_location(event.location);
    }
    events
}

fn with_whole_weights(mut events: Vec<Event>) -> Vec<Event> {
    for event in &mut events {
        event.weight = event.weight.ceil();
    }
    events
}

/// The problem in which the grid and the events are both scaled, and then shifted.
fn transformed_problem(events: &[Event], scale: f64, [west, south]: Point) -> Problem {
    let east = west + scale * COLS as f64;
    let north = south + scale * ROWS as f64;
    let extent = Extent::new(west, south, east, north).unwrap();
    let events = moved(events, |[x, y]| [west + scale * x, south + scale * y]);
    problem_on(Grid::new(extent, COLS, ROWS).unwrap(), &events)
}

/// The L1 distance between two arrays as they are, so that a wrong normalisation shows.
fn difference(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    (a - b).abs().sum()
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 48,
        // A fixed seed repeats a failure by itself, so no file of failures is needed.
        rng_seed: RngSeed::Fixed(2011),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_order_of_points_with_whole_weights_changes_no_bit(
        method in select(&QUICK_METHODS[..]),
        (events, shuffled) in events_in_two_orders(),
    ) {
        let original = fit(method, "", &problem(&with_whole_weights(events)));
        let reordered = fit(method, "", &problem(&with_whole_weights(shuffled)));
        prop_assert!(original.density() == reordered.density());
        prop_assert_eq!(original.settings(), reordered.settings());
    }

    /// A cell's weights are added in the order given, so the last bits may differ.
    #[test]
    fn the_order_of_points_with_any_weights_changes_only_the_rounding(
        method in select(&QUICK_METHODS[..]),
        (events, shuffled) in events_in_two_orders(),
    ) {
        let original = fit(method, "", &problem(&events));
        let reordered = fit(method, "", &problem(&shuffled));
        let change = difference(original.density().values(), reordered.density().values());
        prop_assert!(change < SOLVER_ERROR, "{change}");
    }

    #[test]
    fn shifting_the_points_with_their_grid_changes_nothing(
        method in select(&QUICK_METHODS[..]),
        events in events(),
        origin in [-1e6..1e6, -1e6..1e6],
    ) {
        let original = fit(method, "", &problem(&events));
        let shifted = fit(method, "", &transformed_problem(&events, 1.0, origin));
        let change = difference(original.density().values(), shifted.density().values());
        prop_assert!(change < SOLVER_ERROR, "{change}");
    }

    #[test]
    fn scaling_the_coordinates_divides_the_density_by_the_square(
        method in select(&QUICK_METHODS[..]),
        events in events(),
        exponent in -4.0..6.0,
    ) {
        let scale = 10_f64.powf(exponent);
        let original = fit(method, "", &problem(&events));
        let scaled = fit(method, "", &transformed_problem(&events, scale, [0.0, 0.0]));
        let restored = scaled.density().values() * scale.powi(2);
        let change = difference(original.density().values(), &restored);
        prop_assert!(change < SOLVER_ERROR, "{change}");
    }

    #[test]
    fn a_width_is_given_and_selected_in_the_units_of_the_coordinates(
        method in select(&WIDTH_METHODS[..]),
        events in events(),
        scale in 0.01..1000.0,
    ) {
        let scaled_problem = transformed_problem(&events, scale, [0.0, 0.0]);
        let original = fit(method.name, "", &problem(&events));
        let width = scale * setting(&original, method.width_key);

        let selected = setting(&fit(method.name, "", &scaled_problem), method.width_key);
        prop_assert!((selected / width - 1.0).abs() < 1e-6, "{selected} for {width}");

        let given = method.fit_with_width(width, &scaled_problem);
        let change = distance(original.density().values(), given.density().values());
        prop_assert!(change < ROUNDING, "{change}");
    }

    #[test]
    fn scaling_all_weights_changes_nothing_at_a_given_width(
        method in select(&WIDTH_METHODS[..]),
        mut events in events(),
        width in 0.5..5.0,
        factor in 0.001..1000.0,
    ) {
        let original = method.fit_with_width(width, &problem(&events));
        for event in &mut events {
            event.weight *= factor;
        }
        let reweighted = method.fit_with_width(width, &problem(&events));
        let change = difference(original.density().values(), reweighted.density().values());
        prop_assert!(change < ROUNDING, "{change}");
    }

    #[test]
    fn shifting_the_points_by_whole_cells_carries_the_estimate_along(
        events in events(),
        width in 1.0..4.0,
        shift in 1..10_usize,
    ) {
        // The kernel of `ash` ends at its width, so from this margin it reaches neither side.
        let margin = 4;
        let span = COLS + 2 * margin;
        let grid = cells(span + shift, ROWS);
        let settings = format!("bandwidth = {width:?}");
        let western = moved(&events, |[x, y]| [x + margin as f64, y]);
        let eastern = moved(&western, |[x, y]| [x + shift as f64, y]);
        let before = fit("ash", &settings, &problem_on(grid, &western));
        let after = fit("ash", &settings, &problem_on(grid, &eastern));
        let before = before.density().values().slice(s![.., ..span]).to_owned();
        let after = after.density().values().slice(s![.., shift..]).to_owned();
        prop_assert!(difference(&before, &after) < ROUNDING);
    }

    #[test]
    fn mirroring_the_points_mirrors_the_estimate(
        // The settings are fixed, because mirrored points fall into other folds.
        (method, settings) in select(&[
            ("kde", "bandwidth = 1.3"),
            ("ash", "bandwidth = 2.5"),
            ("h1", "beta = 1e4"),
        ][..]),
        events in events(),
    ) {
        let original = fit(method, settings, &problem(&events));
        let mirrored_events = moved(&events, |[x, y]| [COLS as f64 - x, y]);
        let mirrored = fit(method, settings, &problem(&mirrored_events));
        let restored = mirrored.density().values().slice(s![.., ..;-1]).to_owned();
        let change = difference(original.density().values(), &restored);
        prop_assert!(change < SOLVER_ERROR, "{change}");
    }
}
