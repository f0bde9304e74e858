//! Writes a scene through plotters, as PNG or SVG.

use base64::Engine;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::font;
use super::scene::{Anchor, Colour, INK, Mark, PIXELS_PER_POINT, Place, Scene};
use crate::error::{Error, Result};

/// Plotters draws on whole pixels, so it draws at twice the size, and the PNG is the average of each four.
const SCALE: f64 = 2.0 * PIXELS_PER_POINT;
/// Plotters divides a font's size by this in SVG.
const SVG_FONT_FACTOR: f64 = 1.24;

fn failure(error: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw the figure: {error}"))
}

fn pixel([x, y]: Place) -> (i32, i32) {
    ((x * SCALE).round() as i32, (y * SCALE).round() as i32)
}

fn paint([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn stroke(colour: Colour, width: f64) -> ShapeStyle {
    paint(colour).stroke_width((width * SCALE).round() as u32)
}

fn encode(pixels: &[u8], (rows, cols): (usize, usize)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, cols as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgb);
    // Maps are runs of a few colours, which deflate better as they are.
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer
        .write_image_data(pixels)
        .and_then(|()| writer.finish())
        .map_err(failure)?;
    Ok(bytes)
}

impl Scene {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let [cols, rows] = self
            .size
            .map(|length| (length * PIXELS_PER_POINT).ceil() as usize);
        let mut large = vec![255u8; 12 * rows * cols];
        {
            let area = BitMapBackend::with_buffer(&mut large, (2 * cols as u32, 2 * rows as u32))
                .into_drawing_area();
            for (corner, image) in &self.images {
                let [left, top] =
                    corner.map(|length| 2 * (length * PIXELS_PER_POINT).round() as i32);
                let doubled = image
                    .rows()
                    .into_iter()
                    .flat_map(|row| [row, row])
                    .flatten()
                    .flat_map(|&colour| [colour, colour]);
                let size = (2 * image.ncols() as u32, 2 * image.nrows() as u32);
                let element: Option<BitMapElement<_>> = BitMapElement::with_owned_buffer(
                    (left, top),
                    size,
                    doubled.flatten().collect(),
                );
                element
                    .map_or(Ok(()), |element| area.draw(&element))
                    .map_err(failure)?;
            }
            self.marks
                .iter()
                .try_for_each(|mark| draw_on_bitmap(&area, mark))?;
        }
        let mut small = Vec::with_capacity(3 * rows * cols);
        for pair in large.chunks_exact(12 * cols) {
            let (upper, lower) = pair.split_at(6 * cols);
            for (a, b) in upper.chunks_exact(6).zip(lower.chunks_exact(6)) {
                small.extend((0..3).map(|i| {
                    ([a[i], a[i + 3], b[i], b[i + 3]]
                        .map(u16::from)
                        .iter()
                        .sum::<u16>()
                        / 4) as u8
                }));
            }
        }
        encode(&small, (rows, cols))
    }

    pub fn to_svg(&self) -> Result<String> {
        let (width, height) = pixel(self.size);
        let mut marks = String::new();
        {
            let area = SVGBackend::with_string(&mut marks, (width as u32, height as u32))
                .into_drawing_area();
            self.marks
                .iter()
                .try_for_each(|mark| draw_on_svg(&area, mark))?;
            area.present().map_err(failure)?;
        }
        // Plotters would write an image as one rectangle to a pixel, so the opening and the images are ours.
        let [shown_width, shown_height] = self.size.map(f64::round);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{shown_width}\" height=\"{shown_height}\" viewBox=\"0 0 {width} {height}\" \
             stroke-linejoin=\"round\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n"
        );
        for (corner, image) in &self.images {
            let bytes = encode(
                &image.iter().flatten().copied().collect::<Vec<u8>>(),
                image.dim(),
            )?;
            let ((x, y), data) = (
                pixel(*corner),
                base64::engine::general_purpose::STANDARD.encode(bytes),
            );
            let (width, height) = (2 * image.ncols(), 2 * image.nrows());
            svg += &format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" href=\"data:image/png;base64,{data}\"/>\n"
            );
        }
        Ok(svg
            + marks
                .split_once('\n')
                .map_or("</svg>\n", |(_, marks)| marks))
    }
}

fn polygon(places: &[Place], colour: Colour) -> Polygon<(i32, i32)> {
    Polygon::new(
        places.iter().copied().map(pixel).collect::<Vec<_>>(),
        paint(colour).filled(),
    )
}

fn draw_on_bitmap(area: &DrawingArea<BitMapBackend, Shift>, mark: &Mark) -> Result<()> {
    match mark {
        // Segment by segment with square ends, since plotters mitres a sharp turn into a long spike.
        Mark::Line {
            places,
            width,
            colour,
        } => {
            places
                .windows(2)
                .filter(|pair| pair[0] != pair[1])
                .try_for_each(|pair| {
                    let ([x0, y0], [x1, y1]) = (pair[0], pair[1]);
                    // A polygon is filled to its edges on both sides, which adds one pixel.
                    let scale = (width - 1.0 / SCALE) / 2.0 / (x1 - x0).hypot(y1 - y0);
                    let (dx, dy) = ((x1 - x0) * scale, (y1 - y0) * scale);
                    let corners = [
                        [x0 - dx - dy, y0 - dy + dx],
                        [x1 + dx - dy, y1 + dy + dx],
                        [x1 + dx + dy, y1 + dy - dx],
                        [x0 - dx + dy, y0 - dy - dx],
                    ];
                    area.draw(&polygon(&corners, *colour)).map_err(failure)
                })
        }
        Mark::Polygon { places, colour } => area.draw(&polygon(places, *colour)).map_err(failure),
        // Plotters' own text ignores side bearings, which spaces letters unevenly.
        Mark::Text {
            place,
            text,
            size,
            anchor,
            is_upright,
        } => {
            let before = font::width(text, *size) * f64::from(*anchor as u8) / 2.0;
            let ((x, y), (along, down)) = (pixel(*place), pixel([-before, font::BASELINE * size]));
            let mut outcome = Ok(());
            font::rasterise(text, size * SCALE, |i, j, cover| {
                let place = if *is_upright {
                    (x + down + j, y - along - i)
                } else {
                    (x + along + i, y + down + j)
                };
                if let Err(error) = area.draw_pixel(place, &paint(INK).mix(cover)) {
                    outcome = Err(failure(error));
                }
            });
            outcome
        }
    }
}

fn draw_on_svg(area: &DrawingArea<SVGBackend, Shift>, mark: &Mark) -> Result<()> {
    let outcome = match mark {
        Mark::Line {
            places,
            width,
            colour,
        } => {
            let mut path: Vec<(i32, i32)> = places.iter().copied().map(pixel).collect();
            path.dedup();
            area.draw(&PathElement::new(path, stroke(*colour, *width)))
        }
        Mark::Polygon { places, colour } => area.draw(&polygon(places, *colour)),
        Mark::Text {
            place,
            text,
            size,
            anchor,
            is_upright,
        } => {
            let along = match anchor {
                Anchor::Start => HPos::Left,
                Anchor::Middle => HPos::Center,
                Anchor::End => HPos::Right,
            };
            let font = (
                "DejaVu Sans, Verdana, sans-serif",
                size * SCALE * SVG_FONT_FACTOR,
            )
                .into_font();
            let font = if *is_upright {
                font.transform(FontTransform::Rotate270)
            } else {
                font
            };
            area.draw_text(
                text,
                &font.color(&paint(INK)).pos(Pos::new(along, VPos::Center)),
                pixel(*place),
            )
        }
    };
    outcome.map_err(failure)
}
