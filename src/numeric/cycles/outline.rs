//! A region made of polygons, and its likelihood.
//!
//! Take the density that spreads a share P evenly over a share B of the domain, and the rest evenly
//! over the rest. If the region covers P of the points, then the log-likelihood of each point
//! exceeds that under the uniform density by, on average, the relative entropy
//!
//! ```text
//! P ln(P / B) + (1 - P) ln((1 - P) / (1 - B))    (Huo and Lu 2004).
//! ```

use super::lattice::Site;

/// Any number of disjoint polygons, with their total coverage and size. The default has none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outline {
    pub coverage: f64,
    pub size: f64,
    /// The vertices of each polygon, anticlockwise.
    pub rings: Vec<Vec<Site>>,
}

impl Outline {
    pub fn relative_entropy(&self) -> f64 {
        relative_entropy(self.coverage, self.size)
    }

    /// B - lambda P.
    pub(super) fn cost(&self, lambda: f64) -> f64 {
        self.size - lambda * self.coverage
    }

    /// Adds polygons that overlap none of these.
    pub(super) fn add(&mut self, other: Self) {
        self.coverage = (self.coverage + other.coverage).min(1.0);
        self.size += other.size;
        self.rings.extend(other.rings);
    }
}

/// In nats per event. It is taken as 0 unless the region is denser than the rest of the domain.
pub(crate) fn relative_entropy(coverage: f64, size: f64) -> f64 {
    if coverage > size {
        entropy_term(coverage, size) + entropy_term(1.0 - coverage, 1.0 - size)
    } else {
        0.0
    }
}

/// p ln(p / q), with its limit of 0 at p = 0. A bound on the size can be 0 or below, and the term
/// is then infinite.
fn entropy_term(p: f64, q: f64) -> f64 {
    if p > 0.0 {
        p * libm::log(p / q.max(0.0))
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relative_entropy_has_its_closed_form_and_its_limits() {
        assert!((relative_entropy(0.75, 0.25) - 0.5 * 3f64.ln()).abs() < 1e-15);
        assert!((relative_entropy(1.0, 0.25) - 4f64.ln()).abs() < 1e-15);
        assert_eq!(relative_entropy(0.5, -1e-17), f64::INFINITY);
    }

    #[test]
    fn a_sparse_region_has_no_relative_entropy() {
        assert_eq!(relative_entropy(0.25, 0.75), 0.0);
    }
}
