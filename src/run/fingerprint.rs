//! A few numbers that describe an estimate, so that a fit with no score can still be checked.

use crate::space::Density;

/// Unlike a hash, these barely move with another CPU's rounding. They have no unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fingerprint {
    /// The highest value, as a multiple of the mean over the grid.
    peak: f64,
    /// The mean square of that multiple, which any change in smoothing moves.
    mean_square: f64,
    /// The centre of mass, as a share of the way from the west edge and from the north edge.
    centre_across: f64,
    centre_down: f64,
}

impl Fingerprint {
    /// What the key of each number starts with in `fits.csv`.
    pub const PREFIX: &str = "estimate.";

    pub fn of(density: &Density) -> Self {
        let values = density.values();
        let total = values.sum();
        let cells = values.len() as f64;
        let mut fingerprint = Self {
            peak: 0.0,
            mean_square: 0.0,
            centre_across: 0.0,
            centre_down: 0.0,
        };
        for ((row, col), value) in values.indexed_iter() {
            let mass = value / total;
            fingerprint.peak = fingerprint.peak.max(mass * cells);
            fingerprint.mean_square += mass * mass * cells;
            fingerprint.centre_across += mass * (col as f64 + 0.5) / values.ncols() as f64;
            fingerprint.centre_down += mass * (row as f64 + 0.5) / values.nrows() as f64;
        }
        fingerprint
    }

    /// Each number, with its key in `fits.csv`.
    pub fn entries(self) -> [(String, f64); 4] {
        let named = [
            ("peak", self.peak),
            ("mean_square", self.mean_square),
            ("centre_across", self.centre_across),
            ("centre_down", self.centre_down),
        ];
        named.map(|(name, value)| (format!("{}{name}", Self::PREFIX), value))
    }
}
