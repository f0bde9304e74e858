//! The modes of the k-nearest-neighbour density, which are where dense regions may be centred.
//!
//! With r the distance from a point to its k-th nearest neighbour, and k = sqrt(N),
//!
//! ```text
//! density = (weight of the point and its k neighbours) / r^2,    up to a constant.
//! ```
//!
//! A point is a mode if none of its neighbours has a higher density.

use super::snapped::SnappedPoints;
use crate::numeric::cycles::Site;
use crate::numeric::sort::sort_by_number;

/// How many of the highest modes are kept. Each costs one fit for every region that is added.
pub(super) const MOST_MODES: usize = 8;

/// A point and its k nearest neighbours.
struct Neighbourhood {
    members: Vec<usize>,
    density: f64,
}

impl Neighbourhood {
    fn around(site: Site, sample: &SnappedPoints, k: usize) -> Self {
        let mut by_distance: Vec<(f64, usize)> = sample
            .points
            .iter()
            .map(|other| sample.lattice.distance(site, other.site))
            .zip(0..)
            .collect();
        // The point itself is the nearest, at position 0. Ties go to the earlier point.
        by_distance.select_nth_unstable_by(k, |(a, a_index), (b, b_index)| {
            a.total_cmp(b).then(a_index.cmp(b_index))
        });
        let (radius, _) = by_distance[k];
        let members: Vec<usize> = by_distance[..=k].iter().map(|&(_, index)| index).collect();
        let weights = members.iter().map(|&index| sample.points[index].weight);
        Self {
            density: weights.sum::<f64>() / (radius * radius),
            members,
        }
    }

    /// Whether no member is denser. `all` holds the neighbourhood of every point.
    fn is_mode(&self, all: &[Self]) -> bool {
        let mut members = self.members.iter();
        members.all(|&member| all[member].density <= self.density)
    }

    fn mean_site(&self, sample: &SnappedPoints) -> Site {
        let mut sum_x = 0;
        let mut sum_y = 0;
        for &member in &self.members {
            let [x, y] = sample.points[member].site;
            sum_x += x;
            sum_y += y;
        }
        let count = self.members.len() as i64;
        [sum_x / count, sum_y / count]
    }
}

/// The highest modes, highest first. Each is placed at the mean of its neighbourhood, which is less
/// noisy than the point itself and has points all round it.
pub(super) fn highest_modes(sample: &SnappedPoints) -> Vec<Site> {
    // With two neighbours the mean lies in a triangle of points.
    let k = sample.len().isqrt().max(2);
    let all: Vec<Neighbourhood> = sample
        .points
        .iter()
        .map(|point| Neighbourhood::around(point.site, sample, k))
        .collect();
    let mut modes: Vec<&Neighbourhood> = all.iter().filter(|each| each.is_mode(&all)).collect();
    sort_by_number(&mut modes, |mode| -mode.density);
    modes.truncate(MOST_MODES);
    modes.iter().map(|mode| mode.mean_site(sample)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Extent, Grid, Points, Problem, Seed, Window};

    #[test]
    fn modes_are_the_means_of_clusters_with_the_densest_first() {
        // With 20 points, k is 4, so each cross of five points is one neighbourhood.
        let clusters = [
            ([0.8, 0.2], 0.01),
            ([0.2, 0.2], 0.02),
            ([0.8, 0.8], 0.03),
            ([0.2, 0.8], 0.04),
        ];
        let mut locations = Vec::new();
        for ([x, y], arm) in clusters {
            locations.extend([[x, y], [x - arm, y], [x + arm, y]]);
            locations.extend([[x, y - arm], [x, y + arm]]);
        }
        let window = Window::full(Grid::new(Extent::UNIT, 10, 10).unwrap());
        let problem = Problem::new(&Points::new(locations).unwrap(), window, Seed::new(0)).unwrap();
        let sample = SnappedPoints::new(&problem, 0.0).unwrap();

        let centres = clusters.map(|(centre, _)| sample.lattice.snap(centre));
        assert_eq!(highest_modes(&sample), centres);
    }
}
