//! Turns the network's quantiles into bounds on a density.

use ndarray::{Array2, Zip};

use crate::estimator::Fit;
use crate::numeric::network::Interval;
use crate::space::Density;

/// A fit of this density, with the network's interval in the density's unit.
///
/// The density may differ from the network's rate. The interval then grows by that difference, on
/// the side where the density lies, since the held-out points have sided against the network.
pub(in crate::estimator) fn fit_with_bounds(density: Density, answer: &Array2<Interval>) -> Fit {
    let total_rate: f64 = answer.iter().map(|cell| cell.rate).sum();
    let root_unit = (total_rate * density.grid().cell_area()).sqrt();
    let mut lower = density.values().clone();
    let mut upper = density.values().clone();
    let cells = Zip::from(&mut lower).and(&mut upper).and(answer);
    cells.for_each(|lower, upper, cell| {
        let estimate = *lower;
        let shift = estimate.sqrt() - cell.rate.sqrt() / root_unit;
        let lower_root = cell.lower_root / root_unit + shift.min(0.0);
        let upper_root = cell.upper_root / root_unit + shift.max(0.0);
        // A mean of several intervals, each round its own rate, can just miss the mean rate.
        *lower = lower_root.max(0.0).powi(2).min(estimate);
        *upper = upper_root.powi(2).max(estimate);
    });
    Fit::new(density).with_interval(lower, upper)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::space::{Extent, Grid, Window};

    /// The bounds on two cells of area 2, where the network has the rates 1 and 49.
    fn bounds(density: [f64; 2]) -> [Array2<f64>; 2] {
        let grid = Grid::new(Extent::new(0.0, 0.0, 4.0, 1.0).unwrap(), 2, 1).unwrap();
        let density = Density::new(&Window::full(grid), Array2::from(vec![density])).unwrap();
        let answer = array![[[1.0, -1.0, 2.0], [49.0, 6.0, 9.0]]];
        let answer = answer.map_axis(ndarray::Axis(2), |cell| Interval {
            rate: cell[0],
            lower_root: cell[1],
            upper_root: cell[2],
        });
        let fit = fit_with_bounds(density, &answer);
        ["lower", "upper"].map(|name| (fit.layer(name).unwrap() * 100.0).round())
    }

    #[test]
    fn the_bounds_are_the_squared_roots_in_the_unit_of_the_density() {
        let expected = [array![[0.0, 36.0]], array![[4.0, 81.0]]];
        assert_eq!(bounds([1.0, 49.0]), expected);
    }

    #[test]
    fn the_interval_grows_towards_a_density_that_differs() {
        // The roots move from 1 and 7 to 5 and 5.
        let expected = [array![[0.0, 16.0]], array![[36.0, 81.0]]];
        assert_eq!(bounds([25.0, 25.0]), expected);
    }
}
