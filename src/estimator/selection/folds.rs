//! Assigns points to folds at random.
//!
//! Each location is cut into one or more equal units. The locations are shuffled, and their units
//! then go to the folds in rotation, so the folds differ in size by one unit at most.

use super::settings::Ties;
use crate::error::{Result, require};
use crate::numeric::random::{Seed, permutation};
use crate::space::Points;

/// The most units of one location, which keeps their total far from overflow.
const MOST_UNITS: f64 = 1e9;
/// With one fold, the chance features of its one fit would decide the selection.
const FEWEST_FOLDS: usize = 2;

pub(super) struct Folds<'a> {
    /// Distinct locations, so that the folds depend neither on the order of the rows nor on whether
    /// copies are given as rows or as weights.
    locations: &'a Points,
    /// The fold of each location's first unit. There are at most 100 folds.
    first_fold: Vec<u8>,
    count: usize,
    ties: Ties,
}

impl Ties {
    /// Into how many equal units a location of this weight is cut.
    pub(in crate::estimator) fn unit_count(self, weight: f64) -> usize {
        match self {
            Self::Together => 1,
            Self::Split => weight.round().clamp(1.0, MOST_UNITS) as usize,
        }
    }
}

#[derive(Clone, Copy)]
enum Part {
    HeldOut,
    Training,
}

impl<'a> Folds<'a> {
    /// Makes `wanted` folds, or one for each unit if there are fewer.
    pub fn assign(locations: &'a Points, wanted: usize, ties: Ties, seed: Seed) -> Result<Self> {
        let units: Vec<usize> = locations
            .iter()
            .map(|(_, weight)| ties.unit_count(weight))
            .collect();
        let count = wanted.min(units.iter().sum());
        require!(
            count >= FEWEST_FOLDS,
            "all points lie at one location, so none can be held out to select the smoothing; \
             fix it with one of the method's settings"
        );

        let mut first_fold = vec![0; units.len()];
        let mut next_fold = 0;
        for location in permutation(units.len(), &mut seed.generator()) {
            first_fold[location] = next_fold as u8;
            next_fold = (next_fold + units[location]) % count;
        }
        Ok(Self {
            locations,
            first_fold,
            count,
            ties,
        })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// How many of the folds it takes to hold out this many locations.
    pub fn count_holding(&self, locations: usize) -> usize {
        let needed = (locations * self.count).div_ceil(self.locations.len());
        needed.clamp(FEWEST_FOLDS, self.count)
    }

    pub fn held_out(&self, fold: usize) -> Points {
        self.points(fold, Part::HeldOut)
    }

    pub fn training(&self, fold: usize) -> Points {
        self.points(fold, Part::Training)
    }

    /// The locations that have units in one part of a fold, each with the weight of those units.
    fn points(&self, fold: usize, part: Part) -> Points {
        let mut points = Points::default();
        for ((location, weight), &first_fold) in self.locations.iter().zip(&self.first_fold) {
            let units = self.ties.unit_count(weight);
            // The fold gets the unit with this index, and every `count`-th one after it.
            let first_unit = (fold + self.count - usize::from(first_fold)) % self.count;
            let held_out = units.saturating_sub(first_unit).div_ceil(self.count);
            let kept = match part {
                Part::HeldOut => held_out,
                Part::Training => units - held_out,
            };
            if kept > 0 {
                points.push(location, weight * kept as f64 / units as f64);
            }
        }
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 23 locations with the weights 1 to 23, which sum to 276.
    fn points() -> Points {
        let locations = (0..23).map(|x| [f64::from(x), 0.0]).collect();
        let weights = (1..=23).map(f64::from).collect();
        Points::weighted(locations, weights).unwrap()
    }

    fn union(parts: &[Points]) -> Points {
        Points::gather(parts.iter().flat_map(Points::iter)).merged()
    }

    #[test]
    fn each_event_is_held_out_once_and_trained_on_otherwise() {
        let all = points();
        for ties in [Ties::Together, Ties::Split] {
            let folds = Folds::assign(&all, 5, ties, Seed::new(3)).unwrap();
            let held_out: Vec<Points> = (0..5).map(|fold| folds.held_out(fold)).collect();
            assert_eq!(union(&held_out), all);
            for (fold, held_out) in held_out.into_iter().enumerate() {
                match ties {
                    Ties::Together => assert!((4..=5).contains(&held_out.len())),
                    Ties::Split => assert!((55.0..=56.0).contains(&held_out.total_weight())),
                }
                assert_eq!(union(&[folds.training(fold), held_out]), all);
            }
        }
    }

    #[test]
    fn a_location_lighter_than_one_event_is_still_held_out() {
        let light = Points::weighted(vec![[0.0, 0.0], [1.0, 0.0]], vec![0.1, 0.2]).unwrap();
        let folds = Folds::assign(&light, 5, Ties::Split, Seed::new(3)).unwrap();
        assert_eq!(union(&[folds.held_out(0), folds.held_out(1)]), light);
    }
}
