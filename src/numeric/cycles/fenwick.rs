//! Prefix sums of a list that keeps changing, in logarithmic time (Fenwick 1994).

/// Weights at the ranks 1, 2, ..., all 0 at first.
pub(super) struct FenwickTree {
    /// Node i holds the sum over the `lowest_bit(i)` ranks that end at i. Node 0 is unused.
    nodes: Vec<f64>,
}

impl FenwickTree {
    pub fn new(highest_rank: usize) -> Self {
        Self {
            nodes: vec![0.0; highest_rank + 1],
        }
    }

    /// Adds to the weight at a rank, which must be at least 1.
    pub fn add(&mut self, rank: usize, weight: f64) {
        let mut node = rank;
        while let Some(sum) = self.nodes.get_mut(node) {
            *sum += weight;
            node += lowest_bit(node);
        }
    }

    /// The total weight at this rank and below.
    pub fn sum_up_to(&self, rank: usize) -> f64 {
        let mut node = rank;
        let mut sum = 0.0;
        while node > 0 {
            sum += self.nodes[node];
            node -= lowest_bit(node);
        }
        sum
    }
}

/// The largest power of two that divides `index`.
fn lowest_bit(index: usize) -> usize {
    index & index.wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefix_sums_match_direct_sums() {
        let mut tree = FenwickTree::new(13);
        let mut weights = [0.0; 14];
        for step in 1..40 {
            let rank = 1 + step * 5 % 13;
            tree.add(rank, step as f64);
            weights[rank] += step as f64;
            for last in 0..=13 {
                assert_eq!(tree.sum_up_to(last), weights[..=last].iter().sum::<f64>());
            }
        }
    }
}
