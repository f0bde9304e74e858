//! The TOML form of a target.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Table, Value};

use super::{Component, Layer, Profile, Target};
use crate::error::{Error, Result, Step, require, require_positive, require_within};
use crate::io::document::{Document, OneOrMany, Pair, convert};
use crate::io::{Shapes, raster::Image};
use crate::numeric::random::CategoricalSampler;
use crate::space::{Crs, Extent, Point, Polygon, Raster, Region, Shape};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireTarget {
    extent: Option<Extent>,
    /// The system of all coordinates, into which polygon files are converted.
    crs: Option<Crs>,
    /// Used up before the rest is read. It is listed so that a misspelling finds it.
    #[serde(rename = "parameters")]
    _parameters: Option<Table>,
    #[serde(default)]
    layer: Vec<WireLayer>,
    #[serde(default)]
    component: Vec<WireComponent>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireComponent {
    share: f64,
    layer: Vec<WireLayer>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireLayer {
    rectangle: Option<Extent>,
    disc: Option<WireDisc>,
    ellipse: Option<WireEllipse>,
    polygon: Option<Vec<Pair<f64>>>,
    holes: Option<Vec<Vec<Pair<f64>>>>,
    polygon_file: Option<PathBuf>,
    level: Option<f64>,
    gaussian: Option<WireGaussian>,
    ramp: Option<WireRamp>,
    raster: Option<PathBuf>,
    #[serde(default)]
    region: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireDisc {
    centre: Pair<f64>,
    radius: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireEllipse {
    centre: Pair<f64>,
    radii: Pair<f64>,
    #[serde(default)]
    angle: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireGaussian {
    centre: Pair<f64>,
    sigma: OneOrMany<f64>,
    #[serde(default)]
    angle: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireRamp {
    from: Pair<f64>,
    to: Pair<f64>,
}

impl Target {
    /// Reads a target's TOML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path.as_ref(), &Table::new())
    }

    /// Reads a target with other values for some of its parameters. An unknown one is blamed by its own key.
    pub(crate) fn read_with(path: &Path, values: &Table) -> Result<Self> {
        let document = Document::read(path)?;
        let parameters = override_parameters(
            document.interpret(|table| declared_parameters(&table))?,
            values,
        )?;
        document.interpret(|table| Self::from_table(table, document.folder(), &parameters))
    }

    /// Builds a target from its keys. Paths among them start from `folder`.
    pub(crate) fn from_table(table: Table, folder: &Path, values: &Table) -> Result<Self> {
        let parameters = override_parameters(declared_parameters(&table)?, values)?;
        let mut root = Value::Table(table);
        substitute(&mut root, &parameters)?;
        convert::<WireTarget>(root)?.build(folder)
    }
}

fn declared_parameters(table: &Table) -> Result<Table> {
    table
        .get("parameters")
        .cloned()
        .map_or(Ok(Table::new()), convert)
        .map_err(|error| error.at("parameters"))
}

fn override_parameters(mut parameters: Table, values: &Table) -> Result<Table> {
    let known: Vec<String> = parameters.keys().cloned().collect();
    for (name, value) in values {
        *parameters
            .get_mut(name)
            .ok_or_else(|| Error::unknown("parameter of the target", name, &known).at(name))? =
            value.clone();
    }
    Ok(parameters)
}

/// Replaces each `"$name"` by that parameter, and refuses numbers that are not finite.
fn substitute(value: &mut Value, parameters: &Table) -> Result<()> {
    if let Some(name) = value.as_str().and_then(|text| text.strip_prefix('$')) {
        let unknown = || Error::unknown("parameter", name, &parameters.keys().collect::<Vec<_>>());
        *value = parameters.get(name).ok_or_else(unknown)?.clone();
        return substitute(value, &Table::new());
    }
    match value {
        Value::Table(table) => table.iter_mut().try_for_each(|(key, inner)| {
            substitute(inner, parameters).map_err(|error| error.at(key))
        }),
        Value::Array(values) => (values.iter_mut().enumerate()).try_for_each(|(index, inner)| {
            substitute(inner, parameters).map_err(|error| error.within(Step::Index(index)))
        }),
        Value::Float(number) if !number.is_finite() => Err(Error::input(format!(
            "found {number}; give a finite number"
        ))),
        _ => Ok(()),
    }
}

impl WireTarget {
    fn build(self, folder: &Path) -> Result<Target> {
        let extent = self.extent.unwrap_or(Extent::UNIT);
        require!(!self.crs.as_ref().is_some_and(Crs::is_geographic), at "crs", "a density per square degree is not even on the ground; give a projected system");
        let stack = |share: f64, layers: Vec<WireLayer>| {
            let build = |(index, layer): (usize, WireLayer)| {
                layer
                    .build(extent, self.crs.as_ref(), folder)
                    .map_err(|error| error.at_entry("layer", index))
            };
            let layers: Vec<Layer> = layers
                .into_iter()
                .enumerate()
                .map(build)
                .collect::<Result<_>>()?;
            require!(layers.iter().any(|layer| layer.level > 0.0), at "layer", "there is no mass; give a `layer` a level above 0");
            Ok(Component { share, layers })
        };
        let mut components = Vec::new();
        for (index, WireComponent { share, layer }) in self.component.into_iter().enumerate() {
            let component =
                require_within("share", share, 0.0..=1.0).and_then(|()| stack(share, layer));
            components.push(component.map_err(|error| error.at_entry("component", index))?);
        }
        let taken: f64 = components.iter().map(|component| component.share).sum();
        require!(taken < 1.0 + 1e-9, at "component", "the shares add up to {taken}; they may not pass 1");
        if self.layer.is_empty() && !components.is_empty() {
            require!(taken > 1.0 - 1e-9, at "component", "the shares add up to {taken}; make that 1, or add a [[layer]] to take the rest");
        } else {
            components.push(stack((1.0 - taken).max(0.0), self.layer)?);
        }
        Ok(Target {
            extent,
            crs: self.crs,
            components,
        })
    }
}

/// The one of several exclusive keys that is given, if any is.
fn at_most_one<T, const N: usize>(
    what: &str,
    given: [(&str, Option<Result<T>>); N],
) -> Result<Option<T>> {
    let mut given = given
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)));
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => Err(Error::input(format!(
            "a layer has one {what}, not `{first}` and `{second}`; put them in two layers"
        ))
        .at(second)),
        (first, _) => first
            .map(|(key, value)| value.map_err(|error| error.at(key)))
            .transpose(),
    }
}

/// The unit vector at an angle in degrees, anticlockwise from the x axis.
fn direction(degrees: f64) -> [f64; 2] {
    let (sin, cos) = libm::sincos(degrees.to_radians());
    [cos, sin]
}

impl WireLayer {
    fn build(self, extent: Extent, crs: Option<&Crs>, folder: &Path) -> Result<Layer> {
        require!(self.holes.is_none() || self.polygon.is_some(), at "holes", "`holes` belong to a `polygon`; for other shapes, paint a layer over");
        let ellipse = |key: &str, Pair(centre): Pair<f64>, radii: [f64; 2], angle: f64| {
            radii
                .iter()
                .try_for_each(|&radius| require_positive(key, radius))?;
            Ok(Shape::Ellipse {
                centre,
                radii,
                axis: direction(angle),
            })
        };
        let ring = |ring: Vec<Pair<f64>>| -> Vec<Point> {
            ring.into_iter().map(|vertex| vertex.0).collect()
        };
        let polygon = self.polygon.map(|outer| {
            Polygon::new(
                ring(outer),
                self.holes.into_iter().flatten().map(ring).collect(),
            )
        });
        let shapes = [
            (
                "rectangle",
                self.rectangle
                    .map(|rectangle| Ok(Shape::Rectangle(rectangle))),
            ),
            (
                "disc",
                self.disc
                    .map(|disc| ellipse("radius", disc.centre, [disc.radius; 2], 0.0)),
            ),
            (
                "ellipse",
                self.ellipse
                    .map(|oval| ellipse("radii", oval.centre, oval.radii.0, oval.angle)),
            ),
            (
                "polygon",
                polygon.map(|polygon| {
                    Ok(Shape::Region(Region {
                        polygons: vec![polygon?],
                    }))
                }),
            ),
            (
                "polygon_file",
                self.polygon_file.map(|path| {
                    Shapes::read(&folder.join(path))?
                        .region_in(crs)
                        .map(Shape::Region)
                }),
            ),
        ];
        let profiles = [
            ("gaussian", self.gaussian.map(WireGaussian::build)),
            ("ramp", self.ramp.map(WireRamp::build)),
            (
                "raster",
                self.raster.map(|path| {
                    raster_profile(Image::read(&folder.join(path))?.into_raster(extent)?)
                }),
            ),
        ];
        let shape = at_most_one("shape", shapes)?.unwrap_or(Shape::Rectangle(extent));
        let outside = || {
            Error::input(format!(
                "the shape lies outside the target's extent {extent}; move it, or set `extent`"
            ))
        };
        let bounds = shape.bounds()?.overlap(&extent).ok_or_else(outside)?;
        let level = self.level.unwrap_or(1.0);
        require_within("level", level, 0.0..=1e50)?;
        Ok(Layer {
            shape,
            bounds,
            level,
            profile: at_most_one("profile", profiles)?.unwrap_or(Profile::Flat),
            is_region: self.region,
        })
    }
}

impl WireGaussian {
    fn build(self) -> Result<Profile> {
        let (a, b) = match self.sigma.0[..] {
            [both] => (both, both),
            [a, b] => (a, b),
            _ => {
                return Err(Error::input(
                    "give one standard deviation, or one for each of the two axes",
                )
                .at("sigma"));
            }
        };
        require_positive("sigma", a).and(require_positive("sigma", b))?;
        let [cos, sin] = direction(self.angle);
        let up = libm::hypot(a * sin, b * cos);
        Ok(Profile::Gaussian {
            centre: self.centre.0,
            sigma: [a * b / up, up],
            slant: cos * sin * (a * a - b * b) / (up * up),
        })
    }
}

impl WireRamp {
    fn build(self) -> Result<Profile> {
        let (from, to) = (self.from.0, self.to.0);
        let (x, y) = (to[0] - from[0], to[1] - from[1]);
        let squared = x * x + y * y;
        require!(squared.is_normal(), at "to", "the ramp has no length; move `to` away from `from`");
        Ok(Profile::Ramp {
            from,
            gradient: [x / squared, y / squared],
        })
    }
}

fn raster_profile(raster: Raster) -> Result<Profile> {
    let values = raster
        .values()
        .mapv(|value| if value.is_nan() { 0.0 } else { value });
    if let Some(((row, col), value)) = values
        .indexed_iter()
        .find(|(_, value)| !(0.0..1e50).contains(*value))
    {
        return Err(Error::input(format!(
            "the raster is {value} in row {row}, column {col}; a density must be from 0 to 1e50"
        )));
    }
    let lottery = CategoricalSampler::new(values.iter().copied());
    Ok(Profile::Raster(
        Raster::new(raster.grid().extent(), values)?,
        lottery,
    ))
}
