//! Segmentation into a dense and a sparse region by threshold dynamics (Kostić and Bertozzi 2013), which descends
//!
//! ```text
//! perimeter(u) - mu sum w ln(c1 u + c2 (1 - u))    for a region u, counts w and the two densities c1 and c2.
//! ```

use ndarray::{Array2, Axis};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Choice, Fit, Method, Problem};
use crate::error::{Result, require, require_within};
use crate::estimator::Selection;
use crate::numeric::binned::{BinnedCounts, coarsen, merges_needed, upsample};
use crate::numeric::diffusion::Boundary;
use crate::numeric::search::Ladder;
use crate::numeric::threshold_dynamics::{Dynamics, Effort};
use crate::space::Points;

/// Folds stop refining before a resolution of more cells than this. The finer ones only smooth the outline.
const FOLD_CELLS: usize = 12_000;
/// A region that still drifts after this many iterations scores much as it would once settled.
const FOLD_ITERATIONS: usize = 40;
/// How far a shorter timestep must lower the held-out loss to replace an empty region.
const RETRY_GAIN: f64 = 0.02;

/// A dense and a sparse region, found by threshold dynamics (Kostić and Bertozzi 2013).
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Mbo {
    /// The weight of the likelihood; smaller gives rounder regions. Selected if left out.
    mu: Option<f64>,
    /// What the region stands for.
    model: Model,
    /// The time between thresholds, in cells squared. Left out, it is 2^coarsenings times 1.6, or
    /// times 0.25 for a valid region, and is shortened if no mu leaves a region.
    timestep: Option<f64>,
    /// The steps of adaptive resolution, each of which halves the grid. Left out, it follows the events per cell.
    coarsenings: Option<usize>,
    /// The first guess at the region.
    start: Start,
    /// What happens at the edge of the grid.
    boundary: Boundary,
    /// Whether sub-steps start short and grow, as in the paper, in place of eight equal ones.
    adaptive_timestepping: bool,
    /// The valid-region model's density outside, relative to that inside.
    nu: f64,
    /// The weight of the region's perimeter in cross-validation. Above 0 this is the paper's CV_H1.
    xi: f64,
    /// The share of the region's cells that may still change when it counts as settled.
    tolerance: f64,
    /// The iterations at each resolution after which it gives up.
    max_iterations: usize,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Model {
    /// Where events are denser.
    General,
    /// Where events occur at all.
    ValidRegion,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Start {
    /// A threshold of the blurred counts.
    Smooth,
    /// The counts themselves, which works only at about 0.05 to 0.2 events per cell.
    Paper,
}

impl Default for Mbo {
    fn default() -> Self {
        Self {
            mu: None,
            model: Model::General,
            timestep: None,
            coarsenings: None,
            start: Start::Smooth,
            boundary: Boundary::Neumann,
            adaptive_timestepping: false,
            nu: 0.01,
            xi: 0.0,
            tolerance: 0.0004,
            max_iterations: 200,
        }
    }
}

/// One set of counts at each resolution, finest first, and the region to start from on the coarsest.
struct Pyramid {
    tallies: Vec<BinnedCounts>,
    /// How many finer resolutions were left out.
    skipped: usize,
    start: Array2<f64>,
}

/// The scales of one attempt at a region.
#[derive(Clone, Copy)]
struct Scales {
    coarsenings: usize,
    timestep: f64,
    /// How many times shorter than usual the timestep and the start's variance are.
    thinness: f64,
}

impl Mbo {
    fn pyramid(
        &self,
        mut tally: BinnedCounts,
        locations: f64,
        Scales {
            coarsenings,
            thinness,
            ..
        }: Scales,
        most_cells: usize,
    ) -> Pyramid {
        let mut tallies = Vec::new();
        for _ in 0..coarsenings {
            let coarser = tally.coarser(|a, b| {
                if self.start == Start::Paper {
                    a.max(b)
                } else {
                    a + b
                }
            });
            tallies.extend(
                Some(std::mem::replace(&mut tally, coarser))
                    .filter(|finer| finer.counts.len() <= most_cells),
            );
        }
        let start = match (self.start, self.model) {
            (Start::Paper, _) => tally.counts.clone(),
            // This model has no force that shrinks a region, so it starts from the cells with events.
            (Start::Smooth, Model::ValidRegion) => {
                tally.counts.mapv(|count| f64::from(count > 0.0))
            }
            (Start::Smooth, Model::General) => {
                let (rate, mean) = (
                    tally.smooth_rate(locations * thinness),
                    tally.counts.sum() / tally.area.sum(),
                );
                // Midway between the rates, a thin region would shrink to its highest peak.
                if thinness > 1.0 {
                    rate.mapv(|rate| f64::from(rate > mean))
                } else {
                    tally.split_midway(&rate, mean).mapv(f64::from)
                }
            }
        };
        tallies.push(tally);
        Pyramid {
            skipped: coarsenings + 1 - tallies.len(),
            tallies,
            start,
        }
    }

    /// The region on the finest resolution of the pyramid.
    fn segment(
        &self,
        pyramid: &Pyramid,
        mu: f64,
        timestep: f64,
        max_iterations: usize,
    ) -> (Array2<bool>, Effort) {
        let (mut region, mut effort): (Option<Array2<bool>>, _) = (None, Effort::default());
        for (level, tally) in pyramid.tallies.iter().enumerate().rev() {
            let dynamics = Dynamics {
                mu,
                timestep: timestep / f64::from(1 << (level + pyramid.skipped)),
                nu: (self.model == Model::ValidRegion).then_some(self.nu),
                boundary: self.boundary,
                is_adaptive: self.adaptive_timestepping,
                tolerance: self.tolerance,
                max_iterations,
            };
            let start = region.map_or_else(
                || pyramid.start.clone(),
                |coarse| upsample(&coarse, tally.counts.dim(), 1).mapv(f64::from),
            );
            region = Some(dynamics.settle(tally, start, &mut effort));
        }
        (region.unwrap_or_default(), effort)
    }

    /// Values of mu round the largest at which the forcing does not yet overrun the diffusion.
    fn ladder(&self, pyramid: &Pyramid, coarse_timestep: f64, mean_weight: f64) -> Ladder {
        let coarsest = &pyramid.tallies[pyramid.tallies.len() - 1];
        let rates: Vec<f64> = coarsest
            .totals(&pyramid.start.mapv(|u| u > 0.5), 2)
            .iter()
            .map(|[count, area]| count / area)
            .collect();
        let usual = match (self.model, self.start) {
            (Model::ValidRegion, _) => 1.0 / mean_weight,
            (_, Start::Paper) => 0.15 / mean_weight,
            (_, Start::Smooth) => {
                (0.15 / mean_weight).min(0.1 / (coarse_timestep * (rates[1] - rates[0]).abs()))
            }
        };
        Ladder::new(
            0.6 * usual,
            if self.model == Model::General {
                1.3
            } else {
                3.0
            },
            [usual / 30.0, usual * 4.0],
        )
    }

    fn select(&self, problem: &Problem, ladder: Ladder, scales: Scales) -> Result<Choice> {
        let total = problem.points().total_weight();
        let mut folds = problem.cross_validation(|points| {
            // Scaled up to the whole sample, so that mu means the same on a fold.
            let mut tally = problem.bin(points);
            tally.counts *= total / points.total_weight();
            Ok((
                self.pyramid(tally, problem.location_count() as f64, scales, FOLD_CELLS),
                0.0,
            ))
        })?;
        folds.search_by("mu", ladder, |folds, mu| {
            let loss = folds.loss(|(pyramid, perimeter)| {
                let (region, _) = self.segment(
                    pyramid,
                    mu,
                    scales.timestep,
                    self.max_iterations.min(FOLD_ITERATIONS),
                );
                let steps = |axis| {
                    region
                        .lanes(Axis(axis))
                        .into_iter()
                        .map(|lane| {
                            lane.iter()
                                .zip(lane.iter().skip(1))
                                .filter(|(a, b)| a != b)
                                .count()
                        })
                        .sum::<usize>()
                };
                *perimeter = ((steps(0) + steps(1)) << pyramid.skipped) as f64;
                let levels = pyramid.tallies[0].levels(&region, 2, 0.5 * problem.mean_weight());
                Ok(upsample(&levels, problem.grid().shape(), pyramid.skipped))
            })?;
            Ok(loss
                + self.xi * folds.states().map(|(_, perimeter)| perimeter).sum::<f64>()
                    / folds.held_out_weight())
        })
    }
}

/// The merges after which at most half of the cells with events have just one location, or at most a fifth of their
/// neighbours are empty. Until then the sparse parts of a valid region are mostly holes, however full the rest is.
fn merges_to_fill(problem: &Problem) -> usize {
    let places = Points::gather(
        problem
            .merged_points()
            .iter()
            .map(|(point, _)| (point, 1.0)),
    );
    let pyramid = std::iter::successors(Some(problem.window().counts(&places)), |counts| {
        Some(coarsen(counts, |a, b| a + b))
    });
    let is_sparse = |counts: &Array2<f64>| {
        let with = |least: f64| counts.iter().filter(|&&count| count >= least).count();
        let joined = counts
            .windows((1, 2))
            .into_iter()
            .filter(|pair| pair.iter().all(|&count| count > 0.0))
            .count();
        counts.nrows().max(counts.ncols()) >= 16
            && 2 * with(2.0) < with(1.0)
            && 5 * joined < 4 * with(1.0)
    };
    pyramid.take_while(is_sparse).count()
}

impl Method for Mbo {
    const NAME: &'static str = "mbo";

    fn default_selection() -> Option<Selection> {
        Some(Selection::default().with_folds(5))
    }

    fn validate(&self) -> Result<()> {
        self.mu
            .map_or(Ok(()), |mu| require_within("mu", mu, 1e-60..=1e60))?;
        self.timestep.map_or(Ok(()), |timestep| {
            require_within("timestep", timestep, 1e-3..=1e5)
        })?;
        require_within("coarsenings", self.coarsenings.unwrap_or(0), 0..=14)?;
        require!(self.nu > 0.0 && self.nu < 0.5, at "nu", "`nu` is {}; give a number between 0 and 0.5", self.nu);
        require_within("xi", self.xi, 0.0..=1e6)?;
        require_within("tolerance", self.tolerance, 0.0..=1.0)?;
        require_within("max_iterations", self.max_iterations, 1..=1_000_000)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let (locations, is_general) = (
            problem.location_count() as f64,
            self.model == Model::General,
        );
        let needed = match self.model {
            Model::General => merges_needed(
                locations / problem.window().cells() as f64,
                0.05,
                problem.grid().shape(),
            ),
            Model::ValidRegion => merges_to_fill(problem),
        };
        let coarsenings = self.coarsenings.unwrap_or(needed);
        let zoom = f64::from(1 << coarsenings);
        let usual = self
            .timestep
            .unwrap_or(zoom * if is_general { 1.6 } else { 0.25 });
        let (tally, mut timestep) = (problem.bin(problem.points()), usual);
        let attempt = |thinness: f64| -> Result<_> {
            let scales = Scales {
                coarsenings,
                timestep: usual / thinness,
                thinness,
            };
            let pyramid = self.pyramid(tally.clone(), locations, scales, usize::MAX);
            let ladder = || self.ladder(&pyramid, scales.timestep / zoom, problem.mean_weight());
            let choice = self.mu.map_or_else(
                || self.select(problem, ladder(), scales),
                |mu| Ok(Choice::fixed(mu)),
            )?;
            Ok((
                self.segment(
                    &pyramid,
                    choice.value(),
                    scales.timestep,
                    self.max_iterations,
                ),
                choice,
            ))
        };
        let ((mut region, mut effort), mut choice) = attempt(1.0)?;
        // A thin region, such as a fault, diffuses away within the usual timestep.
        if self.mu.or(self.timestep).is_none() && region.iter().all(|&inside| !inside) {
            for thinness in [4.0, 16.0] {
                let retry = attempt(thinness)?;
                if retry.1.loss() < choice.loss() - RETRY_GAIN {
                    (((region, effort), choice), timestep) = (retry, usual / thinness);
                }
            }
        }
        let [[outside, outside_area], [inside, inside_area]] = tally.totals(&region, 2)[..] else {
            unreachable!("there are two classes")
        };
        if inside / inside_area < outside / outside_area {
            region.mapv_inplace(|inside| !inside);
        }
        let mut fit = Fit::from_cells(problem, &tally.levels(&region, 2, 0.0), &region)?
            .with_choice(choice)
            .with_convergence(effort.is_settled)
            .with_diagnostic("iterations", effort.iterations)
            .with_diagnostic("sub_steps", effort.sub_steps);
        if self.coarsenings.is_none() {
            fit = fit.with_setting("coarsenings", coarsenings);
        }
        if self.timestep.is_none() {
            fit = fit.with_setting("timestep", timestep);
        }
        Ok(fit)
    }
}
