//! The shifts from a datum to WGS 84, of which the most accurate one at each place is used.
//!
//! Where a datum has no shift of its own to WGS 84, it goes by way of one other datum, as in PROJ.

use super::area::Area;
use super::datum::{Datum, WGS84};
use super::ellipsoid::{Ellipsoid, metres_between};
use super::helmert::{Helmert, seconds_to_radians};
use super::link::{LINKS, Link, is_on_ellipsoid};
use crate::space::Point;

/// One way from a datum to WGS 84. Places are in radians, counted from Greenwich.
#[derive(Debug)]
pub(super) struct Shift {
    area: Area,
    /// In metres.
    pub accuracy: f64,
    /// What is added to a place first.
    offset: Point,
    ellipsoid: Ellipsoid,
    forward: Helmert,
    backward: Helmert,
    is_null: bool,
}

impl Shift {
    fn new(helmert: Helmert, ellipsoid: Ellipsoid) -> Self {
        Self {
            area: Area::WORLD,
            accuracy: 0.0,
            offset: [0.0; 2],
            ellipsoid,
            forward: helmert,
            backward: helmert.inverse(),
            is_null: helmert == Helmert::IDENTITY && ellipsoid.matches(Ellipsoid::WGS84),
        }
    }

    fn along(link: &Link, ellipsoid: Ellipsoid) -> Option<Self> {
        let mut shift = Self::new(link.helmert?, ellipsoid);
        shift.area = link.area;
        shift.accuracy = link.accuracy;
        if let Some(offset) = link.offset {
            shift.offset = offset.seconds.map(seconds_to_radians);
            shift.is_null = false;
            if offset.leads_to_wgs84_ellipsoid {
                shift.ellipsoid = Ellipsoid::WGS84;
            }
        }
        Some(shift)
    }

    pub fn to_wgs84(&self, place: Point) -> Point {
        if self.is_null {
            return place;
        }
        let place = [place[0] + self.offset[0], place[1] + self.offset[1]];
        let position = self.forward.apply(self.ellipsoid.geocentric(place));
        Ellipsoid::WGS84.geographic(position)
    }

    pub fn undo(&self, place: Point) -> Point {
        if self.is_null {
            return place;
        }
        let position = self.backward.apply(Ellipsoid::WGS84.geocentric(place));
        let [longitude, latitude] = self.ellipsoid.geographic(position);
        [longitude - self.offset[0], latitude - self.offset[1]]
    }

    /// How many degrees a place lies outside the area that it is meant for.
    pub fn degrees_outside(&self, place: Point) -> f64 {
        self.area.distance(place.map(f64::to_degrees))
    }

    fn centre(&self) -> Point {
        self.area.centre().map(f64::to_radians)
    }

    /// How far it moves a place.
    pub fn metres_at(&self, place: Point) -> f64 {
        metres_between(place, self.to_wgs84(place))
    }

    /// Its `TOWGS84`, unless it moves nothing or has no such form.
    pub fn numbers(&self) -> Option<[f64; 7]> {
        (!self.is_null && self.offset == [0.0; 2]).then(|| self.forward.numbers())
    }
}

/// The shifts of one datum, the best first.
#[derive(Debug, Default)]
pub(super) struct Shifts(Vec<Shift>);

impl Shifts {
    pub fn of(datum: &Datum) -> Self {
        if let Some(numbers) = datum.stated_shift {
            return Self(vec![Shift::new(Helmert::new(numbers), datum.ellipsoid)]);
        }
        match datum.code {
            None => Self::default(),
            Some(WGS84) => Self(vec![Shift::new(Helmert::IDENTITY, Ellipsoid::WGS84)]),
            Some(code) => Self::registered(code, datum.ellipsoid),
        }
    }

    fn registered(code: u32, ellipsoid: Ellipsoid) -> Self {
        let ranked = |mut links: Vec<Link>| {
            links.sort_by(Link::compare);
            links
                .into_iter()
                .filter_map(|link| Shift::along(&link, ellipsoid))
        };
        let direct = ranked(Link::between(code, WGS84).collect());
        let indirect = ranked(Link::indirect(code));
        Self(direct.chain(indirect).collect())
    }

    /// The best shift that is meant for a place, or else the one whose area is nearest.
    pub fn at(&self, place: Point) -> Option<&Shift> {
        if self.0.len() < 2 {
            return self.0.first();
        }
        let degrees = place.map(f64::to_degrees);
        let mut shifts = self.0.iter();
        shifts
            .find(|shift| shift.area.contains(degrees))
            .or_else(|| {
                let distance = |shift: &Shift| shift.area.distance(degrees);
                (self.0.iter()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
            })
    }

    /// The farthest apart that these and `others` put the centre of one of their areas, in metres.
    pub fn disagreement(&self, others: &Self) -> Option<f64> {
        let distances = self.0.iter().filter_map(|shift| {
            let place = shift.centre();
            let own = self.at(place)?.to_wgs84(place);
            Some(metres_between(own, others.at(place)?.to_wgs84(place)))
        });
        distances.max_by(f64::total_cmp)
    }
}

/// Whether the registry has a grid of corrections for this datum at a place.
pub(super) fn has_grid(code: u32, place: Point) -> bool {
    let mut links = LINKS.iter().filter(|link| link.from == code);
    links.any(|link| link.helmert.is_none() && link.area.contains(place.map(f64::to_degrees)))
}

/// The farthest that any datum on this ellipsoid is from WGS 84 at a place, in metres.
pub(super) fn largest_shift(ellipsoid: Ellipsoid, place: Point) -> Option<f64> {
    LINKS
        .iter()
        .filter(|link| link.to == WGS84 && link.area.contains(place.map(f64::to_degrees)))
        .filter(|link| is_on_ellipsoid(link.from, ellipsoid))
        .filter_map(|link| Shift::along(link, ellipsoid))
        .map(|shift| shift.metres_at(place))
        .max_by(f64::total_cmp)
}
