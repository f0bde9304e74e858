//! Writes a page as PDF, with text and lines as vectors. It holds no date, so it is the same on
//! every run.

use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};

use super::font;
use super::pdf_font::{EmbeddedFont, deflate};
use super::print::Page;
use super::scene::{Anchor, Colour, Direction, INK, Image, Mark, Position, Text};
use crate::error::Result;

const FONT_NAME: Name = Name(b"F");

impl Page {
    pub fn to_pdf(&self) -> Result<Vec<u8>> {
        let mut pdf = Pdf::new();
        // Older installations of pdfTeX warn of any later version.
        pdf.set_version(1, 4);
        let mut next_id = Ref::new(1);
        let [catalog_id, pages_id, page_id, content_id] = std::array::from_fn(|_| next_id.bump());
        pdf.catalog(catalog_id).pages(pages_id);
        pdf.pages(pages_id).kids([page_id]).count(1);

        let mut font = EmbeddedFont::default();
        let content = deflate(&self.content(&mut font));
        pdf.stream(content_id, &content).filter(Filter::FlateDecode);
        let font_id = font.write(&mut pdf, &mut next_id)?;
        let mut image_ids = Vec::new();
        for image in &self.scene.images {
            image_ids.push(write_image(&mut pdf, next_id.bump(), image));
        }

        let mut page = pdf.page(page_id);
        page.parent(pages_id).contents(content_id);
        page.media_box(Rect::new(0.0, 0.0, self.width as f32, self.height() as f32));
        let mut resources = page.resources();
        resources.fonts().pair(FONT_NAME, font_id);
        let mut images = resources.x_objects();
        for (index, id) in image_ids.into_iter().enumerate() {
            images.pair(Name(image_name(index).as_bytes()), id);
        }
        images.finish();
        resources.finish();
        page.finish();
        Ok(pdf.finish())
    }

    fn height(&self) -> f64 {
        self.scale * self.scene.size.height
    }

    fn content(&self, font: &mut EmbeddedFont) -> Vec<u8> {
        let mut content = Content::new();
        // From here on, lengths are the scene's, and y runs down.
        let left = (self.width - self.scale * self.scene.size.width) / 2.0;
        let to_paper = [self.scale, 0.0, 0.0, -self.scale, left, self.height()];
        content.transform(to_paper.map(|entry| entry as f32));
        content.set_line_join(LineJoinStyle::RoundJoin);
        for (index, image) in self.scene.images.iter().enumerate() {
            let frame = image.frame;
            let [left, bottom] = frame.at(0.0, 0.0);
            content.save_state();
            content.transform([frame.width, 0.0, 0.0, -frame.height, left, bottom].map(rounded));
            content.x_object(Name(image_name(index).as_bytes()));
            content.restore_state();
        }
        for mark in &self.scene.marks {
            draw_mark(&mut content, mark, font);
        }
        content.finish().into_vec()
    }
}

fn image_name(index: usize) -> String {
    format!("I{index}")
}

fn write_image(pdf: &mut Pdf, id: Ref, image: &Image) -> Ref {
    let samples: Vec<u8> = image.pixels.iter().flatten().copied().collect();
    let compressed = deflate(&samples);
    let (rows, cols) = image.pixels.dim();
    let mut object = pdf.image_xobject(id, &compressed);
    object.filter(Filter::FlateDecode);
    object
        .width(cols as i32)
        .height(rows as i32)
        .bits_per_component(8);
    object.color_space().device_rgb();
    id
}

/// A hundredth of a point is finer than any printer, and more digits would lengthen the file.
fn rounded(value: f64) -> f32 {
    ((value * 100.0).round() / 100.0) as f32
}

fn shares(colour: Colour) -> [f32; 3] {
    colour.map(|channel| f32::from(channel) / 255.0)
}

fn draw_mark(content: &mut Content, mark: &Mark, font: &mut EmbeddedFont) {
    match mark {
        Mark::Line { path, .. } if path.len() < 2 => {}
        Mark::Line {
            path,
            width,
            colour,
        } => {
            let [red, green, blue] = shares(*colour);
            content
                .set_stroke_rgb(red, green, blue)
                .set_line_width(rounded(*width));
            trace(content, path);
            if path.first() == path.last() {
                content.close_path();
            }
            content.stroke();
        }
        Mark::Polygon { corners, colour } => {
            set_fill(content, *colour);
            trace(content, corners);
            content.fill_nonzero();
        }
        Mark::Text(text) => draw_text(content, text, font),
    }
}

fn set_fill(content: &mut Content, colour: Colour) {
    let [red, green, blue] = shares(colour);
    content.set_fill_rgb(red, green, blue);
}

fn trace(content: &mut Content, path: &[Position]) {
    for (index, position) in path.iter().enumerate() {
        let [x, y] = position.map(rounded);
        if index == 0 {
            content.move_to(x, y);
        } else {
            content.line_to(x, y);
        }
    }
}

fn draw_text(content: &mut Content, text: &Text, font: &mut EmbeddedFont) {
    let length = font::width(&text.content, text.size);
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => length / 2.0,
        Anchor::End => length,
    };
    let drop = font::BASELINE * text.size;
    let [x, y] = text.position;
    let matrix = match text.direction {
        Direction::Rightward => [1.0, 0.0, 0.0, -1.0, x - before, y + drop],
        Direction::Upward => [0.0, -1.0, -1.0, 0.0, x + drop, y + before],
    };
    set_fill(content, INK);
    content.begin_text().set_font(FONT_NAME, rounded(text.size));
    content.set_text_matrix(matrix.map(rounded));
    let mut shown = content.show_positioned();
    let mut items = shown.items();
    let mut previous = None;
    for character in text.content.chars() {
        let kerning = previous.map_or(0.0, |previous| font::kerning(previous, character));
        if kerning != 0.0 {
            // It is counted backwards, in thousandths of an em.
            items.adjust(rounded(-1000.0 * kerning));
        }
        items.show(Str(&font.code(character)));
        previous = Some(character);
    }
    items.finish();
    shown.finish();
    content.end_text();
}
