//! Resamples the cells of a map to the pixels of its image.

use ndarray::Array2;

use super::colour::ColourScale;
use super::scene::{Colour, PAPER};
use crate::experiment::Style;
use crate::space::Window;

/// The colour of what lies outside the window, or has no value.
const OUTSIDE: Colour = [222, 222, 222];
/// The side, in cells, of a box so small that its mean is the value of the cell at its centre.
const POINT_SIDE: f64 = 1e-3;

/// One pixel of the image, measured in cells from the grid's top left corner.
struct Pixel {
    /// The centre.
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

impl Pixel {
    /// The cell under the centre.
    fn cell(&self) -> (usize, usize) {
        (self.y as usize, self.x as usize)
    }
}

/// An image of the window's grid, in which `colour` paints the pixels that lie in the window.
fn paint_window(
    window: &Window,
    (rows, cols): (usize, usize),
    colour: impl Fn(&Pixel) -> Colour,
) -> Array2<Colour> {
    let mask = window.mask();
    let width = mask.ncols() as f64 / cols as f64;
    let height = mask.nrows() as f64 / rows as f64;
    Array2::from_shape_fn((rows, cols), |(row, col)| {
        let pixel = Pixel {
            x: (col as f64 + 0.5) * width,
            y: (row as f64 + 0.5) * height,
            width,
            height,
        };
        if mask[pixel.cell()] {
            colour(&pixel)
        } else {
            OUTSIDE
        }
    })
}

/// An image of a density, relative to the uniform one.
pub(super) fn of_density(
    window: &Window,
    density: &Array2<f64>,
    scale: &ColourScale,
    shape: (usize, usize),
) -> Array2<Colour> {
    let area = window.area();
    of_values(window, density, scale.style(), shape, |mean| {
        scale.colour(area * mean)
    })
}

/// An image in which each pixel shows the mean value over a box round it. Only cells of the window
/// count, so that the values do not fade towards the window's edge.
pub(super) fn of_values(
    window: &Window,
    values: &Array2<f64>,
    style: Style,
    shape: (usize, usize),
    colour: impl Fn(f64) -> Colour,
) -> Array2<Colour> {
    let mask = window.mask();
    paint_window(window, shape, |pixel| {
        let mut sum = 0.0;
        let mut weight = 0.0;
        for (row, height) in overlaps(pixel.y, box_side(pixel.height, style)) {
            for (col, width) in overlaps(pixel.x, box_side(pixel.width, style)) {
                if mask.get((row, col)) == Some(&true) {
                    sum += height * width * values[(row, col)];
                    weight += height * width;
                }
            }
        }
        colour(sum / weight)
    })
}

/// The side of the box over which a pixel takes its mean. Both are in cells.
fn box_side(pixel_side: f64, style: Style) -> f64 {
    if pixel_side > 1.0 {
        // No cell may fall between the pixels.
        return pixel_side;
    }
    match style {
        // The mean over a box of one cell is bilinear interpolation, which gives smooth contours.
        Style::Contours => 1.0,
        // The edges of the cells stay crisp.
        Style::Heat => POINT_SIDE,
    }
}

/// The intervals `[i, i + 1]` that an interval round `centre` meets, as `i` and the length of the
/// overlap. `i` is never negative.
pub(super) fn overlaps(centre: f64, length: f64) -> impl Iterator<Item = (usize, f64)> {
    let low = centre - length / 2.0;
    let high = centre + length / 2.0;
    (low as usize..high.ceil() as usize)
        .map(move |index| (index, high.min(index as f64 + 1.0) - low.max(index as f64)))
}

/// An image of three channels as red, green and blue, or else of the first from white to black.
/// With no channels the window is blank.
pub(super) fn of_channels(
    window: &Window,
    channels: &[Array2<f64>],
    shape: (usize, usize),
) -> Array2<Colour> {
    let shown = match channels {
        [] | [_, _, _] => channels,
        _ => &channels[..1],
    };
    let contrast = ContrastStretch::of(shown);
    paint_window(window, shape, |pixel| {
        let cell = pixel.cell();
        match shown {
            [] => PAPER,
            [first, ..] if first[cell].is_nan() => OUTSIDE,
            [red, green, blue] => [red, green, blue].map(|channel| contrast.level(channel[cell])),
            [grey, ..] => [u8::MAX - contrast.level(grey[cell]); 3],
        }
    })
}

/// Takes the least of some values to 0 and the greatest to 255.
struct ContrastStretch {
    least: f64,
    greatest: f64,
}

impl ContrastStretch {
    fn of(channels: &[Array2<f64>]) -> Self {
        let values = channels.iter().flatten().copied();
        Self {
            least: values.clone().fold(f64::INFINITY, f64::min),
            greatest: values.fold(f64::NEG_INFINITY, f64::max),
        }
    }

    fn level(&self, value: f64) -> u8 {
        (f64::from(u8::MAX) * (value - self.least) / (self.greatest - self.least)) as u8
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::experiment::Colours;
    use crate::space::{Extent, Grid};

    /// A window of area 1 in one row of cells, which may have a last cell outside it.
    fn window(mask: Array2<bool>) -> Window {
        let inside = mask.iter().filter(|&&is_inside| is_inside).count();
        let east = mask.len() as f64 / inside as f64;
        let extent = Extent::new(0.0, 0.0, east, 1.0).unwrap();
        Window::new(Grid::new(extent, mask.len(), 1).unwrap(), mask).unwrap()
    }

    fn scale(style: Style) -> ColourScale {
        let colours = Colours {
            style,
            range: Some([0.0, 12.0]),
            ..Colours::default()
        };
        ColourScale::new(colours, [vec![1.0]].into_iter()).unwrap()
    }

    #[test]
    fn a_large_pixel_shows_the_mean_of_its_cells_in_the_window() {
        let window = window(array![[true, true, false]]);
        let scale = scale(Style::Heat);
        let image = of_density(&window, &array![[2.0, 10.0, 0.0]], &scale, (1, 1));
        assert_eq!(image[(0, 0)], scale.colour(6.0));
    }

    #[test]
    fn small_pixels_keep_cells_crisp_but_interpolate_for_contours() {
        let window = window(array![[true, true]]);
        let density = array![[0.5, 8.5]];
        for (style, values) in [
            (Style::Heat, [0.5, 0.5, 8.5, 8.5]),
            (Style::Contours, [0.5, 2.5, 6.5, 8.5]),
        ] {
            let scale = scale(style);
            let image = of_density(&window, &density, &scale, (1, 4));
            let expected = values.map(|value| scale.colour(value));
            assert_eq!(image.row(0).to_vec(), expected);
        }
    }

    #[test]
    fn one_channel_runs_from_white_to_black_and_three_are_colours() {
        let window = window(array![[true, true, false]]);
        let rising = array![[3.0, 7.0, 5.0]];
        let falling = array![[7.0, 3.0, 5.0]];
        let grey = of_channels(&window, std::slice::from_ref(&rising), (1, 3));
        assert_eq!(grey.row(0).to_vec(), [[255; 3], [0; 3], OUTSIDE]);
        let colour = of_channels(&window, &[rising, falling.clone(), falling], (1, 3));
        assert_eq!(
            colour.row(0).to_vec(),
            [[0, 255, 255], [255, 0, 0], OUTSIDE]
        );
    }

    #[test]
    fn a_pixel_shows_its_density_relative_to_the_uniform_one() {
        let extent = Extent::new(0.0, 0.0, 4.0, 2.0).unwrap();
        let window = Window::full(Grid::new(extent, 1, 1).unwrap());
        let scale = scale(Style::Heat);
        let image = of_density(&window, &array![[1.0 / 8.0]], &scale, (1, 1));
        assert_eq!(image[(0, 0)], scale.colour(1.0));
    }
}
