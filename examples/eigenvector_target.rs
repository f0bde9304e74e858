//! Makes `synthetic/eigenvectors.npy`, the synthetic density of Woodworth et al. (2014), from the Leeds housing
//! raster: five eigenvectors with coefficients drawn from [0, 1], shifted so that the least value is 0.
//!
//! Eigenvectors differ in their last bits from one CPU to another, and samples must not, so the result is stored.

use std::error::Error;

use isopleth::{Covariates, Extent, Grid, Seed, Window};
use ndarray::Array2;
use rand::RngExt;

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::fs::read_to_string("data/leeds_households_100m.asc")?;
    let households: Vec<f64> = text
        .lines()
        .skip(6)
        .flat_map(str::split_whitespace)
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    let image = Array2::from_shape_vec((180, 180), households)?.mapv(f64::ln_1p);
    let vectors = Covariates::new(vec![image])
        .eigenvectors(&Window::full(Grid::new(Extent::UNIT, 180, 180)?), 5)?;

    let (mut sum, mut random) = (
        Array2::<f64>::zeros((180, 180)),
        Seed::new(2014).generator(),
    );
    vectors
        .outer_iter()
        .for_each(|vector| sum.scaled_add(random.random(), &vector));
    let least = sum.fold(f64::INFINITY, |least, &value| least.min(value));
    Ok(ndarray_npy::write_npy(
        "synthetic/eigenvectors.npy",
        &sum.mapv(|value| (value - least) as f32),
    )?)
}
