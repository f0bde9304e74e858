//! One layer of a GeoPackage, or one table of any other SQLite file.

mod sqlite;
mod table;

use std::collections::HashMap;
use std::ops::ControlFlow;

use self::sqlite::{Database, Record, Value, damaged};
use self::table::Table;
use super::{foreign, layers};
use crate::error::{Result, require};
use crate::io::geometry::Geometry;
use crate::io::row_source::{
    ChosenLayer, Features, Format, Input, Layout, LentRow, Prospect, RowSource, SAMPLE_ROWS,
    Search, Selection, Visitor, find_name, named_sample,
};
use crate::io::sample::Sample;
use crate::io::{guarded, wkb};
use crate::space::Crs;

pub(super) const FORMAT: Format = Format {
    recognises: |input| input.signature.starts_with(b"SQLite format 3\0"),
    open,
};

/// A write-ahead log holds changes only if it is longer than its header.
const LOG_HEADER_BYTES: u64 = 32;
/// How a journal starts while its changes are unfinished.
const JOURNAL_SIGNATURE: &[u8] = b"\xd9\xd5\x05\xf9";
/// The standard's system for degrees on an unknown datum.
const UNDEFINED_DEGREES: &str = "0";

/// A row of one of the tables that describe the others.
type Entry = HashMap<String, String>;

fn field<'a>(entry: &'a Entry, name: &str) -> &'a str {
    entry.get(name).map_or("", String::as_str)
}

fn open(mut input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    require_no_pending_changes(&input)?;
    let package = Package(Table::list(&Database::open(input.store()?)?)?);
    let tables = package.layers()?;
    require!(
        !tables.is_empty(),
        "the GeoPackage has no layer of features and no table; if it holds a raster, convert that \
         with `gdal_translate FILE raster.tif`"
    );
    let geometry_columns = package.entries("gpkg_geometry_columns")?;
    let description = |table: &Table| {
        let mut entries = geometry_columns.iter();
        entries.find(|entry| field(entry, "table_name").eq_ignore_ascii_case(&table.name))
    };

    let names: Vec<String> = tables.iter().map(|table| table.name.clone()).collect();
    let choice = layers::choose("layer", &names, search, &mut |index| {
        // A layer that cannot be read is named to the user, and fails only if it is chosen.
        let source = LayerSource::new(tables[index], description(tables[index]), search);
        Ok(source.map_or(Prospect::Possible, |source| {
            layers::prospect(&source, search)
        }))
    })?;
    let table = tables[choice.index];
    let mut source = LayerSource::new(table, description(table), search)?;
    source.guess = choice.guess;
    if let Some(entry) = description(table) {
        let system = field(entry, "srs_id");
        source.crs = package.system(system)?;
        source.is_degrees_by_default = system == UNDEFINED_DEGREES;
    }
    Ok(Box::new(source))
}

/// While a program has the file open, its latest changes are in a second file.
fn require_no_pending_changes(input: &Input) -> Result<()> {
    let ending = input.path.extension().unwrap_or_default().to_string_lossy();
    let log = (input.companions)(&format!("{ending}-wal"))?;
    let journal = (input.companions)(&format!("{ending}-journal"))?;
    let journal_start = journal.and_then(|journal| journal.bytes(0, JOURNAL_SIGNATURE.len()).ok());
    require!(
        log.is_none_or(|log| log.len() <= LOG_HEADER_BYTES)
            && journal_start.as_deref() != Some(JOURNAL_SIGNATURE),
        "some of the GeoPackage's changes are still in the -wal or -journal file beside it; close \
         the program that has it open, or copy it with `ogr2ogr new.gpkg FILE`"
    );
    Ok(())
}

/// All the tables of a file.
struct Package(Vec<Table>);

impl Package {
    fn table(&self, name: &str) -> Option<&Table> {
        self.0
            .iter()
            .find(|table| table.name.eq_ignore_ascii_case(name))
    }

    fn entries(&self, name: &str) -> Result<Vec<Entry>> {
        self.table(name).map_or(Ok(Vec::new()), Table::entries)
    }

    /// The tables that hold the user's data.
    fn layers(&self) -> Result<Vec<&Table>> {
        if self.table("gpkg_contents").is_none() {
            if self.table("geometry_columns").is_some() {
                return Err(foreign::needs_converting("a SpatiaLite database"));
            }
            let tables = self.0.iter();
            return Ok(tables
                .filter(|table| !table.name.starts_with("sqlite_"))
                .collect());
        }
        let mut layers = Vec::new();
        for entry in self.entries("gpkg_contents")? {
            let name = field(&entry, "table_name");
            let kind = field(&entry, "data_type");
            // QGIS keeps its styles in a table of attributes.
            if matches!(kind, "features" | "attributes" | "aspatial") && name != "layer_styles" {
                layers.push(
                    self.table(name)
                        .ok_or_else(|| damaged("a layer has no table"))?,
                );
            }
        }
        Ok(layers)
    }

    /// The system with this identifier: by its EPSG code, or else by its definition.
    fn system(&self, identifier: &str) -> Result<Option<Crs>> {
        if identifier == UNDEFINED_DEGREES || identifier == "-1" {
            return Ok(None);
        }
        let systems = self.entries("gpkg_spatial_ref_sys")?;
        let entry = systems
            .iter()
            .find(|entry| field(entry, "srs_id") == identifier);
        let entry = entry.ok_or_else(|| damaged("the layer's coordinate system is not listed"))?;
        // GDAL lists a system of this name for layers that have none.
        if field(entry, "srs_name").starts_with("Undefined") {
            return Ok(None);
        }
        let is_epsg = field(entry, "organization").eq_ignore_ascii_case("epsg");
        let code = field(entry, "organization_coordsys_id").parse().ok();
        let by_code = code.filter(|_| is_epsg).map(Crs::from_code);
        let definitions = ["definition", "definition_12_063"].map(|name| field(entry, name));
        let definition = definitions.into_iter().find(|text| text.contains('['));
        match (by_code, definition) {
            (None | Some(Err(_)), Some(wkt)) => guarded(|| Crs::from_wkt(wkt)).map(Some),
            (by_code, _) => by_code.transpose(),
        }
    }
}

struct LayerSource {
    table: Table,
    geometry_column: Option<usize>,
    has_sought_geometries: bool,
    /// The first rows, if they have no geometries.
    sample: Option<Sample>,
    crs: Option<Crs>,
    is_degrees_by_default: bool,
    guess: Option<ChosenLayer>,
}

impl LayerSource {
    /// `description` is the entry for the table's geometry column, if it has one.
    fn new(table: &Table, description: Option<&Entry>, search: Search) -> Result<Self> {
        let names = &table.column_names;
        let mut rows = Vec::new();
        if description.is_none() && !search.wants_polygons() {
            table.visit_records(&mut |record| {
                let cells = (0..names.len()).map(|column| table.cell(record, column).into_text());
                rows.push(cells.collect());
                Ok(stop_if(rows.len() == SAMPLE_ROWS))
            })?;
        }
        let mut source = Self {
            table: table.clone(),
            geometry_column: None,
            has_sought_geometries: false,
            sample: None,
            crs: None,
            is_degrees_by_default: false,
            guess: None,
        };
        let Some(description) = description else {
            source.sample = search.clues.map(|clues| named_sample(names, rows, clues));
            return Ok(source);
        };

        // The first geometry stands for the layer, whose declared type is often just `GEOMETRY`.
        let mut geometry = Geometry::default();
        table.require_plain()?;
        let column = find_name("column", field(description, "column_name"), names);
        let column = column.map_err(|_| damaged("the layer lacks its column of geometries"))?;
        table.visit_records(&mut |record| {
            read_geometry(record, column, &mut geometry);
            Ok(stop_if(!geometry.is_empty() && geometry.points != [None]))
        })?;
        source.geometry_column = Some(column);
        source.has_sought_geometries = geometry.is_sought(search.wants_polygons());
        Ok(source)
    }
}

fn stop_if(is_done: bool) -> ControlFlow<()> {
    if is_done {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

/// Reads a geometry, which is a header, perhaps an envelope, and then well-known binary.
fn read_geometry(record: &Record, column: usize, geometry: &mut Geometry) {
    geometry.clear();
    let binary = match record.get(column) {
        None | Some(Value::Null | Value::Blob([])) => return,
        Some(Value::Blob([b'G', b'P', _, flags, _, _, _, _, rest @ ..])) => {
            let envelope_numbers = match flags >> 1 & 0b111 {
                0 => 0,
                1 => 4,
                2 | 3 => 6,
                _ => 8,
            };
            rest.get(envelope_numbers * size_of::<f64>()..)
        }
        _ => None,
    };
    wkb::read(binary.unwrap_or_default(), geometry);
}

impl RowSource for LayerSource {
    fn row_noun(&self) -> &'static str {
        match self.sample {
            Some(_) => "row",
            None => "feature",
        }
    }

    fn layout(&self) -> Layout<'_> {
        match &self.sample {
            Some(sample) => Layout::Table(sample),
            None => Layout::Features(Features {
                format: "a GeoPackage",
                geometries: "geometries",
                origin: "the features' points",
                crs: self.crs.as_ref(),
                is_degrees_by_default: self.is_degrees_by_default,
            }),
        }
    }

    fn layer(&self) -> Option<&ChosenLayer> {
        self.guess.as_ref()
    }

    fn has_sought_geometries(&self) -> bool {
        self.has_sought_geometries
    }

    fn find_column(&mut self, name: &str) -> Result<usize> {
        match &self.sample {
            Some(sample) => sample.find_column(name),
            None => find_name("field", name, &self.table.column_names),
        }
    }

    fn visit_rows(self: Box<Self>, _: &Selection, visit: &mut Visitor) -> Result<()> {
        let mut geometry = Geometry::default();
        let mut number = 0;
        self.table.visit_records(&mut |record| {
            number += 1;
            if let Some(column) = self.geometry_column {
                read_geometry(record, column, &mut geometry);
            }
            visit(&LentRow {
                noun: self.row_noun(),
                number,
                geometry: &geometry,
                cell: &|column| self.table.cell(record, column),
            })?;
            Ok(ControlFlow::Continue(()))
        })
    }
}
