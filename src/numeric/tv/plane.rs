//! Arrays of `f32` that are aligned for vector loads.

use std::ops::{Deref, DerefMut, Range};

/// The number of `f32` in the widest vector, and in a cache line.
pub(super) const LANES: usize = 16;

/// A slice that starts on a cache line, so that no vector of it lies across two lines.
pub(super) struct Plane {
    /// The allocation, which has `LANES` values to spare.
    buffer: Vec<f32>,
    /// The aligned part of the buffer.
    used: Range<usize>,
}

impl Plane {
    pub fn zeros(length: usize) -> Self {
        let buffer = vec![0.0f32; length + LANES];
        let line_bytes = LANES * size_of::<f32>();
        // `align_offset` may give up and return `usize::MAX`. That would only cost speed.
        let start = buffer.as_ptr().align_offset(line_bytes).min(LANES);
        Self {
            buffer,
            used: start..start + length,
        }
    }

    pub fn copy_of(values: &[f32]) -> Self {
        let mut plane = Self::zeros(values.len());
        plane.copy_from_slice(values);
        plane
    }

    /// Sets the values to 0 where `indicator` is 0, and keeps them where it is 1.
    pub fn mask(&mut self, indicator: &[f32]) {
        for (value, factor) in self.iter_mut().zip(indicator) {
            *value *= factor;
        }
    }
}

impl Deref for Plane {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.buffer[self.used.clone()]
    }
}

impl DerefMut for Plane {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.buffer[self.used.clone()]
    }
}
