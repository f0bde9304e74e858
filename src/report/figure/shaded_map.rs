//! A map of a quantity that is no density, and so has a colour bar of its own.

use ndarray::Array2;

use super::map::Map;
use super::map_image;
use super::scene::{Frame, Scene};
use super::shades::Shades;
use crate::experiment::Style;

pub(crate) struct ShadedMap<'a> {
    /// The window, the axes and what is drawn over the shades. It has no density.
    pub map: Map<'a>,
    pub values: Array2<f64>,
    pub shades: Shades,
}

impl ShadedMap<'_> {
    pub(super) fn draw(&self, scene: &mut Scene, frame: Frame) {
        let shape = scene.map_shape(frame);
        let colour = |value| self.shades.colour(value);
        let image = map_image::of_values(self.map.window, &self.values, Style::Heat, shape, colour);
        self.map.draw_over(scene, frame, image);
    }
}
