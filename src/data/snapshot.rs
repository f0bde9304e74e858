//! Loaded data in a form that can be stored, and that needs none of the files that it came from.

use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::events::Events;
use super::load::Data;
use super::report::LoadReport;
use super::request::DataRequest;
use super::site::Site;
use crate::error::{Error, Result};
use crate::space::{Crs, Extent, Grid, Points, Window};

/// All of the data but its long lists of numbers, which are stored beside it.
#[derive(Serialize, Deserialize)]
pub(crate) struct DataSnapshot {
    extent: Extent,
    cols: usize,
    rows: usize,
    crs: Option<String>,
    input_crs: Option<String>,
    y_down: bool,
    axis_names: [String; 2],
    report: LoadReport,
    events: usize,
    covariates: usize,
    has_valid_region: bool,
}

impl DataSnapshot {
    /// The snapshot, and its numbers: each event's x, y, weight and row, and then the cells of the
    /// window, of any valid region and of each covariate.
    pub fn of(data: &Data) -> (Self, Vec<f64>) {
        let site = &data.site;
        let mut numbers = Vec::new();
        for (([x, y], weight), &row) in data.events.points().iter().zip(data.events.rows()) {
            numbers.extend([x, y, weight, row.into()]);
        }
        for mask in std::iter::once(site.window.mask()).chain(site.valid_region.as_deref()) {
            numbers.extend(mask.iter().map(|&inside| f64::from(inside)));
        }
        numbers.extend(site.covariates.iter().flatten());

        let grid = site.window.grid();
        let snapshot = Self {
            extent: grid.extent(),
            cols: grid.cols(),
            rows: grid.rows(),
            crs: data.crs().map(Crs::to_string),
            input_crs: data.input_crs.as_ref().map(Crs::to_string),
            y_down: site.y_down,
            axis_names: data.axis_names.clone(),
            report: data.report.clone(),
            events: data.events.len(),
            covariates: site.covariates.len(),
            has_valid_region: site.valid_region.is_some(),
        };
        (snapshot, numbers)
    }

    pub fn restore(self, mut numbers: &[f64]) -> Result<Data> {
        let grid = Grid::new(self.extent, self.cols, self.rows)?;
        let (events, _) = take(&mut numbers, self.events.saturating_mul(4))?.as_chunks();
        let locations = events.iter().map(|&[x, y, _, _]| [x, y]).collect();
        let weights = events.iter().map(|&[_, _, weight, _]| weight).collect();
        let events = Events {
            points: Points::weighted(locations, weights)?,
            rows: events.iter().map(|&[_, _, _, row]| row as u32).collect(),
            labels: None,
            times: None,
            precisions: None,
            magnitudes: None,
        };

        let window = Window::new(grid, take_mask(&mut numbers, grid)?)?;
        let mut valid_region = None;
        if self.has_valid_region {
            valid_region = Some(Arc::new(take_mask(&mut numbers, grid)?));
        }
        let mut covariates = Vec::new();
        for _ in 0..self.covariates {
            covariates.push(take_map(&mut numbers, grid)?);
        }
        Ok(Data {
            events,
            site: Site {
                window: Arc::new(window),
                crs: self.crs.map(|text| text.parse()).transpose()?,
                covariates,
                valid_region,
                own_systems: Vec::new(),
                y_down: self.y_down,
            },
            input_crs: self.input_crs.map(|text| text.parse()).transpose()?,
            report: self.report,
            axis_names: self.axis_names,
            request: DataRequest::of_files(Vec::new()).with_y_down(self.y_down),
        })
    }
}

fn take<'a>(numbers: &mut &'a [f64], count: usize) -> Result<&'a [f64]> {
    let taken = numbers.split_off(..count);
    taken.ok_or_else(|| Error::input("its numbers end early"))
}

fn take_map(numbers: &mut &[f64], grid: Grid) -> Result<Array2<f64>> {
    let values = take(numbers, grid.rows() * grid.cols())?.to_vec();
    Ok(Array2::from_shape_vec(grid.shape(), values).expect("there is a value for each cell"))
}

fn take_mask(numbers: &mut &[f64], grid: Grid) -> Result<Array2<bool>> {
    Ok(take_map(numbers, grid)?.mapv(|value| value > 0.0))
}
