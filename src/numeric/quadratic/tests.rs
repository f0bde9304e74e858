//! Both solvers, against problems that were solved independently.

use ndarray::Array2;

use super::*;
use crate::numeric::Stop;
use crate::numeric::oracle::Oracle;

/// How far an oracle's own objective may be from the minimum, in nats per event.
const ORACLE_ERROR: f64 = 1e-7;

struct Case {
    name: &'static str,
    oracle: Oracle,
    counts: Array2<f64>,
    mesh: Mesh,
    eigenvalues: Vec<f64>,
    eigenvectors: Array2<f64>,
}

impl Case {
    fn read(name: &'static str) -> Self {
        let oracle = Oracle::read(name);
        let counts = oracle.array("counts");
        let window = oracle.array("mask").mapv(|inside| inside > 0.0);
        let east = oracle.array("wx");
        let south = oracle.array("wy");
        let mesh = Mesh::weighted(&window, |(row, col), (other_row, _)| {
            if row == other_row {
                east[(row, col)]
            } else {
                south[(row, col)]
            }
        });
        let eigenvalues = oracle.list("eigenvalues");
        let shape = (eigenvalues.len(), counts.len());
        let eigenvectors = Array2::from_shape_vec(shape, oracle.list("eigenvectors")).unwrap();
        Self {
            name,
            oracle,
            counts,
            mesh,
            eigenvalues,
            eigenvectors,
        }
    }

    fn penalty(&self) -> Penalty<'_> {
        let unit = self.counts.sum() * self.mesh.indicator.sum();
        let nonlocal = (!self.eigenvalues.is_empty()).then(|| NonlocalPenalty {
            weight: self.oracle.number("alpha") / unit,
            tail: self.oracle.number("tail"),
            eigenvalues: &self.eigenvalues,
            eigenvectors: self.eigenvectors.view(),
        });
        Penalty {
            mesh: &self.mesh,
            local_weight: self.oracle.number("beta") / unit,
            nonlocal,
        }
    }

    /// How far the objective at `u` is above the oracle's, in nats per event.
    fn excess(&self, u: &Array2<f64>) -> f64 {
        let p = u / u.sum();
        let mut log_likelihood = 0.0;
        for (&count, p) in self.counts.iter().zip(&p) {
            if count > 0.0 {
                log_likelihood += count * p.ln();
            }
        }
        let u = u.flatten().to_owned();
        let penalty = u.dot(&self.penalty().times(&u)) / 2.0 / self.mesh.indicator.sum();
        (-log_likelihood - self.oracle.number("objective")) / self.counts.sum() + penalty
    }

    /// Asserts that the solution converged, is this near in L1, and has a gap that is a true bound.
    #[track_caller]
    fn assert_solved(&self, solution: &Solution, most_distance: f64) {
        let name = self.name;
        assert!(solution.converged, "{name}: {:?}", solution.progress);

        let p = &solution.values / self.mesh.indicator.sum();
        let distance = (p - self.oracle.array("p")).abs().sum();
        assert!(distance < most_distance, "{name}: {distance}");

        let excess = self.excess(&solution.values);
        let gap = solution.progress.gap;
        assert!(
            (-ORACLE_ERROR..gap + ORACLE_ERROR).contains(&excess),
            "{name}: excess {excess}, gap {gap}"
        );
    }
}

fn stop_at(tolerance: f64) -> Stop {
    Stop {
        tolerance,
        max_iterations: 40,
    }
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
        let case = Case::read(name);
        for (tolerance, most_distance) in [(0.1, 0.5), (1e-3, 0.05), (1e-9, 1e-5)] {
            let mut solver = InteriorPoint::new(&case.mesh, &case.counts);
            let solution = solver.solve(case.penalty(), stop_at(tolerance));
            assert!(solution.progress.gap <= tolerance, "{name}");
            case.assert_solved(&solution, most_distance);
        }
    }
}

#[test]
fn a_warm_start_reaches_the_same_optimum_in_fewer_steps() {
    let case = Case::read("h1_2");
    let stop = stop_at(1e-3);
    let cold = InteriorPoint::new(&case.mesh, &case.counts).solve(case.penalty(), stop);

    let mut smoother = case.penalty();
    smoother.local_weight *= 2.0;
    let mut solver = InteriorPoint::new(&case.mesh, &case.counts);
    solver.solve(smoother, stop);
    let warm = solver.solve(case.penalty(), stop);

    case.assert_solved(&warm, 0.05);
    assert!(warm.progress.iterations < cold.progress.iterations);
}

#[test]
fn a_solver_that_runs_out_of_iterations_says_so() {
    let case = Case::read("h1_1");
    let stop = Stop {
        tolerance: 1e-9,
        max_iterations: 2,
    };
    for solution in [
        InteriorPoint::new(&case.mesh, &case.counts).solve(case.penalty(), stop),
        solve_by_splitting(case.penalty(), &case.counts, 0.01, stop.max_iterations),
    ] {
        assert!(!solution.converged);
        assert_eq!(solution.progress.iterations, 2);
    }
}

#[test]
fn the_splitting_scheme_nears_the_oracles_as_its_timestep_shrinks() {
    for name in ["h1_1", "nonlocal_h1_1", "nonlocal_h1_3_tail1000"] {
        let case = Case::read(name);
        for (timestep, most_distance) in [(0.1, 0.1), (0.01, 0.01)] {
            let dt = timestep * case.counts.sum() / case.counts.len() as f64;
            let solution = solve_by_splitting(case.penalty(), &case.counts, dt, 100_000);
            case.assert_solved(&solution, most_distance);
        }
    }
}
