//! The Potts model of a rate with a few constant levels. With w a cell's count, it minimises
//!
//! ```text
//! gamma (length of the borders between labels) + sum over cells of (r area - w ln r)
//! ```
//!
//! over the labels and their rates r, in turn. For two labels, one cut gives the best labels
//! exactly. For more, each label in turn expands by a cut (Boykov, Veksler and Zabih 2001).

use std::f64::consts::{FRAC_PI_8, SQRT_2};

use ndarray::{Array2, Zip};

use super::binned::{BinnedCounts, ClassTotal};
use super::min_cut::{self, Edge, edges_from};
use crate::numeric::control::stop_if_cancelled;

/// With this weight for cells that share a side, and the next for those that share a corner, the
/// cost of a cut is its Euclidean length, on average over directions (Boykov and Kolmogorov 2003).
const SIDE_LENGTH: f64 = FRAC_PI_8;
const CORNER_LENGTH: f64 = FRAC_PI_8 / SQRT_2;
/// The labels have settled when a round changes no more than this share of the area. A smaller
/// share would spend whole rounds of cuts on a few cells.
const SETTLED_SHARE: f64 = 0.002;
/// Half an event keeps the logarithm of an empty class's rate finite.
const PRIOR_COUNT: f64 = 0.5;
/// The clusters are only a start for the cuts, so they need not have converged.
const K_MEANS_ROUNDS: usize = 20;

/// Groups a smooth rate into classes, in ascending order of rate. It uses k-means on the square
/// root of the rate, where Poisson noise is the same at all levels.
pub(crate) fn k_means_labels(rate: &Array2<f64>, area: &Array2<f64>, classes: usize) -> Array2<u8> {
    let roots = rate.mapv(f64::sqrt);
    let mut centres = evenly_spaced_centres(&roots, area, classes);
    // The "rate" of a class of these counts is the mean of its roots, weighted by area.
    let weighted_roots = BinnedCounts {
        counts: roots * area,
        area: area.clone(),
    };
    let mut labels = Array2::zeros(rate.dim());
    for _ in 0..K_MEANS_ROUNDS {
        stop_if_cancelled();
        labels = nearest_centres(rate, &centres);
        let totals = weighted_roots.class_totals(&labels, classes);
        for (centre, total) in centres.iter_mut().zip(totals) {
            if total.has_area() {
                *centre = total.rate();
            }
        }
    }
    labels
}

/// The middles of equal parts of the range that `values` take in the window.
fn evenly_spaced_centres(values: &Array2<f64>, area: &Array2<f64>, classes: usize) -> Vec<f64> {
    let mut lowest = f64::INFINITY;
    let mut highest: f64 = 0.0;
    for (&value, &area) in values.iter().zip(area) {
        if area > 0.0 {
            lowest = lowest.min(value);
            highest = highest.max(value);
        }
    }
    (0..classes)
        .map(|class| lowest + (highest - lowest) * (class as f64 + 0.5) / classes as f64)
        .collect()
}

/// For each cell, which of the ascending `centres` is nearest to the square root of its rate.
fn nearest_centres(rate: &Array2<f64>, centres: &[f64]) -> Array2<u8> {
    let thresholds: Vec<f64> = centres
        .array_windows()
        .map(|&[lower, upper]| lower.midpoint(upper).powi(2))
        .collect();
    rate.mapv(|rate| {
        let passed = thresholds.iter().filter(|&&threshold| threshold < rate);
        passed.count() as u8
    })
}

pub(crate) struct PottsModel<'a> {
    /// The counts that give the rates.
    pub raw: &'a BinnedCounts,
    /// The counts that the cuts see. On raw sparse counts they would pick out the occupied cells.
    pub smooth: &'a BinnedCounts,
    pub gamma: f64,
    /// Labels run from 0 to `classes - 1`. Some may be unused.
    pub classes: usize,
}

pub(crate) struct Labelling {
    pub labels: Array2<u8>,
    pub is_settled: bool,
}

/// The joining of two classes into one.
#[derive(Clone, Copy)]
struct Merge {
    kept: u8,
    removed: u8,
    /// How much it lowers the energy.
    saving: f64,
}

/// How a cell's rate changes if it takes the expanding label.
#[derive(Clone, Copy)]
struct RateChange {
    difference: f64,
    log_ratio: f64,
}

/// How an expansion changes the cost of one edge, in the terms that a minimum cut takes.
struct EdgeTerms {
    /// Paid if the edge's first cell switches to the expanding label.
    from_cost: f64,
    /// Paid if its second cell switches.
    to_cost: f64,
    /// Paid as well if just one of them switches.
    link: f64,
}

impl PottsModel<'_> {
    /// Improves the labels until they settle, for at most `max_rounds` rounds of cuts.
    pub fn minimise(&self, mut labels: Array2<u8>, max_rounds: usize) -> Labelling {
        let mut is_settled = false;
        for _ in 0..max_rounds {
            let before = labels.clone();
            self.merge_classes(&mut labels);
            self.relabel(&mut labels);
            is_settled = self.changed_area(&before, &labels) <= SETTLED_SHARE * self.raw.area.sum();
            if is_settled {
                break;
            }
        }
        Labelling { labels, is_settled }
    }

    fn changed_area(&self, before: &Array2<u8>, after: &Array2<u8>) -> f64 {
        let mut changed = 0.0;
        Zip::from(before)
            .and(after)
            .and(&self.raw.area)
            .for_each(|old, new, area| changed += f64::from(old != new) * area);
        changed
    }

    /// The cost of a border between an edge's two cells. The window's own border is free.
    fn border_cost(&self, edge: Edge) -> f64 {
        let length = if edge.is_diagonal() {
            CORNER_LENGTH
        } else {
            SIDE_LENGTH
        };
        let is_in_window = self.raw.area[edge.from] > 0.0 && self.raw.area[edge.to] > 0.0;
        self.gamma * length * f64::from(is_in_window)
    }

    /// The cost of the border between each two classes, at (lower label, higher label).
    fn border_costs(&self, labels: &Array2<u8>) -> Array2<f64> {
        let mut costs = Array2::zeros((self.classes, self.classes));
        for (cell, &label) in labels.indexed_iter() {
            for edge in edges_from(cell, labels.dim()) {
                let other = labels[edge.to];
                if other != label {
                    let pair = (usize::from(label.min(other)), usize::from(label.max(other)));
                    costs[pair] += self.border_cost(edge);
                }
            }
        }
        costs
    }

    /// Joins classes whose border costs more than their two rates gain. Cuts between nearly equal
    /// rates would get there too, but slowly.
    fn merge_classes(&self, labels: &mut Array2<u8>) {
        while let Some(Merge { kept, removed, .. }) = self.best_merge(labels) {
            stop_if_cancelled();
            labels.mapv_inplace(|label| if label == removed { kept } else { label });
        }
    }

    /// The merge of two neighbouring classes that lowers the energy most, if any lowers it.
    fn best_merge(&self, labels: &Array2<u8>) -> Option<Merge> {
        let totals = self.raw.class_totals(labels, self.classes);
        // The last two classes are left to the cut, which may yet straighten their border.
        if labels_in_use(&totals).len() <= 2 {
            return None;
        }
        let mut best: Option<Merge> = None;
        for ((lower, higher), &border_cost) in self.border_costs(labels).indexed_iter() {
            if border_cost <= 0.0 {
                continue;
            }
            let joined = totals[lower] + totals[higher];
            let saving = border_cost + joined.log_likelihood()
                - totals[lower].log_likelihood()
                - totals[higher].log_likelihood();
            if saving > 0.0 && best.is_none_or(|best| saving >= best.saving) {
                best = Some(Merge {
                    kept: lower as u8,
                    removed: higher as u8,
                    saving,
                });
            }
        }
        best
    }

    /// Counts the rate of each class, and then moves the borders to suit those rates.
    fn relabel(&self, labels: &mut Array2<u8>) {
        let totals = self.raw.class_totals(labels, self.classes);
        let rates: Vec<f64> = totals
            .iter()
            .map(|total| total.rate_with_prior(PRIOR_COUNT))
            .collect();
        match labels_in_use(&totals).as_slice() {
            [_] => {}
            // From one label everywhere, an expansion of the other can reach any labelling.
            &[first, second] => {
                labels.fill(first);
                self.expand(labels, &rates, second);
            }
            several => {
                for &label in several {
                    self.expand(labels, &rates, label);
                }
            }
        }
    }

    /// Gives `new_label` to the set of cells for which that lowers the energy most.
    fn expand(&self, labels: &mut Array2<u8>, rates: &[f64], new_label: u8) {
        let mut costs = self.likelihood_costs(labels, rates, new_label);
        for (cell, &label) in labels.indexed_iter() {
            for edge in edges_from(cell, labels.dim()) {
                // Between equal labels, the link is the only term.
                if labels[edge.to] != label {
                    let terms = self.edge_terms(edge, labels, new_label);
                    costs[edge.from] += terms.from_cost;
                    costs[edge.to] += terms.to_cost;
                }
            }
        }
        let switched =
            min_cut::minimise(&costs, |edge| self.edge_terms(edge, labels, new_label).link);
        Zip::from(labels)
            .and(&switched)
            .for_each(|label, &switches| {
                if switches {
                    *label = new_label;
                }
            });
    }

    /// How much each cell's `r area - w ln r` rises if it takes `new_label`.
    fn likelihood_costs(&self, labels: &Array2<u8>, rates: &[f64], new_label: u8) -> Array2<f64> {
        let new_rate = rates[usize::from(new_label)];
        let changes: Vec<RateChange> = rates
            .iter()
            .map(|old_rate| RateChange {
                difference: new_rate - old_rate,
                log_ratio: libm::log(new_rate / old_rate),
            })
            .collect();
        Zip::from(labels)
            .and(&self.smooth.counts)
            .and(&self.smooth.area)
            .map_collect(|&label, count, area| {
                let change = changes[usize::from(label)];
                change.difference * area - change.log_ratio * count
            })
    }

    /// Solves for the three terms that give the change in an edge's cost in each of three cases:
    /// its first cell switches, its second does, or both do and no border is left.
    fn edge_terms(&self, edge: Edge, labels: &Array2<u8>, new_label: u8) -> EdgeTerms {
        let border_now = f64::from(labels[edge.from] != labels[edge.to]);
        let border_if_from_switches = f64::from(labels[edge.to] != new_label);
        let border_if_to_switches = f64::from(labels[edge.from] != new_label);
        let link = (border_if_from_switches + border_if_to_switches - border_now) / 2.0;
        let border_cost = self.border_cost(edge);
        EdgeTerms {
            from_cost: border_cost * (border_if_from_switches - border_now - link),
            to_cost: border_cost * (border_if_to_switches - border_now - link),
            link: border_cost * link,
        }
    }
}

/// The labels that have cells in the window, in ascending order.
fn labels_in_use(totals: &[ClassTotal]) -> Vec<u8> {
    (0..totals.len() as u8)
        .filter(|&label| totals[usize::from(label)].has_area())
        .collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use ndarray::array;
    use rand::RngExt;

    use super::*;
    use crate::numeric::random::Seed;

    const SHAPE: (usize, usize) = (3, 4);

    fn on_whole_cells(counts: Array2<f64>) -> BinnedCounts {
        BinnedCounts {
            area: Array2::ones(counts.dim()),
            counts,
        }
    }

    fn model(binned: &BinnedCounts, gamma: f64) -> PottsModel<'_> {
        PottsModel {
            raw: binned,
            smooth: binned,
            gamma,
            classes: 3,
        }
    }

    /// Whole numbers from 0 to `limit - 1`.
    fn random_cells(limit: u8, seed: Seed) -> Array2<u8> {
        let mut generator = seed.generator();
        Array2::from_shape_simple_fn(SHAPE, || generator.random_range(0..limit))
    }

    fn energy(model: &PottsModel, labels: &Array2<u8>, rates: &[f64]) -> f64 {
        let mut energy = model.border_costs(labels).sum();
        for (&label, count) in labels.iter().zip(&model.raw.counts) {
            let rate = rates[usize::from(label)];
            energy += rate - count * rate.ln();
        }
        energy
    }

    /// The least energy over all sets of cells that could take `new_label`.
    fn brute_force(model: &PottsModel, labels: &Array2<u8>, rates: &[f64], new_label: u8) -> f64 {
        let mut least = f64::INFINITY;
        for bits in 0..1u32 << labels.len() {
            let mut expanded = labels.clone();
            for (index, label) in expanded.iter_mut().enumerate() {
                if (bits >> index) & 1 == 1 {
                    *label = new_label;
                }
            }
            least = least.min(energy(model, &expanded, rates));
        }
        least
    }

    #[test]
    fn an_expansion_is_the_best_of_all_ways_to_spread_its_label() {
        let rates = [0.3, 1.0, 3.0];
        for trial in 0..60u8 {
            let seed = Seed::new(trial.into());
            let binned = on_whole_cells(random_cells(4, seed).mapv(f64::from));
            let model = model(&binned, f64::from(trial) / 30.0);
            let mut labels = random_cells(3, seed.derive("labels"));
            let new_label = trial % 3;

            let least = brute_force(&model, &labels, &rates, new_label);
            model.expand(&mut labels, &rates, new_label);
            let found = energy(&model, &labels, &rates);
            assert!((found - least).abs() < 1e-9, "trial {trial}");
        }
    }

    #[test]
    fn one_round_gives_the_best_of_all_labellings_with_two_labels() {
        for trial in 0..20u8 {
            let seed = Seed::new(trial.into());
            let binned = on_whole_cells(random_cells(6, seed).mapv(f64::from));
            let model = model(&binned, f64::from(trial) / 20.0);
            let start = random_cells(2, seed.derive("labels"));
            let totals = binned.class_totals(&start, 2);
            let rates = [0, 1].map(|label| (totals[label].count + 0.5) / totals[label].area);

            let least = brute_force(&model, &Array2::zeros(SHAPE), &rates, 1);
            let found = energy(&model, &model.minimise(start, 1).labels, &rates);
            assert!((found - least).abs() < 1e-9, "trial {trial}");
        }
    }

    #[test]
    fn the_border_of_a_disc_costs_gamma_times_its_circumference_inside_the_window() {
        let disc = Array2::from_shape_fn((80, 80), |(row, col)| {
            u8::from((row as f64 - 39.5).hypot(col as f64 - 39.5) < 30.0)
        });
        let mut binned = on_whole_cells(Array2::zeros(disc.dim()));
        let cost = model(&binned, 2.0).border_costs(&disc).sum();
        assert!((cost / (2.0 * TAU * 30.0) - 1.0).abs() < 0.01, "{cost}");

        binned.area = disc.mapv(f64::from);
        assert_eq!(model(&binned, 2.0).border_costs(&disc).sum(), 0.0);
    }

    #[test]
    fn classes_merge_once_their_border_costs_more_than_their_rates_gain() {
        let binned = on_whole_cells(array![[2.0, 6.0, 100.0]]);
        let gain = 2.0 * 2f64.ln() + 6.0 * 6f64.ln() - 8.0 * 4f64.ln();
        let break_even = gain / FRAC_PI_8;
        for (gamma, expected) in [
            (0.99 * break_even, array![[0, 1, 2]]),
            (1.01 * break_even, array![[0, 0, 2]]),
            // The last two classes stay, whatever their border costs.
            (1e6, array![[0, 0, 2]]),
        ] {
            let mut labels = array![[0, 1, 2]];
            model(&binned, gamma).merge_classes(&mut labels);
            assert_eq!(labels, expected, "gamma {gamma}");
        }
        // A round of cuts alone, at the rates that the classes have now, would not join them.
        let found = model(&binned, 1.01 * break_even).minimise(array![[0, 1, 2]], 1);
        assert_eq!(found.labels, array![[0, 0, 2]]);
    }

    #[test]
    fn labels_have_settled_only_after_a_round_that_leaves_them_alone() {
        let binned = on_whole_cells(array![[1.0, 1.0, 1.0, 9.0, 9.0, 9.0]]);
        let model = model(&binned, 0.1);
        let start = array![[0, 0, 1, 1, 1, 1]];
        assert!(!model.minimise(start.clone(), 1).is_settled);

        let found = model.minimise(start, 2);
        assert!(found.is_settled);
        assert_eq!(found.labels, array![[0, 0, 0, 1, 1, 1]]);
    }

    #[test]
    fn k_means_groups_the_square_roots_of_the_rate() {
        // The first threshold is 5, but 5.2 is nearer to the final mean of the lower class.
        let roots = array![[0.0, 4.0, 4.0, 4.0, 5.2, 10.0, 10.0, 10.0]];
        let labels = k_means_labels(&roots.pow2(), &Array2::ones(roots.dim()), 2);
        assert_eq!(labels, array![[0, 0, 0, 0, 0, 1, 1, 1]]);
    }

    #[test]
    fn the_merge_that_saves_most_comes_first() {
        let binned = on_whole_cells(array![[2.0, 5.0, 6.0]]);
        let mut labels = array![[0, 1, 2]];
        model(&binned, 100.0).merge_classes(&mut labels);
        assert_eq!(labels, array![[0, 1, 1]]);
    }

    #[test]
    fn k_means_takes_no_account_of_rates_outside_the_window() {
        let rate = array![[0.0, 1.0, 81.0, 100.0, 1e6]];
        let area = array![[1.0, 1.0, 1.0, 1.0, 0.0]];
        assert_eq!(k_means_labels(&rate, &area, 2), array![[0, 0, 1, 1, 1]]);
    }

    #[test]
    fn cuts_follow_the_smooth_counts() {
        let raw = on_whole_cells(array![[1.0, 1.0, 1.0, 9.0, 9.0]]);
        let smooth = on_whole_cells(array![[1.0, 1.0, 6.0, 7.0, 9.0]]);
        let model = PottsModel {
            smooth: &smooth,
            ..model(&raw, 0.1)
        };
        let found = model.minimise(array![[0, 0, 0, 1, 1]], 1);
        assert_eq!(found.labels, array![[0, 0, 1, 1, 1]]);
    }
}
