//! A convolutional layer, written once for all instruction sets.
//!
//! The vectors run across the output channels, so each output is summed in one fixed order, whatever
//! the width of the vectors and the number of threads. The functions below `with_simd` are
//! `#[inline(always)]`, because only inlined code is compiled for the chosen instruction set.

use std::array;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::image::Image;
use crate::numeric::control::stop_if_cancelled;

/// The outputs must be a multiple of this, which is the lanes of the widest vector.
const WIDEST_VECTOR: usize = 16;

pub(super) struct Convolution {
    /// 1 or 3 keeps the resolution. 2 halves it.
    side: usize,
    inputs: usize,
    pub outputs: usize,
    /// In the order (row, column, input, output).
    weights: Vec<f32>,
    biases: Vec<f32>,
}

/// What is done with the sums.
#[derive(Debug, Clone, Copy)]
pub(super) enum Finish {
    /// They are added to the output.
    Add,
    /// They replace it, with the negative ones set to 0.
    Rectify,
}

impl Convolution {
    /// Takes the weights in the order (output, row, column, input), and then the biases.
    pub fn read(
        side: usize,
        inputs: usize,
        outputs: usize,
        parameters: &mut impl Iterator<Item = f32>,
    ) -> Self {
        assert!(outputs.is_multiple_of(WIDEST_VECTOR));
        let mut next = || parameters.next().expect("the weights fill every layer");
        let terms = side * side * inputs;
        let mut weights = vec![0.0; terms * outputs];
        for output in 0..outputs {
            for term in 0..terms {
                weights[term * outputs + output] = next();
            }
        }
        Self {
            side,
            inputs,
            outputs,
            weights,
            biases: (0..outputs).map(|_| next()).collect(),
        }
    }

    /// The result as a new image.
    pub fn apply(&self, arch: Arch, input: &Image, finish: Finish) -> Image {
        let stride = self.stride();
        let mut output = Image::zeros(input.rows / stride, input.cols / stride, self.outputs);
        self.apply_to(arch, input, finish, &mut output);
        output
    }

    pub fn apply_to(&self, arch: Arch, input: &Image, finish: Finish, output: &mut Image) {
        stop_if_cancelled();
        let cols = output.cols;
        let row_length = output.row_length();
        // A kernel of side 3 starts on the border, and the others on the first cell.
        let skipped = usize::from(self.side != 3);
        let rows = output.rows_mut().par_chunks_mut(row_length);
        rows.enumerate().for_each(|(row, bordered_row)| {
            let top = row * self.stride() + skipped;
            arch.dispatch(Row {
                layer: self,
                input: &input.bordered()[top * input.row_length() + skipped * self.inputs..],
                input_row_length: input.row_length(),
                output: &mut bordered_row[self.outputs..][..cols * self.outputs],
                finish,
            });
        });
    }

    fn stride(&self) -> usize {
        if self.side == 2 { 2 } else { 1 }
    }
}

/// One row of the output, ready for dispatch.
struct Row<'a> {
    layer: &'a Convolution,
    /// It starts at the first value that the row's first cell reads.
    input: &'a [f32],
    input_row_length: usize,
    output: &'a mut [f32],
    finish: Finish,
}

impl WithSimd for Row<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = self.layer.outputs / S::F32_LANES;
        for first_vector in (0..vectors - 1).step_by(2) {
            self.fill_channels::<S, 2>(simd, first_vector);
        }
        if vectors % 2 == 1 {
            self.fill_channels::<S, 1>(simd, vectors - 1);
        }
    }
}

impl Row<'_> {
    /// Fills `VECTORS` vectors of channels along the row, on as many cells at once as the
    /// registers hold.
    #[inline(always)]
    fn fill_channels<S: Simd, const VECTORS: usize>(&mut self, simd: S, first_vector: usize) {
        let cols = self.output.len() / self.layer.outputs;
        let mut col = 0;
        while S::REGISTER_COUNT >= 32 && col + 8 <= cols {
            self.fill_cells::<S, VECTORS, 8>(simd, first_vector, col);
            col += 8;
        }
        while col + 4 <= cols {
            self.fill_cells::<S, VECTORS, 4>(simd, first_vector, col);
            col += 4;
        }
        for col in col..cols {
            self.fill_cells::<S, VECTORS, 1>(simd, first_vector, col);
        }
    }

    #[inline(always)]
    fn fill_cells<S: Simd, const VECTORS: usize, const CELLS: usize>(
        &mut self,
        simd: S,
        first_vector: usize,
        first_col: usize,
    ) {
        let sums = self.sums::<S, VECTORS, CELLS>(simd, first_vector, first_col);
        let vectors = self.layer.outputs / S::F32_LANES;
        let (output, _) = S::as_mut_simd_f32s(self.output);
        for (cell, cell_sums) in sums.into_iter().enumerate() {
            let places = &mut output[(first_col + cell) * vectors + first_vector..][..VECTORS];
            for (place, sum) in places.iter_mut().zip(cell_sums) {
                *place = match self.finish {
                    Finish::Add => simd.add_f32s(*place, sum),
                    Finish::Rectify => simd.max_f32s(sum, simd.splat_f32s(0.0)),
                };
            }
        }
    }

    #[inline(always)]
    fn sums<S: Simd, const VECTORS: usize, const CELLS: usize>(
        &self,
        simd: S,
        first_vector: usize,
        first_col: usize,
    ) -> [[S::f32s; VECTORS]; CELLS] {
        let layer = self.layer;
        let vectors = layer.outputs / S::F32_LANES;
        let (weights, _) = S::as_simd_f32s(&layer.weights);
        let (biases, _) = S::as_simd_f32s(&layer.biases);
        let mut sums = [array::from_fn(|vector| biases[first_vector + vector]); CELLS];

        // The values under one row of the kernel lie side by side.
        let terms = layer.side * layer.inputs;
        let cell_step = layer.stride() * layer.inputs;
        for kernel_row in 0..layer.side {
            let start = kernel_row * self.input_row_length + first_col * cell_step;
            let mut inputs = [&self.input[..terms]; CELLS];
            for (cell, input) in inputs.iter_mut().enumerate() {
                *input = &self.input[start + cell * cell_step..][..terms];
            }
            let row_weights = weights[kernel_row * terms * vectors..].chunks_exact(vectors);
            for (term, term_weights) in (0..terms).zip(row_weights) {
                let term_weights = &term_weights[first_vector..][..VECTORS];
                for cell in 0..CELLS {
                    let value = simd.splat_f32s(inputs[cell][term]);
                    for (sum, &weight) in sums[cell].iter_mut().zip(term_weights) {
                        *sum = simd.mul_add_e_f32s(value, weight, *sum);
                    }
                }
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use std::iter::repeat_with;

    use super::*;
    use crate::numeric::random::{Seed, uniform};
    use crate::numeric::simd;

    /// The definition, on the parameters as they are stored.
    fn plain_sum(parameters: &[f32], side: usize, input: &Image, place: [usize; 3]) -> f32 {
        let [row, col, output] = place;
        let terms = side * side * input.channels;
        let outputs = parameters.len() / (terms + 1);
        let mut sum = parameters[outputs * terms + output];
        for term in 0..terms {
            let offsets = [term / input.channels / side, term / input.channels % side];
            let [at_row, at_col] = match side {
                2 => [2 * row + offsets[0], 2 * col + offsets[1]],
                _ => [row + offsets[0], col + offsets[1]].map(|at| at.wrapping_sub(side / 2)),
            };
            if at_row < input.rows && at_col < input.cols {
                let value = input.cell(at_row, at_col)[term % input.channels];
                sum += parameters[output * terms + term] * value;
            }
        }
        sum
    }

    #[test]
    fn every_instruction_set_matches_the_definition_on_odd_sizes() {
        let mut generator = Seed::new(1).generator();
        let mut values = repeat_with(|| uniform(&mut generator) as f32 - 0.5);
        let mut input = Image::zeros(6, 30, 5);
        for cell in 0..6 * 30 {
            let channels = input.cell_mut(cell / 30, cell % 30);
            channels.fill_with(|| values.next().unwrap());
        }
        for side in 1..=3 {
            let parameters: Vec<f32> = values.by_ref().take(48 * (5 * side * side + 1)).collect();
            let layer = Convolution::read(side, 5, 48, &mut parameters.iter().copied());
            for (name, arch) in simd::available() {
                let mut both = layer.apply(arch, &input, Finish::Rectify);
                layer.apply_to(arch, &input, Finish::Add, &mut both);
                for index in 0..both.rows * both.cols * 48 {
                    let place = [index / 48 / both.cols, index / 48 % both.cols, index % 48];
                    let sum = plain_sum(&parameters, side, &input, place);
                    let error = both.cell(place[0], place[1])[place[2]] - sum.max(0.0) - sum;
                    assert!(error.abs() < 1e-5, "{name}, side {side}, {place:?}");
                }
            }
        }
    }
}
