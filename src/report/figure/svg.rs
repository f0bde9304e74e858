//! Writes a scene as SVG.
//!
//! `plotters` writes the marks. It would write an image as one rectangle for each pixel, so the
//! opening of the file and the images are written here.

use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::coord::Shift;
use plotters::prelude::{
    Color, DrawingArea, FontTransform, IntoDrawingArea, IntoFont, PathElement, SVGBackend,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{self, OVERSAMPLING, SCALE, failure};
use super::png;
use super::scene::{Anchor, Colour, Direction, INK, Image, Mark, Position, Scene, Text};
use crate::error::Result;

/// The font with which the text was measured, and then one of nearly the same widths.
const FONT_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
/// `plotters` divides the size of a font by this.
const FONT_SIZE_DIVISOR: f64 = 1.24;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

impl Scene {
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = self.svg_opening();
        for image in &self.images {
            svg += &image_element(image)?;
        }
        svg += &self.svg_marks_and_closing()?;
        Ok(svg)
    }

    /// The opening tag, and a white background.
    fn svg_opening(&self) -> String {
        let shown_width = self.size.width.round();
        let shown_height = self.size.height.round();
        let (width, height) = canvas::pixel([self.size.width, self.size.height]);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" \
             width=\"{shown_width}\" height=\"{shown_height}\" \
             viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
        )
    }

    fn svg_marks_and_closing(&self) -> Result<String> {
        let (width, height) = canvas::pixel([self.size.width, self.size.height]);
        let size = (width as u32, height as u32);
        let mut document = String::new();
        let area = SVGBackend::with_string(&mut document, size).into_drawing_area();
        for mark in &self.marks {
            draw_mark(&area, mark)?;
        }
        area.present().map_err(failure)?;
        drop(area);

        // The first line is the opening tag of `plotters`.
        let rest = document.split_once('\n').map(|(_, rest)| rest);
        Ok(rest.unwrap_or("</svg>\n").to_owned())
    }
}

/// An element that holds the image as PNG.
fn image_element(image: &Image) -> Result<String> {
    let pixels: Vec<Colour> = image.pixels.iter().copied().collect();
    let data = BASE64_STANDARD.encode(png::encode(&pixels, image.pixels.dim())?);
    let (x, y) = canvas::pixel([image.frame.left, image.frame.top]);
    let width = OVERSAMPLING * image.pixels.ncols();
    let height = OVERSAMPLING * image.pixels.nrows();
    Ok(format!(
        "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
         href=\"data:image/png;base64,{data}\"/>\n"
    ))
}

fn draw_mark(area: &Canvas, mark: &Mark) -> Result<()> {
    match mark {
        Mark::Line {
            path,
            width,
            colour,
        } => draw_line(area, path, *width, *colour),
        Mark::Polygon { corners, colour } => {
            let polygon = canvas::polygon(corners, *colour);
            area.draw(&polygon).map_err(failure)
        }
        Mark::Text(text) => draw_text(area, text),
    }
}

fn draw_line(area: &Canvas, path: &[Position], width: f64, colour: Colour) -> Result<()> {
    let mut pixels = canvas::pixels(path);
    pixels.dedup();
    let style = canvas::rgb(colour).stroke_width((width * SCALE).round() as u32);
    area.draw(&PathElement::new(pixels, style)).map_err(failure)
}

fn draw_text(area: &Canvas, text: &Text) -> Result<()> {
    let font = (FONT_FAMILY, text.size * SCALE * FONT_SIZE_DIVISOR).into_font();
    let font = match text.direction {
        Direction::Rightward => font,
        Direction::Upward => font.transform(FontTransform::Rotate270),
    };
    let anchor = match text.anchor {
        Anchor::Start => HPos::Left,
        Anchor::Middle => HPos::Center,
        Anchor::End => HPos::Right,
    };
    let ink = canvas::rgb(INK);
    let style = font.color(&ink).pos(Pos::new(anchor, VPos::Center));
    area.draw_text(&text.content, &style, canvas::pixel(text.position))
        .map_err(failure)
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::super::scene::{Frame, Size};
    use super::*;

    #[test]
    fn an_image_fills_its_frame_and_lies_under_the_marks() {
        let frame = Frame {
            left: 2.0,
            top: 4.0,
            width: 20.0,
            height: 10.0,
        };
        let mut scene = Scene {
            size: Size {
                width: 40.0,
                height: 30.0,
            },
            ..Scene::default()
        };
        scene.outline(frame);
        scene.image(frame, Array2::from_elem(frame.image_shape(), INK));
        let svg = scene.to_svg().unwrap();

        assert_eq!(svg.matches("<svg").count(), 1);
        assert!(svg.contains(r#"viewBox="0 0 120 90""#) && svg.ends_with("</svg>\n"));
        let image = svg.find(r#"<image x="6" y="12" width="60" height="30""#);
        let outline = svg.find("6,42 66,42 66,12 6,12 6,42");
        assert!(image.unwrap() < outline.unwrap());
    }
}
