//! The rows of JSON: GeoJSON, Esri's features and plain records, in an array, in an object that
//! wraps one, or one to a line. Only one record is in memory at a time.

mod feature;
mod object;
mod scanner;

use std::io::{BufRead, Cursor, Read};

use serde_json::value::RawValue;

use self::object::Object;
use self::scanner::{Nesting, Scanner, invalid};
use super::spool::{Spool, SpooledRows, Wording};
use super::{foreign, layers};
use crate::error::{Error, Result, require};
use crate::io::file::{self, MEGABYTE};
use crate::io::geometry::Geometry;
use crate::io::row_source::{Format, Input, RowSource, Search};
use crate::io::text::excerpt;
use crate::io::transcode::Utf8Stream;

pub(super) const FORMAT: Format = Format { recognises, open };

/// A text is a sequence of records if its first value ends within this many bytes and another
/// follows. It is enough for a detailed polygon.
const LOOKAHEAD_BYTES: u64 = 16 * MEGABYTE;
/// How many objects deep an array of records is looked for, as in `result.records`.
const MAX_WRAPPERS: usize = 3;
/// Each array of records has a scratch file. An object with more has data for its keys.
const MAX_ARRAYS: usize = 64;
/// The members that are parts of one feature or geometry, and never wrap records.
const FEATURE_MEMBERS: [&str; 6] = [
    "coordinates",
    "crs",
    "geometries",
    "geometry",
    "properties",
    "spatialReference",
];

const FEATURES: Wording = Wording {
    row: "feature",
    column: "property",
    format: "GeoJSON",
    origin: "the features' points",
};
const RECORDS: Wording = Wording {
    row: "record",
    column: "key",
    ..FEATURES
};

fn recognises(input: &Input) -> bool {
    starts_as_json(input.first_signs()) || has_preface(input)
}

/// Delimited text may start with a bracket or a brace too, as `[1.5, 53.2]` and identifiers do.
fn starts_as_json(mut signs: impl Iterator<Item = u8>) -> bool {
    matches!(
        (signs.next(), signs.next()),
        (Some(b'{'), Some(b'"' | b'}' | b'\'') | None) | (Some(b'['), Some(b'{' | b'[' | b']'))
    )
}

/// Whether JSON follows comments or a fence of Markdown, as when it is copied from a page.
fn has_preface(input: &Input) -> bool {
    let mut lines = input.signature.split(|&byte| byte == b'\n').peekable();
    let is_preface = |line: &&[u8]| {
        [&b"//"[..], b"/*", b"```"]
            .iter()
            .any(|mark| line.starts_with(mark))
    };
    let preface_lines = std::iter::from_fn(|| lines.next_if(is_preface)).count();
    preface_lines > 0 && starts_as_json(lines.flatten().copied().filter(u8::is_ascii_graphic))
}

fn open(input: Input, search: Search) -> Result<Box<dyn RowSource>> {
    require!(
        !has_preface(&input),
        "a comment or a fence of Markdown stands before the JSON, which allows neither; remove it"
    );
    let mut stream = Utf8Stream::new(input, None);
    let mut start = Vec::new();
    let mut first_bytes = stream.by_ref().take(LOOKAHEAD_BYTES);
    first_bytes
        .read_to_end(&mut start)
        .map_err(file::unreadable)?;
    let is_sequence = is_sequence(&start);
    let mut scanner = Scanner::new(Cursor::new(start).chain(stream));

    let mut records = Records::new(search);
    if is_sequence {
        while scanner.peek()?.is_some() {
            records.add(scanner.value()?)?;
            scanner.accept(b',')?;
        }
    } else if scanner.peek()? == Some(b'[') {
        // Pages of a download may follow one another.
        while scanner.peek()?.is_some() {
            scanner.expect(b'[')?;
            records.add_array(&mut scanner)?;
        }
    } else {
        return open_object(&mut scanner, search);
    }
    search.require_no_layer()?;
    Ok(Box::new(records.finish(search)?))
}

/// Whether a text starts with an object, and has another after it.
fn is_sequence(start: &[u8]) -> bool {
    let first = start.iter().position(u8::is_ascii_graphic).unwrap_or(0);
    let text = &start[first..];
    let end = Nesting::default().find_end(text);
    text.starts_with(b"{") && end.is_some_and(|end| text[end..].contains(&b'{'))
}

/// Reads a text that is one object: a collection, a wrapper, or a single feature or geometry.
fn open_object(scanner: &mut Scanner<impl BufRead>, search: Search) -> Result<Box<dyn RowSource>> {
    let mut wrapper = Wrapper {
        search,
        names: Vec::new(),
        arrays: Vec::new(),
    };
    let rest = wrapper.read(scanner, &[])?;
    if scanner.peek()?.is_some() {
        return Err(invalid("more text follows its end"));
    }
    let object = Object::parse(&rest).map_err(invalid)?;
    if object.get("type") == Some("\"Topology\"") {
        return Err(foreign::needs_converting("TopoJSON"));
    }

    let is_single = feature::is_feature(&object) || feature::is_geometry(&object);
    let collection = wrapper.names.iter().position(|name| name == "features");
    if is_single || collection.is_some() {
        // GDAL calls the one layer of a collection by its `name`.
        if search.layer != object.string("name").as_deref() {
            search.require_no_layer()?;
        }
        let mut records = Records::new(search);
        match collection {
            Some(index) => records = wrapper.arrays.swap_remove(index),
            None => records.add(&rest)?,
        }
        return Ok(Box::new(records.finish(search)?));
    }

    require!(
        !wrapper.arrays.is_empty(),
        "the JSON has no array of records or of features, but is `{}`; give one object for each \
         point, as `to_json(orient=\"records\")` of pandas does",
        excerpt(&rest)
    );
    let arrays = wrapper.arrays.into_iter();
    let sources = arrays.map(|records| records.finish(search));
    let mut sources: Vec<SpooledRows> = sources.collect::<Result<_>>()?;
    let choice = layers::choose("array", &wrapper.names, search, &mut |index| {
        Ok(layers::prospect(&sources[index], search))
    })?;
    let mut source = sources.swap_remove(choice.index);
    source.guess = choice.guess;
    Ok(Box::new(source))
}

/// The arrays of records that an object holds.
struct Wrapper<'a> {
    search: Search<'a>,
    /// The keys that lead to each array, joined by points.
    names: Vec<String>,
    arrays: Vec<Records>,
}

impl Wrapper<'_> {
    /// Reads an object, and returns its text without the arrays of records. `path` leads to it.
    fn read(&mut self, scanner: &mut Scanner<impl BufRead>, path: &[&str]) -> Result<String> {
        scanner.expect(b'{')?;
        let earlier_arrays = self.arrays.len();
        let mut members = Vec::new();
        let mut length = 0;
        let mut has_more = !scanner.accept(b'}')?;
        while has_more {
            let quoted = scanner.value()?.to_owned();
            let key =
                object::string(&quoted).ok_or_else(|| invalid("a key has no double quotes"))?;
            scanner.expect(b':')?;
            let value = if FEATURE_MEMBERS.contains(&key.as_ref()) {
                scanner.value()?.to_owned()
            } else {
                self.read_member(scanner, &[path, &[&key]].concat())?
            };
            length += quoted.len() + value.len();
            scanner::require_within_limit(length)?;
            members.push(format!("{quoted}:{value}"));
            has_more = scanner.has_more(b'}')?;
        }
        let text = format!("{{{}}}", members.join(","));
        if let Some(system) = feature::system_member(&Object::parse(&text).map_err(invalid)?) {
            // A system that is named further in overrules this one.
            for records in &mut self.arrays[earlier_arrays..] {
                records.system.get_or_insert_with(|| system.to_owned());
            }
        }
        Ok(text)
    }

    /// Reads a member's value, and returns its text. An array's items are left out of that.
    fn read_member(
        &mut self,
        scanner: &mut Scanner<impl BufRead>,
        path: &[&str],
    ) -> Result<String> {
        if scanner.peek()? == Some(b'{') && path.len() <= MAX_WRAPPERS {
            return self.read(scanner, path);
        }
        if !scanner.accept(b'[')? {
            return scanner.value().map(str::to_owned);
        }
        if scanner.peek()? == Some(b'{') || path == ["features"] {
            require!(
                self.arrays.len() < MAX_ARRAYS,
                "the JSON is past the limit of {MAX_ARRAYS} arrays of records; join them into one"
            );
            let mut records = Records::new(self.search);
            records.add_array(scanner)?;
            self.names.push(path.join("."));
            self.arrays.push(records);
        } else {
            let mut has_more = !scanner.accept(b']')?;
            while has_more {
                scanner.value()?;
                has_more = scanner.has_more(b']')?;
            }
        }
        Ok("[\"…\"]".to_owned())
    }
}

/// The rows of one array or sequence.
struct Records {
    spool: Spool,
    geometry: Geometry,
    /// The text of the system that the features name, or else an object round them.
    system: Option<String>,
}

impl Records {
    fn new(search: Search) -> Self {
        Self {
            spool: Spool::new(search),
            geometry: Geometry::default(),
            system: None,
        }
    }

    /// Adds the items of an array whose opening bracket has been passed.
    fn add_array(&mut self, scanner: &mut Scanner<impl BufRead>) -> Result<()> {
        let mut has_more = !scanner.accept(b']')?;
        while has_more {
            self.add(scanner.value()?)?;
            has_more = scanner.has_more(b']')?;
        }
        Ok(())
    }

    fn add(&mut self, text: &str) -> Result<()> {
        let number = self.spool.row_count + 1;
        self.geometry.clear();
        self.add_contents(text)
            .map_err(|error| error.context(format_args!("record {number}")))?;
        self.spool.end_row(number, 0, &self.geometry)
    }

    fn add_contents(&mut self, text: &str) -> Result<()> {
        if text.starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(invalid)?;
            for (index, item) in items.iter().enumerate() {
                self.add_cell(&(index + 1).to_string(), item.get())?;
            }
            return Ok(());
        }
        if text.trim_end() == "null" {
            return Ok(());
        }
        let object = Object::parse(text).map_err(invalid)?;
        if object.get("features").is_some() && object.get("type") == Some("\"FeatureCollection\"") {
            return Err(Error::input(
                "it is a whole collection; give each collection as a file of its own",
            ));
        }
        if feature::is_feature(&object) {
            self.add_feature(&object)
        } else if feature::is_geometry(&object) {
            feature::read_geometry(text, &mut self.geometry);
            self.note_system(&object)
        } else {
            self.add_cells("", &object)
        }
    }

    fn add_feature(&mut self, object: &Object) -> Result<()> {
        self.note_system(object)?;
        if let Some(text) = object.get("geometry") {
            feature::read_geometry(text, &mut self.geometry);
            if (text.contains("\"crs\"") || text.contains("\"spatialReference\""))
                && let Ok(geometry) = Object::parse(text)
            {
                self.note_system(&geometry)?;
            }
        }
        // A property of the same name takes the identifier's place.
        if let Some(identifier) = object.get("id") {
            self.add_cell("id", identifier)?;
        }
        match object
            .get("properties")
            .or_else(|| object.get("attributes"))
        {
            Some(text) if text.starts_with('{') => {
                self.add_cells("", &Object::parse(text).map_err(invalid)?)
            }
            _ => Ok(()),
        }
    }

    fn note_system(&mut self, object: &Object) -> Result<()> {
        if let Some(member) = feature::system_member(object) {
            require!(
                self.system.get_or_insert_with(|| member.to_owned()) == member,
                "its coordinate system is not that of the earlier features; convert all to one"
            );
        }
        Ok(())
    }

    /// Adds an object's members as cells, with `prefix` before their names.
    fn add_cells(&mut self, prefix: &str, object: &Object) -> Result<()> {
        for (key, value) in &object.0 {
            if prefix.is_empty() {
                self.add_cell(key, value)?;
            } else {
                self.add_cell(&format!("{prefix}.{key}"), value)?;
            }
        }
        Ok(())
    }

    fn add_cell(&mut self, name: &str, value: &str) -> Result<()> {
        match value.as_bytes()[0] {
            b'{' => self.add_cells(name, &Object::parse(value).map_err(invalid)?),
            b'"' => self
                .spool
                .set(name, &object::string(value).unwrap_or_default()),
            b'n' => self.spool.set(name, ""),
            // A list of numbers may be a point, and is put on one line.
            b'[' if !value.contains('"') => {
                let compact: String = value.split_whitespace().collect();
                self.spool.set(name, &compact.replace(',', ", "))
            }
            // A whole number stays text, since an identifier may have more digits than a float.
            b'-' | b'0'..=b'9' if value.contains('.') => self.spool.set_number(name, value),
            _ => self.spool.set(name, value),
        }
    }

    fn finish(self, search: Search) -> Result<SpooledRows> {
        if !self.spool.has_geometries {
            return self.spool.finish(&RECORDS)?.into_table(search);
        }
        let mut rows = self.spool.finish(&FEATURES)?;
        rows.crs = self.system.as_deref().map(feature::to_crs).transpose()?;
        Ok(rows)
    }
}
