//! The profile `clamp(t, 0, 1)`, where t is a linear function of the point that is 0 at the foot of
//! the ramp and 1 at its top.

use crate::space::{Point, Span};

/// If t changes by less than this along a span, a difference of antiderivatives would lose its
/// digits, so the value at the span's middle is taken for its mean.
const NEARLY_LEVEL: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(super) struct Ramp {
    foot: Point,
    /// The gradient of t.
    gradient: [f64; 2],
}

impl Ramp {
    /// The ramp that rises from `foot` to `top`, or `None` if the two are too close to tell apart.
    pub fn new(foot: Point, [top_x, top_y]: Point) -> Option<Self> {
        let [foot_x, foot_y] = foot;
        let dx = top_x - foot_x;
        let dy = top_y - foot_y;
        let squared_length = dx * dx + dy * dy;
        squared_length.is_normal().then(|| Self {
            foot,
            gradient: [dx / squared_length, dy / squared_length],
        })
    }

    /// t at a point, which is below 0 before the foot and above 1 past the top.
    pub fn unclamped(&self, [x, y]: Point) -> f64 {
        let [foot_x, foot_y] = self.foot;
        let [gradient_x, gradient_y] = self.gradient;
        (x - foot_x) * gradient_x + (y - foot_y) * gradient_y
    }

    /// The integral along a span of the horizontal line at `y`.
    pub fn integral(&self, [west, east]: Span, y: f64) -> f64 {
        let t_west = self.unclamped([west, y]);
        let t_east = self.unclamped([east, y]);
        let mean = if (t_east - t_west).abs() < NEARLY_LEVEL {
            t_west.midpoint(t_east).clamp(0.0, 1.0)
        } else {
            (antiderivative(t_east) - antiderivative(t_west)) / (t_east - t_west)
        };
        (east - west) * mean
    }

    /// The y of the foot and of the top, where a ramp that runs north or south has its kinks.
    pub fn breakpoints(&self) -> Vec<f64> {
        let [_, foot_y] = self.foot;
        let [gradient_x, gradient_y] = self.gradient;
        let rise = gradient_y / (gradient_x * gradient_x + gradient_y * gradient_y);
        vec![foot_y, foot_y + rise]
    }
}

/// The integral of the profile from minus infinity to `t`.
fn antiderivative(t: f64) -> f64 {
    t.clamp(0.0, 1.0).powi(2) / 2.0 + (t - 1.0).max(0.0)
}
