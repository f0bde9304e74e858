use ndarray::Array2;

use super::*;
use crate::numeric::{Stop, oracle};

fn check(name: &str, solve: impl Fn(Penalty, &Array2<f64>) -> (Array2<f64>, f64), nearness: f64) {
    let oracle = oracle::Oracle::read(name);
    let (counts, mask) = (
        oracle.array("counts"),
        oracle.array("mask").mapv(|inside| inside > 0.0),
    );
    let (wx, wy) = (oracle.array("wx"), oracle.array("wy"));
    let mesh = Mesh::new(
        &mask,
        |from, to| if from.0 == to.0 { wx[from] } else { wy[from] },
    );
    let unit = counts.sum() * mesh.free.sum();
    let (values, vectors) = (oracle.list("eigenvalues"), oracle.list("eigenvectors"));
    let vectors = Array2::from_shape_vec((values.len(), counts.len()), vectors).unwrap();
    let graph = (!values.is_empty()).then(|| Graph {
        a: oracle.number("alpha") / unit,
        tail: oracle.number("tail"),
        values: &values,
        vectors: vectors.view(),
    });
    let penalty = Penalty {
        mesh: &mesh,
        b: oracle.number("beta") / unit,
        graph,
    };

    let (u, gap) = solve(penalty, &counts);
    let p = &u / u.sum();
    let error = (&p - &oracle.array("p")).abs().sum();
    assert!(error < nearness, "{name}: {error}");
    let line = u.flatten().to_owned();
    let fit: f64 = counts
        .iter()
        .zip(&p)
        .filter(|(count, _)| **count > 0.0)
        .map(|(count, p)| -count * p.ln())
        .sum();
    let excess = (fit - oracle.number("objective")) / counts.sum()
        + line.dot(&penalty.apply(&line)) / 2.0 / mesh.free.sum();
    assert!(
        (-1e-7..gap + 1e-7).contains(&excess),
        "{name}: excess {excess}, gap {gap}"
    );
}

#[test]
fn the_interior_point_method_matches_the_oracles_within_its_gap() {
    for name in [
        "h1_1",
        "h1_2",
        "weighted_h1_1",
        "weighted_h1_2",
        "nonlocal_h1_1",
        "nonlocal_h1_2",
        "nonlocal_h1_3_tail1000",
    ] {
        for (tolerance, nearness) in [(0.1, 0.5), (1e-3, 0.05), (1e-9, 1e-5)] {
            let solve = |penalty: Penalty, counts: &Array2<f64>| {
                let mut solver = InteriorPoint::new(penalty.mesh, counts);
                let progress = solver.solve(
                    penalty,
                    Stop {
                        tolerance,
                        max_iterations: 40,
                    },
                );
                assert!(progress.gap <= tolerance, "{name}: {progress:?}");
                (solver.solution(), progress.gap)
            };
            check(name, solve, nearness);
        }
    }
}

#[test]
fn the_splitting_scheme_nears_the_oracles_as_its_timestep_shrinks() {
    for name in ["h1_1", "nonlocal_h1_1", "nonlocal_h1_3_tail1000"] {
        for (timestep, nearness) in [(0.1, 0.1), (0.01, 0.01)] {
            let solve = |penalty: Penalty, counts: &Array2<f64>| {
                let dt = timestep * counts.sum() / counts.len() as f64;
                let (u, progress, is_at_rest) = split(
                    penalty,
                    counts,
                    dt,
                    Stop {
                        tolerance: 0.0,
                        max_iterations: 100_000,
                    },
                );
                assert!(is_at_rest, "{name}");
                (u, progress.gap)
            };
            check(name, solve, nearness);
        }
    }
}
