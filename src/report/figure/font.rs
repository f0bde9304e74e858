//! Measures, wraps and rasterises text.
//!
//! The one font, DejaVu Sans, is built into the program, so a figure is the same on every machine.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId};

static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(file()).expect("the built-in font is whole"));

/// The distance from the middle of a line of digits down to their baseline, in ems.
pub(super) const BASELINE: f64 = 0.36;
/// The distance from one line to the next, in ems.
pub(super) const LEADING: f64 = 1.3;

/// The font's TrueType file.
pub(super) fn file() -> &'static [u8] {
    dejavu::sans::regular()
}

/// The number of a character's glyph in that file.
pub(super) fn glyph_number(character: char) -> u16 {
    FONT.glyph_id(character).0
}

/// The space that the font adds between two characters, in ems.
pub(super) fn kerning(first: char, second: char) -> f64 {
    in_ems(FONT.kern_unscaled(FONT.glyph_id(first), FONT.glyph_id(second)))
}

/// The glyphs of one line of text. Lengths are in ems.
struct Typeset {
    /// Each glyph, with its distance from the start of the line.
    glyphs: Vec<(GlyphId, f64)>,
    width: f64,
}

fn units_per_em() -> f64 {
    f64::from(FONT.units_per_em().unwrap_or(1.0))
}

fn in_ems(font_units: f32) -> f64 {
    f64::from(font_units) / units_per_em()
}

/// Sets the glyphs side by side, with the font's kerning between them.
fn typeset(text: &str) -> Typeset {
    let mut glyphs = Vec::new();
    let mut width = 0.0;
    for character in text.chars() {
        let glyph = FONT.glyph_id(character);
        if let Some(&(previous, _)) = glyphs.last() {
            width += in_ems(FONT.kern_unscaled(previous, glyph));
        }
        glyphs.push((glyph, width));
        width += in_ems(FONT.h_advance_unscaled(glyph));
    }
    Typeset { glyphs, width }
}

/// The width of a text, in the unit of its `size`.
pub(super) fn width(text: &str, size: f64) -> f64 {
    typeset(text).width * size
}

/// The width of the widest of these lines, or 0 if there are none.
pub(super) fn widest(lines: impl IntoIterator<Item = impl AsRef<str>>, size: f64) -> f64 {
    lines
        .into_iter()
        .map(|line| width(line.as_ref(), size))
        .fold(0.0, f64::max)
}

/// The height of a block of lines.
pub(super) fn height(lines: &[String], size: f64) -> f64 {
    lines.len() as f64 * size * LEADING
}

/// How far a block of lines reaches past each end of a `length` on which it is centred.
pub(super) fn overhang(lines: &[String], size: f64, length: f64) -> f64 {
    ((widest(lines, size) - length) / 2.0).max(0.0)
}

/// Breaks text into lines no wider than `room`, at spaces where it can. There is always a line.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for character in text.chars() {
        line.push(character);
        let can_break = character != ' ' && line.chars().count() > 1;
        if can_break && width(&line, size) > room {
            let next_start = match line.rfind(' ') {
                Some(space) => space + 1,
                None => line.len() - character.len_utf8(),
            };
            let next_line = line.split_off(next_start);
            lines.push(line.trim_end().to_owned());
            line = next_line;
        }
    }
    lines.push(line);
    lines
}

/// A pixel that a text touches, counted from the start of the text's baseline.
pub(super) struct InkedPixel {
    pub along: i32,
    pub down: i32,
    /// The share of the pixel that the glyph covers.
    pub coverage: f64,
}

/// The pixels of a text whose em is `size` pixels.
pub(super) fn rasterise(text: &str, size: f64) -> Vec<InkedPixel> {
    // `ab_glyph` sizes a font by its height from descent to ascent, and not by its em.
    let scale = (size / units_per_em()) as f32 * FONT.height_unscaled();
    let mut pixels = Vec::new();
    for (glyph, start) in typeset(text).glyphs {
        let placed = glyph.with_scale_and_position(scale, ((start * size) as f32, 0.0));
        let Some(outline) = FONT.outline_glyph(placed) else {
            continue;
        };
        let corner = outline.px_bounds().min;
        outline.draw(|x, y, coverage| {
            pixels.push(InkedPixel {
                along: corner.x as i32 + x as i32,
                down: corner.y as i32 + y as i32,
                coverage: f64::from(coverage.min(1.0)),
            });
        });
    }
    pixels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_wraps_at_spaces_and_within_a_word_that_is_too_long() {
        let room = width("000 000", 10.0) + 0.1;
        assert_eq!(wrap("000 111 222 3", 10.0, room), ["000 111", "222 3"]);
        assert_eq!(wrap("0123456789", 10.0, room), ["012345", "6789"]);
        assert_eq!(wrap("éé", 10.0, 0.0), ["é", "é"]);
        assert_eq!(wrap("", 10.0, room), [""]);
    }
}
