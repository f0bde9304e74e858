//! The placemarks of KML.
//!
//! Folders mostly sort one set of placemarks, by year or by size. So all those that hold what is
//! sought are read together, unless the user names one.

use super::reader::{Element, Reader};
use super::{add_point, not_coordinates};
use crate::error::{Result, require};
use crate::io::geometry::Geometry;
use crate::io::points::layers;
use crate::io::points::spool::{Spool, SpooledRows, Wording};
use crate::io::row_source::{ChosenLayer, Search};
use crate::io::text::excerpt;
use crate::space::Point;

const WORDING: Wording = Wording {
    row: "placemark",
    column: "field",
    format: "KML",
    origin: "the placemarks' points",
};

/// A folder or a document. The first is the file itself.
#[derive(Default)]
struct Folder {
    name: String,
    parent: Option<usize>,
    /// Whether any of the placemarks directly in it has a geometry, and one that is sought.
    has_geometries: bool,
    has_sought: bool,
}

struct Placemarks {
    spool: Spool,
    folders: Vec<Folder>,
    wants_polygons: bool,
    count: u64,
    has_links: bool,
}

pub(super) fn read(reader: &mut Reader, search: Search) -> Result<SpooledRows> {
    let mut placemarks = Placemarks {
        spool: Spool::new(search),
        folders: Vec::new(),
        wants_polygons: search.wants_polygons(),
        count: 0,
        has_links: false,
    };
    placemarks.read_folder(reader, None)?;
    require!(
        placemarks.count > 0 || !placemarks.has_links,
        "the KML only links to other files, and links are not followed; export the placemarks \
         themselves"
    );
    let folders = placemarks.folders;
    let mut rows = placemarks.spool.finish(&WORDING)?;
    if let Some(given) = search.layer {
        rows.groups = Some(folders_within(given, &folders, search)?);
    } else if folders.iter().any(|folder| folder.has_sought) {
        let is_read = |folder: &Folder| folder.has_sought || !folder.has_geometries;
        rows.groups = Some(folders.iter().map(is_read).collect());
        if folders
            .iter()
            .filter(|folder| folder.has_geometries)
            .count()
            > 1
        {
            let sought = folders.iter().filter(|folder| folder.has_sought);
            let names: Vec<&str> = sought.map(|folder| folder.name.as_str()).collect();
            rows.guess = Some(ChosenLayer {
                noun: if names.len() == 1 {
                    "folder"
                } else {
                    "folders"
                },
                name: excerpt(&names.join(" + ")),
                others: Vec::new(),
            });
        }
    }
    Ok(rows)
}

/// Whether each folder has the name that the user gave, or lies in one that has.
fn folders_within(given: &str, folders: &[Folder], search: Search) -> Result<Vec<bool>> {
    let mut names: Vec<String> = folders.iter().map(|folder| folder.name.clone()).collect();
    names.retain(|name| !name.is_empty());
    let name = &names[layers::find("folder", given, &names, search)?];
    let mut is_within = Vec::new();
    for folder in folders {
        is_within.push(folder.name == *name || folder.parent.is_some_and(|index| is_within[index]));
    }
    Ok(is_within)
}

impl Placemarks {
    fn read_folder(&mut self, reader: &mut Reader, parent: Option<usize>) -> Result<()> {
        let folder = self.folders.len();
        self.folders.push(Folder {
            parent,
            ..Folder::default()
        });
        while let Some(child) = reader.next_child()? {
            match child.name.as_str() {
                "Document" | "Folder" => self.read_folder(reader, Some(folder))?,
                "Placemark" => self.add(&reader.complete(child)?, folder)?,
                "name" => self.folders[folder].name = reader.complete(child)?.text().to_owned(),
                other => {
                    self.has_links |= other == "NetworkLink";
                    reader.skip()?;
                }
            }
        }
        Ok(())
    }

    /// Adds a row for a placemark, or one for each fix of its tracks.
    fn add(&mut self, placemark: &Element, folder: usize) -> Result<()> {
        self.count += 1;
        let mut geometry = Geometry::default();
        let mut tracks = Vec::new();
        add_geometries(placemark, &mut geometry, &mut tracks);
        if tracks.is_empty() || !geometry.is_empty() {
            self.add_fields(placemark, folder)?;
            self.end_row(folder, &geometry)?;
        }
        for track in tracks {
            let mut times = track.named("when");
            for fix in track.named("coord") {
                let mut numbers = fix.text().split_whitespace();
                geometry.clear();
                add_point(numbers.next(), numbers.next(), &mut geometry);
                self.add_fields(placemark, folder)?;
                self.spool
                    .set("time", times.next().map_or("", Element::text))?;
                self.end_row(folder, &geometry)?;
            }
        }
        Ok(())
    }

    fn end_row(&mut self, folder: usize, geometry: &Geometry) -> Result<()> {
        self.folders[folder].has_geometries |= !geometry.is_empty();
        // A fault may hide what is sought, and must not go unseen.
        self.folders[folder].has_sought |=
            geometry.is_sought(self.wants_polygons) || geometry.fault.is_some();
        self.spool.end_row(self.count, folder, geometry)
    }

    /// Sets the standard fields, and then the placemark's own data, which may take their names.
    fn add_fields(&mut self, placemark: &Element, folder: usize) -> Result<()> {
        self.spool.set("folder", &self.folders[folder].name)?;
        for child in &placemark.children {
            let (name, text) = match child.name.as_str() {
                "name" | "description" => (child.name.as_str(), Some(child.text())),
                "TimeStamp" => ("time", child.text_at(&["when"])),
                "TimeSpan" => ("time", child.text_at(&["begin"])),
                _ => continue,
            };
            self.spool.set(name, text.unwrap_or_default())?;
        }
        for data in placemark.named("ExtendedData") {
            let typed = data
                .named("SchemaData")
                .flat_map(|schema| schema.named("SimpleData"));
            for field in data.named("Data").chain(typed) {
                let text = field.text_at(&["value"]).unwrap_or(field.text());
                self.spool
                    .set(field.attribute("name").unwrap_or_default(), text)?;
            }
        }
        Ok(())
    }
}

/// Adds the geometries among an element's children, and lists the tracks among them.
fn add_geometries<'a>(parent: &'a Element, geometry: &mut Geometry, tracks: &mut Vec<&'a Element>) {
    for child in &parent.children {
        match child.name.as_str() {
            "Point" => {
                let points = vertices(child, geometry);
                geometry.points.extend(points.into_iter().map(Some));
            }
            "Model" => {
                let angle = |name| child.text_at(&["Location", name]);
                add_point(angle("longitude"), angle("latitude"), geometry);
            }
            "Polygon" => {
                let boundaries = child
                    .named("outerBoundaryIs")
                    .chain(child.named("innerBoundaryIs"));
                let rings = boundaries.flat_map(|boundary| boundary.named("LinearRing"));
                let rings = rings.map(|ring| vertices(ring, geometry)).collect();
                geometry.add_polygon(rings);
            }
            "LineString" | "LinearRing" => geometry.has_lines = true,
            "Track" => tracks.push(child),
            "MultiGeometry" | "MultiTrack" => add_geometries(child, geometry, tracks),
            _ => {}
        }
    }
}

/// The points in an element's `coordinates`. If they are malformed, that is the geometry's fault.
fn vertices(element: &Element, geometry: &mut Geometry) -> Vec<Point> {
    let text = element.text_at(&["coordinates"]).unwrap_or_default();
    // Spaces part the points, but people also put them round the commas within a point.
    let pieces: Vec<&str> = text.split(',').map(str::trim).collect();
    let mut points = Vec::new();
    for tuple in pieces.join(",").split_whitespace() {
        let numbers: Vec<&str> = tuple.trim_end_matches(',').split(',').collect();
        match numbers[..] {
            [""] => {}
            [x, y] | [x, y, _] if let (Ok(x), Ok(y)) = (x.parse(), y.parse()) => {
                points.push([x, y])
            }
            _ => geometry.fault = Some(not_coordinates(tuple)),
        }
    }
    if element.name == "Point" && points.len() > 1 {
        geometry.fault = Some(not_coordinates(text));
    }
    points
}
