//! A cross-validated mixture of smooth, edge-preserving and covariate estimates.
//!
//! Each family of candidates is walked along its smoothing until the held-out loss turns, so the library fits the
//! grid and the sample. Every candidate met on the way enters the stack.

mod candidates;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::Stack;
use super::{Fit, Method, Problem};
use crate::error::Result;
use crate::estimator::Selection;
use crate::space::Density;
use candidates::{Candidate, FOLD_STOP, Guide, STOP, Sample, Sharp, Workshop, width};

/// The rung of a Gaussian that leaves nearly all of a point in its cell.
const NARROWEST: i32 = -4;
/// The most covariates that are tried as they are. The regression reads all.
const MOST_CHANNELS: usize = 4;

/// A cross-validated mixture of smooth, sharp and covariate estimates, which reports their `weights`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Auto {}

struct Library<'a> {
    workshop: Workshop<'a>,
    stack: Stack<'a, Sample>,
    losses: Vec<(Candidate, f64)>,
}

impl Library<'_> {
    /// A candidate's held-out loss. It is fitted once, however often it is asked for.
    fn loss(&mut self, candidate: Candidate) -> Result<f64> {
        if let Some((_, loss)) = self.losses.iter().find(|(other, _)| *other == candidate) {
            return Ok(*loss);
        }
        let loss = self.stack.add(self.workshop.prepare(candidate))?;
        self.losses.push((candidate, loss));
        Ok(loss)
    }

    /// Steps from `start` until a rung is no worse than those beside it, and returns that rung.
    fn walk(
        &mut self,
        start: i32,
        step: i32,
        limits: RangeInclusive<i32>,
        family: impl Fn(i32) -> Candidate,
    ) -> Result<i32> {
        let mut best = start.clamp(*limits.start(), *limits.end());
        for step in [step, -step] {
            while limits.contains(&(best + step))
                && self.loss(family(best))? > self.loss(family(best + step))? + 1e-6
            {
                best += step;
            }
        }
        Ok(best)
    }

    fn fill(&mut self, problem: &Problem) -> Result<()> {
        let rung = |cells: f64| (2.0 * libm::log2(cells)).round() as i32;
        let (usual, widest) = (
            rung(self.workshop.usual()),
            rung(problem.grid().rows().max(problem.grid().cols()) as f64),
        );
        let widths = || NARROWEST..=widest;
        self.loss(Candidate::Flat)?;
        let kernel = self.walk(usual + 3, 1, widths(), Candidate::Kernel)?;
        self.walk(kernel + 1, 1, widths(), Candidate::Adaptive)?;

        // The best kernel shows whether the points cluster far more tightly than usual.
        let scale = self.walk((kernel - usual - 1).min(0), 1, -12..=3, |scale| {
            Candidate::Sharp(Sharp(scale, scale))
        })?;
        let penalty = self.walk(scale, 2, scale - 2..=scale + 2, |penalty| {
            Candidate::Sharp(Sharp(scale, penalty))
        })?;
        // A wide blur with a light penalty suits slopes between the edges.
        self.loss(Candidate::Sharp(Sharp(scale + 2, scale - 2)))?;
        for reach in [3, 5] {
            self.loss(Candidate::Bounded(
                Sharp(scale, penalty),
                usual + scale + reach,
            ))?;
        }

        let channels = problem.covariates().channels();
        let counts = (0..channels.len())
            .filter(|&channel| !channels[channel].iter().any(|&value| value < 0.0));
        let guides = counts
            .take(MOST_CHANNELS)
            .map(|channel| Guide::Channel(channel, -2));
        for guide in guides.chain((!channels.is_empty()).then_some(Guide::Learnt)) {
            let best = self.walk(kernel + 2, 2, widths(), |rung| {
                Candidate::Guided(guide, rung)
            })?;
            if let Guide::Channel(channel, softness) = guide {
                self.walk(softness, 2, NARROWEST..=widest, |softness| {
                    Candidate::Guided(Guide::Channel(channel, softness), best)
                })?;
            }
        }
        Ok(())
    }
}

/// A candidate's family, and its own length in cells.
fn describe(candidate: Candidate, usual: f64) -> (&'static str, f64) {
    match candidate {
        Candidate::Flat => ("flat", 0.0),
        Candidate::Kernel(rung) => ("kernel", width(rung)),
        Candidate::Adaptive(rung) => ("adaptive_kernel", width(rung)),
        Candidate::Sharp(Sharp(rung, _)) => ("sharp_tv", usual * width(rung)),
        Candidate::Bounded(_, rung) => ("bounded_kernel", width(rung)),
        Candidate::Guided(_, rung) => ("covariates", width(rung)),
    }
}

impl Method for Auto {
    const NAME: &'static str = "auto";

    fn default_selection() -> Option<Selection> {
        Some(
            Selection::default()
                .with_folds(5)
                .with_criterion(crate::estimator::Criterion::Both)
                .with_eps(0.01),
        )
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let (window, mut sample, mut workshop) = (
            problem.window(),
            Sample::new(problem.counts(), STOP),
            Workshop::new(problem),
        );
        if problem.location_count() == 1 {
            let map = workshop.prepare(Candidate::Kernel(0))(&mut sample);
            let warning = "all points lie at one location, which tells nothing of their spread; it was blurred by one cell";
            return Ok(Fit::new(Density::new(window, map)?).with_warning(warning));
        }
        let stack = Stack::new(
            problem.cross_validation(|points| Ok(Sample::new(window.counts(points), FOLD_STOP)))?,
        );
        let mut library = Library {
            workshop,
            stack,
            losses: Vec::new(),
        };
        library.fill(problem)?;
        let Library {
            mut workshop,
            stack,
            losses,
        } = library;

        let mut mixture = Array2::zeros(problem.grid().shape());
        // For each family, its weight and the weighted sum of its lengths.
        let mut families: BTreeMap<&str, [f64; 2]> = BTreeMap::new();
        for ((candidate, _), weight) in losses.iter().zip(stack.weights()) {
            if weight > 0.0 {
                mixture.scaled_add(
                    weight,
                    Density::new(window, workshop.prepare(*candidate)(&mut sample))?.values(),
                );
            }
            let (family, length) = describe(*candidate, workshop.usual());
            let sums = families.entry(family).or_default();
            *sums = [sums[0] + weight, sums[1] + weight * length];
        }
        let mut fit =
            Fit::new(Density::new(window, mixture)?).with_convergence(sample.gap <= STOP.tolerance);
        for (family, &[weight, length]) in families.iter().filter(|(_, [_, length])| *length > 0.0)
        {
            fit = fit.with_diagnostic(
                &format!("{family}_bandwidth"),
                length / weight * problem.grid().cell_width(),
            );
        }
        let weights: serde_json::Map<_, _> = families
            .iter()
            .map(|(family, [weight, _])| ((*family).to_owned(), (*weight).into()))
            .collect();
        Ok(fit
            .with_setting("weights", weights)
            .with_diagnostic("candidates", losses.len())
            .with_diagnostic("gap", sample.gap))
    }
}
