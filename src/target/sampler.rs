//! Exact samples by rejection: draw from some layer's envelope, and keep the point if that layer shows there.

use rand_chacha::ChaCha20Rng;

use super::{Component, Target};
use crate::error::{Result, require};
use crate::numeric::random::{CategoricalSampler, Seed};
use crate::space::{MAX_POINTS, Point, Points, Window};

/// Rejections in a row after which a target counts as having no mass to draw from.
const MOST_REJECTIONS: usize = 2_000_000;

impl Target {
    /// Draws `count` independent points from the target, given that they fall in `window`.
    ///
    /// The same seed gives the same bits on every platform.
    pub fn sample(&self, count: usize, window: &Window, seed: Seed) -> Result<Points> {
        require!(
            count <= MAX_POINTS,
            "a sample of {count} is past the limit of {MAX_POINTS} points"
        );
        let mut generator = seed.generator();
        let components =
            CategoricalSampler::new(self.components.iter().map(|component| component.share));
        let layers: Vec<CategoricalSampler> =
            self.components.iter().map(Component::envelopes).collect();
        let mut locations = Vec::with_capacity(count);
        let (mut index, mut rejections) = (components.draw(&mut generator), 0);
        while locations.len() < count {
            rejections += 1;
            // A rejection within a component tries that component again, or its share would shrink.
            if let Some(point) = self.components[index].attempt(&layers[index], &mut generator) {
                index = components.draw(&mut generator);
                if window.cell_of(point).is_some() {
                    locations.push(point);
                    rejections = 0;
                }
            }
            require!(
                rejections < MOST_REJECTIONS,
                "almost none of the target's mass shows; check that later layers and the window leave some uncovered"
            );
        }
        Points::new(locations)
    }
}

impl Component {
    fn envelopes(&self) -> CategoricalSampler {
        CategoricalSampler::new(
            self.layers
                .iter()
                .map(|layer| layer.level * layer.profile.envelope_mass(layer.bounds)),
        )
    }

    fn attempt(
        &self,
        envelopes: &CategoricalSampler,
        generator: &mut ChaCha20Rng,
    ) -> Option<Point> {
        let (layer, above) = self.layers[envelopes.draw(generator)..].split_first()?;
        let point = layer.profile.propose(layer.bounds, generator)?;
        let covers =
            |layer: &super::Layer| layer.bounds.contains(point) && layer.shape.contains(point);
        (covers(layer) && !above.iter().any(covers)).then_some(point)
    }
}
