//! Writes a scene as PNG.

use plotters::coord::Shift;
use plotters::prelude::{BitMapBackend, BitMapElement, Color, DrawingArea, IntoDrawingArea};

use super::canvas::{self, OVERSAMPLING, SCALE, failure};
use super::font;
use super::scene::{
    Anchor, Colour, Direction, INK, Image, Mark, PAPER, PIXELS_PER_POINT, Position, Scene, Text,
};
use crate::error::Result;

type Canvas<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

impl Scene {
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let rows = (self.size.height * PIXELS_PER_POINT).ceil() as usize;
        let cols = (self.size.width * PIXELS_PER_POINT).ceil() as usize;
        let fine = self.rasterise((OVERSAMPLING * rows, OVERSAMPLING * cols))?;
        encode(&downsample(&fine, cols), (rows, cols))
    }

    /// The pixels of the canvas, row by row.
    fn rasterise(&self, (rows, cols): (usize, usize)) -> Result<Vec<Colour>> {
        let mut pixels = vec![PAPER; rows * cols];
        let size = (cols as u32, rows as u32);
        let area = BitMapBackend::with_buffer(pixels.as_flattened_mut(), size).into_drawing_area();
        for image in &self.images {
            draw_image(&area, image)?;
        }
        for mark in &self.marks {
            draw_mark(&area, mark)?;
        }
        drop(area);
        Ok(pixels)
    }
}

/// The PNG file of an image whose pixels are given row by row.
pub(super) fn encode(pixels: &[Colour], (rows, cols): (usize, usize)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, cols as u32, rows as u32);
    encoder.set_color(png::ColorType::Rgb);
    // Maps are runs of a few colours, which deflate better as they are.
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer
        .write_image_data(pixels.as_flattened())
        .map_err(failure)?;
    writer.finish().map_err(failure)?;
    Ok(bytes)
}

/// Replaces each 2 by 2 block of the canvas by its mean, which leaves `cols` columns.
fn downsample(fine: &[Colour], cols: usize) -> Vec<Colour> {
    const { assert!(OVERSAMPLING == 2) };
    let mut coarse = Vec::with_capacity(fine.len() / 4);
    for two_rows in fine.chunks_exact(4 * cols) {
        let (pairs, _) = two_rows.as_chunks::<2>();
        let (upper, lower) = pairs.split_at(cols);
        for (&[a, b], &[c, d]) in upper.iter().zip(lower) {
            coarse.push(mean_colour([a, b, c, d]));
        }
    }
    coarse
}

fn mean_colour(block: [Colour; 4]) -> Colour {
    std::array::from_fn(|channel| {
        let sum: u16 = block.iter().map(|colour| u16::from(colour[channel])).sum();
        (sum / 4) as u8
    })
}

/// Draws each pixel of the image as one whole block of the canvas, so that it reaches the PNG
/// unchanged.
fn draw_image(area: &Canvas, image: &Image) -> Result<()> {
    let (rows, cols) = image.pixels.dim();
    let mut enlarged = Vec::with_capacity(OVERSAMPLING * OVERSAMPLING * rows * cols);
    for row in image.pixels.rows() {
        for _ in 0..OVERSAMPLING {
            enlarged.extend(row.iter().flat_map(|&colour| [colour; OVERSAMPLING]));
        }
    }
    let [left, top] = [image.frame.left, image.frame.top]
        .map(|length| OVERSAMPLING as i32 * (length * PIXELS_PER_POINT).round() as i32);
    let size = ((OVERSAMPLING * cols) as u32, (OVERSAMPLING * rows) as u32);
    let element: BitMapElement<_> =
        BitMapElement::with_owned_buffer((left, top), size, enlarged.into_flattened())
            .expect("the buffer has the size of the image");
    area.draw(&element).map_err(failure)
}

fn draw_mark(area: &Canvas, mark: &Mark) -> Result<()> {
    match mark {
        Mark::Line {
            path,
            width,
            colour,
        } => draw_line(area, path, *width, *colour),
        Mark::Polygon { corners, colour } => draw_polygon(area, corners, *colour),
        Mark::Text(text) => draw_text(area, text),
    }
}

fn draw_polygon(area: &Canvas, corners: &[Position], colour: Colour) -> Result<()> {
    area.draw(&canvas::polygon(corners, colour))
        .map_err(failure)
}

/// Draws each segment by itself, since `plotters` would mitre a sharp turn into a long spike.
fn draw_line(area: &Canvas, path: &[Position], width: f64, colour: Colour) -> Result<()> {
    // A polygon is filled up to and with its edges, which makes it one pixel wider.
    let half_width = (width - 1.0 / SCALE) / 2.0;
    for (&from, &to) in path.iter().zip(path.iter().skip(1)) {
        if from != to {
            draw_polygon(area, &rectangle_around(from, to, half_width), colour)?;
        }
    }
    Ok(())
}

/// The rectangle that reaches `margin` past a segment, at its sides and at its ends.
fn rectangle_around([x0, y0]: Position, [x1, y1]: Position, margin: f64) -> [Position; 4] {
    // `[dx, dy]` has the length `margin` and points along the segment, so `[-dy, dx]` points across.
    let scale = margin / (x1 - x0).hypot(y1 - y0);
    let dx = (x1 - x0) * scale;
    let dy = (y1 - y0) * scale;
    [
        [x0 - dx - dy, y0 - dy + dx],
        [x1 + dx - dy, y1 + dy + dx],
        [x1 + dx + dy, y1 + dy - dx],
        [x0 - dx + dy, y0 - dy - dx],
    ]
}

/// Draws text pixel by pixel, since `plotters` ignores side bearings and so spaces letters unevenly.
fn draw_text(area: &Canvas, text: &Text) -> Result<()> {
    let width = font::width(&text.content, text.size);
    let before_anchor = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => width / 2.0,
        Anchor::End => width,
    };
    let (x, y) = canvas::pixel(text.position);
    // The way from the anchor to the start of the baseline, as the text reads.
    let (start_along, start_down) = canvas::pixel([-before_anchor, font::BASELINE * text.size]);
    for inked in font::rasterise(&text.content, text.size * SCALE) {
        let along = start_along + inked.along;
        let down = start_down + inked.down;
        let pixel = match text.direction {
            Direction::Rightward => (x + along, y + down),
            Direction::Upward => (x + down, y - along),
        };
        area.draw_pixel(pixel, &canvas::rgb(INK).mix(inked.coverage))
            .map_err(failure)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};

    use super::super::scene::{Frame, Size};
    use super::*;

    /// A scene of 90 by 90 pixels.
    fn blank() -> Scene {
        Scene {
            size: Size {
                width: 60.0,
                height: 60.0,
            },
            ..Scene::default()
        }
    }

    fn decoded(scene: &Scene) -> Array2<Colour> {
        let file = std::io::Cursor::new(scene.to_png().unwrap());
        let mut pixels = vec![PAPER; 90 * 90];
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        reader.next_frame(pixels.as_flattened_mut()).unwrap();
        Array2::from_shape_vec((90, 90), pixels).unwrap()
    }

    /// How dark each pixel is, from 0 to 1.
    fn darkness(scene: &Scene) -> Array2<f64> {
        decoded(scene).mapv(|[red, ..]| 1.0 - f64::from(red) / 255.0)
    }

    #[test]
    fn an_image_reaches_the_file_unchanged() {
        let frame = Frame {
            left: 4.0,
            top: 2.0,
            width: 8.0,
            height: 4.0,
        };
        let image = Array2::from_shape_fn(frame.image_shape(), |(row, col)| {
            [row as u8, col as u8, 200]
        });
        let mut scene = blank();
        scene.image(frame, image.clone());
        assert_eq!(decoded(&scene).slice(s![3..9, 6..18]), image);
    }

    #[test]
    fn a_line_has_its_width() {
        let mut scene = blank();
        scene.line([[10.0, 30.0], [50.0, 30.0]], 3.0, [0, 0, 0]);
        let width = darkness(&scene).column(45).sum() / PIXELS_PER_POINT;
        assert!((width - 3.0).abs() < 0.05, "{width}");
    }

    #[test]
    fn upward_text_starts_at_the_bottom() {
        let mut scene = blank();
        scene.centred_lines([20.0, 30.0], &["M   .".into()], 16.0, Direction::Upward);
        let darkness = darkness(&scene);
        let upper = darkness.slice(s![..45, ..]).sum();
        let lower = darkness.slice(s![45.., ..]).sum();
        assert!(upper > 0.0 && lower > 5.0 * upper, "{upper}, {lower}");
    }
}
