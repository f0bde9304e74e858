//! Events in the plane, with weights.

use rayon::slice::ParallelSliceMut;

use super::{Extent, extent::bounds};
use crate::error::{Result, require};

/// The most points in one set.
pub(crate) const MAX_POINTS: usize = 50_000_000;

/// A location, `[x, y]`.
pub type Point = [f64; 2];

/// Events with finite coordinates and positive weights. Weight 2 means the same as two copies.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Points {
    locations: Vec<Point>,
    weights: Vec<f64>,
}

impl Points {
    /// Events of weight 1. Fails if a coordinate is not finite.
    pub fn new(locations: Vec<Point>) -> Result<Self> {
        let weights = vec![1.0; locations.len()];
        Self::weighted(locations, weights)
    }

    /// Fails unless each location is finite and has one weight, from 1e-50 to 1e50.
    pub fn weighted(locations: Vec<Point>, weights: Vec<f64>) -> Result<Self> {
        require!(
            locations.len() == weights.len(),
            "{} points have {} weights; give one for each",
            locations.len(),
            weights.len()
        );
        for (index, ([x, y], &weight)) in locations.iter().zip(&weights).enumerate() {
            require!(
                x.is_finite() && y.is_finite(),
                "point {index} is ({x}, {y}); coordinates must be finite"
            );
            require!(
                Self::is_weight(weight),
                "point {index} has weight {weight}; give one from 1e-50 to 1e50"
            );
        }
        Ok(Self { locations, weights })
    }

    pub(crate) fn is_weight(weight: f64) -> bool {
        (1e-50..=1e50).contains(&weight)
    }

    /// The number of points, whatever their weights.
    pub fn len(&self) -> usize {
        self.locations.len()
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.locations.is_empty()
    }

    /// The sum of the weights.
    pub fn total_weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// Each location with its weight.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Point, f64)> + '_ {
        self.locations
            .iter()
            .copied()
            .zip(self.weights.iter().copied())
    }

    pub(crate) fn locations(&self) -> &[Point] {
        &self.locations
    }

    /// Adds an event that is known to be valid.
    pub(crate) fn push(&mut self, location: Point, weight: f64) {
        self.locations.push(location);
        self.weights.push(weight);
    }

    /// Collects events that came from valid points.
    pub(crate) fn gather(events: impl IntoIterator<Item = (Point, f64)>) -> Self {
        let (locations, weights) = events.into_iter().unzip();
        Self { locations, weights }
    }

    /// The points whose index passes the test.
    pub(crate) fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        Self::gather(
            self.iter()
                .enumerate()
                .filter(|(index, _)| keep(*index))
                .map(|(_, event)| event),
        )
    }

    /// One point for each distinct location, with the weight of all its copies, in an order that does not depend
    /// on the order given.
    pub(crate) fn merged(&self) -> Self {
        // Adding 0 turns -0 into 0, so that the two sort together.
        let mut events: Vec<(Point, f64)> = self
            .iter()
            .map(|([x, y], weight)| ([x + 0.0, y + 0.0], weight))
            .collect();
        events.par_sort_unstable_by(|(a, v), (b, w)| {
            a[0].total_cmp(&b[0])
                .then(a[1].total_cmp(&b[1]))
                .then(v.total_cmp(w))
        });
        let copies = events.chunk_by(|a, b| a.0 == b.0);
        Self::gather(
            copies.map(|copies| (copies[0].0, copies.iter().map(|(_, weight)| weight).sum())),
        )
    }

    /// West, south, east and north of the points.
    pub(crate) fn bounds(&self) -> [f64; 4] {
        bounds(self.locations.iter().copied())
    }

    /// An extent that holds the points with a margin of 2%, and has area even if they lie on a line. A single
    /// place has one only if it `is_on_map`, where 500 units to each side is a fair guess.
    pub(crate) fn padded_extent(&self, is_on_map: bool) -> Result<Extent> {
        require!(
            !self.is_empty(),
            "there are no points to take an extent from"
        );
        let [west, south, east, north] = self.bounds();
        let longer = Some((east - west).max(north - south))
            .filter(|&side| side > 0.0 || !is_on_map)
            .unwrap_or(5000.0);
        require!(
            longer > 0.0,
            "all points lie at ({west}, {south}), which gives no scale; state the extent to map"
        );
        let margin = |side: f64| {
            if side > 0.0 {
                0.02 * side
            } else {
                0.1 * longer
            }
        };
        let (across, up) = (margin(east - west), margin(north - south));
        Extent::new(west - across, south - up, east + across, north + up)
    }
}
