//! Exact samples from a target, by rejection.
//!
//! A component is drawn by its share. One of its layers is drawn in proportion to its level times
//! the mass of its envelope, and proposes a point. The point is accepted if that layer is the one
//! that shows there. The accepted points have the density `level * profile` of the layer on top, so
//! no mass has to be integrated.

use rand_chacha::ChaCha20Rng;

use super::{Component, Layer, Target};
use crate::error::{Result, require};
use crate::numeric::random::{CategoricalSampler, Seed};
use crate::space::{MAX_POINTS, Point, Points, Window};

/// After this many attempts at one point, a target counts as having no mass to draw from. More
/// would serve targets that are almost wholly hidden, but would keep a mistaken one waiting.
const MOST_ATTEMPTS: usize = 2_000_000;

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
        let shares = self.components.iter().map(|component| component.share);
        let mixture = CategoricalSampler::new(shares);
        let samplers: Vec<_> = self.components.iter().map(ComponentSampler::new).collect();

        let mut locations = Vec::with_capacity(count);
        let mut component = mixture.draw(&mut generator);
        let mut attempts = 0;
        while locations.len() < count {
            attempts += 1;
            // After a rejection the same component tries again, or its share would shrink. A point
            // outside the window does use up its turn, since the window conditions the mixture.
            if let Some(point) = samplers[component].attempt(&mut generator) {
                component = mixture.draw(&mut generator);
                if window.cell_of(point).is_some() {
                    locations.push(point);
                    attempts = 0;
                }
            }
            require!(
                attempts < MOST_ATTEMPTS,
                "almost none of the target's mass shows; \
                 check that later layers and the window leave some uncovered"
            );
        }
        Points::new(locations)
    }
}

struct ComponentSampler<'a> {
    layers: &'a [Layer],
    /// Draws the layer that proposes the next point.
    proposer: CategoricalSampler,
}

impl<'a> ComponentSampler<'a> {
    fn new(component: &'a Component) -> Self {
        let layers = &component.layers;
        let masses = layers
            .iter()
            .map(|layer| layer.level * layer.profile.envelope_mass(layer.bounds));
        Self {
            layers,
            proposer: CategoricalSampler::new(masses),
        }
    }

    /// A point from the component, or `None` if the proposal is rejected.
    fn attempt(&self, generator: &mut ChaCha20Rng) -> Option<Point> {
        let index = self.proposer.draw(generator);
        let layer = &self.layers[index];
        let above = &self.layers[index + 1..];
        let point = layer.profile.propose(layer.bounds, generator)?;
        let shows = layer.covers(point) && !above.iter().any(|other| other.covers(point));
        shows.then_some(point)
    }
}

impl Layer {
    fn covers(&self, point: Point) -> bool {
        self.bounds.contains(point) && self.shape.contains(point)
    }
}
