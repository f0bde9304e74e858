//! Walks through XML, and holds only one record's element in memory at a time.

use std::io::{BufRead, Read, Take};

use encoding_rs::Encoding;
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, Result, require};
use crate::io::file::MEGABYTE;
use crate::io::row_source::{self, Input};
use crate::io::transcode::Utf8Stream;

/// One record is held in memory whole. The largest that are usual are a country's outline, and a
/// track of some years.
const MAX_RECORD_BYTES: u64 = 256 * MEGABYTE;
const MAX_RECORD_ELEMENTS: usize = 4_000_000;
/// The limit keeps the recursion within the stack.
const MAX_DEPTH: usize = 128;

/// An element. Names have no prefix, since writers bind the same namespace to any.
#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element>,
}

impl Element {
    fn opened_by(tag: &BytesStart) -> Self {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false).flatten() {
            let value = unescape(&attribute.value).unwrap_or(attribute.value.as_ref().into());
            let name = attribute.key.local_name().into_inner();
            attributes.push((name.to_owned(), value.into_owned()));
        }
        Self {
            name: tag.local_name().into_inner().to_owned(),
            attributes,
            ..Self::default()
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key == name)?;
        Some(value.trim())
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The text of the first element that these names lead down to.
    pub fn text_at(&self, path: &[&str]) -> Option<&str> {
        let Some((first, rest)) = path.split_first() else {
            return Some(self.text());
        };
        let child = self.children.iter().find(|child| child.name == *first)?;
        child.text_at(rest)
    }
}

pub(super) struct Reader {
    events: quick_xml::Reader<Take<Utf8Stream>>,
    buffer: Vec<u8>,
    /// The number of elements that are open.
    depth: usize,
    /// The number of elements in the record that is being read.
    element_count: usize,
}

/// The encoding that the declaration at the start of a text names.
fn declared_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(start);
    let (declaration, _) = start.split_once("?>")?;
    let (_, rest) = declaration.split_once("encoding")?;
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())
}

impl Reader {
    pub fn new(input: Input) -> Self {
        let declared = declared_encoding(&input.signature);
        let stream = Utf8Stream::new(input, declared).take(MAX_RECORD_BYTES);
        let mut events = quick_xml::Reader::from_reader(stream);
        events.config_mut().expand_empty_elements = true;
        // Files that are written by hand have names such as `B&B`.
        events.config_mut().allow_dangling_amp = true;
        Self {
            events,
            buffer: Vec::new(),
            depth: 0,
            element_count: 0,
        }
    }

    /// Opens the next child of the element that is open, and returns it without its contents.
    /// Returns `None`, and closes that element, if it has no more children.
    pub fn next_child(&mut self) -> Result<Option<Element>> {
        self.events.get_mut().set_limit(MAX_RECORD_BYTES);
        self.element_count = 0;
        self.advance(&mut String::new())
    }

    /// Reads the contents of the element that has just been opened.
    pub fn complete(&mut self, mut element: Element) -> Result<Element> {
        while let Some(child) = self.advance(&mut element.text)? {
            self.element_count += 1;
            if self.element_count > MAX_RECORD_ELEMENTS {
                return Err(too_large());
            }
            element.children.push(self.complete(child)?);
        }
        Ok(element)
    }

    /// Passes the contents of the element that has just been opened.
    pub fn skip(&mut self) -> Result<()> {
        while self.next_child()?.is_some() {
            self.skip()?;
        }
        Ok(())
    }

    /// Reads up to the next tag, and adds what stands before it to `text`.
    fn advance(&mut self, text: &mut String) -> Result<Option<Element>> {
        loop {
            self.buffer.clear();
            let cause = match self.events.read_event_into(&mut self.buffer) {
                Ok(Event::Start(tag)) => {
                    self.depth += 1;
                    require!(
                        self.depth <= MAX_DEPTH,
                        "the XML is nested past the limit of {MAX_DEPTH} levels; export it again"
                    );
                    return Ok(Some(Element::opened_by(&tag)));
                }
                Ok(Event::End(_)) => {
                    self.depth -= 1;
                    return Ok(None);
                }
                Ok(Event::Eof) if self.depth == 0 && self.events.get_ref().limit() > 0 => {
                    return Ok(None);
                }
                Ok(Event::Eof) => "it ends too early".to_owned(),
                Ok(other) => {
                    add_text(&other, text);
                    continue;
                }
                Err(error) => error.to_string(),
            };
            return Err(self.fault(&cause));
        }
    }

    fn fault(&mut self, cause: &str) -> Error {
        let stream = self.events.get_mut();
        if stream.limit() == 0
            && stream
                .get_mut()
                .fill_buf()
                .is_ok_and(|rest| !rest.is_empty())
        {
            return too_large();
        }
        let position = self.events.buffer_position();
        row_source::damaged("the XML", format_args!("near byte {position}, {cause}"))
    }
}

/// Adds an event's text. Entities that a document defines for itself are never expanded.
fn add_text(event: &Event, text: &mut String) {
    match event {
        Event::Text(piece) => text.push_str(piece),
        Event::CData(piece) => text.push_str(piece),
        Event::GeneralRef(name) => match (name.resolve_char_ref(), resolve_predefined_entity(name))
        {
            (Ok(Some(character)), _) => text.push(character),
            (_, Some(entity)) => text.push_str(entity),
            _ => text.extend(["&", name, ";"]),
        },
        _ => {}
    }
}

fn too_large() -> Error {
    Error::input(format!(
        "one record of the XML is past the limit of {} MB or {MAX_RECORD_ELEMENTS} elements; \
         convert the file, as with `ogr2ogr points.gpkg FILE`",
        MAX_RECORD_BYTES / MEGABYTE
    ))
}
