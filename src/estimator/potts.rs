//! A density with K levels, by graph cuts. Two levels minimise exactly what `mbo` descends.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Choice, Fit, Method, Problem};
use crate::error::{Result, require_within};
use crate::estimator::Selection;
use crate::numeric::binned::{BinnedCounts, merges_needed, upsample};
use crate::numeric::blur::{Blur, Kernel};
use crate::numeric::potts::{self, cluster};
use crate::numeric::search::Ladder;
use crate::space::{Points, Region};

const MOST_LEVELS: usize = 8;
/// The number of levels while gamma is chosen.
const AMPLE_LEVELS: usize = 5;
/// Folds only rank the candidates, which the first rounds decide.
const FOLD_ROUNDS: usize = 2;
/// The nats per held-out event that one more level must gain.
const LEVEL_COST: f64 = 0.002;

/// A density with a few constant levels and short borders, by graph cuts.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Potts {
    /// The number of levels, K. Selected if left out, from 2 to 8.
    levels: Option<usize>,
    /// The cost of a border, in nats per side of a coarsened cell. Selected if left out.
    gamma: Option<f64>,
    /// How often the grid is halved before the cuts. Left out, until there are 0.05 events per cell, or
    /// 0.2 on a large grid.
    coarsenings: Option<usize>,
    /// The rounds of cuts after which it gives up.
    max_iterations: usize,
}

impl Default for Potts {
    fn default() -> Self {
        Self {
            levels: None,
            gamma: None,
            coarsenings: None,
            max_iterations: 30,
        }
    }
}

/// One set of points, made ready for cuts.
pub(super) struct Prepared {
    raw: BinnedCounts,
    smooth: BinnedCounts,
    rate: Array2<f64>,
    coarsenings: usize,
}

impl Prepared {
    pub fn coarsenings(problem: &Problem) -> usize {
        let cells = problem.window().cells();
        // Cuts are slow on large grids, where cells this empty add no detail.
        merges_needed(
            problem.location_count() as f64 / cells as f64,
            if cells > 40_000 { 0.2 } else { 0.05 },
            problem.grid().shape(),
        )
    }

    pub fn new(problem: &Problem, points: &Points, coarsenings: usize) -> Self {
        // One unit of weight for each location of the whole sample, so that gamma means the same on every fold.
        let (mut raw, locations) = (problem.bin(points), problem.location_count() as f64);
        raw.counts *= locations / points.total_weight();
        for _ in 0..coarsenings {
            raw = raw.coarser(|a, b| a + b);
        }
        // The fuller the cells, the less blur they need.
        let sigma = (0.13 * raw.area.sum() / locations).sqrt().min(1.0);
        Self {
            smooth: raw.blurred(sigma),
            rate: raw.smooth_rate(locations),
            raw,
            coarsenings,
        }
    }

    fn labels(&self, levels: usize, gamma: f64, rounds: usize) -> (Array2<u8>, bool) {
        let mut labels = cluster(&self.rate, &self.raw.area, levels);
        let is_settled = potts::Potts {
            raw: &self.raw,
            smooth: &self.smooth,
            gamma,
        }
        .settle(&mut labels, levels, rounds);
        (labels, is_settled)
    }

    /// A quick estimate on the problem's own grid.
    pub fn sketch(&self, problem: &Problem, levels: usize, gamma: f64) -> Array2<f64> {
        upsample(
            &self
                .raw
                .levels(&self.labels(levels, gamma, FOLD_ROUNDS).0, levels, 0.5),
            problem.grid().shape(),
            self.coarsenings,
        )
    }
}

/// Brings labels to the finest grid, with the staircase of the coarse cells rounded off.
fn refine(
    labels: &Array2<u8>,
    levels: usize,
    area: &Array2<f64>,
    coarsenings: usize,
) -> Array2<u8> {
    let blocky = upsample(labels, area.dim(), coarsenings);
    if coarsenings == 0 {
        return blocky;
    }
    let blur = Blur::reflected(
        Kernel::Gaussian(0.6 * f64::from(1 << coarsenings)),
        area.dim(),
    );
    let mut best = Array2::from_elem(area.dim(), (0.0, 0));
    for class in 0..levels as u8 {
        let votes = blur.apply(&(blocky.mapv(|label| f64::from(label == class)) * area));
        best.zip_mut_with(&votes, |best, &votes| {
            *best = if votes > best.0 {
                (votes, class)
            } else {
                *best
            }
        });
    }
    best.mapv(|(_, class)| class)
}

impl Potts {
    fn select(&self, problem: &Problem, coarsenings: usize) -> Result<[Choice; 2]> {
        if let (Some(levels), Some(gamma)) = (self.levels, self.gamma) {
            return Ok([Choice::fixed(levels as f64), Choice::fixed(gamma)]);
        }
        let mut folds =
            problem.cross_validation(|points| Ok(Prepared::new(problem, points, coarsenings)))?;
        let sketch = |levels: usize, gamma: f64| {
            move |fold: &mut Prepared| Ok(fold.sketch(problem, levels, gamma))
        };
        // Spare levels merge away at a good gamma, so gamma comes first.
        let gamma = match self.gamma {
            Some(gamma) => Choice::fixed(gamma),
            None => folds.search("gamma", Ladder::new(0.8, 1.5, [0.02, 1000.0]), |gamma| {
                sketch(self.levels.unwrap_or(AMPLE_LEVELS), gamma)
            })?,
        };
        let levels = match self.levels {
            Some(levels) => Choice::fixed(levels as f64),
            None => {
                let ladder = Ladder::new(2.0, 1.2, [2.0, MOST_LEVELS as f64]).in_steps_of(1.0);
                folds
                    .search_by("levels", ladder, |folds, levels| {
                        Ok(folds.loss(sketch(levels as usize, gamma.value()))?
                            + LEVEL_COST * levels)
                    })?
                    .into_count()
            }
        };
        Ok([levels, gamma])
    }
}

impl Method for Potts {
    const NAME: &'static str = "potts";

    fn default_selection() -> Option<Selection> {
        Some(Selection::default().with_folds(5))
    }

    fn validate(&self) -> Result<()> {
        require_within("levels", self.levels.unwrap_or(2), 2..=64)?;
        require_within("gamma", self.gamma.unwrap_or(1.0), 0.0..=1e12)?;
        require_within("coarsenings", self.coarsenings.unwrap_or(0), 0..=14)?;
        require_within("max_iterations", self.max_iterations, 1..=10_000)
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let coarsenings = self
            .coarsenings
            .unwrap_or_else(|| Prepared::coarsenings(problem));
        let [levels, gamma] = self.select(problem, coarsenings)?;
        let classes = levels.value() as usize;
        let (labels, is_settled) = Prepared::new(problem, problem.points(), coarsenings).labels(
            classes,
            gamma.value(),
            self.max_iterations,
        );
        let tally = problem.bin(problem.points());
        let labels = refine(&labels, classes, &tally.area, coarsenings);
        let rates = tally.levels(&labels, classes, 0.0);

        let mut found: Vec<f64> = tally
            .totals(&labels, classes)
            .iter()
            .filter(|total| total[1] > 0.0)
            .map(|[count, area]| count / area)
            .collect();
        found.sort_by(f64::total_cmp);
        let above = |rate: &f64| {
            Region::from_cells(
                problem.grid(),
                &(rates.mapv(|own| own > *rate) & problem.window().mask()),
            )
        };
        let mut fit = Fit::from_cells(problem, &rates, &super::regions::threshold(&rates, &tally))?
            .with_regions(
                super::CONTOURS,
                found[..found.len() - 1].iter().map(above).collect(),
            )
            .with_choice(levels)
            .with_choice(gamma)
            .with_convergence(is_settled)
            .with_diagnostic("levels_found", found.len());
        if self.coarsenings.is_none() {
            fit = fit.with_setting("coarsenings", coarsenings);
        }
        Ok(fit)
    }
}
