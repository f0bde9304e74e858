//! The cosine transform, which diagonalises any symmetric filter on a grid reflected at its edges.
//!
//! Two lines go through each FFT, as its real and imaginary parts. With the even cells in order, then the odd ones
//! in reverse, and w = exp(-i pi k / 2N), the spectrum Z and the cosine modes X are related by (Makhoul 1980)
//!
//! ```text
//! X[k] = (w Z[k] + conj(w) Z[N - k]) / 2,    Z[k] = conj(w) (X[k] - i X[N - k]).
//! ```

use std::sync::Arc;

use ndarray::Array2;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner, FftPlannerScalar};

/// The transform of lines of one length, and its exact inverse.
#[derive(Clone)]
pub(super) struct Line {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    twiddles: Vec<Complex64>,
}

impl Line {
    /// It has no SIMD if the other kernels have none.
    pub fn new(length: usize) -> Self {
        let directions = [FftDirection::Forward, FftDirection::Inverse];
        let [forward, inverse] = match super::simd::arch() {
            pulp::Arch::Scalar => {
                directions.map(|way| FftPlannerScalar::new().plan_fft(length, way))
            }
            _ => directions.map(|way| FftPlanner::new().plan_fft(length, way)),
        };
        let angles = (0..length)
            .map(|k| libm::sincos(std::f64::consts::FRAC_PI_2 * k as f64 / length as f64));
        Self {
            forward,
            inverse,
            twiddles: angles.map(|(sin, cos)| Complex64::new(cos, -sin)).collect(),
        }
    }

    fn len(&self) -> usize {
        self.twiddles.len()
    }

    fn scratch(&self) -> Vec<Complex64> {
        vec![
            Complex64::ZERO;
            self.forward
                .get_inplace_scratch_len()
                .max(self.inverse.get_inplace_scratch_len())
        ]
    }

    /// Where a cell stands in the FFT's order.
    fn place(&self, cell: usize) -> usize {
        if cell.is_multiple_of(2) {
            cell / 2
        } else {
            self.len() - 1 - cell / 2
        }
    }

    fn mode(w: Complex64, own: Complex64, opposite: Complex64) -> Complex64 {
        let (sum, difference) = (own + opposite, own - opposite);
        0.5 * Complex64::new(
            w.re * sum.re - w.im * difference.im,
            w.re * sum.im + w.im * difference.re,
        )
    }

    fn spectral(w: Complex64, own: Complex64, opposite: Complex64) -> Complex64 {
        w.conj() * Complex64::new(own.re + opposite.im, own.im - opposite.re)
    }

    /// Replaces each row by its modes, or if not `is_forward`, its modes by the row.
    pub fn transform_rows(&self, rows: &mut [f64], is_forward: bool) {
        let length = self.len();
        let (mut line, mut scratch, mut spare) = (
            vec![Complex64::ZERO; length],
            self.scratch(),
            vec![0.0; length],
        );
        for pair in rows.chunks_mut(2 * length) {
            let (a, b) = pair.split_at_mut(length);
            let b = if b.is_empty() { &mut spare[..] } else { b };
            if is_forward {
                self.analyse(a, b, &mut line, &mut scratch)
            } else {
                self.synthesise(a, b, &mut line, &mut scratch)
            }
        }
    }

    fn analyse(
        &self,
        a: &mut [f64],
        b: &mut [f64],
        line: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let last = self.len() - 1;
        line[last / 2] = Complex64::new(a[last], b[last]);
        for (half, (a, b)) in a
            .as_chunks::<2>()
            .0
            .iter()
            .zip(b.as_chunks::<2>().0)
            .enumerate()
        {
            (line[half], line[last - half]) =
                (Complex64::new(a[0], b[0]), Complex64::new(a[1], b[1]));
        }
        self.forward.process_with_scratch(line, scratch);
        (a[0], b[0]) = (line[0].re, line[0].im);
        let spectra = line[1..]
            .iter()
            .zip(line[1..].iter().rev())
            .zip(&self.twiddles[1..]);
        for (((&own, &opposite), &w), (a, b)) in spectra.zip(a[1..].iter_mut().zip(&mut b[1..])) {
            Complex64 { re: *a, im: *b } = Self::mode(w, own, opposite);
        }
    }

    fn synthesise(
        &self,
        a: &mut [f64],
        b: &mut [f64],
        line: &mut [Complex64],
        scratch: &mut [Complex64],
    ) {
        let (last, scale) = (self.len() - 1, 1.0 / self.len() as f64);
        let modes = || {
            a[1..]
                .iter()
                .zip(&b[1..])
                .map(|(&a, &b)| Complex64::new(a, b))
        };
        line[0] = Complex64::new(a[0], b[0]);
        for ((spectral, &w), (own, opposite)) in line[1..]
            .iter_mut()
            .zip(&self.twiddles[1..])
            .zip(modes().zip(modes().rev()))
        {
            *spectral = Self::spectral(w, own, opposite);
        }
        self.inverse.process_with_scratch(line, scratch);
        (a[last], b[last]) = (scale * line[last / 2].re, scale * line[last / 2].im);
        for (half, (a, b)) in a
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .zip(b.as_chunks_mut::<2>().0)
            .enumerate()
        {
            let (even, odd) = (scale * line[half], scale * line[last - half]);
            (*a, *b) = ([even.re, odd.re], [even.im, odd.im]);
        }
    }

    /// Multiplies mode `k` of two lines in the FFT's order by the two parts of `gain(k)`.
    fn filter(
        &self,
        line: &mut [Complex64],
        scratch: &mut [Complex64],
        gain: impl Fn(usize) -> [f64; 2],
    ) {
        let (length, scale) = (self.len(), 1.0 / self.len() as f64);
        let gained = |k: usize, mode: Complex64| {
            Complex64::new(scale * gain(k)[0] * mode.re, scale * gain(k)[1] * mode.im)
        };
        self.forward.process_with_scratch(line, scratch);
        line[0] = gained(0, line[0]);
        for k in 1..=length / 2 {
            let (other, w, v) = (length - k, self.twiddles[k], self.twiddles[length - k]);
            let (low, high) = (
                gained(k, Self::mode(w, line[k], line[other])),
                gained(other, Self::mode(v, line[other], line[k])),
            );
            (line[k], line[other]) = (Self::spectral(w, low, high), Self::spectral(v, high, low));
        }
        self.inverse.process_with_scratch(line, scratch);
    }
}

/// Reusable plans for arrays of one shape.
#[derive(Clone)]
pub(crate) struct CosineTransform {
    along_rows: Line,
    along_cols: Line,
}

impl CosineTransform {
    pub fn new((rows, cols): (usize, usize)) -> Self {
        let along_rows = Line::new(cols);
        Self {
            along_cols: if rows == cols {
                along_rows.clone()
            } else {
                Line::new(rows)
            },
            along_rows,
        }
    }

    /// Multiplies the mode with `i` half-waves down the grid and `j` across by `gain(i, j)`.
    pub fn filter(&self, values: &mut Array2<f64>, gain: impl Fn(usize, usize) -> f64) {
        let ((rows, cols), line) = (values.dim(), &self.along_cols);
        let values = values.as_slice_mut().expect("arrays are in row order");
        self.along_rows.transform_rows(values, true);
        // Columns go through a buffer a few at a time, so that each cache line of the array is fetched once.
        const PAIRS: usize = 4;
        let (mut block, mut scratch) = (vec![Complex64::ZERO; PAIRS * rows], line.scratch());
        for first in (0..cols).step_by(2 * PAIRS) {
            let last = (first + 2 * PAIRS).min(cols);
            for (i, row) in values.chunks_exact(cols).enumerate() {
                for (k, pair) in row[first..last].chunks(2).enumerate() {
                    block[k * rows + line.place(i)] = Complex64::new(pair[0], pair[pair.len() - 1]);
                }
            }
            for (j, pair) in (first..last).step_by(2).zip(block.chunks_exact_mut(rows)) {
                line.filter(pair, &mut scratch, |i| {
                    [gain(i, j), gain(i, (j + 1).min(cols - 1))]
                });
            }
            for (i, row) in values.chunks_exact_mut(cols).enumerate() {
                for (k, pair) in row[first..last].chunks_mut(2).enumerate() {
                    let Complex64 { re, im } = block[k * rows + line.place(i)];
                    (pair[pair.len() - 1], pair[0]) = (im, re);
                }
            }
        }
        self.along_rows.transform_rows(values, false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cosine_is_scaled_by_its_own_gain() {
        for (rows, cols) in [(1, 1), (1, 4), (5, 1), (7, 13), (6, 10)] {
            let wave = |mode: usize, cell: usize, length: usize| {
                (std::f64::consts::PI * mode as f64 * (cell as f64 + 0.5) / length as f64).cos()
            };
            for (i, j) in ndarray::indices((rows, cols)) {
                let given = Array2::from_shape_fn((rows, cols), |(row, col)| {
                    wave(i, row, rows) * wave(j, col, cols)
                });
                let mut filtered = given.clone();
                CosineTransform::new((rows, cols))
                    .filter(&mut filtered, |i, j| (1 + 20 * i + j) as f64);
                assert!(
                    (filtered - given * (1 + 20 * i + j) as f64).abs().sum() < 1e-10,
                    "{rows} x {cols}: {i}, {j}"
                );
            }
        }
    }
}
