//! The registry's transformations between datums.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::LazyLock;

use proj_core::{
    CoordinateOperation, CoordinateOperationId, OperationMethod, OperationStep,
    OperationStepDirection,
};

use super::area::Area;
use super::datum::{Datum, WGS84, meridian_of};
use super::ellipsoid::Ellipsoid;
use super::helmert::Helmert;
use crate::space::Point;

/// The codes that EPSG gives to transformations.
const OPERATION_CODES: Range<u32> = 1024..16000;
/// The registry rounds the shift of the British grid. These are Ordnance Survey's own numbers.
const BRITISH_SHIFT: (u32, [f64; 7]) = (
    1314,
    [446.448, -125.157, 542.060, 0.1502, 0.2470, 0.8421, -20.4894],
);
/// The steps that add constants to longitude and latitude, a method that `proj-core` lacks.
const OFFSETS: [Offset; 3] = [
    Offset {
        code: 1447,
        seconds: [4.4, -18.0],
        leads_to_wgs84_ellipsoid: true,
    },
    Offset {
        code: 1891,
        seconds: [0.28, -5.86],
        leads_to_wgs84_ellipsoid: true,
    },
    Offset {
        code: 5134,
        seconds: [10.405, 0.0],
        leads_to_wgs84_ellipsoid: false,
    },
];
/// The first of those is Anguilla's whole shift, so the registry has no trace of it.
const ANGUILLA: Link = Link {
    from: 6600,
    to: WGS84,
    area: Area {
        west: -63.22,
        width: 0.3,
        south: 18.11,
        north: 18.33,
    },
    is_offshore: false,
    is_superseded: false,
    accuracy: 10.0,
    helmert: Some(Helmert::IDENTITY),
    offset: Some(OFFSETS[0]),
};
/// The steps that only change the prime meridian, which is done apart from the shift.
const MERIDIAN_STEPS: [u32; 18] = [
    1260, 1262, 1264, 1265, 1266, 1755, 1756, 1759, 1760, 1761, 1762, 1763, 1881, 1883, 1884, 1991,
    3895, 5238,
];
/// The accuracy in metres of a shift that states none, which puts it last.
pub(super) const UNKNOWN_ACCURACY: f64 = 999.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Offset {
    pub code: u32,
    /// Of arc, in longitude and latitude.
    pub seconds: Point,
    pub leads_to_wgs84_ellipsoid: bool,
}

impl Offset {
    fn of(step: &OperationStep) -> Option<Self> {
        OFFSETS
            .into_iter()
            .find(|offset| offset.code == step.operation_id.0)
    }
}

/// A transformation of the registry between two datums, in one area.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub from: u32,
    pub to: u32,
    pub area: Area,
    pub is_offshore: bool,
    pub is_superseded: bool,
    pub accuracy: f64,
    /// `None` if it needs a grid.
    pub helmert: Option<Helmert>,
    /// What comes before the Helmert transformation.
    pub offset: Option<Offset>,
}

/// Each transformation in force, in both directions. The latest come first, and so win ties.
pub(super) static LINKS: LazyLock<Vec<Link>> = LazyLock::new(|| {
    let operations = OPERATION_CODES
        .rev()
        .filter_map(|code| proj_core::lookup_operation(CoordinateOperationId(code)))
        .filter(|operation| !operation.deprecated);
    let mut links = vec![ANGUILLA];
    for operation in operations {
        links.extend(Link::all_of(&operation));
    }
    links
});

impl Link {
    fn all_of(operation: &CoordinateOperation) -> Vec<Self> {
        let (Some(from), Some(to)) = (operation.source_datum_epsg, operation.target_datum_epsg)
        else {
            return Vec::new();
        };
        let helmert = helmert_of(operation);
        let offset = match &operation.method {
            OperationMethod::Concatenated { steps } => steps.iter().find_map(Offset::of),
            _ => None,
        };
        let mut links = Vec::new();
        for area in &operation.areas_of_use {
            let link = Self {
                from: meridian_of(from).1,
                to: meridian_of(to).1,
                area: Area::of(area),
                is_offshore: area.name.contains("- offshore"),
                accuracy: operation.accuracy.map_or(UNKNOWN_ACCURACY, |a| a.meters),
                helmert,
                offset,
                is_superseded: operation.superseded,
            };
            links.push(link);
            if offset.is_none() {
                links.push(Self {
                    from: link.to,
                    to: link.from,
                    helmert: helmert.as_ref().map(Helmert::inverse),
                    ..link
                });
            }
        }
        links
    }

    /// PROJ's order, the best first. The box of an offshore area holds land, where its shift is not
    /// meant. A superseded shift serves only where its successor needs a grid.
    pub fn compare(&self, other: &Self) -> Ordering {
        let rank = |link: &Self| (link.is_superseded, link.is_offshore);
        rank(self)
            .cmp(&rank(other))
            .then(self.accuracy.total_cmp(&other.accuracy))
            .then(self.area.size().total_cmp(&other.area.size()))
    }

    pub fn between(from: u32, to: u32) -> impl Iterator<Item = Self> {
        let links = LINKS.iter().copied();
        links.filter(move |link| link.from == from && link.to == to)
    }

    /// The ways to WGS 84 through one other datum. One that was measured by satellite lies within a
    /// metre or two of WGS 84, and a way through an older datum would only add tens of metres.
    pub fn indirect(from: u32) -> Vec<Self> {
        let is_modern = |code| is_on_ellipsoid(code, Ellipsoid::WGS84);
        let first_steps = LINKS
            .iter()
            .filter(|link| link.from == from)
            .filter(|link| is_modern(link.to) || !is_modern(from));
        let mut links = Vec::new();
        for first in first_steps.filter(|link| link.to != from && link.to != WGS84) {
            for second in Self::between(first.to, WGS84) {
                let Some(area) = first.area.overlap(second.area) else {
                    continue;
                };
                let both = first.helmert.zip(second.helmert);
                links.push(Self {
                    to: WGS84,
                    area,
                    accuracy: first.accuracy + second.accuracy,
                    is_superseded: first.is_superseded || second.is_superseded,
                    helmert: both.map(|(first, second)| first.then(&second)),
                    ..*first
                });
            }
        }
        links
    }
}

pub(super) fn is_on_ellipsoid(datum: u32, ellipsoid: Ellipsoid) -> bool {
    Datum::from_code(datum).is_some_and(|datum| datum.ellipsoid.matches(ellipsoid))
}

fn helmert_of(operation: &CoordinateOperation) -> Option<Helmert> {
    if operation.id == Some(CoordinateOperationId(BRITISH_SHIFT.0)) {
        return Some(Helmert::new(BRITISH_SHIFT.1));
    }
    match &operation.method {
        OperationMethod::Identity => Some(Helmert::IDENTITY),
        OperationMethod::Helmert { params: p } => {
            let numbers = [p.dx(), p.dy(), p.dz(), p.rx(), p.ry(), p.rz(), p.ds()];
            Some(Helmert::new(numbers))
        }
        OperationMethod::GeocentricAffine { params } => {
            let entries = params.matrix();
            Some(Helmert {
                matrix: [0, 3, 6].map(|start| [0, 1, 2].map(|column| entries[start + column])),
                translation: params.translation(),
            })
        }
        OperationMethod::Concatenated { steps } => {
            let mut whole = Helmert::IDENTITY;
            for step in steps {
                let Some(operation) = proj_core::lookup_operation(step.operation_id) else {
                    if MERIDIAN_STEPS.contains(&step.operation_id.0) || Offset::of(step).is_some() {
                        continue;
                    }
                    return None;
                };
                let helmert = helmert_of(&operation)?;
                whole = match step.direction {
                    OperationStepDirection::Forward => whole.then(&helmert),
                    OperationStepDirection::Reverse => whole.then(&helmert.inverse()),
                };
            }
            Some(whole)
        }
        _ => None,
    }
}
