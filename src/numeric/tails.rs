//! An order statistic of each cell, over maps that are seen one at a time and not kept.

use ndarray::{Array2, Array3, Axis, Zip};

/// The few least values that each cell has had. For the greatest, add the values negated.
pub(crate) struct LeastValues {
    /// `[row][col][rank]`, ascending along the last axis.
    values: Array3<f64>,
}

impl LeastValues {
    /// Keeps `count` values of each cell, which must be at least 1.
    pub fn new((rows, cols): (usize, usize), count: usize) -> Self {
        Self {
            values: Array3::from_elem((rows, cols, count), f64::INFINITY),
        }
    }

    pub fn add(&mut self, map: &Array2<f64>) {
        Zip::from(self.values.lanes_mut(Axis(2)))
            .and(map)
            .for_each(|lane, &value| {
                insert(lane.into_slice().expect("arrays are in row order"), value);
            });
    }

    /// The greatest value that each cell has kept, which is its `count`-th least.
    pub fn into_last(self) -> Array2<f64> {
        self.values.map_axis(Axis(2), |lane| lane[lane.len() - 1])
    }
}

/// Puts a value in its place in an ascending list, and drops the greatest.
fn insert(ascending: &mut [f64], value: f64) {
    if value >= ascending[ascending.len() - 1] {
        return;
    }
    let place = ascending.partition_point(|&kept| kept <= value);
    ascending[place..].rotate_right(1);
    ascending[place] = value;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Seed, index_below};

    #[test]
    fn each_cell_has_the_value_that_sorting_gives() {
        let mut generator = Seed::new(1).generator();
        // So few levels make ties.
        let mut level = || index_below(12, &mut generator) as f64 - 6.0;
        let maps: Vec<_> = (0..30)
            .map(|_| Array2::from_shape_simple_fn((3, 5), &mut level))
            .collect();
        for count in [1, 2, 7, 30] {
            let mut least = LeastValues::new((3, 5), count);
            for map in &maps {
                least.add(map);
            }
            for (cell, &found) in least.into_last().indexed_iter() {
                let mut values: Vec<f64> = maps.iter().map(|map| map[cell]).collect();
                values.sort_by(f64::total_cmp);
                assert_eq!(found, values[count - 1]);
            }
        }
    }
}
