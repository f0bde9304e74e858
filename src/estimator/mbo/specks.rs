//! Removes specks: the small islands and holes of a region that chance explains.
//!
//! A piece with the count n and the area a, on a side of the rate r, has the evidence
//!
//! ```text
//! (n ln(r / s) - (r - s) a) / (the weight of one location),
//! ```
//!
//! which is the log-likelihood that would be lost if it took the other side's rate s. Threshold
//! dynamics can pin a piece to a single point, where no smoothing of the border removes it.

use ndarray::{Array2, Zip};

use super::settings::Model;
use crate::estimator::Problem;
use crate::numeric::binned::{BinnedCounts, ClassTotal, RegionTotals};
use crate::space::{Points, connected_components, neighbours};

/// A piece of more than this share of the window is no speck, however faint it is.
const LARGEST_SHARE: f64 = 0.01;
/// A small piece must have this much evidence, times the logarithm of the number of locations. It
/// is the Bayesian information criterion's price for three parameters: two of place and one of size.
const EVIDENCE_PER_LOG_SIZE: f64 = 1.5;
/// Half an event is added to each side, so that a side with none has a finite logarithm.
const PRIOR_EVENTS: f64 = 0.5;

/// Cells that are joined by their sides.
type Piece = Vec<(usize, usize)>;

/// The region with its specks given to the other side. `binned` holds the problem's points.
pub(super) fn remove_specks(
    mut region: Array2<bool>,
    model: Model,
    problem: &Problem,
    binned: &BinnedCounts,
) -> Array2<bool> {
    let sample = Sample::new(problem, binned);
    // A valid region must hold every event, so it keeps its islands.
    if model == Model::General {
        sample.remove_from_side(&mut region, true);
    }
    sample.remove_from_side(&mut region, false);
    region
}

/// The points that a piece's evidence comes from.
struct Sample<'a> {
    problem: &'a Problem,
    binned: &'a BinnedCounts,
    /// The sum of the squared weights of the locations in each cell.
    squared_weights: Array2<f64>,
    mean_weight: f64,
}

/// The rates of a piece's own side and of the other.
#[derive(Clone, Copy)]
struct Rates {
    own: f64,
    other: f64,
}

impl<'a> Sample<'a> {
    fn new(problem: &'a Problem, binned: &'a BinnedCounts) -> Self {
        let locations = problem.merged_points().iter();
        let squared = Points::gather(locations.map(|(point, weight)| (point, weight * weight)));
        Self {
            problem,
            binned,
            squared_weights: problem.window().counts(&squared),
            mean_weight: problem.mean_weight(),
        }
    }

    /// Removes the specks among the cells where `region` has the value `side`.
    fn remove_from_side(&self, region: &mut Array2<bool>, side: bool) {
        let window = self.problem.window();
        let on_side = region.mapv(|value| value == side) & window.mask();
        let on_other_side = Zip::from(&on_side)
            .and(window.mask())
            .map_collect(|&is_on_side, &is_in_window| is_in_window && !is_on_side);
        // A whole island of the window has nothing round it to merge with.
        let most_cells = LARGEST_SHARE * window.cells() as f64;
        let small_pieces: Vec<Piece> = connected_components(&on_side)
            .filter(|piece| piece.len() as f64 <= most_cells && touches(piece, &on_other_side))
            .collect();

        let rates = self.rates(&on_side, &small_pieces);
        let least_evidence =
            EVIDENCE_PER_LOG_SIZE * libm::log(self.problem.location_count() as f64);
        for piece in small_pieces {
            if self.evidence(&piece, rates) < least_evidence {
                for cell in piece {
                    region[cell] = !side;
                }
            }
        }
    }

    /// The other side's rate is the one that it would have with all the small pieces. Without them
    /// it could be next to nothing, just because every lone point has a piece of its own.
    fn rates(&self, on_side: &Array2<bool>, small_pieces: &[Piece]) -> Rates {
        let RegionTotals { inside, outside } = self.binned.region_totals(on_side);
        let with_pieces = outside + self.total(small_pieces.iter().flatten());
        let prior_count = PRIOR_EVENTS * self.mean_weight;
        Rates {
            own: inside.rate_with_prior(prior_count),
            other: with_pieces.rate_with_prior(prior_count),
        }
    }

    fn total<'c>(&self, cells: impl Iterator<Item = &'c (usize, usize)>) -> ClassTotal {
        let mut total = ClassTotal::default();
        for &cell in cells {
            total.count += self.binned.counts[cell];
            total.area += self.binned.area[cell];
        }
        total
    }

    fn evidence(&self, piece: &Piece, rates: Rates) -> f64 {
        let total = self.total(piece.iter());
        let squared_weights: f64 = piece.iter().map(|&cell| self.squared_weights[cell]).sum();
        let log_ratio = libm::log(rates.own / rates.other);
        let log_likelihood = total.count * log_ratio - (rates.own - rates.other) * total.area;
        // The copies of a location are one observation, as they are in the folds. A piece with no
        // points gives NaN here, which `max` passes over.
        let location_weight = (squared_weights / total.count).max(self.mean_weight);
        log_likelihood / location_weight
    }
}

fn touches(piece: &Piece, cells: &Array2<bool>) -> bool {
    let mut adjacent = piece.iter().flat_map(|&cell| neighbours(cell));
    adjacent.any(|cell| cells.get(cell) == Some(&true))
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::numeric::random::Seed;
    use crate::space::{Extent, Grid, Window};

    const LONE_POINT: (usize, usize) = (5, 50);
    const ADDRESS: (usize, usize) = (15, 50);
    const CLUSTER: (usize, usize) = (25, 50);
    const GAP: (usize, usize) = (10, 10);
    const LAKE: (usize, usize) = (42, 12);

    /// The western half of 60 x 60 cells has a point in each, but for a gap of one cell and a lake
    /// of 25. The east has a few, with one lone point, 20 copies of another, and a cluster of 20.
    fn cleaned(model: Model, mask: Array2<bool>) -> Array2<bool> {
        let grid = Grid::new(Extent::new(0.0, 0.0, 60.0, 60.0).unwrap(), 60, 60).unwrap();
        let mut region = Array2::from_shape_fn(grid.shape(), |(_, col)| col < 30);
        region[GAP] = false;
        region.slice_mut(s![40..45, 10..15]).fill(false);
        region[LONE_POINT] = true;

        let mut locations = Vec::new();
        for ((row, col), &is_dense) in region.indexed_iter() {
            if is_dense || (col == 40 && row % 2 == 0) {
                locations.push(grid.centre((row, col)));
            }
        }
        let [x, y] = grid.centre(CLUSTER);
        locations.extend((0..20).map(|index| [x, y + f64::from(index) / 100.0]));
        locations.extend([grid.centre(ADDRESS); 20]);
        region[CLUSTER] = true;
        region[ADDRESS] = true;

        let window = Window::new(grid, mask).unwrap();
        let problem = Problem::new(&Points::new(locations).unwrap(), window, Seed::new(0)).unwrap();
        remove_specks(region, model, &problem, &problem.bin(problem.points()))
    }

    fn whole_grid() -> Array2<bool> {
        Array2::from_elem((60, 60), true)
    }

    #[test]
    fn a_small_piece_stays_only_if_many_locations_speak_for_it() {
        let region = cleaned(Model::General, whole_grid());
        assert!(!region[LONE_POINT] && !region[ADDRESS] && region[GAP]);
        assert!(region[CLUSTER] && !region[LAKE]);
    }

    #[test]
    fn a_valid_region_loses_its_chance_gaps_and_keeps_every_event() {
        let region = cleaned(Model::ValidRegion, whole_grid());
        assert!(region[GAP] && !region[LAKE]);
        assert!(region[LONE_POINT] && region[ADDRESS]);
    }

    #[test]
    fn a_whole_island_of_the_window_keeps_its_side() {
        let mut mask = whole_grid();
        for cell in neighbours(GAP) {
            mask[cell] = false;
        }
        assert!(!cleaned(Model::General, mask)[GAP]);
    }
}
