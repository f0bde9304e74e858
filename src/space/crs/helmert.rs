//! Helmert's transformation of positions from the earth's centre, `x' = t + M x` (EPSG Guidance
//! Note 7-2, section 4.2). The registry gives those of Molodensky and Badekas in this form too.

use nalgebra::{Matrix3, Vector3};

/// A map of positions from the earth's centre.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Helmert {
    pub matrix: [[f64; 3]; 3],
    pub translation: [f64; 3],
}

impl Helmert {
    pub const IDENTITY: Self = Self {
        matrix: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        translation: [0.0; 3],
    };

    /// From the seven numbers of a `TOWGS84`.
    pub fn new([x, y, z, about_x, about_y, about_z, per_million]: [f64; 7]) -> Self {
        let [rx, ry, rz] = [about_x, about_y, about_z].map(seconds_to_radians);
        let scale = 1.0 + per_million * 1e-6;
        let rotation = [[1.0, -rz, ry], [rz, 1.0, -rx], [-ry, rx, 1.0]];
        Self {
            matrix: rotation.map(|row| row.map(|entry| scale * entry)),
            translation: [x, y, z],
        }
    }

    /// The seven numbers again. They are exact only for small rotations.
    pub fn numbers(&self) -> [f64; 7] {
        let [x, y, z] = self.translation;
        let scale = self.matrix[0][0];
        let rotations = [self.matrix[2][1], self.matrix[0][2], self.matrix[1][0]];
        let [rx, ry, rz] = rotations.map(|entry| (entry / scale).to_degrees() * 3600.0);
        [x, y, z, rx, ry, rz, (scale - 1.0) * 1e6]
    }

    pub fn apply(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let row = self.matrix[axis];
            self.translation[axis] + row[0] * x + row[1] * y + row[2] * z
        })
    }

    // `nalgebra` reads nested arrays as columns, so these two work with transposes.
    pub fn then(&self, next: &Self) -> Self {
        Self {
            matrix: (Matrix3::from(self.matrix) * Matrix3::from(next.matrix)).into(),
            translation: next.apply(self.translation),
        }
    }

    pub fn inverse(&self) -> Self {
        let inverse = Matrix3::from(self.matrix).try_inverse();
        let inverse = inverse.unwrap_or(Matrix3::repeat(f64::NAN));
        Self {
            matrix: inverse.into(),
            translation: (-inverse.transpose() * Vector3::from(self.translation)).into(),
        }
    }
}

pub(super) fn seconds_to_radians(seconds: f64) -> f64 {
    (seconds / 3600.0).to_radians()
}
