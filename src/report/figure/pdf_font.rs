//! The font of a PDF: only the glyphs that the figure uses, and a map back to their characters so
//! that the text can be searched and copied.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::canvas::failure;
use super::font;
use crate::error::Result;

const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

// The measures of DejaVu Sans, in thousandths of an em.
const BOUNDS: [f32; 4] = [-1021.0, -463.0, 1793.0, 1232.0];
const ASCENT: f32 = 760.0;
const DESCENT: f32 = -240.0;
const CAP_HEIGHT: f32 = 729.0;
const STEM_WIDTH: f32 = 87.0;

pub(super) fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).expect("memory takes every write");
    encoder.finish().expect("memory takes every write")
}

/// Each character has a code of its own, even those that the font lacks and draws as a box.
#[derive(Default)]
pub(super) struct EmbeddedFont {
    /// In the order of their codes, which start at 1.
    characters: Vec<char>,
}

impl EmbeddedFont {
    /// The two bytes that stand for a character in the page's text.
    pub fn code(&mut self, character: char) -> [u8; 2] {
        // A search for a plain space should find one that does not break.
        let character = if character == '\u{a0}' {
            ' '
        } else {
            character
        };
        let known = self.characters.iter().position(|&known| known == character);
        let index = known.unwrap_or_else(|| {
            self.characters.push(character);
            self.characters.len() - 1
        });
        u16::try_from(index + 1).unwrap_or(0).to_be_bytes()
    }

    /// Writes the font's objects, and returns the one that a page refers to.
    pub fn write(&self, pdf: &mut Pdf, next_id: &mut Ref) -> Result<Ref> {
        let [
            font_id,
            glyphs_id,
            descriptor_id,
            file_id,
            glyph_map_id,
            unicode_id,
        ] = std::array::from_fn(|_| next_id.bump());
        let mut remapper = GlyphRemapper::new();
        let mut glyph_map = vec![0, 0];
        let mut unicode = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        for (code, &character) in (1..=u16::MAX).zip(&self.characters) {
            glyph_map.extend(remapper.remap(font::glyph_number(character)).to_be_bytes());
            unicode.pair(code, character);
        }
        let subset = subsetter::subset(font::file(), 0, &remapper).map_err(failure)?;
        let name = subset_name(&subset);
        let name = Name(name.as_bytes());

        pdf.type0_font(font_id)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs_id)
            .to_unicode(unicode_id);
        let mut glyphs = pdf.cid_font(glyphs_id);
        glyphs
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor_id)
            .cid_to_gid_map_stream(glyph_map_id);
        glyphs.widths().consecutive(1, self.widths());
        glyphs.finish();
        write_descriptor(pdf, descriptor_id, name, file_id);
        pdf.stream(file_id, &deflate(&subset))
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);
        for (id, bytes) in [
            (glyph_map_id, glyph_map),
            (unicode_id, unicode.finish().into_vec()),
        ] {
            pdf.stream(id, &deflate(&bytes)).filter(Filter::FlateDecode);
        }
        Ok(font_id)
    }

    /// In thousandths of an em.
    fn widths(&self) -> impl Iterator<Item = f32> {
        let characters = self.characters.iter();
        characters.map(|character| font::width(&character.to_string(), 1000.0) as f32)
    }
}

fn write_descriptor(pdf: &mut Pdf, id: Ref, name: Name, file_id: Ref) {
    let [left, bottom, right, top] = BOUNDS;
    pdf.font_descriptor(id)
        .name(name)
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(ASCENT)
        .descent(DESCENT)
        .cap_height(CAP_HEIGHT)
        .stem_v(STEM_WIDTH)
        .font_file2(file_id);
}

/// Six capitals tell one subset from another, when several figures are put into one document.
fn subset_name(subset: &[u8]) -> String {
    let hash = blake3::hash(subset);
    let tag: String = hash.as_bytes()[..6]
        .iter()
        .map(|byte| char::from(b'A' + byte % 26))
        .collect();
    format!("{tag}+DejaVuSans")
}
