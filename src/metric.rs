//! Scores of an estimate, against the truth or against held-out points.

use std::cell::OnceCell;
use std::cmp::Ordering;

use ndarray::{Array2, Zip};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Error, Result, require_within};
use crate::estimator::{Fit, Problem};
use crate::target::Truth;

/// The settings that metrics share.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Scoring {
    /// The share of the uniform density mixed into an estimate before its likelihood is taken.
    pub floor: f64,
    /// The share of the window's area that `pai` and `pei` take as hot spots.
    pub area_share: f64,
    /// The level of the intervals on paired differences.
    pub confidence: f64,
}

impl Default for Scoring {
    fn default() -> Self {
        Self {
            floor: 0.001,
            area_share: 0.05,
            confidence: 0.95,
        }
    }
}

impl Scoring {
    pub fn validate(&self) -> Result<()> {
        require_within("floor", self.floor, 1e-15..=0.99)?;
        require_within("area_share", self.area_share, 1e-6..=1.0)?;
        require_within("confidence", self.confidence, 0.5..=0.9999)
    }
}

/// An estimate, and what it is judged by.
pub(crate) struct Evidence<'a> {
    pub fit: &'a Fit,
    pub problem: &'a Problem,
    pub truth: Option<&'a Truth>,
    /// The weight of held-out events in each cell. For a target it is the true density, which makes a score the
    /// exact expectation over new events.
    pub events: Option<&'a Array2<f64>>,
    pub scoring: Scoring,
    /// The cells of the estimated region, found when first needed.
    pub region: OnceCell<Array2<bool>>,
}

/// What a metric needs from a data set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Needs {
    Nothing,
    Truth,
    TrueRegion,
    Events,
}

impl Needs {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Nothing => "a data set",
            Self::TrueRegion => "a `target` that marks a layer with `region = true`",
            Self::Truth => "a data set with a `target`",
            Self::Events => "a data set with a `target`, or with `test` points in its `split`",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Metric {
    pub name: &'static str,
    /// What the mean over replicates is called in tables and on axes.
    pub label: &'static str,
    pub needs: Needs,
    /// Which way is better, if either is.
    pub better: Option<Ordering>,
    /// Gives nothing if the evidence lacks what it needs.
    pub score: Score,
}

type Score = fn(&Evidence) -> Option<f64>;

const LOWER: Option<Ordering> = Some(Ordering::Less);
const HIGHER: Option<Ordering> = Some(Ordering::Greater);

static METRICS: &[Metric] = &[
    Metric::new("ise", "MISE", Needs::Truth, LOWER, ise),
    Metric::new(
        "relative_ise",
        "MISE on a window of area 1",
        Needs::Truth,
        LOWER,
        relative_ise,
    ),
    Metric::new(
        "iae",
        "Mean integrated absolute error",
        Needs::Truth,
        LOWER,
        iae,
    ),
    Metric::new(
        "mae",
        "Mean absolute error of a cell's probability",
        Needs::Truth,
        LOWER,
        mae,
    ),
    Metric::new(
        "stray_mass",
        "Mass where the truth is 0",
        Needs::Truth,
        LOWER,
        stray_mass,
    ),
    Metric::new(
        "log_likelihood",
        "Log-likelihood (nats per event)",
        Needs::Events,
        HIGHER,
        log_likelihood,
    ),
    Metric::new(
        "pai",
        "Predictive accuracy index",
        Needs::Events,
        HIGHER,
        pai,
    ),
    Metric::new(
        "pei",
        "Predictive efficiency index",
        Needs::Events,
        HIGHER,
        pei,
    ),
    Metric::new(
        "iou",
        "Intersection over union",
        Needs::TrueRegion,
        HIGHER,
        iou,
    ),
    Metric::new(
        "density_inside",
        "Relative density in the region",
        Needs::Nothing,
        None,
        density_inside,
    ),
    Metric::new(
        "density_outside",
        "Relative density outside the region",
        Needs::Nothing,
        None,
        density_outside,
    ),
];

impl Metric {
    const fn new(
        name: &'static str,
        label: &'static str,
        needs: Needs,
        better: Option<Ordering>,
        score: Score,
    ) -> Self {
        Self {
            name,
            label,
            needs,
            better,
            score,
        }
    }

    pub fn names() -> Vec<&'static str> {
        METRICS.iter().map(|metric| metric.name).collect()
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        METRICS
            .iter()
            .find(|metric| metric.name == name)
            .ok_or_else(|| Error::unknown("metric", name, &Self::names()))
    }
}

impl Evidence<'_> {
    fn region(&self) -> &Array2<bool> {
        self.region
            .get_or_init(|| self.fit.dense_cells(self.problem))
    }

    /// The integral of a function of the estimate's error.
    fn integrate_error(&self, loss: fn(f64) -> f64) -> Option<f64> {
        let both = Zip::from(self.fit.density().values()).and(self.truth?.density.values());
        Some(
            both.fold(0.0, |sum, estimate, truth| sum + loss(estimate - truth))
                * self.problem.window().grid().cell_area(),
        )
    }

    /// The mean over held-out events of a function of the estimate, in units of the uniform density.
    fn mean_at_events(&self, value: impl Fn(f64) -> f64) -> Option<f64> {
        let (events, area) = (self.events?, self.problem.window().area());
        let cells = self
            .fit
            .density()
            .values()
            .iter()
            .zip(events)
            .filter(|(_, weight)| **weight > 0.0);
        Some(
            cells
                .map(|(estimate, weight)| weight * value(area * estimate))
                .sum::<f64>()
                / events.sum(),
        )
    }

    /// The share of held-out events in the hot spots: the cells that rank highest, up to `area_share` of the window.
    /// Cells that tie at the edge count in part, as if drawn by lot.
    fn hit_rate(&self, ranking: &Array2<f64>) -> Option<f64> {
        let (events, window) = (self.events?, self.problem.window());
        let inside = ranking
            .iter()
            .zip(events)
            .zip(window.mask())
            .filter(|(_, inside)| **inside);
        let mut cells: Vec<(f64, f64)> =
            inside.map(|((&rank, &weight), _)| (rank, weight)).collect();
        cells.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut room, mut hits) = (self.scoring.area_share * window.cells() as f64, 0.0);
        for tied in cells.chunk_by(|a, b| a.0 == b.0) {
            let taken = room.min(tied.len() as f64);
            hits += taken / tied.len() as f64 * tied.iter().map(|(_, weight)| weight).sum::<f64>();
            room -= taken;
        }
        Some(hits / events.sum())
    }

    /// The share of held-out events where the floor outweighs the estimate.
    pub fn floored_share(&self) -> Option<f64> {
        self.mean_at_events(|ratio| {
            f64::from((1.0 - self.scoring.floor) * ratio < self.scoring.floor)
        })
    }
}

fn ise(evidence: &Evidence) -> Option<f64> {
    evidence.integrate_error(|error| error * error)
}

fn iae(evidence: &Evidence) -> Option<f64> {
    evidence.integrate_error(f64::abs)
}

/// Nats per held-out event above the uniform density on the window.
fn log_likelihood(evidence: &Evidence) -> Option<f64> {
    let floor = evidence.scoring.floor;
    evidence.mean_at_events(|ratio| libm::log((1.0 - floor) * ratio + floor))
}

/// The hot spots' share of the events over their share of the area (Chainey, Tompson and Uhlig 2008).
fn pai(evidence: &Evidence) -> Option<f64> {
    Some(evidence.hit_rate(evidence.fit.density().values())? / evidence.scoring.area_share)
}

/// The events in the hot spots over the most that any cells of that area hold (Hunt 2016).
fn pei(evidence: &Evidence) -> Option<f64> {
    Some(
        evidence.hit_rate(evidence.fit.density().values())?
            / evidence.hit_rate(evidence.events?)?,
    )
}

/// The ISE of densities taken relative to uniform, which has no unit.
fn relative_ise(evidence: &Evidence) -> Option<f64> {
    Some(ise(evidence)? * evidence.problem.window().area())
}

/// The cells in both the estimated and the true region, over those in either.
fn iou(evidence: &Evidence) -> Option<f64> {
    let pairs = Zip::from(evidence.region()).and(evidence.truth?.region.as_ref()?);
    let (both, either) = pairs.fold((0.0, 0.0), |(both, either), &a, &b| {
        (both + f64::from(a && b), either + f64::from(a || b))
    });
    Some(if either > 0.0 { both / either } else { 1.0 })
}

fn density_inside(evidence: &Evidence) -> Option<f64> {
    Some(evidence.fit.densities(evidence.problem, evidence.region())[1])
}

fn density_outside(evidence: &Evidence) -> Option<f64> {
    Some(evidence.fit.densities(evidence.problem, evidence.region())[0])
}

fn mae(evidence: &Evidence) -> Option<f64> {
    Some(iae(evidence)? / evidence.problem.window().cells() as f64)
}

fn stray_mass(evidence: &Evidence) -> Option<f64> {
    let both = Zip::from(evidence.fit.density().values()).and(evidence.truth?.density.values());
    Some(
        both.fold(0.0, |sum, estimate, &truth| {
            sum + if truth == 0.0 { *estimate } else { 0.0 }
        }) * evidence.problem.grid().cell_area(),
    )
}
