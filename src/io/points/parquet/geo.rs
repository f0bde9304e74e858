//! The columns of geometries in GeoParquet, and those of Parquet's own geometry types.

use parquet::basic::LogicalType;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use super::column::Column;
use crate::error::{Error, Result};
use crate::io::geometry::Geometry;
use crate::io::row_source::damaged;
use crate::io::text::excerpt;
use crate::io::{guarded, wkb};
use crate::space::Crs;

/// A column of geometries, as the file describes it.
pub(super) struct GeometryColumn {
    pub name: String,
    /// `wkb`, or GeoArrow's name for the one type that the column holds.
    encoding: String,
    /// PROJJSON, a name, or null if the system is unknown.
    system: Value,
}

fn metadata_value<'a>(metadata: &'a FileMetaData, key: &str) -> Option<&'a str> {
    let mut pairs = metadata.key_value_metadata()?.iter();
    pairs.find(|pair| pair.key == key)?.value.as_deref()
}

impl GeometryColumn {
    /// All those of a file, the primary one first.
    pub fn list(metadata: &FileMetaData) -> Result<Vec<Self>> {
        let default_system = Value::from("OGC:CRS84");
        let geo: Value = serde_json::from_str(metadata_value(metadata, "geo").unwrap_or("null"))
            .map_err(|error| damaged("the GeoParquet file's description", error))?;
        let mut columns = Vec::new();
        for (name, column) in geo["columns"].as_object().into_iter().flatten() {
            columns.push(Self {
                name: name.clone(),
                encoding: column["encoding"].as_str().unwrap_or("wkb").to_lowercase(),
                system: column.get("crs").unwrap_or(&default_system).clone(),
            });
        }
        columns.sort_by_key(|column| geo["primary_column"] != column.name);

        for leaf in metadata.schema_descr().columns() {
            let stated = match leaf.logical_type_ref() {
                Some(LogicalType::Geometry(geometry)) => geometry.crs.as_deref(),
                Some(LogicalType::Geography(geography)) => geography.crs.as_deref(),
                _ => continue,
            };
            let name = leaf.path().string();
            if columns.iter().all(|column| column.name != name) {
                let system = stated.map(|stated| native_system(stated, metadata));
                columns.push(Self {
                    name,
                    encoding: "wkb".to_owned(),
                    system: system.unwrap_or_else(|| default_system.clone()),
                });
            }
        }
        Ok(columns)
    }

    pub fn crs(&self) -> Result<Option<Crs>> {
        let by_definition = |text: &str| guarded(|| Crs::from_wkt(text));
        let crs = match &self.system {
            Value::Null => return Ok(None),
            Value::String(text) if text.contains('[') => by_definition(text),
            Value::String(name) => by_name(name),
            system => {
                let identifier = &system["id"];
                let name = format!("{}:{}", identifier["authority"], identifier["code"]);
                by_name(&name.replace('"', "")).or_else(|_| by_definition(&system.to_string()))
            }
        };
        crs.map(Some)
    }

    /// The positions among the file's leaf columns of the binary, or else of x and y.
    pub fn leaves(&self, names: &[String]) -> Result<Vec<usize>> {
        let leaf = |ending: &str| {
            names.iter().position(|name| {
                let rest = name.strip_prefix(&self.name);
                rest.is_some_and(|rest| rest.starts_with('.') && rest.ends_with(ending))
            })
        };
        let leaves = if self.encoding == "wkb" {
            names
                .iter()
                .position(|name| *name == self.name)
                .map(|leaf| vec![leaf])
        } else {
            leaf(".x").zip(leaf(".y")).map(|(x, y)| vec![x, y])
        };
        leaves.ok_or_else(|| {
            Error::input(format!(
                "the file has no column `{}` of geometries in the encoding `{}`, though it says \
                 so; export it again, with WKB",
                excerpt(&self.name),
                excerpt(&self.encoding)
            ))
        })
    }

    /// Reads a row's geometry from a batch of each of the leaves.
    pub fn read(&self, leaves: &[Column], row: usize, geometry: &mut Geometry) {
        geometry.clear();
        let [xs, ys] = leaves else {
            if let Some(bytes) = leaves[0].bytes(row) {
                wkb::read(bytes, geometry);
            }
            return;
        };
        for slot in xs.slots_of(row) {
            let Some(vertex) = xs.double(slot).zip(ys.double(slot)).map(Into::into) else {
                continue;
            };
            if self.encoding.ends_with("point") {
                geometry.points.push(Some(vertex));
            } else if self.encoding.ends_with("polygon") {
                // The innermost list is a ring, and the next is a polygon.
                if xs.lists_opened(slot) >= 2 || geometry.polygons.is_empty() {
                    geometry.polygons.push(Vec::new());
                }
                let last = geometry.polygons.len() - 1;
                let rings = &mut geometry.polygons[last];
                match rings.last_mut() {
                    Some(ring) if xs.lists_opened(slot) == 0 => ring.push(vertex),
                    _ => rings.push(vec![vertex]),
                }
            } else {
                geometry.has_lines = true;
            }
        }
    }
}

/// The system of a geometry type, in the form that GeoParquet would give it.
fn native_system(stated: &str, metadata: &FileMetaData) -> Value {
    let key = stated.strip_prefix("projjson:");
    let text = key
        .and_then(|key| metadata_value(metadata, key))
        .unwrap_or(stated);
    match text.strip_prefix("srid:") {
        Some("0") => Value::Null,
        Some(code) => format!("EPSG:{code}").into(),
        None => serde_json::from_str(text).unwrap_or_else(|_| text.into()),
    }
}

fn by_name(name: &str) -> Result<Crs> {
    match name {
        "OGC:CRS84" => Ok(Crs::lon_lat()),
        _ => name.parse(),
    }
}
