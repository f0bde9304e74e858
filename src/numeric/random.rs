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
pub(crate) fn index_below(bound: usize, generator: &mut ChaCha20Rng) -> usize {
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use ndarray::Array1;

    use super::*;

    const DRAWS: usize = 24_000;

    /// Allows four standard errors.
    fn assert_has_probability(count: usize, probability: f64) {
        let expected = DRAWS as f64 * probability;
        let standard_error = (expected * (1.0 - probability)).sqrt();
        assert!(
            (count as f64 - expected).abs() <= 4.0 * standard_error,
            "{count} against {expected}"
        );
    }

    #[test]
    fn a_stream_depends_on_its_number_and_on_each_label_in_order() {
        let root = Seed::new(1);
        let seeds = [
            root,
            Seed::new(2),
            root.derive("a"),
            root.derive("b"),
            Seed::new(2).derive("a"),
            root.derive("a").derive("b"),
            root.derive("b").derive("a"),
        ];
        let mut first_draws = seeds.map(|seed| seed.generator().next_u64());
        first_draws.sort_unstable();
        assert!(first_draws.array_windows().all(|[a, b]| a != b));
    }

    /// Stored results can be reproduced only while these stay. The all-zero key gives the ChaCha20
    /// test vector of RFC 8439, whose first bytes are 76 b8 e0 ad a0 f1 3d 90.
    #[test]
    fn a_uniform_value_is_the_top_bits_of_the_chacha_stream() {
        let first_word = u64::from_le_bytes([0x76, 0xb8, 0xe0, 0xad, 0xa0, 0xf1, 0x3d, 0x90]);
        let expected = (first_word >> 11) as f64 / 2f64.powi(53);
        assert_eq!(uniform(&mut Seed([0; 32]).generator()), expected);
    }

    #[test]
    fn a_normal_pair_is_standard_and_uncorrelated() {
        let mut generator = Seed::new(1).generator();
        let pairs = Array1::from_shape_simple_fn(DRAWS, || normal_pair(&mut generator));
        let first = pairs.mapv(|[first, _]| first);
        let second = pairs.mapv(|[_, second]| second);
        for values in [&first, &second] {
            for (bound, probability) in [(-2.0, 0.02275), (0.0, 0.5), (1.0, 0.84134)] {
                let below = values.iter().filter(|&&value| value < bound).count();
                assert_has_probability(below, probability);
            }
        }
        let correlation = first.dot(&second) / DRAWS as f64;
        assert!(correlation.abs() < 4.0 / (DRAWS as f64).sqrt());
    }

    #[test]
    fn every_order_is_equally_likely() {
        let mut generator = Seed::new(2).generator();
        let mut counts = BTreeMap::new();
        for _ in 0..DRAWS {
            *counts.entry(permutation(4, &mut generator)).or_insert(0) += 1;
        }
        assert_eq!(counts.len(), 24);
        for count in counts.into_values() {
            assert_has_probability(count, 1.0 / 24.0);
        }
    }

    #[test]
    fn categories_are_drawn_in_proportion_to_their_weights() {
        let weights = [0.0, 1.0, 0.0, 5.0, 2.0, 0.0];
        let sampler = CategoricalSampler::new(weights);
        assert_eq!(sampler.total(), 8.0);

        let mut generator = Seed::new(3).generator();
        let mut counts = [0; 6];
        for _ in 0..DRAWS {
            counts[sampler.draw(&mut generator)] += 1;
        }
        for (count, weight) in counts.into_iter().zip(weights) {
            assert_has_probability(count, weight / 8.0);
        }
    }
}
