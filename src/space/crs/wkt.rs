//! Reads a system from the tree of its well-known text: version 1, ESRI's dialect, or version 2.

use super::datum::{Datum, WGS84};
use super::definition::{Axes, Definition};
use super::ellipsoid::Ellipsoid;
use super::method::{LENGTHS, Projection, parameter_key};
use super::proj_string;
use super::wkt_tree::{Node, simplified};
use crate::error::{Error, Result, require};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &[
    "GEOGCS",
    "GEOGCRS",
    "GEOGRAPHICCRS",
    "GEODCRS",
    "GEODETICCRS",
    "BASEGEOGCRS",
    "BASEGEODCRS",
];
const COMPOUND: &[&str] = &["COMPD_CS", "COMPOUNDCRS"];
const DATUM: &[&str] = &["DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];
/// The parameters that have no unit.
const RATIOS: [&str; 4] = ["k", "x_scale", "y_scale", "sphere_type"];

/// The horizontal system of a text, and the transformation to which it is bound.
pub(super) struct Horizontal<'a> {
    pub system: &'a Node,
    binding: Option<&'a Node>,
}

impl<'a> Horizontal<'a> {
    pub fn of(root: &'a Node) -> Result<Self> {
        let mut system = root;
        let mut binding = None;
        while system.is(COMPOUND) || system.is(&["BOUNDCRS", "SOURCECRS"]) {
            if system.is(&["BOUNDCRS"]) {
                binding = Some(system);
            }
            system = (system.children.first())
                .ok_or_else(|| Error::input(format!("its {} is empty", system.keyword)))?;
        }
        Ok(Self { system, binding })
    }

    pub fn definition(&self) -> Result<Definition> {
        let system = self.system;
        let mut definition = if system.is(PROJECTED) {
            projected(system)?
        } else {
            require!(
                system.is(GEOGRAPHIC) && !is_cartesian(system),
                "it is a {} that is neither geographic nor projected",
                system.keyword
            );
            Definition {
                unit: degrees_per_unit(system)?,
                ..Definition::geographic(datum(system)?)
            }
        };
        system.name().clone_into(&mut definition.name);
        definition.axes = axes(system).unwrap_or(definition.axes);
        if let Some(shift) = self.binding.map(bound_shift).transpose()?.flatten() {
            definition.datum.state_shift(&shift)?;
        }
        Ok(definition)
    }
}

fn is_cartesian(system: &Node) -> bool {
    let kind = system.child(&["CS"]).map(Node::name);
    kind.is_some_and(|kind| kind.eq_ignore_ascii_case("cartesian"))
}

/// The size of a node's unit in metres or radians. A system may leave it to its first axis.
fn unit_of(node: &Node) -> Result<Option<f64>> {
    let unit = node
        .child(UNIT)
        .or_else(|| node.child(&["AXIS"])?.child(UNIT));
    let size = unit.map(|unit| unit.number(1)).transpose()?;
    require!(size.is_none_or(|size| size > 0.0), "its unit has no size");
    Ok(size)
}

/// Texts round the degree and the grad, in radians, to as few as six digits.
fn to_degrees(radians: f64) -> f64 {
    let degrees = radians.to_degrees();
    let mut exact = [1.0, 0.9].into_iter();
    let near = exact.find(|exact| (degrees - exact).abs() < 1e-5);
    near.unwrap_or(degrees)
}

fn degrees_per_unit(node: &Node) -> Result<f64> {
    Ok(unit_of(node)?.map_or(1.0, to_degrees))
}

fn datum(geographic: &Node) -> Result<Datum> {
    let node = geographic.required(DATUM)?;
    let figure = node.required(&["SPHEROID", "ELLIPSOID"])?;
    let major = figure.number(1)? * unit_of(figure)?.unwrap_or(1.0);
    let ellipsoid = Ellipsoid::from_inverse_flattening(major, figure.number(2)?)?;
    let code = (node.epsg_code())
        .or_else(|| proj_core::lookup_datum_code_for_crs(geographic.epsg_code()?));
    let mut datum = Datum::described(code, node.name(), ellipsoid);

    if let Some(meridian) = geographic.child(&["PRIMEM", "PRIMEMERIDIAN"]) {
        // GDAL and ESRI give it in degrees, though the standard asks for the system's unit.
        let unit = match unit_of(meridian)? {
            Some(radians) => to_degrees(radians),
            None if geographic.is(&["GEOGCS"]) && !is_paris_in_grads(meridian) => 1.0,
            None => degrees_per_unit(geographic)?,
        };
        datum.prime_meridian = meridian.number(1)? * unit;
    }
    if let Some(shift) = node.child(&["TOWGS84"]) {
        let numbers = (0..shift.values.len()).map(|index| shift.number(index));
        datum.state_shift(&numbers.collect::<Result<Vec<f64>>>()?)?;
    }
    Ok(datum)
}

fn is_paris_in_grads(meridian: &Node) -> bool {
    meridian.text(1).starts_with("2.5969")
}

fn projected(system: &Node) -> Result<Definition> {
    let geographic = system.required(GEOGRAPHIC)?;
    let datum = datum(geographic)?;
    let unit = unit_of(system)?.ok_or_else(|| Error::input("it states no unit of length"))?;

    // GDAL adds a PROJ string where version 1 cannot say what the projection is.
    let mut extensions = system.all(&["EXTENSION"]);
    if let Some(extension) = extensions.find(|node| node.name().eq_ignore_ascii_case("PROJ4")) {
        let mut definition = proj_string::read(extension.text(1))?;
        if datum.code.is_some() && datum.ellipsoid.matches(definition.datum.ellipsoid) {
            definition.datum = datum;
        }
        return Ok(definition);
    }

    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let method = conversion.required(&["PROJECTION", "METHOD"])?.name();
    // An unknown method is the better thing to report, so it is tried first.
    Projection::named(method, &[], datum.ellipsoid)?;
    let mut numbers = Vec::new();
    for parameter in conversion.all(&["PARAMETER"]) {
        let key = parameter_key(parameter.name())?;
        let own_unit = unit_of(parameter)?;
        let factor = if LENGTHS.contains(&key) {
            own_unit.unwrap_or(unit)
        } else if RATIOS.contains(&key) {
            own_unit.unwrap_or(1.0)
        } else {
            own_unit.map_or(degrees_per_unit(geographic)?, to_degrees)
        };
        numbers.push((key, parameter.number(1)? * factor));
    }
    let projection = Projection::named(method, &numbers, datum.ellipsoid)?;
    Ok(Definition {
        unit,
        ..Definition::projected(datum, projection)?
    })
}

/// `None` if it states none. The axes of a polar projection both run north or both south, and are
/// the usual ones.
fn axes(system: &Node) -> Option<Axes> {
    let mut letters = system
        .all(&["AXIS"])
        .filter_map(|axis| axis.text(1).to_lowercase().chars().next());
    Axes::from_letters(letters.next()?, letters.next()?)
}

/// The `TOWGS84` that a `BOUNDCRS` amounts to. `None` if it needs a grid or leads elsewhere, which
/// leaves the shift to the registry.
fn bound_shift(binding: &Node) -> Result<Option<[f64; 7]>> {
    const NAMES: [&str; 7] = [
        "xaxistranslation",
        "yaxistranslation",
        "zaxistranslation",
        "xaxisrotation",
        "yaxisrotation",
        "zaxisrotation",
        "scaledifference",
    ];
    let target = binding.required(&["TARGETCRS"])?.required(GEOGRAPHIC)?;
    let transformation = binding.required(&["ABRIDGEDTRANSFORMATION"])?;
    let method = simplified(transformation.required(&["METHOD"])?.name());
    let is_frame_rotation = method.starts_with("coordinateframe");
    let is_helmert = is_frame_rotation
        || method.starts_with("positionvector")
        || method.starts_with("geocentrictranslations");
    if !is_helmert || datum(target)?.code != Some(WGS84) {
        return Ok(None);
    }
    let mut shift = [0.0; 7];
    for parameter in transformation.all(&["PARAMETER"]) {
        let name = simplified(parameter.name());
        let Some(index) = NAMES.iter().position(|known| *known == name) else {
            return Ok(None);
        };
        let value = parameter.number(1)?;
        // With no unit, these are metres, seconds of arc, and the factor of scale itself.
        shift[index] = match (index, unit_of(parameter)?) {
            (0..=2, unit) => value * unit.unwrap_or(1.0),
            (3..=5, unit) => {
                let seconds = unit.map_or(value, |unit| (value * unit).to_degrees() * 3600.0);
                if is_frame_rotation { -seconds } else { seconds }
            }
            (_, Some(unit)) => value * unit * 1e6,
            (_, None) => (value - 1.0) * 1e6,
        };
    }
    Ok(Some(shift))
}
