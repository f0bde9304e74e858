//! The values that pass between the network's layers.

/// Rows of cells, each with its channels side by side.
///
/// A border of one cell of zeros runs round it, so that a convolution needs no test at the edge.
pub(super) struct Image {
    pub rows: usize,
    pub cols: usize,
    pub channels: usize,
    values: Vec<f32>,
}

impl Image {
    pub fn zeros(rows: usize, cols: usize, channels: usize) -> Self {
        Self {
            rows,
            cols,
            channels,
            values: vec![0.0; (rows + 2) * (cols + 2) * channels],
        }
    }

    /// The number of values in a row, with its border.
    pub fn row_length(&self) -> usize {
        (self.cols + 2) * self.channels
    }

    /// All values, with the border.
    pub fn bordered(&self) -> &[f32] {
        &self.values
    }

    /// The rows between the top and the bottom border, each with its border cells.
    pub fn rows_mut(&mut self) -> &mut [f32] {
        let row_length = self.row_length();
        &mut self.values[row_length..][..self.rows * row_length]
    }

    pub fn cell(&self, row: usize, col: usize) -> &[f32] {
        &self.values[self.start_of(row, col)..][..self.channels]
    }

    pub fn cell_mut(&mut self, row: usize, col: usize) -> &mut [f32] {
        let start = self.start_of(row, col);
        &mut self.values[start..][..self.channels]
    }

    /// Adds an image of half the resolution, each of whose cells holds the channels of 2 x 2 cells.
    pub fn add_blocks(&mut self, blocks: &Image) {
        let channels = self.channels;
        for row in 0..self.rows {
            for col in 0..self.cols {
                let block = blocks.cell(row / 2, col / 2);
                let addends = &block[(2 * (row % 2) + col % 2) * channels..];
                for (sum, addend) in self.cell_mut(row, col).iter_mut().zip(addends) {
                    *sum += addend;
                }
            }
        }
    }

    fn start_of(&self, row: usize, col: usize) -> usize {
        (row + 1) * self.row_length() + (col + 1) * self.channels
    }
}
