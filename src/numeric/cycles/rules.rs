//! Which polygons are allowed, and what they cost beyond their area.

use crate::space::Point;

/// Bounds on angles are inclusive to within this, so that rounding cannot rule out an angle that
/// lies exactly on one, as right angles do in gridded data.
const ANGLE_TOLERANCE: f64 = 1e-9;

/// An inclusive range of angles, in radians.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AngleRange {
    pub least: f64,
    pub greatest: f64,
}

impl AngleRange {
    pub(super) fn is_too_small(&self, angle: f64) -> bool {
        angle < self.least - ANGLE_TOLERANCE
    }

    pub(super) fn is_too_large(&self, angle: f64) -> bool {
        angle > self.greatest + ANGLE_TOLERANCE
    }

    pub(super) fn contains(&self, angle: f64) -> bool {
        !self.is_too_small(angle) && !self.is_too_large(angle)
    }
}

/// The penalties on a polygon, and the bounds on its shape.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rules {
    pub vertex_penalty: f64,
    pub perimeter_penalty: f64,
    /// The angles that an edge may span, as seen from the spine.
    pub edge_angles: AngleRange,
    /// The turns that the boundary may make at a vertex, with left positive, if they are bounded.
    pub turns: Option<AngleRange>,
}

impl Rules {
    /// An edge's part of the size B, from the places of its ends in the unit domain.
    #[inline(always)]
    pub(super) fn edge_size(&self, [ax, ay]: Point, [bx, by]: Point) -> f64 {
        // This is the edge's term of the shoelace formula.
        let signed_area = 0.5 * (ax * by - ay * bx);
        let length = ((bx - ax) * (bx - ax) + (by - ay) * (by - ay)).sqrt();
        signed_area + self.vertex_penalty + self.perimeter_penalty * length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_angles_that_miss_its_ends_only_by_rounding() {
        let range = AngleRange {
            least: 1.0,
            greatest: 2.0,
        };
        assert!(range.contains(1.0 - 1e-15));
        assert!(range.contains(2.0 + 1e-15));
        assert!(!range.contains(1.0 - 1e-6));
        assert!(!range.contains(2.0 + 1e-6));
    }
}
