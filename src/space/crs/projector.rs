//! Applies a projection and undoes it, by whichever library has its formula.

use std::panic::AssertUnwindSafe;

use proj_core::{CrsDef, ProjectionMethod, Transform};
use proj4rs::Proj;

use super::ellipsoid::Ellipsoid;
use super::formulas::Formula;
use super::method::Projection;
use crate::error::{Error, Result, require};
use crate::space::Point;

/// Places are in radians, and points in metres. No datum is shifted.
pub(super) enum Projector {
    Proj4 {
        plane: Box<Proj>,
        globe: Box<Proj>,
    },
    /// The transformations forwards and backwards. They hold no grid, and so no state that a panic
    /// could leave broken.
    Core(AssertUnwindSafe<Box<[Transform; 2]>>),
    Own(Formula),
}

impl Projector {
    pub fn new(projection: &Projection, ellipsoid: Ellipsoid) -> Result<Self> {
        require!(
            projection.get("k") > 0.0,
            "its factor of scale is not positive"
        );
        require!(
            projection.method != "ortho" || projection.get("alpha") == 0.0,
            "a rotated orthographic projection is not supported"
        );
        if let Some(formula) = Formula::of(projection, ellipsoid) {
            return Ok(Self::Own(formula));
        }
        let unusable = |cause: &dyn std::fmt::Display| {
            let method = &projection.method;
            Error::input(format!(
                "its projection `{method}` is not supported ({cause})"
            ))
        };
        match core_method(projection) {
            Some(method) => Self::from_core(method, ellipsoid).map_err(|error| unusable(&error)),
            None => Self::from_proj4(projection, ellipsoid).map_err(|error| unusable(&error)),
        }
    }

    fn from_proj4(projection: &Projection, ellipsoid: Ellipsoid) -> proj4rs::errors::Result<Self> {
        let mut projection = projection.clone();
        let mut figure = format!("+a={} +f={}", ellipsoid.major, ellipsoid.flattening);
        if projection.method == "webmerc" || ellipsoid.is_sphere() {
            figure = format!("+R={}", ellipsoid.major);
        }
        if projection.method == "webmerc" {
            projection.method = "merc".to_owned();
        }
        if projection.method == "tmerc" && ellipsoid.is_sphere() {
            projection.flags.insert("approx".to_owned());
        }
        Ok(Self::Proj4 {
            plane: Proj::from_proj_string(&format!("{projection} {figure}"))?.into(),
            globe: Proj::from_proj_string(&format!("+proj=longlat {figure}"))?.into(),
        })
    }

    fn from_core(method: ProjectionMethod, ellipsoid: Ellipsoid) -> proj_core::Result<Self> {
        let figure = proj_core::Ellipsoid::from_a_f(ellipsoid.major, ellipsoid.flattening)?;
        let datum = proj_core::Datum::new(figure, proj_core::DatumToWgs84::Identity)?;
        let metre = proj_core::LinearUnit::metre();
        let plane = proj_core::ProjectedCrsDef::new(0, datum.clone(), method, metre, "");
        let plane = CrsDef::Projected(plane);
        let globe = CrsDef::Geographic(proj_core::GeographicCrsDef::new(0, datum, ""));
        let forward = Transform::from_crs_defs(&globe, &plane)?;
        let backward = forward.inverse()?;
        Ok(Self::Core(AssertUnwindSafe(Box::new([forward, backward]))))
    }

    pub fn project(&self, place: Point) -> Option<Point> {
        match self {
            Self::Proj4 { plane, globe } => by_proj4(globe, plane, place),
            Self::Core(transforms) => {
                let longitude = libm::remainder(place[0].to_degrees(), 360.0);
                let point = transforms[0].convert((longitude, place[1].to_degrees()));
                point.ok().map(Point::from)
            }
            Self::Own(formula) => Some(formula.project(place)),
        }
    }

    pub fn unproject(&self, point: Point) -> Option<Point> {
        match self {
            Self::Proj4 { plane, globe } => by_proj4(plane, globe, point),
            Self::Core(transforms) => {
                let degrees = transforms[1].convert((point[0], point[1])).ok()?;
                Some(Point::from(degrees).map(f64::to_radians))
            }
            Self::Own(formula) => formula.unproject(point),
        }
    }
}

fn by_proj4(from: &Proj, to: &Proj, [x, y]: Point) -> Option<Point> {
    let mut point = (x, y, 0.0);
    proj4rs::transform::transform(from, to, &mut point).ok()?;
    Some([point.0, point.1])
}

/// The methods that `proj4rs` lacks.
fn core_method(projection: &Projection) -> Option<ProjectionMethod> {
    let [lon0, lat0, k0, false_easting, false_northing] =
        ["lon_0", "lat_0", "k", "x_0", "y_0"].map(|key| projection.get(key));
    Some(match projection.method.as_str() {
        "col_urban" => ProjectionMethod::ColombiaUrban {
            lon0,
            lat0,
            h0: projection.get("h_0"),
            false_easting,
            false_northing,
        },
        "labrd" => ProjectionMethod::LabordeObliqueMercator {
            lon0,
            lat0,
            azimuth: projection.get("azi"),
            k0,
            false_easting,
            false_northing,
        },
        "mod_krovak" => ProjectionMethod::KrovakModifiedNorthOrientated {
            lon0,
            lat0,
            co_latitude_cone_axis: 30.288_139_722_222,
            lat_pseudo_standard_parallel: 78.5,
            k0,
            false_easting,
            false_northing,
        },
        _ => return None,
    })
}
