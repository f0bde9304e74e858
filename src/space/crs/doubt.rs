//! How far a change of datum may be wrong, and why.

use super::datum::Datum;
use super::ellipsoid::Ellipsoid;
use super::link::UNKNOWN_ACCURACY;
use super::registry::datum_name;
use super::shift::{Shift, Shifts, has_grid, largest_shift};
use crate::space::Point;

/// A doubt of fewer metres is not worth a warning. WGS 84 itself is defined to about 2 m.
const LEAST_DOUBT: f64 = 5.0;
/// How far an old national datum commonly lies from WGS 84, in metres.
const USUAL_SHIFT: f64 = 500.0;
/// A shift that states no accuracy is taken to be right to this share of its size.
const UNMEASURED_SHARE: f64 = 0.1;
/// Outside its area a shift is trusted less and less, and this many degrees away, not at all.
const REACH: f64 = 20.0;

pub(super) struct Doubt {
    pub metres: f64,
    pub cause: String,
}

impl Doubt {
    /// The doubt in the shift between a datum and WGS 84, at a place in radians.
    pub fn of(datum: &Datum, shifts: &Shifts, place: Point) -> Option<Self> {
        let needs_grid = datum.code.is_some_and(|code| has_grid(code, place));
        let doubt = match shifts.at(place) {
            Some(shift) => Self::of_shift(datum, shift, needs_grid, place),
            None => Self::without_shift(datum, needs_grid, place),
        };
        (doubt.metres >= LEAST_DOUBT).then_some(doubt)
    }

    fn of_shift(datum: &Datum, shift: &Shift, needs_grid: bool, place: Point) -> Self {
        let name = datum_name(datum);
        let outside = shift.degrees_outside(place);
        let size = shift.metres_at(place);
        let accuracy = if shift.accuracy < UNKNOWN_ACCURACY {
            shift.accuracy
        } else {
            UNMEASURED_SHARE * size
        };
        let metres = accuracy + size * (outside / REACH).min(1.0);
        let cause = if needs_grid {
            format!("the exact shift of the datum {name} needs a grid, and a formula stands in")
        } else if outside == 0.0 {
            format!("the shift of the datum {name} is only roughly known")
        } else {
            format!("the datum {name} has no shift for this place, and the nearest stands in")
        };
        Self { metres, cause }
    }

    fn without_shift(datum: &Datum, needs_grid: bool, place: Point) -> Self {
        let name = datum_name(datum);
        let ellipsoid = datum.ellipsoid;
        // Maps of the world on a sphere take their longitudes and latitudes from WGS 84, and almost
        // every datum on its ellipsoid was measured by satellite.
        let is_modern = ellipsoid.is_sphere() || ellipsoid.matches(Ellipsoid::WGS84);
        let metres = match (is_modern, datum.code) {
            (true, Some(_)) => 0.0,
            (true, None) => largest_shift(ellipsoid, place).unwrap_or(0.0),
            (false, _) => largest_shift(ellipsoid, place).unwrap_or(USUAL_SHIFT),
        };
        let cause = match datum.code {
            Some(_) if needs_grid => format!("the datum {name} needs a grid"),
            Some(_) => format!("the datum {name} has no published tie to WGS 84"),
            None if name.is_empty() => "the coordinate system names no datum".to_owned(),
            None => format!("the datum {name} is not known"),
        };
        Self {
            metres,
            cause: format!("{cause}, and no shift is applied"),
        }
    }

    pub fn sentence(&self) -> String {
        // More than two digits would claim too much.
        let step = if self.metres < 100.0 { 1.0 } else { 10.0 };
        let metres = (self.metres / step).round() * step;
        format!("{}, so places may be off by about {metres} m", self.cause)
    }
}
