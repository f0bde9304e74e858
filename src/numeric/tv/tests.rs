use std::sync::Arc;

use ndarray::Array2;
use rand::RngExt;

use super::kernel::{Passes, State};
use super::*;
use crate::Seed;
use crate::numeric::simd;

const SHAPES: [(usize, usize); 6] = [(1, 1), (1, 37), (23, 1), (7, 16), (41, 17), (3, 531)];

fn problem(shape: (usize, usize)) -> (Array2<bool>, Array2<f64>) {
    let mut random = Seed::new(shape.1 as u64).generator();
    let window = Array2::from_shape_fn(shape, |cell| cell == (0, 0) || random.random_bool(0.9));
    let mut counts =
        window.mapv(|inside| f64::from(inside) * f64::from(random.random_range(0..9) / 4));
    counts[(0, 0)] += 1.0;
    (window, counts)
}

/// The formulas at the top of the kernel's file, in `f64`, one cell at a time.
fn plain_passes(layout: &Layout, state: &State, a: f64, relaxations: &[f64]) -> Vec<f64> {
    let wide = |plane: &[f32]| plane.iter().copied().map(f64::from).collect::<Vec<_>>();
    let [f, mut u, mut qx, mut qy] =
        [&state.f, &state.u, &state.qx, &state.qy].map(|plane| wide(plane));
    let [tau, sigma_x, sigma_y] =
        [&state.tau, &state.sigma_x, &state.sigma_y].map(|plane| wide(plane));
    let (mut nu, stride) = (state.nu, layout.stride);
    let (weight, tilt) = state
        .bias
        .as_ref()
        .map_or((vec![1.0; f.len()], vec![0.0; f.len()]), |bias| {
            (wide(&bias.weight), wide(&bias.tilt))
        });
    for rho in relaxations {
        let mut e = vec![0.0; layout.len()];
        for i in layout.body() {
            let z = u[i] + tau[i] * (qx[i] - qx[i - 1] + qy[i] - qy[i - stride] + a * tilt[i] - nu);
            let v = (z + (z * z + 4.0 * tau[i] * f[i]).sqrt()) / 2.0;
            e[i] = 2.0 * v - u[i];
            u[i] += rho * (v - u[i]);
        }
        for i in layout.body() {
            let (x, y) = (
                qx[i] + sigma_x[i] * (e[i + 1] - e[i]),
                qy[i] + sigma_y[i] * (e[i + stride] - e[i]),
            );
            let shrink = (a * weight[i] / x.hypot(y)).min(1.0);
            qx[i] += rho * (shrink * x - qx[i]);
            qy[i] += rho * (shrink * y - qy[i]);
        }
        nu += rho * state.sigma_nu * (e.iter().sum::<f64>() - layout.free_cells as f64);
    }
    u
}

#[test]
fn every_instruction_set_matches_the_plain_formulas_and_gives_the_same_bits() {
    for (shape, is_biased) in SHAPES
        .into_iter()
        .flat_map(|shape| [(shape, false), (shape, true)])
    {
        let (window, counts) = problem(shape);
        let layout = Arc::new(Layout::new(&window, &window));
        let mut results = Vec::new();
        let bias = is_biased.then(|| {
            Arc::new(Bias::new(
                &layout,
                |(row, col)| ((row + col) % 3) as f64 / 8.0,
                |(_, col)| (col % 2) as f64 / 4.0,
            ))
        });
        for (name, arch) in simd::available() {
            let mut solver = PrimalDual::new(layout.clone(), bias.clone(), &counts);
            solver.fit_steps(0.1);
            let plain = plain_passes(&layout, &solver.state, 0.6, &[1.5, 1.5, 1.5, 1.5, 1.5, 1.0]);
            arch.dispatch(Passes {
                layout: &layout,
                state: &mut solver.state,
                a: 0.6,
                rho: 1.5,
                count: 6,
            });
            for (fast, plain) in solver.state.u.iter().zip(plain) {
                assert!(
                    (f64::from(*fast) - plain).abs() < 2e-5,
                    "{name} on {shape:?}: {fast} against {plain}"
                );
            }
            solver.arch = arch;
            let progress = solver.solve(
                0.6,
                Stop {
                    tolerance: 1e-4,
                    max_iterations: 300,
                },
            );
            results.push((solver.solution(), progress.gap));
        }
        assert!(
            results.iter().all(|result| *result == results[0]),
            "{shape:?}"
        );
    }
}

fn objective(window: &Array2<bool>, counts: &Array2<f64>, u: &Array2<f64>, a: f64) -> f64 {
    let p = u / u.sum();
    let terms = p
        .indexed_iter()
        .filter(|(cell, _)| window[*cell])
        .map(|((row, col), &here)| {
            let step = |to: (usize, usize)| {
                if window.get(to) == Some(&true) {
                    p[to] - here
                } else {
                    0.0
                }
            };
            let share = counts[(row, col)] / counts.sum();
            a * step((row, col + 1)).hypot(step((row + 1, col)))
                - if share > 0.0 { share * here.ln() } else { 0.0 }
        });
    terms.sum()
}

#[test]
fn the_gap_bounds_the_distance_from_the_optimum_at_every_stage() {
    let (window, counts) = problem((41, 17));
    let layout = Arc::new(Layout::new(&window, &window));
    for a in [0.05, 0.7, 4.0] {
        let mut exact = SplitBregman::new(layout.clone(), None, &counts);
        exact.solve(
            a,
            Stop {
                tolerance: 1e-6,
                max_iterations: 5000,
            },
        );
        let least = objective(&window, &counts, &exact.solution(), a);
        for max_iterations in [1, 5, 20, 80, 320] {
            let solvers: [Box<dyn Solver>; 2] = [
                Box::new(PrimalDual::new(layout.clone(), None, &counts)),
                Box::new(SplitBregman::new(layout.clone(), None, &counts)),
            ];
            for mut solver in solvers {
                let gap = solver
                    .solve(
                        a,
                        Stop {
                            tolerance: 0.0,
                            max_iterations,
                        },
                    )
                    .gap;
                let excess = objective(&window, &counts, &solver.solution(), a) - least;
                assert!(
                    excess <= gap + 1e-7,
                    "a = {a}, {max_iterations} iterations: {excess} above {gap}"
                );
            }
        }
    }
}

#[test]
fn converges_from_no_smoothing_to_a_flat_map() {
    for shape in [(1, 1), (23, 1), (7, 16), (41, 17), (96, 96)] {
        let (window, counts) = problem(shape);
        let layout = Arc::new(Layout::new(&window, &window));
        for a in [1e-6, 1e-3, 0.1, 3.0, 30.0, 300.0] {
            let progress = PrimalDual::new(layout.clone(), None, &counts).solve(
                a,
                Stop {
                    tolerance: 2e-4,
                    max_iterations: 20_000,
                },
            );
            assert!(progress.gap <= 2e-4, "{shape:?}, a = {a}: {progress:?}");
        }
    }
}
