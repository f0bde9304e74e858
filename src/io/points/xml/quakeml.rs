//! The events of QuakeML, each at its preferred origin and with its preferred magnitude.

use super::add_point;
use super::reader::{Element, Reader};
use crate::error::Result;
use crate::io::geometry::Geometry;
use crate::io::points::spool::{Spool, SpooledRows, Wording};
use crate::io::row_source::Search;

const WORDING: Wording = Wording {
    row: "event",
    column: "field",
    format: "QuakeML",
    origin: "the events' preferred origins",
};

pub(super) fn read(reader: &mut Reader, search: Search) -> Result<SpooledRows> {
    search.require_no_layer()?;
    let mut spool = Spool::new(search);
    read_children(reader, &mut spool)?;
    spool.finish(&WORDING)
}

fn read_children(reader: &mut Reader, spool: &mut Spool) -> Result<()> {
    while let Some(child) = reader.next_child()? {
        match child.name.as_str() {
            "eventParameters" => read_children(reader, spool)?,
            "event" => add_event(&reader.complete(child)?, spool)?,
            _ => reader.skip()?,
        }
    }
    Ok(())
}

/// The origin or the magnitude that an event prefers, or else its first. If it prefers one that it
/// lacks, and has several others, nothing says which is right and the event has a fault.
fn preferred<'a>(
    event: &'a Element,
    name: &'a str,
    reference: &str,
    geometry: &mut Geometry,
) -> Option<&'a Element> {
    let Some(wanted) = event.text_at(&[reference]).filter(|id| !id.is_empty()) else {
        return event.named(name).next();
    };
    let mut all = event.named(name);
    let found = all.find(|element| element.attribute("publicID") == Some(wanted));
    if found.is_none() && event.named(name).count() > 1 {
        geometry.fault = Some(format!(
            "its preferred {name} is not among those that it has; correct `{reference}`"
        ));
    }
    found.or_else(|| event.named(name).next())
}

fn add_event(event: &Element, spool: &mut Spool) -> Result<()> {
    let mut geometry = Geometry::default();
    let origin = preferred(event, "origin", "preferredOriginID", &mut geometry);
    let magnitude = preferred(event, "magnitude", "preferredMagnitudeID", &mut geometry);
    let of_origin = |name| origin?.text_at(&[name, "value"]);
    let size = magnitude.and_then(|magnitude| magnitude.text_at(&["mag", "value"]));
    add_point(of_origin("longitude"), of_origin("latitude"), &mut geometry);

    let cells = [
        ("time", of_origin("time")),
        ("magnitude", size),
        ("mag", size),
        (
            "magnitude_type",
            magnitude.and_then(|magnitude| magnitude.text_at(&["type"])),
        ),
        ("depth", of_origin("depth")),
        ("type", event.text_at(&["type"])),
        ("id", event.attribute("publicID")),
    ];
    for (name, text) in cells {
        spool.set(name, text.unwrap_or_default())?;
    }
    spool.end_row(spool.row_count + 1, 0, &geometry)
}
