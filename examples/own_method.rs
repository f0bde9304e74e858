//! Registers a method of one's own, and gets the whole command line with it:
//!
//! ```text
//! cargo run --example own_method -- fit data/leeds_burglary.csv --method box --out map
//! ```
//!
//! In another crate, this is `src/main.rs`. It depends on isopleth, ndarray, schemars and serde.

use isopleth::{Choice, Density, Error, Fit, Ladder, Method, Problem, Registry, Result};
use ndarray::{Array2, s};

/// The mean count in a square round each cell.
#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct MovingBox {
    /// How many cells the square reaches to each side. Selected if left out.
    reach: Option<f64>,
}

fn smooth(counts: &Array2<f64>, reach: f64) -> Array2<f64> {
    let near =
        |at: usize, end: usize| at.saturating_sub(reach as usize)..end.min(at + reach as usize + 1);
    Array2::from_shape_fn(counts.dim(), |(row, col)| {
        counts
            .slice(s![near(row, counts.nrows()), near(col, counts.ncols())])
            .mean()
            .unwrap_or(0.0)
    })
}

impl Method for MovingBox {
    const NAME: &'static str = "box";

    fn validate(&self) -> Result<()> {
        match self.reach {
            Some(reach) if !(1.0..=64.0).contains(&reach) => {
                Err(Error::input("give from 1 to 64 cells").at("reach"))
            }
            _ => Ok(()),
        }
    }

    fn fit(&self, problem: &Problem) -> Result<Fit> {
        let reach = match self.reach {
            Some(reach) => Choice::fixed(reach),
            None => {
                let mut folds =
                    problem.cross_validation(|points| Ok(problem.window().counts(points)))?;
                let ladder = Ladder::new(8.0, 0.7, [1.0, 64.0]).in_steps_of(1.0);
                folds.search("reach", ladder, |reach| {
                    move |counts: &mut Array2<f64>| Ok(smooth(counts, reach))
                })?
            }
        };
        let density = Density::new(problem.window(), smooth(&problem.counts(), reach.value()))?;
        Ok(Fit::new(density).with_choice(reach))
    }
}

fn main() -> std::process::ExitCode {
    isopleth::main(&Registry::default().with::<MovingBox>())
}
