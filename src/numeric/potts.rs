//! The Potts model of a rate with K levels: minimises
//!
//! ```text
//! gamma (length of the borders between labels) + sum over cells (r area - w ln r)
//! ```
//!
//! over the labels and their rates r, in turn. For two labels one cut gives the best labels exactly. For more, each
//! label in turn expands by a cut (Boykov, Veksler and Zabih 2001).

use std::f64::consts::{FRAC_PI_8, SQRT_2};

use ndarray::{Array2, Zip};

use super::binned::BinnedCounts;
use super::min_cut::{self, neighbours};

/// Weights that make a cut's cost its Euclidean length, on average over directions (Boykov and Kolmogorov 2003).
const LENGTHS: [f64; 4] = [FRAC_PI_8, FRAC_PI_8, FRAC_PI_8 / SQRT_2, FRAC_PI_8 / SQRT_2];
/// The labels have settled when a round changes less than this share of them.
const SETTLED: f64 = 0.002;

pub(crate) struct Potts<'a> {
    /// What the rates are counted on.
    pub raw: &'a BinnedCounts,
    /// What the cuts see. On raw sparse counts they would pick out the occupied cells.
    pub smooth: &'a BinnedCounts,
    pub gamma: f64,
}

/// Groups a smooth rate into classes, by k-means on its square root, where Poisson noise is even.
pub(crate) fn cluster(rate: &Array2<f64>, area: &Array2<f64>, classes: usize) -> Array2<u8> {
    let roots = BinnedCounts {
        counts: rate.mapv(f64::sqrt) * area,
        area: area.clone(),
    };
    let inside = || {
        rate.iter()
            .zip(area)
            .filter(|(_, area)| **area > 0.0)
            .map(|(rate, _)| rate.sqrt())
    };
    let (low, high) = (
        inside().fold(f64::INFINITY, f64::min),
        inside().fold(0.0, f64::max),
    );
    let mut centres: Vec<f64> = (0..classes)
        .map(|class| low + (high - low) * (class as f64 + 0.5) / classes as f64)
        .collect();
    let mut labels = Array2::zeros(rate.dim());
    for _ in 0..20 {
        let borders: Vec<f64> = centres
            .windows(2)
            .map(|pair| pair[0].midpoint(pair[1]).powi(2))
            .collect();
        labels = rate.mapv(|rate| borders.iter().filter(|&&border| border < rate).count() as u8);
        for (centre, [sum, area]) in centres
            .iter_mut()
            .zip(roots.totals(&labels, classes))
            .filter(|(_, total)| total[1] > 0.0)
        {
            *centre = sum / area;
        }
    }
    labels
}

impl Potts<'_> {
    /// Improves the labels for at most `rounds` rounds, and says whether they settled.
    pub fn settle(&self, labels: &mut Array2<u8>, classes: usize, rounds: usize) -> bool {
        (0..rounds).any(|_| {
            let before = labels.clone();
            while self.coarsen(labels, classes) {}
            let totals = self.raw.totals(labels, classes);
            // Half an event keeps the logarithm of an empty class finite.
            let rates: Vec<f64> = totals
                .iter()
                .map(|[count, area]| (count + 0.5) / area.max(1e-9))
                .collect();
            let used: Vec<u8> = (0..classes as u8)
                .filter(|&class| totals[usize::from(class)][1] > 0.0)
                .collect();
            match used[..] {
                [low, high] => {
                    labels.fill(low);
                    self.expand(labels, &rates, high);
                }
                [_] => {}
                _ => used
                    .iter()
                    .for_each(|&class| self.expand(labels, &rates, class)),
            }
            let changed = Zip::from(&before)
                .and(&*labels)
                .and(&self.raw.area)
                .fold(0.0, |sum, a, b, area| sum + f64::from(a != b) * area);
            changed <= SETTLED * self.raw.area.sum()
        })
    }

    fn border(&self, cell: (usize, usize), other: (usize, usize), step: usize) -> f64 {
        self.gamma
            * LENGTHS[step]
            * f64::from(self.raw.area[cell] > 0.0 && self.raw.area[other] > 0.0)
    }

    /// Joins the two classes whose border costs most beyond what their two rates gain, if any does. Cuts between
    /// nearly equal rates would get there too, but slowly.
    fn coarsen(&self, labels: &mut Array2<u8>, classes: usize) -> bool {
        let mut borders = Array2::<f64>::zeros((classes, classes));
        for (cell, &label) in labels.indexed_iter() {
            for (step, other) in
                neighbours(cell, labels.dim()).filter(|(_, other)| labels[*other] != label)
            {
                borders[(
                    label.min(labels[other]).into(),
                    label.max(labels[other]).into(),
                )] += self.border(cell, other, step);
            }
        }
        let totals = self.raw.totals(labels, classes);
        let likelihood = |[count, area]: [f64; 2]| {
            if count > 0.0 {
                count * libm::log(count / area)
            } else {
                0.0
            }
        };
        let savings = borders
            .indexed_iter()
            .filter(|(_, border)| **border > 0.0)
            .map(|((a, b), border)| {
                let joined = [0, 1].map(|part| totals[a][part] + totals[b][part]);
                (
                    border + likelihood(joined) - likelihood(totals[a]) - likelihood(totals[b]),
                    a as u8,
                    b as u8,
                )
            });
        // The last two classes are left to the cut, which may yet straighten their border.
        let can_merge = totals.iter().filter(|total| total[1] > 0.0).count() > 2;
        let Some((_, kept, gone)) = savings
            .filter(|saving| can_merge && saving.0 > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return false;
        };
        labels.mapv_inplace(|label| if label == gone { kept } else { label });
        true
    }

    /// Gives the label `class` to the set of cells that lowers the energy most.
    fn expand(&self, labels: &mut Array2<u8>, rates: &[f64], class: u8) {
        let new = rates[usize::from(class)];
        let changes: Vec<[f64; 2]> = rates
            .iter()
            .map(|old| [new - old, libm::log(new / old)])
            .collect();
        let mut costs = Zip::from(&*labels)
            .and(&self.smooth.counts)
            .and(&self.smooth.area)
            .map_collect(|&label, count, area| {
                let [rate, log_rate] = changes[usize::from(label)];
                rate * area - log_rate * count
            });
        // A pair's border costs `kept` if neither switches, and `alone[i]` if only the other one does. That is a
        // cost for each switch plus a link between the two.
        let parts = |cell, other, step| {
            let (weight, [a, b]): (f64, [u8; 2]) = (
                self.border(cell, other, step),
                [labels[cell], labels[other]],
            );
            let (kept, alone) = (
                f64::from(a != b),
                [f64::from(a != class), f64::from(b != class)],
            );
            let link = (alone[0] + alone[1] - kept) / 2.0;
            [link, alone[1] - kept - link, alone[0] - kept - link].map(|part| weight * part)
        };
        for cell in ndarray::indices(labels.dim()) {
            for (step, other) in
                neighbours(cell, labels.dim()).filter(|(_, other)| labels[*other] != labels[cell])
            {
                let [_, own, theirs] = parts(cell, other, step);
                costs[cell] += own;
                costs[other] += theirs;
            }
        }
        let switched = min_cut::minimise(&costs, |cell, other, step| parts(cell, other, step)[0]);
        labels.zip_mut_with(&switched, |label, &switches| {
            *label = if switches { class } else { *label }
        });
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::Seed;

    #[test]
    fn an_expansion_is_the_best_of_all_ways_to_spread_its_label() {
        let (mut random, rates) = (Seed::new(4).generator(), [0.3, 1.0, 3.0]);
        for trial in 0..60u8 {
            let counts = Array2::from_shape_fn((3, 4), |_| f64::from(random.random_range(0..4)));
            let tally = BinnedCounts {
                counts,
                area: Array2::ones((3, 4)),
            };
            let potts = Potts {
                raw: &tally,
                smooth: &tally,
                gamma: f64::from(trial) / 30.0,
            };
            let energy = |labels: &Array2<u8>| -> f64 {
                let borders = |cell| {
                    neighbours(cell, (3, 4))
                        .filter(|(_, other)| labels[*other] != labels[cell])
                        .map(|(step, _)| LENGTHS[step])
                        .sum::<f64>()
                };
                let rate = |cell| -> f64 { rates[usize::from(labels[cell])] };
                tally
                    .counts
                    .indexed_iter()
                    .map(|(cell, count)| {
                        rate(cell) - count * rate(cell).ln() + potts.gamma * borders(cell)
                    })
                    .sum()
            };
            let (mut labels, class) = (
                Array2::from_shape_fn((3, 4), |_| random.random_range(0..3u8)),
                trial % 3,
            );
            let spread = |bits: u32| {
                Array2::from_shape_fn((3, 4), |(row, col)| {
                    if bits >> (4 * row + col) & 1 == 1 {
                        class
                    } else {
                        labels[(row, col)]
                    }
                })
            };
            let best = (0..1 << 12)
                .map(|bits| energy(&spread(bits)))
                .fold(f64::INFINITY, f64::min);
            potts.expand(&mut labels, &rates, class);
            assert!((energy(&labels) - best).abs() < 1e-9, "trial {trial}");
        }
    }
}
