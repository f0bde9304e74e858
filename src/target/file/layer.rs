//! One `[[layer]]` of a target's file: at most one shape, at most one profile, and a level.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Error, Result, require, require_positive, require_within};
use crate::io::Shapes;
use crate::io::builtin::{self, BuiltinKind};
use crate::io::document::{OneOrMany, Pair};
use crate::io::raster::Image;
use crate::space::{Crs, Extent, Point, Polygon, Region, Shape};
use crate::target::Layer;
use crate::target::gaussian::Gaussian;
use crate::target::profile::Profile;
use crate::target::ramp::Ramp;
use crate::target::raster::RasterProfile;

/// The highest level, which keeps its products with profiles and areas far from overflow.
const HIGHEST_LEVEL: f64 = 1e50;

/// What a layer needs to know of its target.
pub(super) struct Context<'a> {
    pub extent: Extent,
    pub crs: Option<&'a Crs>,
    /// Where paths start.
    pub folder: &'a Path,
}

type WireRing = Vec<Pair<f64>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WireLayer {
    rectangle: Option<Extent>,
    disc: Option<WireDisc>,
    ellipse: Option<WireEllipse>,
    polygon: Option<WireRing>,
    holes: Option<Vec<WireRing>>,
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
    /// The direction of the first radius.
    #[serde(default)]
    angle: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireGaussian {
    centre: Pair<f64>,
    sigma: OneOrMany<f64>,
    /// The direction of the first standard deviation.
    #[serde(default)]
    angle: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireRamp {
    from: Pair<f64>,
    to: Pair<f64>,
}

impl WireLayer {
    pub fn build(self, context: &Context) -> Result<Layer> {
        require!(
            self.holes.is_none() || self.polygon.is_some(),
            at "holes",
            "`holes` belong to a `polygon`; for other shapes, paint a layer over"
        );
        let extent = context.extent;
        let shape = only_one("shape", self.shapes(context))?.unwrap_or(Shape::Rectangle(extent));
        let Some(bounds) = shape.bounds()?.overlap(&extent) else {
            return Err(Error::input(format!(
                "the shape lies outside the target's extent {extent}; move it, or set `extent`"
            )));
        };
        let level = self.level.unwrap_or(1.0);
        require_within("level", level, 0.0..=HIGHEST_LEVEL)?;
        let profile = only_one("profile", self.profiles(context))?.unwrap_or(Profile::Flat);
        Ok(Layer {
            shape,
            bounds,
            level,
            profile,
            is_region: self.region,
        })
    }

    /// Each shape that is given, with its key.
    fn shapes(&self, context: &Context) -> Vec<(&'static str, Result<Shape>)> {
        let mut shapes = Vec::new();
        if let Some(rectangle) = self.rectangle {
            shapes.push(("rectangle", Ok(Shape::Rectangle(rectangle))));
        }
        if let Some(disc) = &self.disc {
            shapes.push(("disc", disc.build()));
        }
        if let Some(ellipse) = &self.ellipse {
            shapes.push(("ellipse", ellipse.build()));
        }
        if let Some(outer) = &self.polygon {
            let holes = self.holes.as_deref().unwrap_or_default();
            shapes.push(("polygon", build_polygon(outer, holes)));
        }
        if let Some(path) = &self.polygon_file {
            shapes.push(("polygon_file", read_polygons(path, context)));
        }
        shapes
    }

    /// Each profile that is given, with its key.
    fn profiles(&self, context: &Context) -> Vec<(&'static str, Result<Profile>)> {
        let mut profiles = Vec::new();
        if let Some(gaussian) = &self.gaussian {
            profiles.push(("gaussian", gaussian.build()));
        }
        if let Some(ramp) = &self.ramp {
            profiles.push(("ramp", ramp.build()));
        }
        if let Some(path) = &self.raster {
            profiles.push(("raster", read_raster(path, context)));
        }
        profiles
    }
}

/// The value of the one key that is given, out of several that exclude each other.
fn only_one<T>(what: &str, mut given: Vec<(&str, Result<T>)>) -> Result<Option<T>> {
    if let [(first, _), (second, _), ..] = given[..] {
        let message =
            format!("a layer has one {what}, not `{first}` and `{second}`; put them in two layers");
        return Err(Error::input(message).at(second));
    }
    match given.pop() {
        Some((key, value)) => value.map(Some).map_err(|error| error.at(key)),
        None => Ok(None),
    }
}

/// The unit vector at an angle in degrees, anticlockwise from the x axis.
fn direction(degrees: f64) -> [f64; 2] {
    let (sin, cos) = libm::sincos(degrees.to_radians());
    [cos, sin]
}

impl WireDisc {
    fn build(&self) -> Result<Shape> {
        require_positive("radius", self.radius)?;
        Ok(Shape::Ellipse {
            centre: self.centre.0,
            radii: [self.radius; 2],
            axis: direction(0.0),
        })
    }
}

impl WireEllipse {
    fn build(&self) -> Result<Shape> {
        let Pair(radii) = self.radii;
        for radius in radii {
            require_positive("radii", radius)?;
        }
        Ok(Shape::Ellipse {
            centre: self.centre.0,
            radii,
            axis: direction(self.angle),
        })
    }
}

fn vertices(ring: &WireRing) -> Vec<Point> {
    ring.iter().map(|&Pair(vertex)| vertex).collect()
}

fn build_polygon(outer: &WireRing, holes: &[WireRing]) -> Result<Shape> {
    let polygon = Polygon::new(vertices(outer), holes.iter().map(vertices).collect())?;
    Ok(Shape::Region(Region {
        polygons: vec![polygon],
    }))
}

fn read_polygons(path: &Path, context: &Context) -> Result<Shape> {
    let shapes = Shapes::read(&builtin::locate(context.folder, path, BuiltinKind::Data)?)?;
    Ok(Shape::Region(shapes.region_in(context.crs)?))
}

impl WireGaussian {
    fn build(&self) -> Result<Profile> {
        let deviations = match self.sigma.0[..] {
            [both] => [both, both],
            [along, across] => [along, across],
            _ => {
                let message = "give one standard deviation, or one for each of the two axes";
                return Err(Error::input(message).at("sigma"));
            }
        };
        for deviation in deviations {
            require_positive("sigma", deviation)?;
        }
        let gaussian = Gaussian::new(self.centre.0, deviations, direction(self.angle));
        Ok(Profile::Gaussian(gaussian))
    }
}

impl WireRamp {
    fn build(&self) -> Result<Profile> {
        match Ramp::new(self.from.0, self.to.0) {
            Some(ramp) => Ok(Profile::Ramp(ramp)),
            None => {
                Err(Error::input("the ramp has no length; move `to` away from `from`").at("to"))
            }
        }
    }
}

/// A file that does not say where it lies covers the target's extent.
fn read_raster(path: &Path, context: &Context) -> Result<Profile> {
    let raster = Image::read(&builtin::locate(context.folder, path, BuiltinKind::Data)?)?
        .into_raster(context.extent)?;
    Ok(Profile::Raster(RasterProfile::new(&raster)?))
}
