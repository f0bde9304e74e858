//! The products V'x and Vc, where V has a few long columns. Non-local H1 spends its time here.
//!
//! The columns of V are stored as the rows of an array.

use ndarray::ArrayView2;
use pulp::{Simd, WithSimd};

use crate::numeric::simd;

/// A dot product is summed in this many lanes, as many as the widest instruction set has. Narrower
/// ones take the lanes in several passes, so that all give the same bits.
const LANES: usize = 8;
/// The vectors that go through a kernel at once, so that the other factor is read less often.
const GROUP_SIZE: usize = 4;

type Group<'a> = [&'a [f64]; GROUP_SIZE];

/// V'x: the dot product of each vector with `x`.
pub(super) fn project(vectors: ArrayView2<f64>, x: &[f64]) -> Vec<f64> {
    groups(vectors)
        .into_iter()
        .flat_map(|group| simd::arch().dispatch(DotProducts { group, x }))
        .take(vectors.nrows())
        .collect()
}

/// Adds each vector times its coefficient to `sum`.
pub(super) fn add_combination(vectors: ArrayView2<f64>, coefficients: &[f64], sum: &mut [f64]) {
    for (group, given) in groups(vectors)
        .into_iter()
        .zip(coefficients.chunks(GROUP_SIZE))
    {
        let mut coefficients = [0.0; GROUP_SIZE];
        coefficients[..given.len()].copy_from_slice(given);
        simd::arch().dispatch(AddCombination {
            group,
            coefficients,
            sum,
        });
    }
}

/// The vectors in groups. The last group is filled up with repeats, which the callers ignore.
fn groups(vectors: ArrayView2<'_, f64>) -> Vec<Group<'_>> {
    let rows: Vec<&[f64]> = vectors
        .to_slice()
        .expect("the vectors are in row order")
        .chunks_exact(vectors.ncols())
        .collect();
    rows.chunks(GROUP_SIZE)
        .map(|group| std::array::from_fn(|index| group[index.min(group.len() - 1)]))
        .collect()
}

struct DotProducts<'a> {
    group: Group<'a>,
    x: &'a [f64],
}

impl WithSimd for DotProducts<'_> {
    type Output = [f64; GROUP_SIZE];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { group, x } = self;
        // The entries before this index fill whole sets of lanes.
        let remainder_start = x.len() / LANES * LANES;
        let (x_registers, _) = S::as_simd_f64s(&x[..remainder_start]);
        let group_registers = group.map(|vector| S::as_simd_f64s(&vector[..remainder_start]).0);

        let passes = LANES / S::F64_LANES;
        let mut lane_sums = [[0.0; LANES]; GROUP_SIZE];
        for pass in 0..passes {
            let mut sums = [simd.splat_f64s(0.0); GROUP_SIZE];
            for index in (pass..x_registers.len()).step_by(passes) {
                for (sum, registers) in sums.iter_mut().zip(group_registers) {
                    let product = simd.mul_f64s(registers[index], x_registers[index]);
                    *sum = simd.add_f64s(*sum, product);
                }
            }
            for (lanes, sum) in lane_sums.iter_mut().zip(sums) {
                let (registers, _) = S::as_mut_simd_f64s(lanes);
                registers[pass] = sum;
            }
        }

        std::array::from_fn(|member| {
            let remainder = plain_dot(&group[member][remainder_start..], &x[remainder_start..]);
            lane_sums[member].iter().sum::<f64>() + remainder
        })
    }
}

fn plain_dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

struct AddCombination<'a> {
    group: Group<'a>,
    coefficients: [f64; GROUP_SIZE],
    sum: &'a mut [f64],
}

/// A plain loop, which the compiler vectorises for the instruction set that it is dispatched to.
impl WithSimd for AddCombination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let [v0, v1, v2, v3] = self.group;
        let [c0, c1, c2, c3] = self.coefficients;
        let entries = v0.iter().zip(v1).zip(v2.iter().zip(v3));
        for (sum, ((v0, v1), (v2, v3))) in self.sum.iter_mut().zip(entries) {
            *sum += (c0 * v0 + c1 * v1) + (c2 * v2 + c3 * v3);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::*;

    #[test]
    fn the_products_match_plain_ones_on_odd_sizes() {
        for (count, length) in [(1, 1), (4, 8), (7, 29)] {
            // Small whole numbers make every order of summation exact.
            let vectors = Array2::from_shape_fn((count, length), |(row, col)| {
                ((5 * row + col * col + 1) % 7) as f64
            });
            let x = Array1::from_shape_fn(length, |index| index as f64 - 3.0);
            let coefficients = vectors.dot(&x);
            assert_eq!(project(vectors.view(), &x.to_vec()), coefficients.to_vec());

            let expected = &x + &vectors.t().dot(&coefficients);
            let mut sum = x.to_vec();
            add_combination(vectors.view(), &coefficients.to_vec(), &mut sum);
            assert_eq!(sum, expected.to_vec());
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let vectors = Array2::from_shape_fn((4, 101), |(row, col)| ((row + 7 * col) as f64).sin());
        let x = Array1::from_shape_fn(101, |index| (index as f64).sqrt());
        for (name, arch) in simd::available() {
            let found = arch.dispatch(DotProducts {
                group: groups(vectors.view())[0],
                x: x.as_slice().unwrap(),
            });
            assert_eq!(
                found.to_vec(),
                project(vectors.view(), &x.to_vec()),
                "{name}"
            );
        }
    }
}
