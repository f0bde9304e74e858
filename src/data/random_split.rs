//! Holds out a share of the events at random.

use std::collections::HashMap;

use crate::error::{Result, require};
use crate::numeric::random::{Seed, permutation};
use crate::space::Points;

/// What a random split holds out as a whole.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SplitUnit {
    /// All the copies of a location. Otherwise a spike on each fitted point would score well.
    Location,
    Row,
}

/// A rule that gives each replicate its own test events.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RandomSplit {
    /// The number of events to hold out. Whole locations may fall a little short of it.
    pub held_out: usize,
    /// For each event, the position of the first event in its unit.
    leaders: Vec<usize>,
    /// For each event that is the first in its unit, the unit's number of events. Otherwise 0.
    unit_sizes: Vec<usize>,
}

impl RandomSplit {
    pub fn new(points: &Points, test_share: f64, unit: SplitUnit) -> Result<Self> {
        let count = points.len();
        let held_out = (test_share * count as f64).round() as usize;
        require!(
            (1..count).contains(&held_out),
            at "test_share",
            "{test_share} of {count} points leaves one side empty; give a share between 0 and 1"
        );
        let leaders = match unit {
            SplitUnit::Location => first_copies(points),
            SplitUnit::Row => (0..count).collect(),
        };
        let mut unit_sizes = vec![0; count];
        for &leader in &leaders {
            unit_sizes[leader] += 1;
        }
        require!(
            unit_sizes.iter().any(|size| (1..=held_out).contains(size)),
            at "test_share",
            "{test_share} of the points is {held_out}, and every location has more copies than \
             that; give a larger share, or `ties = \"split\"` to put copies on both sides"
        );
        Ok(Self {
            held_out,
            leaders,
            unit_sizes,
        })
    }

    /// Whether any unit has more than one event.
    pub fn joins_copies(&self) -> bool {
        self.unit_sizes.iter().any(|&size| size > 1)
    }

    /// Whether each event is held out. The units are taken in random order, each if it still fits.
    pub fn draw(&self, seed: Seed) -> Vec<bool> {
        let count = self.leaders.len();
        // Every event gets a rank, and a unit goes by that of its first. So where no location is
        // repeated, both kinds of unit give the same split.
        let ranks = permutation(count, &mut seed.generator());
        let mut in_order = vec![0; count];
        for (event, &rank) in ranks.iter().enumerate() {
            in_order[rank] = event;
        }

        let mut is_taken = vec![false; count];
        let mut room = self.held_out;
        for event in in_order {
            let size = self.unit_sizes[event];
            if (1..=room).contains(&size) {
                is_taken[event] = true;
                room -= size;
            }
        }
        self.leaders
            .iter()
            .map(|&leader| is_taken[leader])
            .collect()
    }
}

/// For each point, the position of the first one at its location.
fn first_copies(points: &Points) -> Vec<usize> {
    let mut first_at = HashMap::new();
    let mut firsts = Vec::with_capacity(points.len());
    for (position, location) in points.locations().iter().enumerate() {
        // Adding 0 turns -0 into 0.
        let key = location.map(|coordinate| (coordinate + 0.0).to_bits());
        firsts.push(*first_at.entry(key).or_insert(position));
    }
    firsts
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Location k has k copies, for k from 1 to 12, and the copies are not neighbours.
    fn repeated_points() -> Points {
        let rounds = (1..=12).flat_map(|round| round..=12);
        Points::new(rounds.map(|x| [f64::from(x), 0.0]).collect()).unwrap()
    }

    #[test]
    fn a_location_is_held_out_whole_and_the_share_is_nearly_met() {
        let points = repeated_points();
        let split = RandomSplit::new(&points, 0.5, SplitUnit::Location).unwrap();
        let mut times_held_out = [0; 13];
        for seed in 0..200 {
            let is_test = split.draw(Seed::new(seed));
            let test = points.select(|event| is_test[event]);
            assert!((33..=39).contains(&test.len()), "{}", test.len());
            for ([x, _], copies) in test.merged().iter() {
                assert_eq!(copies, x);
                times_held_out[x as usize] += 1;
            }
        }
        assert!(times_held_out[1..].iter().all(|&times| times > 60));
    }

    #[test]
    fn a_share_that_no_location_fits_into_is_refused() {
        let locations = (0..20).map(|row| [f64::from(row % 2), 0.0]);
        let points = Points::new(locations.collect()).unwrap();
        assert!(RandomSplit::new(&points, 0.2, SplitUnit::Row).is_ok());
        let error = RandomSplit::new(&points, 0.2, SplitUnit::Location).unwrap_err();
        assert!(error.to_string().contains("ties"), "{error}");
    }
}
