//! What to load, as `isopleth._inputs` describes it.

use std::path::PathBuf;
use std::sync::Arc;

use isopleth::{Column, Columns, Crs, DataRequest, Error, Extent, Geodata, Point, Result};
use numpy::ndarray::Array2;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::supervisor::Caller;

/// The points, and the flags of `isopleth fit` that say how to read and place them.
#[derive(FromPyObject)]
pub struct Request {
    points: Source,
    x: Option<String>,
    y: Option<String>,
    order: Option<String>,
    y_down: bool,
    layer: Option<String>,
    filters: Vec<String>,
    skip_bad_rows: bool,
    keep_strays: bool,
    time: Option<String>,
    date_format: Option<String>,
    weight: Option<String>,
    crs: Option<String>,
    extent: Option<[f64; 4]>,
    grid: Option<[usize; 2]>,
    cell: Option<f64>,
    window: Option<SiteInput>,
    window_layer: Option<String>,
    covariates: Vec<SiteInput>,
    valid_region: Option<SiteInput>,
}

#[derive(FromPyObject)]
enum Source {
    Files {
        paths: Vec<PathBuf>,
    },
    Array {
        #[pyo3(from_py_with = copy_columns)]
        values: Vec<Vec<f64>>,
    },
    Table {
        rows: usize,
        names: Vec<String>,
        /// Takes a column's position and a number of rows, and gives those values.
        fetch: Py<PyAny>,
        geometry: Option<Geometry>,
    },
}

#[derive(FromPyObject)]
struct Geometry {
    #[pyo3(from_py_with = copy_points)]
    places: Vec<Point>,
    crs: Option<String>,
}

#[derive(FromPyObject)]
enum SiteInput {
    File {
        path: PathBuf,
    },
    Raster {
        #[pyo3(from_py_with = copy_array)]
        values: Array2<f64>,
    },
    Polygons {
        polygons: Vec<Vec<Vec<Point>>>,
        crs: Option<String>,
    },
}

#[derive(FromPyObject)]
enum Values<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Singles(PyReadonlyArray1<'py, f32>),
    Texts(Vec<String>, PyReadonlyArray1<'py, u32>),
}

// Arrays are copied while the GIL is held, since Python may change them once it is released.

pub fn copy_array(object: &Bound<PyAny>) -> PyResult<Array2<f64>> {
    let array: PyReadonlyArray2<f64> = object.extract()?;
    Ok(array.as_array().as_standard_layout().into_owned())
}

fn copy_columns(object: &Bound<PyAny>) -> PyResult<Vec<Vec<f64>>> {
    let columns: Vec<PyReadonlyArray1<f64>> = object.extract()?;
    let copies = columns.iter().map(|column| column.as_array().to_vec());
    Ok(copies.collect())
}

/// The rows of an array with two columns.
pub fn copy_points(object: &Bound<PyAny>) -> PyResult<Vec<Point>> {
    let array: PyReadonlyArray2<f64> = object.extract()?;
    Ok(array.as_slice()?.as_chunks().0.to_vec())
}

fn parse_crs(text: Option<String>) -> Result<Option<Crs>> {
    text.map(|text| text.parse()).transpose()
}

fn fetch_column(py: Python, fetch: &Py<PyAny>, index: usize, count: usize) -> PyResult<Column> {
    Ok(match fetch.bind(py).call1((index, count))?.extract()? {
        Values::Numbers(values) => Column::Numbers(values.as_array().to_vec()),
        Values::Singles(values) => Column::Singles(values.as_array().to_vec()),
        Values::Texts(texts, codes) => Column::Texts {
            texts,
            codes: codes.as_array().to_vec(),
        },
    })
}

impl Source {
    fn into_request(self, caller: &Caller) -> Result<DataRequest> {
        match self {
            Self::Files { paths } => {
                let mut paths = paths.into_iter();
                let first = paths
                    .next()
                    .ok_or_else(|| Error::input("there is no file"))?;
                Ok(paths.fold(DataRequest::new(first), DataRequest::with_more_points))
            }
            Self::Array { values } => Ok(DataRequest::from_columns(Columns::of_array(values))),
            Self::Table {
                rows,
                names,
                fetch,
                geometry,
            } => {
                let mut columns = match geometry {
                    Some(Geometry { places, crs }) => Columns::of_places(places, parse_crs(crs)?),
                    None => Columns::new(rows),
                };
                let fetch = Arc::new(fetch);
                for (index, name) in names.iter().enumerate() {
                    let caller = caller.clone();
                    let fetch = fetch.clone();
                    columns = columns.with_deferred(name, move |count| {
                        let fetch = fetch.clone();
                        caller.call(move |py| fetch_column(py, &fetch, index, count))
                    });
                }
                Ok(DataRequest::from_columns(columns))
            }
        }
    }
}

impl SiteInput {
    /// Adds it to a request under `key`, by the one function or the other.
    fn add_to(
        self,
        request: DataRequest,
        key: &str,
        with_file: fn(DataRequest, PathBuf) -> DataRequest,
        with_data: fn(DataRequest, Geodata) -> DataRequest,
    ) -> Result<DataRequest> {
        match self {
            Self::File { path } => Ok(with_file(request, path)),
            Self::Raster { values } => Ok(with_data(request, Geodata::raster(values))),
            Self::Polygons { polygons, crs } => {
                let geodata = parse_crs(crs).and_then(|crs| Geodata::polygons(&polygons, crs));
                Ok(with_data(request, geodata.map_err(|error| error.at(key))?))
            }
        }
    }
}

impl Request {
    pub fn build(self, caller: &Caller) -> Result<DataRequest> {
        type With = fn(DataRequest, &str) -> DataRequest;
        let texts: [(Option<String>, With); 7] = [
            (self.x, DataRequest::with_x),
            (self.y, DataRequest::with_y),
            (self.layer, DataRequest::with_layer),
            (self.time, DataRequest::with_time),
            (self.date_format, DataRequest::with_date_format),
            (self.weight, DataRequest::with_weight),
            (self.window_layer, DataRequest::with_window_layer),
        ];
        let mut request = (self.points.into_request(caller)?)
            .with_skip_bad_rows(self.skip_bad_rows)
            .with_keep_strays(self.keep_strays)
            .with_y_down(self.y_down);
        for (text, with) in texts {
            if let Some(text) = text {
                request = with(request, &text);
            }
        }
        for filter in self.filters {
            request = request.with_filter(filter.parse()?);
        }
        if let Some(order) = self.order {
            request = request.with_order(order.parse()?);
        }
        if let Some(crs) = self.crs {
            request = request.with_crs(crs.parse()?);
        }
        if let Some(sides) = self.extent {
            request = request.with_extent(Extent::try_from(sides.to_vec())?);
        }
        if let Some([cols, rows]) = self.grid {
            request = request.with_grid(cols, rows);
        }
        if let Some(side) = self.cell {
            request = request.with_cell(side);
        }
        if let Some(window) = self.window {
            let with_data = DataRequest::with_window_data;
            request = window.add_to(request, "window", DataRequest::with_window, with_data)?;
        }
        for covariate in self.covariates {
            let with_file = DataRequest::with_covariate;
            let with_data = DataRequest::with_covariate_data;
            request = covariate.add_to(request, "covariates", with_file, with_data)?;
        }
        if let Some(region) = self.valid_region {
            let with_file = DataRequest::with_valid_region;
            let with_data = DataRequest::with_valid_region_data;
            request = region.add_to(request, "valid_region", with_file, with_data)?;
        }
        Ok(request)
    }
}
