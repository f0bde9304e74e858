//! Makes `synthetic/eigenvectors.npy`, the synthetic density of Woodworth et al. (2014), from the
//! Leeds housing raster: five eigenvectors with coefficients drawn from [0, 1], shifted so that the
//! least value is 0.
//!
//! Eigenvectors differ in their last bits from one CPU to another, and samples must not, so the
//! result is stored.

use std::error::Error;

use isopleth::{Covariates, Extent, Grid, Seed, Window};
use ndarray::Array2;
use rand::RngExt;

/// The raster has this many rows and columns.
const SIDE: usize = 180;
/// The lines of the raster's file that come before its values.
const HEADER_LINES: usize = 6;
const EIGENVECTORS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let image = read_households()?.mapv(f64::ln_1p);
    let window = Window::full(Grid::new(Extent::UNIT, SIDE, SIDE)?);
    let eigenvectors = Covariates::new(vec![image]).eigenvectors(&window, EIGENVECTORS)?;

    let mut generator = Seed::new(2014).generator();
    let mut sum = Array2::<f64>::zeros((SIDE, SIDE));
    for eigenvector in eigenvectors.outer_iter() {
        sum.scaled_add(generator.random(), &eigenvector);
    }

    let least = sum.iter().copied().fold(f64::INFINITY, f64::min);
    let density = sum.mapv(|value| (value - least) as f32);
    ndarray_npy::write_npy("synthetic/eigenvectors.npy", &density)?;
    Ok(())
}

fn read_households() -> Result<Array2<f64>, Box<dyn Error>> {
    let text = std::fs::read_to_string("data/leeds_households_100m.asc")?;
    let households: Vec<f64> = text
        .lines()
        .skip(HEADER_LINES)
        .flat_map(str::split_whitespace)
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    Ok(Array2::from_shape_vec((SIDE, SIDE), households)?)
}
