//! Deals points into folds, like cards from a shuffled pack.

use super::Ties;
use crate::error::{Result, require};
use crate::numeric::random::{Seed, permutation};
use crate::space::Points;

pub(super) struct Folds<'a> {
    /// Distinct locations, so that neither the order of the rows nor weights in place of copies change the deal.
    locations: &'a Points,
    /// The fold that gets each location's first card.
    first: Vec<u8>,
    count: usize,
    ties: Ties,
}

impl Ties {
    /// Into how many equal cards a location of this weight is cut.
    fn cards(self, weight: f64) -> usize {
        match self {
            Self::Together => 1,
            Self::Split => weight.round().clamp(1.0, 1e9) as usize,
        }
    }
}

impl<'a> Folds<'a> {
    /// Makes `wanted` folds, or one for each card if there are fewer.
    pub fn deal(locations: &'a Points, wanted: usize, ties: Ties, seed: Seed) -> Result<Self> {
        let cards: Vec<usize> = locations
            .iter()
            .map(|(_, weight)| ties.cards(weight))
            .collect();
        let count = wanted.min(cards.iter().sum());
        require!(
            count >= 2,
            "all points lie at one location, so none can be held out to select the smoothing; fix it with a setting (see `isopleth methods`)"
        );
        let (mut first, mut next) = (vec![0; cards.len()], 0);
        for index in permutation(cards.len(), &mut seed.generator()) {
            first[index] = next as u8;
            next = (next + cards[index]) % count;
        }
        Ok(Self {
            locations,
            first,
            count,
            ties,
        })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn held_out(&self, fold: usize) -> Points {
        self.part(fold, |held, _| held)
    }

    pub fn training(&self, fold: usize) -> Points {
        self.part(fold, |held, all| all - held)
    }

    /// The locations, weighted by the cards that `take` keeps of those in `fold` and of all.
    fn part(&self, fold: usize, take: impl Fn(usize, usize) -> usize) -> Points {
        Points::gather(self.locations.iter().zip(&self.first).filter_map(
            |((point, weight), &first)| {
                let all = self.ties.cards(weight);
                let turn = (fold + self.count - usize::from(first)) % self.count;
                let kept = take((all + self.count - 1 - turn) / self.count, all);
                (kept > 0).then_some((point, weight * kept as f64 / all as f64))
            },
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points() -> Points {
        Points::weighted(
            (0..23).map(|i| [f64::from(i), 0.0]).collect(),
            (1..=23).map(f64::from).collect(),
        )
        .unwrap()
    }

    #[test]
    fn each_event_is_held_out_once_and_trained_on_otherwise() {
        for ties in [Ties::Together, Ties::Split] {
            let all = points();
            let folds = Folds::deal(&all, 5, ties, Seed::new(3)).unwrap();
            let held: Vec<Points> = (0..5).map(|fold| folds.held_out(fold)).collect();
            assert_eq!(
                Points::gather(held.iter().flat_map(Points::iter)).merged(),
                points()
            );
            for (fold, held) in held.iter().enumerate() {
                assert_eq!(
                    Points::gather(folds.training(fold).iter().chain(held.iter())).merged(),
                    points()
                );
                match ties {
                    Ties::Together => assert!((4..=5).contains(&held.len())),
                    Ties::Split => assert!((55.0..=56.0).contains(&held.total_weight())),
                }
            }
        }
    }
}
