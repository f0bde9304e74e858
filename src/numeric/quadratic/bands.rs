//! Cuts a pass over the grid into bands of rows, which idle threads can take up.
//!
//! The bands depend only on the grid, and their sums are added in order. So the number of threads
//! changes no bit.

use std::ops::Range;

use rayon::prelude::*;

/// A smaller band would take less time to work through than to hand to another thread.
const LEAST_CELLS: usize = 1 << 14;
/// Multigrid recomputes two rows on each side of a band, which must be a small share of it.
const LEAST_ROWS: usize = 32;

/// The work on one band. It gets the band's rows and its part of each output, and returns its term
/// of a sum.
type Work<'a, const N: usize> = &'a (dyn Fn(Range<usize>, [&mut [f64]; N]) -> f64 + Sync);

/// Runs `work` on each band of `outputs`, whose rows have `cols` cells, and adds up what it returns.
pub(super) fn sum_over_bands<const N: usize>(
    cols: usize,
    mut outputs: [&mut [f64]; N],
    work: Work<N>,
) -> f64 {
    let rows = outputs[0].len() / cols;
    let rows_per_band = LEAST_CELLS.div_ceil(cols).max(LEAST_ROWS);
    let mut bands = Vec::new();
    for first_row in (0..rows).step_by(rows_per_band) {
        let band = first_row..rows.min(first_row + rows_per_band);
        let parts = outputs.each_mut().map(|rest| {
            rest.split_off_mut(..band.len() * cols)
                .expect("the outputs have one length")
        });
        bands.push((band, parts));
    }
    let terms: Vec<f64> = bands
        .into_par_iter()
        .map(|(band, parts)| work(band, parts))
        .collect();
    terms.iter().sum()
}

/// The part of a vector that lies in some rows.
#[inline(always)]
pub(super) fn rows_of<T>(vector: &[T], cols: usize, rows: Range<usize>) -> &[T] {
    &vector[rows.start * cols..][..rows.len() * cols]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_is_in_one_band_with_its_own_cells() {
        let (rows, cols) = (3 * LEAST_ROWS + 5, 700);
        let mut row_of_cell = vec![0.0; rows * cols];
        let bands = sum_over_bands(cols, [&mut row_of_cell], &|band, [part]| {
            for (row, cells) in band.zip(part.chunks_mut(cols)) {
                cells.fill(row as f64);
            }
            1.0
        });
        assert_eq!(bands, 4.0);
        let expected = (0..rows * cols).map(|cell| (cell / cols) as f64);
        assert!(expected.eq(row_of_cell));
    }
}
