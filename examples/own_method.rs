//! Registers a method of one's own, and gets the whole command line with it:
//!
//! ```text
//! cargo run --example own_method -- fit data/leeds_burglary.csv --method box --out map
//! ```
//!
//! In another crate, this is `src/main.rs`. It depends on isopleth, ndarray, schemars and serde.

use std::ops::Range;

use isopleth::{Choice, Density, Error, Fit, Ladder, Method, Problem, Registry, Result};
use ndarray::{Array2, s};

/// The mean count in a square round each cell.
#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct MovingBox {
    /// How many cells the square reaches to each side. Selected if left out.
    reach: Option<f64>,
}

/// The widest square that is tried or allowed, in cells to each side.
const LONGEST_REACH: f64 = 64.0;

fn smooth(counts: &Array2<f64>, reach: f64) -> Array2<f64> {
    let reach = reach as usize;
    Array2::from_shape_fn(counts.dim(), |(row, col)| {
        let rows = within_reach(row, reach, counts.nrows());
        let cols = within_reach(col, reach, counts.ncols());
        counts.slice(s![rows, cols]).mean().unwrap_or(0.0)
    })
}

/// The indices below `end` that are at most `reach` from `centre`.
fn within_reach(centre: usize, reach: usize, end: usize) -> Range<usize> {
    centre.saturating_sub(reach)..end.min(centre + reach + 1)
}

/// Chooses the reach by cross-validation. Each fold keeps its counts between the values tried.
fn select_reach(problem: &Problem) -> Result<Choice> {
    let mut folds = problem.cross_validation(|points| Ok(problem.window().counts(points)))?;
    // Start at 8 cells, and try whole numbers that are each about 0.7 of the last.
    let values = Ladder::new(8.0, 0.7, [1.0, LONGEST_REACH]).in_steps_of(1.0);
    folds.search("reach", values, |reach| {
        move |counts: &mut Array2<f64>| Ok(smooth(counts, reach))
    })
}

impl Method for MovingBox {
    const NAME: &'static str = "box";

    fn validate(&self) -> Result<()> {
        match self.reach {
            Some(reach) if !(1.0..=LONGEST_REACH).contains(&reach) => {
                Err(Error::input("give from 1 to 64 cells").at("reach"))
            }
            _ => Ok(()),
        }
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let reach = match self.reach {
            Some(reach) => Choice::fixed(reach),
            None => select_reach(problem)?,
        };
        let density = Density::new(problem.window(), smooth(&problem.counts(), reach.value()))?;
        Ok(Fit::new(density).with_choice(reach))
    }
}

fn main() -> std::process::ExitCode {
    isopleth::main(&Registry::default().with::<MovingBox>())
}
