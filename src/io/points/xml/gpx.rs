//! The points of GPX. Its waypoints, the points of its routes and those of its tracks are three
//! layers, since a few landmarks do not belong among a track's fixes.

use std::cmp::Reverse;

use super::add_point;
use super::reader::{Element, Reader};
use crate::error::Result;
use crate::io::geometry::Geometry;
use crate::io::points::layers;
use crate::io::points::spool::{Spool, SpooledRows, Wording};
use crate::io::row_source::{ChosenLayer, Search};

const WORDING: Wording = Wording {
    row: "point",
    column: "field",
    format: "GPX",
    origin: "the points' `lon` and `lat`",
};
/// Each layer's element, and GDAL's name for the layer.
const ELEMENTS: [&str; 3] = ["wpt", "rtept", "trkpt"];
const LAYERS: [&str; 3] = ["waypoints", "route_points", "track_points"];

pub(super) fn read(reader: &mut Reader, search: Search) -> Result<SpooledRows> {
    let mut points = Points {
        spool: Spool::new(search),
        counts: [0; LAYERS.len()],
        track: None,
    };
    points.read_children(reader, "gpx")?;
    let counts = points.counts;
    let mut rows = points.spool.finish(&WORDING)?;

    let chosen = if let Some(given) = search.layer {
        match ELEMENTS.iter().position(|&element| element == given) {
            Some(layer) => layer,
            None => layers::find("layer", given, &LAYERS.map(str::to_owned), search)?,
        }
    } else {
        let largest = (0..LAYERS.len()).min_by_key(|&layer| Reverse(counts[layer]));
        let largest = largest.unwrap_or_default();
        let others: Vec<String> = (0..LAYERS.len())
            .filter(|&layer| layer != largest && counts[layer] > 0)
            .map(|layer| LAYERS[layer].to_owned())
            .collect();
        rows.guess = (!others.is_empty()).then(|| ChosenLayer {
            noun: "layer",
            name: LAYERS[largest].to_owned(),
            others,
        });
        largest
    };
    rows.groups = Some((0..LAYERS.len()).map(|layer| layer == chosen).collect());
    Ok(rows)
}

struct Points {
    spool: Spool,
    /// The number of points in each layer.
    counts: [u64; LAYERS.len()],
    /// The name of the track or the route that is open.
    track: Option<String>,
}

impl Points {
    fn read_children(&mut self, reader: &mut Reader, parent: &str) -> Result<()> {
        while let Some(child) = reader.next_child()? {
            if let Some(layer) = ELEMENTS.iter().position(|&name| name == child.name) {
                self.add(&reader.complete(child)?, layer)?;
                continue;
            }
            match child.name.as_str() {
                "trk" | "rte" => {
                    self.read_children(reader, &child.name)?;
                    self.track = None;
                }
                "trkseg" => self.read_children(reader, &child.name)?,
                "name" if parent != "gpx" => {
                    self.track = Some(reader.complete(child)?.text().to_owned());
                }
                _ => reader.skip()?,
            }
        }
        Ok(())
    }

    fn add(&mut self, point: &Element, layer: usize) -> Result<()> {
        let mut geometry = Geometry::default();
        add_point(
            point.attribute("lon"),
            point.attribute("lat"),
            &mut geometry,
        );
        if let Some(track) = &self.track {
            self.spool.set("track", track)?;
        }
        self.add_fields(point)?;
        self.counts[layer] += 1;
        self.spool.end_row(self.counts[layer], layer, &geometry)
    }

    /// Makes a column of each innermost element, those of extensions included.
    fn add_fields(&mut self, parent: &Element) -> Result<()> {
        for child in &parent.children {
            if child.children.is_empty() {
                self.spool.set(&child.name, child.text())?;
            } else if child.name != "link" {
                self.add_fields(child)?;
            }
        }
        Ok(())
    }
}
