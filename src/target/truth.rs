//! A target averaged over each cell. Integrals are exact along x, and by Gauss's rule between corners along y.

use ndarray::Array2;

use super::{Component, Target};
use crate::error::{Error, Result, require};
use crate::space::{Density, Grid, Span, Window};

/// Each row of cells is cut into at least this many strips.
const STRIPS: f64 = 8.0;

/// What estimates are scored against.
#[derive(Debug, Clone)]
pub(crate) struct Truth {
    pub density: Density,
    /// The cells whose centres lie in the target's marked region, if it marks one.
    pub region: Option<Array2<bool>>,
}

impl Target {
    /// The target's mean over each cell, given that points fall in `window`.
    pub fn density(&self, window: &Window) -> Result<Density> {
        let grid = window.grid();
        let whole = Grid::new(self.extent, 16, 256)?;
        let covers_all = self
            .extent
            .corners()
            .iter()
            .all(|&corner| grid.extent().contains(corner));
        let mut values = Array2::zeros(grid.shape());
        for component in &self.components {
            let masses = component.masses(grid);
            let total = if covers_all {
                masses.sum()
            } else {
                component.masses(whole).sum()
            };
            require!(
                total.is_normal(),
                "the target, or a component of it, has no mass; leave a layer with a level above 0 uncovered"
            );
            values.scaled_add(component.share / total, &masses);
        }
        Density::new(window, values)
            .map_err(|_| Error::input("the target has no mass in the window; make the two overlap"))
    }

    pub(crate) fn truth(&self, window: &Window) -> Result<Truth> {
        let marking = self
            .components
            .iter()
            .filter(|component| component.layers.iter().any(|layer| layer.is_region));
        let region = marking
            .map(|component| component.region(window.grid()))
            .reduce(|a, b| a | b);
        Ok(Truth {
            density: self.density(window)?,
            region: region.map(|region| region & window.mask()),
        })
    }
}

impl Component {
    fn region(&self, grid: Grid) -> Array2<bool> {
        let mut region = Array2::from_elem(grid.shape(), false);
        for layer in &self.layers {
            region.zip_mut_with(&layer.shape.cells(grid), |cell, &covered| {
                *cell = if covered { layer.is_region } else { *cell }
            });
        }
        region
    }

    /// The integral over each cell.
    fn masses(&self, grid: Grid) -> Array2<f64> {
        let extent = grid.extent();
        let mut heights: Vec<f64> = (0..=grid.rows())
            .map(|row| grid.position(row as f64, 0.0)[1])
            .collect();
        for layer in &self.layers {
            let corners = [
                layer.shape.corner_heights(),
                layer.profile.corner_heights(),
                vec![layer.bounds.south(), layer.bounds.north()],
            ];
            heights.extend(
                corners
                    .concat()
                    .into_iter()
                    .filter(|y| (extent.south()..extent.north()).contains(y)),
            );
        }
        heights.sort_by(f64::total_cmp);

        let mut masses = Array2::zeros(grid.shape());
        for band in heights.windows(2) {
            // A band this thin is two roundings of one height, and would leave dust in cells that are truly empty.
            let strips = (STRIPS * (band[1] - band[0]) / grid.cell_height() - 1e-9).ceil();
            let Some((row, _)) = grid.cell_of([extent.west(), band[0].midpoint(band[1])]) else {
                continue;
            };
            let half = (band[1] - band[0]) / strips / 2.0;
            for strip in 0..strips as usize {
                for node in [-1.0, 1.0] {
                    let y = band[0] + half * (2.0 * strip as f64 + 1.0 + node / 3f64.sqrt());
                    self.scan(grid, y, |col, integral| {
                        masses[(row, col)] += half * integral
                    });
                }
            }
        }
        masses
    }

    /// Reports the integral along the horizontal line at `y`, piece by piece with each piece's column.
    fn scan(&self, grid: Grid, y: f64, mut add: impl FnMut(usize, f64)) {
        let mut bare: Vec<Span> = vec![[f64::NEG_INFINITY, f64::INFINITY]];
        for layer in self
            .layers
            .iter()
            .rev()
            .filter(|layer| (layer.bounds.south()..layer.bounds.north()).contains(&y))
        {
            for [west, east] in layer.shape.spans(y) {
                let (west, east) = (west.max(layer.bounds.west()), east.min(layer.bounds.east()));
                if west >= east {
                    continue;
                }
                for (col, piece) in bare
                    .iter()
                    .flat_map(|gap| grid.pieces([gap[0].max(west), gap[1].min(east)]))
                {
                    add(col, layer.level * layer.profile.integral(piece, y));
                }
                let remains = bare
                    .iter()
                    .flat_map(|gap| [[gap[0], gap[1].min(west)], [gap[0].max(east), gap[1]]]);
                bare = remains.filter(|[west, east]| west < east).collect();
            }
        }
    }
}
