//! Keyed random streams. Every draw is the same bits on every platform.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

/// The key of a random stream. Streams derived under different labels are independent, so adding one changes
/// no other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Seed([u8; 32]);

impl Seed {
    /// The root of all streams for this number.
    pub fn new(seed: u64) -> Self {
        Self(*blake3::hash(&seed.to_le_bytes()).as_bytes())
    }

    /// The stream that belongs to `label` under this one.
    #[must_use]
    pub fn derive(&self, label: impl std::fmt::Display) -> Self {
        Self(*blake3::keyed_hash(&self.0, label.to_string().as_bytes()).as_bytes())
    }

    /// A ChaCha generator at the start of the stream.
    pub fn generator(&self) -> ChaCha20Rng {
        ChaCha20Rng::from_seed(self.0)
    }
}

// These draws are written out because `rand` does not promise the same values across its releases.

/// Uniform on [0, 1).
pub(crate) fn uniform(generator: &mut ChaCha20Rng) -> f64 {
    (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

/// Two independent standard normal values (Box and Muller).
pub(crate) fn normal_pair(generator: &mut ChaCha20Rng) -> [f64; 2] {
    let radius = (-2.0 * libm::log(1.0 - uniform(generator))).sqrt();
    let (sin, cos) = libm::sincos(std::f64::consts::TAU * uniform(generator));
    [radius * cos, radius * sin]
}

/// The numbers below `count` in random order (Fisher and Yates).
pub(crate) fn permutation(count: usize, generator: &mut ChaCha20Rng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    for last in (1..count).rev() {
        let other = (u128::from(generator.next_u64()) * (last as u128 + 1)) >> 64;
        order.swap(last, other as usize);
    }
    order
}

/// Draws indices in proportion to given weights, by inverting their distribution function.
#[derive(Debug, Clone)]
pub(crate) struct Lottery {
    cumulative: Vec<f64>,
}

impl Lottery {
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Self {
        let running_sum = |sum: &mut f64, weight: f64| {
            *sum += weight;
            Some(*sum)
        };
        Self {
            cumulative: weights.into_iter().scan(0.0, running_sum).collect(),
        }
    }

    pub fn total(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    pub fn draw(&self, generator: &mut ChaCha20Rng) -> usize {
        let ticket = uniform(generator) * self.total();
        self.cumulative
            .partition_point(|&sum| sum <= ticket)
            .min(self.cumulative.len() - 1)
    }
}
