//! The eight turns and flips of a rectangle.

use super::image::Image;

#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    flips_rows: bool,
    flips_cols: bool,
    transposes: bool,
}

impl Turn {
    pub const COUNT: usize = 8;

    /// Turn 0 changes nothing, and turn 1 changes most, so that the first two differ most.
    pub fn new(index: usize) -> Self {
        let bits = [0b000, 0b111, 0b011, 0b100, 0b001, 0b110, 0b010, 0b101][index];
        Self {
            flips_rows: bits & 0b001 != 0,
            flips_cols: bits & 0b010 != 0,
            transposes: bits & 0b100 != 0,
        }
    }

    /// Where a cell of this image goes.
    pub fn place(self, image: &Image, mut row: usize, mut col: usize) -> (usize, usize) {
        if self.flips_rows {
            row = image.rows - 1 - row;
        }
        if self.flips_cols {
            col = image.cols - 1 - col;
        }
        self.ordered(row, col)
    }

    pub fn apply(self, image: &Image) -> Image {
        let (rows, cols) = self.ordered(image.rows, image.cols);
        let mut turned = Image::zeros(rows, cols, image.channels);
        for row in 0..image.rows {
            for col in 0..image.cols {
                let (new_row, new_col) = self.place(image, row, col);
                let cell = turned.cell_mut(new_row, new_col);
                cell.copy_from_slice(image.cell(row, col));
            }
        }
        turned
    }

    fn ordered(self, row: usize, col: usize) -> (usize, usize) {
        if self.transposes {
            (col, row)
        } else {
            (row, col)
        }
    }
}
