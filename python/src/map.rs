//! One fit, and what can be asked of it.

use std::path::PathBuf;

use isopleth::{Control, DensityMap, Error, Estimator, MapWriter, Registry, Result, Scale, Seed};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde_json::json;

use crate::request::{Request, copy_points};
use crate::supervisor::{supervise, supervise_with};
use crate::{InputError, messages, to_exception};

#[pyclass(frozen, module = "isopleth._core")]
pub struct Map(DensityMap);

/// Where a map's files go, and how they are drawn.
#[derive(FromPyObject)]
pub struct Output {
    folder: PathBuf,
    shares: Option<Vec<f64>>,
    is_log: Option<bool>,
}

impl Output {
    fn writer(&self) -> Result<MapWriter> {
        let mut writer = MapWriter::new(&self.folder);
        if let Some(shares) = &self.shares {
            writer = writer.with_shares(shares)?;
        }
        if let Some(is_log) = self.is_log {
            writer = writer.with_scale(if is_log { Scale::Log } else { Scale::Linear });
        }
        Ok(writer)
    }
}

/// A method, with its settings as a JSON object.
#[derive(FromPyObject)]
pub struct MethodChoice {
    method: String,
    settings: String,
}

impl MethodChoice {
    pub fn estimator(&self) -> Result<Estimator> {
        let settings: toml::Table = serde_json::from_str(&self.settings)
            .map_err(|error| Error::input(format!("a setting has no valid value: {error}")))?;
        Registry::default().estimator(&self.method, &settings.to_string())
    }
}

#[pymethods]
impl Map {
    /// `progress` is called with the number of trials so far. An `output` is checked before the slow
    /// part, and not written.
    #[staticmethod]
    fn fit(
        py: Python,
        request: Request,
        method: MethodChoice,
        output: Option<Output>,
        allow_external: bool,
        threads: usize,
        progress: Py<PyAny>,
    ) -> PyResult<Self> {
        let control = Control::new().with_threads(threads);
        let tick = |py: Python| progress.call1(py, (control.trials(), py.None())).map(drop);
        supervise_with(py, &control, tick, |caller| {
            let estimator = method.estimator()?;
            if estimator.runs_programs() && !allow_external {
                return Err(Error::input(
                    "the method starts another program; read its `command`, and if you trust it, \
                     give `allow_external`",
                ));
            }
            let data = request.build(caller)?.load().map_err(Error::without_keys)?;
            if let Some(output) = output {
                output.writer()?.prepare(&data)?;
            }
            DensityMap::new(data, &estimator).map(Self)
        })
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        supervise(py, |_| DensityMap::from_bytes(bytes, &Registry::default())).map(Self)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        PyBytes::new(py, &py.detach(|| self.0.to_bytes()))
    }

    /// The object of `fit.json`, with the report of the loading and the labels of a picture.
    fn describe(&self, py: Python) -> PyResult<String> {
        supervise(py, |_| {
            let data = self.0.data();
            let report = data.report();
            let dropped = report.dropped().iter();
            let dropped = dropped.map(|rows| (rows.reason(), rows.count()));
            let description = json!({
                "summary": self.0.summary(),
                "input_crs": data.input_crs().map(ToString::to_string),
                "unit": data.crs().map(|crs| crs.unit()),
                "axis_labels": self.0.axis_labels(),
                "is_log": matches!(self.0.suitable_scale(), Scale::Log),
                "columns": report.columns(),
                "system": report.system(),
                "dropped": Vec::from_iter(dropped),
                "layers": Vec::from_iter(self.0.fit().layer_names()),
            });
            Ok(description.to_string())
        })
    }

    fn density<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.fit().density().values().to_pyarray(py)
    }

    fn layer<'py>(&self, py: Python<'py>, name: &str) -> Option<Bound<'py, PyArray2<f64>>> {
        Some(self.0.fit().layer(name)?.to_pyarray(py))
    }

    fn window<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<bool>> {
        self.0.data().window().mask().to_pyarray(py)
    }

    /// The density at each of the `rows` rows of a table, and NaN where a row has no place.
    fn at<'py>(
        &self,
        py: Python<'py>,
        request: Request,
        rows: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = supervise(py, |caller| {
            let density = self.0.fit().density();
            let mut values = vec![f64::NAN; rows];
            for (row, place) in self.0.data().locate(&request.build(caller)?)? {
                values[row as usize - 1] = place.map_or(0.0, |place| density.at(place));
            }
            Ok(values)
        })?;
        Ok(values.into_pyarray(py))
    }

    /// The density at places in the grid's own coordinates.
    fn at_places<'py>(&self, places: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let density = self.0.fit().density();
        let values = copy_points(places)?.into_iter();
        let values = values.map(|place| density.at(place));
        Ok(PyArray1::from_iter(places.py(), values))
    }

    /// Draws points, in the system that the map's own were given in.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let mut points = Vec::new();
        if points.try_reserve_exact(count).is_err() {
            let message = format!("{count} points do not fit in memory; draw fewer");
            return Err(InputError::new_err(message));
        }
        py.detach(|| {
            for place in self.0.fit().draws(Seed::new(seed)).take(count) {
                points.push(self.0.data().to_input_crs(place).unwrap_or([f64::NAN; 2]));
            }
        });
        Ok(Array2::from(points).into_pyarray(py))
    }

    /// GeoJSON in the grid's coordinates, and the warnings.
    fn regions(&self, py: Python, shares: Option<Vec<f64>>) -> PyResult<(String, Vec<String>)> {
        let (text, warnings) = supervise(py, |_| self.0.regions_geojson(shares.as_deref()))?;
        Ok((text, messages(&warnings)))
    }

    fn png(&self, py: Python) -> PyResult<Vec<u8>> {
        supervise(py, |_| self.0.to_png())
    }

    /// Writes the files, and returns the warnings.
    fn save(&self, py: Python, output: Output) -> PyResult<Vec<String>> {
        let writer = output.writer().map_err(to_exception)?;
        supervise(py, |_| writer.write(&self.0)).map(|warnings| messages(&warnings))
    }
}
