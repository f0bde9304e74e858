//! Events in the plane, with weights.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::extent::bounds;
use super::{Extent, Point};
use crate::error::{Result, require};

/// The most points in one set.
pub(crate) const MAX_POINTS: usize = 50_000_000;
/// The weights whose sums and squares stay far inside the range of doubles.
const WEIGHTS: RangeInclusive<f64> = 1e-50..=1e50;
/// The margin round the points, as a share of their spread along the same axis.
const MARGIN: f64 = 0.02;
/// The margin across points that lie on a line, as a share of its length.
const MARGIN_OF_A_LINE: f64 = 0.1;
/// The length that a single place on a map is taken to have, which gives 500 units to each side.
const LENGTH_OF_A_PLACE: f64 = 5000.0;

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
        WEIGHTS.contains(&weight)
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
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Point, f64)> + Clone + '_ {
        self.locations
            .iter()
            .copied()
            .zip(self.weights.iter().copied())
    }

    pub(crate) fn locations(&self) -> &[Point] {
        &self.locations
    }

    /// The locations, to be replaced only by finite ones.
    pub(crate) fn locations_mut(&mut self) -> &mut [Point] {
        &mut self.locations
    }

    /// Adds an event that is known to be valid.
    pub(crate) fn push(&mut self, location: Point, weight: f64) {
        self.locations.push(location);
        self.weights.push(weight);
    }

    /// Gives each point a new location. The caller must remove any that is not finite.
    pub(crate) fn move_each(&mut self, new_location: impl Fn(Point) -> Point + Sync) {
        let locations = self.locations.par_iter_mut();
        locations.for_each(|location| *location = new_location(*location));
    }

    /// Keeps the points whose entries are true.
    pub(crate) fn retain(&mut self, is_kept: &[bool]) {
        let mut entries = is_kept.iter();
        self.locations.retain(|_| entries.next() == Some(&true));
        let mut entries = is_kept.iter();
        self.weights.retain(|_| entries.next() == Some(&true));
    }

    /// Collects events that came from valid points.
    pub(crate) fn gather(events: impl IntoIterator<Item = (Point, f64)>) -> Self {
        let (locations, weights) = events.into_iter().unzip();
        Self { locations, weights }
    }

    /// The points whose index passes the test.
    pub(crate) fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self.iter().enumerate().filter(|&(index, _)| keep(index));
        Self::gather(kept.map(|(_, event)| event))
    }

    /// One point for each distinct location, with the weight of all its copies, in an order that
    /// does not depend on the order given.
    pub(crate) fn merged(&self) -> Self {
        // Adding 0 turns -0 into 0, so that the two sort together.
        let mut events: Vec<(Point, f64)> = self
            .iter()
            .map(|([x, y], weight)| ([x + 0.0, y + 0.0], weight))
            .collect();
        // Sorting by weight too fixes the order of each sum, and so its rounding.
        events.par_sort_unstable_by(|([x0, y0], weight0), ([x1, y1], weight1)| {
            x0.total_cmp(x1)
                .then(y0.total_cmp(y1))
                .then(weight0.total_cmp(weight1))
        });
        events.dedup_by(|(location, weight), (kept_location, total)| {
            let is_copy = location == kept_location;
            if is_copy {
                *total += *weight;
            }
            is_copy
        });
        let weights = events.iter().map(|&(_, weight)| weight).collect();
        // Consuming the events lets the locations take over their memory.
        let locations = events.into_iter().map(|(location, _)| location).collect();
        Self { locations, weights }
    }

    /// West, south, east and north of the points.
    pub(crate) fn bounds(&self) -> [f64; 4] {
        bounds(self.locations.iter().copied())
    }

    /// An extent that holds the points with a margin, and has area even if they lie on a line. A
    /// single place has one only if it `is_on_map`, where the unit of length gives a scale.
    pub(crate) fn padded_extent(&self, is_on_map: bool) -> Result<Extent> {
        require!(
            !self.is_empty(),
            "there are no points to take an extent from"
        );
        let [west, south, east, north] = self.bounds();
        let width = east - west;
        let height = north - south;
        let mut longer = width.max(height);
        if longer == 0.0 && is_on_map {
            longer = LENGTH_OF_A_PLACE;
        }
        require!(
            longer > 0.0,
            "all points lie at ({west}, {south}), which gives no scale; state the extent to map"
        );
        let [across, up] = [width, height].map(|side| {
            if side > 0.0 {
                MARGIN * side
            } else {
                MARGIN_OF_A_LINE * longer
            }
        });
        Extent::new(west - across, south - up, east + across, north + up)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_merge_whatever_the_sign_of_their_zeros() {
        let points = Points::new(vec![[-0.0, 1.0], [-0.0, 2.0], [0.0, 1.0]]).unwrap();
        let merged = Points::weighted(vec![[0.0, 1.0], [0.0, 2.0]], vec![2.0, 1.0]).unwrap();
        assert_eq!(points.merged(), merged);
    }

    #[test]
    fn points_on_a_line_get_an_extent_with_area() {
        let points = Points::new(vec![[0.0, 5.0], [100.0, 5.0]]).unwrap();
        let expected = Extent::new(-2.0, -5.0, 102.0, 15.0).unwrap();
        assert_eq!(points.padded_extent(false).unwrap(), expected);
    }
}
