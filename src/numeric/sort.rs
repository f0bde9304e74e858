//! A stable sort by a number, compiled once.
//!
//! The standard sorts are compiled anew for each closure that they are given, and each copy adds
//! about a second to a build. Outside inner loops, sorting a list of keys costs nothing to speak of.

/// Puts the items in ascending order of their keys. Those with equal keys keep their order.
pub(crate) fn sort_by_number<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    let keys: Vec<f64> = items.iter().map(key).collect();
    for (position, other) in swaps_that_sort(&keys).into_iter().enumerate() {
        items.swap(position, other);
    }
}

/// For each position in turn, the position to swap it with.
fn swaps_that_sort(keys: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    for position in 0..order.len() {
        // An item that started before this position has been swapped away, perhaps more than once.
        while order[position] < position {
            order[position] = order[order[position]];
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Seed, permutation};

    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        for length in 0..60 {
            let mut items = permutation(length, &mut Seed::new(length as u64).generator());
            let mut expected = items.clone();
            expected.sort_by_key(|item| item % 7);
            sort_by_number(&mut items, |item| (item % 7) as f64);
            assert_eq!(items, expected);
        }
    }
}
