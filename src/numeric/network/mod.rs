//! A neural network that turns counts into a rate and a 90% interval for it.
//!
//! It was trained on simulated densities alone, by the programs in `training/`. So it approaches the
//! posterior mean and quantiles under that prior. This file pads the grid, cuts it into tiles, and
//! averages the answers for several turns and flips of each tile.

mod convolution;
mod evidence;
mod features;
mod image;
mod layers;
#[cfg(test)]
mod tests;
mod turn;

use std::ops::Range;

use ndarray::{Array2, s};

pub(crate) use evidence::{Evidence, Interval};
use features::Inputs;
use layers::{REACH, SIDE_MULTIPLE};
use turn::Turn;

pub(crate) const ALL_TURNS: usize = Turn::COUNT;
/// The side of the smallest grid that the network was trained on.
const LEAST_SIDE: usize = 32;
/// A tile of this side takes 300 MB. On a larger grid, 56% of its cells are new, and the rest are
/// there only to be read.
const LONGEST_TILE: usize = 1024;
/// For each cell of a tile: its features, their turned copy, three hidden images and the outputs.
const TILE_BYTES_PER_CELL: usize = 280;
/// For each cell of the padded grid: the evidence, the rates, a few blurs, and the answer twice.
const GRID_BYTES_PER_CELL: usize = 130;

/// The mean of the network's answers for the first so many turns, of `ALL_TURNS`.
pub(crate) fn estimate(evidence: &Evidence, turns: usize) -> Array2<Interval> {
    estimate_in_tiles(evidence, turns, LONGEST_TILE)
}

/// The most bytes that `estimate` holds on a grid of this size.
pub(crate) fn memory_need(rows: usize, cols: usize) -> u64 {
    let [rows, cols] = [rows, cols].map(padded_length);
    let tile_cells = rows.min(LONGEST_TILE) * cols.min(LONGEST_TILE);
    (rows * cols) as u64 * GRID_BYTES_PER_CELL as u64 + (tile_cells * TILE_BYTES_PER_CELL) as u64
}

fn padded_length(length: usize) -> usize {
    length.next_multiple_of(SIDE_MULTIPLE).max(LEAST_SIDE)
}

fn estimate_in_tiles(evidence: &Evidence, turns: usize, longest_tile: usize) -> Array2<Interval> {
    let (rows, cols) = evidence.window.dim();
    let shape = (padded_length(rows), padded_length(cols));
    let top = (shape.0 - rows) / 2;
    let left = (shape.1 - cols) / 2;
    let inputs = Inputs::new(&evidence.padded(shape, (top, left)));

    let mut means = Array2::default(shape);
    for down in spans(shape.0, longest_tile) {
        for across in spans(shape.1, longest_tile) {
            fill_tile(&inputs, &down, &across, turns, &mut means);
        }
    }
    drop(inputs);
    means
        .slice(s![top..top + rows, left..left + cols])
        .to_owned()
}

/// The cells of a tile along one axis.
struct Span {
    /// Those that it gives the answer for.
    filled: Range<usize>,
    /// Those and all that the answer depends on, so tiles change no bit of it.
    read: Range<usize>,
}

fn spans(length: usize, longest_tile: usize) -> Vec<Span> {
    let mut spans = Vec::new();
    let mut start = 0;
    while start < length {
        let first_read = start.saturating_sub(REACH);
        let read = first_read..length.min(first_read + longest_tile);
        let is_last = read.end == length;
        let end = if is_last { length } else { read.end - REACH };
        spans.push(Span {
            filled: start..end,
            read,
        });
        start = end;
    }
    spans
}

fn fill_tile(
    inputs: &Inputs,
    down: &Span,
    across: &Span,
    turns: usize,
    means: &mut Array2<Interval>,
) {
    let top = down.read.start;
    let left = across.read.start;
    let features = inputs.features((top, left), (down.read.len(), across.read.len()));
    for turn in (0..turns).map(Turn::new) {
        let outputs = layers::outputs(&turn.apply(&features));
        for row in down.filled.clone() {
            for col in across.filled.clone() {
                let (turned_row, turned_col) = turn.place(&features, row - top, col - left);
                let answer = inputs.interpret((row, col), outputs.cell(turned_row, turned_col));
                means[(row, col)].add_scaled(1.0 / turns as f64, answer);
            }
        }
    }
}
