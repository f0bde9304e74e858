use ndarray::{Array3, Axis};
use ndarray_npy::ReadNpyExt;

use super::*;
use crate::numeric::random::{Seed, uniform};

/// One or two events in a fifth of the cells on one side of a slanting line, and fewer on the other.
fn random_evidence(rows: usize, cols: usize) -> Evidence {
    let mut generator = Seed::new(3).generator();
    let locations = Array2::from_shape_fn((rows, cols), |(row, col)| {
        let chance = if (3 * row + col) % 200 < 70 {
            0.2
        } else {
            0.05
        };
        (chance / uniform(&mut generator)).floor().min(2.0)
    });
    Evidence {
        window: Array2::from_elem((rows, cols), true),
        counts: locations.clone(),
        locations,
        guide: None,
    }
}

#[test]
fn the_output_is_that_of_pytorch_with_and_without_a_guide() {
    // `training/export.py` wrote the inputs and PyTorch's outputs.
    let bytes = include_bytes!("reference.npy").as_slice();
    let maps = Array3::<f32>::read_npy(bytes).unwrap().mapv(f64::from);
    let map = |index: usize| maps.index_axis(Axis(0), index).to_owned();
    for (guide, first_output) in [(None, 4), (Some(map(3)), 7)] {
        let evidence = Evidence {
            window: map(0).mapv(|inside| inside > 0.0),
            locations: map(1),
            counts: map(2),
            guide,
        };
        let ours = estimate(&evidence, 1);
        let parts = [
            ours.mapv(|cell| cell.rate),
            ours.mapv(|cell| cell.lower_root),
            ours.mapv(|cell| cell.upper_root),
        ];
        for (index, part) in parts.into_iter().enumerate() {
            let theirs = map(first_output + index);
            let errors = (part - &theirs).abs() / (theirs.abs() + 0.1) * map(0);
            let worst = errors.fold(0.0, |worst: f64, &error| worst.max(error));
            assert!(worst < 1e-4, "output {}: {worst}", first_output + index);
        }
    }
}

#[test]
fn tiles_change_no_bit() {
    for (rows, cols) in [(20, 500), (470, 30)] {
        let evidence = random_evidence(rows, cols);
        let whole = estimate(&evidence, 2);
        assert!(estimate_in_tiles(&evidence, 2, 2 * REACH + 48) == whole);
    }
}

#[test]
fn over_all_turns_the_answer_turns_with_the_counts() {
    let evidence = random_evidence(36, 50);
    let quarter_turn = |map: &Array2<f64>| map.t().slice(s![..;-1, ..]).to_owned();
    let turned = Evidence {
        window: evidence.window.t().to_owned(),
        locations: quarter_turn(&evidence.locations),
        counts: quarter_turn(&evidence.counts),
        guide: None,
    };
    let rates = |evidence| estimate(evidence, ALL_TURNS).mapv(|cell| cell.rate);
    let errors = rates(&turned) - quarter_turn(&rates(&evidence));
    assert!(errors.iter().all(|error| error.abs() < 1e-5));
}
