//! Keyed random streams. Every draw is the same bits on every platform.
//!
//! The draws are written out here because `rand` does not promise the same values across releases.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;

/// The key of a random stream. Streams derived under different labels are independent, so adding
/// one changes no other.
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
        let hash = blake3::keyed_hash(&self.0, label.to_string().as_bytes());
        Self(*hash.as_bytes())
    }

    /// A ChaCha generator at the start of the stream.
    pub fn generator(&self) -> ChaCha20Rng {
        ChaCha20Rng::from_seed(self.0)
    }
}

/// Uniform on [0, 1), from as many random bits as an `f64` holds.
pub(crate) fn uniform(generator: &mut ChaCha20Rng) -> f64 {
    let bits = generator.next_u64() >> (u64::BITS - f64::MANTISSA_DIGITS);
    bits as f64 / (1u64 << f64::MANTISSA_DIGITS) as f64
}

/// Two independent standard normal values (Box and Muller 1958).
pub(crate) fn normal_pair(generator: &mut ChaCha20Rng) -> [f64; 2] {
    let radius = (-2.0 * libm::log(1.0 - uniform(generator))).sqrt();
    let angle = std::f64::consts::TAU * uniform(generator);
    let (sin, cos) = libm::sincos(angle);
    [radius * cos, radius * sin]
}

/// A whole number below `bound`, by scaling 64 random bits (Lemire 2019). The bias is below
/// `bound` / 2^64.
fn index_below(bound: usize, generator: &mut ChaCha20Rng) -> usize {
    let scaled = u128::from(generator.next_u64()) * bound as u128;
    (scaled >> u64::BITS) as usize
}

/// The numbers below `count` in random order, by the Fisher-Yates shuffle.
pub(crate) fn permutation(count: usize, generator: &mut ChaCha20Rng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    for last in (1..count).rev() {
        order.swap(last, index_below(last + 1, generator));
    }
    order
}

/// Draws indices in proportion to given weights, by inverting their distribution function.
#[derive(Debug, Clone)]
pub(crate) struct CategoricalSampler {
    cumulative: Vec<f64>,
}

impl CategoricalSampler {
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Self {
        let mut cumulative = Vec::new();
        let mut sum = 0.0;
        for weight in weights {
            sum += weight;
            cumulative.push(sum);
        }
        Self { cumulative }
    }

    /// The sum of the weights.
    pub fn total(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    pub fn draw(&self, generator: &mut ChaCha20Rng) -> usize {
        let position = uniform(generator) * self.total();
        let index = self.cumulative.partition_point(|&sum| sum <= position);
        // Rounding can put the position at the very end.
        index.min(self.cumulative.len() - 1)
    }
}
