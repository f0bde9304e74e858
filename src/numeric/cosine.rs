//! The cosine transform, which diagonalises any symmetric filter on a grid reflected at its edges.
//!
//! It is worked out by an FFT of the even cells in order, followed by the odd ones in reverse. With
//! w = exp(-i pi k / 2N), the spectrum Z and the cosine modes X are then related by (Makhoul 1980)
//!
//! ```text
//! X[k] = (w Z[k] + conj(w) Z[N - k]) / 2,    Z[k] = conj(w) (X[k] - i X[N - k]).
//! ```
//!
//! Two lines go through each FFT, as its real and imaginary parts.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner, FftPlannerScalar};

use super::simd;
use crate::numeric::control::stop_if_cancelled;

/// Columns go through a buffer this many at a time. Eight values fill a cache line, so each line
/// of the array is fetched once.
const COLUMNS_PER_BLOCK: usize = 8;

/// The transform of lines of one length, and its exact inverse.
#[derive(Clone)]
pub(super) struct LineTransform {
    forward_fft: Arc<dyn Fft<f64>>,
    inverse_fft: Arc<dyn Fft<f64>>,
    /// The w above, for each k.
    twiddles: Vec<Complex64>,
}

/// Two real lines that share an FFT.
struct LinePair<'a> {
    real: &'a mut [f64],
    imaginary: &'a mut [f64],
}

/// The memory for one FFT.
struct Buffers {
    line: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// The factors for one mode of each line of a pair.
struct Gains {
    real: f64,
    imaginary: f64,
}

impl Gains {
    fn apply(self, scale: f64, mode: Complex64) -> Complex64 {
        Complex64::new(
            scale * self.real * mode.re,
            scale * self.imaginary * mode.im,
        )
    }
}

/// The FFT uses no SIMD if the other kernels use none.
fn plan_fft(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    match simd::arch() {
        pulp::Arch::Scalar => FftPlannerScalar::new().plan_fft(length, direction),
        _ => FftPlanner::new().plan_fft(length, direction),
    }
}

fn twiddle(k: usize, length: usize) -> Complex64 {
    let (sin, cos) = libm::sincos(FRAC_PI_2 * k as f64 / length as f64);
    Complex64::new(cos, -sin)
}

/// `X[k]`, from `Z[k]` and `Z[N - k]`.
fn mode_from_spectrum(w: Complex64, own: Complex64, opposite: Complex64) -> Complex64 {
    let sum = own + opposite;
    let difference = own - opposite;
    0.5 * Complex64::new(
        w.re * sum.re - w.im * difference.im,
        w.re * sum.im + w.im * difference.re,
    )
}

/// `Z[k]`, from `X[k]` and `X[N - k]`.
fn spectrum_from_modes(w: Complex64, own: Complex64, opposite: Complex64) -> Complex64 {
    w.conj() * Complex64::new(own.re + opposite.im, own.im - opposite.re)
}

impl LineTransform {
    pub fn new(length: usize) -> Self {
        Self {
            forward_fft: plan_fft(length, FftDirection::Forward),
            inverse_fft: plan_fft(length, FftDirection::Inverse),
            twiddles: (0..length).map(|k| twiddle(k, length)).collect(),
        }
    }

    /// Replaces each row by its cosine modes.
    pub fn forward(&self, rows: &mut [f64]) {
        self.transform_in_pairs(rows, Self::forward_pair);
    }

    /// Replaces each row of cosine modes by the values that have those modes.
    pub fn inverse(&self, rows: &mut [f64]) {
        self.transform_in_pairs(rows, Self::inverse_pair);
    }

    fn len(&self) -> usize {
        self.twiddles.len()
    }

    fn scratch(&self) -> Vec<Complex64> {
        let forward_length = self.forward_fft.get_inplace_scratch_len();
        let inverse_length = self.inverse_fft.get_inplace_scratch_len();
        vec![Complex64::ZERO; forward_length.max(inverse_length)]
    }

    /// Where a cell stands in the FFT's order.
    fn fft_position(&self, cell: usize) -> usize {
        if cell.is_multiple_of(2) {
            cell / 2
        } else {
            self.len() - 1 - cell / 2
        }
    }

    fn transform_in_pairs(
        &self,
        rows: &mut [f64],
        transform: impl Fn(&Self, LinePair, &mut Buffers),
    ) {
        let length = self.len();
        let mut buffers = Buffers {
            line: vec![Complex64::ZERO; length],
            scratch: self.scratch(),
        };
        // An odd row at the end is paired with zeros.
        let mut zeros = vec![0.0; length];
        for two_rows in rows.chunks_mut(2 * length) {
            let (real, rest) = two_rows.split_at_mut(length);
            let imaginary = if rest.is_empty() { &mut zeros } else { rest };
            transform(self, LinePair { real, imaginary }, &mut buffers);
        }
    }

    fn forward_pair(&self, pair: LinePair, Buffers { line, scratch }: &mut Buffers) {
        to_fft_order(pair.real, pair.imaginary, line);
        self.forward_fft.process_with_scratch(line, scratch);

        // Mode 0 is the sum of the line, in both transforms.
        pair.real[0] = line[0].re;
        pair.imaginary[0] = line[0].im;
        let spectrum = &line[1..];
        let with_opposites = spectrum.iter().zip(spectrum.iter().rev());
        let inputs = with_opposites.zip(&self.twiddles[1..]);
        let outputs = pair.real[1..].iter_mut().zip(&mut pair.imaginary[1..]);
        for (((&own, &opposite), &w), (real, imaginary)) in inputs.zip(outputs) {
            let mode = mode_from_spectrum(w, own, opposite);
            *real = mode.re;
            *imaginary = mode.im;
        }
    }

    fn inverse_pair(&self, pair: LinePair, Buffers { line, scratch }: &mut Buffers) {
        line[0] = Complex64::new(pair.real[0], pair.imaginary[0]);
        let modes = pair.real[1..]
            .iter()
            .zip(&pair.imaginary[1..])
            .map(|(&real, &imaginary)| Complex64::new(real, imaginary));
        let with_opposites = modes.clone().zip(modes.rev());
        let outputs = line[1..].iter_mut().zip(&self.twiddles[1..]);
        for ((output, &w), (own, opposite)) in outputs.zip(with_opposites) {
            *output = spectrum_from_modes(w, own, opposite);
        }

        self.inverse_fft.process_with_scratch(line, scratch);
        from_fft_order(line, pair.real, pair.imaginary);
    }

    /// Multiplies mode `k` of a pair of lines, which are in the FFT's order, by `gains(k)`.
    fn filter(
        &self,
        line: &mut [Complex64],
        scratch: &mut [Complex64],
        gains: impl Fn(usize) -> Gains,
    ) {
        let length = self.len();
        // An FFT and its inverse multiply the values by the length.
        let scale = 1.0 / length as f64;
        self.forward_fft.process_with_scratch(line, scratch);
        line[0] = gains(0).apply(scale, line[0]);
        // Entries k and N - k depend only on each other, so they can be replaced together.
        for low in 1..=length / 2 {
            let high = length - low;
            let low_twiddle = self.twiddles[low];
            let high_twiddle = self.twiddles[high];
            let low_mode = mode_from_spectrum(low_twiddle, line[low], line[high]);
            let high_mode = mode_from_spectrum(high_twiddle, line[high], line[low]);
            let low_filtered = gains(low).apply(scale, low_mode);
            let high_filtered = gains(high).apply(scale, high_mode);
            line[low] = spectrum_from_modes(low_twiddle, low_filtered, high_filtered);
            line[high] = spectrum_from_modes(high_twiddle, high_filtered, low_filtered);
        }
        self.inverse_fft.process_with_scratch(line, scratch);
    }
}

/// Fills `line` with the even cells in order, and then the odd ones in reverse.
fn to_fft_order(real: &[f64], imaginary: &[f64], line: &mut [Complex64]) {
    let last = line.len() - 1;
    // The loop misses the last cell of an odd length. At an even length it overwrites this.
    line[last / 2] = Complex64::new(real[last], imaginary[last]);
    let (real_twos, _) = real.as_chunks();
    let (imaginary_twos, _) = imaginary.as_chunks();
    let twos = real_twos.iter().zip(imaginary_twos);
    for (index, (&[even_re, odd_re], &[even_im, odd_im])) in twos.enumerate() {
        line[index] = Complex64::new(even_re, even_im);
        line[last - index] = Complex64::new(odd_re, odd_im);
    }
}

/// Undoes [`to_fft_order`], and divides by the length, which the inverse FFT leaves undone.
fn from_fft_order(line: &[Complex64], real: &mut [f64], imaginary: &mut [f64]) {
    let last = line.len() - 1;
    let scale = 1.0 / line.len() as f64;
    real[last] = scale * line[last / 2].re;
    imaginary[last] = scale * line[last / 2].im;
    let (real_twos, _) = real.as_chunks_mut();
    let (imaginary_twos, _) = imaginary.as_chunks_mut();
    let twos = real_twos.iter_mut().zip(imaginary_twos);
    for (index, (real_two, imaginary_two)) in twos.enumerate() {
        let even = scale * line[index];
        let odd = scale * line[last - index];
        *real_two = [even.re, odd.re];
        *imaginary_two = [even.im, odd.im];
    }
}

/// Reusable plans for arrays of one shape.
#[derive(Clone)]
pub(crate) struct CosineTransform {
    along_rows: LineTransform,
    along_cols: LineTransform,
}

impl CosineTransform {
    pub fn new((rows, cols): (usize, usize)) -> Self {
        let along_rows = LineTransform::new(cols);
        let along_cols = if rows == cols {
            along_rows.clone()
        } else {
            LineTransform::new(rows)
        };
        Self {
            along_rows,
            along_cols,
        }
    }

    /// Multiplies the mode with `i` half-waves down the grid and `j` across by `gain(i, j)`.
    pub fn filter(&self, values: &mut Array2<f64>, gain: impl Fn(usize, usize) -> f64) {
        stop_if_cancelled();
        let values = values.as_slice_mut().expect("arrays are in row order");
        self.along_rows.forward(values);
        self.filter_columns(values, gain);
        self.along_rows.inverse(values);
    }

    fn filter_columns(&self, values: &mut [f64], gain: impl Fn(usize, usize) -> f64) {
        let rows = self.along_cols.len();
        let cols = self.along_rows.len();
        let mut block = vec![Complex64::ZERO; COLUMNS_PER_BLOCK / 2 * rows];
        let mut scratch = self.along_cols.scratch();
        for first in (0..cols).step_by(COLUMNS_PER_BLOCK) {
            let columns = first..cols.min(first + COLUMNS_PER_BLOCK);
            self.read_block(values, columns.clone(), &mut block);
            for (left, line) in columns.clone().step_by(2).zip(block.chunks_exact_mut(rows)) {
                let right = (left + 1).min(cols - 1);
                self.along_cols.filter(line, &mut scratch, |i| Gains {
                    real: gain(i, left),
                    imaginary: gain(i, right),
                });
            }
            self.write_block(&block, columns, values);
        }
    }

    /// Copies each two columns into one line of `block`, in the FFT's order. An odd column at the
    /// end is paired with itself.
    #[inline]
    fn read_block(&self, values: &[f64], columns: Range<usize>, block: &mut [Complex64]) {
        let rows = self.along_cols.len();
        for (index, row) in values.chunks_exact(self.along_rows.len()).enumerate() {
            let position = self.along_cols.fft_position(index);
            for (line, pair) in row[columns.clone()].chunks(2).enumerate() {
                block[line * rows + position] = Complex64::new(pair[0], pair[pair.len() - 1]);
            }
        }
    }

    /// Undoes [`Self::read_block`].
    #[inline]
    fn write_block(&self, block: &[Complex64], columns: Range<usize>, values: &mut [f64]) {
        let rows = self.along_cols.len();
        for (index, row) in values.chunks_exact_mut(self.along_rows.len()).enumerate() {
            let position = self.along_cols.fft_position(index);
            for (line, pair) in row[columns.clone()].chunks_mut(2).enumerate() {
                let value = block[line * rows + position];
                // In this order, a column that was paired with itself keeps the real part.
                pair[pair.len() - 1] = value.im;
                pair[0] = value.re;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    fn cosine(half_waves: usize, cell: usize, length: usize) -> f64 {
        (PI * half_waves as f64 * (cell as f64 + 0.5) / length as f64).cos()
    }

    /// No two modes of these small grids have the same gain.
    fn gain(i: usize, j: usize) -> f64 {
        (1 + 20 * i + j) as f64
    }

    #[test]
    fn each_cosine_is_scaled_by_its_own_gain() {
        for (rows, cols) in [(1, 1), (1, 4), (5, 1), (4, 4), (7, 13), (6, 10)] {
            let transform = CosineTransform::new((rows, cols));
            for (i, j) in ndarray::indices((rows, cols)) {
                let given = Array2::from_shape_fn((rows, cols), |(row, col)| {
                    cosine(i, row, rows) * cosine(j, col, cols)
                });
                let mut filtered = given.clone();
                transform.filter(&mut filtered, gain);
                let error = (filtered - given * gain(i, j)).abs().sum();
                assert!(error < 1e-10, "{rows} x {cols}: {i}, {j}");
            }
        }
    }
}
