//! The formats that are written in XML: KML, GPX and QuakeML. All are in degrees on WGS 84.

mod gpx;
mod kml;
pub(super) mod ods;
mod quakeml;
mod reader;

use self::reader::Reader;
use super::foreign;
use crate::error::Result;
use crate::io::geometry::Geometry;
use crate::io::row_source::{Format, Input, RowSource, Search, damaged};
use crate::io::text::excerpt;
use crate::space::Crs;

pub(super) const FORMAT: Format = Format { recognises, open };

/// How documents start, in small letters. A table may start with a name such as `<id>`, so a
/// bracket alone is not enough.
const STARTS: [&str; 7] = ["<?xml", "<!", "<kml", "<gpx", "<html", "<head>", "<body"];

fn recognises(input: &Input) -> bool {
    let start: String = input.first_signs().map(char::from).collect();
    let start = start.to_lowercase();
    STARTS.iter().any(|known| start.starts_with(known))
        || (start.starts_with('<') && (start.contains("xmlns") || start.contains("</")))
}

fn open(input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    let mut reader = Reader::new(input);
    let root = reader.next_child()?;
    let root = root.ok_or_else(|| damaged("the XML", "it has no element"))?;
    let mut rows = match root.name.to_lowercase().as_str() {
        "kml" | "document" | "folder" => kml::read(&mut reader, search)?,
        "gpx" => gpx::read(&mut reader, search)?,
        "quakeml" => quakeml::read(&mut reader, search)?,
        "html" | "head" | "body" | "table" | "meta" => {
            let remedy = "if it came from a link to data, download the data themselves, and if it \
                          shows a table, save that as CSV";
            return Err(foreign::refusal("a web page in HTML", remedy));
        }
        "workbook" => return Err(foreign::refusal("a workbook in XML", "save it as xlsx")),
        "featurecollection" => return Err(foreign::needs_converting("GML")),
        _ => {
            let name = format!("XML of the kind `{}`", excerpt(&root.name));
            return Err(foreign::refusal(&name, "give KML, GPX, QuakeML or a table"));
        }
    };
    if reader.next_child()?.is_some() {
        return Err(damaged("the XML", "a second document follows its end"));
    }
    rows.crs = Some(Crs::lon_lat());
    Ok(Box::new(rows))
}

/// Adds the point with this longitude and latitude, which is missing if either is.
fn add_point(longitude: Option<&str>, latitude: Option<&str>, geometry: &mut Geometry) {
    let texts = [longitude, latitude].map(Option::unwrap_or_default);
    match texts.map(str::parse) {
        [Ok(x), Ok(y)] => geometry.points.push(Some([x, y])),
        _ if texts.contains(&"") => geometry.points.push(None),
        _ => geometry.fault = Some(not_coordinates(&texts.join(", "))),
    }
}

fn not_coordinates(text: &str) -> String {
    format!(
        "`{}` is not a longitude and a latitude; correct it",
        excerpt(text)
    )
}
