//! Products with a few long vectors, which is where non-local H1 spends its time.
//!
//! Four vectors go through at once, so that the other factor is read a quarter as often. Sums run in eight fixed
//! lanes, so all instruction sets give the same bits.

use ndarray::{Array1, ArrayView2};
use pulp::{Simd, WithSimd};

use crate::numeric::simd;

const LANES: usize = 8;
const GROUP: usize = 4;

/// The rows in groups. The last is filled up with repeats, whose results are not used.
fn groups(vectors: ArrayView2<'_, f64>) -> Vec<[&[f64]; GROUP]> {
    let rows: Vec<&[f64]> = vectors
        .to_slice()
        .expect("the basis is in row order")
        .chunks_exact(vectors.ncols())
        .collect();
    rows.chunks(GROUP)
        .map(|group| std::array::from_fn(|index| group[index.min(group.len() - 1)]))
        .collect()
}

/// V'x, for V with these rows as its columns.
pub(super) fn project(vectors: ArrayView2<f64>, x: &Array1<f64>) -> Vec<f64> {
    let x = x.as_slice().expect("lines are contiguous");
    groups(vectors)
        .into_iter()
        .flat_map(|group| simd::arch().dispatch(Project(group, x)))
        .take(vectors.nrows())
        .collect()
}

/// Adds V weights to `sum`.
pub(super) fn add_combination(vectors: ArrayView2<f64>, weights: &[f64], sum: &mut Array1<f64>) {
    let sum = sum.as_slice_mut().expect("lines are contiguous");
    for (group, weights) in groups(vectors).into_iter().zip(weights.chunks(GROUP)) {
        simd::arch().dispatch(Combine(
            group,
            std::array::from_fn(|index| weights.get(index).copied().unwrap_or(0.0)),
            sum,
        ));
    }
}

struct Project<'a>([&'a [f64]; GROUP], &'a [f64]);

impl WithSimd for Project<'_> {
    type Output = [f64; GROUP];

    #[inline(always)]
    fn with_simd<S: Simd>(self, s: S) -> [f64; GROUP] {
        let Self(group, x) = self;
        let (whole, per_line, mut lanes) = (
            x.len() / LANES * LANES,
            LANES / S::F64_LANES,
            [[0.0; LANES]; GROUP],
        );
        let (xs, [a, b, c, d]) = (
            S::as_simd_f64s(&x[..whole]).0,
            group.map(|row| S::as_simd_f64s(&row[..whole]).0),
        );
        for part in 0..per_line {
            let mut sums = [s.splat_f64s(0.0); GROUP];
            for i in (part..xs.len()).step_by(per_line) {
                for (sum, row) in sums.iter_mut().zip([a, b, c, d]) {
                    *sum = s.add_f64s(*sum, s.mul_f64s(row[i], xs[i]));
                }
            }
            lanes
                .iter_mut()
                .zip(sums)
                .for_each(|(lanes, sum)| S::as_mut_simd_f64s(lanes).0[part] = sum);
        }
        let rest = |row: &[f64]| {
            row[whole..]
                .iter()
                .zip(&x[whole..])
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        std::array::from_fn(|index| lanes[index].iter().sum::<f64>() + rest(group[index]))
    }
}

struct Combine<'a>([&'a [f64]; GROUP], [f64; GROUP], &'a mut [f64]);

impl WithSimd for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self([a, b, c, d], weights, sum) = self;
        for (sum, ((a, b), (c, d))) in sum.iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d))) {
            *sum += (weights[0] * a + weights[1] * b) + (weights[2] * c + weights[3] * d);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn the_products_match_plain_ones_on_odd_sizes() {
        for shape in [(1, 1), (4, 8), (7, 29)] {
            let vectors =
                Array2::from_shape_fn(shape, |(row, col)| ((5 * row + col * col) % 7) as f64);
            let mut x: Array1<f64> = (0..shape.1).map(|index| index as f64 - 3.0).collect();
            let along = vectors.dot(&x);
            for (_, arch) in simd::available() {
                assert_eq!(
                    arch.dispatch(Project(groups(vectors.view())[0], x.as_slice().unwrap()))[0],
                    along[0]
                );
            }
            assert_eq!(project(vectors.view(), &x), along.to_vec());
            let wanted = &x + &vectors.t().dot(&along);
            add_combination(vectors.view(), &along.to_vec(), &mut x);
            assert_eq!(x, wanted);
        }
    }
}
