//! The one font, DejaVu Sans, which is built into the program.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId};

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is whole")
});

/// From the middle of a line of digits down to their baseline, in ems.
pub(super) const BASELINE: f64 = 0.36;
/// From one line to the next, in ems.
pub(super) const LEADING: f64 = 1.3;

fn em() -> f64 {
    f64::from(FONT.units_per_em().unwrap_or(1.0))
}

/// Each glyph with its distance from the start, and the whole width, in ems.
fn set(text: &str) -> (Vec<(GlyphId, f64)>, f64) {
    let (mut glyphs, mut pen): (Vec<(GlyphId, f64)>, f64) = (Vec::new(), 0.0);
    for glyph in text.chars().map(|c| FONT.glyph_id(c)) {
        pen += glyphs.last().map_or(0.0, |(last, _)| {
            f64::from(FONT.kern_unscaled(*last, glyph)) / em()
        });
        glyphs.push((glyph, pen));
        pen += f64::from(FONT.h_advance_unscaled(glyph)) / em();
    }
    (glyphs, pen)
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    set(text).1 * size
}

/// Breaks text into lines no wider than `room`, at spaces where it can.
pub(super) fn wrap(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines = vec![String::new()];
    for c in text.chars() {
        let line = lines.last_mut().expect("there is always a line");
        line.push(c);
        if c != ' ' && line.chars().count() > 1 && width(line, size) > room {
            let rest = line.split_off(
                line.rfind(' ')
                    .map_or(line.len() - c.len_utf8(), |space| space + 1),
            );
            line.truncate(line.trim_end().len());
            lines.push(rest);
        }
    }
    lines
}

/// Reports the ink of each pixel of a text that starts at the origin, on its baseline.
pub(super) fn rasterise(text: &str, size: f64, mut ink: impl FnMut(i32, i32, f64)) {
    let scale = (size / em()) as f32 * FONT.height_unscaled();
    for (glyph, pen) in set(text).0 {
        if let Some(outline) =
            FONT.outline_glyph(glyph.with_scale_and_position(scale, ((pen * size) as f32, 0.0)))
        {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, cover| {
                ink(
                    corner.x as i32 + x as i32,
                    corner.y as i32 + y as i32,
                    f64::from(cover.min(1.0)),
                )
            });
        }
    }
}
