use std::sync::Arc;

use ndarray::{Array2, array};
use pulp::Arch;
use rand::RngExt;

use super::certificate::{Certificate, Gap};
use super::kernel::Passes;
use super::step_sizes::{PACE_FOR_GAP, StepControl, StepSizes};
use super::*;
use crate::Seed;
use crate::numeric::simd;

/// Single cells, rows and columns; rows that fill their vectors or not; and a row beyond one band.
const SHAPES: [(usize, usize); 6] = [(1, 1), (1, 37), (23, 1), (7, 16), (41, 17), (3, 531)];

/// A problem, with its penalty as plain arrays too.
struct Example {
    window: Array2<bool>,
    counts: Array2<f64>,
    weight: Array2<f64>,
    reward: Array2<f64>,
    layout: Arc<Layout>,
    local_penalty: Option<Arc<LocalPenalty>>,
}

impl Example {
    fn new(window: Array2<bool>, counts: Array2<f64>) -> Self {
        Self {
            weight: Array2::ones(window.dim()),
            reward: Array2::zeros(window.dim()),
            layout: Arc::new(Layout::new(&window, &window)),
            local_penalty: None,
            window,
            counts,
        }
    }

    fn without_window(counts: Array2<f64>) -> Self {
        Self::new(counts.mapv(|_| true), counts)
    }

    /// Counts of 0 to 2 in a window with scattered holes. The first cell always has an event.
    fn random(shape: (usize, usize)) -> Self {
        let (_, cols) = shape;
        let mut random = Seed::new(cols as u64).generator();
        let window = Array2::from_shape_fn(shape, |cell| cell == (0, 0) || random.random_bool(0.9));
        let mut counts =
            window.mapv(|inside| f64::from(inside) * f64::from(random.random_range(0..9) / 4));
        counts[(0, 0)] += 1.0;
        Self::new(window, counts)
    }

    fn with_penalty(self, weight: Array2<f64>, reward: Array2<f64>) -> Self {
        let penalty = LocalPenalty::new(&self.layout, |cell| weight[cell], |cell| reward[cell]);
        Self {
            weight,
            reward,
            local_penalty: Some(Arc::new(penalty)),
            ..self
        }
    }

    /// Some of the weights are 0.
    fn with_striped_penalty(self) -> Self {
        let shape = self.window.dim();
        let weight = Array2::from_shape_fn(shape, |(row, col)| ((row + col) % 3) as f64 / 8.0);
        let reward = Array2::from_shape_fn(shape, |(_, col)| (col % 2) as f64 / 4.0);
        self.with_penalty(weight, reward)
    }

    fn primal_dual(&self) -> PrimalDual {
        PrimalDual::new(
            self.layout.clone(),
            self.local_penalty.clone(),
            &self.counts,
        )
    }

    fn split_bregman(&self) -> SplitBregman {
        SplitBregman::new(
            self.layout.clone(),
            self.local_penalty.clone(),
            &self.counts,
        )
    }

    fn solvers(&self) -> [Box<dyn Solver>; 2] {
        [Box::new(self.primal_dual()), Box::new(self.split_bregman())]
    }

    /// The objective in nats per event, for a density at any scale.
    fn objective(&self, u: &Array2<f64>, a: f64) -> f64 {
        let p = u / u.sum();
        let shares = &self.counts / self.counts.sum();
        let mut total = 0.0;
        for (cell, &here) in p.indexed_iter().filter(|(cell, _)| self.window[*cell]) {
            let (row, col) = cell;
            let [dx, dy] = [(row, col + 1), (row + 1, col)].map(|to| match self.window.get(to) {
                Some(true) => p[to] - here,
                _ => 0.0,
            });
            total += a * (self.weight[cell] * dx.hypot(dy) - self.reward[cell] * here);
            if shares[cell] > 0.0 {
                total -= shares[cell] * here.ln();
            }
        }
        total
    }
}

fn plain_and_striped(shape: (usize, usize)) -> [Example; 2] {
    let striped = Example::random(shape).with_striped_penalty();
    [Example::random(shape), striped]
}

fn stop(tolerance: f64, max_iterations: usize) -> Stop {
    Stop {
        tolerance,
        max_iterations,
    }
}

/// A goal of each kind, as loose as users' are.
const GOALS: [Goal; 2] = [Goal::Gap(2e-4), Goal::Error(USUAL_ERROR)];

fn until(goal: Goal, max_iterations: usize) -> StoppingRule {
    StoppingRule {
        goal,
        max_iterations,
    }
}

/// The root-mean-square difference of two maps, each scaled to a mean of 1.
fn rms_difference(u: &Array2<f64>, v: &Array2<f64>) -> f64 {
    let difference = u / u.mean().unwrap() - v / v.mean().unwrap();
    difference.pow2().mean().unwrap().sqrt()
}

fn to_f64(values: &[f32]) -> Vec<f64> {
    values.iter().copied().map(f64::from).collect()
}

/// The u after the formulas at the top of the kernel's file, in `f64` and one cell at a time.
fn plain_passes(
    example: &Example,
    start: &PrimalDual,
    steps: &StepSizes,
    a: f64,
    relaxations: &[f64],
) -> Vec<f64> {
    let layout = &example.layout;
    let stride = layout.stride;
    let weight = to_f64(&layout.plane(|cell| example.weight[cell]));
    let reward = to_f64(&layout.plane(|cell| example.reward[cell]));
    let f = to_f64(&start.f);
    let tau = to_f64(&steps.tau);
    let sigma_x = to_f64(&steps.sigma_x);
    let sigma_y = to_f64(&steps.sigma_y);
    let mut u = to_f64(&start.iterate.u);
    let mut qx = to_f64(&start.iterate.qx);
    let mut qy = to_f64(&start.iterate.qy);
    let mut nu = start.iterate.nu;
    for rho in relaxations {
        let mut e = vec![0.0; layout.len()];
        for i in layout.body() {
            let divergence = qx[i] - qx[i - 1] + qy[i] - qy[i - stride];
            let z = u[i] + tau[i] * (divergence + a * reward[i] - nu);
            let v = (z + (z * z + 4.0 * tau[i] * f[i]).sqrt()) / 2.0;
            e[i] = 2.0 * v - u[i];
            u[i] += rho * (v - u[i]);
        }
        for i in layout.body() {
            let x = qx[i] + sigma_x[i] * (e[i + 1] - e[i]);
            let y = qy[i] + sigma_y[i] * (e[i + stride] - e[i]);
            let shrinkage = (a * weight[i] / x.hypot(y)).min(1.0);
            qx[i] += rho * (shrinkage * x - qx[i]);
            qy[i] += rho * (shrinkage * y - qy[i]);
        }
        nu += rho * steps.sigma_nu * (e.iter().sum::<f64>() - layout.free_cells as f64);
    }
    u
}

/// The largest difference in u between the kernel and the plain formulas, after six passes.
fn kernel_error(example: &Example, arch: Arch) -> f64 {
    let mut solver = example.primal_dual();
    let mut steps = StepSizes::zeros(&example.layout, PACE_FOR_GAP);
    steps.update(&example.layout, &solver.iterate.u, 0.1);
    let expected = plain_passes(
        example,
        &solver,
        &steps,
        0.6,
        &[1.5, 1.5, 1.5, 1.5, 1.5, 1.0],
    );
    arch.dispatch(Passes {
        layout: &example.layout,
        local_penalty: example.local_penalty.as_deref(),
        f: &solver.f,
        a: 0.6,
        steps: &steps,
        relaxation: 1.5,
        count: 6,
        iterate: &mut solver.iterate,
    });
    to_f64(&solver.iterate.u)
        .iter()
        .zip(expected)
        .map(|(found, expected)| (found - expected).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

#[test]
fn every_instruction_set_matches_the_plain_formulas() {
    for example in SHAPES.into_iter().flat_map(plain_and_striped) {
        for (name, arch) in simd::available() {
            let error = kernel_error(&example, arch);
            assert!(error < 2e-5, "{name}, {:?}: {error}", example.window.dim());
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    for example in SHAPES.into_iter().flat_map(plain_and_striped) {
        for goal in GOALS {
            let mut results = Vec::new();
            for (_, arch) in simd::available() {
                let mut solver = example.primal_dual();
                solver.arch = arch;
                let outcome = solver.solve(0.6, until(goal, 300));
                results.push((solver.solution(), outcome.progress.gap));
            }
            let all_agree = results.iter().all(|result| *result == results[0]);
            assert!(all_agree, "{goal:?}, {:?}", example.window.dim());
        }
    }
}

#[test]
fn the_gap_bounds_the_distance_from_the_optimum_at_every_stage() {
    for example in plain_and_striped((41, 17)) {
        for a in [0.05, 0.7, 4.0] {
            let mut exact = example.split_bregman();
            exact.solve_to_gap(a, stop(1e-6, 5000));
            let least = example.objective(&exact.solution(), a);
            for iterations in [1, 5, 20, 80, 320] {
                for mut solver in example.solvers() {
                    let gap = solver.solve_to_gap(a, stop(0.0, iterations)).gap;
                    let excess = example.objective(&solver.solution(), a) - least;
                    assert!(
                        excess <= gap + 1e-7,
                        "a = {a}, {iterations} iterations: {excess} above {gap}"
                    );
                }
            }
        }
    }
}

#[test]
fn converges_from_no_smoothing_to_a_flat_map() {
    for shape in [(1, 1), (23, 1), (7, 16), (41, 17), (96, 96)] {
        let example = Example::random(shape);
        for a in [1e-6, 1e-3, 0.1, 3.0, 30.0, 300.0] {
            for goal in GOALS {
                let outcome = example.primal_dual().solve(a, until(goal, 20_000));
                assert!(
                    outcome.converged,
                    "{shape:?}, a = {a}, {goal:?}: {outcome:?}"
                );
            }
        }
    }
}

#[test]
fn a_solve_for_a_small_error_ends_near_the_other_solvers_limit() {
    for example in SHAPES.into_iter().flat_map(plain_and_striped) {
        for a in [0.3, 2.0] {
            let mut exact = example.split_bregman();
            exact.solve_to_gap(a, stop(1e-7, 20_000));
            for mut solver in example.solvers() {
                let outcome = solver.solve_to_error(a, USUAL_ERROR, 20_000);
                let error = rms_difference(&solver.solution(), &exact.solution());
                let shape = example.window.dim();
                assert!(
                    outcome.converged && error < 2e-3,
                    "{shape:?}, a = {a}: {error}"
                );
            }
        }
    }
}

#[test]
fn the_coarse_start_has_placed_a_wide_step_before_the_first_pass() {
    let shape = (37, 96);
    let step = Array2::from_shape_fn(shape, |(_, col)| if col < 48 { 3.0 } else { 1.0 });
    let reward = step.mapv(|count| 0.05 * f64::from(count > 2.0));
    let plain = Example::without_window(step.clone());
    let rewarded = Example::without_window(step).with_penalty(Array2::ones(shape), reward);
    for example in [plain, rewarded] {
        let mut exact = example.primal_dual();
        exact.solve_to_gap(6.0, stop(1e-5, 3000));
        let mut started = example.primal_dual();
        started.solve_to_error(6.0, 0.0, 1);
        let error = rms_difference(&started.solution(), &exact.solution());
        let error_of_flat = rms_difference(&Array2::ones(shape), &exact.solution());
        assert!(error < 0.3 * error_of_flat, "{error}, {error_of_flat}");
    }
}

#[test]
fn split_bregman_has_the_papers_lambda_and_gamma() {
    // The paper's objective, in p = u / M, is mu N / M times the solver's.
    let solver = Example::without_window(Array2::from_elem((4, 5), 3.0)).split_bregman();
    let mu = 0.01;
    let cells = 20.0;
    let to_papers_units = mu * 60.0 / cells * cells * cells;
    assert!((solver.lambda * to_papers_units - 2.0 * mu * cells * cells).abs() < 1e-12);
    assert!((solver.gamma * to_papers_units - 2.0 * mu * cells).abs() < 1e-12);
}

#[test]
fn on_two_cells_both_solvers_find_what_brute_force_finds() {
    let example = Example::without_window(array![[7.0, 1.0]])
        .with_penalty(array![[0.5, 3.0]], array![[0.0, 0.4]]);
    for a in [0.1, 0.6, 5.0] {
        let best = (1..2000)
            .map(|step| array![[f64::from(step), f64::from(2000 - step)]] / 1000.0)
            .min_by(|u, v| example.objective(u, a).total_cmp(&example.objective(v, a)))
            .unwrap();
        for mut solver in example.solvers() {
            let gap = solver.solve_to_gap(a, stop(0.0, 2000)).gap;
            let error = (solver.solution() - &best).abs().sum();
            assert!(error < 2e-3, "a = {a}: error {error}");
            assert!(gap < 1e-3, "a = {a}: gap {gap}");
        }
    }
}

#[test]
fn the_gap_of_two_cells_is_the_one_worked_by_hand() {
    // Scaled to a mean of 1, u is (1.5, 0.5) and f is (0.5, 1.5). With div q = (-0.25, 0.25), the
    // second cell raises nu to 0.25 + 0.5 * 1.5 / 1 = 1. So x is (1.5 * 1.25, 0.5 * 0.75).
    let layout = Example::without_window(array![[1.0, 3.0]]).layout;
    let gap = simd::arch().dispatch(Certificate {
        layout: &layout,
        local_penalty: None,
        f: &layout.scaled_counts(&array![[1.0, 3.0]]),
        a: 1.0,
        u: &layout.plane(|(_, col)| [3.0, 1.0][col]),
        qx: &layout.plane(|(_, col)| [-0.25, 0.0][col]),
        qy: &layout.plane(|_| 0.0),
        nu: 0.0,
    });
    let first_cell = (1.875 - 0.5f64).powi(2) / (1.875 + 0.5);
    let second_cell = (0.375 - 1.5f64).powi(2) / (0.375 + 0.375);
    assert!((gap.penalty - (1.0 - 0.25) / 2.0).abs() < 1e-6, "{gap:?}");
    assert!((gap.likelihood - (first_cell + second_cell) / 2.0).abs() < 1e-6);
}

#[test]
fn counts_on_cells_that_are_held_at_zero_are_ignored() {
    let layout = Layout::new(&array![[true, true, true]], &array![[true, true, false]]);
    let f = layout.scaled_counts(&array![[1.0, 3.0, 50.0]]);
    assert_eq!(layout.array(&f, f64::from), array![[0.5, 1.5, 0.0]]);
}

#[test]
fn a_light_penalty_leaves_empty_cells_exactly_empty() {
    let mut solver = Example::without_window(array![[4.0, 0.0, 0.0, 1.0]]).primal_dual();
    solver.solve_to_gap(0.01, stop(0.0, 200));
    assert_eq!(solver.solution()[(0, 1)], 0.0);
}

#[test]
fn a_replaced_problem_has_the_solution_of_a_fresh_solver() {
    let first = Example::without_window(array![[1.0, 5.0, 0.0], [2.0, 0.0, 9.0]]);
    let second = Example::without_window(array![[6.0, 1.0, 3.0], [0.0, 4.0, 1.0]])
        .with_penalty(Array2::from_elem((2, 3), 0.3), Array2::zeros((2, 3)));
    let mut reused = first.primal_dual();
    reused.solve_to_gap(0.5, stop(0.0, 100));
    reused.replace_problem(
        LocalPenalty::weighted(&first.layout, |_| 0.3),
        &second.counts,
    );
    reused.solve_to_gap(0.5, stop(0.0, 2000));

    let mut fresh = second.split_bregman();
    fresh.solve_to_gap(0.5, stop(0.0, 2000));
    assert!((reused.solution() - fresh.solution()).abs().sum() < 1e-3);
}

#[test]
fn the_steps_follow_the_density_and_meet_the_condition_for_convergence() {
    let example = Example::random((7, 16));
    let layout = &example.layout;
    let u = layout.plane(|cell| 5.0 * example.counts[cell]);
    let mut steps = StepSizes::zeros(layout, PACE_FOR_GAP);
    steps.update(layout, &u, 0.25);
    assert_eq!(
        steps.tau[layout.index((0, 0))],
        0.25 * u[layout.index((0, 0))]
    );

    let tau = to_f64(&steps.tau);
    let mut largest: f64 = 0.0;
    for i in layout.body() {
        let across = f64::from(steps.sigma_x[i]) * (tau[i] + tau[i + 1]);
        let down = f64::from(steps.sigma_y[i]) * (tau[i] + tau[i + layout.stride]);
        largest = largest.max(across).max(down);
    }
    let bound_on_norm = 4.0 * largest + steps.sigma_nu * tau.iter().sum::<f64>();
    assert!((bound_on_norm - 1.0).abs() < 1e-5, "{bound_on_norm}");
}

#[test]
fn the_primal_step_grows_when_the_density_lags_or_the_map_is_flat() {
    let first_step = StepControl::new(5.0).base_step();
    let growth = [(1.0, 5.0), (1e-6, 5.0), (1e-6, 0.1)].map(|(likelihood, largest_dual)| {
        let mut control = StepControl::new(5.0);
        let penalty = 1e-3;
        control.adapt(
            Gap {
                penalty,
                likelihood,
            },
            largest_dual,
        );
        control.base_step() / first_step
    });
    let [density_lags, dual_lags, flat] = growth;
    assert!(
        density_lags > 1.1 && dual_lags < 0.9 && flat > 10.0,
        "{growth:?}"
    );
}
